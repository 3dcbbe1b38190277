//! Times programs in turn.

#![allow(dead_code, reason = "each benchmark uses its own part")]

use crate::common::{Outcome, Scratch, program_on, project};
use std::process::{Command, Stdio};
use std::time::Instant;

/// The setting for a cylinder mesh that Gmsh makes with these numbers of `meshes/cylinder.geo`.
pub fn cylinder_mesh(scratch: &Scratch, numbers: &[(&str, f64)]) -> String {
    let name: String = numbers
        .iter()
        .map(|(name, value)| format!("{name}{value}"))
        .collect();
    let mesh = scratch.folder.path().join(name + ".msh");
    if !mesh.exists() {
        let mut gmsh = Command::new("gmsh");
        gmsh.arg(project("meshes/cylinder.geo"))
            .args(["-2", "-o"])
            .arg(&mesh);
        for (name, value) in numbers {
            gmsh.args(["-setnumber", name, &value.to_string()]);
        }
        Outcome::of(&mut gmsh).expect(0, &[]);
    }
    format!("mesh.file={}", mesh.display())
}

pub struct Contender<'a> {
    pub name: String,
    pub points: f64,
    /// The simulated time of a step.
    pub step: f64,
    /// The steps of the short and the long run.
    pub steps: [u32; 2],
    pub command: Box<dyn Fn(u32) -> Command + 'a>,
}

/// What a ratio compares.
#[derive(Clone, Copy)]
pub enum Cost {
    PerPoint,
    PerSimulatedTime,
}

impl<'a> Contender<'a> {
    pub fn spanwise(name: &str, scratch: &'a Scratch, ranks: usize, settings: &[&str]) -> Self {
        let step = settings
            .iter()
            .rev()
            .find_map(|setting| setting.strip_prefix("time.step="))
            .unwrap();
        let summary = scratch
            .run(&[settings, &[&format!("time.end={step}")]].concat())
            .summary();
        let [nodes, planes, step] =
            ["nodes", "planes", "step"].map(|key| summary[key].as_f64().unwrap());
        let settings: Vec<String> = settings.iter().copied().map(str::to_owned).collect();
        let command = move |steps| {
            let end = format!("time.end={}", f64::from(steps) * step);
            let settings = [&settings[..], &[end]].concat();
            scratch.command_with(program_on(ranks), &settings).0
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

    /// Nanoseconds a point and step, and the peak memory in MiB.
    fn measure(&self) -> [f64; 2] {
        let [(short, _), (long, memory)] = self.steps.map(|steps| time((self.command)(steps)));
        [
            1e9 * (long - short) / f64::from(self.steps[1] - self.steps[0]) / self.points,
            memory,
        ]
    }
}

/// Seconds, and the peak memory in MiB.
pub fn time(mut command: Command) -> (f64, f64) {
    // On Linux, a child starts with its parent's peak, unless that is reset.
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
    let unit = if cfg!(target_os = "macos") {
        1 << 20
    } else {
        1 << 10
    };
    (
        started.elapsed().as_secs_f64(),
        usage.ru_maxrss as f64 / f64::from(unit),
    )
}

/// The median, with the range.
pub fn spread(mut values: Vec<f64>, decimals: usize) -> String {
    values.sort_by(f64::total_cmp);
    let [low, median, high] = [0, values.len() / 2, values.len() - 1].map(|index| values[index]);
    format!("{median:.decimals$} ({low:.decimals$} to {high:.decimals$})")
}

/// Prints each contender's cost, and for each pair how many times faster the second is.
pub fn compare(contenders: &[Contender], rounds: usize, cost: Cost, pairs: &[(&str, &str)]) {
    let round = |round| {
        eprintln!("round {round} of {rounds}");
        contenders.iter().map(Contender::measure).collect()
    };
    let rounds: Vec<Vec<[f64; 2]>> = (1..=rounds).map(round).collect();
    let costs = |index: usize, cost| {
        let Contender { points, step, .. } = contenders[index];
        let scale = match cost {
            Cost::PerPoint => 1.0,
            Cost::PerSimulatedTime => 1e-9 * points / step,
        };
        rounds.iter().map(move |round| scale * round[index][0])
    };
    println!(
        "{:<36}{:<12}{:<28}{:<30}{:<10}bytes a point",
        "", "points", "ns a point and step", "s a unit of time", "peak MiB"
    );
    for (index, Contender { name, points, .. }) in contenders.iter().enumerate() {
        let memory = rounds[0][index][1];
        println!(
            "{name:<36}{points:<12}{:<28}{:<30}{memory:<10.0}{:.0}",
            spread(costs(index, Cost::PerPoint).collect(), 1),
            spread(costs(index, Cost::PerSimulatedTime).collect(), 3),
            memory * f64::from(1 << 20) / points,
        );
    }
    let position = |name| {
        contenders
            .iter()
            .position(|contender| contender.name == name)
    };
    for &(slow, fast) in pairs {
        if let (Some(a), Some(b)) = (position(slow), position(fast)) {
            let ratios = costs(a, cost).zip(costs(b, cost)).map(|(a, b)| a / b);
            println!(
                "{fast} against {slow}: {} times as fast",
                spread(ratios.collect(), 2)
            );
        }
    }
}
