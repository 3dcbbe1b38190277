//! A run's output folder: its lock, atomic writes, and the protection of an earlier run's files.

use super::names;
use crate::error::{Error, Result};
use std::fmt::Display;
use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// How long to wait for the folder's lock, which a run that was just killed may still hold.
const LOCK_TIMEOUT: Duration = Duration::from_secs(3);

/// The suffix of a file's name while it is being written.
pub(super) const PARTIAL_SUFFIX: &str = ".part";

/// A handle to a run's output folder.
#[derive(Clone)]
pub struct Folder {
    path: PathBuf,
    /// Whether this handle writes. If not, as on ranks other than the root, writes do nothing.
    pub(super) writes: bool,
    /// The lock file, which is held for as long as a run may write.
    _lock: Option<Arc<File>>,
}

impl Folder {
    /// Creates and locks the folder for a new run of `case_file`. An earlier run's files are an
    /// error, or are removed with `overwrite`.
    pub fn create(path: &Path, overwrite: bool, case_file: &Path) -> Result<Self> {
        fs::create_dir_all(path).map_err(|cause| Error::writing(path, cause))?;
        let folder = Self::locked(path)?;
        let earlier = folder.run_files();
        if let Some(file) = earlier.first() {
            if !overwrite {
                let problem = "this is from an earlier run; choose another --out, or pass --resume or --overwrite";
                return Err(Error::in_file(file, problem));
            }
            if case_file.canonicalize().ok()
                == folder.file(names::RESOLVED_CASE).canonicalize().ok()
            {
                return Err(Error::in_file(
                    case_file,
                    "this would be overwritten; choose another --out",
                ));
            }
        }
        folder.remove(earlier)?;
        Ok(folder)
    }

    /// Opens an existing folder for writing, and locks other runs out.
    pub fn locked(path: &Path) -> Result<Self> {
        let lock_path = path.join(names::LOCK);
        let start = Instant::now();
        let lock = File::options()
            .create(true)
            .append(true)
            .open(&lock_path)
            .map_err(|cause| Error::writing(&lock_path, cause))?;
        // Other errors are ignored, so that a file system without locks can still be used.
        while let Err(TryLockError::WouldBlock) = lock.try_lock() {
            if start.elapsed() > LOCK_TIMEOUT {
                return Err(Error::in_file(
                    path,
                    "another run is writing to this folder; stop it, or choose another --out",
                ));
            }
            std::thread::sleep(LOCK_TIMEOUT / 100);
        }
        Ok(Self {
            writes: true,
            _lock: Some(Arc::new(lock)),
            ..Self::read_only(path)
        })
    }

    /// Opens a folder for writing without its lock, to add post-processing results while the run
    /// may still be going.
    pub fn without_lock(path: &Path) -> Self {
        Self {
            writes: true,
            ..Self::read_only(path)
        }
    }

    /// A handle that never writes, as the ranks other than the root have.
    pub fn read_only(path: &Path) -> Self {
        Self {
            path: path.to_owned(),
            writes: false,
            _lock: None,
        }
    }

    /// Opens a folder for reading. It is an error if no run has started in it.
    pub fn open(path: &Path) -> Result<Self> {
        let folder = Self::read_only(path);
        if folder.run_files().is_empty() {
            return Err(Error::in_file(
                path,
                "there is no run here; give the folder that `spanwise run` wrote",
            ));
        }
        Ok(folder)
    }

    pub fn remove(&self, files: impl IntoIterator<Item = PathBuf>) -> Result<()> {
        if !self.writes {
            return Ok(());
        }
        files.into_iter().try_for_each(|file| {
            fs::remove_file(&file).map_err(|cause| Error::writing(&file, cause))
        })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn file(&self, name: &str) -> PathBuf {
        self.path.join(name)
    }

    /// The temporary path of the file `name` while it is being written.
    pub(super) fn partial_file(&self, name: &str) -> PathBuf {
        self.file(&format!("{name}{PARTIAL_SUFFIX}"))
    }

    /// Writes a file atomically: `write` fills a temporary file, which is then renamed, so that a
    /// killed run leaves the file complete or absent.
    pub fn write_with<E: Display>(
        &self,
        name: &str,
        write: impl FnOnce(&Path) -> Result<(), E>,
    ) -> Result<()> {
        match self.begin(name)? {
            Some(partial) => self.commit(name, write(&partial)),
            None => Ok(()),
        }
    }

    /// Starts an atomic write: returns the temporary path, or `None` if this handle does not write.
    pub(super) fn begin(&self, name: &str) -> Result<Option<PathBuf>> {
        if !self.writes {
            return Ok(None);
        }
        let path = self.file(name);
        fs::create_dir_all(path.parent().unwrap_or(&self.path))
            .map_err(|cause| Error::writing(&path, cause))?;
        Ok(Some(self.partial_file(name)))
    }

    /// Ends an atomic write: syncs the temporary file, in case the machine fails, and renames it.
    /// After an error it removes the temporary file.
    pub(super) fn commit(&self, name: &str, written: Result<(), impl Display>) -> Result<()> {
        let path = self.file(name);
        let partial = self.partial_file(name);
        let rename = || {
            File::options().append(true).open(&partial)?.sync_all()?;
            fs::rename(&partial, &path)?;
            // Some file systems cannot sync a folder, so a failure is ignored.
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

    /// Writes `content` to the file `name` atomically.
    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> Result<()> {
        self.write_with(name, |path| fs::write(path, content))
    }
}
