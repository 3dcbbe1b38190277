//! Other people's data, which lies in `../shared` beside the checkout and is never copied into it.
//!
//! A comparison without its data must be reported as skipped, never as passed. So a test that needs the data is
//! marked `#[ignore = "needs ../shared/..."]`, and `make test` includes those tests if the folder exists.

use super::project_path;
use std::path::PathBuf;

/// The path of a file or folder under `../shared`. Panics if it is absent.
#[track_caller]
pub fn shared_path(path: &str) -> PathBuf {
    let found = project_path("../shared").join(path);
    assert!(found.exists(), "this test needs ../shared/{path}");
    found
}

/// A file that is absent from `../shared`. It prints as the reason for a skip.
#[derive(Debug)]
pub struct MissingData(String);

impl std::fmt::Display for MissingData {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "needs {}", self.0)
    }
}

/// The rows of `../shared/reference/NAME.dat`, without its line of column names.
pub fn published_table(name: &str) -> Result<Vec<Vec<f64>>, MissingData> {
    let path = format!("../shared/reference/{name}.dat");
    if !project_path(&path).exists() {
        return Err(MissingData(path));
    }
    let parse_row = |line: &str| {
        line.split_whitespace()
            .map(|word| word.parse().unwrap())
            .collect()
    };
    let text = std::fs::read_to_string(project_path(&path)).unwrap();
    let rows: Vec<Vec<f64>> = text.lines().skip(1).map(parse_row).collect();
    assert!(!rows.is_empty(), "{path} has no rows");
    Ok(rows)
}
