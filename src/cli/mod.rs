//! The command line, a file for each command. Results go to stdout, and all else to stderr.

mod mesh;
mod progress;
mod run;
mod sample;
mod spectrum;

use crate::error::{Error, Result};
use clap::Parser;
use std::fmt::Display;
use std::io::{ErrorKind, Write};
use std::process::ExitCode;

/// Incompressible flow around planar bodies: finite elements in a plane, Fourier modes across it.
#[derive(Parser)]
#[command(
    name = "spanwise",
    version,
    after_help = "Exit status: 0 done, 2 bad input, 3 diverged, 1 anything else."
)]
enum Command {
    /// Run a case
    Run(run::Arguments),
    /// Work with mesh files
    #[command(subcommand)]
    Mesh(mesh::Command),
    /// Print the power spectral density of a column of a run's tables, as CSV
    Spectrum(spectrum::Arguments),
    /// Print a run's means and Reynolds stresses along a line, as CSV
    Sample(sample::Arguments),
}

/// Runs the command in this process's arguments.
pub fn main() -> ExitCode {
    let outcome = match Command::parse() {
        Command::Run(arguments) => run::execute(arguments),
        Command::Mesh(command) => mesh::execute(command),
        Command::Spectrum(arguments) => spectrum::execute(arguments),
        Command::Sample(arguments) => sample::execute(arguments),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            tell(format_args!("error: {error}"));
            ExitCode::from(error.exit_status())
        }
    }
}

/// Unlike `eprintln!`, does not end a long run because its terminal has gone.
fn tell(message: impl Display) {
    let _ = writeln!(std::io::stderr(), "{message}");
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
