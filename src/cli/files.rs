//! Default output folders, and writing files without overwriting any by accident.

use crate::error::{Error, Result};
use std::path::{Path, PathBuf};

/// The output folder when `--out` is not given: `runs/NAME`, then `runs/NAME-2`, and so on.
pub fn numbered_folder(name: &str, number: u32) -> PathBuf {
    Path::new("runs").join(if number > 1 {
        format!("{name}-{number}")
    } else {
        name.into()
    })
}

/// The lowest number whose [`numbered_folder`] does not exist.
pub fn first_free_number(name: &str) -> u32 {
    (1..)
        .find(|&number| !numbered_folder(name, number).exists())
        .unwrap_or(1)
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
    std::fs::create_dir_all(path.parent().unwrap_or(path))
        .and_then(|()| std::fs::write(path, text))
        .map_err(|cause| Error::writing(path, cause))
}
