//! The arguments that select a case and override its keys, which several commands share.

use crate::Case;
use crate::error::Result;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct CaseArguments {
    /// The case file, in TOML
    pub(super) case: PathBuf,
    /// Override a key of the case, as in --set time.end=50
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    #[arg(long, value_name = "NAME", help = super::SOLVER_HELP)]
    solver: Option<String>,
}

impl CaseArguments {
    /// Reads the case file and applies `--set` and `--solver`.
    pub fn load(&self) -> Result<Case> {
        let solver = self
            .solver
            .as_ref()
            .map(|name| format!("solver.kind={name}"));
        let overrides: Vec<&str> = self.set.iter().chain(&solver).map(String::as_str).collect();
        Case::load(&self.case, &overrides)
    }
}
