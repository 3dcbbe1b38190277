//! The wall-clock time of each phase of a step, for `timing` in summary.json.

use std::time::{Duration, Instant};

#[derive(Clone, Copy)]
pub enum Phase {
    Convection,
    RightHandSides,
    PressureSolve,
    VelocitySolve,
    CoupledSolve,
    Update,
    Monitors,
    StepChanges,
    Scalars,
}

/// The keys in summary.json, in the order of [`Phase`].
const NAMES: [&str; 9] = [
    "convection",
    "right_hand_sides",
    "pressure_solve",
    "velocity_solve",
    "coupled_solve",
    "update",
    "monitors",
    "step_changes",
    "scalars",
];

pub struct Timing {
    spent: [Duration; NAMES.len()],
    last_lap: Instant,
}

impl Timing {
    pub fn new() -> Self {
        Self {
            spent: Default::default(),
            last_lap: Instant::now(),
        }
    }

    /// Leaves the time since the last lap uncounted.
    pub fn resume(&mut self) {
        self.last_lap = Instant::now();
    }

    /// Adds the time since the last lap to `phase`.
    pub fn lap(&mut self, phase: Phase) {
        let now = Instant::now();
        self.spent[phase as usize] += now - std::mem::replace(&mut self.last_lap, now);
    }

    pub fn seconds(&self) -> impl Iterator<Item = (&'static str, f64)> {
        NAMES
            .into_iter()
            .zip(self.spent.map(|spent| spent.as_secs_f64()))
    }
}
