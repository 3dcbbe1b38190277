//! The one owner of a run's time, its time step dt, and their history.

use super::controller::StepController;
use super::{Stage, TimeState};

/// Crank-Nicolson rings after an impulsive start, so each of this many first steps is taken as two
/// backward-Euler halves (Rannacher's start).
const STARTUP_STEPS: u64 = 2;
/// If dt changes by more than this factor on resuming, the last increment is no guide to the next,
/// and the run starts with backward Euler again.
const ABRUPT_CHANGE: f64 = 2.5;
/// PSPG leaves the velocity a divergence in proportion to dt. After a change of dt, the new divergence is
/// approached over about this many steps, since the pressure would need an impulse to reach it in one.
const DIVERGENCE_RELAXATION_STEPS: f64 = 50.0;
/// The range of the divergence time over dt. Below 1/2, the divergence would grow from step to step.
const DIVERGENCE_TIME_RANGE: [f64; 2] = [0.75, 2.0];
/// The total number of steps of a flow that goes on past the case's end.
const ENDLESS: u64 = u64::MAX;

/// How dt is chosen.
#[derive(Clone, Copy)]
enum StepRule {
    Fixed(f64),
    Automatic { max_cfl: f64, max_dt: f64 },
}

/// What the automatic time step did after a step.
#[derive(PartialEq)]
pub enum Adaptation {
    Unchanged,
    Changed,
    /// dt has shrunk so far that the flow must be blowing up.
    Collapsed,
}

pub struct Clock {
    end: f64,
    rule: StepRule,
    /// The length of the coming steps.
    dt: f64,
    /// The number of steps taken.
    steps: u64,
    /// The number of steps at the end, if dt changes no more.
    total_steps: u64,
    /// The number of steps and the time at the last change of dt. Later times are counted from
    /// these, so that round-off does not accumulate.
    last_change: (u64, f64),
    dt_changes: u64,
    last_dt: f64,
    /// The length of the step before the last.
    previous_dt: f64,
    /// The last step's [`Stage::divergence_time`].
    divergence_time: f64,
    /// The number of steps at which the last backward-Euler start began.
    startup_step: u64,
    /// The number of steps that were taken before this process took over the run.
    first_step: u64,
    /// `None` while dt is fixed.
    controller: Option<StepController>,
}

impl Clock {
    /// At time 0, with a constant dt. That is shortened if needed, to land on `end`.
    pub fn fixed(end: f64, dt: f64) -> Self {
        Self::new(end, StepRule::Fixed(dt), dt)
    }

    /// At time 0, with a dt that follows the CFL number. It is `max_dt` until [`Self::start`].
    pub fn automatic(end: f64, max_cfl: f64, max_dt: f64) -> Self {
        Self::new(end, StepRule::Automatic { max_cfl, max_dt }, max_dt)
    }

    fn new(end: f64, rule: StepRule, dt: f64) -> Self {
        let mut clock = Self {
            end,
            rule,
            dt,
            steps: 0,
            total_steps: 0,
            last_change: (0, 0.0),
            dt_changes: 0,
            last_dt: dt,
            previous_dt: dt,
            divergence_time: dt,
            startup_step: 0,
            first_step: 0,
            controller: None,
        };
        clock.set_first_dt(dt);
        clock
    }

    /// Chooses the first automatic dt from the initial field's CFL number over dt.
    pub fn start(&mut self, cfl_rate: f64) {
        self.controller = self.new_controller(cfl_rate);
        if let Some(controller) = &self.controller {
            self.set_first_dt(controller.dt);
        }
    }

    /// Goes on from a checkpoint, in a case whose end or dt may have changed.
    pub fn resume(&mut self, stored: &TimeState) {
        self.restore(stored);
        self.controller = self.new_controller(stored.cfl_rate);
        if let (Some(controller), Some(earlier)) = (&mut self.controller, &stored.controller) {
            controller.take_history(earlier);
        }
        let wanted = match self.rule {
            StepRule::Fixed(dt) => dt,
            StepRule::Automatic { .. } => self
                .controller
                .as_ref()
                .map_or(self.dt, |controller| controller.dt),
        };
        self.set_dt(stored.last_change, wanted);
        if self.dt != stored.last_dt {
            self.set_dt((stored.steps, stored.time), wanted);
        }
        let ratio = (self.dt / stored.last_dt).max(stored.last_dt / self.dt);
        if !self.is_finished() && ratio > ABRUPT_CHANGE {
            self.startup_step = self.steps;
        }
    }

    /// Sets the clock to a stored state, from which it goes on with that state's dt and without an end.
    pub fn rewind(&mut self, stored: &TimeState) {
        self.restore(stored);
        self.hold_dt_from(stored.last_change, stored.last_dt);
    }

    fn restore(&mut self, stored: &TimeState) {
        self.steps = stored.steps;
        self.first_step = stored.steps;
        self.last_dt = stored.last_dt;
        self.previous_dt = stored.previous_dt;
        self.divergence_time = stored.divergence_time.unwrap_or(stored.last_dt);
        self.dt_changes = stored.dt_changes;
        self.startup_step = stored.startup_step;
    }

    /// What a checkpoint stores. The arguments are the values in it that the clock does not own.
    pub fn state(&self, cfl_rate: f64, single_products: bool, flow_rate_force: f64) -> TimeState {
        TimeState {
            time: self.time(),
            steps: self.steps,
            last_dt: self.last_dt,
            previous_dt: self.previous_dt,
            divergence_time: (self.divergence_time != self.last_dt).then_some(self.divergence_time),
            last_change: self.last_change,
            dt_changes: self.dt_changes,
            startup_step: self.startup_step,
            cfl_rate,
            single_products,
            flow_rate_force,
            controller: self.controller.clone(),
        }
    }

    fn new_controller(&self, cfl_rate: f64) -> Option<StepController> {
        match self.rule {
            StepRule::Fixed(_) => None,
            StepRule::Automatic { max_cfl, max_dt } => {
                Some(StepController::new(max_cfl, max_dt, cfl_rate))
            }
        }
    }

    fn set_first_dt(&mut self, dt: f64) {
        self.set_dt((0, 0.0), dt);
        self.last_dt = self.dt;
        self.previous_dt = self.dt;
    }

    /// Takes steps of `dt` from a number of steps and a time on, shortened if needed to land on the end.
    fn set_dt(&mut self, from: (u64, f64), dt: f64) {
        self.last_change = from;
        self.dt = dt;
        if self.total_steps == ENDLESS {
            return;
        }
        let (steps, time) = from;
        let remaining = self.end - time;
        let mut count = (remaining / dt).round();
        if (count * dt - remaining).abs() > 1e-12 * remaining {
            count = (remaining / dt).ceil();
            self.dt = remaining / count;
        }
        self.total_steps = steps.saturating_add(count as u64);
    }

    /// Brings the end forward to `steps` steps from now, unless it is sooner.
    pub fn end_after(&mut self, steps: u64) {
        if self.steps + steps < self.total_steps {
            self.end = nearest_short_decimal(self.time() + steps as f64 * self.dt);
            self.total_steps = self.steps + steps;
        }
    }

    /// Lets the flow go on past the case's end.
    pub fn remove_end(&mut self) {
        self.total_steps = ENDLESS;
    }

    /// From now on every step has the length `dt`, and the run has no end.
    pub fn hold_dt(&mut self, dt: f64) {
        self.hold_dt_from((self.steps, self.time()), dt);
    }

    fn hold_dt_from(&mut self, from: (u64, f64), dt: f64) {
        self.rule = StepRule::Fixed(dt);
        self.controller = None;
        self.remove_end();
        self.set_dt(from, dt);
        self.divergence_time = dt;
    }

    /// From now on no automatic step is longer than `max_dt`.
    pub fn limit_dt(&mut self, max_dt: f64) {
        if let Some(controller) = &mut self.controller {
            controller.limit_dt(max_dt);
        }
    }

    /// Lets an automatic dt follow the last step's CFL number over dt.
    pub fn adapt(&mut self, cfl_rate: f64) -> Adaptation {
        let time = self.time();
        let Some(controller) = &mut self.controller else {
            return Adaptation::Unchanged;
        };
        if self.steps == 0 || !controller.observe(cfl_rate) {
            return Adaptation::Unchanged;
        }
        if controller.has_collapsed(time) {
            return Adaptation::Collapsed;
        }
        let wanted = controller.dt;
        let before = self.dt;
        self.set_dt((self.steps, self.time()), wanted);
        if self.dt == before {
            return Adaptation::Unchanged;
        }
        self.dt_changes += 1;
        Adaptation::Changed
    }

    /// Begins a step, and returns its stages: one of Crank-Nicolson, or two of backward Euler at a start.
    pub fn begin_step(&mut self) -> impl Iterator<Item = Stage> + use<> {
        self.previous_dt = std::mem::replace(&mut self.last_dt, self.dt);
        let start = self.time();
        let dt = self.dt;
        self.relax_divergence_time();
        let inverse_previous_length = match self.steps - self.startup_step {
            0 => 0.0,
            1..=STARTUP_STEPS => 2.0 / self.previous_dt,
            _ => 1.0 / self.previous_dt,
        };
        let stages = if self.is_starting() {
            [
                Some(Stage::backward_euler_half(
                    start,
                    dt,
                    inverse_previous_length,
                )),
                Some(Stage::backward_euler_half(start + dt / 2.0, dt, 2.0 / dt)),
            ]
        } else {
            [
                Some(
                    Stage::crank_nicolson(start, dt, inverse_previous_length)
                        .with_divergence_time(self.divergence_time),
                ),
                None,
            ]
        };
        stages.into_iter().flatten()
    }

    fn relax_divergence_time(&mut self) {
        let [low, high] = DIVERGENCE_TIME_RANGE;
        let excess = ((self.divergence_time / self.dt).clamp(low, high) - 1.0)
            * (1.0 - 1.0 / DIVERGENCE_RELAXATION_STEPS);
        let has_arrived = self.is_starting() || excess.abs() < 1e-4;
        self.divergence_time = if has_arrived {
            self.dt
        } else {
            self.dt * (1.0 + excess)
        };
    }

    pub fn finish_step(&mut self) {
        self.steps += 1;
    }

    /// The time at the end of the last step.
    pub fn time(&self) -> f64 {
        if self.is_finished() {
            return self.end;
        }
        let (steps, time) = self.last_change;
        nearest_short_decimal(time + (self.steps - steps) as f64 * self.dt)
    }

    /// The time in the middle of the last step, to which the pressure and the forces belong.
    pub fn middle_time(&self) -> f64 {
        (self.time() - self.last_dt / 2.0).max(0.0)
    }

    /// The length of the coming steps.
    pub fn dt(&self) -> f64 {
        self.dt
    }

    pub fn end(&self) -> f64 {
        self.end
    }

    /// The number of steps taken.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// The number of steps taken since this process started or resumed the run.
    pub fn steps_in_process(&self) -> u64 {
        self.steps - self.first_step
    }

    /// The number of steps at the end, if dt changes no more.
    pub fn total_steps(&self) -> u64 {
        self.total_steps
    }

    /// How often the automatic dt has changed.
    pub fn dt_changes(&self) -> u64 {
        self.dt_changes
    }

    pub fn is_automatic(&self) -> bool {
        matches!(self.rule, StepRule::Automatic { .. })
    }

    pub fn is_finished(&self) -> bool {
        self.steps >= self.total_steps
    }

    /// Whether the next step is taken as two backward-Euler halves.
    pub fn is_starting(&self) -> bool {
        self.steps - self.startup_step < STARTUP_STEPS
    }

    /// Whether a resumed run begins with backward Euler again, because its dt has changed abruptly.
    pub fn restarts_abruptly(&self) -> bool {
        self.steps > 0 && self.startup_step == self.steps
    }

    /// How many whole multiples of `interval` have passed. Each counts at the step that ends nearest to it.
    pub fn multiples_passed(&self, interval: f64) -> f64 {
        let half_step = if self.steps > 0 {
            self.last_dt / 2.0
        } else {
            0.0
        };
        ((self.time() + half_step) / interval).floor()
    }

    /// The pressure and the forces belong to the middle of a step. Adding this multiple of their last
    /// increment extrapolates them to its end. It is zero until two Crank-Nicolson steps are taken.
    pub fn pressure_extrapolation(&self) -> f64 {
        if self.steps > self.startup_step + STARTUP_STEPS + 1 {
            self.last_dt / (self.last_dt + self.previous_dt)
        } else {
            0.0
        }
    }
}

/// The short decimal that is within round-off of `time`, if there is one. So three steps of 0.1 end at
/// 0.3, whether a run ends there or goes on.
fn nearest_short_decimal(time: f64) -> f64 {
    let scale = 10_f64.powi((13.0 - time.log10().floor()).clamp(0.0, 22.0) as i32);
    let short = (time * scale).round() / scale;
    if (short - time).abs() <= 2.0 * f64::EPSILON * time {
        short
    } else {
        time
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The lengths of the stages of one step.
    fn step(clock: &mut Clock) -> Vec<f64> {
        let lengths = clock.begin_step().map(|stage| stage.length).collect();
        clock.finish_step();
        lengths
    }

    #[test]
    fn the_first_two_steps_are_halved_and_times_are_short_decimals() {
        let mut clock = Clock::fixed(1.0, 0.1);
        let stages: Vec<_> = (0..3).map(|_| step(&mut clock)).collect();
        assert_eq!(stages, [vec![0.05, 0.05], vec![0.05, 0.05], vec![0.1]]);
        assert_eq!(clock.time(), 0.3);
    }

    #[test]
    fn dt_is_shortened_to_land_on_the_end() {
        let mut clock = Clock::fixed(1.0, 0.3);
        assert_eq!((clock.dt(), clock.total_steps()), (0.25, 4));
        while !clock.is_finished() {
            step(&mut clock);
        }
        assert_eq!((clock.time(), clock.steps()), (1.0, 4));
    }

    #[test]
    fn a_resumed_clock_starts_with_backward_euler_only_after_an_abrupt_change_of_dt() {
        let mut first = Clock::fixed(0.5, 0.1);
        (0..5).for_each(|_| drop(step(&mut first)));
        let stored = first.state(0.0, false, 0.0);
        for (dt, stages) in [
            (0.1, vec![0.1]),
            (0.05, vec![0.05]),
            (0.02, vec![0.01, 0.01]),
        ] {
            let mut resumed = Clock::fixed(1.0, dt);
            resumed.resume(&stored);
            assert_eq!(resumed.time(), 0.5);
            assert_eq!(step(&mut resumed), stages);
        }
    }
}
