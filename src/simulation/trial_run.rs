//! Predicts the wall time of a run from two short trial runs: one times the step, and one in 2D finds the automatic dt.

use super::dry_run::on_planes;
use crate::case::Case;
use crate::error::Result;
use crate::flow::{DryRun, Flow, length_scale};
use crate::mesh::Mesh;
use std::time::{Duration, Instant};

/// The step is timed on no more planes than this, since the cost per point hardly depends on them.
const MAX_PLANES: usize = 32;
/// The first steps have two stages, and products in double precision.
const UNTIMED_STEPS: usize = 3;
/// At least the first and at most the second number of steps are timed, as [`TIMING_BUDGET`] allows.
const TIMED_STEPS: [usize; 2] = [3, 30];
const TIMING_BUDGET: Duration = Duration::from_millis(500);
/// The 2D trial lasts this many convective times, in which the boundary layers form, or until its budget is spent.
const CONVECTIVE_TIMES: f64 = 3.0;
const TRIAL_2D_BUDGET: Duration = Duration::from_secs(3);

pub struct Prediction {
    pub steps: f64,
    pub seconds: f64,
}

fn start(case: &Case, mesh: &Mesh, planes: usize) -> Result<Flow> {
    let case = on_planes(case, planes);
    let DryRun { setup, state, .. } = DryRun::new(&case, mesh.clone())?;
    Flow::new(&case, setup, state)
}

/// The median wall time of a step, in seconds.
fn time_step(flow: &mut Flow) -> Result<f64> {
    flow.clock.remove_end();
    for _ in 0..UNTIMED_STEPS {
        flow.step()?;
    }
    let mut times = Vec::new();
    while times.len() < TIMED_STEPS[0]
        || (times.len() < TIMED_STEPS[1] && times.iter().sum::<Duration>() < TIMING_BUDGET)
    {
        let started = Instant::now();
        flow.step()?;
        times.push(started.elapsed());
    }
    times.sort();
    Ok(times[times.len() / 2].as_secs_f64())
}

/// The number of steps to the end, at the automatic dt that the 2D flow reaches.
fn automatic_steps(case: &Case, mesh: &Mesh) -> Result<f64> {
    let mut flow = start(case, mesh, 1)?;
    let duration = CONVECTIVE_TIMES * length_scale(case, mesh) / case.settings.forces.velocity.0;
    let started = Instant::now();
    while !flow.clock.is_finished()
        && flow.clock.time() < duration
        && started.elapsed() < TRIAL_2D_BUDGET
    {
        flow.step()?;
    }
    let clock = &flow.clock;
    Ok(clock.steps() as f64 + (clock.end() - clock.time()) / clock.dt())
}

/// Fails if a trial run diverges.
pub fn predict(case: &Case, mesh: &Mesh) -> Result<Prediction> {
    let mut flow = start(case, mesh, MAX_PLANES)?;
    let steps = if flow.clock.is_automatic() {
        automatic_steps(case, mesh)?
    } else {
        flow.clock.total_steps() as f64
    };
    let scale = case.span().planes as f64 / flow.discretisation.span.planes as f64;
    Ok(Prediction {
        steps,
        seconds: steps * scale * time_step(&mut flow)?,
    })
}
