//! Turns a case into the values that a [`crate::flow::Flow`] is made of. No matrix is set up yet.

use crate::case::Case;
use crate::error::Result;
use crate::flow::boundary::{Boundaries, EdgeConditions};
use crate::flow::equations::Equations;
use crate::flow::explicit::{ExplicitTerms, StageData, Supg};
use crate::flow::les::SubgridModel;
use crate::flow::scalar::ScalarTransport;
use crate::flow::setup::{Discretisation, Physics, SolverChoice};
use crate::flow::state::State;
use crate::flow::time::{Clock, Stage};
use crate::fourier::Span;
use crate::linalg::direct::Accuracy;
use crate::mesh::{Mesh, bounds};
use crate::parallel::{Communicator, Partition};

/// Unless `time.max_step` is given, a run with an automatic dt takes at least this many steps.
const MIN_STEPS: f64 = 20.0;
/// The fewest automatic steps in the time that diffusion takes over the [`length_scale`].
const MIN_STEPS_PER_DIFFUSION_TIME: f64 = 200.0;

/// A case on this rank's part of the mesh. Only start-up code takes it whole.
pub struct Setup {
    pub discretisation: Discretisation,
    pub physics: Physics,
    pub boundaries: Boundaries,
    pub solver: SolverChoice,
    pub clock: Clock,
}

impl Setup {
    /// `span` is the case's own, or [`Span::linearised`] for the linearised step. `memory` is this rank's, in
    /// bytes. Makes no collective call, so it may fail on some ranks alone.
    pub fn new(
        case: &Case,
        span: Span,
        comm: &Communicator,
        partition: Option<Partition>,
        memory: f64,
    ) -> Result<Self> {
        // A mesh that could not fit is refused before it is generated.
        if let Some(nodes) = case.expected_nodes()? {
            SolverChoice::new(case, &span, nodes, comm.size, memory)?;
        }
        Self::on_mesh(case, case.mesh()?, span, comm, partition, memory)
    }

    pub(super) fn on_mesh(
        case: &Case,
        mesh: Mesh,
        mut span: Span,
        comm: &Communicator,
        partition: Option<Partition>,
        memory: f64,
    ) -> Result<Self> {
        let solver = SolverChoice::new(case, &span, mesh.points.len(), comm.size, memory)?;
        if solver.accuracy != Accuracy::Exact && !span.is_linearised {
            span.fill_single_precision_vectors();
        }
        let physics = Physics::new(case);
        let conditions = EdgeConditions::new(case, &mesh, physics.frame.as_ref())?;
        let mut discretisation = Discretisation::new(
            case,
            mesh,
            &conditions.periodic,
            span,
            comm,
            partition,
            &solver,
        )?;
        let boundaries = Boundaries::new(case, conditions, &discretisation)?;
        let mesh = &discretisation.space.mesh;
        let time = &case.settings.time;
        let clock = match time.step.0 {
            Some(dt) => Clock::fixed(time.end.0, dt),
            None => Clock::automatic(
                time.end.0,
                time.cfl.0,
                max_automatic_dt(case, mesh, &physics),
            ),
        };
        if solver.allows_single_precision(mesh, physics.viscosity, clock.dt()) {
            discretisation.prefer_single_precision();
        }
        Ok(Self {
            discretisation,
            physics,
            boundaries,
            solver,
            clock,
        })
    }

    /// Each rank has read the files and partitioned the mesh by itself. Had they come to different results,
    /// they would wait for each other forever. Collective.
    pub fn check_ranks_agree(&self) -> Result<()> {
        let Discretisation {
            comm,
            distribution,
            span,
            increment_precision,
            ..
        } = &self.discretisation;
        let mesh = &self.discretisation.space.mesh;
        let coordinates: &[u64] = bytemuck::cast_slice(&mesh.points);
        let groups: Vec<_> = mesh
            .groups
            .iter()
            .map(|group| (&group.name, &group.edges))
            .collect();
        comm.check_all_same(
            "case, mesh or threads",
            (
                (coordinates, &mesh.triangles, groups),
                &distribution.owner,
                self.clock.total_steps(),
                span.planes,
                increment_precision,
                rayon::current_num_threads(),
            ),
        )
    }

    /// The coefficients of the equations at the clock's dt.
    pub fn equations(&self) -> Equations {
        Equations::new(
            &self.discretisation,
            &self.physics,
            &self.solver,
            self.clock.dt(),
        )
    }

    /// `None` for a case without `[les]`.
    pub(in crate::flow) fn subgrid_model(&self, case: &Case) -> Option<SubgridModel> {
        let table = case.settings.les.as_ref()?;
        Some(SubgridModel::new(
            table,
            &self.discretisation,
            &self.boundaries,
            self.physics.viscosity,
        ))
    }

    /// Completes the state at time 0, and chooses the first automatic dt from it. Collective.
    pub fn start(&mut self, case: &Case, state: &mut State) {
        if let Some(target) = self.physics.bulk_velocity {
            self.shift_to_bulk_velocity(state, target);
        }
        self.discretisation.update_ghosts(&mut state.values);
        for scalar in &mut state.scalars {
            self.discretisation
                .update_ghosts(std::slice::from_mut(&mut scalar.value));
        }
        if self.clock.is_automatic() {
            self.clock.start(self.cfl_rate(case, state));
        }
    }

    /// Adds what is missing of the bulk velocity wherever u is free, so that the first dt suits it. Collective.
    fn shift_to_bulk_velocity(&self, state: &mut State, target: f64) {
        let [bulk, _] = state.bulk_velocity(&self.discretisation);
        let local = &self.discretisation.space.local;
        for (node, &vertex) in local.vertices[..local.owned].iter().enumerate() {
            if self.boundaries.constraints.at_vertex(vertex)[0][0] == 1.0 {
                state.values[0].add_to_mode(node, 0, (target - bulk).into());
            }
        }
    }

    /// The largest CFL number over dt of a state at time 0, from one sweep whose right-hand sides are dropped. Collective.
    pub(super) fn cfl_rate(&self, case: &Case, state: &State) -> f64 {
        let Self {
            discretisation,
            physics,
            boundaries,
            ..
        } = self;
        let equations = &self.equations();
        let stage = Stage::backward_euler_half(0.0, equations.dt, 0.0);
        let data = StageData {
            discretisation,
            physics,
            boundaries,
            equations,
            stage,
        };
        let mut subgrid = self.subgrid_model(case);
        let explicit = ExplicitTerms::new(
            discretisation,
            physics,
            boundaries,
            equations,
            subgrid.is_some(),
        );
        let mut peak = explicit
            .evaluate(
                data,
                Supg::Included,
                state,
                0.0,
                subgrid.as_mut(),
                &mut discretisation.new_increments(),
            )
            .cfl;
        // Buoyancy may be all that limits the time step of a fluid at rest.
        if let Some(mut transport) = ScalarTransport::new(
            discretisation,
            physics,
            boundaries,
            &explicit.schedule,
            subgrid.is_some(),
        ) {
            for scalar in 0..physics.scalars.len() {
                peak = peak.max(transport.form_volume_terms(
                    data,
                    scalar,
                    &explicit,
                    subgrid.as_ref(),
                    state,
                ));
            }
        }
        discretisation.comm.max([peak.rate])[0]
    }
}

/// The size of the body, `forces.length`, or the narrower side of the domain if that is smaller or there is no body.
pub fn length_scale(case: &Case, mesh: &Mesh) -> f64 {
    let [low, high] = bounds(mesh.points.iter().copied());
    let forces = &case.settings.forces;
    let body = if forces.on.is_empty() {
        f64::MAX
    } else {
        forces.length.0
    };
    body.min(high[0] - low[0]).min(high[1] - low[1])
}

/// The upper limit of the automatic dt, which matters in a flow too slow for the CFL number to limit it.
fn max_automatic_dt(case: &Case, mesh: &Mesh, physics: &Physics) -> f64 {
    let end = case.settings.time.end.0;
    let diffusion_time = length_scale(case, mesh).powi(2) / physics.largest_diffusivity();
    let of_motion = physics
        .frame
        .as_ref()
        .map_or(f64::MAX, |frame| frame.max_dt(end));
    let default = (end / MIN_STEPS)
        .min(diffusion_time / MIN_STEPS_PER_DIFFUSION_TIME)
        .min(of_motion);
    let snapshot_interval = case.settings.output.snapshot_every.map_or(end, f64::from);
    case.settings
        .time
        .max_step
        .map_or(default, f64::from)
        .min(snapshot_interval)
}
