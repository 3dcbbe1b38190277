//! The steps of a run: their length, their count, and the time after each.

use super::Problem;
use crate::case::{Case, MAX_STEPS};

/// The steps of a flow that goes on past the case's end.
const ENDLESS: u64 = u64::MAX;

impl Problem {
    /// From the end of so many steps on. It is shortened if needed, to land on the end.
    pub(super) fn set_step(&mut self, taken: u64, step: f64) {
        self.lay_out_steps(
            (
                taken,
                if taken == 0 {
                    0.0
                } else {
                    self.time_after(taken)
                },
            ),
            step,
        );
    }

    pub(super) fn lay_out_steps(&mut self, (taken, start): (u64, f64), step: f64) {
        if self.steps == ENDLESS {
            return self.hold_step((taken, start), step);
        }
        let (left, nearest) = (self.end - start, ((self.end - start) / step).round());
        let (count, step) = match (nearest * step - left).abs() <= 1e-12 * left {
            true => (nearest, step),
            false => ((left / step).ceil(), left / (left / step).ceil()),
        };
        self.set_clock((taken, start), step, taken + count as u64);
    }

    pub(super) fn time_after(&self, steps: u64) -> f64 {
        match steps >= self.steps {
            true => self.end,
            false => tidy(self.origin.1 + (steps - self.origin.0) as f64 * self.step),
        }
    }

    /// From the end of so many steps on, and with no end.
    pub(super) fn hold_step(&mut self, origin: (u64, f64), step: f64) {
        self.set_clock(origin, step, ENDLESS);
    }

    pub fn drop_end(&mut self) {
        self.steps = ENDLESS;
    }

    /// For the automatic step, in a flow too slow for the CFL number to limit it.
    pub(super) fn longest_step(&self, case: &Case) -> f64 {
        const MIN_STEPS: f64 = 20.0;
        const STEPS_OF_VISCOUS_TIME: f64 = 200.0;
        let (time, output) = (&case.settings.time, &case.settings.output);
        let unasked = (self.end / MIN_STEPS)
            .min(self.size(case).powi(2) / self.largest_diffusivity() / STEPS_OF_VISCOUS_TIME);
        let swaying = self
            .frame
            .as_ref()
            .map_or(f64::MAX, |frame| frame.longest_step(self.end));
        let longest = time.max_step.map_or(unasked.min(swaying), f64::from);
        longest
            .min(output.snapshot_every.map_or(self.end, f64::from))
            .max(self.end / MAX_STEPS)
    }

    fn set_clock(&mut self, origin: (u64, f64), step: f64, steps: u64) {
        (self.origin, self.step, self.steps) = (origin, step, steps);
        self.local = self.pspg_entries(&self.space.local, &self.space.operators);
    }
}

/// The short decimal that is within round-off, if there is one. So three steps of 0.1 end at 0.3,
/// whether a run ends there or goes on.
fn tidy(time: f64) -> f64 {
    let scale = 10_f64.powi((13.0 - time.log10().floor()).clamp(0.0, 22.0) as i32);
    let short = (time * scale).round() / scale;
    if (short - time).abs() <= 2.0 * f64::EPSILON * time {
        short
    } else {
        time
    }
}
