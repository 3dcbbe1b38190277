//! The command line, a file for each command. Results go to stdout, and all else to stderr.

mod case;
mod check;
mod export;
mod init;
mod mesh;
mod modes;
mod progress;
mod report;
mod run;
mod sample;
mod solve;
mod spectrum;
mod stability;
mod stop;

use crate::error::{Error, Result};
use crate::parallel::{Communicator, is_first_copy, with_communicator};
use crate::simd::InstructionSet;
use clap::{CommandFactory, Parser};
use std::fmt::Display;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

/// Incompressible flow around planar and axisymmetric bodies: finite elements in a plane, Fourier modes across it.
#[derive(Parser)]
#[command(
    name = "spanwise",
    version = VERSION.as_str(),
    after_help = "Example:\n  spanwise init cylinder wake\n  spanwise run wake/case.toml --out wake/run\n\n\
        Exit status: 0 done or stopped cleanly, 2 bad input, 3 diverged or not converged, 1 anything else."
)]
enum Command {
    /// Write a case that is ready to run, or list them
    #[command(after_help = "Examples:\n  spanwise init\n  spanwise init cylinder wake")]
    Init(init::Arguments),
    /// Check a case and its mesh, and print its size, memory and time step
    #[command(after_help = "Example:\n  spanwise check case.toml --set span.planes=128")]
    Check(check::Arguments),
    /// Run a case
    #[command(
        after_help = "Examples:\n  spanwise run case.toml --out re150 --set flow.reynolds=150\n  \
        spanwise run case.toml --out re150 --set flow.reynolds=150 --set time.end=400 --resume\n  \
        mpirun -n 16 spanwise run case.toml --wall-time 12h"
    )]
    Run(run::Arguments),
    /// Write a run's results as one HTML page, or compare several runs
    #[command(
        after_help = "Examples:\n  spanwise report runs/case\n  spanwise report coarse medium fine --out study.html"
    )]
    Report(report::Arguments),
    /// Print the power spectral density of a column of a run's tables, as CSV
    #[command(
        after_help = "Example:\n  spanwise spectrum runs/case --signal cylinder_cl > spectrum.csv"
    )]
    Spectrum(spectrum::Arguments),
    /// Print a run's means and Reynolds stresses along a line, as CSV
    #[command(
        after_help = "Example:\n  spanwise sample runs/case --from 2,-3 --to 2,3 --points 121 > profile.csv"
    )]
    Sample(sample::Arguments),
    /// Find a case's 2D base flow, and its least stable modes at some wavenumbers
    #[command(
        after_help = "Examples:\n  spanwise stability case.toml --set flow.reynolds=200 --wavenumber 1,1.3,1.6,1.9\n  \
        spanwise stability case.toml --set flow.reynolds=50 --wavenumber 0 --steady"
    )]
    Stability(stability::Arguments),
    /// Decompose a run's snapshots by POD and DMD
    #[command(after_help = "Example:\n  spanwise modes runs/case --start 150")]
    Modes(modes::Arguments),
    /// Describe or write a mesh file
    #[command(
        subcommand,
        after_help = "Examples:\n  spanwise mesh info wing.msh\n  spanwise mesh write case.toml case.msh"
    )]
    Mesh(mesh::Command),
    /// Solve a linear system from a Matrix Market file, with any of the solvers
    #[command(
        after_help = "Example:\n  spanwise solve matrix.mtx --solver kcycle --tolerance 1e-8"
    )]
    Solve(solve::Arguments),
    /// Write a case's matrices as Matrix Market files
    #[command(after_help = "Example:\n  spanwise export case.toml --out matrices --mode 0,1")]
    Export(export::Arguments),
    /// Print a shell's completion script
    #[command(after_help = "Example, for ~/.bashrc:\n  source <(spanwise completions bash)")]
    Completions { shell: clap_complete::Shell },
}

static VERSION: LazyLock<String> = LazyLock::new(|| {
    let features = if cfg!(feature = "mpi") { "mpi" } else { "none" };
    let lanes = InstructionSet::at_most(usize::MAX).width();
    format!(
        "{} (features: {features}; vector width: {} bits)",
        env!("CARGO_PKG_VERSION"),
        64 * lanes
    )
});

const SOLVER_HELP: &str =
    "The linear solver: auto, lu, ilut, pointwise, smoothed, kcycle, pairwise or additive";

/// Runs the command in this process's arguments.
pub fn main() -> ExitCode {
    let status = with_communicator(|comm| {
        SILENT.store(!comm.is_root(), Relaxed);
        match Command::try_parse() {
            Ok(command) => conclude(execute(command, &comm)),
            Err(usage) => {
                let _ = comm.is_root().then(|| usage.print());
                usage.exit_code() as u8
            }
        }
    });
    ExitCode::from(status.unwrap_or_else(|error| {
        if !is_first_copy() {
            SILENT.store(true, Relaxed);
            // A launcher kills all copies when one fails, and the first has yet to say why.
            std::thread::sleep(Duration::from_secs(1));
        }
        conclude(Err(error))
    }))
}

fn execute(command: Command, comm: &Communicator) -> Result<()> {
    match command {
        Command::Run(arguments) => run::execute(arguments, comm),
        Command::Solve(arguments) => solve::execute(arguments, comm),
        _ if !comm.is_root() => Ok(()),
        Command::Init(arguments) => init::execute(arguments),
        Command::Report(arguments) => report::execute(arguments),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Command::command(), "spanwise", &mut script);
            print(script)
        }
        Command::Check(arguments) => check::execute(arguments),
        Command::Export(arguments) => export::execute(arguments),
        Command::Mesh(command) => mesh::execute(command),
        Command::Spectrum(arguments) => spectrum::execute(arguments),
        Command::Sample(arguments) => sample::execute(arguments),
        Command::Stability(arguments) => stability::execute(arguments, comm),
        Command::Modes(arguments) => modes::execute(arguments),
    }
}

/// The exit status.
fn conclude(outcome: Result<()>) -> u8 {
    outcome
        .inspect_err(|error| tell(format_args!("error: {error}")))
        .map_or_else(|error| error.exit_status(), |()| 0)
}

/// Set on all ranks but the root.
static SILENT: AtomicBool = AtomicBool::new(false);

/// Unlike `eprintln!`, does not end a long run because its terminal has gone.
fn tell(message: impl Display) {
    if !SILENT.load(Relaxed) {
        // In one piece, so that a launcher cannot cut into it.
        let _ = std::io::stderr().write_all(format!("{message}\n").as_bytes());
    }
}

fn note(message: impl Display) {
    tell(format_args!("note: {message}"));
}

fn warn(message: impl Display) {
    tell(format_args!("warning: {message}"));
}

/// A reader that has had enough, as `head` does, is no error.
fn print(result: impl AsRef<[u8]>) -> Result<()> {
    let mut stdout = std::io::stdout();
    match stdout
        .write_all(result.as_ref())
        .and_then(|()| stdout.flush())
    {
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => {
            Err(Error::writing("stdout".as_ref(), cause))
        }
        _ => Ok(()),
    }
}

fn print_json(result: &impl serde::Serialize) -> Result<()> {
    print(format!("{:#}\n", serde_json::json!(result)))
}

/// Where results go without `--out`.
fn numbered_folder(name: &str, number: u32) -> PathBuf {
    Path::new("runs").join(if number > 1 {
        format!("{name}-{number}")
    } else {
        name.into()
    })
}

fn first_free_number(name: &str) -> u32 {
    (1..)
        .find(|&number| !numbered_folder(name, number).exists())
        .unwrap_or(1)
}

fn check_free(path: &Path, overwrite: bool) -> Result<()> {
    if path.exists() && !overwrite {
        return Err(Error::in_file(
            path,
            "this exists; choose another place, or pass --overwrite",
        ));
    }
    Ok(())
}

/// With its folder, and never over another file unasked.
fn write_new(path: &Path, text: &str, overwrite: bool) -> Result<()> {
    check_free(path, overwrite)?;
    std::fs::create_dir_all(path.parent().unwrap_or(path))
        .and_then(|()| std::fs::write(path, text))
        .map_err(|cause| Error::writing(path, cause))
}
