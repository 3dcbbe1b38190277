//! Stops, kills and resumes runs, and compares them with unbroken ones.

use super::cases::CHANNEL;
use super::{Outcome, Run, Scratch, program_on, run_command};
use std::fs;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

/// The tables that a run of [`CHANNEL`] writes.
pub const TABLES: [&str; 5] = [
    "forces.csv",
    "probes.csv",
    "energy.csv",
    "wall.csv",
    "profiles/line.csv",
];

/// The command that runs the case into the folder `out`, under mpirun if there are several ranks.
pub fn command_in(scratch: &Scratch, out: &Path, ranks: usize, settings: &[&str]) -> Command {
    run_command(program_on(ranks), &scratch.case, out, settings)
}

/// Resumes the run in `out`, which may fail.
pub fn resume(scratch: &Scratch, out: &Path, ranks: usize, settings: &[&str]) -> Run {
    let outcome = Outcome::of(command_in(scratch, out, ranks, settings).arg("--resume"));
    scratch.attach_run(outcome, out.to_owned())
}

/// Each snapshot's time and velocity, in the order of the series.
pub fn snapshots(run: &Run) -> Vec<(f64, Vec<f64>)> {
    let index: serde_json::Value =
        serde_json::from_slice(&fs::read(run.out.join("snapshots.vtkhdf.series")).unwrap())
            .unwrap();
    let read = |entry: &serde_json::Value| {
        let velocity = run.field(entry["name"].as_str().unwrap(), "PointData/velocity");
        (entry["time"].as_f64().unwrap(), velocity)
    };
    index["files"]
        .as_array()
        .unwrap()
        .iter()
        .map(read)
        .collect()
}

/// Whether the tables are the same to the byte.
pub fn have_same_tables(a: &Run, b: &Run) -> bool {
    TABLES
        .iter()
        .all(|table| fs::read(a.out.join(table)).unwrap() == fs::read(b.out.join(table)).unwrap())
}

/// The case of a run in `tests/fixtures`, and a copy of its folder.
pub fn copy_of_fixture(name: &str) -> (Scratch, std::path::PathBuf) {
    let stored = super::project_path("tests/fixtures").join(name);
    let scratch = Scratch::new(&fs::read_to_string(stored.join("resolved.toml")).unwrap());
    let out = scratch.folder.path().join("copy");
    Outcome::of(Command::new("cp").arg("-r").arg(&stored).arg(&out)).expect(0, &[]);
    (scratch, out)
}

/// The sorted names in a folder, or none if it is absent.
pub fn files_in(folder: &Path) -> Vec<String> {
    let entries = fs::read_dir(folder).into_iter().flatten();
    let mut names: Vec<_> = entries
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .collect();
    names.sort();
    names
}

/// Polls a condition, and panics if it does not hold within two minutes.
pub fn wait_until(holds: impl Fn() -> bool) {
    let started = Instant::now();
    while !holds() {
        assert!(
            started.elapsed() < Duration::from_secs(120),
            "the awaited condition did not hold within two minutes"
        );
        std::thread::sleep(Duration::from_millis(1));
    }
}

/// A run in the background. Dropping it kills it, so a failed test leaves no process behind.
pub struct BackgroundRun(Child);

impl BackgroundRun {
    pub fn id(&self) -> u32 {
        self.0.id()
    }

    /// Waits for the run to end, and returns whether its exit status is 0.
    pub fn succeeds(&mut self) -> bool {
        self.0.wait().unwrap().success()
    }
}

impl Drop for BackgroundRun {
    fn drop(&mut self) {
        if let Ok(None) = self.0.try_wait() {
            ranks_of(self)
                .into_iter()
                .for_each(|rank| signal(rank, libc::SIGKILL));
            let _ = self.0.kill().and_then(|()| self.0.wait());
        }
    }
}

/// Starts a command in the background, and waits until `file` exists.
pub fn start(mut command: Command, file: &Path) -> BackgroundRun {
    let child = BackgroundRun(
        command
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .unwrap(),
    );
    wait_until(|| file.exists());
    child
}

pub fn signal(process: u32, signal: i32) {
    // SAFETY: this takes no pointer, and the process is one that the test started.
    unsafe { libc::kill(process as libc::pid_t, signal) };
}

/// The process ids of the ranks under an mpirun. Each rank has its own process group, so each needs its own signal.
pub fn ranks_of(mpirun: &BackgroundRun) -> Vec<u32> {
    let is_child = |process: &u32| {
        let status = fs::read_to_string(format!("/proc/{process}/status")).unwrap_or_default();
        status.contains(&format!("PPid:\t{}\n", mpirun.id()))
    };
    files_in(Path::new("/proc"))
        .iter()
        .filter_map(|name| name.parse().ok())
        .filter(is_child)
        .collect()
}

/// The results of [`kill_and_resume`].
#[derive(Default)]
pub struct KillCounts {
    /// The resumed runs whose results equal the unbroken run's, to the bit.
    pub same: usize,
    /// The kills that left a file half written.
    pub while_writing: usize,
}

/// Kills `kills` runs at seeded random moments, and resumes each.
pub fn kill_and_resume(kills: usize, ranks: usize) -> KillCounts {
    let scratch = Scratch::new(CHANNEL);
    let settings = [
        "--solver=lu",
        "time={end=6, step='auto'}",
        "output={snapshot_every=0.7, checkpoint_every=0.5}",
    ];
    let begin = |name: String| {
        let out = scratch.folder.path().join(name);
        (
            start(
                command_in(&scratch, &out, ranks, &settings),
                &out.join("resolved.toml"),
            ),
            out,
        )
    };
    let (mut child, out) = begin("unbroken".into());
    let started = Instant::now();
    wait_until(|| out.join("plots/profile_line.svg").exists());
    let mut duration = started.elapsed();
    assert!(child.succeeds());
    let unbroken = scratch.attach_run(Outcome::default(), out);

    let mut counts = KillCounts::default();
    let mut done = 0;
    let mut seed = 2006_u64;
    while done < kills {
        // Knuth's linear congruential generator for MMIX.
        seed = seed
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1_442_695_040_888_963_407);
        let (mut child, out) = begin(seed.to_string());
        let processes = if ranks > 1 {
            ranks_of(&child)
        } else {
            vec![child.id()]
        };
        std::thread::sleep(duration.mul_f64((seed >> 11) as f64 / (1_u64 << 53) as f64));
        processes
            .into_iter()
            .for_each(|process| signal(process, libc::SIGKILL));
        if child.succeeds() {
            // The run ended before the kill, so aim earlier from now on.
            duration = duration.mul_f64(0.9);
            continue;
        }
        let files = ["", "checkpoints", "snapshots"]
            .map(|folder| files_in(&out.join(folder)))
            .concat();
        counts.while_writing += usize::from(files.iter().any(|name| name.ends_with(".part")));
        let resumed = resume(&scratch, &out, ranks, &settings);
        resumed.outcome.expect(0, &[]);
        counts.same += usize::from(
            have_same_tables(&resumed, &unbroken) && snapshots(&resumed) == snapshots(&unbroken),
        );
        done += 1;
    }
    counts
}
