//! The phase of an oscillating lift, as the run goes. Phase 0 is where the lift crosses its mean upwards.

use serde::{Deserialize, Serialize};

/// A crossing is overdue after this many periods.
const OVERDUE: f64 = 1.25;

/// A lift that varies by less than this fraction of its mean is steady.
const ROUND_OFF: f64 = 1e-9;

/// How many cycles the lift has made, and how long the last one took.
#[derive(Clone, Copy)]
pub struct Cycles {
    pub count: f64,
    pub period: f64,
}

/// Estimates the phase of the lift from its last upward crossing of the mean and its last period,
/// since the next crossing is not yet known.
#[derive(Default, Deserialize, Serialize)]
pub struct PhaseDetector {
    /// The time and the lift of the previous sample.
    #[serde(rename = "last")]
    previous_sample: Option<[f64; 2]>,
    /// Time integrals of 1, the lift and its square since the last crossing.
    integrals: [f64; 3],
    /// The lift's mean and rms over the previous cycle, or over all samples until two crossings.
    #[serde(rename = "level")]
    mean_and_rms: [f64; 2],
    /// Hysteresis against noise: a crossing counts only after the lift was half an rms below its mean.
    armed: bool,
    #[serde(rename = "rises")]
    crossings: u64,
    /// How many periods were within 20 % of the period before.
    #[serde(rename = "repeats")]
    consistent_periods: u64,
    /// The time of the last upward crossing, or of the last restart.
    #[serde(rename = "rise")]
    last_crossing: f64,
    period: f64,
}

impl PhaseDetector {
    /// Forgets what it has seen if the lift has not crossed its mean in the last quarter of the run. A
    /// transient can leave the detector with a mean that the lift never returns to.
    pub fn restart_if_stalled(&mut self, time: f64) {
        if self.last_crossing < 0.75 * time {
            self.restart(time);
        }
    }

    /// Forgets what it has seen, unless it has found the same period twice and no crossing is overdue.
    pub fn restart_unless_locking(&mut self, time: f64) {
        if self.consistent_periods == 0 || time - self.last_crossing > OVERDUE * self.period {
            self.restart(time);
        }
    }

    fn restart(&mut self, time: f64) {
        *self = Self {
            last_crossing: time,
            ..Self::default()
        };
    }

    pub fn observe(&mut self, time: f64, lift: f64) {
        let Some([previous_time, previous_lift]) = self.previous_sample.replace([time, lift])
        else {
            return;
        };
        let dt = time - previous_time;
        self.integrals =
            [0, 1, 2].map(|power| self.integrals[power] + dt * lift.powi(power as i32));
        let [duration, first, second] = self.integrals;
        let [mean, rms] = self.mean_and_rms;
        let has_crossed = self.armed && lift >= mean && lift > previous_lift;
        if has_crossed || self.crossings < 2 {
            let variance = second / duration - (first / duration).powi(2);
            self.mean_and_rms = [first / duration, variance.max(0.0).sqrt()];
        }
        self.armed =
            !has_crossed && (self.armed || lift < mean - (0.5 * rms).max(ROUND_OFF * mean.abs()));
        if has_crossed {
            let crossing = time - dt * ((lift - mean) / (lift - previous_lift)).clamp(0.0, 1.0);
            let period = crossing - self.last_crossing;
            self.consistent_periods += u64::from((period - self.period).abs() < 0.2 * self.period);
            self.period = period;
            self.last_crossing = crossing;
            self.crossings += 1;
            if self.crossings >= 2 {
                self.integrals = [0.0; 3];
            }
        }
    }

    /// The phase in cycles. `None` if a crossing is overdue, and until three periods have been
    /// consistent, because the first crossings are of a mean that is not yet known.
    pub fn phase(&self, time: f64) -> Option<f64> {
        let phase = (time - self.last_crossing) / self.period;
        (self.consistent_periods >= 3 && phase < OVERDUE).then_some(phase)
    }

    /// The last period, once two successive ones have been consistent.
    pub fn period(&self) -> Option<f64> {
        (self.consistent_periods > 0).then_some(self.period)
    }

    /// The count of cycles, whenever there is a phase.
    pub fn cycles(&self, time: f64) -> Option<Cycles> {
        Some(Cycles {
            count: self.crossings as f64 + self.phase(time)?,
            period: self.period,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::seeded;
    use proptest::prelude::*;
    use std::f64::consts::TAU;

    /// JSON has no NaN, so a state with one could not be read back from a checkpoint.
    #[test]
    fn round_off_in_a_steady_lift_makes_no_cycles_and_leaves_the_state_finite() {
        for mean in [0.0, 0.6] {
            let mut detector = PhaseDetector::default();
            for (step, noise) in (1..2000).zip(crate::testing::red_noise(1, 3.0)) {
                detector.observe(0.05 * f64::from(step), mean + 1e-16 * noise.round());
                assert!(!serde_json::to_string(&detector).unwrap().contains("null"));
            }
            assert!(mean == 0.0 || detector.crossings == 0);
        }
    }

    proptest! {
        #![proptest_config(seeded(100))]

        #[test]
        fn the_detector_locks_to_a_lift_with_a_mean_and_a_ripple(start in 0.0..1.0, mean in -3.0..3.0) {
            let mut detector = PhaseDetector::default();
            for step in 0..2000 {
                let time = start + f64::from(step) / 200.0;
                detector.observe(time, mean + (TAU * time).sin() + 0.1 * (17.0 * TAU * time).sin());
                let error = detector.phase(time).map(|phase| (phase - time + 0.5).rem_euclid(1.0) - 0.5);
                prop_assert!(error.map_or(step < 1500, |error| error.abs() < 0.06), "{error:?} at {time}");
            }
        }
    }
}
