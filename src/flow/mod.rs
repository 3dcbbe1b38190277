//! The time step. docs/method.md has the equations.

mod absorber;
mod block;
mod choice;
mod clock;
mod conditions;
mod constraints;
mod continuity;
mod convection;
mod derivatives;
mod footprint;
mod formula;
mod frame;
mod gradient;
mod health;
mod loads;
mod matrix;
mod momentum;
mod noise;
mod planar;
mod prescribed;
mod problem;
mod reaction;
mod round;
mod scalar;
mod schedule;
mod start;
mod state;
mod step_control;
mod subgrid;
mod survey;
mod sweep;
mod systems;
mod timing;
mod volume;

pub use absorber::{Absorber, Reach};
pub use block::Block;
pub use choice::choose;
pub use derivatives::{curl, gradient_at};
pub use momentum::spanwise_curvature;
pub use noise::add_noise;
pub use problem::Problem;
pub use scalar::{Boundary, Transport};
pub use start::{Moment, Rehearsal};
pub use state::State;
pub use timing::{Phase, Timing};

use crate::error::Result;
use crate::fourier::Field;
use crate::linalg::direct::Storage;
use convection::Convection;
use gradient::Gradient;
use prescribed::Prescribed;
use reaction::Reaction;
use std::ops::{Add, Mul};
use step_control::StepControl;
use subgrid::Subgrid;
use survey::Survey;
use systems::Systems;

/// The fields are u, v, w and p, in this order.
pub const PRESSURE: usize = 3;
/// The scalars follow.
pub const FIRST_SCALAR: usize = 4;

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
    /// The uniform force along x that holds the flow rate.
    drive: f64,
}

impl Stage {
    /// Half of a `step`, by backward Euler.
    fn damped(start: f64, step: f64, inverse_previous: f64) -> Self {
        Self {
            start,
            length: step / 2.0,
            share: 0.5,
            lead: 0.0,
            inverse_previous,
            drive: 0.0,
        }
    }

    fn middle(self) -> f64 {
        self.start + self.length / 2.0
    }

    /// The multiple of the last change that the explicit terms add to the velocity.
    fn extrapolation(self) -> f64 {
        self.lead * self.inverse_previous
    }
}

pub struct Flow {
    pub problem: Problem,
    pub state: State,
    pub timing: Timing,
    pub reaction: Reaction,
    pub subgrid: Option<Subgrid>,
    pub transport: Option<Transport>,
    /// The last stage's force along x that holds the flow rate.
    pub drive: f64,
    /// The mean of u that it holds.
    bulk_velocity: Option<f64>,

    rhs: [Field; 4],
    convection: Convection,
    gradient: Gradient,
    prescribed: Prescribed,
    systems: Systems,
    survey: Survey,
    /// This rank's part in the survey's rate.
    own_rate: f64,
    allows_single: bool,
    /// `None` where the step is fixed.
    control: Option<StepControl>,
    /// The lengths of the last step and of the one before.
    last_step: f64,
    previous_step: f64,
    /// The steps at the last damped start.
    damped_from: u64,
    /// The steps that were taken before this process took over.
    pub first_step: u64,
    /// How often the step has changed.
    pub step_changes: u64,
}

impl Flow {
    /// Lets the automatic step follow the last step's CFL number.
    fn adapt_step(&mut self) -> Result<()> {
        let Some(control) = self.control.as_mut().filter(|_| self.state.steps > 0) else {
            return Ok(());
        };
        if !control.observe(self.survey.rate) {
            return Ok(());
        }
        if control.is_hopeless(&self.problem) {
            self.locate_fastest();
            let stage = Stage::damped(self.time(), 0.0, 0.0);
            return Err(self.diverged(
                stage,
                "the automatic step keeps shrinking. Lower time.cfl, or mend the mesh there",
            ));
        }
        let before = self.problem.step;
        self.problem.set_step(self.state.steps, control.nominal);
        if self.problem.step != before {
            self.follow_step()?;
            self.step_changes += 1;
            self.timing.lap(Phase::StepChanges);
        }
        Ok(())
    }

    /// Renews what depends on the step's length.
    fn follow_step(&mut self) -> Result<()> {
        self.allows_single = self.problem.allows_single_precision();
        self.convection.single &= self.allows_single;
        self.convection.follow_step(&self.problem);
        self.systems.follow_step(&self.problem)
    }

    pub fn step(&mut self) -> Result<()> {
        self.adapt_step()?;
        self.previous_step = std::mem::replace(&mut self.last_step, self.problem.step);
        if let Some(subgrid) = &mut self.subgrid {
            self.timing.lap(Phase::Update);
            subgrid.update(&self.problem, &self.state, &self.reaction);
        }
        let (start, dt, steps) = (
            self.time(),
            self.problem.step,
            self.state.steps - self.damped_from,
        );
        let inverse_previous = match steps {
            0 => 0.0,
            1..=DAMPED_STEPS => 2.0 / self.previous_step,
            _ => 1.0 / self.previous_step,
        };
        self.systems.aim_for(if steps < DAMPED_STEPS {
            STARTING_TOLERANCE
        } else {
            1.0
        });
        if steps < DAMPED_STEPS {
            self.advance(Stage::damped(start, dt, inverse_previous))?;
            self.advance(Stage::damped(start + dt / 2.0, dt, 2.0 / dt))?;
        } else {
            self.advance(Stage {
                start,
                length: dt,
                share: 1.0,
                lead: dt / 2.0,
                inverse_previous,
                drive: 0.0,
            })?;
        }
        self.state.steps += 1;
        // Often at first, and ever more seldom as the flow settles.
        let taken = self.state.steps - self.first_step;
        let due = taken == 10_u64.pow(taken.ilog10().max(1));
        if due && self.problem.division.grid.groups > 1 && self.problem.recipe().is_some() {
            self.systems.share_modes_by_cost(&mut self.problem)?;
        }
        Ok(())
    }

    fn advance(&mut self, mut stage: Stage) -> Result<()> {
        stage.drive = self.hold_flow_rate(stage);
        let scalars = self.form_volume_terms(stage);
        // The other ranks go on to the end of the stage, so this one must too.
        let boundary = self
            .prescribed
            .look_ahead(&self.problem, &self.state, stage);
        let continuity = &mut self.rhs[PRESSURE];
        continuity::add_boundary_terms(
            &self.problem,
            &self.state,
            stage,
            &self.prescribed,
            continuity,
        );
        match self.systems.are_split() {
            true => self.solve_split(stage),
            false => self.solve_coupled(stage),
        }
        let Self { problem, state, .. } = self;
        self.prescribed
            .set_changes(&problem.span, &mut state.change);
        let finite = state.advance_velocity(&problem.span);
        self.reaction.update(problem, state, stage);
        let health = self.check(stage, boundary.and(scalars), finite);
        self.timing.lap(Phase::Update);
        health
    }

    /// The force for what the last stage lost to friction, and for what is missing now.
    fn hold_flow_rate(&mut self, stage: Stage) -> f64 {
        let Some(wanted) = self.bulk_velocity else {
            return 0.0;
        };
        let [bulk, change] = self.state.bulk(&self.problem);
        self.drive += (wanted - bulk) / stage.length - change * stage.inverse_previous;
        self.drive
    }

    /// The scalars take their whole stage first, since buoyancy needs them. Returns how they fared.
    fn form_volume_terms(&mut self, stage: Stage) -> Result<(), String> {
        let Self {
            problem,
            state,
            rhs,
            convection,
            subgrid,
            ..
        } = self;
        let (mut survey, mut scalars) = (Survey::default(), Ok(()));
        if let Some(transport) = &mut self.transport {
            let sweeps = (&convection.tiles[..], subgrid.as_ref());
            (survey, scalars) =
                transport.advance((problem, stage), sweeps, &mut self.systems, state);
            self.timing.lap(Phase::Scalars);
        }
        self.survey = convection
            .evaluate(problem, state, stage, subgrid.as_mut(), rhs)
            .and(survey);
        self.reaction.keep_volume_terms(stage, rhs);
        self.timing.lap(Phase::Convection);
        scalars
    }

    /// The pressure, and then the velocity.
    fn solve_split(&mut self, stage: Stage) {
        let Self {
            problem,
            state,
            rhs,
            systems,
            timing,
            ..
        } = self;
        timing.lap(Phase::RightHandSides);
        systems.solve(problem, PRESSURE..4, rhs, &mut state.change);
        timing.lap(Phase::PressureSolve);
        state.advance_pressure(problem, stage);
        timing.lap(Phase::Update);
        self.gradient
            .subtract(problem, &state.change[PRESSURE], rhs);
        momentum::add_boundary_terms(problem, (state, stage), &self.prescribed, rhs);
        timing.lap(Phase::RightHandSides);
        systems.solve(problem, 0..PRESSURE, rhs, &mut state.change);
        timing.lap(Phase::VelocitySolve);
    }

    fn solve_coupled(&mut self, stage: Stage) {
        let Self {
            problem,
            state,
            rhs,
            timing,
            ..
        } = self;
        momentum::add_boundary_terms(problem, (state, stage), &self.prescribed, rhs);
        timing.lap(Phase::RightHandSides);
        self.systems.solve_coupled(problem, rhs, &mut state.change);
        timing.lap(Phase::CoupledSolve);
        state.advance_pressure(problem, stage);
    }

    pub fn time(&self) -> f64 {
        self.problem.time_after(self.state.steps)
    }

    /// That of the last step's pressure and forces.
    pub fn middle_time(&self) -> f64 {
        (self.time() - self.last_step / 2.0).max(0.0)
    }

    pub fn is_finished(&self) -> bool {
        self.state.steps >= self.problem.steps
    }

    pub fn has_automatic_step(&self) -> bool {
        self.control.is_some()
    }

    /// The whole multiples of `interval` that have passed, each at the step that ends nearest to it.
    pub fn multiples_passed(&self, interval: f64) -> f64 {
        let ahead = if self.state.steps > 0 {
            self.last_step / 2.0
        } else {
            0.0
        };
        ((self.time() + ahead) / interval).floor()
    }

    /// The largest CFL number of the last step.
    pub fn cfl(&self) -> f64 {
        self.survey.rate * self.problem.step
    }

    /// Pressure and forces belong to the middle of a step. Adding this share of their last
    /// change takes them to its end.
    pub fn pressure_lead(&self) -> f64 {
        if self.state.steps > self.damped_from + DAMPED_STEPS + 1 {
            self.last_step / (self.last_step + self.previous_step)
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

    /// Each block's name, and for each mode the mean iterations of a solve. Collective.
    pub fn mean_iterations(&self) -> Vec<(String, Vec<f64>)> {
        self.systems.mean_iterations(&self.problem)
    }

    /// See [`Systems::factors`].
    pub fn factors(&self) -> Vec<(String, Storage, Vec<f64>)> {
        self.systems.factors(&self.problem)
    }

    /// The memory of this rank's solvers, and of its fields and message buffers.
    pub fn bytes(&self) -> [usize; 2] {
        let fields = self
            .state
            .fields()
            .flatten()
            .chain(&self.rhs)
            .chain(self.systems.staged());
        let fields: usize = fields.map(|field| size_of_val(&*field.values)).sum();
        [
            self.systems.solver_bytes(),
            fields + self.problem.comm.buffer_bytes(),
        ]
    }
}
