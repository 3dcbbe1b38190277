//! The time step: Crank-Nicolson for viscosity, Adams-Bashforth for convection, and then either the
//! pressure and the velocity in turn or one coupled solve. A step allocates nothing, unless dt changes or
//! the modes are redistributed.

mod blow_up;
mod energy_balance;
mod flow;
#[cfg(test)]
mod tests;
mod timing;

pub use flow::Flow;
pub use timing::Phase;

use super::boundary::BoundaryData;
use super::equations::{Assembler, Equations, continuity, momentum};
use super::explicit::{CflPeak, StageData, Supg};
use super::state::{PRESSURE, add_increment, remove_mean};
use super::time::{Adaptation, Stage};
use crate::error::Result;
use crate::simd::Precision;

/// An impulsive start changes the pressure by hundreds of times its later size, so in the first steps an
/// iterative solver aims for this fraction of its tolerance.
const STARTING_TOLERANCE: f64 = 1e-3;

impl Flow {
    /// Advances the flow by one time step. Collective, and fails on all ranks or none.
    pub fn step(&mut self) -> Result<()> {
        self.adapt_dt()?;
        self.update_subgrid_model();
        self.systems.scale_tolerance(if self.clock.is_starting() {
            STARTING_TOLERANCE
        } else {
            1.0
        });
        for stage in self.clock.begin_step() {
            self.advance(stage)?;
        }
        self.clock.finish_step();
        self.balance_load()
    }

    /// One stage. A formula that is not finite stops the run only at its end, where all ranks can agree on that.
    fn advance(&mut self, stage: Stage) -> Result<()> {
        self.flow_rate
            .update(&self.discretisation, &self.state, stage);
        // The scalars go first, since buoyancy needs their new values.
        let (scalar_cfl, scalars) = self.advance_scalars(stage);
        self.form_volume_terms(stage, scalar_cfl);
        let boundary_values = self.update_dirichlet_increments(stage);
        self.add_continuity_boundary_terms(stage);
        if self.equations.is_split {
            self.solve_pressure(stage);
            self.solve_velocity(stage);
        } else {
            self.solve_coupled(stage);
        }
        let is_finite = self.update_velocity(stage);
        let outcome = self.check_stage(stage, boundary_values.and(scalars), is_finite);
        self.timing.lap(Phase::Update);
        outcome
    }

    /// Lets an automatic dt follow the last step's CFL number.
    fn adapt_dt(&mut self) -> Result<()> {
        match self.clock.adapt(self.cfl_rate) {
            Adaptation::Unchanged => Ok(()),
            Adaptation::Collapsed => Err(self.collapsed_dt_error()),
            Adaptation::Changed => {
                self.update_for_dt()?;
                self.timing.lap(Phase::StepChanges);
                Ok(())
            }
        }
    }

    /// Renews all that depends on dt. Collective.
    fn update_for_dt(&mut self) -> Result<()> {
        let Self {
            discretisation,
            physics,
            boundaries,
            ..
        } = self;
        let dt = self.clock.dt();
        self.allows_single_products = self.systems.choice.allows_single_precision(
            &discretisation.space.mesh,
            physics.viscosity,
            dt,
        );
        if !self.allows_single_products {
            self.explicit.products = Precision::Double;
        }
        self.equations = Equations::new(discretisation, physics, &self.systems.choice, dt);
        self.explicit
            .schedule
            .update_for_dt(&discretisation.space, self.equations.stabilisation);
        self.systems.update_for_dt(Assembler {
            discretisation,
            boundaries,
            equations: &self.equations,
        })
    }

    /// From now on every step has the length `dt`, and the run has no end. Collective.
    pub fn hold_dt(&mut self, dt: f64) -> Result<()> {
        self.clock.hold_dt(dt);
        self.update_for_dt()
    }

    fn update_subgrid_model(&mut self) {
        if let Some(subgrid) = &mut self.subgrid {
            self.timing.lap(Phase::Update);
            subgrid.update(
                &self.discretisation,
                &self.state,
                &self.residual,
                &self.clock,
            );
        }
    }

    /// Returns the CFL number of the scalars' own terms, and the first failure.
    fn advance_scalars(&mut self, stage: Stage) -> (CflPeak, Result<(), String>) {
        let Self {
            discretisation,
            physics,
            boundaries,
            equations,
            transport: Some(transport),
            ..
        } = self
        else {
            return (CflPeak::default(), Ok(()));
        };
        let data = StageData {
            discretisation,
            physics,
            boundaries,
            equations,
            stage,
        };
        let outcome = transport.advance(
            data,
            &self.explicit,
            self.subgrid.as_ref(),
            &mut self.systems,
            &mut self.state,
        );
        self.timing.lap(Phase::Scalars);
        outcome
    }

    /// The explicit sweep, which fills the right-hand sides of u, v, w and p with their volume terms.
    fn form_volume_terms(&mut self, stage: Stage, scalar_cfl: CflPeak) {
        let Self {
            discretisation,
            physics,
            boundaries,
            equations,
            ..
        } = self;
        let data = StageData {
            discretisation,
            physics,
            boundaries,
            equations,
            stage,
        };
        let mut evaluate = |supg, rhs: &mut _| {
            self.explicit.evaluate(
                data,
                supg,
                &self.state,
                self.flow_rate.force,
                self.subgrid.as_mut(),
                rhs,
            )
        };
        self.diagnostics = evaluate(Supg::Included, &mut self.rhs);
        if let Some(term) = &mut self.supg_term
            && term.is_due(self.clock.steps())
            && !self.clock.is_starting()
        {
            evaluate(Supg::Omitted, &mut term.values);
            term.subtract(discretisation, &self.rhs, self.clock.steps());
        }
        self.diagnostics.cfl = self.diagnostics.cfl.max(scalar_cfl);
        self.residual.keep_volume_terms(stage, &self.rhs);
        self.timing.lap(Phase::Convection);
    }

    fn update_dirichlet_increments(&mut self, stage: Stage) -> Result<(), String> {
        let data = BoundaryData::new(
            &self.discretisation,
            &self.boundaries.conditions,
            &self.physics,
        );
        self.dirichlet_velocity
            .update_lifting(&mut self.lifting, data, &self.state, stage)
    }

    fn add_continuity_boundary_terms(&mut self, stage: Stage) {
        let Self {
            discretisation,
            equations,
            boundaries,
            lifting,
            state,
            rhs,
            ..
        } = self;
        continuity::add_boundary_terms(
            discretisation,
            equations,
            boundaries,
            lifting,
            state,
            stage,
            &mut rhs[PRESSURE],
        );
    }

    fn add_momentum_boundary_terms(&mut self, stage: Stage) {
        let Self {
            discretisation,
            equations,
            boundaries,
            lifting,
            state,
            rhs,
            ..
        } = self;
        momentum::add_boundary_terms(
            discretisation,
            equations,
            boundaries,
            lifting,
            state,
            stage,
            rhs,
        );
    }

    /// The split form's pressure Poisson equation.
    fn solve_pressure(&mut self, stage: Stage) {
        self.timing.lap(Phase::RightHandSides);
        self.systems.solve_pressure(
            &self.discretisation,
            &self.boundaries.axis,
            &mut self.rhs,
            &mut self.state.increments,
        );
        self.timing.lap(Phase::PressureSolve);
        self.update_pressure(stage);
        self.timing.lap(Phase::Update);
    }

    /// The split form's Helmholtz equations for the velocity.
    fn solve_velocity(&mut self, stage: Stage) {
        self.pressure_gradient.subtract(
            &self.discretisation,
            &self.state.increments[PRESSURE],
            &mut self.rhs,
        );
        self.add_momentum_boundary_terms(stage);
        self.timing.lap(Phase::RightHandSides);
        self.systems.solve_velocity(
            &self.discretisation,
            &self.boundaries.axis,
            &mut self.rhs,
            &mut self.state.increments,
        );
        self.timing.lap(Phase::VelocitySolve);
    }

    fn solve_coupled(&mut self, stage: Stage) {
        self.add_momentum_boundary_terms(stage);
        self.timing.lap(Phase::RightHandSides);
        self.systems.solve_coupled(
            &self.discretisation,
            &self.boundaries.axis,
            stage.dt,
            &mut self.rhs,
            &mut self.state.increments,
        );
        self.timing.lap(Phase::CoupledSolve);
        self.update_pressure(stage);
    }

    /// Adds the pressure's increment. The solved unknown is that increment times `stage.dt_fraction`.
    fn update_pressure(&mut self, stage: Stage) {
        let increment = &mut self.state.increments[PRESSURE];
        if self.boundaries.conditions.pressure_has_null_space() {
            remove_mean(&self.discretisation, increment);
        }
        add_increment(
            &self.discretisation.span,
            &mut self.state.values[PRESSURE],
            1.0 / stage.dt_fraction,
            increment,
        );
    }

    /// Adds the velocity's increments, and completes the boundary residual. Returns whether the velocity is finite.
    fn update_velocity(&mut self, stage: Stage) -> bool {
        self.lifting.store_increments(&mut self.state.increments);
        let mut is_finite = true;
        for (value, increment) in self.state.values[..PRESSURE]
            .iter_mut()
            .zip(&self.state.increments)
        {
            is_finite &= add_increment(&self.discretisation.span, value, 1.0, increment);
        }
        self.residual.add_increments(
            &self.discretisation,
            self.physics.viscosity,
            &self.state,
            stage,
        );
        is_finite
    }

    /// Redistributes the modes of an iterative solver by their cost, after 10, 100, 1000 ... steps.
    fn balance_load(&mut self) -> Result<()> {
        let steps = self.clock.steps_in_process();
        let is_due = steps == 10_u64.pow(steps.ilog10().max(1));
        let has_mode_groups = self.discretisation.distribution.grid.mode_groups > 1;
        if is_due
            && has_mode_groups
            && self.systems.choice.is_iterative()
            && self.systems.rebalance_modes(&mut self.discretisation)
        {
            let Self {
                discretisation,
                boundaries,
                equations,
                ..
            } = self;
            self.systems.set_up(Assembler {
                discretisation,
                boundaries,
                equations,
            })?;
        }
        Ok(())
    }
}
