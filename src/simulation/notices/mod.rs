//! Notices: warnings and remarks about a run that are not errors.

mod outflow;
mod results;
mod scales;
mod symmetry;
mod time_step;

pub use outflow::backflow;
pub use results::at_end;
pub use symmetry::symmetric_start;
pub use time_step::few_limiting_cells;

use crate::case::frame::FrameTable;
use crate::case::settings::Settings;
use crate::case::solver::Pspg;
use crate::case::{Case, Expression, MAX_STEPS};
use crate::error::format_number;
use crate::flow::{Boundaries, Clock, Discretisation, Setup, SolverChoice, State, length_scale};
use crate::linalg::direct::Accuracy;
use crate::mesh::{Mesh, Quality};
use crate::parallel::{GIB, available_cores};

/// Beyond this `nu dt / L^2`, the error of `tau_pspg = dt` passes 1 % on a channel 16 cells wide.
const MAX_DIFFUSION_NUMBER: f64 = 0.015;

/// The net inflow that a closed domain may have without a notice, as a fraction of the integral of
/// the speed over its Dirichlet boundaries.
const MAX_FLUX_IMBALANCE: f64 = 0.02;
/// The longest time between table rows without a notice, in convective units L/U. A shedding cycle
/// then has about 20 rows.
const MAX_ROW_INTERVAL: f64 = 0.25;

/// The notices about a run's set-up and initial state. Collective.
pub fn at_start(case: &Case, setup: &Setup, state: &State) -> Vec<String> {
    let Setup {
        discretisation,
        boundaries,
        solver,
        clock,
        ..
    } = setup;
    let settings = &case.settings;
    let notices = [
        idle_ranks(discretisation),
        oversubscribed_cores(discretisation),
        dependence_on_ranks(discretisation, solver),
        short_of_memory(solver),
        shortened_step(settings, clock),
        spanwise_variation(case, discretisation, state),
        frame_without_far_field(settings),
        inflow_without_scalar_condition(setup, state),
        creeping_flow(case, &discretisation.space.mesh, clock),
        net_inflow(discretisation, boundaries, state),
        Quality::of(&discretisation.space.mesh).warning(),
        scaled_reynolds_number(settings),
        poor_sampling(settings, clock),
        endless_run(clock),
        scales::stream_direction(settings, setup, state),
        scales::reference_length(settings, &discretisation.space.mesh),
        scales::reference_velocity(settings, setup, state),
        outflow::without_inflow(setup),
        outflow::force_along_outflow(settings, setup, state),
    ];
    discretisation
        .space
        .mesh
        .notices
        .iter()
        .chain(&boundaries.conditions.notices)
        .cloned()
        .chain(notices.into_iter().flatten())
        .collect()
}

fn idle_ranks(discretisation: &Discretisation) -> Option<String> {
    let grid = discretisation.distribution.grid;
    let idle = grid.ranks - grid.mode_groups * grid.subdomains;
    (idle > 0).then(|| {
        format!(
            "{idle} of the {} ranks sit out the solves, and compute only the explicit terms",
            grid.ranks
        )
    })
}

fn oversubscribed_cores(discretisation: &Discretisation) -> Option<String> {
    let threads = rayon::current_num_threads();
    let cores = available_cores();
    (threads > cores && discretisation.comm.size > 1).then(|| {
        format!("{threads} threads share {cores} cores; give each rank more, as with mpirun --map-by slot:PE={threads}")
    })
}

fn dependence_on_ranks(discretisation: &Discretisation, solver: &SolverChoice) -> Option<String> {
    (solver.accuracy != Accuracy::Exact && discretisation.distribution.grid.subdomains > 1).then(|| {
        "incomplete factors depend on how the mesh is split, within solver.tolerance; --solver lu gives \
         the same results on any ranks".into()
    })
}

pub fn short_of_memory(solver: &SolverChoice) -> Option<String> {
    let chosen = if solver.is_iterative() {
        "the solver `smoothed`"
    } else {
        "incomplete factors"
    };
    let fallback = solver
        .is_fallback
        .then(|| format!("exact factors would not fit the memory, so auto chose {chosen}"));
    let risk = solver.may_not_fit.then(|| {
        format!("each rank may need up to {:.2} GiB of memory, which is more than is available, so the system may kill the run", solver.peak_memory() / GIB)
    });
    fallback
        .into_iter()
        .chain(risk)
        .reduce(|first, second| format!("{first}; {second}"))
}

fn shortened_step(settings: &Settings, clock: &Clock) -> Option<String> {
    (clock.dt() != settings.time.step.0?).then(|| {
        format!(
            "the step is shortened to {}, to land on time.end",
            format_number(clock.dt())
        )
    })
}

fn endless_run(clock: &Clock) -> Option<String> {
    let steps = clock.end() / clock.dt();
    (steps > MAX_STEPS).then(|| format!("time.end is {steps:.0e} time steps away, so only a signal, --wall-time or statistics.tolerance will end the run"))
}

fn spanwise_variation(
    case: &Case,
    discretisation: &Discretisation,
    state: &State,
) -> Option<String> {
    let settings = &case.settings;
    let initial = settings
        .scalars
        .values()
        .flat_map(|table| &table.initial)
        .chain(&settings.initial.velocity.0);
    let varies = case
        .forcing_formulas()
        .chain(initial)
        .any(Expression::varies_along_z)
        || (discretisation.span.is_cylindrical
            && settings
                .frame
                .as_ref()
                .is_some_and(FrameTable::moves_off_axis));
    match (discretisation.span.is_2d(), varies) {
        (true, true) => Some("this run is 2D, so formulas are evaluated at z = 0".into()),
        (false, false) if state.is_2d(discretisation) => {
            Some("nothing varies along z, so this run will stay 2D; set initial.noise to start the 3D modes".into())
        }
        _ => None,
    }
}

/// Warns of a moving frame without a far-field boundary.
fn frame_without_far_field(settings: &Settings) -> Option<String> {
    let frame = settings.frame.as_ref()?;
    let has_far_field = settings
        .boundary
        .values()
        .any(|condition| condition.kind.is_farfield());
    ((frame.displacement.varies_in_time() || frame.angle.is_some()) && !has_far_field).then(|| {
        "all boundaries move with the frame; for a body that moves through the fluid, give the outer ones type = \"farfield\"".into()
    })
}

/// Warns of an inflow boundary on which a scalar has no condition. Collective.
fn inflow_without_scalar_condition(setup: &Setup, state: &State) -> Option<String> {
    let Setup {
        discretisation,
        physics,
        boundaries,
        ..
    } = setup;
    let mut unset = physics
        .scalars
        .iter()
        .zip(&boundaries.scalars)
        .filter(|(_, conditions)| {
            let mut sides = boundaries
                .velocity_sides()
                .filter(|side| !conditions.has_condition(side.edge));
            let enters = sides.any(|side| {
                let [u, v] = [0, 1].map(|c| {
                    state.values[c].mode(side.nodes[0], 0) + state.values[c].mode(side.nodes[1], 0)
                });
                side.normal_component([u, v]).re < -0.2 * u.re.hypot(v.re)
            });
            discretisation.comm.any(enters)
        });
    unset.next().map(|(scalar, _)| format!("fluid enters where {0} has no condition; give that boundary a value in scalars.{0}.boundary", scalar.name))
}

fn creeping_flow(case: &Case, mesh: &Mesh, clock: &Clock) -> Option<String> {
    let diffusion_number = clock.dt() * case.viscosity() / length_scale(case, mesh).powi(2);
    (diffusion_number > MAX_DIFFUSION_NUMBER && case.settings.solver.pspg == Pspg::Timestep).then(|| {
        format!(
            "the step is long for so viscous a flow (viscosity * step / size^2 = {}), which can cost several \
             per cent in pressure and flow rate; shorten it, or set solver.pspg = \"local\"",
            format_number(diffusion_number)
        )
    })
}

/// Warns if the Dirichlet velocities of a closed domain do not conserve mass. Collective.
fn net_inflow(
    discretisation: &Discretisation,
    boundaries: &Boundaries,
    state: &State,
) -> Option<String> {
    let Discretisation { space, comm, .. } = discretisation;
    let mut net = 0.0;
    let mut gross = 0.0;
    for side in boundaries.velocity_sides() {
        for (node, weight) in side.owned_basis_integrals(space.local.owned) {
            let velocity = [0, 1].map(|c| state.values[c].mode(node, 0));
            net -= side.normal_component(velocity).re * weight;
            gross += velocity[0].re.hypot(velocity[1].re) * weight;
        }
    }
    let [net, gross] = comm.sum([net, gross]);
    (boundaries.conditions.pressure_has_null_space() && net.abs() > MAX_FLUX_IMBALANCE * gross).then(|| {
        format!(
            "the domain has no outflow, but a net inflow of {}, which is taken out evenly as a sink; \
             add an outflow, or balance the velocities",
            format_number(net)
        )
    })
}

/// Warns if `flow.reynolds` is not the Reynolds number on the reference length and velocity.
fn scaled_reynolds_number(settings: &Settings) -> Option<String> {
    let scale = settings.forces.length.0 * settings.forces.velocity.0;
    let reynolds = settings.flow.reynolds?;
    let is_scaled = (scale - 1.0).abs() > 1e-9;
    if !is_scaled {
        return None;
    }
    Some(format!(
        "the viscosity is 1 / flow.reynolds, so on the length and velocity of [forces] the Reynolds \
         number is {}; if that is not meant, give flow.viscosity",
        format_number(scale * reynolds.0)
    ))
}

/// Warns if the averaging window is empty, or if table rows are too far apart for spectra.
fn poor_sampling(settings: &Settings, clock: &Clock) -> Option<String> {
    let window = settings.statistics_window()?;
    if !window.contains(clock.end()) {
        let start = format_number(window.0);
        return Some(format!(
            "the run ends before statistics.start = {start} is passed, so it gives no means, spectra or Strouhal number"
        ));
    }
    let every = settings.output.table_every.get();
    let forces = &settings.forces;
    let interval = every as f64 * clock.dt();
    (every > 1 && interval / forces.time_scale() > MAX_ROW_INTERVAL).then(|| {
        format!(
            "spectra and force statistics come from the tables, whose rows are {} apart; lower \
             output.table_every unless a cycle is many times longer",
            format_number(interval)
        )
    })
}
