//! The command line, a file for each command. Results go to stdout, and all else to stderr.

mod check;
mod export;
mod mesh;
mod progress;
mod run;
mod sample;
mod solve;
mod spectrum;
mod stop;

use crate::error::{Error, Result};
use crate::parallel::{Team, is_first_copy, with_team};
use clap::Parser;
use std::fmt::Display;
use std::io::{ErrorKind, Write};
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

/// Incompressible flow around planar and axisymmetric bodies: finite elements in a plane, Fourier modes across it.
#[derive(Parser)]
#[command(
    name = "spanwise",
    version,
    after_help = "Exit status: 0 done or stopped cleanly, 2 bad input, 3 diverged or not converged, 1 anything else."
)]
enum Command {
    /// Run a case
    Run(run::Arguments),
    /// Check a case and its mesh, and print its size, memory and time step
    Check(check::Arguments),
    /// Work with mesh files
    #[command(subcommand)]
    Mesh(mesh::Command),
    /// Print the power spectral density of a column of a run's tables, as CSV
    Spectrum(spectrum::Arguments),
    /// Print a run's means and Reynolds stresses along a line, as CSV
    Sample(sample::Arguments),
    /// Solve a linear system from a Matrix Market file, with any of the solvers
    Solve(solve::Arguments),
    /// Write a case's matrices as Matrix Market files
    Export(export::Arguments),
}

const SOLVER_HELP: &str =
    "The linear solver: auto, lu, ilut, pointwise, smoothed, kcycle, pairwise or additive";

/// Runs the command in this process's arguments.
pub fn main() -> ExitCode {
    let status = with_team(|team| {
        SILENT.store(!team.is_root(), Relaxed);
        match Command::try_parse() {
            Ok(command) => conclude(execute(command, &team)),
            Err(usage) => {
                let _ = team.is_root().then(|| usage.print());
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

fn execute(command: Command, team: &Team) -> Result<()> {
    match command {
        Command::Run(arguments) => run::execute(arguments, team),
        Command::Solve(arguments) => solve::execute(arguments, team),
        _ if !team.is_root() => Ok(()),
        Command::Check(arguments) => check::execute(arguments),
        Command::Export(arguments) => export::execute(arguments),
        Command::Mesh(command) => mesh::execute(command),
        Command::Spectrum(arguments) => spectrum::execute(arguments),
        Command::Sample(arguments) => sample::execute(arguments),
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
