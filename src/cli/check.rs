//! `spanwise check`: validates a case in a dry run, and prints its size, memory and time step.

use super::case::CaseArguments;
use super::console::{note, print};
use crate::error::{Result, brief};
use crate::fem::convection::CFL_LIMIT;
use crate::flow::{Rehearsal, choose};
use crate::monitor::Plan;
use crate::parallel::{Communicator, GIB, memory_at_hand};
use crate::simulation::notices;
use std::num::NonZeroUsize;

/// A case that needs more bytes than this has its dry run on at most [`FEW_PLANES`] planes.
const MAX_MEMORY: f64 = 2.0 * GIB;
const FEW_PLANES: usize = 4;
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
    let (ranks, at_hand) = match arguments.ranks {
        Some(ranks) => (ranks.get(), f64::INFINITY),
        None => (1, memory_at_hand(&Communicator::serial())?),
    };
    if let Some(nodes) = case.expected_nodes()? {
        choose(&case, nodes, ranks, at_hand)?;
    }
    let mesh = case.mesh()?;
    let nodes = mesh.points.len();
    let (memory, mut tried) = (choose(&case, nodes, ranks, at_hand)?.memory, case.clone());
    if let Some(span) = tried
        .settings
        .span
        .as_mut()
        .filter(|_| memory * ranks as f64 > MAX_MEMORY)
    {
        span.planes = span.planes.min(FEW_PLANES);
    }
    let Rehearsal {
        problem,
        state,
        cfl,
    } = Rehearsal::new(&tried, mesh)?;
    Plan::new(&tried, &problem)?;
    notices::at_start(&tried, &problem, &state)
        .iter()
        .for_each(note);

    let (step, planes) = (brief(problem.step), case.span().planes);
    let step = match case.settings.time.step.0 {
        Some(_) => format!("{step}, {} steps", problem.steps),
        None => format!("automatic, from {step}"),
    };
    if cfl > MAX_INITIAL_CFL {
        note(format!(
            "the CFL number starts at {cfl:.2}, and above {CFL_LIMIT} the time integration may be unstable; reduce time.step, or set it to \"auto\""
        ));
    }
    print(format!(
        "nodes      {nodes}\ntriangles  {}\nplanes     {planes}\npoints     {}\nmemory     at least {:.0} MiB{}\n\
         time step  {step}\nCFL        {cfl:.2} in the initial field\n",
        problem.space.mesh.triangles.len(),
        nodes * planes,
        (memory / f64::from(1 << 20)).ceil(),
        if ranks > 1 { " on each rank" } else { "" },
    ))
}
