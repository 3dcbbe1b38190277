//! `spanwise converge`: runs a case on three meshes, and prints each figure with its uncertainty.

use super::case::CaseArguments;
use super::console::{print, print_json, tell};
use super::run::simulate;
use super::stop::{self, StopCondition};
use crate::Options;
use crate::analysis::grid_convergence::Study;
use crate::error::{Result, format_significant};
use crate::parallel::Communicator;
use crate::store::names;
use crate::store::summary::Status;
use crate::study::converge::{ConvergenceStudy, Refinement};
use std::path::{Path, PathBuf};
use std::time::Duration;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    case: CaseArguments,
    /// Write the three runs and the results into this folder
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Make the finest mesh this many times as fine as the case's own
    #[arg(long, value_name = "FACTOR", default_value_t = 1.0, value_parser = |text: &str| number_between(text, 0.1, 10.0))]
    refine: f64,
    /// Refine the cells and the time step by this factor from one level to the next
    #[arg(long, value_name = "R", default_value_t = 1.4, value_parser = |text: &str| number_between(text, 1.3, 3.0))]
    ratio: f64,
    /// Use this many threads on each MPI rank [default: the cores, divided among the ranks]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// Replace an earlier study in the folder
    #[arg(long, conflicts_with = "resume")]
    overwrite: bool,
    /// Resume the study in the folder
    #[arg(long)]
    resume: bool,
    /// Stop with a checkpoint before this much wall time has passed, as for `run`
    #[arg(long, value_name = "TIME", value_parser = stop::parse_duration)]
    wall_time: Option<Duration>,
    /// Print the results as JSON
    #[arg(long)]
    json: bool,
}

fn number_between(text: &str, low: f64, high: f64) -> Result<f64, String> {
    text.trim()
        .parse()
        .ok()
        .filter(|value| (low..=high).contains(value))
        .ok_or(format!("give a number from {low} to {high}"))
}

pub fn execute(arguments: Arguments, comm: &Communicator) -> Result<()> {
    let case = comm.propagate_error(arguments.case.load())?;
    let stop = comm.propagate_error(StopCondition::listen(arguments.wall_time))?;
    let refinement = Refinement {
        finest: arguments.refine,
        ratio: arguments.ratio,
    };
    comm.check_all_same(
        "cases, --refine or --ratio",
        (
            toml::to_string(&case.settings).ok(),
            [refinement.finest, refinement.ratio].map(f64::to_bits),
        ),
    )?;
    let options = Options {
        threads: arguments.threads,
        overwrite: arguments.overwrite,
        resume: arguments.resume,
        ..Options::new(&arguments.out)
    };
    let study = ConvergenceStudy::new(&case, refinement, &options, comm)?;
    for (level, case, options) in study.runs(comm) {
        tell(format_args!("The {level} level:"));
        let status = simulate(case, &options, comm, None, stop.clone())?.status;
        study.discard_results(comm)?;
        if let Status::Stopped = status {
            tell(
                "The study stopped early. With the same arguments, --resume goes on from its checkpoint.",
            );
            return Ok(());
        }
    }
    comm.on_root(|| {
        let (results, json) = study.finish()?;
        if arguments.json {
            print_json(&json)
        } else {
            print(as_text(&results, &arguments.out))
        }
    })
    .map(drop)
}

fn as_text(study: &Study, out: &Path) -> String {
    let width = study
        .figures
        .iter()
        .map(|figure| figure.key.join(".").chars().count())
        .max()
        .unwrap_or(0);
    let mut text = format!(
        "The report is {}\n\n{:width$}{:>12}{:>13}{:>7}\n",
        out.join(names::REPORT).display(),
        "quantity",
        "value",
        "uncertainty",
        "order"
    );
    for figure in &study.figures {
        if let Some(value) = figure.value {
            let uncertainty = figure
                .uncertainty
                .map_or("-".into(), |width| format!("{width:.1e}"));
            let order = figure
                .order
                .map_or("-".into(), |order| format!("{order:.1}"));
            text += &format!(
                "{:width$}{:>12}{uncertainty:>13}{order:>7}\n",
                figure.key.join("."),
                format_significant(value, 4)
            );
        }
    }
    text
}
