//! Writes Matrix Market files, and runs `spanwise solve` on them.

use super::{Outcome, Scratch, add_setting, program, program_on};
use serde_json::Value;
use std::fs;
use std::path::{Path, PathBuf};

/// A sparse matrix as (row, column, value), with indices from zero. Repeated entries add up.
pub type Triplets = Vec<(usize, usize, f64)>;

pub fn write_matrix(path: &Path, rows: usize, entries: &Triplets) {
    let line = |(row, column, value): &(usize, usize, f64)| {
        format!("{} {} {value:e}\n", row + 1, column + 1)
    };
    let count = entries.len();
    let lines = entries.iter().map(line).collect::<String>();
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

/// The numbers on each line of a Matrix Market file, starting with its line of sizes.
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

/// Quasi-random values between 0 and 1, minus `mean`. A non-zero mean excites the smooth error modes, which
/// converge most slowly.
pub fn noise(rows: usize, mean: f64) -> Vec<f64> {
    let value = |row: usize| ((row as f64).powi(2) * 2_f64.sqrt()).fract() - mean;
    (0..rows).map(value).collect()
}

/// The files of a matrix and a right-hand side.
pub struct System {
    pub matrix: PathBuf,
    pub rhs: PathBuf,
    pub rows: usize,
}

impl System {
    pub fn new(scratch: &Scratch, entries: &Triplets, rhs: &[f64]) -> Self {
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

    /// The matrix file `name` of `spanwise export`, with noise as the right-hand side.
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
        let matrix = folder.join(name);
        let rhs = folder.join("rhs.mtx");
        let nodes = fs::read_to_string(folder.join("nodes.csv"))
            .unwrap()
            .lines()
            .count()
            - 1;
        let rows = nodes * if name.starts_with("coupled") { 4 } else { 1 };
        write_vector(&rhs, &noise(rows, 0.0));
        Self { matrix, rhs, rows }
    }

    /// Runs `spanwise solve`, which may fail. A setting is a `--flag`, or a solver option as `KEY=VALUE`.
    pub fn try_run(&self, ranks: usize, settings: &[&str]) -> Outcome {
        let mut command = program_on(ranks);
        command
            .arg("solve")
            .arg(&self.matrix)
            .arg("--json")
            .arg("--rhs")
            .arg(&self.rhs);
        for setting in settings {
            add_setting(&mut command, setting);
        }
        Outcome::of(&mut command)
    }

    /// The JSON report of a solve that must succeed.
    #[track_caller]
    pub fn solve(&self, ranks: usize, settings: &[&str]) -> Value {
        serde_json::from_str(&self.try_run(ranks, settings).expect(0, &[]).stdout).unwrap()
    }

    #[track_caller]
    pub fn iterations(&self, ranks: usize, settings: &[&str]) -> f64 {
        self.solve(ranks, settings)["iterations"].as_f64().unwrap()
    }
}
