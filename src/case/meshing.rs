//! Builds a case's mesh: read from a file, a structured rectangle, or generated around bodies.

use super::Case;
use super::bodies::{Body, Shape};
use super::source::read_text;
use super::stream::StreamAxes;
use super::values::{Pair, Real};
use crate::error::{Error, Result, format_point};
use crate::mesh::generate::{
    self, CurveKind, Mesher, MesherInput, Owner, RefinedRegion, box_outline, outline, outline_file,
};
use crate::mesh::{self, MAX_POINTS, Mesh, Point};
use std::path::{Path, PathBuf};

impl Case {
    /// The path of the `file` that `key` names, relative to the case file. A path from `--set`
    /// falls back to the current folder.
    pub(super) fn resolve_path(&self, key: &[&str], file: &Path) -> PathBuf {
        let beside_case = self.path().parent().unwrap_or(Path::new("")).join(file);
        if self.source.override_of(key).is_some() && !beside_case.exists() {
            file.to_owned()
        } else {
            beside_case
        }
    }

    /// The case file and the files that it names.
    pub(crate) fn input_files(&self) -> Vec<PathBuf> {
        let table = &self.settings.mesh;
        let mesh = table
            .file
            .iter()
            .map(|file| self.resolve_path(&["mesh", "file"], file));
        let outlines = table.bodies.iter().flatten().filter_map(|(name, body)| {
            Some(self.resolve_path(&["mesh", "bodies", name, "file"], body.file.as_ref()?))
        });
        let pieces = table
            .outline
            .iter()
            .flatten()
            .enumerate()
            .filter_map(|(index, piece)| {
                Some(self.resolve_path(
                    &["mesh", "outline", &index.to_string(), "file"],
                    piece.file.as_ref()?,
                ))
            });
        [self.path().to_owned()]
            .into_iter()
            .chain(mesh)
            .chain(outlines)
            .chain(pieces)
            .collect()
    }

    /// An estimate of the node count without building the mesh. `None` if it is read from a file.
    pub(crate) fn expected_nodes(&self) -> Result<Option<usize>> {
        let table = &self.settings.mesh;
        if table.is_generated() && self.stored_mesh.is_none() {
            return Ok(Some(self.mesher()?.1));
        }
        Ok(table
            .rectangle
            .as_ref()
            .map(|shape| shape.cells.0.iter().map(|cells| cells + 1).product()))
    }

    /// Reads or generates the plane mesh, and applies `mesh.groups`.
    pub(crate) fn mesh(&self) -> Result<Mesh> {
        let table = &self.settings.mesh;
        let mut mesh = if let Some(path) = &self.stored_mesh {
            mesh::read(path, &[])?
        } else if table.is_generated() {
            let (mesher, _, notices) = self.mesher()?;
            Mesh {
                notices,
                ..mesher
                    .mesh()
                    .map_err(|problem| self.error(&["mesh"], problem))?
            }
        } else if let Some(shape) = &table.rectangle {
            let x = shape.x.numbers();
            let y = shape.y.numbers();
            let make = if self.is_cylindrical() && y[0] == 0.0 {
                mesh::rectangle_on_axis
            } else {
                mesh::rectangle
            };
            make(x, y, shape.cells.0, shape.stretch.numbers())
                .map_err(|problem| self.error(&["mesh", "rectangle"], problem))?
        } else {
            let regions: Vec<&str> = table
                .region
                .iter()
                .flat_map(|regions| &regions.0)
                .map(|name| &*name.0)
                .collect();
            let key = ["mesh", "file"];
            mesh::read(
                &self.resolve_path(&key, &table.file.clone().unwrap_or_default()),
                &regions,
            )
            .map_err(|problem| self.error(&key, problem))?
        };
        if let Some(scale) = table.scale {
            mesh.scale(scale.0);
            let [low, high] = mesh::bounds(mesh.points.iter().copied());
            if !(1e-20..1e20).contains(&mesh::distance(low, high)) {
                return Err(self.error(
                    &["mesh", "scale"],
                    "give a factor that makes the mesh 1e-20 to 1e20 in size",
                ));
            }
        }
        if self.is_cylindrical() {
            mesh.make_cylindrical()
                .map_err(|problem| self.error(&["flow", "geometry"], problem))?;
        }
        self.group_edges(&mut mesh)?;
        Ok(mesh)
    }

    /// Adds each ungrouped boundary edge to every group of `mesh.groups` whose condition holds at
    /// the edge's midpoint.
    fn group_edges(&self, mesh: &mut Mesh) -> Result<()> {
        let ungrouped = mesh.ungrouped_edges();
        for (name, condition) in &self.settings.mesh.groups {
            let is_selected = |&edge: &usize| {
                let [x, y] = mesh::centroid(&mesh.ends(edge));
                condition.evaluate([x, y, 0.0, 0.0]) == 1.0
            };
            let edges: Vec<usize> = ungrouped.iter().copied().filter(is_selected).collect();
            if edges.is_empty() {
                let [low, high] = mesh::bounds(ungrouped.iter().flat_map(|&edge| mesh.ends(edge)))
                    .map(|corner| format_point(&corner));
                let problem = match ungrouped.len() {
                    0 => "every boundary edge is in one of the mesh's groups already; use those"
                        .into(),
                    count => format!(
                        "this condition holds at the midpoint of none of the {count} edges without a group, which lie between {low} and {high}; widen it"
                    ),
                };
                return Err(self.error(&["mesh", "groups", name], problem));
            }
            mesh.notices
                .push(format!("named {} edges `{name}`", edges.len()));
            mesh.name_edges(name, edges);
        }
        Ok(())
    }

    /// The body's outline as a polygon, scaled, rotated and translated into place.
    fn outline(
        &self,
        name: &str,
        body: &Body,
        count: u32,
        notices: &mut Vec<String>,
    ) -> Result<Vec<Point>> {
        let key_error = |key, problem: &dyn std::fmt::Display| {
            self.error(&["mesh", "bodies", name, key], problem)
        };
        let size = || {
            body.size
                .map(Pair::numbers)
                .ok_or_else(|| key_error("size", &"this is missing; add it, as in size = [2, 1]"))
        };
        let shape = match body.shape {
            Shape::Circle => outline::ellipse([1.0; 2], count),
            Shape::Ellipse => outline::ellipse(size()?, count),
            Shape::Rectangle => outline::rectangle(size()?),
            Shape::Naca => body
                .digits
                .as_deref()
                .and_then(|digits| outline::naca(digits, count))
                .ok_or_else(|| {
                    key_error(
                        "digits",
                        &"give the four NACA digits in quotes, such as \"0012\" or \"2412\"",
                    )
                })?,
            Shape::File => {
                let file = body.file.as_ref().ok_or_else(|| {
                    key_error(
                        "file",
                        &"this is missing; add it, as in file = \"body.dat\"",
                    )
                })?;
                let path = self.resolve_path(&["mesh", "bodies", name, "file"], file);
                let read = read_text(&path, "the outline")
                    .and_then(|text| {
                        outline_file::parse(&text).map_err(|problem| Error::in_file(&path, problem))
                    })
                    .map_err(|problem| key_error("file", &problem))?;
                notices.extend(
                    read.notices
                        .iter()
                        .map(|notice| format!("{}: {notice}", path.display())),
                );
                read.points
            }
        };
        let scale = body
            .diameter
            .or(body.chord)
            .or(body.scale)
            .map_or(1.0, f64::from);
        Ok(outline::transformed(
            shape,
            scale,
            body.angle.0,
            body.at.numbers(),
        ))
    }

    /// How the boundary group of this name is meshed.
    pub(crate) fn curve_kind(&self, name: &str) -> CurveKind {
        let boundary = &self.settings.boundary;
        let is_periodic_partner = boundary
            .values()
            .any(|other| other.with.as_ref().is_some_and(|with| with.0 == name));
        match boundary.get(name).map(|condition| condition.kind) {
            Some(kind) if kind.is_wall() => CurveKind::Wall,
            Some(kind) if kind.is_periodic() => CurveKind::Periodic,
            _ if is_periodic_partner => CurveKind::Periodic,
            _ => CurveKind::Plain,
        }
    }

    /// The groups that `[boundary]` makes periodic with each other.
    pub(crate) fn periodic_pairs(&self) -> impl Iterator<Item = [String; 2]> {
        self.settings
            .boundary
            .iter()
            .filter_map(|(name, condition)| {
                Some([name.clone(), condition.with.as_ref()?.0.clone()])
            })
    }

    fn mesher_input(&self, notices: &mut Vec<String>) -> Result<MesherInput> {
        let table = &self.settings.mesh;
        let corners =
            |x: Pair<Real>, y: Pair<Real>| [0, 1].map(|end| [x.numbers()[end], y.numbers()[end]]);
        let mut outline = match &table.domain {
            Some(domain) => box_outline(corners(domain.x, domain.y), |name| self.curve_kind(name)),
            None => self.outline_pieces(table.outline.as_deref().unwrap_or_default(), notices)?,
        };
        // A pair with an unknown or repeated name is refused later, with the boundary conditions.
        let is_pair = |pair: &[String; 2]| {
            pair[0] != pair[1]
                && pair
                    .iter()
                    .all(|name| outline.iter().any(|piece| piece.group == *name))
        };
        let periodic_pairs: Vec<_> = self.periodic_pairs().filter(is_pair).collect();
        for piece in outline.iter_mut().filter(|piece| {
            piece.kind == CurveKind::Periodic
                && !periodic_pairs.as_flattened().contains(&piece.group)
        }) {
            piece.kind = CurveKind::Plain;
        }
        let count = outline::points_for(table.bodies.as_ref().map_or(0, |bodies| bodies.len()));
        let body = |(name, body): (&String, &Body)| {
            Ok(generate::Body {
                name: name.clone(),
                outline: self.outline(name, body, count, notices)?,
            })
        };
        let wake = table.wake.clone().unwrap_or_default();
        Ok(MesherInput {
            outline,
            periodic_pairs,
            bodies: table
                .bodies
                .iter()
                .flatten()
                .map(body)
                .collect::<Result<_>>()?,
            viscous_length: self.viscosity() / self.settings.forces.velocity.0,
            resolution: table.resolution.map_or(1.0, f64::from),
            max_size: table.size.map(f64::from),
            first_layer: table.first_layer.map(f64::from),
            wake_direction: wake
                .direction
                .map_or(self.settings.stream_axes(), |direction| {
                    StreamAxes::along(direction.numbers())
                })
                .direction,
            wake_length: wake.length.map(f64::from),
            regions: table
                .refine
                .iter()
                .flatten()
                .map(|region| RefinedRegion {
                    corners: corners(region.x, region.y),
                    size: region.size.0,
                })
                .collect(),
            keeps_symmetry: table.symmetric.unwrap_or(true),
        })
    }

    /// The mesh generator for the case, its estimate of the number of nodes, and the notices about the outline files.
    pub(crate) fn mesher(&self) -> Result<(Mesher, usize, Vec<String>)> {
        let mut notices = Vec::new();
        let input = self.mesher_input(&mut notices)?;
        let mesher = Mesher::new(&input).map_err(|(owner, problem)| match owner {
            Owner::Body(body) => self.error(&["mesh", "bodies", &input.bodies[body].name], problem),
            Owner::Piece(_) if self.settings.mesh.domain.is_some() => {
                self.error(&["mesh", "box"], problem)
            }
            Owner::Piece(piece) => self.error(&["mesh", "outline", &piece.to_string()], problem),
        })?;
        let [low, high] = mesher.domain.bounds();
        for (index, region) in input.regions.iter().enumerate() {
            if (0..2).any(|axis| {
                region.corners[1][axis] < low[axis] || region.corners[0][axis] > high[axis]
            }) {
                notices.push(format!("mesh.refine.{index} lies outside the domain"));
            }
        }
        let nodes = mesher.estimate_nodes(MAX_POINTS);
        if nodes > MAX_POINTS {
            let problem = format!(
                "the mesh would have over {MAX_POINTS} nodes; lower this, raise the cell sizes, or shrink the domain"
            );
            return Err(self.error(&["mesh", "resolution"], problem));
        }
        Ok((mesher, nodes, notices))
    }
}
