//! Sets a flow going: at time 0, or from the moment at which an earlier run stopped.

use super::convection::Convection;
use super::gradient::Gradient;
use super::prescribed::Prescribed;
use super::reaction::Reaction;
use super::scalar::Transport;
use super::step_control::StepControl;
use super::subgrid::Subgrid;
use super::survey::Survey;
use super::systems::Systems;
use super::{Flow, Problem, Stage, State, Timing};
use crate::case::{Case, MAX_STEPS};
use crate::error::Result;
use crate::mesh::Mesh;
use crate::parallel::Communicator;
use serde::{Deserialize, Serialize};

/// After a step so many times longer or shorter, the last change is no guide to the next.
const ABRUPT: f64 = 2.5;

/// All that the next step needs besides the fields. Checkpoints store it under these names.
#[derive(Clone, Deserialize, Serialize)]
pub struct Moment {
    pub time: f64,
    pub steps: u64,
    /// The lengths of the last step and of the one before.
    step: f64,
    previous_step: f64,
    /// The steps and the time when the step last changed.
    origin: (u64, f64),
    step_changes: u64,
    /// The steps at the last damped start.
    #[serde(default)]
    damped_from: u64,
    /// The last step's `CFL / dt`.
    rate: f64,
    single_products: bool,
    #[serde(default)]
    drive: f64,
    control: Option<StepControl>,
}

/// Of the initial field: `CFL / dt`. Collective.
fn initial_rate(case: &Case, problem: &Problem, state: &State) -> f64 {
    let stage = Stage::damped(0.0, problem.step, 0.0);
    let mut subgrid = Subgrid::of(case, problem);
    let (convection, terms) = (
        Convection::new(problem, subgrid.is_some()),
        &mut problem.increments(),
    );
    let mut survey = convection.evaluate(problem, state, stage, subgrid.as_mut(), terms);
    // Buoyancy may be all that limits the step of a fluid at rest.
    if let Some(mut transport) = Transport::new(problem, &convection.tiles, subgrid.is_some()) {
        for index in 0..problem.scalars.len() {
            let sweeps = (&convection.tiles[..], subgrid.as_ref());
            survey = survey.and(transport.sweep(index, (problem, stage), sweeps, state));
        }
    }
    problem.comm.max([survey.rate])[0]
}

fn control(case: &Case, problem: &Problem, rate: impl FnOnce() -> f64) -> Option<StepControl> {
    let time = &case.settings.time;
    time.step
        .0
        .is_none()
        .then(|| StepControl::new(time.cfl.0, problem.longest_step(case), rate()))
}

impl Moment {
    /// Time 0. It chooses the first automatic step. Collective.
    pub fn first(case: &Case, problem: &mut Problem, state: &mut State) -> Self {
        if let Some(wanted) = case.settings.flow.bulk_velocity {
            state.shift_to_bulk_velocity(problem, wanted.0);
        }
        problem.fill_ghosts(&mut state.values);
        for carried in &mut state.scalars {
            problem.fill_ghosts(std::slice::from_mut(&mut carried.value));
        }
        let control = control(case, problem, || initial_rate(case, problem, state));
        if let Some(control) = &control {
            problem.set_step(0, control.nominal.max(problem.end / MAX_STEPS));
        }
        Self {
            time: 0.0,
            steps: 0,
            step: problem.step,
            previous_step: problem.step,
            origin: (0, 0.0),
            step_changes: 0,
            damped_from: 0,
            rate: 0.0,
            single_products: false,
            drive: 0.0,
            control,
        }
    }

    /// Lays out the remaining steps, for a case whose end or step may have changed.
    pub fn fit(mut self, case: &Case, problem: &mut Problem) -> Self {
        self.control =
            control(case, problem, || self.rate).map(|fresh| match self.control.take() {
                Some(earlier) => fresh.following(earlier),
                None => fresh,
            });
        let wanted = case
            .settings
            .time
            .step
            .0
            .or(self.control.as_ref().map(|control| control.nominal))
            .unwrap_or(self.step);
        problem.lay_out_steps(self.origin, wanted);
        if problem.step != self.step {
            problem.lay_out_steps((self.steps, self.time), wanted);
        }
        if problem.steps > self.steps
            && (problem.step / self.step).max(self.step / problem.step) > ABRUPT
        {
            self.damped_from = self.steps;
        }
        self
    }

    /// Whether a run that has taken steps goes on with a damped start.
    pub fn starts_anew(&self) -> bool {
        self.steps > 0 && self.damped_from == self.steps
    }
}

impl Flow {
    /// Sets up the solvers. Collective, as is a step; both fail on all ranks or none.
    pub fn new(case: &Case, problem: Problem, state: State, moment: Moment) -> Result<Self> {
        let (systems, mut convection) = (
            Systems::new(&problem)?,
            Convection::new(&problem, case.settings.les.is_some()),
        );
        let allows_single = problem.allows_single_precision();
        convection.single = allows_single && moment.single_products;
        Ok(Self {
            subgrid: Subgrid::of(case, &problem),
            bulk_velocity: case.settings.flow.bulk_velocity.map(f64::from),
            drive: moment.drive,
            transport: Transport::new(&problem, &convection.tiles, case.settings.les.is_some()),
            gradient: Gradient::new(&problem),
            prescribed: Prescribed::new(&problem),
            reaction: Reaction::new(&problem),
            survey: Survey {
                rate: moment.rate,
                ..Survey::default()
            },
            own_rate: 0.0,
            last_step: moment.step,
            previous_step: moment.previous_step,
            step_changes: moment.step_changes,
            damped_from: moment.damped_from,
            control: moment.control,
            first_step: moment.steps,
            timing: Timing::new(),
            rhs: problem.increments(),
            allows_single,
            convection,
            systems,
            problem,
            state,
        })
    }

    /// From now on no automatic step is longer.
    pub fn limit_step(&mut self, longest: f64) {
        if let Some(control) = &mut self.control {
            control.keep_below(longest);
        }
    }

    /// From now on every step has this length, and the run has no end.
    pub fn hold_step(&mut self, step: f64) -> Result<()> {
        self.problem
            .hold_step((self.state.steps, self.time()), step);
        self.control = None;
        self.follow_step()
    }

    /// With empty fields, at the moment of a flow whose step is held.
    pub fn beside(case: &Case, mut problem: Problem, moment: &Moment) -> Result<Self> {
        problem.hold_step(moment.origin, moment.step);
        let state = State::empty(&problem, moment.steps);
        Self::new(case, problem, state, moment.clone())
    }

    /// Puts the clock of such a flow back.
    pub fn rewind(&mut self, moment: &Moment) {
        (self.state.steps, self.drive) = (moment.steps, moment.drive);
        (self.last_step, self.previous_step) = (moment.step, moment.previous_step);
    }

    pub fn moment(&self) -> Moment {
        Moment {
            time: self.time(),
            steps: self.state.steps,
            step: self.last_step,
            previous_step: self.previous_step,
            origin: self.problem.origin,
            step_changes: self.step_changes,
            damped_from: self.damped_from,
            rate: self.survey.rate,
            single_products: self.convection.single,
            drive: self.drive,
            control: self.control.clone(),
        }
    }
}

/// How a run of a case would start on one process. No matrix is set up.
pub struct Rehearsal {
    pub problem: Problem,
    pub state: State,
    /// Of the initial field, with the first step.
    pub cfl: f64,
}

impl Rehearsal {
    pub fn new(case: &Case, mesh: Mesh) -> Result<Self> {
        let mut problem =
            Problem::on_mesh(case, mesh, &Communicator::serial(), None, f64::INFINITY)?;
        let mut state = State::initial(case, &problem)?;
        Moment::first(case, &mut problem, &mut state);
        Ok(Self {
            cfl: initial_rate(case, &problem, &state) * problem.step,
            problem,
            state,
        })
    }
}
