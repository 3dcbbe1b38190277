//! Checks a case against its mesh without running it.

use crate::case::Case;
use crate::error::Result;
use crate::flow::DryRun;
use crate::mesh::Mesh;
use crate::monitor::MonitorPlan;

/// So many planes show every fault of a case, in little memory.
const FEW_PLANES: usize = 4;

/// The case on at most [`FEW_PLANES`] planes.
pub fn on_few_planes(case: &Case) -> Case {
    on_planes(case, FEW_PLANES)
}

/// The case on at most this many planes.
pub fn on_planes(case: &Case, planes: usize) -> Case {
    let mut reduced = case.clone();
    if let Some(span) = &mut reduced.settings.span {
        span.planes = span.planes.min(planes);
    }
    reduced
}

/// Sets up the boundary conditions, the initial field and the monitors, which fails where a run's start would.
pub fn dry_run(case: &Case, mesh: Mesh) -> Result<DryRun> {
    let run = DryRun::new(case, mesh)?;
    MonitorPlan::new(case, &run.setup.discretisation, &run.setup.boundaries)?;
    Ok(run)
}
