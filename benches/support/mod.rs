//! Times programs in turn.

#![allow(dead_code, reason = "each benchmark uses its own part")]

use crate::common::{Outcome, Scratch, project};
use std::fs;
use std::path::Path;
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
    name: &'a str,
    points: f64,
    /// The steps of the short and the long run.
    steps: [u32; 2],
    command: Box<dyn Fn(u32) -> Command + 'a>,
}

impl<'a> Contender<'a> {
    pub fn spanwise(name: &'a str, scratch: &'a Scratch, ranks: usize, settings: &[&str]) -> Self {
        let summary = scratch
            .run(&[settings, &["time.end=0.002"]].concat())
            .summary();
        let [nodes, planes, step] =
            ["nodes", "planes", "step"].map(|key| summary[key].as_f64().unwrap());
        let settings: Vec<String> = settings.iter().copied().map(str::to_owned).collect();
        let command = move |steps| {
            let end = format!("time.end={}", f64::from(steps) * step);
            let settings = [&settings[..], &[end]].concat();
            if ranks == 1 {
                scratch.command(&settings).0
            } else {
                scratch.command_on(ranks, &settings).0
            }
        };
        let steps = (1e8 / (nodes * planes)).clamp(20.0, 2000.0) as u32;
        Self {
            name,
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

pub struct Semtex;

impl Semtex {
    pub fn contender(programs: &Path, session: &Path) -> Contender<'static> {
        let (programs, text) = (
            programs.canonicalize().unwrap(),
            fs::read_to_string(session).unwrap(),
        );
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("session"), &text).unwrap();
        let prepare = |program: &str, arguments: &[&str], output: &str| {
            let made = Command::new(programs.join(program))
                .args(arguments)
                .current_dir(&folder)
                .output()
                .unwrap();
            assert!(made.status.success(), "{program} failed");
            fs::write(folder.path().join(output), &made.stdout).unwrap();
            String::from_utf8_lossy(&made.stdout).into_owned()
        };
        let numbering = prepare("enumerate", &["-O3", "session"], "session.num");
        prepare("compare", &["session"], "session.rst");
        let figure = |text: &str, name: &str| -> f64 {
            let line = text
                .lines()
                .find(|line| line.split_whitespace().any(|word| word == name));
            line.and_then(|line| line.split_whitespace().find_map(|word| word.parse().ok()))
                .unwrap()
        };
        // Distinct points: those on the elements' sides, and those inside.
        let plane = figure(&numbering, "NGLOBAL")
            + figure(&numbering, "NEL") * (figure(&text, "N_P") - 2.0).powi(2);
        let points = plane * figure(&text, "N_Z");
        let steps = (1.5e7 / points).max(20.0) as u32;
        let command = move |steps| {
            let set_length = |line: &str| match line.split_whitespace().next() {
                Some(token @ ("N_STEP" | "IO_FLD")) => format!("{token} = {steps}\n"),
                _ => format!("{line}\n"),
            };
            fs::write(
                folder.path().join("session"),
                text.lines().map(set_length).collect::<String>(),
            )
            .unwrap();
            let mut command = Command::new(programs.join("dns"));
            command
                .arg("session")
                .current_dir(&folder)
                .env("OPENBLAS_NUM_THREADS", "1");
            // These would hold OpenBLAS to older, slower kernels.
            command
                .env_remove("OPENBLAS_CORETYPE")
                .env_remove("OPENBLAS_L2_SIZE");
            command
        };
        Contender {
            name: "Semtex",
            points,
            steps: [5, 5 + steps],
            command: Box::new(command),
        }
    }
}

/// Seconds, and the peak memory in MiB.
fn time(mut command: Command) -> (f64, f64) {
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

/// Prints each contender's cost, and for each pair how many times faster the second is per point.
pub fn compare(contenders: &[Contender], rounds: usize, pairs: &[(&str, &str)]) {
    let round = |round| {
        eprintln!("round {round} of {rounds}");
        contenders.iter().map(Contender::measure).collect()
    };
    let rounds: Vec<Vec<[f64; 2]>> = (1..=rounds).map(round).collect();
    println!(
        "{:<36}{:<12}{:<28}peak MiB",
        "", "points", "ns a point and step"
    );
    for (index, contender) in contenders.iter().enumerate() {
        let cost = spread(rounds.iter().map(|round| round[index][0]).collect(), 1);
        println!(
            "{:<36}{:<12}{cost:<28}{:.0}",
            contender.name, contender.points, rounds[0][index][1]
        );
    }
    let position = |name| {
        contenders
            .iter()
            .position(|contender| contender.name == name)
    };
    for &(slow, fast) in pairs {
        if let (Some(a), Some(b)) = (position(slow), position(fast)) {
            let ratio = spread(
                rounds
                    .iter()
                    .map(|round| round[a][0] / round[b][0])
                    .collect(),
                2,
            );
            println!("{fast} against {slow}: {ratio} times as fast");
        }
    }
}
