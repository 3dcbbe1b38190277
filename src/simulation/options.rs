//! The options of a run that are not part of its case.

use std::path::PathBuf;

/// How and where to run a case.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The folder for the results.
    pub out: PathBuf,
    /// The number of threads. `None` uses one for each core.
    pub threads: Option<usize>,
    /// Whether an earlier run in `out` may be replaced.
    pub overwrite: bool,
    /// Whether to resume the run in `out` from its last checkpoint.
    pub resume: bool,
    /// Another run's folder or checkpoint, whose flow takes the place of the case's initial velocity.
    pub from: Option<PathBuf>,
}

impl Options {
    /// Runs on all cores, and refuses to replace an earlier run in `out`.
    pub fn new(out: impl Into<PathBuf>) -> Self {
        Self {
            out: out.into(),
            threads: None,
            overwrite: false,
            resume: false,
            from: None,
        }
    }
}
