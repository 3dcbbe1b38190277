//! Decides after each stage, on all ranks together, whether the run can go on.

use super::{Flow, Problem, Stage, formula};
use crate::error::{Error, Result, brief, place};
use crate::fem::Triangle;

impl Flow {
    /// A large CFL number alone is no fault, since strong viscosity makes it stable.
    pub(super) fn check(
        &mut self,
        stage: Stage,
        boundary: Result<(), String>,
        finite: bool,
    ) -> Result<()> {
        const HOPELESS_CFL: f64 = 5.0;
        const HOPELESS_CFL_TIMES_PECLET: f64 = 100.0;
        let mine = self.survey;
        let failure = self.systems.failure.take();
        let [rate, unbounded, undefined, unconverged, three_dimensional] = self.problem.comm.max([
            mine.rate,
            f64::from(!finite),
            f64::from(boundary.is_err()),
            f64::from(failure.is_some()),
            f64::from(mine.is_three_dimensional),
        ]);
        (self.survey.rate, self.own_rate) = (rate, mine.rate);
        self.convection.single = self.allows_single && three_dimensional > 0.0;
        if unbounded + undefined + unconverged == 0.0 && self.cfl() <= HOPELESS_CFL {
            return Ok(());
        }
        self.locate_fastest();
        let comm = &self.problem.comm;
        let force = match unbounded > 0.0 {
            true => formula::check_force(&self.problem, stage.middle()),
            false => Ok(()),
        };
        let formulas = boundary.and(force.map_err(|cause| format!("in flow.force, {cause}")));
        comm.agree(formulas.map_err(|cause| self.diverged(stage, &cause)))?;

        let stopped = |cause| {
            Error::Diverged(format!(
                "the run stopped at time {} (step {}): {cause}",
                brief(stage.start + stage.length),
                self.state.steps + 1
            ))
        };
        comm.agree(failure.map_or(Ok(()), |cause| Err(stopped(cause))))?;

        let Problem {
            space,
            step,
            viscosity,
            ..
        } = &self.problem;
        let speed = self.cfl() * Triangle::of(&space.mesh, self.survey.triangle).size() / step;
        let remedy = match self.control {
            Some(_) => "Lower time.cfl or time.max_step, or mend the mesh there",
            None => "Shorten time.step to keep the CFL number below 0.3, or mend the mesh there",
        };
        if unbounded > 0.0 {
            let cause = format!("the velocity is no longer finite. {remedy}");
            Err(self.diverged(stage, &cause))
        } else if self.cfl() > HOPELESS_CFL
            && step * speed * speed / viscosity > HOPELESS_CFL_TIMES_PECLET
        {
            Err(self.diverged(
                stage,
                &format!("the flow is too fast for the step. {remedy}"),
            ))
        } else {
            Ok(())
        }
    }

    /// Gives all ranks the triangle of the largest CFL number. Collective.
    pub(super) fn locate_fastest(&mut self) {
        let is_here = self.own_rate == self.survey.rate;
        let [triangle] = self.problem.comm.max([if is_here {
            self.survey.triangle.into()
        } else {
            0.0
        }]);
        self.survey.triangle = triangle as u32;
    }

    pub(super) fn diverged(&self, stage: Stage, cause: &str) -> Error {
        let corners = self
            .problem
            .space
            .mesh
            .corners(self.survey.triangle as usize);

        Error::Diverged(format!(
            "the run diverged at time {} (step {}), with CFL number {} at {}: {cause}",
            brief(stage.start + stage.length),
            self.state.steps + 1,
            brief(self.cfl()),
            place(&crate::mesh::centre(&corners)),
        ))
    }
}
