//! `spanwise stability`

use super::case::CaseArguments;
use super::{note, print, print_json, tell};
use crate::Options;
use crate::error::{Error, Result, brief};
use crate::parallel::{Communicator, thread_pool};
use crate::stability::{Request, Results, analyse};
use clap::builder::RangedU64ValueParser;
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    case: CaseArguments,
    /// 2 pi over the wavelength along z, or the waves around the axis; 0 for 2D modes
    #[arg(long, value_name = "K[,K...]", required = true, value_delimiter = ',', allow_hyphen_values = true, value_parser = wavenumber)]
    wavenumber: Vec<f64>,
    /// The folder for the results [default: runs/CASE-stability, numbered if that is taken]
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
    /// About the frequency that is to be damped [default: that of St = 0.125]
    #[arg(long, value_name = "F", requires = "steady", value_parser = positive)]
    frequency: Option<f64>,
    /// How many eigenvalues must converge at each wavenumber
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = RangedU64ValueParser::<usize>::new().range(1..=50))]
    modes: usize,
    /// The relative residual that they must reach
    #[arg(long, value_name = "T", default_value = "1e-4", value_parser = positive)]
    tolerance: f64,
    /// The most Arnoldi iterations
    #[arg(long, value_name = "N", default_value_t = 400, value_parser = RangedU64ValueParser::<usize>::new().range(1..))]
    iterations: usize,
    /// The time of an iteration on a steady base flow [default: from its size and speed]
    #[arg(long, value_name = "TIME", value_parser = positive)]
    horizon: Option<f64>,
    /// Absorb perturbations on all cells larger than this [default: half the body, far from it, where a mode needs that]
    #[arg(long, value_name = "SIZE", value_parser = positive)]
    absorb_above: Option<f64>,
    /// The size of the eigenmode in a seed, over the base flow's
    #[arg(long, value_name = "A", default_value = "1e-4", value_parser = positive)]
    amplitude: f64,
    /// How many threads to use [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// Print the results as JSON
    #[arg(long)]
    json: bool,
}

fn positive(text: &str) -> Result<f64, &'static str> {
    text.trim()
        .parse()
        .ok()
        .filter(|value| (1e-12..=1e12).contains(value))
        .ok_or("give a positive number, from 1e-12 to 1e12")
}

fn wavenumber(text: &str) -> Result<f64, &'static str> {
    match text.trim().parse() {
        Ok(0.0) => Ok(0.0),
        _ => positive(text).map_err(|_| "give 0 or a positive number"),
    }
}

pub fn execute(arguments: Arguments, comm: &Communicator) -> Result<()> {
    if comm.size > 1 {
        note("this command uses one rank, and its threads");
    }
    let case = arguments.case.load()?;
    let mut options = Options::new(
        arguments
            .out
            .unwrap_or_else(|| default_folder(case.path(), arguments.overwrite)),
    );
    (options.overwrite, options.from) = (arguments.overwrite, arguments.from);
    let request = Request {
        wavenumbers: arguments.wavenumber,
        steady: arguments.steady,
        frequency: arguments.frequency,
        modes: arguments.modes,
        tolerance: arguments.tolerance,
        most_iterations: arguments.iterations,
        horizon: arguments.horizon,
        absorb_above: arguments.absorb_above,
        amplitude: arguments.amplitude,
    };
    let results = thread_pool(arguments.threads, &Communicator::serial())?
        .install(|| analyse(&case, &options, request, &tell))?;
    if arguments.json {
        print_json(&results)?
    } else {
        print(table(&results, &options.out))?
    }
    match results.converged {
        true => Ok(()),
        false => Err(Error::Diverged(format!(
            "not all eigenvalues reached --tolerance in {} iterations; see {}, and raise --iterations or --horizon",
            results.iterations,
            options.out.join("growth.svg").display()
        ))),
    }
}

fn default_folder(case: &Path, overwrite: bool) -> PathBuf {
    let name = format!(
        "{}-stability",
        case.file_stem().unwrap_or_default().to_string_lossy()
    );
    super::numbered_folder(
        &name,
        if overwrite {
            1
        } else {
            super::first_free_number(&name)
        },
    )
}

fn table(results: &Results, out: &Path) -> String {
    let base = results.base.period.map_or("steady".into(), |period| {
        format!("periodic, with the period {}", brief(period))
    });
    let multiplier = results.base.period.map_or("", |_| "  multiplier");
    let mut text = format!(
        "The base flow is {base}. Results are in {}\n\nmode  wavenumber  branch   growth rate   frequency  residual{multiplier}\n",
        out.display()
    );
    for mode in &results.modes {
        let multiplier = mode
            .multiplier
            .map_or(String::new(), |modulus| format!("{modulus:12.5}"));
        text += &format!(
            "{:4}{:>12}{:8}{:>14}{:12.6}{:10.1e}{multiplier}\n",
            mode.index,
            brief(mode.wavenumber),
            mode.branch,
            brief(mode.growth_rate),
            mode.frequency,
            mode.residual
        );
    }
    text
}
