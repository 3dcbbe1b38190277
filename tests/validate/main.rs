//! The long validations. Prints each value beside its reference, and fails if one misses its target or
//! contradicts the docs. An argument selects the validations whose name contains it. Without one, all run
//! but those of turbulence.

mod cases;
#[path = "../common/mod.rs"]
mod common;
mod meshing;
mod plot;
mod stability;
mod turbulence;

use common::check::{Check, Verdict, tally};
use rayon::iter::{ParallelBridge, ParallelIterator};
use std::process::ExitCode;

/// A name, and the function that runs the flows and checks them.
pub type Validation = (&'static str, fn() -> Vec<Check>);

fn names(validations: &[Validation]) -> String {
    let names: Vec<&str> = validations.iter().map(|(name, _)| *name).collect();
    names.join(", ")
}

/// Prints all lines at once, since validations run side by side.
fn run_and_print((name, validation): &Validation) -> Vec<Check> {
    let checks = validation();
    assert!(!checks.is_empty(), "{name} checks nothing");
    let lines: String = checks.iter().map(|check| format!("  {check}\n")).collect();
    println!("{name}\n{lines}");
    checks
}

fn main() -> ExitCode {
    let filter = std::env::args().nth(1).unwrap_or_default();
    let mut available = [&stability::ALL[..], &meshing::ALL, &cases::ALL].concat();
    if !filter.is_empty() {
        available.extend(turbulence::ALL);
    }
    let selected: Vec<&Validation> = available
        .iter()
        .filter(|(name, _)| name.contains(&filter))
        .collect();
    if selected.is_empty() {
        eprintln!(
            "no validation is called `{filter}`; the names are {}",
            names(&available)
        );
        return ExitCode::FAILURE;
    }
    let checks: Vec<Check> = selected
        .into_iter()
        .par_bridge()
        .flat_map_iter(run_and_print)
        .collect();
    if filter.is_empty() {
        println!(
            "Left out, since they take up to an hour each: {}\nRun them with: make validate ONLY=turbulence",
            names(&turbulence::ALL)
        );
    }
    println!("{}", tally(&checks));
    if checks.iter().any(|check| check.verdict == Verdict::Failed) {
        ExitCode::FAILURE
    } else {
        ExitCode::SUCCESS
    }
}
