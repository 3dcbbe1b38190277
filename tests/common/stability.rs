//! Runs `spanwise stability`, and reads its modes.

use super::{Outcome, Run, Scratch, program};
use serde_json::Value;
use std::path::PathBuf;
use std::process::Command;

/// With its folder. A setting is `KEY=VALUE` or a `--flag`.
pub fn command(scratch: &Scratch, settings: &[&str]) -> (Command, PathBuf) {
    let (run, out) = scratch.command(settings);
    let mut command = program();
    command
        .arg("stability")
        .args(run.get_args().skip(1))
        .args(["--json", "--threads=1"]);
    (command, out)
}

pub fn attempt(scratch: &Scratch, settings: &[&str]) -> Run {
    let (mut command, out) = command(scratch, settings);
    scratch.holding(Outcome::of(&mut command), out)
}

pub struct Analysis {
    pub run: Run,
    pub json: Value,
}

#[track_caller]
pub fn analyse(scratch: &Scratch, settings: &[&str]) -> Analysis {
    let run = attempt(scratch, settings);
    Analysis {
        json: serde_json::from_str(&run.outcome.expect(0, &[]).stdout).unwrap(),
        run,
    }
}

impl Analysis {
    /// A figure of each mode at a wavenumber, the least stable first.
    pub fn all(&self, wavenumber: f64, key: &str) -> Vec<f64> {
        let modes = self.json["modes"].as_array().unwrap().iter();
        modes
            .filter(|mode| mode["wavenumber"] == wavenumber)
            .map(|mode| mode[key].as_f64().unwrap())
            .collect()
    }

    pub fn leading(&self, wavenumber: f64, key: &str) -> f64 {
        self.all(wavenumber, key)[0]
    }

    /// The flag that starts from the base flow.
    pub fn base(&self) -> String {
        format!("--from={}/base.h5", self.run.out.display())
    }

    /// The flag that starts a run from the leading mode.
    pub fn seed(&self, wavenumber: f64) -> String {
        format!(
            "--from={}/eigenmodes/seed_{:03}.h5",
            self.run.out.display(),
            self.leading(wavenumber, "index")
        )
    }
}

/// Where the line through two points crosses zero.
pub fn crossing([(a, at_a), (b, at_b)]: [(f64, f64); 2]) -> f64 {
    a + (b - a) * at_a / (at_a - at_b)
}

/// The Rayleigh number at which the shipped case begins to convect.
pub fn onset_of_convection() -> f64 {
    crossing([1690.0, 1730.0].map(|rayleigh| {
        let settings = [
            "--wavenumber=3.117",
            &format!("scalars.T.buoyancy=[0, {rayleigh}, 0]"),
        ];
        let found = analyse(&Scratch::shipped("rayleigh-benard"), &settings);
        (rayleigh, found.leading(3.117, "growth_rate"))
    }))
}

/// That of mode 1's amplitude, from the rows nearest to two times.
pub fn growth_rate(run: &Run, times: [f64; 2]) -> f64 {
    let energy = run.table("energy.csv");
    let [first, last] = times.map(|time| energy["time"].partition_point(|&row| row < time - 1e-9));
    0.5 * (energy["e1"][last] / energy["e1"][first]).ln()
        / (energy["time"][last] - energy["time"][first])
}
