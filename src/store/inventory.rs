//! Which files in a folder are a run's own.

use super::folder::PARTIAL;
use super::{Folder, names};
use crate::error::Result;
use std::fs::{self, File};
use std::io;
use std::path::PathBuf;

impl Folder {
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

    /// Only what a run writes, since users keep their own files beside them.
    pub(super) fn run_files(&self) -> Vec<PathBuf> {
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
        let (scalars, profiles) = (self.scalars(), self.declared(&["statistics", "profiles"]));
        // By the folder's listing, so that no name in a case can lead out of it.
        for (subfolder, prefix, suffix, own) in [
            (names::SCALAR_MEANS, "", ".vtkhdf", &scalars),
            (names::PROFILES, "", ".csv", &profiles),
            (names::PLOTS, "profile_", ".svg", &profiles),
        ] {
            let mut found = self.between(subfolder, prefix, suffix);
            found.retain(|name| own.contains(name));
            names.extend(
                found
                    .iter()
                    .map(|name| format!("{subfolder}/{prefix}{name}{suffix}")),
            );
        }
        self.existing(names)
    }

    pub fn scalars(&self) -> Vec<String> {
        self.declared(&["scalars"])
    }

    /// The keys of a table in the run's resolved case.
    fn declared(&self, path: &[&str]) -> Vec<String> {
        let text = fs::read_to_string(self.file(names::RESOLVED)).unwrap_or_default();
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
