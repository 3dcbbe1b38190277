//! Makes room in a folder for a new or a resumed run. No file that a run did not write is replaced.

use super::identity::{check_is_not_input, is_among};
use super::{Folder, names};
use crate::error::{Error, Result};
use std::path::{Path, PathBuf};

fn foreign_file(file: &Path) -> Error {
    Error::in_file(
        file,
        "the run needs this name, and no run wrote this file; move it away, or choose another --out",
    )
}

impl Folder {
    /// Prepares for a new run of the `resolved` case. An earlier run's files are an error, or are removed
    /// with `overwrite`, unless they are among the new run's `inputs`.
    pub fn clear_for_new_run(
        &self,
        resolved: &str,
        inputs: &[PathBuf],
        overwrite: bool,
    ) -> Result<()> {
        let mut earlier = if self.holds_run() {
            self.run_files()
        } else {
            Vec::new()
        };
        if let (Some(file), false) = (earlier.first(), overwrite) {
            return Err(Error::in_file(
                file,
                "this is from an earlier run; choose another --out, or pass --resume or --overwrite",
            ));
        }
        for file in self.reserved_files(&resolved.parse().unwrap_or_default()) {
            check_is_not_input(&file, inputs)?;
            if !earlier.contains(&file) {
                return Err(foreign_file(&file));
            }
        }
        earlier.retain(|file| !is_among(file, inputs));
        self.remove(earlier)
    }

    /// Prepares for the folder's run to go on with the `resolved` case. Removes the files of profiles that
    /// this case drops or changes.
    pub fn clear_for_resumed_run(&self, resolved: &str) -> Result<()> {
        let case = resolved.parse().unwrap_or_default();
        let stored = self.stored_case();
        let own = self.reserved_files(&stored);
        if let Some(file) = self
            .reserved_files(&case)
            .iter()
            .find(|file| !own.contains(file))
        {
            return Err(foreign_file(file));
        }
        self.remove(self.outdated_profiles(&stored, &case))
    }

    /// Writes the resolved case from a checkpoint's copy, if the folder's own is missing or damaged.
    pub fn restore_resolved_case(&self, resolved: &str) -> Result<()> {
        if self.stored_case().is_empty() {
            self.write(names::RESOLVED_CASE, resolved)?;
        }
        Ok(())
    }
}
