//! Default output folders, and writing files without overwriting any by accident.

use crate::error::{Error, Result};
use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

/// The parent of the default output folders.
pub const RUNS: &str = "runs";

/// The output folder when `--out` is not given: `runs/NAME`, then `runs/NAME-2`, and so on.
pub fn numbered_folder(name: &str, number: u32) -> PathBuf {
    Path::new(RUNS).join(if number > 1 {
        format!("{name}-{number}")
    } else {
        name.into()
    })
}

/// Creates the first [`numbered_folder`] that does not exist, and returns its number. Creating a folder is
/// atomic, so commands that start together get different ones.
pub fn claim_free_number(name: &str) -> Result<u32> {
    let mut number = 1;
    loop {
        let path = numbered_folder(name, number);
        match fs::create_dir_all(RUNS).map(|()| fs::create_dir(&path)) {
            Ok(Ok(())) => return Ok(number),
            Ok(Err(cause)) if cause.kind() == ErrorKind::AlreadyExists => number += 1,
            Ok(Err(cause)) | Err(cause) => return Err(Error::writing(&path, cause)),
        }
    }
}

/// Removes a claimed folder that a refused command has left empty.
pub fn release_if_empty(folder: &Path) {
    let _ = fs::remove_dir(folder).and_then(|()| fs::remove_dir(RUNS));
}

/// Fails if `path` exists, unless `overwrite` is set.
pub fn check_free(path: &Path, overwrite: bool) -> Result<()> {
    if path.exists() && !overwrite {
        return Err(Error::in_file(
            path,
            "this already exists; choose another path, or pass --overwrite",
        ));
    }
    Ok(())
}

/// Writes a file and creates its folder. An existing file is replaced only if `overwrite` is set.
pub fn write_new(path: &Path, text: &str, overwrite: bool) -> Result<()> {
    check_free(path, overwrite)?;
    fs::create_dir_all(path.parent().unwrap_or(path))
        .and_then(|()| fs::write(path, text))
        .map_err(|cause| Error::writing(path, cause))
}
