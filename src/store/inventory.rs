//! Lists the files in a folder that a run wrote, as distinct from the user's own.

use super::folder::PARTIAL_SUFFIX;
use super::{Folder, names};
use crate::error::Result;
use std::fs::{self, File};
use std::io;
use std::path::PathBuf;

impl Folder {
    /// The text between `prefix` and `suffix` in each file name of `subfolder` that has both.
    fn name_stems(&self, subfolder: &str, prefix: &str, suffix: &str) -> Vec<String> {
        let entries = fs::read_dir(self.file(subfolder))
            .into_iter()
            .flatten()
            .flatten();
        let stem = |entry: fs::DirEntry| {
            Some(
                entry
                    .file_name()
                    .to_str()?
                    .strip_prefix(prefix)?
                    .strip_suffix(suffix)?
                    .to_owned(),
            )
        };
        entries.filter_map(stem).collect()
    }

    /// The ascending numbers n for which the file `name(n) + ending` exists. A user's copy whose
    /// number is formatted differently does not count.
    fn file_numbers(&self, name: impl Fn(u64) -> String, ending: &str) -> Vec<u64> {
        let first = name(0);
        let (subfolder, file) = first.split_once('/').unwrap_or_default();
        let prefix = file.split('0').next().unwrap_or_default();
        let suffix = file.rsplit('0').next().unwrap_or_default();
        let is_exact =
            |digits: &str, number| name(number) == format!("{subfolder}/{prefix}{digits}{suffix}");
        let found = self.name_stems(subfolder, prefix, &format!("{suffix}{ending}"));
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

    /// The numbers of the stored snapshots, ascending.
    pub fn snapshot_numbers(&self) -> Vec<u64> {
        self.file_numbers(names::snapshot, "")
    }

    /// The step counts of the stored checkpoints, ascending.
    pub fn checkpoint_steps(&self) -> Vec<u64> {
        self.file_numbers(names::checkpoint, "")
    }

    /// Whether the run has written a row of energies, a snapshot or the mean flow.
    pub fn has_results(&self) -> bool {
        let lines = File::open(self.file(names::ENERGY))
            .map(|file| io::BufRead::lines(io::BufReader::new(file)).take(2).count());
        lines.is_ok_and(|lines| lines > 1)
            || !self.snapshot_numbers().is_empty()
            || self.file(names::MEAN).exists()
    }

    /// Removes the snapshots and checkpoints that a killed run left half written.
    pub fn remove_partial_files(&self) -> Result<()> {
        let partial = |name: fn(u64) -> String| {
            self.file_numbers(name, PARTIAL_SUFFIX)
                .into_iter()
                .map(move |number| self.partial_file(&name(number)))
        };
        self.remove(partial(names::snapshot).chain(partial(names::checkpoint)))
    }

    /// The existing files that a run wrote. Users keep their own files beside them, which are not
    /// listed.
    pub(super) fn run_files(&self) -> Vec<PathBuf> {
        // Checkpoints come first, so that a run whose removal was interrupted cannot be resumed.
        let mut names: Vec<String> = self
            .checkpoint_steps()
            .into_iter()
            .map(names::checkpoint)
            .collect();
        names.extend(
            names::GENERAL_FILES
                .iter()
                .chain(&names::TABLES)
                .copied()
                .map(str::to_owned),
        );
        names.extend(names::GENERAL_PLOTS.map(names::plot));
        names.extend(self.snapshot_numbers().into_iter().map(names::snapshot));
        names.push(format!("{}/{}", names::SNAPSHOTS, names::GRID));
        [
            self.existing(names),
            self.statistics_files(),
            self.modal_files(),
        ]
        .concat()
    }

    /// The existing POD and DMD files, which `spanwise modes` writes.
    pub fn modal_files(&self) -> Vec<PathBuf> {
        let tables = self.existing(vec![names::POD.into(), names::DMD.into()]);
        [
            tables,
            self.numbered_files(names::pod),
            self.numbered_files(names::dmd),
        ]
        .concat()
    }

    /// The existing files `name(n)`, in ascending order of n.
    pub fn numbered_files(&self, name: fn(u64) -> String) -> Vec<PathBuf> {
        self.file_numbers(name, "")
            .into_iter()
            .map(|number| self.file(&name(number)))
            .collect()
    }

    /// The existing files that depend on the statistics window.
    pub fn statistics_files(&self) -> Vec<PathBuf> {
        let mut names: Vec<String> = names::STATISTICS_FILES.map(str::to_owned).into();
        names.extend(names::STATISTICS_PLOTS.map(names::plot));
        names.extend(
            self.file_numbers(names::phase, "")
                .into_iter()
                .map(names::phase),
        );
        let scalars = self.scalar_names();
        let profiles = self.case_keys(&["statistics", "profiles"]);
        // Paths come from the folder's listing, so that a name in the case cannot point outside it.
        for (subfolder, prefix, suffix, declared) in [
            (names::SCALAR_MEANS, "", ".vtkhdf", &scalars),
            (names::PROFILES, "", ".csv", &profiles),
            (names::PLOTS, "profile_", ".svg", &profiles),
        ] {
            let mut found = self.name_stems(subfolder, prefix, suffix);
            found.retain(|name| declared.contains(name));
            names.extend(
                found
                    .iter()
                    .map(|name| format!("{subfolder}/{prefix}{name}{suffix}")),
            );
        }
        self.existing(names)
    }

    /// The names of the run's transported scalars.
    pub fn scalar_names(&self) -> Vec<String> {
        self.case_keys(&["scalars"])
    }

    /// The keys of the table at `path` in the run's resolved case.
    fn case_keys(&self, path: &[&str]) -> Vec<String> {
        let text = fs::read_to_string(self.file(names::RESOLVED_CASE)).unwrap_or_default();
        let case: toml::Table = text.parse().unwrap_or_default();
        let table = path
            .iter()
            .try_fold(&case, |table, key| table.get(*key)?.as_table());
        table
            .into_iter()
            .flat_map(|table| table.keys().cloned())
            .collect()
    }

    fn existing(&self, names: Vec<String>) -> Vec<PathBuf> {
        names
            .iter()
            .map(|name| self.file(name))
            .filter(|file| file.exists())
            .collect()
    }
}
