//! Divides the averaged time into batches, of whole cycles while the lift oscillates. The run's length is
//! not known in advance, so neighbouring batches are merged whenever there are [`MAX_BATCHES`].

use super::phase_detector::Cycles;
use crate::confidence::{CosineCoefficients, MIN_BATCHES, cosine_weights};
use crate::error::Result;
use crate::store::checkpoint::damaged;
use serde::{Deserialize, Serialize};
use std::path::Path;

/// Half of this number is still enough for a confidence interval.
pub const MAX_BATCHES: usize = 12;

/// All times are counted from the start of the averaging window.
#[derive(Default, Deserialize, Serialize)]
pub struct BatchSchedule {
    duration: f64,
    /// The number of complete batches.
    count: usize,
    /// The time at the end of each complete batch.
    ends: [f64; MAX_BATCHES],
    /// The length that a batch aims for.
    length: f64,
    /// The end of the last whole cycle. `None` unless the lift oscillates.
    cycle_end: Option<f64>,
    /// The count of the lift's cycles at which it next has the phase that it had at the window's start.
    next_cycle: Option<f64>,
    #[serde(skip)]
    pub last_step: StepEvents,
}

/// What ended with a time step.
#[derive(Clone, Copy, Default)]
pub struct StepEvents {
    pub ends_cycle: bool,
    /// The index of the batch that ended. After the last possible one, the batches are merged in pairs.
    pub ended_batch: Option<usize>,
}

/// The time over which the results are averaged, and its batches.
pub struct Batches {
    pub duration: f64,
    /// The time since the last whole cycle, which the results leave out. `None` unless the lift oscillates.
    pub omitted: Option<f64>,
    /// The end of each batch but the last, which ends at `duration`.
    pub inner_ends: Vec<f64>,
    /// For each batch. `None` if there are too few for a confidence interval.
    pub weights: Option<Vec<CosineCoefficients>>,
}

impl BatchSchedule {
    /// For a checkpoint from a release that kept no batches. Its `duration` goes into the first batch.
    pub fn after_undivided(duration: f64) -> Self {
        Self {
            duration,
            length: duration,
            ..Self::default()
        }
    }

    /// Checks a schedule that was read from the checkpoint at `path`.
    pub fn validate(&self, path: &Path) -> Result<()> {
        if self.count < MAX_BATCHES {
            Ok(())
        } else {
            Err(damaged(path, "it counts more batches than there can be"))
        }
    }

    pub fn duration(&self) -> f64 {
        self.duration
    }

    pub fn complete_batches(&self) -> usize {
        self.count
    }

    pub fn has_whole_cycle(&self) -> bool {
        self.cycle_end.is_some()
    }

    /// Adds a time step, at whose end the lift has made `cycles`.
    pub fn add_step(&mut self, dt: f64, cycles: Option<Cycles>) {
        self.duration += dt;
        let ends_cycle = self.ends_cycle(dt, cycles);
        let granularity = cycles.map_or(dt, |cycles| cycles.period);
        let is_due = self.duration + granularity / 2.0 >= (self.count + 1) as f64 * self.length;
        let ends_batch = is_due && (ends_cycle || cycles.is_none());
        self.last_step = StepEvents {
            ends_cycle,
            ended_batch: ends_batch.then_some(self.count),
        };
        if ends_batch {
            self.ends[self.count] = self.duration;
            self.count += 1;
            if self.count == MAX_BATCHES {
                merge_pairs(&mut self.ends);
                self.count /= 2;
                self.length = self.duration / self.count as f64;
            }
        }
    }

    /// Whether this is the step that ends nearest to a whole number of cycles after the window's start.
    fn ends_cycle(&mut self, dt: f64, cycles: Option<Cycles>) -> bool {
        let Some(Cycles { count, period }) = cycles else {
            self.cycle_end = None;
            self.next_cycle = None;
            return false;
        };
        let next = self
            .next_cycle
            .get_or_insert(count + 1.0 - (self.duration / period).fract());
        let has_ended = count + 0.5 * dt / period >= *next;
        if has_ended {
            *next += 1.0;
            self.cycle_end = Some(self.duration);
        }
        has_ended
    }

    pub fn batches(&self) -> Batches {
        let duration = self.cycle_end.unwrap_or(self.duration);
        let mut inner_ends = self.ends[..self.count].to_vec();
        inner_ends.retain(|&end| end < duration);
        let starts = [0.0].iter().chain(&inner_ends);
        let ends = inner_ends.iter().chain([&duration]);
        let lengths: Vec<f64> = starts.zip(ends).map(|(start, end)| end - start).collect();
        Batches {
            duration,
            omitted: self.cycle_end.map(|end| self.duration - end),
            weights: cosine_weights(&lengths).filter(|_| self.count >= MIN_BATCHES),
            inner_ends,
        }
    }
}

/// Merges neighbouring batches, given what is stored at the end of each. The first half then holds the result.
pub fn merge_pairs<T>(at_ends: &mut [T]) {
    for merged in 0..at_ends.len() / 2 {
        at_ends.swap(merged, 2 * merged + 1);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::seeded;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(seeded(100))]

        #[test]
        fn batches_hold_whole_cycles_and_are_about_equal(period in 0.3..1.0, steps in 800..20_000, phase in 0.0..1.0) {
            let dt = 0.01;
            let mut schedule = BatchSchedule::default();
            for step in 1..=steps {
                schedule.add_step(dt, Some(Cycles { count: phase + f64::from(step) * dt / period, period }));
            }
            let batches = schedule.batches();
            prop_assert!(batches.omitted.unwrap() < period + dt && batches.weights.is_some());
            for end in batches.inner_ends.iter().chain([&batches.duration]) {
                prop_assert!((end - period * (end / period).round()).abs() < 0.51 * dt);
            }
            for (end, number) in batches.inner_ends.iter().zip(1..) {
                prop_assert!((end / f64::from(number) / batches.inner_ends[0] - 1.0).abs() < 0.05);
            }
        }
    }
}
