//! The automatic step. It follows the CFL number and changes seldom, since each change factorises
//! the velocity matrices again.

use super::Problem;
use serde::{Deserialize, Serialize};

/// Steps are these times a power of ten (Renard's series R20), so round-off cannot sway the choice.
const RUNGS: [f64; 20] = [
    1.0, 1.12, 1.25, 1.4, 1.6, 1.8, 2.0, 2.24, 2.5, 2.8, 3.15, 3.55, 4.0, 4.5, 5.0, 5.6, 6.3, 7.1,
    8.0, 9.0,
];
/// A new step leaves the CFL number at most this share of its limit.
const HEADROOM: f64 = 0.95;
/// Flow speeds up about this much around a body, once the first step has made it go around.
const FIRST_SURGE: f64 = 2.0;
/// The first step is at most this share of the longest, since a flow at rest has no CFL number.
const FIRST_SHARE: f64 = 1.0 / 16.0;
const MAX_GROWTH: f64 = 2.0;
/// How many steps to watch before lengthening. Each answer but "as much as allowed" doubles it.
const PATIENCE: [u64; 2] = [5, 2000];
/// A step that has shrunk to this share of the longest so far is chasing a blow-up.
const HOPELESS: f64 = 1e-5;

#[derive(Clone, Deserialize, Serialize)]
pub struct StepControl {
    #[serde(skip)]
    cfl: f64,
    #[serde(skip)]
    longest: f64,
    /// The step as chosen, before it is shortened to land on the end.
    pub nominal: f64,
    longest_so_far: f64,
    last_rate: f64,
    /// The largest `CFL / dt` in the `watched` last steps.
    peak: f64,
    watched: u64,
    patience: u64,
}

/// The longest of the series that is no longer.
fn rung_below(step: f64) -> f64 {
    let decade = 10_f64.powi(step.log10().floor() as i32);
    let mut rungs = RUNGS.iter().rev().map(|rung| rung * decade);
    let below = rungs.find(|&rung| rung <= step * (1.0 + 1e-9));
    below.unwrap_or(decade)
}

impl StepControl {
    /// `rate` is the initial field's `CFL / dt`.
    pub fn new(cfl: f64, longest: f64, rate: f64) -> Self {
        let nominal = rung_below((cfl / (FIRST_SURGE * rate)).min(FIRST_SHARE * longest));
        Self {
            cfl,
            longest,
            nominal,
            longest_so_far: nominal,
            last_rate: f64::MAX,
            peak: 0.0,
            watched: 0,
            patience: PATIENCE[0],
        }
    }

    /// Takes the last step's `CFL / dt`, and returns whether the step is to change.
    pub fn observe(&mut self, rate: f64) -> bool {
        // That of the next step, if the flow goes on speeding up.
        let rate = rate + (rate - std::mem::replace(&mut self.last_rate, rate)).max(0.0);
        (self.peak, self.watched) = (self.peak.max(rate), self.watched + 1);
        let too_long = rate * self.nominal > self.cfl || self.nominal > self.longest;
        if !too_long && self.watched < self.patience {
            return false;
        }
        let (before, most) = (self.nominal, MAX_GROWTH * self.nominal);
        let fitting = (HEADROOM * self.cfl / self.peak).min(self.longest);
        if too_long || fitting > before {
            self.nominal = match fitting.min(most) {
                step if step == self.longest => step,
                step => rung_below(step),
            };
        }
        if fitting < most {
            self.patience = (2 * self.patience).min(PATIENCE[1]);
        }
        (self.peak, self.watched) = (0.0, 0);
        self.longest_so_far = self.longest_so_far.max(self.nominal);
        self.nominal != before
    }

    pub fn keep_below(&mut self, longest: f64) {
        self.longest = self.longest.min(rung_below(longest));
    }

    /// Goes on from what `earlier` had seen, under this one's limits.
    pub fn following(self, earlier: Self) -> Self {
        Self {
            cfl: self.cfl,
            longest: self.longest,
            nominal: earlier.nominal.min(self.longest),
            ..earlier
        }
    }

    pub fn is_hopeless(&self, problem: &Problem) -> bool {
        self.nominal < HOPELESS * self.longest_so_far
            || problem.end / self.nominal > crate::case::MAX_STEPS
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::seeded;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(seeded(100))]

        /// A flow that pulses, as a wake does.
        #[test]
        fn the_step_stays_near_its_limit_and_changes_seldom(
            scale in -6.0..6.0_f64,
            depth in 0.0..0.3,
            period in 50.0..1000.0_f64,
        ) {
            let rate = |step: u32| 10_f64.powf(scale) * (1.0 + depth * (6.3 * f64::from(step) / period).sin());
            let mut control = StepControl::new(0.4, 1e9, rate(0));
            let mut changes = 0;
            for step in 0..20_000 {
                prop_assert!(rate(step) * control.nominal < 0.4 * 1.04);
                changes += u32::from(control.observe(rate(step)));
            }
            prop_assert!(changes < 16, "{changes}");
            prop_assert!(control.nominal * 10_f64.powf(scale) * (1.0 + depth) > 0.4 * 0.8);
        }
    }
}
