//! What a user should know about a run that is no error.

use crate::case::settings::Pspg;
use crate::case::{Case, Vector};
use crate::error::brief;
use crate::flow::Flow;
use crate::mesh::bounds;
use crate::monitor::Window;
use crate::parallel::cores;
use crate::store::summary::Summary;

/// Beyond this `nu dt / L^2`, the error of `tau_pspg = dt` passes 1 % on a channel 16 cells wide.
const CREEPING: f64 = 0.015;

pub fn at_start(case: &Case, flow: &Flow) -> Vec<String> {
    let (settings, problem) = (&case.settings, &flow.problem);
    let mut notices = problem.space.mesh.notices.clone();
    let (grid, threads) = (problem.division.grid, rayon::current_num_threads());
    let idle = grid.ranks - grid.groups * grid.subdomains;
    if idle > 0 {
        notices.push(format!(
            "{idle} of the {} ranks have no mode to solve, and help with the explicit terms alone",
            grid.ranks
        ));
    }
    if threads > cores() && grid.ranks > 1 {
        notices.push(format!("{threads} threads share {} cores; give each rank more, as with mpirun --map-by slot:PE={threads}", cores()));
    }
    if problem.step != settings.time.step.0 {
        notices.push(format!(
            "the step is shortened to {}, to land on time.end",
            brief(problem.step)
        ));
    }

    let conditions = settings
        .boundary
        .values()
        .filter_map(|condition| condition.value.as_ref());
    let mut formulas = conditions
        .chain(&settings.flow.force)
        .chain([&settings.initial.velocity]);
    match (
        problem.span.is_planar(),
        formulas.any(Vector::varies_along_z),
    ) {
        (true, true) => notices.push("this run is 2D, so formulas are evaluated at z = 0".into()),
        (false, false) if settings.initial.noise.0 == 0.0 => {
            notices.push("nothing varies along z, so this run will stay 2D; set initial.noise to start the 3D modes".into());
        }
        _ => {}
    }

    let [low, high] = bounds(problem.space.mesh.points.iter().copied());
    let body = if settings.forces.on.is_empty() {
        f64::MAX
    } else {
        settings.forces.length.0
    };
    let diffusion =
        problem.viscosity * problem.step / body.min(high[0] - low[0]).min(high[1] - low[1]).powi(2);
    if diffusion > CREEPING && settings.solver.pspg == Pspg::Timestep {
        notices.push(format!(
            "the step is long for so viscous a flow (viscosity * step / size^2 = {}), which can cost several \
             per cent in pressure and flow rate; shorten it, or set solver.pspg = \"local\"",
            brief(diffusion)
        ));
    }

    let scale = settings.forces.length.0 * settings.forces.velocity.0;
    if let Some(reynolds) = settings
        .flow
        .reynolds
        .filter(|_| (scale - 1.0).abs() > 1e-9)
    {
        notices.push(format!(
            "the viscosity is 1 / flow.reynolds, so on the length and velocity of [forces] the Reynolds \
             number is {}; if that is not meant, give flow.viscosity",
            brief(scale * reynolds.0)
        ));
    }
    if let Some(table) = settings
        .statistics
        .as_ref()
        .filter(|table| !Window(table.start.0).holds(problem.end))
    {
        notices.push(format!(
            "the run ends before statistics.start = {}, so it gives no means, spectra or Strouhal number",
            brief(table.start.0)
        ));
    }
    notices
}

pub fn at_end(summary: &Summary) -> Vec<String> {
    if summary.statistics_start.is_none() && !summary.forces.is_empty() {
        return vec![
            "mean forces and the Strouhal number need [statistics] with a `start` in the case"
                .into(),
        ];
    }
    let aperiodic = summary
        .forces
        .iter()
        .filter(|(_, force)| force.cd_mean.is_some() && force.strouhal.is_none());
    let notice = |body| {
        format!(
            "no Strouhal number for {body}: its lift is steady, or has under two cycles after statistics.start"
        )
    };
    aperiodic.map(|(body, _)| notice(body)).collect()
}
