//! Runs the program as a user does, and reads what it wrote. Shared by tests and benchmarks.

#![allow(dead_code, reason = "each binary uses its own part")]

pub mod beltrami;
pub mod cases;
pub mod cavity;
pub mod check;
pub mod matrices;
pub mod plot;
pub mod reference;
pub mod restart;
pub mod run_key;
pub mod stability;
pub mod stokes;
pub mod through_axis;

use serde_json::Value;
use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::rc::Rc;
use tempfile::TempDir;

/// The binary under test.
pub const PROGRAM: &str = env!("CARGO_BIN_EXE_spanwise");

/// The absolute path of a file in the checkout.
pub fn project_path(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub fn program() -> Command {
    Command::new(PROGRAM)
}

/// The program under Open MPI's mpirun, with a timeout that ends a deadlocked run.
pub fn mpirun(ranks: usize) -> Command {
    let mut command = Command::new("mpirun");
    command.args([
        "--allow-run-as-root",
        "--oversubscribe",
        "--bind-to",
        "none",
        "--timeout",
        "300",
    ]);
    // Copies of mpirun that share a session folder race to create and remove it.
    let thread = format!("{:?}", std::thread::current().id()).replace(['(', ')'], "");
    let session = Path::new(env!("CARGO_TARGET_TMPDIR")).join(thread);
    fs::create_dir_all(&session).unwrap();
    command.env("OMPI_MCA_orte_tmpdir_base", session);
    command.args(["-n", &ranks.to_string(), PROGRAM]);
    command
}

/// The program on `ranks` ranks: under mpirun for several, and by itself for one.
pub fn program_on(ranks: usize) -> Command {
    if ranks > 1 { mpirun(ranks) } else { program() }
}

/// The exit status and the output of a finished command.
#[derive(Default)]
pub struct Outcome {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let [stdout, stderr] = [output.stdout, output.stderr]
            .map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        Self {
            status: output.status.code(),
            stdout,
            stderr,
        }
    }

    /// Asserts the exit status, and that stderr contains each of `words`.
    #[track_caller]
    pub fn expect(&self, status: i32, words: &[&str]) -> &Self {
        assert_eq!(self.status, Some(status), "{}", self.stderr);
        for word in words {
            assert!(
                self.stderr.contains(word),
                "no `{word}` in: {}",
                self.stderr
            );
        }
        self
    }
}

/// A case file, and a temporary folder that holds its runs.
pub struct Scratch {
    pub folder: Rc<TempDir>,
    pub case: PathBuf,
}

impl Scratch {
    pub fn new(case_text: &str) -> Self {
        let folder = Rc::new(tempfile::tempdir().unwrap());
        let case = folder.path().join("case.toml");
        fs::write(&case, case_text).unwrap();
        Self { folder, case }
    }

    /// The case `configs/NAME.toml`.
    pub fn from_config(name: &str) -> Self {
        Self {
            folder: Rc::new(tempfile::tempdir().unwrap()),
            case: project_path(&format!("configs/{name}.toml")),
        }
    }

    /// The case that `spanwise init NAME` writes.
    pub fn from_template(name: &str) -> Self {
        let folder = Rc::new(tempfile::tempdir().unwrap());
        Outcome::of(program().args(["init", name]).arg(folder.path())).expect(0, &[]);
        let case = folder.path().join("case.toml");
        Self { folder, case }
    }

    /// The command for a new run, with that run's folder. A setting is `KEY=VALUE` or a `--flag`.
    pub fn command(&self, settings: &[impl AsRef<str>]) -> (Command, PathBuf) {
        self.command_with(program(), settings)
    }

    /// As [`Self::command`], under mpirun.
    pub fn command_on(&self, ranks: usize, settings: &[impl AsRef<str>]) -> (Command, PathBuf) {
        self.command_with(mpirun(ranks), settings)
    }

    /// As [`Self::command`], for the given program.
    pub fn command_with(
        &self,
        program: Command,
        settings: &[impl AsRef<str>],
    ) -> (Command, PathBuf) {
        let out = tempfile::tempdir_in(self.folder.path())
            .unwrap()
            .keep()
            .join("run");
        (run_command(program, &self.case, &out, settings), out)
    }

    /// Runs `spanwise converge` on the case with one thread, into the folder `out`.
    pub fn converge(&self, mut program: Command, out: &Path, settings: &[&str]) -> Outcome {
        program
            .args(["converge", "--threads=1", "--out"])
            .args([out, &self.case]);
        settings
            .iter()
            .for_each(|setting| add_setting(&mut program, setting));
        Outcome::of(&mut program)
    }

    /// Runs the case, which may fail.
    pub fn try_run(&self, settings: &[&str]) -> Run {
        let (mut command, out) = self.command(settings);
        self.attach_run(Outcome::of(&mut command), out)
    }

    /// Wraps the run in `out` as a [`Run`], which keeps the temporary folder alive.
    pub fn attach_run(&self, outcome: Outcome, out: PathBuf) -> Run {
        Run {
            outcome,
            out,
            _folder: self.folder.clone(),
        }
    }

    /// Runs the case, and asserts that it succeeds.
    #[track_caller]
    pub fn run(&self, settings: &[&str]) -> Run {
        let run = self.try_run(settings);
        run.outcome.expect(0, &[]);
        run
    }
}

/// Appends a `--flag` as it is, and `KEY=VALUE` after `--set`.
fn add_setting(command: &mut Command, setting: &str) {
    if !setting.starts_with("--") {
        command.arg("--set");
    }
    command.arg(setting);
}

/// Completes `command` to `spanwise run`. It takes one thread unless a setting says otherwise, since tests run
/// side by side.
pub fn run_command(
    mut command: Command,
    case: &Path,
    out: &Path,
    settings: &[impl AsRef<str>],
) -> Command {
    command
        .arg("run")
        .arg(case)
        .arg("--out")
        .arg(out)
        .env("RAYON_NUM_THREADS", "1");
    for setting in settings.iter().map(AsRef::as_ref) {
        add_setting(&mut command, setting);
    }
    command
}

/// A run's outcome and its output folder.
pub struct Run {
    pub outcome: Outcome,
    pub out: PathBuf,
    _folder: Rc<TempDir>,
}

impl Run {
    pub fn summary(&self) -> Value {
        serde_json::from_slice(&fs::read(self.out.join("summary.json")).unwrap()).unwrap()
    }

    /// A value of `forces.BODY` in `summary.json`, or NaN if it is null.
    pub fn force_statistic(&self, body: &str, key: &str) -> f64 {
        self.summary()["forces"][body][key]
            .as_f64()
            .unwrap_or(f64::NAN)
    }

    /// St, mean Cd and rms Cl.
    pub fn strouhal_drag_lift(&self, body: &str) -> [f64; 3] {
        ["strouhal", "cd_mean", "cl_rms"].map(|key| self.force_statistic(body, key))
    }

    /// The last x at which the mean shear stress turns forwards, on the wall points that `is_wanted` accepts.
    pub fn reattachment(&self, is_wanted: impl Fn(f64, f64) -> bool) -> f64 {
        let wall = self.table("wall.csv");
        let rows = (0..wall["x"].len()).filter(|&row| is_wanted(wall["x"][row], wall["y"][row]));
        let friction: Vec<[f64; 2]> = rows
            .map(|row| [wall["x"][row], wall["cf_mean"][row]])
            .collect();
        let crossing = friction
            .windows(2)
            .rfind(|pair| pair[0][1] < 0.0 && pair[1][1] >= 0.0);
        crossing.map_or(f64::NAN, |pair| {
            pair[0][0] + (pair[1][0] - pair[0][0]) * pair[0][1] / (pair[0][1] - pair[1][1])
        })
    }

    /// A dataset of one of the run's VTKHDF files.
    pub fn field(&self, file: &str, name: &str) -> Vec<f64> {
        let file = hdf5_metno::File::open(self.out.join(file)).unwrap();
        let dataset = file.dataset(&format!("VTKHDF/{name}")).unwrap();
        dataset.read_raw().unwrap()
    }

    pub fn first_snapshot_field(&self, name: &str) -> Vec<f64> {
        self.field("snapshots/snapshot_00000.vtkhdf", name)
    }

    pub fn table(&self, name: &str) -> Table {
        Table::parse(&fs::read_to_string(self.out.join(name)).unwrap())
    }

    /// Runs `spanwise COMMAND` on the run's folder, with arguments that are separated by spaces.
    pub fn subcommand(&self, command: &str, arguments: &str) -> Outcome {
        Outcome::of(
            program()
                .arg(command)
                .arg(&self.out)
                .args(arguments.split(' ')),
        )
    }

    /// The means and stresses along a line, from `spanwise sample`.
    pub fn sample(&self, from: [f64; 2], to: [f64; 2], points: usize) -> Table {
        let line = format!(
            "--from {},{} --to {},{} --points {points}",
            from[0], from[1], to[0], to[1]
        );
        Table::parse(&self.subcommand("sample", &line).expect(0, &[]).stdout)
    }
}

/// The columns of a CSV text. A cell that is not a number reads as NaN.
pub struct Table(pub HashMap<String, Vec<f64>>);

impl Table {
    pub fn parse(text: &str) -> Self {
        let mut reader = csv::Reader::from_reader(text.as_bytes());
        let header = reader.headers().unwrap().clone();
        let rows: Vec<_> = reader.records().map(Result::unwrap).collect();
        let column = |index: usize| {
            rows.iter()
                .map(|row| row[index].parse().unwrap_or(f64::NAN))
                .collect()
        };
        Self(
            header
                .iter()
                .enumerate()
                .map(|(index, name)| (name.to_owned(), column(index)))
                .collect(),
        )
    }

    pub fn last(&self, column: &str) -> f64 {
        *self[column].last().unwrap()
    }

    /// A column's values after a time.
    pub fn after(&self, time: f64, column: &str) -> &[f64] {
        &self[column][self["time"].partition_point(|&row| row <= time)..]
    }

    /// The largest difference in any column, relative to 1 or the value if that is larger.
    pub fn max_difference(&self, other: &Self) -> f64 {
        assert_eq!(self.0.len(), other.0.len());
        max_abs(self.0.iter().flat_map(|(name, values)| {
            assert_eq!(values.len(), other[name].len());
            let pairs = values
                .iter()
                .zip(&other[name])
                .filter(|(a, b)| !(a.is_nan() && b.is_nan()));
            pairs.map(|(a, b)| (a - b) / a.abs().max(1.0))
        }))
    }
}

impl std::ops::Index<&str> for Table {
    type Output = Vec<f64>;

    fn index(&self, column: &str) -> &Vec<f64> {
        &self.0[column]
    }
}

/// The largest magnitude among the values, or NaN if any is NaN.
pub fn max_abs(values: impl IntoIterator<Item = impl std::borrow::Borrow<f64>>) -> f64 {
    values
        .into_iter()
        .map(|value| value.borrow().abs())
        .max_by(f64::total_cmp)
        .unwrap()
}

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!(
        (found - expected).abs() <= tolerance,
        "{found} is not within {tolerance} of {expected}"
    );
}

/// The energy of all modes above 0, row by row.
pub fn spanwise_energy(energy: &Table) -> Vec<f64> {
    let modes = || {
        energy
            .0
            .iter()
            .filter(|(name, _)| !["time", "e0"].contains(&name.as_str()))
    };
    (0..energy["time"].len())
        .map(|row| modes().map(|(_, values)| values[row]).sum())
        .collect()
}
