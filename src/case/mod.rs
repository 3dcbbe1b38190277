//! The case file: what to compute, checked as far as it can be without the mesh.

mod expression;
pub(crate) mod settings;
pub(crate) mod solver;
mod source;
#[cfg(test)]
mod tests;
mod validate;
mod values;

pub(crate) use expression::Expression;
pub(crate) use validate::{MOST_PROFILE_POINTS, MOST_STEPS};
pub(crate) use values::Vector;

use crate::error::{Error, Result, place};
use crate::fourier::Span;
use crate::mesh::{self, Mesh};
use settings::{FORMAT_VERSION, Geometry, Settings};
use source::Source;
use std::collections::{BTreeMap, BTreeSet};
use std::f64::consts::TAU;
use std::fmt::Display;
use std::path::{Path, PathBuf};

/// A case file that has been read and checked.
#[derive(Clone, Debug)]
pub struct Case {
    pub(crate) settings: Settings,
    source: Source,
}

impl Case {
    /// Reads a case. Each override is a dotted key and a TOML value, such as `time.end=50`.
    pub fn load(path: impl AsRef<Path>, overrides: &[&str]) -> Result<Self> {
        Self::from_source(Source::read(path.as_ref())?, overrides)
    }

    fn from_source(mut source: Source, overrides: &[&str]) -> Result<Self> {
        let settings = source.settings(overrides)?;
        validate::validate(&settings, &source)?;
        Ok(Self { settings, source })
    }

    /// From the text that [`Self::resolved`] gave, as stored in the file at `path`.
    pub(crate) fn stored(path: &Path, text: String) -> Result<Self> {
        Self::from_source(Source::new(path, text), &[])
    }

    /// The keys whose values differ, each with its table.
    pub(crate) fn differences(&self, other: &Self) -> BTreeSet<[String; 2]> {
        let [mine, theirs] = [self, other].map(|case| {
            let tables = toml::Table::try_from(case.normalised())
                .unwrap_or_default()
                .into_iter();
            let entries = tables.flat_map(|(name, table)| {
                let table = table.as_table().cloned().unwrap_or_default();
                table
                    .into_iter()
                    .map(move |(key, value)| ([name.clone(), key], value))
            });
            entries.collect::<BTreeMap<_, _>>()
        });
        mine.keys()
            .chain(theirs.keys())
            .filter(|key| mine.get(*key) != theirs.get(*key))
            .cloned()
            .collect()
    }

    pub(crate) fn path(&self) -> &Path {
        &self.source.path
    }

    /// An error that names the file and the line of `key`.
    pub(crate) fn error(&self, key: &[&str], problem: impl Display) -> Error {
        self.source.error(key, problem)
    }

    /// Relative to the case file. A path from the command line is tried as typed too.
    fn mesh_path(&self) -> Option<PathBuf> {
        let file = self.settings.mesh.file.as_ref()?;
        let beside_case = self.path().parent().unwrap_or(Path::new("")).join(file);
        let typed = self.source.override_of(&["mesh", "file"]).is_some();
        Some(if typed && !beside_case.exists() {
            file.clone()
        } else {
            beside_case
        })
    }

    /// Known before the mesh is made.
    pub(crate) fn rectangle_nodes(&self) -> Option<usize> {
        let [columns, rows] = self.settings.mesh.rectangle.as_ref()?.cells.0;
        Some((columns + 1) * (rows + 1))
    }

    pub(crate) fn mesh(&self) -> Result<Mesh> {
        let table = &self.settings.mesh;
        let mut mesh = match &table.rectangle {
            Some(shape) => {
                let (x, y) = (shape.x.numbers(), shape.y.numbers());
                let make = if self.is_cylindrical() && y[0] == 0.0 {
                    mesh::rectangle_on_axis
                } else {
                    mesh::rectangle
                };
                make(x, y, shape.cells.0, shape.stretch.numbers())
                    .map_err(|problem| self.error(&["mesh", "rectangle"], problem))?
            }
            None => {
                let regions: Vec<&str> = table
                    .region
                    .iter()
                    .flat_map(|regions| &regions.0)
                    .map(|name| &*name.0)
                    .collect();
                mesh::read(&self.mesh_path().unwrap_or_default(), &regions)
                    .map_err(|problem| self.error(&["mesh", "file"], problem))?
            }
        };
        if self.is_cylindrical() {
            mesh.revolve()
                .map_err(|problem| self.error(&["flow", "geometry"], problem))?;
        }
        self.name_edges(&mut mesh).map(|()| mesh)
    }

    /// Puts each edge without a group into those whose condition holds at its middle.
    fn name_edges(&self, mesh: &mut Mesh) -> Result<()> {
        let ungrouped = mesh.ungrouped_edges();
        for (name, condition) in &self.settings.mesh.groups {
            let holds = |&edge: &usize| {
                let [x, y] = mesh::centre(&mesh.ends(edge));
                condition.evaluate([x, y, 0.0, 0.0]) == 1.0
            };
            let edges: Vec<usize> = ungrouped.iter().copied().filter(holds).collect();
            if edges.is_empty() {
                let [low, high] = mesh::bounds(ungrouped.iter().flat_map(|&edge| mesh.ends(edge)))
                    .map(|corner| place(&corner));
                let problem = match ungrouped.len() {
                    0 => "every boundary edge is in one of the mesh's groups already; use those"
                        .into(),
                    count => format!(
                        "this holds at the middle of none of the {count} edges without a group, which lie between {low} and {high}; widen it"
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

    pub(crate) fn span(&self) -> Span {
        let table = self.settings.span.as_ref();
        let (planes, dealias) = table.map_or((1, 1.0), |span| (span.planes, span.dealias));
        let length = table.and_then(|span| span.length).map(f64::from);
        match self.is_cylindrical() {
            // The wavenumbers must be whole to the last digit.
            true => Span::new(TAU / (TAU / length.unwrap_or(TAU)).round(), planes, dealias)
                .around_axis(),
            false => Span::new(length.unwrap_or(1.0), planes, dealias),
        }
    }

    pub(crate) fn is_cylindrical(&self) -> bool {
        self.settings.flow.geometry == Geometry::Cylindrical
    }

    pub(crate) fn viscosity(&self) -> f64 {
        let flow = &self.settings.flow;
        let from_reynolds = flow.reynolds.map_or(f64::NAN, |reynolds| 1.0 / reynolds.0);
        flow.viscosity.map_or(from_reynolds, f64::from)
    }

    /// The case with overrides and defaults written out, which runs from any folder.
    pub(crate) fn resolved(&self) -> Result<String> {
        let mut settings = self.normalised();
        // TOML cannot hold a path that is not Unicode.
        let whole = |path: PathBuf| {
            path.canonicalize()
                .unwrap_or(path)
                .to_string_lossy()
                .into_owned()
                .into()
        };
        settings.mesh.file = self.mesh_path().map(whole);
        toml::to_string(&settings).map_err(|cause| self.error(&[], cause))
    }

    fn normalised(&self) -> Settings {
        let mut settings = self.settings.clone();
        settings.format_version = Some(FORMAT_VERSION);
        settings.solver.blocks = Some(settings.solver.blocks());
        settings
    }
}
