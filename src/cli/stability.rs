//! `spanwise stability`: global linear stability or Floquet analysis of a 2D base flow.

use super::case::CaseArguments;
use super::console::{note, print, print_json, tell};
use super::files::{claim_free_number, numbered_folder, release_if_empty};
use crate::Options;
use crate::error::{Error, Result, format_number, format_significant};
use crate::parallel::{Communicator, thread_pool};
use crate::stability::{StabilityParameters, StabilityResults, analyse};
use clap::builder::RangedU64ValueParser;
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    case: CaseArguments,
    /// Analyse these spanwise wavenumbers (2 pi over the wavelength), or azimuthal ones around an axis; 0 gives the 2D modes
    #[arg(long, value_name = "K[,K...]", required = true, value_delimiter = ',', allow_hyphen_values = true, value_parser = parse_wavenumber)]
    wavenumber: Vec<f64>,
    /// Write the results into this folder [default: runs/CASE-stability, numbered if that is taken]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace an earlier analysis in the folder
    #[arg(long)]
    overwrite: bool,
    /// Start the base flow from a run's folder, or from an analysis's base.h5
    #[arg(long, value_name = "PATH")]
    from: Option<PathBuf>,
    /// Find a steady base flow even if it is unstable, by selective frequency damping
    #[arg(long)]
    steady: bool,
    /// Tune the selective frequency damping to about this frequency [default: the frequency at St = 0.125]
    #[arg(long, value_name = "F", requires = "steady", value_parser = parse_positive)]
    frequency: Option<f64>,
    /// Converge this many eigenvalues at each wavenumber
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = RangedU64ValueParser::<usize>::new().range(1..=50))]
    modes: usize,
    /// Converge the eigenvalues to this relative residual
    #[arg(long, value_name = "T", default_value = "1e-4", value_parser = parse_positive)]
    tolerance: f64,
    /// Stop after this many Arnoldi iterations
    #[arg(long, value_name = "N", default_value_t = 400, value_parser = RangedU64ValueParser::<usize>::new().range(1..))]
    iterations: usize,
    /// Integrate for this time in each Arnoldi iteration on a steady base flow [default: from the flow's size and speed]
    #[arg(long, value_name = "TIME", value_parser = parse_positive)]
    horizon: Option<f64>,
    /// Put a sponge layer for the perturbations on all cells larger than this [default: on cells far from the body and larger than half of it, for wavenumbers that need one]
    #[arg(long, value_name = "SIZE", value_parser = parse_positive)]
    absorb_above: Option<f64>,
    /// Give the eigenmode in each seed file this amplitude, relative to the base flow's speed
    #[arg(long, value_name = "A", default_value = "1e-4", value_parser = parse_positive)]
    amplitude: f64,
    /// Use this many threads [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// Print the results as JSON
    #[arg(long)]
    json: bool,
}

pub(super) fn parse_positive(text: &str) -> Result<f64, &'static str> {
    text.trim()
        .parse()
        .ok()
        .filter(|value| (1e-12..=1e12).contains(value))
        .ok_or("give a positive number, from 1e-12 to 1e12")
}

fn parse_wavenumber(text: &str) -> Result<f64, &'static str> {
    match text.trim().parse() {
        Ok(0.0) => Ok(0.0),
        _ => parse_positive(text).map_err(|_| "give 0 or a positive number"),
    }
}

pub fn execute(arguments: Arguments, comm: &Communicator) -> Result<()> {
    if comm.size > 1 {
        note("this command uses only one MPI rank, with its threads");
    }
    let case = arguments.case.load()?;
    let mut options = Options::new(match &arguments.out {
        Some(out) => out.clone(),
        None => default_folder(case.path(), arguments.overwrite)?,
    });
    options.overwrite = arguments.overwrite;
    options.from = arguments.from;
    let request = StabilityParameters {
        wavenumbers: arguments.wavenumber,
        steady: arguments.steady,
        frequency: arguments.frequency,
        modes: arguments.modes,
        tolerance: arguments.tolerance,
        max_iterations: arguments.iterations,
        horizon: arguments.horizon,
        sponge_cell_size: arguments.absorb_above,
        amplitude: arguments.amplitude,
    };
    let results = thread_pool(arguments.threads, &Communicator::serial())
        .and_then(|pool| pool.install(|| analyse(&case, &options, request, &tell)))
        .inspect_err(|_| {
            if arguments.out.is_none() {
                release_if_empty(&options.out);
            }
        })?;
    if arguments.json {
        print_json(&results)?
    } else {
        print(eigenvalue_table(&results, &options.out))?
    }
    if results.converged {
        return Ok(());
    }
    Err(Error::Diverged(format!(
        "not all eigenvalues reached --tolerance in {} iterations; see {}, and raise --iterations or --horizon",
        results.iterations,
        options.out.join("growth.svg").display()
    )))
}

fn default_folder(case: &Path, overwrite: bool) -> Result<PathBuf> {
    let name = format!(
        "{}-stability",
        case.file_stem().unwrap_or_default().to_string_lossy()
    );
    let number = if overwrite {
        1
    } else {
        claim_free_number(&name)?
    };
    Ok(numbered_folder(&name, number))
}

fn eigenvalue_table(results: &StabilityResults, out: &Path) -> String {
    let base = results.base.period.map_or("steady".into(), |period| {
        format!("periodic, with the period {}", format_number(period))
    });
    let multiplier = results.base.period.map_or("", |_| "  multiplier");
    let mut text = format!(
        "The base flow is {base}. The results are in {}\n\nmode  wavenumber  branch   growth rate   frequency  residual{multiplier}\n",
        out.display()
    );
    for mode in &results.modes {
        let multiplier = mode
            .multiplier
            .map_or(String::new(), |modulus| format!("{modulus:12.5}"));
        text += &format!(
            "{:4}{:>12}{:8}{:>14}{:>12}{:10.1e}{multiplier}\n",
            mode.index,
            format_number(mode.wavenumber),
            mode.branch,
            format_number(mode.growth_rate),
            format_significant(mode.frequency, 6),
            mode.residual
        );
    }
    text
}
