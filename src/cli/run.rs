//! `spanwise run`

use super::case::CaseArguments;
use super::progress::Display;
use super::stop::{self, Stop};
use super::{note, print, tell, warn};
use crate::error::{Result, brief};
use crate::linalg::direct::Storage;
use crate::parallel::{Communicator, Partition};
use crate::store::names;
use crate::store::summary::{FactorSummary, Status};
use crate::{Options, Simulation, Summary};
use std::path::{Path, PathBuf};
use std::time::Duration;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    case: CaseArguments,
    /// The folder for the results [default: runs/CASE, numbered if that is taken]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// How many threads each rank uses [default: its share of the cores]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// How MPI ranks share out the solves [default: chosen from the sizes]
    #[arg(long, value_enum)]
    partition: Option<Partition>,
    /// Replace an earlier run in the folder
    #[arg(long, conflicts_with = "resume")]
    overwrite: bool,
    /// Go on with the run in the folder, from its last checkpoint
    #[arg(long)]
    resume: bool,
    /// Start from another run's last checkpoint, which may have other planes or another mesh
    #[arg(long, value_name = "DIR")]
    from: Option<PathBuf>,
    /// Stop with a checkpoint before this much time has passed, as in 30m, 12h or 23:30:00
    #[arg(long, value_name = "TIME", value_parser = stop::duration)]
    wall_time: Option<Duration>,
}

pub fn execute(arguments: Arguments, comm: &Communicator) -> Result<()> {
    let case = comm.agree(arguments.case.load())?;
    let stop = comm.agree(Stop::listen(arguments.wall_time))?;
    let options = Options {
        out: arguments
            .out
            .clone()
            .unwrap_or_else(|| default_folder(&arguments)),
        threads: arguments.threads,
        overwrite: arguments.overwrite,
        resume: arguments.resume,
        from: arguments.from,
    };

    let simulation = Simulation::with_communicator(&case, &options, comm, arguments.partition)?;
    let (summary, end) = (simulation.summary(), case.settings.time.end.0);
    tell(introduction(summary, end, &options.out));
    choices(summary)
        .into_iter()
        .chain(sharing(summary, arguments.partition.is_none()))
        .for_each(tell);
    summary.notices.iter().for_each(note);

    let (told, times) = (summary.notices.len(), [summary.time, end]);
    let summary = simulation.finish_watched(&mut Display::new(times, stop, comm.is_root()))?;
    summary.notices[told..].iter().for_each(note);
    summary.warnings.iter().for_each(warn);
    if comm.is_root() {
        print(results(&summary, &options.out))
    } else {
        Ok(())
    }
}

/// The first that is free or, to resume, the one that was started last.
fn default_folder(arguments: &Arguments) -> PathBuf {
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
        Some((
            entry
                .path()
                .join(names::RESOLVED)
                .metadata()
                .ok()?
                .modified()
                .ok()?,
            number,
        ))
    };
    let last = std::fs::read_dir("runs")
        .into_iter()
        .flatten()
        .flatten()
        .filter_map(numbered)
        .max()
        .map_or(1, |(_, number)| number);
    super::numbered_folder(
        &name,
        match (
            arguments.overwrite,
            arguments.resume && arguments.from.is_none(),
        ) {
            (true, _) => 1,
            (_, true) => last,
            _ => super::first_free_number(&name),
        },
    )
}

fn introduction(summary: &Summary, end: f64, out: &Path) -> String {
    let steps = match summary.step_changes {
        Some(_) => "automatic steps from".into(),
        None => format!("{} steps of", ((end - summary.time) / summary.step).round()),
    };
    let planes = if summary.planes > 1 {
        format!("x {} planes", summary.planes)
    } else {
        "in 2D".into()
    };
    format!(
        "{} nodes {planes}, {steps} {}, threads: {}, {}: {:.0} MiB, writing to {}",
        summary.nodes,
        brief(summary.step),
        summary.threads,
        match (summary.solver.parts, summary.solver.exact) {
            (Some(_), _) => "iterative solver",
            (None, true) => "exact factors",
            (None, false) => "thinned factors",
        },
        summary.solver.bytes as f64 / f64::from(1 << 20),
        out.display(),
    )
}

/// What `auto` made of each block, unless it is what `lu` would have.
fn choices(summary: &Summary) -> Option<String> {
    let describe = |(block, factor): (&String, &FactorSummary)| {
        let entries = &factor.entries_per_node;
        let (first, last) = (entries[0], entries[entries.len() - 1]);
        match factor.storage {
            _ if entries.len() == 1 => format!("{block}: {first:.0}"),
            Storage::Shared => format!("{block}: {first:.0} in one factor for all modes"),
            Storage::Single => {
                format!("{block}: {first:.0} to {last:.0} by mode, in single precision")
            }
            Storage::Double => format!("{block}: {first:.0} to {last:.0} by mode"),
        }
    };
    let blocks: Vec<String> = summary.solver.factors.iter().map(describe).collect();
    (!summary.solver.exact && !blocks.is_empty())
        .then(|| format!("auto chose these entries a node. {}", blocks.join("; ")))
}

fn sharing(summary: &Summary, chosen: bool) -> Option<String> {
    let parallel = &summary.parallel;
    Some(format!(
        "{} ranks, {} --partition {}, groups of modes: {}, subdomains: {}",
        summary.ranks,
        if chosen { "chose" } else { "with" },
        format!("{:?}", parallel.partition?).to_lowercase(),
        parallel.groups,
        parallel.subdomains,
    ))
}

fn results(summary: &Summary, out: &Path) -> String {
    let mut text = format!(
        "Reached time {} in {} steps. Results are in {}\n",
        brief(summary.time),
        summary.steps,
        out.display()
    );
    if let Status::Stopped = summary.status {
        text += "Stopped before the end, with a checkpoint. With that folder as --out, --resume goes on.\n";
    } else {
        text += &format!("The report is {}\n", out.join(names::REPORT).display());
    }
    let figure = |value: Option<f64>| value.map_or("-".into(), |value| format!("{value:.4}"));
    if let Some(start) = summary
        .statistics_start
        .filter(|_| summary.forces.values().any(|force| force.cd_mean.is_some()))
    {
        let scales = &summary.scales;
        let [start, reynolds, length, velocity] =
            [start, scales.reynolds, scales.length, scales.velocity].map(brief);
        text += &format!(
            "From time {start} on, at Re {reynolds} with length {length} and velocity {velocity}:\n"
        );
        for (body, force) in &summary.forces {
            let [strouhal, drag, lift] = [force.strouhal, force.cd_mean, force.cl_rms].map(figure);
            text += &format!("  {body}:  St = {strouhal}   mean Cd = {drag}   rms Cl = {lift}\n");
        }
    }
    for (name, scalar) in &summary.scalars {
        for (group, nusselt) in scalar
            .nusselt
            .iter()
            .filter(|(_, nusselt)| nusselt.is_some())
        {
            text += &format!("  {name} on {group}:  mean Nu = {}\n", figure(*nusselt));
        }
    }
    text
}
