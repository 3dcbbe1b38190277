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
pub(super) const PARTIAL: &str = ".part";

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

    pub fn remove(&self, files: impl IntoIterator<Item = PathBuf>) -> Result<()> {
        let mut files = files.into_iter().filter(|_| self.writes);
        files.try_for_each(|file| {
            fs::remove_file(&file).map_err(|cause| Error::writing(&file, cause))
        })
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
