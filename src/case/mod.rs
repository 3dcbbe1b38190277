//! The case file: its tables, its formulas, and the validation that needs no mesh.

mod bodies;
mod expression;
pub(crate) mod frame;
mod meshing;
mod outline;
pub(crate) mod scalars;
pub(crate) mod settings;
pub(crate) mod solver;
mod source;
pub(crate) mod stream;
#[cfg(test)]
mod tests;
mod validate;
pub(crate) mod values;

pub(crate) use expression::Expression;
pub(crate) use validate::{MAX_PROFILE_POINTS, MAX_STEPS};
pub(crate) use values::Vector;

use crate::error::{Error, Result};
use crate::fourier::Span;
use settings::{FORMAT_VERSION, Geometry, MeshTable, Settings};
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
    /// The generated mesh that an earlier part of the run stored. It is read in place of generating
    /// the mesh again, since another release might generate a different one.
    pub(crate) stored_mesh: Option<PathBuf>,
}

impl Case {
    /// Reads a case. Each override is a dotted key and a TOML value, such as `time.end=50`.
    pub fn load(path: impl AsRef<Path>, overrides: &[&str]) -> Result<Self> {
        Self::from_source(Source::read(path.as_ref())?, overrides)
    }

    fn from_source(mut source: Source, overrides: &[&str]) -> Result<Self> {
        let mut settings: Settings = source.deserialize(overrides)?;
        settings
            .solver
            .reference_speed
            .get_or_insert(settings.forces.velocity);
        validate::validate(&settings, &source)?;
        Ok(Self {
            settings,
            source,
            stored_mesh: None,
        })
    }

    /// Parses the resolved TOML that a run stored. Errors name `path`, the file that held it.
    pub(crate) fn from_resolved_toml(path: &Path, text: String) -> Result<Self> {
        Self::from_source(Source::new(path, text), &[])
    }

    /// Checks the settings again, after a study has changed them.
    pub(crate) fn validate(&self) -> Result<()> {
        validate::validate(&self.settings, &self.source)
    }

    /// The same case on the mesh in `file`, which has all its groups and needs no scaling.
    pub(crate) fn with_mesh_file(&self, file: PathBuf) -> Self {
        let mut case = self.clone();
        case.settings.mesh = MeshTable {
            file: Some(file),
            ..MeshTable::default()
        };
        case.stored_mesh = None;
        case
    }

    /// The case as TOML after further `overrides`, with its paths as they are.
    pub(crate) fn to_toml_with(&self, overrides: &[&str]) -> Result<String> {
        let to_toml =
            |case: &Self| toml::to_string(&case.settings).map_err(|cause| self.error(&[], cause));
        to_toml(&Self::from_source(
            Source::new(self.path(), to_toml(self)?),
            overrides,
        )?)
    }

    /// The `[table, key]` pairs whose values differ between the two cases.
    pub(crate) fn differing_keys(&self, other: &Self) -> BTreeSet<[String; 2]> {
        let [ours, theirs] = [self, other].map(|case| {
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
        ours.keys()
            .chain(theirs.keys())
            .filter(|key| ours.get(*key) != theirs.get(*key))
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

    /// The Fourier discretisation along z.
    pub(crate) fn span(&self) -> Span {
        let table = self.settings.span.as_ref();
        let (planes, dealias) = table.map_or((1, 1.0), |span| (span.planes, span.dealias));
        let length = table.and_then(|span| span.length).map(f64::from);
        if self.is_cylindrical() {
            // The wavenumbers must be whole to the last digit.
            Span::new(TAU / (TAU / length.unwrap_or(TAU)).round(), planes, dealias).around_axis()
        } else {
            Span::new(length.unwrap_or(1.0), planes, dealias)
        }
    }

    pub(crate) fn is_cylindrical(&self) -> bool {
        self.settings.flow.geometry == Geometry::Cylindrical
    }

    /// The Reynolds number based on the reference length and velocity of `[forces]`.
    pub(crate) fn reynolds(&self) -> f64 {
        self.settings.forces.length.0 * self.settings.forces.velocity.0 / self.viscosity()
    }

    /// The kinematic viscosity: `flow.viscosity`, or `1 / flow.reynolds`.
    pub(crate) fn viscosity(&self) -> f64 {
        let flow = &self.settings.flow;
        let from_reynolds = flow.reynolds.map_or(f64::NAN, |reynolds| 1.0 / reynolds.0);
        flow.viscosity.map_or(from_reynolds, f64::from)
    }

    /// The formulas that act throughout the run: boundary values, the body force, and the scalars'
    /// boundary conditions and sources.
    pub(crate) fn forcing_formulas(&self) -> impl Iterator<Item = &Expression> {
        let Settings {
            boundary,
            flow,
            scalars,
            ..
        } = &self.settings;
        let vectors = boundary
            .values()
            .filter_map(|condition| condition.value.as_ref())
            .chain(&flow.force);
        vectors
            .flat_map(|vector| &vector.0)
            .chain(scalars.values().flat_map(|table| table.forcing_formulas()))
    }

    /// The case as TOML, with overrides, defaults and absolute paths written out, so that it runs
    /// from any folder.
    pub(crate) fn resolved_toml(&self) -> Result<String> {
        let mut settings = self.normalised();
        // The conversion is lossy because TOML cannot hold a path that is not Unicode.
        let make_absolute = |key: &[&str], file: &mut Option<PathBuf>| {
            if let Some(file) = file {
                let path = self.resolve_path(key, file);
                *file = path
                    .canonicalize()
                    .unwrap_or(path)
                    .to_string_lossy()
                    .into_owned()
                    .into();
            }
        };
        make_absolute(&["mesh", "file"], &mut settings.mesh.file);
        for (name, body) in settings.mesh.bodies.iter_mut().flatten() {
            make_absolute(&["mesh", "bodies", name, "file"], &mut body.file);
        }
        for (index, piece) in settings.mesh.outline.iter_mut().flatten().enumerate() {
            make_absolute(
                &["mesh", "outline", &index.to_string(), "file"],
                &mut piece.file,
            );
        }
        toml::to_string(&settings).map_err(|cause| self.error(&[], cause))
    }

    /// The settings with the defaults that serde does not fill in: the format version and
    /// `solver.blocks`.
    fn normalised(&self) -> Settings {
        let mut settings = self.settings.clone();
        settings.format_version = Some(FORMAT_VERSION);
        settings.solver.blocks = Some(settings.solver.blocks());
        settings
    }
}
