//! The parts of a flow that is being advanced, and what monitors and checkpoints may ask of it.

use super::energy_balance::SupgTerm;
use super::timing::Timing;
use crate::case::Case;
use crate::error::Result;
use crate::flow::boundary::{Boundaries, BoundaryData, DirichletVelocity, Lifting};
use crate::flow::equations::{Assembler, Equations, PressureGradient};
use crate::flow::explicit::{ExplicitTerms, SweepDiagnostics};
use crate::flow::forces::{BoundaryResidual, BoundaryStress};
use crate::flow::forcing::FlowRateControl;
use crate::flow::les::SubgridModel;
use crate::flow::scalar::ScalarTransport;
use crate::flow::setup::{Discretisation, Physics};
use crate::flow::solve::LinearSystems;
use crate::flow::start::Setup;
use crate::flow::state::{PRESSURE, State};
use crate::flow::time::{Clock, TimeState};
use crate::fourier::Field;
use crate::simd::Precision;
use std::ops::{Add, Mul};

/// A flow on this rank's part of the mesh. [`Flow::step`] advances it.
pub struct Flow {
    pub discretisation: Discretisation,
    pub physics: Physics,
    pub boundaries: Boundaries,
    pub clock: Clock,
    pub state: State,
    pub residual: BoundaryResidual,
    pub flow_rate: FlowRateControl,
    pub subgrid: Option<SubgridModel>,
    pub transport: Option<ScalarTransport>,
    pub systems: LinearSystems,
    pub timing: Timing,

    pub(super) equations: Equations,
    pub(super) explicit: ExplicitTerms,
    pub(super) pressure_gradient: PressureGradient,
    pub(super) dirichlet_velocity: DirichletVelocity,
    pub(super) lifting: Lifting<3>,
    /// The right-hand sides of u, v, w and p.
    pub(super) rhs: [Field; 4],
    /// `None` unless the energy balance is measured.
    pub(super) supg_term: Option<SupgTerm>,
    /// What the last sweep measured on this rank.
    pub(super) diagnostics: SweepDiagnostics,
    /// The last stage's largest CFL number over dt, on all ranks.
    pub(super) cfl_rate: f64,
    /// Whether the sweep may switch to single precision once the flow is three-dimensional.
    pub(super) allows_single_products: bool,
}

impl Flow {
    /// Sets up the linear solvers for the dt of `setup.clock`. Collective, and fails on all ranks or none.
    pub fn new(case: &Case, setup: Setup, state: State) -> Result<Self> {
        let equations = setup.equations();
        let subgrid = setup.subgrid_model(case);
        let Setup {
            discretisation,
            physics,
            boundaries,
            solver,
            clock,
        } = setup;
        let allows_single_products = solver.allows_single_precision(
            &discretisation.space.mesh,
            physics.viscosity,
            clock.dt(),
        );
        let assembler = Assembler {
            discretisation: &discretisation,
            boundaries: &boundaries,
            equations: &equations,
        };
        let systems = LinearSystems::new(assembler, &physics, solver)?;
        let explicit = ExplicitTerms::new(
            &discretisation,
            &physics,
            &boundaries,
            &equations,
            subgrid.is_some(),
        );
        let dirichlet_velocity = DirichletVelocity::new(&discretisation, &boundaries.conditions);
        Ok(Self {
            residual: BoundaryResidual::new(&discretisation.span, &boundaries.constraints),
            flow_rate: FlowRateControl::new(physics.bulk_velocity),
            transport: ScalarTransport::new(
                &discretisation,
                &physics,
                &boundaries,
                &explicit.schedule,
                subgrid.is_some(),
            ),
            timing: Timing::new(),
            pressure_gradient: PressureGradient::new(&discretisation),
            lifting: dirichlet_velocity.lifting(BoundaryData::new(
                &discretisation,
                &boundaries.conditions,
                &physics,
            )),
            rhs: discretisation.new_increments(),
            supg_term: None,
            diagnostics: SweepDiagnostics::default(),
            cfl_rate: 0.0,
            allows_single_products,
            dirichlet_velocity,
            explicit,
            equations,
            systems,
            subgrid,
            state,
            clock,
            boundaries,
            physics,
            discretisation,
        })
    }

    /// A flow with zero fields. It takes its time and its dt from `time`, and has no end time.
    pub fn at_rest(case: &Case, mut setup: Setup, time: &TimeState) -> Result<Self> {
        setup.clock.rewind(time);
        let state = State::zeros(&setup.discretisation, setup.physics.scalars.len());
        Self::new(case, setup, state)
    }

    /// Puts the clock and the flow-rate force back to the `time` that [`Self::at_rest`] was given.
    pub fn rewind(&mut self, time: &TimeState) {
        self.clock.rewind(time);
        self.restore_history(time);
    }

    /// What a checkpoint stores besides the fields.
    pub fn time_state(&self) -> TimeState {
        self.clock.state(
            self.cfl_rate,
            self.explicit.products == Precision::Single,
            self.flow_rate.force,
        )
    }

    /// Takes over the values of a stored [`TimeState`] that the clock does not own.
    pub fn restore_history(&mut self, stored: &TimeState) {
        self.cfl_rate = stored.cfl_rate;
        self.flow_rate.force = stored.flow_rate_force;
        self.choose_product_precision(stored.single_products);
    }

    /// The sweep forms its products in single precision while that is allowed and the flow is three-dimensional.
    pub(super) fn choose_product_precision(&mut self, is_three_dimensional: bool) {
        let is_single = self.allows_single_products && is_three_dimensional;
        self.explicit.products = if is_single {
            Precision::Single
        } else {
            Precision::Double
        };
    }

    /// The largest CFL number of the last step.
    pub fn cfl(&self) -> f64 {
        self.cfl_rate * self.clock.dt()
    }

    /// `read` of one of u, v, w and p at the end of the last step. The pressure is extrapolated there from
    /// the middle of the step, so `read` must be linear.
    #[inline]
    pub fn at_end_of_step<T>(&self, field: usize, read: impl Fn(&Field) -> T) -> T
    where
        T: Add<Output = T> + Mul<f64, Output = T>,
    {
        let value = read(&self.state.values[field]);
        match field {
            PRESSURE => {
                value + read(&self.state.increments[PRESSURE]) * self.clock.pressure_extrapolation()
            }
            _ => value,
        }
    }

    /// The stress on the boundary in the middle of the last step, which gives the force on any surface.
    pub fn boundary_stress(&self) -> BoundaryStress<'_> {
        BoundaryStress {
            discretisation: &self.discretisation,
            boundaries: &self.boundaries,
            viscosity: self.physics.viscosity,
            state: &self.state,
            residual: &self.residual,
        }
    }

    /// The memory of this rank's fields and message buffers.
    pub fn field_bytes(&self) -> usize {
        let fields = self
            .state
            .fields()
            .flatten()
            .chain(&self.rhs)
            .chain(self.systems.transposed_fields());
        fields
            .map(|field| size_of_val(&*field.values))
            .sum::<usize>()
            + self.discretisation.comm.buffer_bytes()
    }
}
