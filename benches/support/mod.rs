//! Times programs in turn, and prints the medians and ranges of their costs and of their ratios.

#![allow(dead_code, reason = "each benchmark uses its own part")]

use crate::common::{Outcome, Scratch, program_on, project_path};
use std::process::{Command, Stdio};
use std::time::Instant;

/// Meshes `meshes/cylinder.geo` with Gmsh for these values of its parameters, and returns the `mesh.file` setting.
pub fn cylinder_mesh(scratch: &Scratch, numbers: &[(&str, f64)]) -> String {
    let name: String = numbers
        .iter()
        .map(|(name, value)| format!("{name}{value}"))
        .collect();
    let mesh = scratch.folder.path().join(name + ".msh");
    if !mesh.exists() {
        let mut gmsh = Command::new("gmsh");
        gmsh.arg(project_path("meshes/cylinder.geo"))
            .args(["-2", "-o"])
            .arg(&mesh);
        for (name, value) in numbers {
            gmsh.args(["-setnumber", name, &value.to_string()]);
        }
        Outcome::of(&mut gmsh).expect(0, &[]);
    }
    format!("mesh.file={}", mesh.display())
}

/// A program and a case whose cost per step is measured.
pub struct TimedProgram<'a> {
    pub name: String,
    /// The grid points: nodes times planes, or cells.
    pub points: f64,
    /// The time step.
    pub step: f64,
    /// The step counts of a short and a long run. The difference of their times excludes the set-up.
    pub steps: [u32; 2],
    /// Makes the command for a run of the given number of steps.
    pub command: Box<dyn Fn(u32) -> Command + 'a>,
}

/// The measure of cost that a ratio compares.
#[derive(Clone, Copy)]
pub enum Cost {
    PerPoint,
    PerSimulatedTime,
}

/// The result of timing one program once.
#[derive(Clone, Copy)]
pub struct Measurement {
    pub nanoseconds_per_point_and_step: f64,
    pub peak_mebibytes: f64,
}

impl<'a> TimedProgram<'a> {
    /// This build of Spanwise. The settings must include `time.step`.
    pub fn spanwise(name: &str, scratch: &'a Scratch, ranks: usize, settings: &[&str]) -> Self {
        Self::spanwise_with(name, scratch, move || program_on(ranks), settings)
    }

    /// The Spanwise binary that `program` starts. The settings must include `time.step`.
    pub fn spanwise_with(
        name: &str,
        scratch: &'a Scratch,
        program: impl Fn() -> Command + 'a,
        settings: &[&str],
    ) -> Self {
        let step = settings
            .iter()
            .rev()
            .find_map(|setting| setting.strip_prefix("time.step="))
            .unwrap();
        // A run of one step gives the size of the case.
        let summary = scratch
            .run(&[settings, &[&format!("time.end={step}")]].concat())
            .summary();
        let [nodes, planes, step] =
            ["nodes", "planes", "step"].map(|key| summary[key].as_f64().unwrap());
        let settings: Vec<String> = settings.iter().copied().map(str::to_owned).collect();
        let command = move |steps| {
            let end = format!("time.end={}", f64::from(steps) * step);
            let settings = [&settings[..], &[end]].concat();
            scratch.command_with(program(), &settings).0
        };
        let steps = (1.5e8 / (nodes * planes)).clamp(40.0, 2000.0) as u32;
        Self {
            name: name.into(),
            step,
            points: nodes * planes,
            steps: [5, 5 + steps],
            command: Box::new(command),
        }
    }

    /// Times the short and the long run.
    pub fn measure(&self) -> Measurement {
        let [short, long] = self.steps.map(|steps| time((self.command)(steps)));
        let steps = f64::from(self.steps[1] - self.steps[0]);
        Measurement {
            nanoseconds_per_point_and_step: 1e9 * (long.seconds - short.seconds)
                / steps
                / self.points,
            peak_mebibytes: long.peak_mebibytes,
        }
    }
}

/// The wall time and the peak resident memory of a process.
pub struct Usage {
    pub seconds: f64,
    pub peak_mebibytes: f64,
}

/// Runs a command to its end, without its output. Panics if it fails.
pub fn time(mut command: Command) -> Usage {
    // On Linux, a child starts with its parent's peak memory, unless that is reset.
    let _ = std::fs::write("/proc/self/clear_refs", "5");
    let started = Instant::now();
    let id = command
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .unwrap()
        .id();
    let mut status = 0;
    // SAFETY: `rusage` is plain data, for which zeros are valid, and both pointers are to locals.
    let usage = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        libc::wait4(id as libc::pid_t, &mut status, 0, &mut usage);
        usage
    };
    assert_eq!(status, 0, "{command:?} failed");
    // `ru_maxrss` is in bytes on macOS, and in KiB elsewhere.
    let unit = if cfg!(target_os = "macos") {
        1 << 20
    } else {
        1 << 10
    };
    Usage {
        seconds: started.elapsed().as_secs_f64(),
        peak_mebibytes: usage.ru_maxrss as f64 / f64::from(unit),
    }
}

/// Formats values as `median (lowest to highest)`.
pub fn median_and_range(mut values: Vec<f64>, decimals: usize) -> String {
    values.sort_by(f64::total_cmp);
    let [low, median, high] = [0, values.len() / 2, values.len() - 1].map(|index| values[index]);
    format!("{median:.decimals$} ({low:.decimals$} to {high:.decimals$})")
}

/// Times the programs in turn. Prints the cost of each, and for each pair of names how many times faster the
/// second is. A pair whose first program is absent is reported as skipped.
pub fn compare(timed_programs: &[TimedProgram], rounds: usize, cost: Cost, pairs: &[(&str, &str)]) {
    let round = |round| {
        eprintln!("round {round} of {rounds}");
        timed_programs.iter().map(TimedProgram::measure).collect()
    };
    let rounds: Vec<Vec<Measurement>> = (1..=rounds).map(round).collect();
    let costs = |index: usize, cost| {
        let TimedProgram { points, step, .. } = timed_programs[index];
        let scale = match cost {
            Cost::PerPoint => 1.0,
            Cost::PerSimulatedTime => 1e-9 * points / step,
        };
        rounds
            .iter()
            .map(move |round| scale * round[index].nanoseconds_per_point_and_step)
    };
    println!(
        "{:<36}{:<12}{:<28}{:<30}{:<10}bytes a point",
        "", "points", "ns a point and step", "s a unit of time", "peak MiB"
    );
    for (index, TimedProgram { name, points, .. }) in timed_programs.iter().enumerate() {
        let memory = rounds[0][index].peak_mebibytes;
        println!(
            "{name:<36}{points:<12}{:<28}{:<30}{memory:<10.0}{:.0}",
            median_and_range(costs(index, Cost::PerPoint).collect(), 1),
            median_and_range(costs(index, Cost::PerSimulatedTime).collect(), 3),
            memory * f64::from(1 << 20) / points,
        );
    }
    let position = |name| {
        timed_programs
            .iter()
            .position(|timed_program| timed_program.name == name)
    };
    for &(slow, fast) in pairs {
        if let (Some(a), Some(b)) = (position(slow), position(fast)) {
            let ratios = costs(a, cost).zip(costs(b, cost)).map(|(a, b)| a / b);
            println!(
                "{fast} against {slow}: {} times as fast",
                median_and_range(ratios.collect(), 2)
            );
        } else {
            println!(
                "{fast} against {slow}: skipped, since the inputs of {slow} were not given (see --help)"
            );
        }
    }
}
