//! The command line: parses the arguments and dispatches to one module for each command.

mod adapt;
mod case;
mod check;
mod console;
mod converge;
mod export;
mod files;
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

use crate::error::Result;
use crate::parallel::{Communicator, is_root_process, signals, with_communicator};
use crate::simd::InstructionSet;
use clap::{CommandFactory, Parser};
use console::{print, set_silent, tell};
use std::process::ExitCode;
use std::sync::LazyLock;

use std::time::Duration;

/// Spanwise solves the incompressible Navier-Stokes equations around planar and axisymmetric bodies, with finite elements in a plane and Fourier modes across it.
#[derive(Parser)]
#[command(
    name = "spanwise",
    version = VERSION.as_str(),
    after_help = "Example:\n  spanwise init cylinder wake\n  spanwise run wake/case.toml --out wake/run\n\n\
        The exit status is 0 if the command finished or stopped cleanly, 2 for bad input, \
        3 if it diverged or did not converge, and 1 for any other failure."
)]
enum Command {
    /// Write a ready-to-run case from a template, or list the templates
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
    /// Run a case on three meshes, and give every figure and profile an uncertainty
    #[command(after_help = "Example:\n  spanwise converge case.toml --out study")]
    Converge(converge::Arguments),
    /// Write a new mesh that is adapted to a run's means and fluctuations, and a case for it
    #[command(
        after_help = "Example:\n  spanwise adapt runs/case --nodes 10000 --out adapted\n  spanwise run adapted/case.toml --from runs/case"
    )]
    Adapt(adapt::Arguments),
    /// Print the power spectral density of a column of a run's tables, as CSV
    #[command(
        after_help = "Example:\n  spanwise spectrum runs/case --signal cylinder_cl > spectrum.csv"
    )]
    Spectrum(spectrum::Arguments),
    /// Print a run's mean flow and Reynolds stresses along a line, as CSV
    #[command(
        after_help = "Example:\n  spanwise sample runs/case --from 2,-3 --to 2,3 --points 121 > profile.csv"
    )]
    Sample(sample::Arguments),
    /// Compute a 2D base flow and its least stable global or Floquet modes at given wavenumbers
    #[command(
        after_help = "Examples:\n  spanwise stability case.toml --set flow.reynolds=200 --wavenumber 1,1.3,1.6,1.9\n  \
        spanwise stability case.toml --set flow.reynolds=50 --wavenumber 0 --steady"
    )]
    Stability(stability::Arguments),
    /// Decompose a run's snapshots by proper orthogonal (POD) and dynamic mode decomposition (DMD)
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
    /// Print a shell completion script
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
    "Use this linear solver: auto, lu, ilut, pointwise, smoothed, kcycle, pairwise or additive";

/// Parses this process's command-line arguments, runs the command and returns its exit status.
pub fn main() -> ExitCode {
    signals::defer_termination();
    let parsed = Command::try_parse();
    let is_parallel = matches!(
        parsed,
        Ok(Command::Run(_) | Command::Solve(_) | Command::Converge(_))
    );
    let status = with_communicator(is_parallel, |comm| {
        set_silent(!comm.is_root());
        if let Err(error) =
            comm.check_all_same("commands", parsed.as_ref().ok().map(std::mem::discriminant))
        {
            return report_outcome(Err(error));
        }
        match parsed {
            Ok(command) => report_outcome(execute(command, &comm)),
            Err(usage) => {
                if comm.is_root() {
                    let _ = usage.print();
                }
                usage.exit_code() as u8
            }
        }
    });
    ExitCode::from(
        status
            .map(Option::unwrap_or_default)
            .unwrap_or_else(|error| {
                if !is_root_process() {
                    set_silent(true);
                    // An MPI launcher kills all processes when one fails. Wait until the first has printed the error.
                    std::thread::sleep(Duration::from_secs(1));
                }
                report_outcome(Err(error))
            }),
    )
}

fn execute(command: Command, comm: &Communicator) -> Result<()> {
    match command {
        Command::Run(arguments) => run::execute(arguments, comm),
        Command::Solve(arguments) => solve::execute(arguments, comm),
        Command::Converge(arguments) => converge::execute(arguments, comm),
        _ if !comm.is_root() => Ok(()),
        Command::Adapt(arguments) => adapt::execute(arguments),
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

/// Prints the error, if there is one, and returns the exit status.
fn report_outcome(outcome: Result<()>) -> u8 {
    match outcome {
        Ok(()) => 0,
        Err(error) => {
            tell(format_args!("error: {error}"));
            error.exit_status()
        }
    }
}
