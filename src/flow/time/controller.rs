//! The automatic time step. dt follows the CFL number and changes seldom, since each change
//! factorises the velocity matrices again.

use serde::{Deserialize, Serialize};

/// dt is one of these times a power of ten (Renard's series R20), so round-off cannot sway the choice.
const PREFERRED_NUMBERS: [f64; 20] = [
    1.0, 1.12, 1.25, 1.4, 1.6, 1.8, 2.0, 2.24, 2.5, 2.8, 3.15, 3.55, 4.0, 4.5, 5.0, 5.6, 6.3, 7.1,
    8.0, 9.0,
];
/// A new dt puts the CFL number at no more than this fraction of its limit.
const SAFETY_FACTOR: f64 = 0.95;
/// The first step accelerates a uniform stream around a body by about this factor.
const FIRST_STEP_SPEEDUP: f64 = 2.0;
/// The first dt is at most this fraction of `max_dt`, since a flow at rest has no CFL number.
const FIRST_DT_FRACTION: f64 = 1.0 / 16.0;
/// dt grows by at most this factor at a time.
const MAX_GROWTH: f64 = 2.0;
/// dt may grow once the CFL number has been observed over a window of steps. The window starts at
/// this length, and doubles whenever dt cannot grow by [`MAX_GROWTH`].
const MIN_WINDOW: u64 = 5;
const MAX_WINDOW: u64 = 2000;
/// A dt that has shrunk to this fraction of the longest so far is chasing a blow-up.
const COLLAPSE_FRACTION: f64 = 1e-5;

/// A rate is a CFL number over dt. Checkpoints store this type under its serde names.
#[derive(Clone, Deserialize, Serialize)]
pub struct StepController {
    #[serde(skip)]
    max_cfl: f64,
    #[serde(skip)]
    max_dt: f64,
    /// The time step as chosen, before it is shortened to land on the end.
    #[serde(rename = "nominal")]
    pub dt: f64,
    longest_so_far: f64,
    last_rate: f64,
    /// The largest rate in the present window.
    #[serde(rename = "peak")]
    peak_rate: f64,
    /// The steps of the present window that have been observed.
    #[serde(rename = "watched")]
    observed: u64,
    /// The length of the present window, in steps.
    #[serde(rename = "patience")]
    window: u64,
}

/// The largest of the [`PREFERRED_NUMBERS`], times a power of ten, that does not exceed `dt`.
fn round_down_to_series(dt: f64) -> f64 {
    let decade = 10_f64.powi(dt.log10().floor() as i32);
    let mut candidates = PREFERRED_NUMBERS.iter().rev().map(|number| number * decade);
    candidates
        .find(|&candidate| candidate <= dt * (1.0 + 1e-9))
        .unwrap_or(decade)
}

impl StepController {
    /// `rate` is the initial field's CFL number over dt.
    pub fn new(max_cfl: f64, max_dt: f64, rate: f64) -> Self {
        let dt = round_down_to_series(
            (max_cfl / (FIRST_STEP_SPEEDUP * rate))
                .min(FIRST_DT_FRACTION * max_dt)
                .max(f64::MIN_POSITIVE),
        );
        Self {
            max_cfl,
            max_dt,
            dt,
            longest_so_far: dt,
            last_rate: f64::MAX,
            peak_rate: 0.0,
            observed: 0,
            window: MIN_WINDOW,
        }
    }

    /// Takes the last step's CFL number over dt, and returns whether dt has changed.
    pub fn observe(&mut self, rate: f64) -> bool {
        // The next step's rate, if the flow goes on accelerating.
        let predicted = rate + (rate - self.last_rate).max(0.0);
        self.last_rate = rate;
        self.peak_rate = self.peak_rate.max(predicted);
        self.observed += 1;
        let is_too_long = predicted * self.dt > self.max_cfl || self.dt > self.max_dt;
        if !is_too_long && self.observed < self.window {
            return false;
        }
        let before = self.dt;
        let grown = MAX_GROWTH * before;
        let allowed = (SAFETY_FACTOR * self.max_cfl / self.peak_rate).min(self.max_dt);
        if is_too_long || allowed > before {
            let dt = allowed.min(grown);
            self.dt = if dt == self.max_dt {
                dt
            } else {
                round_down_to_series(dt)
            };
        }
        if allowed < grown {
            self.window = (2 * self.window).min(MAX_WINDOW);
        }
        self.peak_rate = 0.0;
        self.observed = 0;
        self.longest_so_far = self.longest_so_far.max(self.dt);
        self.dt != before
    }

    pub fn limit_dt(&mut self, max_dt: f64) {
        self.max_dt = self.max_dt.min(round_down_to_series(max_dt));
    }

    /// Goes on from what a checkpoint's controller had observed, under this controller's limits.
    pub fn take_history(&mut self, earlier: &Self) {
        *self = Self {
            max_cfl: self.max_cfl,
            max_dt: self.max_dt,
            dt: earlier.dt.min(self.max_dt),
            ..earlier.clone()
        };
    }

    /// Whether dt has shrunk so far that the flow must be blowing up, or that `time` no longer advances.
    pub fn has_collapsed(&self, time: f64) -> bool {
        self.dt < COLLAPSE_FRACTION * self.longest_so_far || time + self.dt == time
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::seeded;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(seeded(100))]

        /// The CFL number oscillates, as it does in a wake.
        #[test]
        fn dt_stays_near_its_limit_and_changes_seldom(
            scale in -6.0..6.0_f64,
            depth in 0.0..0.3,
            period in 50.0..1000.0_f64,
        ) {
            let rate = |step: u32| 10_f64.powf(scale) * (1.0 + depth * (6.3 * f64::from(step) / period).sin());
            let mut controller = StepController::new(0.4, 1e9, rate(0));
            let mut changes = 0;
            for step in 0..20_000 {
                prop_assert!(rate(step) * controller.dt < 0.4 * 1.04);
                changes += u32::from(controller.observe(rate(step)));
            }
            prop_assert!(changes < 16, "{changes}");
            prop_assert!(controller.dt * 10_f64.powf(scale) * (1.0 + depth) > 0.4 * 0.8);
        }
    }
}
