//! A run's folder. An earlier run in it is never overwritten unasked.

use crate::error::{Error, Result};
use std::fmt::Display;
use std::fs;
use std::path::{Path, PathBuf};

pub mod names {
    pub const SUMMARY: &str = "summary.json";
    pub const RESOLVED: &str = "resolved.toml";
    pub const FORCES: &str = "forces.csv";
    pub const PROBES: &str = "probes.csv";
    pub const ENERGY: &str = "energy.csv";
    pub const WALL: &str = "wall.csv";
    pub const SPECTRA: &str = "spectra.csv";
    pub const MEAN: &str = "mean.vtkhdf";
    pub const SERIES: &str = "snapshots.vtkhdf.series";
    pub const SNAPSHOTS: &str = "snapshots";
    pub const PROFILES: &str = "profiles";
    pub const PLOTS: &str = "plots";

    /// In [`SNAPSHOTS`].
    pub const GRID: &str = "grid.h5";

    pub fn plot(name: &str) -> String {
        format!("{PLOTS}/{name}.svg")
    }

    pub fn snapshot(index: usize) -> String {
        format!("{SNAPSHOTS}/snapshot_{index:05}.vtkhdf")
    }

    pub(super) const FILES: [&str; 9] = [
        SUMMARY, RESOLVED, FORCES, PROBES, ENERGY, WALL, SPECTRA, MEAN, SERIES,
    ];
    pub(super) const FIXED_PLOTS: [&str; 5] = ["forces", "energy", "spectra", "wall", "vorticity"];
}

#[derive(Clone)]
pub struct Folder {
    path: PathBuf,
    /// Only the root writes. On other ranks, writing does nothing.
    pub(super) writes: bool,
}

impl Folder {
    /// For a new run of the case in `case_file`.
    pub fn create(path: &Path, overwrite: bool, case_file: &Path) -> Result<Self> {
        let folder = Self {
            path: path.to_owned(),
            writes: true,
        };
        let earlier = folder.run_files();
        if let Some(file) = earlier.first() {
            if !overwrite {
                let problem =
                    "this is from an earlier run; choose another --out, or pass --overwrite";
                return Err(Error::in_file(file, problem));
            }
            if case_file.canonicalize().ok() == folder.file(names::RESOLVED).canonicalize().ok() {
                return Err(Error::in_file(
                    case_file,
                    "this would be overwritten; choose another --out",
                ));
            }
        }
        for file in earlier {
            fs::remove_file(&file).map_err(|cause| Error::writing(&file, cause))?;
        }
        fs::create_dir_all(path).map_err(|cause| Error::writing(path, cause))?;
        Ok(folder)
    }

    /// For a rank that is not the root.
    pub fn elsewhere(path: &Path) -> Self {
        Self {
            path: path.to_owned(),
            writes: false,
        }
    }

    /// Of a run that has at least started.
    pub fn open(path: &Path) -> Result<Self> {
        let folder = Self {
            path: path.to_owned(),
            writes: true,
        };
        if folder.run_files().is_empty() {
            return Err(Error::in_file(
                path,
                "there is no run here; give the folder that `spanwise run` wrote",
            ));
        }
        Ok(folder)
    }

    /// Only what a run writes, since users keep their own files beside them.
    fn run_files(&self) -> Vec<PathBuf> {
        let between = |subfolder: &str, prefix: &'static str, suffix: &'static str| {
            let entries = fs::read_dir(self.file(subfolder))
                .into_iter()
                .flatten()
                .flatten();
            entries.filter_map(move |entry| {
                Some(
                    entry
                        .file_name()
                        .to_str()?
                        .strip_prefix(prefix)?
                        .strip_suffix(suffix)?
                        .to_owned(),
                )
            })
        };
        let mut names: Vec<String> = names::FILES.map(str::to_owned).into();
        names.extend(names::FIXED_PLOTS.map(names::plot));
        for name in between(names::PLOTS, "profile_", ".svg") {
            names.extend([
                names::plot(&format!("profile_{name}")),
                format!("{}/{name}.csv", names::PROFILES),
            ]);
        }
        let snapshots = between(names::SNAPSHOTS, "snapshot_", ".vtkhdf")
            .filter_map(|number| number.parse().ok());
        names.extend(snapshots.map(names::snapshot).chain([format!(
            "{}/{}",
            names::SNAPSHOTS,
            names::GRID
        )]));
        let mut files: Vec<PathBuf> = names.iter().map(|name| self.file(name)).collect();
        files.retain(|file| file.exists());
        files
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn file(&self, name: &str) -> PathBuf {
        self.path.join(name)
    }

    /// Lets `write` fill a file under another name and then renames it, so that a killed run
    /// leaves the file whole or absent.
    pub fn replace<E: Display>(
        &self,
        name: &str,
        write: impl FnOnce(&Path) -> Result<(), E>,
    ) -> Result<()> {
        if !self.writes {
            return Ok(());
        }
        let (path, partial) = (self.file(name), self.file(&format!("{name}.part")));
        let failed = |cause: &dyn Display| Error::writing(&path, cause);
        fs::create_dir_all(path.parent().unwrap_or(&self.path)).map_err(|cause| failed(&cause))?;
        write(&partial).map_err(|cause| failed(&cause))?;
        fs::rename(&partial, &path).map_err(|cause| failed(&cause))
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> Result<()> {
        self.replace(name, |path| fs::write(path, content))
    }
}
