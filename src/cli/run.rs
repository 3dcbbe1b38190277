//! `spanwise run`: runs a case, and prints its set-up, progress and results.

use super::case::CaseArguments;
use super::console::{note, print, tell, warn};
use super::files::{RUNS, claim_free_number, numbered_folder, release_if_empty};
use super::progress::ProgressDisplay;
use super::stop::{self, StopCondition};
use crate::error::{Result, format_number, format_point, format_significant};
use crate::linalg::FactorStorage;
use crate::parallel::{Communicator, Partition};
use crate::store::names;
use crate::store::summary::{FactorSummary, Status};
use crate::{Case, Options, Simulation, Summary};
use std::path::{Path, PathBuf};
use std::time::Duration;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    case: CaseArguments,
    /// Write the results into this folder [default: runs/CASE, numbered if that is taken]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Use this many threads on each MPI rank [default: the cores, divided among the ranks]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// Distribute the linear solves over the MPI ranks in this way [default: chosen from the problem's size]
    #[arg(long, value_enum)]
    partition: Option<Partition>,
    /// Replace an earlier run in the folder
    #[arg(long, conflicts_with = "resume")]
    overwrite: bool,
    /// Resume the run in the folder from its last checkpoint
    #[arg(long)]
    resume: bool,
    /// Start from another run's last checkpoint, which may have a different mesh or number of planes
    #[arg(long, value_name = "DIR")]
    from: Option<PathBuf>,
    /// Stop with a checkpoint before this much wall time has passed, as in 30m, 12h, or Slurm's 23:30:00 or 1-12:00:00
    #[arg(long, value_name = "TIME", value_parser = stop::parse_duration)]
    wall_time: Option<Duration>,
}

pub fn execute(arguments: Arguments, comm: &Communicator) -> Result<()> {
    let case = comm.propagate_error(arguments.case.load())?;
    let stop = comm.propagate_error(StopCondition::listen(arguments.wall_time))?;
    comm.check_all_same("--out", arguments.out.is_some())?;
    let options = Options {
        out: match &arguments.out {
            Some(out) => out.clone(),
            None => default_folder(&arguments, comm)?,
        },
        threads: arguments.threads,
        overwrite: arguments.overwrite,
        resume: arguments.resume,
        from: arguments.from,
    };

    let summary = simulate(&case, &options, comm, arguments.partition, stop).inspect_err(|_| {
        if arguments.out.is_none() && comm.is_root() {
            release_if_empty(&options.out);
        }
    })?;
    if comm.is_root() {
        print(describe_results(&summary, &options.out))
    } else {
        Ok(())
    }
}

/// Runs a case until it ends or must stop, with its set-up, progress and notices on stderr. Collective.
pub(super) fn simulate(
    case: &Case,
    options: &Options,
    comm: &Communicator,
    partition: Option<Partition>,
    stop: StopCondition,
) -> Result<Summary> {
    let simulation = Simulation::with_communicator(case, options, comm, partition)?;
    let summary = simulation.summary();
    let end = case.settings.time.end.0;
    tell(describe_setup(summary, end, &options.out));
    if let Some(line) = describe_factors(summary) {
        tell(line);
    }
    if let Some(line) = describe_process_grid(summary, partition.is_none()) {
        tell(line);
    }
    summary.notices.iter().for_each(note);

    let notices_shown = summary.notices.len();
    let mut display = ProgressDisplay::new(summary.time, end, stop, comm.is_root());
    let summary = simulation.finish_with_observer(&mut display)?;
    summary.notices[notices_shown..].iter().for_each(note);
    summary.warnings.iter().for_each(warn);
    Ok(summary)
}

/// The output folder when `--out` is not given: the unnumbered one with `--overwrite`, the most
/// recently started with `--resume`, and otherwise the first free one. The root chooses. Collective.
fn default_folder(arguments: &Arguments, comm: &Communicator) -> Result<PathBuf> {
    let name = arguments
        .case
        .case
        .file_stem()
        .unwrap_or_default()
        .to_string_lossy();
    let numbered = |entry: std::fs::DirEntry| {
        let number: u32 = match entry.file_name().to_str()?.strip_prefix(&*name)? {
            "" => 1,
            rest => rest.strip_prefix('-')?.parse().ok()?,
        };
        let resolved = entry.path().join(names::RESOLVED_CASE);
        let started = resolved.metadata().ok()?.modified().ok()?;
        Some((started, number))
    };
    let latest = std::fs::read_dir(RUNS)
        .into_iter()
        .flatten()
        .flatten()
        .filter_map(numbered)
        .max()
        .map_or(1, |(_, number)| number);
    let number = comm.on_root(|| {
        if arguments.overwrite {
            Ok(1)
        } else if arguments.resume && arguments.from.is_none() {
            Ok(latest)
        } else {
            claim_free_number(&name)
        }
    })?;
    let [number] = comm.max([number.unwrap_or(0).into()]);
    Ok(numbered_folder(&name, number as u32))
}

/// The first line of a run's log: its size, time step, solver and output folder.
fn describe_setup(summary: &Summary, end: f64, out: &Path) -> String {
    let steps = match summary.step_changes {
        Some(_) => "automatic time steps starting at".into(),
        None => format!(
            "{} time steps of",
            ((end - summary.time) / summary.step).round()
        ),
    };
    let planes = if summary.planes > 1 {
        format!("x {} planes", summary.planes)
    } else {
        "in 2D".into()
    };
    format!(
        "{} nodes {planes}, {steps} {}, threads: {}, {}: {:.0} MiB, writing to {}",
        summary.nodes,
        format_number(summary.step),
        summary.threads,
        match (summary.solver.parts, summary.solver.exact) {
            (Some(_), _) => "iterative solver",
            (None, true) => "exact factors",
            (None, false) => "incomplete factors",
        },
        summary.solver.bytes as f64 / f64::from(1 << 20),
        out.display(),
    )
}

/// Describes the incomplete factors that `auto` chose for each block. Returns `None` for exact factors.
fn describe_factors(summary: &Summary) -> Option<String> {
    let describe = |(block, factor): (&String, &FactorSummary)| {
        let entries = &factor.entries_per_node;
        let first = entries[0];
        let last = entries[entries.len() - 1];
        match factor.storage {
            _ if entries.len() == 1 => format!("{block}: {first:.0}"),
            FactorStorage::Shared => format!("{block}: {first:.0} in one factor for all modes"),
            FactorStorage::Single => {
                format!("{block}: {first:.0} to {last:.0} by mode, in single precision")
            }
            FactorStorage::Double => format!("{block}: {first:.0} to {last:.0} by mode"),
        }
    };
    let blocks: Vec<String> = summary.solver.factors.iter().map(describe).collect();
    (!summary.solver.exact && !blocks.is_empty()).then(|| {
        format!(
            "The incomplete factors have these numbers of entries per node. {}",
            blocks.join("; ")
        )
    })
}

/// Describes the process grid of an MPI run. `chosen` says that `--partition` was not given.
fn describe_process_grid(summary: &Summary, is_automatic: bool) -> Option<String> {
    let parallel = &summary.parallel;
    Some(format!(
        "{} ranks, {} --partition {}, mode groups: {}, subdomains: {}",
        summary.ranks,
        if is_automatic { "chose" } else { "with" },
        format!("{:?}", parallel.partition?).to_lowercase(),
        parallel.groups,
        parallel.subdomains,
    ))
}

/// The text that a run prints when it ends.
fn describe_results(summary: &Summary, out: &Path) -> String {
    let mut text = format!(
        "Reached time {} in {} steps. The results are in {}\n",
        format_number(summary.time),
        summary.steps,
        out.display()
    );
    if let Status::Stopped = summary.status {
        text += "The run stopped early and wrote a checkpoint. With that folder as --out, --resume goes on from the checkpoint.\n";
    } else {
        text += &format!("The report is {}\n", out.join(names::REPORT).display());
    }
    if let Some(place) = summary.cfl_at {
        text += &format!(
            "The CFL number of the last step was largest at {}\n",
            format_point(&place)
        );
    }
    let format_value =
        |value: Option<f64>| value.map_or("-".into(), |value| format_significant(value, 4));
    let has_force_statistics = summary.forces.values().any(|force| force.cd_mean.is_some());
    if let Some(start) = summary.statistics_start
        && has_force_statistics
    {
        let start = summary
            .forces
            .values()
            .find_map(|force| force.start)
            .unwrap_or(start);
        let scales = &summary.scales;
        let [start, reynolds, length, velocity] =
            [start, scales.reynolds, scales.length, scales.velocity].map(format_number);
        text += &format!(
            "Statistics from time {start} on, at Re = {reynolds}, with reference length {length} and velocity {velocity}:\n"
        );
        for (body, force) in &summary.forces {
            let [strouhal, drag, lift] =
                [force.strouhal, force.cd_mean, force.cl_rms].map(format_value);
            text += &format!("  {body}:  St = {strouhal}   mean Cd = {drag}   rms Cl = {lift}\n");
            if force.cd_confidence.is_some() {
                let [strouhal, drag, lift] = [
                    force.strouhal_confidence,
                    force.cd_confidence,
                    force.cl_rms_confidence,
                ]
                .map(|width| width.map_or("-".into(), |width| format!("{width:.1e}")));
                text += &format!(
                    "    95 % confidence:  St +- {strouhal}   mean Cd +- {drag}   rms Cl +- {lift}\n"
                );
            }
        }
    }
    for (name, scalar) in &summary.scalars {
        for (group, nusselt) in scalar
            .nusselt
            .iter()
            .filter(|(_, nusselt)| nusselt.is_some())
        {
            text += &format!(
                "  {name} on {group}:  mean Nu = {}\n",
                format_value(*nusselt)
            );
        }
    }
    text
}
