//! A run's folder. An earlier run in it is never overwritten unasked.

use super::names;
use crate::error::{Error, Result};
use std::fmt::Display;
use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// A run that was just killed may take a moment to let go of its lock.
const LOCK_PATIENCE: Duration = Duration::from_secs(3);

/// The ending of a file while it is being written.
const PARTIAL: &str = ".part";

#[derive(Clone)]
pub struct Folder {
    path: PathBuf,
    /// Only the root writes. On other ranks, writing does nothing.
    pub(super) writes: bool,
    /// Held for as long as a run may write.
    _lock: Option<Arc<File>>,
}

impl Folder {
    /// For a new run of the case in `case_file`.
    pub fn create(path: &Path, overwrite: bool, case_file: &Path) -> Result<Self> {
        fs::create_dir_all(path).map_err(|cause| Error::writing(path, cause))?;
        let folder = Self::locked(path)?;
        let earlier = folder.run_files();
        if let Some(file) = earlier.first() {
            if !overwrite {
                let problem = "this is from an earlier run; choose another --out, or pass --resume or --overwrite";
                return Err(Error::in_file(file, problem));
            }
            if case_file.canonicalize().ok() == folder.file(names::RESOLVED).canonicalize().ok() {
                return Err(Error::in_file(
                    case_file,
                    "this would be overwritten; choose another --out",
                ));
            }
        }
        folder.remove(earlier).map(|()| folder)
    }

    /// To write to a folder that exists, and keep other runs out.
    pub fn locked(path: &Path) -> Result<Self> {
        let (name, asked) = (path.join(names::LOCK), Instant::now());
        let lock = File::options()
            .create(true)
            .append(true)
            .open(&name)
            .map_err(|cause| Error::writing(&name, cause))?;
        // Any other error is from a file system without locks, which must still serve.
        while let Err(TryLockError::WouldBlock) = lock.try_lock() {
            if asked.elapsed() > LOCK_PATIENCE {
                return Err(Error::in_file(
                    path,
                    "another run is writing to this folder; stop it, or choose another --out",
                ));
            }
            std::thread::sleep(LOCK_PATIENCE / 100);
        }
        Ok(Self {
            writes: true,
            _lock: Some(Arc::new(lock)),
            ..Self::elsewhere(path)
        })
    }

    /// To add files of one's own, while the run may still be going.
    pub fn beside_run(path: &Path) -> Self {
        Self {
            writes: true,
            ..Self::elsewhere(path)
        }
    }

    /// For a rank that is not the root.
    pub fn elsewhere(path: &Path) -> Self {
        Self {
            path: path.to_owned(),
            writes: false,
            _lock: None,
        }
    }

    /// To read a run that has at least started.
    pub fn open(path: &Path) -> Result<Self> {
        let folder = Self::elsewhere(path);
        if folder.run_files().is_empty() {
            return Err(Error::in_file(
                path,
                "there is no run here; give the folder that `spanwise run` wrote",
            ));
        }
        Ok(folder)
    }

    /// What stands between the two in the names of a subfolder's files.
    fn between(&self, subfolder: &str, prefix: &str, suffix: &str) -> Vec<String> {
        let entries = fs::read_dir(self.file(subfolder))
            .into_iter()
            .flatten()
            .flatten();
        let middle = |entry: fs::DirEntry| {
            Some(
                entry
                    .file_name()
                    .to_str()?
                    .strip_prefix(prefix)?
                    .strip_suffix(suffix)?
                    .to_owned(),
            )
        };
        entries.filter_map(middle).collect()
    }

    /// Ascending. A user's copy with the number written otherwise is not among them.
    fn numbered(&self, name: impl Fn(u64) -> String, ending: &str) -> Vec<u64> {
        let first = name(0);
        let (subfolder, file) = first.split_once('/').unwrap_or_default();
        let (prefix, suffix) = (
            file.split('0').next().unwrap_or_default(),
            file.rsplit('0').next().unwrap_or_default(),
        );
        let is_exact =
            |digits: &str, number| name(number) == format!("{subfolder}/{prefix}{digits}{suffix}");
        let found = self.between(subfolder, prefix, &format!("{suffix}{ending}"));
        let mut numbers: Vec<u64> = found
            .iter()
            .filter_map(|digits| {
                digits
                    .parse()
                    .ok()
                    .filter(|&number| is_exact(digits, number))
            })
            .collect();
        numbers.sort_unstable();
        numbers
    }

    pub fn snapshots(&self) -> Vec<u64> {
        self.numbered(names::snapshot, "")
    }

    /// The steps of each.
    pub fn checkpoints(&self) -> Vec<u64> {
        self.numbered(names::checkpoint, "")
    }

    /// Whether the run got as far as writing any of its flow.
    pub fn has_results(&self) -> bool {
        let lines = File::open(self.file(names::ENERGY))
            .map(|file| io::BufRead::lines(io::BufReader::new(file)).take(2).count());
        lines.is_ok_and(|lines| lines > 1)
            || !self.snapshots().is_empty()
            || self.file(names::MEAN).exists()
    }

    /// The large ones that a killed run left half written.
    pub fn remove_partial_files(&self) -> Result<()> {
        let partial = |name: fn(u64) -> String| {
            self.numbered(name, PARTIAL)
                .into_iter()
                .map(move |number| self.file(&(name(number) + PARTIAL)))
        };
        self.remove(partial(names::snapshot).chain(partial(names::checkpoint)))
    }

    pub fn remove(&self, files: impl IntoIterator<Item = PathBuf>) -> Result<()> {
        let mut files = files.into_iter().filter(|_| self.writes);
        files.try_for_each(|file| {
            fs::remove_file(&file).map_err(|cause| Error::writing(&file, cause))
        })
    }

    /// Only what a run writes, since users keep their own files beside them.
    fn run_files(&self) -> Vec<PathBuf> {
        // Checkpoints go first, so that a run that is half removed cannot be resumed.
        let mut names: Vec<String> = self
            .checkpoints()
            .into_iter()
            .map(names::checkpoint)
            .collect();
        names.extend(
            names::FILES
                .iter()
                .chain(&names::TABLES)
                .copied()
                .map(str::to_owned),
        );
        names.extend(names::PLOTTED.map(names::plot));
        names.extend(self.snapshots().into_iter().map(names::snapshot));
        names.push(format!("{}/{}", names::SNAPSHOTS, names::GRID));
        [self.existing(names), self.averages(), self.decompositions()].concat()
    }

    /// Those of `spanwise modes`.
    pub fn decompositions(&self) -> Vec<PathBuf> {
        let tables = self.existing(vec![names::POD.into(), names::DMD.into()]);
        [
            tables,
            self.all_numbered(names::pod),
            self.all_numbered(names::dmd),
        ]
        .concat()
    }

    pub fn all_numbered(&self, name: fn(u64) -> String) -> Vec<PathBuf> {
        self.numbered(name, "")
            .into_iter()
            .map(|number| self.file(&name(number)))
            .collect()
    }

    /// The files that cover the statistics window alone.
    pub fn averages(&self) -> Vec<PathBuf> {
        let mut names: Vec<String> = names::AVERAGES.map(str::to_owned).into();
        names.extend(names::AVERAGES_PLOTTED.map(names::plot));
        names.extend(
            self.numbered(names::phase, "")
                .into_iter()
                .map(names::phase),
        );
        names.extend(self.scalars().iter().map(|name| names::scalar(name)));
        for name in self.between(names::PLOTS, "profile_", ".svg") {
            names.extend([
                names::plot(&format!("profile_{name}")),
                format!("{}/{name}.csv", names::PROFILES),
            ]);
        }
        self.existing(names)
    }

    /// The run's own, by the head of their table.
    pub fn scalars(&self) -> Vec<String> {
        let table = csv::Reader::from_path(self.file(names::SCALARS));
        let head = table
            .and_then(|mut table| table.headers().cloned())
            .unwrap_or_default();
        let names = head
            .iter()
            .filter_map(|column| column.strip_suffix("_variance"));
        names
            .filter(|name| name.chars().all(|c| c.is_alphanumeric() || c == '_'))
            .map(str::to_owned)
            .collect()
    }

    fn existing(&self, names: Vec<String>) -> Vec<PathBuf> {
        names
            .iter()
            .map(|name| self.file(name))
            .filter(|file| file.exists())
            .collect()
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
        match self.begin(name)? {
            Some(partial) => self.commit(name, write(&partial)),
            None => Ok(()),
        }
    }

    /// The first half of [`Self::replace`]: where to write, if this rank does.
    pub(super) fn begin(&self, name: &str) -> Result<Option<PathBuf>> {
        let path = self.file(name);
        if self.writes {
            fs::create_dir_all(path.parent().unwrap_or(&self.path))
                .map_err(|cause| Error::writing(&path, cause))?;
        }
        Ok(self.writes.then(|| self.file(&format!("{name}{PARTIAL}"))))
    }

    /// The second half. The file is on the disk before it gets its name, in case the machine fails.
    pub(super) fn commit(&self, name: &str, written: Result<(), impl Display>) -> Result<()> {
        let (path, partial) = (self.file(name), self.file(&format!("{name}{PARTIAL}")));
        let rename = || {
            File::options().append(true).open(&partial)?.sync_all()?;
            fs::rename(&partial, &path)?;
            // Some file systems cannot do this for a folder.
            let _ = File::open(path.parent().unwrap_or(&self.path))
                .and_then(|folder| folder.sync_all());
            io::Result::Ok(())
        };
        let outcome = written
            .map_err(|cause| cause.to_string())
            .and_then(|()| rename().map_err(|cause| cause.to_string()));
        outcome.map_err(|cause| {
            let _ = fs::remove_file(&partial);
            Error::writing(&path, cause)
        })
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> Result<()> {
        self.replace(name, |path| fs::write(path, content))
    }
}
