//! Writes Matrix Market files, and runs `spanwise solve` on them.

use super::{Outcome, Scratch, program, program_on};
use serde_json::Value;
use std::fs;
use std::path::{Path, PathBuf};

/// (row, column, value), from zero.
pub type Entries = Vec<(usize, usize, f64)>;

pub fn write_matrix(path: &Path, rows: usize, entries: &Entries) {
    let line = |(row, column, value): &(usize, usize, f64)| {
        format!("{} {} {value:e}\n", row + 1, column + 1)
    };
    let (count, lines) = (entries.len(), entries.iter().map(line).collect::<String>());
    fs::write(
        path,
        format!("%%MatrixMarket matrix coordinate real general\n{rows} {rows} {count}\n{lines}"),
    )
    .unwrap();
}

pub fn write_vector(path: &Path, values: &[f64]) {
    let lines: String = values.iter().map(|value| format!("{value:e}\n")).collect();
    fs::write(
        path,
        format!(
            "%%MatrixMarket matrix array real general\n{} 1\n{lines}",
            values.len()
        ),
    )
    .unwrap();
}

/// The numbers of each line, the line of sizes first.
pub fn read_numbers(path: &Path) -> Vec<Vec<f64>> {
    let numbers = |line: &str| {
        line.split_whitespace()
            .map(|word| word.parse().unwrap())
            .collect()
    };
    let text = fs::read_to_string(path).unwrap();
    text.lines()
        .filter(|line| !line.starts_with('%'))
        .map(numbers)
        .collect()
}

/// Noise between 0 and 1, less `mean`. Its mean excites the smooth errors, which are the slowest.
pub fn noise(rows: usize, mean: f64) -> Vec<f64> {
    let value = |row: usize| ((row as f64).powi(2) * 2_f64.sqrt()).fract() - mean;
    (0..rows).map(value).collect()
}

/// A matrix with a right-hand side.
pub struct System {
    pub matrix: PathBuf,
    pub rhs: PathBuf,
    pub rows: usize,
}

impl System {
    pub fn new(scratch: &Scratch, entries: &Entries, rhs: &[f64]) -> Self {
        let folder = tempfile::tempdir_in(scratch.folder.path()).unwrap().keep();
        let system = Self {
            matrix: folder.join("matrix.mtx"),
            rhs: folder.join("rhs.mtx"),
            rows: rhs.len(),
        };
        write_matrix(&system.matrix, rhs.len(), entries);
        write_vector(&system.rhs, rhs);
        system
    }

    /// One of the files of `spanwise export`, with noise on the right.
    pub fn exported(scratch: &Scratch, settings: &[&str], name: &str) -> Self {
        let folder = tempfile::tempdir_in(scratch.folder.path()).unwrap().keep();
        let mut export = program();
        export
            .arg("export")
            .arg(&scratch.case)
            .arg("--out")
            .arg(&folder);
        export.args(settings.iter().map(|setting| format!("--set={setting}")));
        Outcome::of(&mut export).expect(0, &[]);
        let (matrix, rhs) = (folder.join(name), folder.join("rhs.mtx"));
        let nodes = fs::read_to_string(folder.join("nodes.csv"))
            .unwrap()
            .lines()
            .count()
            - 1;
        let rows = nodes * if name.starts_with("coupled") { 4 } else { 1 };
        write_vector(&rhs, &noise(rows, 0.0));
        Self { matrix, rhs, rows }
    }

    /// A setting is a `--flag`, or a part as `KEY=VALUE`.
    pub fn attempt(&self, ranks: usize, settings: &[&str]) -> Outcome {
        let mut command = program_on(ranks);
        command
            .arg("solve")
            .arg(&self.matrix)
            .arg("--json")
            .arg("--rhs")
            .arg(&self.rhs);
        for setting in settings {
            command
                .args((!setting.starts_with("--")).then_some("--set"))
                .arg(setting);
        }
        Outcome::of(&mut command)
    }

    #[track_caller]
    pub fn solve(&self, ranks: usize, settings: &[&str]) -> Value {
        serde_json::from_str(&self.attempt(ranks, settings).expect(0, &[]).stdout).unwrap()
    }

    #[track_caller]
    pub fn iterations(&self, ranks: usize, settings: &[&str]) -> f64 {
        self.solve(ranks, settings)["iterations"].as_f64().unwrap()
    }
}
