//! `spanwise run`

use super::progress::Display;
use super::{note, print, tell};
use crate::error::{Result, brief};
use crate::linalg::direct::Storage;
use crate::parallel::{Partition, Team};
use crate::store::summary::FactorSummary;
use crate::{Case, Options, Simulation, Summary};
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub struct Arguments {
    /// The case file
    case: PathBuf,
    /// The folder for the results [default: runs/CASE, numbered if that is taken]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Override a key of the case, as in --set time.end=50
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// How many threads each rank uses [default: its share of the cores]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    #[arg(long, value_name = "NAME", help = super::SOLVER_HELP)]
    solver: Option<String>,
    /// How MPI ranks share out the solves [default: chosen from the sizes]
    #[arg(long, value_enum)]
    partition: Option<Partition>,
    /// Replace an earlier run in the folder
    #[arg(long)]
    overwrite: bool,
}

pub fn execute(arguments: Arguments, team: &Team) -> Result<()> {
    let solver = arguments.solver.map(|name| format!("solver.kind={name}"));
    let overrides: Vec<&str> = arguments
        .set
        .iter()
        .chain(&solver)
        .map(String::as_str)
        .collect();
    let case = team.agree(Case::load(&arguments.case, &overrides))?;
    let out = arguments
        .out
        .unwrap_or_else(|| default_folder(&arguments.case, arguments.overwrite));
    let options = Options {
        out,
        threads: arguments.threads,
        overwrite: arguments.overwrite,
    };

    let mut simulation = Simulation::on_team(&case, &options, team, arguments.partition)?;
    if !team.is_root() {
        return simulation.finish().map(drop);
    }
    let end = case.settings.time.end.0;
    tell(introduction(simulation.summary(), end, &options.out));
    if let Some(line) = choices(simulation.summary()) {
        tell(line);
    }
    if let Some(line) = sharing(simulation.summary(), arguments.partition.is_none()) {
        tell(line);
    }
    let told = simulation.summary().notices.len();
    simulation.summary().notices.iter().for_each(note);

    let mut display = Display::new(end);
    simulation.advance_watched(u64::MAX, move |progress| display.update(&progress))?;
    let summary = simulation.finish()?;
    summary.notices[told..].iter().for_each(note);
    print(results(&summary, &options.out))
}

fn default_folder(case: &Path, overwrite: bool) -> PathBuf {
    let name = case.file_stem().unwrap_or_default().to_string_lossy();
    let (mut folder, mut number) = (Path::new("runs").join(&*name), 1);
    while folder.exists() && !overwrite {
        number += 1;
        folder.set_file_name(format!("{name}-{number}"));
    }
    folder
}

fn introduction(summary: &Summary, end: f64, out: &Path) -> String {
    let steps = match summary.step_changes {
        Some(_) => "automatic steps from".into(),
        None => format!("{} steps of", (end / summary.step).round()),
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
    let describe = |(block, factor): (&&str, &FactorSummary)| {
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
    text
}
