//! Runs `spanwise stability`, and reads its modes.

use super::{Outcome, Run, Scratch, program};
use serde_json::Value;
use std::path::PathBuf;
use std::process::Command;

/// The command for a new analysis, with its output folder. A setting is `KEY=VALUE` or a `--flag`.
pub fn command(scratch: &Scratch, settings: &[&str]) -> (Command, PathBuf) {
    let (run, out) = scratch.command(settings);
    let mut command = program();
    command
        .arg("stability")
        .args(run.get_args().skip(1))
        .args(["--json", "--threads=1"]);
    (command, out)
}

/// Runs an analysis, which may fail.
pub fn try_run(scratch: &Scratch, settings: &[&str]) -> Run {
    let (mut command, out) = command(scratch, settings);
    scratch.attach_run(Outcome::of(&mut command), out)
}

/// A finished stability analysis, with the JSON that it printed.
pub struct Analysis {
    pub run: Run,
    pub json: Value,
}

/// Runs an analysis, and asserts that it succeeds.
#[track_caller]
pub fn analyse(scratch: &Scratch, settings: &[&str]) -> Analysis {
    let run = try_run(scratch, settings);
    Analysis {
        json: serde_json::from_str(&run.outcome.expect(0, &[]).stdout).unwrap(),
        run,
    }
}

impl Analysis {
    /// The value of `key` for each eigenmode at a wavenumber, the least stable first.
    pub fn all(&self, wavenumber: f64, key: &str) -> Vec<f64> {
        let modes = self.json["modes"].as_array().unwrap().iter();
        modes
            .filter(|mode| mode["wavenumber"] == wavenumber)
            .map(|mode| mode[key].as_f64().unwrap())
            .collect()
    }

    /// The value of `key` for the least stable eigenmode at a wavenumber.
    pub fn leading(&self, wavenumber: f64, key: &str) -> f64 {
        self.all(wavenumber, key)[0]
    }

    /// The flag that starts from the base flow.
    pub fn base_flag(&self) -> String {
        format!("--from={}/base.h5", self.run.out.display())
    }

    /// The flag that starts a run from the leading mode.
    pub fn seed_flag(&self, wavenumber: f64) -> String {
        format!(
            "--from={}/eigenmodes/seed_{:03}.h5",
            self.run.out.display(),
            self.leading(wavenumber, "index")
        )
    }
}

/// The parameter at which the line through two points (parameter, growth rate) crosses zero.
pub fn zero_crossing([(a, at_a), (b, at_b)]: [(f64, f64); 2]) -> f64 {
    a + (b - a) * at_a / (at_a - at_b)
}

/// The critical Rayleigh number of `configs/rayleigh-benard.toml`.
pub fn onset_of_convection() -> f64 {
    zero_crossing([1690.0, 1730.0].map(|rayleigh| {
        let settings = [
            "--wavenumber=3.117",
            &format!("scalars.T.buoyancy=[0, {rayleigh}, 0]"),
        ];
        let found = analyse(&Scratch::from_config("rayleigh-benard"), &settings);
        (rayleigh, found.leading(3.117, "growth_rate"))
    }))
}

/// The growth rate of Fourier mode 1's amplitude between two times, from `energy.csv`.
pub fn growth_rate(run: &Run, times: [f64; 2]) -> f64 {
    let energy = run.table("energy.csv");
    let [first, last] = times.map(|time| energy["time"].partition_point(|&row| row < time - 1e-9));
    0.5 * (energy["e1"][last] / energy["e1"][first]).ln()
        / (energy["time"][last] - energy["time"][first])
}
