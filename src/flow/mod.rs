//! The time step. docs/method.md has the equations.

mod block;
mod conditions;
mod constraints;
mod continuity;
mod convection;
mod formula;
mod matrix;
mod momentum;
mod prescribed;
mod problem;
mod reaction;
mod schedule;
mod state;
mod systems;
mod timing;

pub use block::Block;
pub use problem::Problem;
pub use state::State;
pub use timing::{Phase, Timing};

use crate::error::{Error, Result, brief, place};
use crate::fem::Triangle;
use crate::fourier::Field;
use convection::{Convection, Courant};
use prescribed::Prescribed;
use reaction::Reaction;
use std::ops::{Add, Mul};
use systems::Systems;

/// The fields are u, v, w and p, in this order.
pub const PRESSURE: usize = 3;

/// How far ahead a loop over nodes starts to load them.
pub const NODES_AHEAD: usize = 24;

/// Crank-Nicolson rings after an impulsive start, so each of this many first steps is taken as
/// two backward-Euler halves (Rannacher's start), which have the same matrices.
const DAMPED_STEPS: u64 = 2;

/// An impulsive start changes the pressure by hundreds of times its later size, so an iterative
/// solve then aims for this share of its tolerance.
const STARTING_TOLERANCE: f64 = 1e-3;

/// One advance in time: a whole Crank-Nicolson step or a backward-Euler half.
#[derive(Clone, Copy)]
struct Stage {
    start: f64,
    length: f64,
    /// `length / dt`, which scales all but the time derivative in the equations.
    share: f64,
    /// How far the velocity in the explicit terms is extrapolated (Adams-Bashforth).
    lead: f64,
    /// `1 / length` of the stage before.
    inverse_previous: f64,
}

impl Stage {
    /// The multiple of the last change that the explicit terms add to the velocity.
    fn extrapolation(self) -> f64 {
        self.lead * self.inverse_previous
    }
}

pub struct Flow {
    pub problem: Problem,
    pub state: State,
    pub timing: Timing,
    /// The explicit terms, which then become the right-hand sides in place.
    rhs: [Field; 4],
    convection: Convection,
    prescribed: Prescribed,
    systems: Systems,
    reaction: Reaction,
    courant: Courant,
}

impl Flow {
    /// Sets up the solvers. Collective, as is a step; both fail on all ranks or none.
    pub fn new(problem: Problem, mut state: State) -> Result<Self> {
        problem.fill_ghosts(&mut state.values);
        Ok(Self {
            systems: Systems::new(&problem)?,
            rhs: problem.fields(),
            convection: Convection::new(&problem),
            prescribed: Prescribed::new(&problem),
            reaction: Reaction::new(&problem),
            courant: Courant::default(),
            timing: Timing::new(),
            problem,
            state,
        })
    }

    pub fn step(&mut self) -> Result<()> {
        let (start, dt, steps) = (self.time(), self.problem.step, self.state.steps);
        let inverse_previous = if steps <= DAMPED_STEPS {
            2.0 / dt
        } else {
            1.0 / dt
        };
        self.systems.aim_for(if steps < DAMPED_STEPS {
            STARTING_TOLERANCE
        } else {
            1.0
        });
        if steps < DAMPED_STEPS {
            let length = dt / 2.0;
            for start in [start, start + length] {
                self.advance(Stage {
                    start,
                    length,
                    share: 0.5,
                    lead: 0.0,
                    inverse_previous,
                })?;
            }
        } else {
            self.advance(Stage {
                start,
                length: dt,
                share: 1.0,
                lead: dt / 2.0,
                inverse_previous,
            })?;
        }
        self.state.steps += 1;
        // Often at first, and ever more seldom as the flow settles.
        let due = (steps + 1) == 10_u64.pow((steps + 1).ilog10().max(1));
        if due && self.problem.division.grid.groups > 1 && self.problem.recipe().is_some() {
            self.systems.share_modes_by_cost(&mut self.problem)?;
        }
        Ok(())
    }

    fn advance(&mut self, stage: Stage) -> Result<()> {
        let Self {
            problem,
            state,
            timing,
            rhs,
            prescribed,
            systems,
            reaction,
            ..
        } = self;

        self.courant = self.convection.evaluate(problem, state, stage, rhs);
        reaction.keep_explicit_terms(rhs);
        timing.lap(Phase::Convection);

        // The other ranks go on to the end of the stage, so this one must too.
        let boundary = prescribed.look_ahead(problem, state, stage);
        continuity::right_hand_side(problem, state, stage, prescribed, rhs);
        if systems.are_split() {
            timing.lap(Phase::RightHandSides);
            systems.solve(problem, PRESSURE..4, rhs, &mut state.change);
            timing.lap(Phase::PressureSolve);
            state.advance_pressure(problem, stage);
            timing.lap(Phase::Update);
        }
        momentum::right_hand_side(problem, state, stage, prescribed, rhs);
        timing.lap(Phase::RightHandSides);
        if systems.are_split() {
            systems.solve(problem, 0..PRESSURE, rhs, &mut state.change);
            timing.lap(Phase::VelocitySolve);
        } else {
            systems.solve_coupled(problem, rhs, &mut state.change);
            timing.lap(Phase::CoupledSolve);
            state.advance_pressure(problem, stage);
        }
        prescribed.add_changes(&problem.span, &mut state.change);
        let finite = state.advance_velocity();
        reaction.update(problem, state, stage);
        let health = self.check(stage, boundary, finite);
        self.timing.lap(Phase::Update);
        health
    }

    /// A large CFL number alone is no fault, since strong viscosity makes it stable.
    fn check(&mut self, stage: Stage, boundary: Result<(), String>, finite: bool) -> Result<()> {
        const HOPELESS_CFL: f64 = 5.0;
        const HOPELESS_CFL_TIMES_PECLET: f64 = 100.0;
        let (team, mine) = (&self.problem.team, self.courant);
        let failure = self.systems.failure.take();
        let [rate, unbounded, undefined, unconverged] = team.largest([
            mine.rate,
            f64::from(!finite),
            f64::from(boundary.is_err()),
            f64::from(failure.is_some()),
        ]);
        self.courant.rate = rate;
        if unbounded + undefined + unconverged == 0.0 && self.cfl() <= HOPELESS_CFL {
            return Ok(());
        }
        let [triangle] = team.largest([if mine.rate == rate {
            mine.triangle.into()
        } else {
            0.0
        }]);
        self.courant.triangle = triangle as u32;
        let force = match unbounded > 0.0 {
            true => formula::check_force(&self.problem, stage.start + stage.length / 2.0),
            false => Ok(()),
        };
        let formulas = boundary.and(force.map_err(|cause| format!("in flow.force, {cause}")));
        team.agree(formulas.map_err(|cause| self.diverged(stage, &cause)))?;

        let stopped = |cause| {
            Error::Diverged(format!(
                "the run stopped at time {} (step {}): {cause}",
                brief(stage.start + stage.length),
                self.state.steps + 1
            ))
        };
        team.agree(failure.map_or(Ok(()), |cause| Err(stopped(cause))))?;

        let Problem {
            space,
            step,
            viscosity,
            ..
        } = &self.problem;
        let speed = self.cfl() * Triangle::of(&space.mesh, self.courant.triangle).size() / step;
        let remedy = "Shorten time.step to keep the CFL number below 0.4, or mend the mesh there";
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

    fn diverged(&self, stage: Stage, cause: &str) -> Error {
        let corners = self
            .problem
            .space
            .mesh
            .corners(self.courant.triangle as usize);
        let centre = [0, 1].map(|axis| corners.iter().map(|corner| corner[axis] / 3.0).sum());
        Error::Diverged(format!(
            "the run diverged at time {} (step {}), with CFL number {} at {}: {cause}",
            brief(stage.start + stage.length),
            self.state.steps + 1,
            brief(self.cfl()),
            place(&centre),
        ))
    }

    pub fn time(&self) -> f64 {
        match self.is_finished() {
            true => self.problem.end,
            false => self.state.steps as f64 * self.problem.step,
        }
    }

    pub fn is_finished(&self) -> bool {
        self.state.steps >= self.problem.steps
    }

    /// The largest CFL number of the last step.
    pub fn cfl(&self) -> f64 {
        self.courant.rate * self.problem.step
    }

    /// Pressure and forces belong to the middle of a step. Adding this share of their last
    /// change takes them to its end.
    pub fn pressure_lead(&self) -> f64 {
        if self.state.steps > DAMPED_STEPS + 1 {
            0.5
        } else {
            0.0
        }
    }

    /// A field's value at the end of the last step, from `read`, which must be linear.
    #[inline]
    pub fn now<T>(&self, field: usize, read: impl Fn(&Field) -> T) -> T
    where
        T: Add<Output = T> + Mul<f64, Output = T>,
    {
        let value = read(&self.state.values[field]);
        match field {
            PRESSURE => value + read(&self.state.change[PRESSURE]) * self.pressure_lead(),
            _ => value,
        }
    }

    /// The integral of `phi nu du/dn` along the boundary at an owned boundary node, averaged along z.
    pub fn reaction(&self, node: usize) -> [f64; 3] {
        self.reaction.at(node)
    }

    /// Each block's name, and for each mode the mean iterations of a solve. Collective.
    pub fn mean_iterations(&self) -> Vec<(&'static str, Vec<f64>)> {
        self.systems.mean_iterations(&self.problem)
    }

    /// The memory of this rank's solvers, and of its fields and message buffers.
    pub fn bytes(&self) -> [usize; 2] {
        let fields = self
            .state
            .values
            .iter()
            .chain(&self.state.change)
            .chain(&self.rhs)
            .chain(self.systems.staged());
        let fields: usize = fields.map(|field| size_of_val(&*field.values)).sum();
        [
            self.systems.solver_bytes(),
            fields + self.problem.team.buffer_bytes(),
        ]
    }
}
