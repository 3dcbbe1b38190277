//! Decides after each stage, on all ranks together, whether the run has blown up or failed to converge.

use super::Flow;
use crate::error::{Error, Result, format_number, format_point};
use crate::fem::Triangle;
use crate::flow::setup::Sampler;
use crate::flow::time::Stage;
use crate::mesh::{Point, centroid};

/// A run has blown up if its CFL number is above this, unless viscosity holds it stable.
const MAX_CFL: f64 = 5.0;
/// Viscosity cannot hold explicit convection stable where `dt u^2 / nu`, the CFL number times the cell
/// Peclet number, is above this.
const MAX_CFL_TIMES_PECLET: f64 = 100.0;

impl Flow {
    /// The one all-reduce that ends a stage. `formulas` is this rank's outcome of the boundary values and the
    /// scalars, and `is_finite` that of its velocity.
    pub(super) fn check_stage(
        &mut self,
        stage: Stage,
        formulas: Result<(), String>,
        is_finite: bool,
    ) -> Result<()> {
        let solver_failure = self.systems.failure.take();
        let [
            cfl_rate,
            any_not_finite,
            any_bad_formula,
            any_unconverged,
            any_three_dimensional,
        ] = self.discretisation.comm.max([
            self.diagnostics.cfl.rate,
            f64::from(!is_finite),
            f64::from(formulas.is_err()),
            f64::from(solver_failure.is_some()),
            f64::from(self.diagnostics.is_three_dimensional),
        ]);
        self.cfl_rate = cfl_rate;
        self.choose_product_precision(any_three_dimensional > 0.0);
        if any_not_finite + any_bad_formula + any_unconverged == 0.0 && self.cfl() <= MAX_CFL {
            return Ok(());
        }

        let comm = &self.discretisation.comm;
        let triangle = self.triangle_of_max_cfl();
        let blow_up = |cause: &str| self.blow_up_error(stage.end(), triangle, cause);
        let force = if any_not_finite > 0.0 {
            Sampler::check_finite(
                &self.discretisation,
                &self.physics.body_force,
                stage.middle(),
            )
        } else {
            Ok(())
        };
        let formulas = formulas.and(force.map_err(|cause| format!("in flow.force, {cause}")));
        comm.propagate_error(formulas.map_err(|cause| blow_up(&cause)))?;

        let unconverged = |cause| {
            Error::Diverged(format!(
                "the run stopped at time {} (step {}): {cause}",
                format_number(stage.end()),
                self.clock.steps() + 1
            ))
        };
        comm.propagate_error(solver_failure.map_or(Ok(()), |cause| Err(unconverged(cause))))?;

        let remedy = if self.clock.is_automatic() {
            "Lower time.cfl or time.max_step, or improve the mesh there"
        } else {
            "Shorten time.step to keep the CFL number below 0.3, or improve the mesh there"
        };
        let speed =
            self.cfl() * Triangle::of(&self.discretisation.space.mesh, triangle).size() / stage.dt;
        if any_not_finite > 0.0 {
            Err(blow_up(&format!(
                "the velocity is no longer finite. {remedy}"
            )))
        } else if self.cfl() > MAX_CFL
            && stage.dt * speed * speed / self.physics.viscosity > MAX_CFL_TIMES_PECLET
        {
            Err(blow_up(&format!(
                "the CFL number is too large for a stable time step. {remedy}"
            )))
        } else {
            Ok(())
        }
    }

    /// The error for an automatic dt that shrinks without end. Collective.
    pub(super) fn collapsed_dt_error(&self) -> Error {
        let cause = "the automatic step keeps shrinking. Lower time.cfl, or improve the mesh there";
        self.blow_up_error(self.clock.time(), self.triangle_of_max_cfl(), cause)
    }

    /// The centroid of the triangle that had the largest CFL number in the last step, if this process has taken one. Collective.
    pub fn place_of_max_cfl(&self) -> Option<Point> {
        let triangle = self.triangle_of_max_cfl() as usize;
        (self.clock.steps_in_process() > 0 && self.cfl_rate > 0.0)
            .then(|| centroid(&self.discretisation.space.mesh.corners(triangle)))
    }

    /// The triangle that has the largest CFL number on any rank. Collective.
    fn triangle_of_max_cfl(&self) -> u32 {
        let peak = self.diagnostics.cfl;
        let candidate = if peak.rate == self.cfl_rate {
            peak.triangle
        } else {
            0
        };
        self.discretisation.comm.max([candidate.into()])[0] as u32
    }

    fn blow_up_error(&self, time: f64, triangle: u32, cause: &str) -> Error {
        Error::Diverged(format!(
            "the run diverged at time {} (step {}), with CFL number {} at {}: {cause}",
            format_number(time),
            self.clock.steps() + 1,
            format_number(self.cfl()),
            format_point(&centroid(
                &self.discretisation.space.mesh.corners(triangle as usize)
            )),
        ))
    }
}
