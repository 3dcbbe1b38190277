//! The long validations. Prints each value beside its reference, and fails if one is off.
//! An argument picks those whose name contains it. Without one, those of turbulence are left out.

mod cases;
#[path = "../common/mod.rs"]
mod common;
mod plot;
mod stability;
mod turbulence;

use rayon::iter::{ParallelBridge, ParallelIterator};
use std::process::ExitCode;

pub struct Check {
    what: String,
    found: String,
    target: String,
    passed: bool,
}

impl Check {
    fn within(what: &str, found: f64, reference: f64, percent: f64) -> Self {
        let off = 100.0 * (found / reference - 1.0);
        let target = format!("{} within {percent} %", reference as f32);
        Self {
            what: what.into(),
            found: format!("{found:.5} ({off:+.2} %)"),
            target,
            passed: off.abs() <= percent,
        }
    }

    fn between(what: &str, found: f64, [low, high]: [f64; 2]) -> Self {
        Self {
            what: what.into(),
            found: number(found),
            target: format!("{low} to {high}"),
            passed: (low..=high).contains(&found),
        }
    }

    fn below(what: &str, found: f64, limit: f64) -> Self {
        Self {
            what: what.into(),
            found: number(found),
            target: format!("below {}", number(limit)),
            passed: found < limit,
        }
    }

    fn above(what: &str, found: f64, limit: f64) -> Self {
        Self {
            what: what.into(),
            found: number(found),
            target: format!("above {}", number(limit)),
            passed: found > limit,
        }
    }
}

fn number(value: f64) -> String {
    if (0.01..1000.0).contains(&value) {
        format!("{value:.4}")
    } else {
        format!("{value:.2e}")
    }
}

fn main() -> ExitCode {
    let filter = std::env::args().nth(1).unwrap_or_default();
    let all = || stability::ALL.iter().chain(&cases::ALL);
    let chosen: Vec<_> = all()
        .chain(turbulence::ALL.iter().filter(|_| !filter.is_empty()))
        .filter(|(name, _)| name.contains(&filter))
        .collect();
    if chosen.is_empty() {
        eprintln!(
            "no validation is called `{filter}`; the names are {:?} and {:?}",
            all().map(|(name, _)| name).collect::<Vec<_>>(),
            turbulence::ALL.map(|(name, _)| name)
        );
        return ExitCode::FAILURE;
    }
    let run = |(name, validation): &cases::Validation| {
        let checks = validation();
        let line = |check: &Check| {
            let verdict = if check.passed { "ok" } else { "FAILED" };
            format!(
                "  {:<44}{:<22}{:<26}{verdict}\n",
                check.what, check.found, check.target
            )
        };
        println!("{name}\n{}", checks.iter().map(line).collect::<String>());
        checks
    };
    let checks: Vec<Check> = chosen.into_iter().par_bridge().flat_map_iter(run).collect();
    let failed = checks.iter().filter(|check| !check.passed).count();
    println!("{} passed, {failed} failed", checks.len() - failed);
    if failed == 0 {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    }
}
