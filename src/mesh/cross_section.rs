//! Takes the cross-section of an extruded mesh, such as finite-volume codes need for a 2D flow. The named
//! side faces become the groups of edges.

use super::coordinate_plane::{CoordinatePlane, TOLERANCE};
use super::raw::{Cell, NamedSet, RawMesh};
use super::{Point, bounds, distance};
use crate::error::{format_number, format_point};
use rstar::RTree;

/// A node may lie this far from a node of the cross-section, as a fraction of the mesh's size. OpenFOAM writes six digits.
const MAX_OFFSET: f64 = 1e-5;

/// How a mesh is made from its cross-section.
#[derive(Clone, Copy)]
enum Extrusion {
    /// A translation along this coordinate axis.
    Along(usize),
    /// A rotation about x, which makes the wedge of an axisymmetric case.
    AboutX,
}

impl Extrusion {
    /// A point's coordinates in the cross-section.
    fn project(self, [x, y, z]: [f64; 3]) -> Point {
        match self {
            Self::Along(0) => [y, z],
            Self::Along(1) => [x, z],
            Self::Along(_) => [x, y],
            Self::AboutX => [x, y.hypot(z)],
        }
    }

    /// The coordinate that the extrusion changes.
    fn level(self, point: [f64; 3]) -> f64 {
        match self {
            Self::Along(axis) => point[axis],
            Self::AboutX => point[2].atan2(point[1]),
        }
    }
}

/// The end of an extruded mesh at the lowest level.
struct EndFace {
    extrusion: Extrusion,
    level: f64,
    /// The distance to the other end.
    thickness: f64,
    /// For each point of the file, whether it lies in this end.
    contains: Vec<bool>,
}

impl EndFace {
    /// Fails with a point that the extrusion of this end does not reach.
    fn new(points: &[[f64; 3]], used: &[[f64; 3]], extrusion: Extrusion) -> Result<Self, [f64; 3]> {
        let [low, high] = bounds(used.iter().map(|&point| extrusion.project(point)));
        let size = distance(low, high);
        // The distance that a point moves for each unit of the level.
        let arm = |point| match extrusion {
            Extrusion::Along(_) => 1.0,
            Extrusion::AboutX => Some(extrusion.project(point)[1])
                .filter(|&radius| radius > TOLERANCE * size)
                .unwrap_or(0.0),
        };
        let levels = || {
            used.iter()
                .filter(|&&point| arm(point) > 0.0)
                .map(|&point| extrusion.level(point))
        };
        let level = levels().fold(f64::MAX, f64::min);
        let range = levels().fold(level, f64::max) - level;
        let is_in_end =
            |point| arm(point) == 0.0 || (extrusion.level(point) - level).abs() <= 1e-3 * range;
        let (in_end, others): (Vec<_>, Vec<_>) =
            used.iter().copied().partition(|&point| is_in_end(point));
        let end = RTree::bulk_load(
            in_end
                .into_iter()
                .map(|point| extrusion.project(point))
                .collect(),
        );
        let is_reached = |point: &[f64; 3]| {
            let point = extrusion.project(*point);
            end.nearest_neighbor(&point)
                .is_some_and(|&nearest| distance(nearest, point) <= MAX_OFFSET * size)
        };
        match others.iter().find(|point| !is_reached(point)) {
            Some(&point) => Err(point),
            None => Ok(Self {
                extrusion,
                level,
                thickness: range * used.iter().map(|&point| arm(point)).fold(0.0, f64::max),
                contains: points.iter().map(|&point| is_in_end(point)).collect(),
            }),
        }
    }

    fn has(&self, cell: &Cell) -> bool {
        cell.corners()
            .iter()
            .all(|&corner| self.contains[corner as usize])
    }
}

impl RawMesh {
    /// Replaces a 3D mesh by its cross-section. A mesh in a coordinate plane stays as it is.
    pub fn take_cross_section(&mut self) -> Result<(), String> {
        // A file may hold the surface of the extruded mesh alone, whose end is still the cross-section.
        let is_solid = !self.solid_faces.is_empty();
        let faces = if is_solid {
            &self.solid_faces
        } else {
            &self.cells
        };
        let mut is_used = vec![false; self.points.len()];
        faces
            .iter()
            .flat_map(Cell::corners)
            .for_each(|&corner| is_used[corner as usize] = true);
        let used: Vec<_> = self
            .points
            .iter()
            .zip(is_used)
            .filter(|(_, is_used)| *is_used)
            .map(|(&point, _)| point)
            .collect();
        if used.is_empty() || (!is_solid && CoordinatePlane::containing(&used).is_ok()) {
            return Ok(());
        }
        let ends = [
            Extrusion::Along(2),
            Extrusion::Along(1),
            Extrusion::Along(0),
            Extrusion::AboutX,
        ]
        .map(|extrusion| EndFace::new(&self.points, &used, extrusion));
        // A structured box is extruded along every axis. It is meant along the one with the fewest layers, and then the thinnest.
        let nodes = |end: &EndFace| end.contains.iter().filter(|&&is_in_end| is_in_end).count();
        let candidates = ends
            .iter()
            .flatten()
            .filter(|end| faces.iter().any(|face| end.has(face)));
        let Some(end) = candidates.min_by(|a, b| {
            nodes(b)
                .cmp(&nodes(a))
                .then(a.thickness.total_cmp(&b.thickness))
        }) else {
            let point = format_point(ends[0].as_ref().err().unwrap_or(&used[0]));
            return if is_solid {
                Err(format!(
                    "the mesh has 3D cells, and is not extruded in layers along an axis, as the node at {point} shows; mesh \
                     only the plane surface of the cross-section, and give the third direction as [span] in the case"
                ))
            } else {
                Ok(())
            };
        };
        self.reduce_to(end, is_solid);
        Ok(())
    }

    fn reduce_to(&mut self, end: &EndFace, is_solid: bool) {
        let named_faces = std::mem::take(&mut self.regions);
        let edges_in_end = |set: &NamedSet<u32>| NamedSet {
            name: set.name.clone(),
            number: set.number,
            members: (set.members.iter().map(|&face| &self.cells[face as usize]))
                .filter(|face| !end.has(face))
                .flat_map(Cell::sides)
                .filter(|side| side.iter().all(|&corner| end.contains[corner as usize]))
                .collect(),
        };
        let groups: Vec<_> = named_faces
            .iter()
            .map(edges_in_end)
            .filter(|group| !group.members.is_empty())
            .collect();
        if !groups.is_empty() {
            self.groups = groups;
        }

        let faces = std::mem::take(if is_solid {
            &mut self.solid_faces
        } else {
            &mut self.cells
        });
        self.cells.clear();
        let cell_of_face: Vec<_> = faces
            .iter()
            .map(|face| end.has(face).then(|| self.add_cell(face.corners())))
            .collect();
        self.regions = if is_solid {
            std::mem::take(&mut self.solid_regions).into_sets()
        } else {
            named_faces
        };
        for region in &mut self.regions {
            region.members = region
                .members
                .iter()
                .filter_map(|&face| cell_of_face[face as usize])
                .collect();
        }

        self.points.iter_mut().for_each(|point| {
            let [x, y] = end.extrusion.project(*point);
            *point = [x, y, 0.0];
        });
        // A translation from one end to the other is the periodicity of the span.
        self.periodic_pairs
            .retain(|&[from, to]| end.contains[from as usize] == end.contains[to as usize]);
        self.notices.push(match end.extrusion {
            Extrusion::Along(axis) => format!(
                "the mesh is extruded along {0}, so its end at {0} = {1} is the cross-section{2}; the two ends take no boundary condition",
                ["x", "y", "z"][axis],
                format_number(end.level),
                [", with its y and z as x and y", ", with its z as y", ""][axis]
            ),
            Extrusion::AboutX => "the mesh is a wedge about x, so one of its sides is the cross-section, with the radius as y; set \
                flow.geometry = \"cylindrical\", and name the axis with mesh.groups.axis = \"y == 0\""
                .into(),
        });
    }
}
