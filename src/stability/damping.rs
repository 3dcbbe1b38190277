//! Selective frequency damping (Akervik et al. 2006), split from the time step as by Jordi et al.
//! (2014).

use crate::flow::{Flow, PRESSURE};
use std::f64::consts::TAU;

/// Relaxes the flow towards its low-pass filtered self, which damps oscillations and leaves a
/// steady state unchanged.
pub struct SelectiveFrequencyDamping {
    /// The filtered velocity and scalars, one field after another.
    filtered: Vec<f64>,
    /// Both the gain and the filter's cut-off: half the angular frequency that is to be damped.
    rate: f64,
}

impl SelectiveFrequencyDamping {
    pub fn new(frequency: f64) -> Self {
        Self {
            filtered: Vec::new(),
            rate: TAU * frequency / 2.0,
        }
    }

    /// Integrates `dq/dt = -rate (q - filtered)` and `d filtered/dt = rate (q - filtered)` exactly
    /// over one time step.
    pub fn apply(&mut self, flow: &mut Flow) {
        let fraction = 0.5 * (1.0 - (-2.0 * self.rate * flow.clock.dt()).exp());
        let fields = flow
            .state
            .fields_mut()
            .enumerate()
            .filter(|(index, _)| *index != PRESSURE);
        for (index, value) in fields
            .flat_map(|(_, [field, _])| field.values.iter_mut())
            .enumerate()
        {
            // The first call starts the filter from the flow itself.
            if index == self.filtered.len() {
                self.filtered.push(*value);
            }
            let correction = fraction * (*value - self.filtered[index]);
            *value -= correction;
            self.filtered[index] += correction;
        }
    }
}
