//! A run's output folder: its lock, and atomic writes.

use super::identity::FileIdentity;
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
    lock: Option<Arc<File>>,
}

impl Folder {
    /// Creates the folder if there is none, and locks it.
    pub fn create(path: &Path) -> Result<Self> {
        check_name(path)?;
        fs::create_dir_all(path).map_err(|cause| Error::writing(path, cause))?;
        Self::locked(path)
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
            lock: Some(Arc::new(lock)),
            ..Self::read_only(path)
        })
    }

    /// Fails if the path no longer leads to the folder that was locked. It may belong to another run by now.
    pub fn check_still_locked(&self) -> Result<()> {
        match &self.lock {
            Some(lock)
                if FileIdentity::of_open(lock) != FileIdentity::of(&self.file(names::LOCK)) =>
            {
                Err(Error::Failed(format!(
                    "{}: this folder, or its file {}, was moved or removed during the run, which therefore stops; if the \
                 folder was moved, give its new name as --out, with --resume",
                    self.path.display(),
                    names::LOCK
                )))
            }
            _ => Ok(()),
        }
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
            lock: None,
        }
    }

    /// Opens a folder for reading. It is an error if no run has started in it.
    pub fn open(path: &Path) -> Result<Self> {
        check_name(path)?;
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
            self.check_still_locked()?;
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
        self.check_still_locked()?;
        let path = self.file(name);
        fs::create_dir_all(path.parent().unwrap_or(&self.path))
            .map_err(|cause| Error::writing(&path, cause))?;
        // A leftover of this name could be a link, through which the write would leave the folder.
        let partial = self.partial_file(name);
        let _ = fs::remove_file(&partial);
        Ok(Some(partial))
    }

    /// Ends an atomic write: syncs the temporary file, in case the machine fails, and renames it.
    /// After an error it removes the temporary file.
    pub(super) fn commit(&self, name: &str, written: Result<(), impl Display>) -> Result<()> {
        self.check_still_locked()?;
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

/// Refuses a path that the HDF5 bindings cannot pass on.
pub(super) fn check_name(path: &Path) -> Result<()> {
    match path.to_str() {
        Some(_) => Ok(()),
        None => Err(Error::in_file(
            path,
            "this name is not valid UTF-8, which HDF5 needs; use another name, or a link with a plain name",
        )),
    }
}
