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

use crate::error::{Error, Result};
use crate::fourier::Span;
use crate::mesh::{self, Mesh};
use settings::{FORMAT_VERSION, Settings};
use source::Source;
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

    pub(crate) fn mesh(&self) -> Result<Mesh> {
        match &self.settings.mesh.rectangle {
            Some(shape) => {
                let (x, y) = (shape.x.numbers(), shape.y.numbers());
                mesh::rectangle(x, y, shape.cells.0, shape.stretch.numbers())
                    .map_err(|problem| self.error(&["mesh", "rectangle"], problem))
            }
            None => mesh::read(&self.mesh_path().unwrap_or_default())
                .map_err(|problem| self.error(&["mesh", "file"], problem)),
        }
    }

    pub(crate) fn span(&self) -> Span {
        match &self.settings.span {
            Some(span) => Span::new(span.length.0, span.planes, span.dealias),
            None => Span::new(1.0, 1, 1.0),
        }
    }

    pub(crate) fn viscosity(&self) -> f64 {
        let flow = &self.settings.flow;
        let from_reynolds = flow.reynolds.map_or(f64::NAN, |reynolds| 1.0 / reynolds.0);
        flow.viscosity.map_or(from_reynolds, f64::from)
    }

    /// The case with overrides and defaults written out, which runs from any folder.
    pub(crate) fn resolved(&self) -> Result<String> {
        let mut settings = self.settings.clone();
        settings.format_version = Some(FORMAT_VERSION);
        settings.mesh.file = self
            .mesh_path()
            .map(|path| path.canonicalize().unwrap_or(path));
        settings.solver.blocks = Some(settings.solver.blocks());
        toml::to_string(&settings).map_err(|cause| self.error(&[], cause))
    }
}
