//! `spanwise check`: validates a case in a dry run, and prints its size, memory and time step.

use super::case::CaseArguments;
use super::console::{note, print};
use crate::error::{Result, format_number};
use crate::fem::convection::CFL_LIMIT;
use crate::flow::{DryRun, SolverChoice};
use crate::parallel::{Communicator, GIB, available_memory};
use crate::simulation::dry_run::{dry_run, on_few_planes};
use crate::simulation::notices;
use std::num::NonZeroUsize;

/// A case that needs more bytes than this has its dry run on a few planes.
const MAX_MEMORY: f64 = 4.0 * GIB;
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
    ))
}
