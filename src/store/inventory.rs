//! Lists the files in a folder that a run wrote, as distinct from the user's own.

use super::folder::PARTIAL_SUFFIX;
use super::{Folder, names};
use crate::error::Result;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::PathBuf;
use toml::{Table, Value};

const PROFILES_KEY: [&str; 2] = ["statistics", "profiles"];

/// The value at a dotted key of a resolved case.
fn entry<'a>(case: &'a Table, key: &[&str]) -> Option<&'a Value> {
    key[1..]
        .iter()
        .try_fold(case.get(key[0])?, |value, part| value.get(part))
}

/// The keys of the table at a dotted key of a resolved case.
fn keys(case: &Table, key: &[&str]) -> Vec<String> {
    entry(case, key)
        .and_then(Value::as_table)
        .into_iter()
        .flat_map(|table| table.keys().cloned())
        .collect()
}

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

    /// Whether a run has started here. A file that merely has the name of a run's file does not count.
    pub fn holds_run(&self) -> bool {
        let starts_with = |name, text: &str| {
            let mut head = vec![0; text.len()];
            File::open(self.file(name))
                .and_then(|mut file| file.read_exact(&mut head))
                .is_ok()
                && head == text.as_bytes()
        };
        !self.stored_case().is_empty()
            || !self.checkpoint_steps().is_empty()
            || starts_with(names::SUMMARY, "{\n  \"format_version\"")
            || starts_with(names::ENERGY, "time,e0")
    }

    /// The files that the folder's run wrote, and that a command such as `modes` added to it.
    pub fn run_files(&self) -> Vec<PathBuf> {
        let case = self.stored_case();
        let mut files = self.reserved_files(&case);
        for (name, key) in [
            (names::FORCES, &["forces", "on"]),
            (names::PROBES, &["probes", "points"]),
        ] {
            if entry(&case, key)
                .and_then(Value::as_array)
                .is_some_and(Vec::is_empty)
            {
                files.retain(|file| *file != self.file(name));
            }
        }
        files
    }

    /// The existing files whose names a run of the resolved `case` may write or read.
    pub(super) fn reserved_files(&self, case: &Table) -> Vec<PathBuf> {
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
        if ["box", "outline"]
            .iter()
            .any(|key| entry(case, &["mesh", key]).is_some())
        {
            names.push(names::GENERATED_MESH.into());
        }
        // The resolved case comes last, since it tells which of the other files are the run's.
        let resolved = self.existing(vec![names::RESOLVED_CASE.into()]);
        [
            self.existing(names),
            self.statistics_files_of(case),
            self.modal_files(),
            resolved,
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
        self.statistics_files_of(&self.stored_case())
    }

    fn statistics_files_of(&self, case: &Table) -> Vec<PathBuf> {
        let mut names: Vec<String> = names::STATISTICS_FILES.map(str::to_owned).into();
        names.extend(names::STATISTICS_PLOTS.map(names::plot));
        names.extend(
            self.file_numbers(names::phase, "")
                .into_iter()
                .map(names::phase),
        );
        let scalars = self.named_files(
            names::SCALAR_MEANS,
            "",
            ".vtkhdf",
            &keys(case, &["scalars"]),
        );
        [
            self.existing(names),
            scalars,
            self.profile_files(&keys(case, &PROFILES_KEY)),
        ]
        .concat()
    }

    /// The files of the profiles that the case `earlier` has, and that `later` lacks or defines differently.
    pub(super) fn outdated_profiles(&self, earlier: &Table, later: &Table) -> Vec<PathBuf> {
        let mut profiles = keys(earlier, &PROFILES_KEY);
        profiles.retain(|name| {
            let [before, after] =
                [earlier, later].map(|case| entry(case, &PROFILES_KEY)?.get(name));
            before != after
        });
        self.profile_files(&profiles)
    }

    fn profile_files(&self, profiles: &[String]) -> Vec<PathBuf> {
        [
            self.named_files(names::PROFILES, "", ".csv", profiles),
            self.named_files(names::PLOTS, "profile_", ".svg", profiles),
        ]
        .concat()
    }

    /// The existing files `subfolder/PREFIX NAME SUFFIX` for the `declared` names. The paths come from the
    /// folder's listing, so that a name in the case cannot point outside it.
    fn named_files(
        &self,
        subfolder: &str,
        prefix: &str,
        suffix: &str,
        declared: &[String],
    ) -> Vec<PathBuf> {
        let found = self.name_stems(subfolder, prefix, suffix).into_iter();
        found
            .filter(|name| declared.contains(name))
            .map(|name| self.file(&format!("{subfolder}/{prefix}{name}{suffix}")))
            .collect()
    }

    /// The names of the run's transported scalars.
    pub fn scalar_names(&self) -> Vec<String> {
        keys(&self.stored_case(), &["scalars"])
    }

    /// The run's resolved case. It is empty if the file is missing, damaged, or not from a run.
    pub(super) fn stored_case(&self) -> Table {
        let text = fs::read_to_string(self.file(names::RESOLVED_CASE)).unwrap_or_default();
        let case = text.parse().ok();
        case.filter(|case: &Table| {
            ["format_version", "output"]
                .iter()
                .all(|&key| case.contains_key(key))
        })
        .unwrap_or_default()
    }

    /// The paths of those names that are taken, if only by a dangling link.
    fn existing(&self, names: Vec<String>) -> Vec<PathBuf> {
        names
            .iter()
            .map(|name| self.file(name))
            .filter(|file| file.symlink_metadata().is_ok())
            .collect()
    }
}
