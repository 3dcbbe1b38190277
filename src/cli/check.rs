//! `spanwise check`: validates a case in a dry run, and prints its size, memory, time step and run time.

use super::case::CaseArguments;
use super::console::{note, print};
use crate::case::Case;
use crate::error::{Result, format_number};
use crate::fem::convection::CFL_LIMIT;
use crate::flow::{DryRun, SolverChoice};
use crate::fourier::Span;
use crate::linalg::direct::Accuracy;
use crate::parallel::{Communicator, GIB, available_memory};
use crate::simulation::dry_run::{dry_run, on_few_planes};
use crate::simulation::notices;
use crate::simulation::trial_run::{Prediction, predict};
use std::cmp::Ordering;
use std::num::NonZeroUsize;

/// A case that needs more bytes than this has its dry run on a few planes.
const MAX_MEMORY: f64 = 4.0 * GIB;
/// On a larger mesh, the trial runs that predict the run time would take too long.
const MAX_TRIAL_NODES: usize = 250_000;
/// An initial CFL number above this gets a note. It is above the stability limit because a uniform
/// initial field crosses the thin cells at a wall, which can double the CFL number at the start.
const MAX_INITIAL_CFL: f64 = 1.0;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    case: CaseArguments,
    /// Estimate the memory for this many MPI ranks, and do not compare it with this machine's memory
    #[arg(long, value_name = "N")]
    ranks: Option<NonZeroUsize>,
}

pub fn execute(arguments: Arguments) -> Result<()> {
    let case = arguments.case.load()?;
    let ranks = arguments.ranks.map_or(1, NonZeroUsize::get);
    let available = match arguments.ranks {
        Some(_) => f64::INFINITY,
        None => available_memory(&Communicator::serial())?,
    };
    let span = case.span();
    let choose_solver = |nodes| SolverChoice::new(&case, &span, nodes, ranks, available);
    if let Some(nodes) = case.expected_nodes()? {
        choose_solver(nodes)?;
    }
    let mesh = case.mesh()?;
    let nodes = mesh.points.len();
    let solver = choose_solver(nodes)?;
    let memory = solver.peak_memory();
    notices::short_of_memory(&solver).iter().for_each(note);
    let reduced = if memory * ranks as f64 > MAX_MEMORY {
        on_few_planes(&case)
    } else {
        case.clone()
    };
    faster_planes(&case, &solver).iter().for_each(note);
    let DryRun { setup, state, cfl } = dry_run(&reduced, mesh)?;
    notices::at_start(&reduced, &setup, &state)
        .iter()
        .chain(&notices::symmetric_start(&reduced, &setup, &state))
        .for_each(note);

    let step = format_number(setup.clock.dt());
    let planes = span.planes;
    let step = match case.settings.time.step.0 {
        Some(_) => format!("{step}, {} steps", setup.clock.total_steps()),
        None => format!("automatic, from {step}"),
    };
    if cfl > MAX_INITIAL_CFL {
        note(format!(
            "the CFL number starts at {cfl:.2}, and above {CFL_LIMIT} the time integration may be unstable; reduce time.step, or set it to \"auto\""
        ));
    }
    print(format!(
        "nodes      {nodes}\ntriangles  {}\nplanes     {planes}\npoints     {}\nmemory     up to {:.0} MiB{}\n\
         time step  {step}\nCFL        {cfl:.2} in the initial field\n",
        setup.discretisation.space.mesh.triangles.len(),
        nodes * planes,
        (memory / f64::from(1 << 20)).ceil(),
        if ranks > 1 { " on each rank" } else { "" },
    ))?;
    let run_time = if arguments.ranks.is_some() {
        "not predicted with --ranks".into()
    } else if !solver.is_split() || solver.is_iterative() {
        "not predicted for the coupled forms or the iterative solvers".into()
    } else if nodes > MAX_TRIAL_NODES {
        format!("not predicted for over {MAX_TRIAL_NODES} nodes")
    } else {
        match predict(&case, &setup.discretisation.space.mesh) {
            Ok(prediction) => describe(prediction),
            Err(error) => format!("not predicted, since a trial run failed: {error}"),
        }
    };
    print(format!("run time   {run_time}\n"))
}

fn describe(Prediction { steps, seconds }: Prediction) -> String {
    let units = [(86400.0, "days"), (3600.0, "hours"), (60.0, "minutes")];
    let (length, unit) = units
        .into_iter()
        .find(|(length, _)| seconds > 2.0 * length)
        .unwrap_or((1.0, "seconds"));
    let rounded = |value: f64| {
        let last_digit = 10_f64.powf(value.log10().floor() - 1.0);
        format_number((value / last_digit).round() * last_digit)
    };
    format!(
        "about {} {unit} for {} steps, threads: {}",
        rounded((seconds / length).max(0.1)),
        rounded(steps.max(1.0)),
        rayon::current_num_threads()
    )
}

/// Names the next number of planes that fills the SIMD vectors, if a step on so many takes no longer.
fn faster_planes(case: &Case, solver: &SolverChoice) -> Option<String> {
    let table = case.settings.span.as_ref()?;
    let vectors = |planes: usize| {
        let mut span = Span::new(1.0, planes, table.dealias);
        if solver.accuracy == Accuracy::Exact {
            return span.product_planes.div_ceil(span.layout.width);
        }
        span.fill_single_precision_vectors();
        let is_single = span.product_planes.is_multiple_of(2 * span.layout.width);
        span.product_planes.div_ceil(span.layout.width) >> usize::from(is_single)
    };
    let layout = case.span().layout;
    let next = 2 * layout.padded_modes();
    let comparison = match vectors(next).cmp(&vectors(table.planes)) {
        _ if layout.modes == layout.padded_modes() => return None,
        Ordering::Less => "is faster",
        Ordering::Equal => "takes no longer",
        Ordering::Greater => return None,
    };
    Some(format!(
        "{} planes leave this processor's SIMD vectors partly empty, and a step with span.planes = {next} {comparison}",
        table.planes
    ))
}
