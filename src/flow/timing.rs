//! Where the time goes.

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
    mark: Instant,
}

impl Timing {
    pub fn new() -> Self {
        Self {
            spent: Default::default(),
            mark: Instant::now(),
        }
    }

    /// Leaves the time since the last lap uncounted.
    pub fn resume(&mut self) {
        self.mark = Instant::now();
    }

    /// Books the time since the last lap to `phase`.
    pub fn lap(&mut self, phase: Phase) {
        let now = Instant::now();
        self.spent[phase as usize] += now - std::mem::replace(&mut self.mark, now);
    }

    pub fn seconds(&self) -> impl Iterator<Item = (&'static str, f64)> {
        NAMES
            .into_iter()
            .zip(self.spent.map(|spent| spent.as_secs_f64()))
    }
}
