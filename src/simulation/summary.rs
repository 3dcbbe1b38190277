//! Builds and updates the run's summary, including solver statistics, timings and parallel
//! efficiency.

use crate::case::Case;
use crate::flow::{BlockFactors, Discretisation, Flow};
use crate::parallel::Traffic;
use crate::store::summary::{
    FORMAT_VERSION, FactorSummary, ParallelSummary, Scales, SolverSummary, Status, Summary,
};

/// The summary before the first time step.
pub fn at_start(case: &Case, flow: &Flow, notices: Vec<String>) -> Summary {
    let Discretisation { space, span, .. } = &flow.discretisation;
    let settings = &case.settings;
    let length = settings.forces.length.0;
    let velocity = settings.forces.velocity.0;
    Summary {
        format_version: FORMAT_VERSION,
        version: env!("CARGO_PKG_VERSION"),
        status: Status::Running,
        time: 0.0,
        steps: 0,
        step: flow.clock.dt(),
        step_changes: flow.clock.is_automatic().then_some(0),
        cfl_max: 0.0,
        cfl_at: None,
        nodes: space.mesh.points.len(),
        triangles: space.mesh.triangles.len(),
        planes: span.planes,
        geometry: settings.flow.geometry,
        les: settings.les.as_ref().map(|les| les.model),
        ranks: flow.discretisation.comm.size,
        threads: rayon::current_num_threads(),
        scales: Scales {
            length,
            velocity,
            viscosity: flow.physics.viscosity,
            reynolds: case.reynolds(),
            span: settings.span.as_ref().map(|_| span.length),
            area: span
                .is_cylindrical
                .then_some(std::f64::consts::FRAC_PI_4 * length * length),
        },
        statistics_start: settings.statistics_window().map(|window| window.0),
        lift_period: None,
        forces: settings
            .forces
            .on
            .iter()
            .map(|body| (body.0.clone(), Default::default()))
            .collect(),
        scalars: Default::default(),
        solver: SolverSummary {
            kind: settings.solver.kind,
            exact: flow.systems.choice.is_exact(),
            parts: flow.systems.choice.iterative_method(),
            iterations: Default::default(),
            factors: Default::default(),
            blocks: settings.solver.blocks(),
            pspg: settings.solver.pspg,
            vector_lanes: span.layout.width,
            bytes: 0,
        },
        parallel: Default::default(),
        timing: Default::default(),
        notices,
        warnings: Vec::new(),
    }
}

/// Brings the summary up to date. `setup_seconds` and `total_seconds` are wall-clock times.
/// Collective.
pub fn update(
    summary: &mut Summary,
    flow: &Flow,
    traffic: Traffic,
    setup_seconds: f64,
    total_seconds: f64,
) {
    summary.time = flow.clock.time();
    summary.steps = flow.clock.steps();
    summary.step = flow.clock.dt();
    summary.cfl_at = flow.place_of_max_cfl();
    summary.step_changes = flow.clock.is_automatic().then_some(flow.clock.dt_changes());
    let stepping_seconds: f64 = flow.timing.seconds().map(|(_, seconds)| seconds).sum();
    summary.parallel = parallel(flow, traffic, stepping_seconds);
    summary.solver.bytes = flow
        .discretisation
        .comm
        .sum([flow.systems.solver_bytes() as f64])[0] as usize;
    let factors = flow.systems.factors(&flow.discretisation).into_iter();
    summary.solver.factors = factors
        .map(
            |BlockFactors {
                 block,
                 storage,
                 entries_per_node,
             }| {
                (
                    block,
                    FactorSummary {
                        storage,
                        entries_per_node,
                    },
                )
            },
        )
        .collect();
    if summary.solver.parts.is_some() {
        summary.solver.iterations = flow
            .systems
            .mean_iterations(&flow.discretisation)
            .into_iter()
            .collect();
    }
    let point_steps =
        (summary.nodes * summary.planes) as f64 * flow.clock.steps_in_process() as f64;
    let totals = [
        ("total", total_seconds),
        ("setup", setup_seconds),
        ("stepping", stepping_seconds),
    ];
    let per_point = (
        "nanoseconds_per_point_and_step",
        1e9 * stepping_seconds / point_steps,
    );
    let entries = totals
        .into_iter()
        .chain(flow.timing.seconds())
        .chain([per_point]);
    summary.timing = entries
        .map(|(name, value)| (name.to_owned(), value.into()))
        .collect();
}

/// Load balance and communication volume over all ranks. Collective.
fn parallel(flow: &Flow, traffic: Traffic, stepping_seconds: f64) -> ParallelSummary {
    let Discretisation {
        comm,
        distribution,
        space,
        ..
    } = &flow.discretisation;
    let ranks = comm.size as f64;
    let steps = flow.clock.steps_in_process().max(1) as f64;
    let [communication, waiting] =
        [traffic.communication, traffic.waiting].map(|time| time.as_secs_f64());
    let compute = stepping_seconds - communication - waiting;
    let [max_compute, max_bytes] = comm.max([
        compute,
        (flow.systems.solver_bytes() + flow.field_bytes()) as f64,
    ]);
    let [compute, communication, waiting] = comm
        .sum([compute, communication, waiting])
        .map(|sum| sum / ranks);
    let [messages, bytes, nodes, owned] = comm.sum([
        traffic.messages as f64,
        traffic.bytes as f64,
        space.local.nodes() as f64,
        space.local.owned as f64,
    ]);
    ParallelSummary {
        partition: (comm.size > 1).then_some(distribution.grid.partition),
        groups: distribution.grid.mode_groups,
        subdomains: distribution.grid.subdomains,
        modes_of_groups: distribution
            .mode_partition
            .windows(2)
            .map(|ends| ends[1] - ends[0])
            .collect(),
        compute_seconds: compute,
        communication_seconds: communication,
        waiting_seconds: waiting,
        messages_per_step: messages / steps,
        bytes_per_step: bytes / steps,
        reductions_per_step: traffic.reductions as f64 / steps,
        imbalance: max_compute / compute,
        halo_ratio: nodes / owned - 1.0,
        largest_rank_bytes: max_bytes as u64,
    }
}
