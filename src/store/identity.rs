//! Tells whether two paths lead to the same file, through links and relative paths too.

use crate::error::{Error, Result};
use std::fs::{File, Metadata};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// A file's device and inode.
#[derive(PartialEq)]
pub(super) struct FileIdentity([u64; 2]);

impl FileIdentity {
    fn from_metadata(metadata: Metadata) -> Self {
        Self([metadata.dev(), metadata.ino()])
    }

    pub fn of(path: &Path) -> Option<Self> {
        path.metadata().ok().map(Self::from_metadata)
    }

    pub fn of_open(file: &File) -> Option<Self> {
        file.metadata().ok().map(Self::from_metadata)
    }
}

/// Whether `path` leads to the same existing file as one of `others`.
pub(super) fn is_among(path: &Path, others: &[PathBuf]) -> bool {
    let identity = FileIdentity::of(path);
    identity.is_some()
        && others
            .iter()
            .any(|other| FileIdentity::of(other) == identity)
}

/// Refuses to write `output` if it is one of a command's `inputs`, even with `--overwrite`.
pub fn check_is_not_input(output: &Path, inputs: &[PathBuf]) -> Result<()> {
    if is_among(output, inputs) {
        return Err(Error::in_file(
            output,
            "this input would be overwritten; write to another place",
        ));
    }
    Ok(())
}
