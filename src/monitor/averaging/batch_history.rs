//! Copies of running statistics at the end of each batch and of the last whole cycle. The statistics of a
//! batch are the difference of two copies, so the batches cost nothing in the other time steps.

use super::batch_schedule::{BatchSchedule, Batches, MAX_BATCHES, merge_pairs};
use crate::confidence::{COSINES, CosineCoefficients, half_width, half_width_of_covariance};
use crate::error::Result;
use crate::flow::Discretisation;
use crate::monitor::checkpoint_io::{CheckpointReader, write_nodal_array};
use crate::store::checkpoint::Writer;

/// What the entries of a row of running statistics are. Those after the products are plain time integrals.
#[derive(Clone, Copy)]
pub struct MomentLayout {
    /// The number of running means at the row's start.
    pub means: usize,
    /// Next come the time integrals of the products of these pairs' deviations from their running means.
    pub products: &'static [(usize, usize)],
}

impl MomentLayout {
    pub const INTEGRALS: Self = Self {
        means: 0,
        products: &[],
    };

    /// The time integrals of a row that was reached after `duration`, with the products taken about the
    /// means of the row `last`.
    fn integrals<const N: usize>(self, row: [f64; N], duration: f64, last: [f64; N]) -> [f64; N] {
        let mut integrals = row;
        integrals[..self.means]
            .iter_mut()
            .for_each(|mean| *mean *= duration);
        for (integral, &(a, b)) in integrals[self.means..].iter_mut().zip(self.products) {
            *integral += duration * (row[a] - last[a]) * (row[b] - last[b]);
        }
        integrals
    }
}

/// A time average, and the cosine coefficients that give its confidence interval.
#[derive(Clone, Copy, Default)]
pub struct Average {
    pub value: f64,
    /// Zero if there are too few batches.
    pub cosines: CosineCoefficients,
}

/// The copies of rows of N running statistics.
pub struct BatchHistory<const N: usize> {
    layout: MomentLayout,
    /// The rows at the end of the last whole cycle, and then at the end of each batch.
    copies: Vec<Vec<[f64; N]>>,
}

impl<const N: usize> BatchHistory<N> {
    pub fn new(rows: usize, layout: MomentLayout) -> Self {
        Self {
            layout,
            copies: (0..=MAX_BATCHES).map(|_| vec![[0.0; N]; rows]).collect(),
        }
    }

    /// Copies each `row` if the schedule's last step ended a cycle or a batch.
    pub fn record(&mut self, schedule: &BatchSchedule, row: impl Fn(usize) -> [f64; N]) {
        let events = schedule.last_step;
        let cycle = events.ends_cycle.then_some(0);
        for copy in cycle
            .into_iter()
            .chain(events.ended_batch.map(|batch| batch + 1))
        {
            for (index, stored) in self.copies[copy].iter_mut().enumerate() {
                *stored = row(index);
            }
        }
        if events.ended_batch == Some(MAX_BATCHES - 1) {
            merge_pairs(&mut self.copies[1..]);
        }
    }

    /// The averages in row `index`, whose running statistics are now `current`.
    pub fn averages(&self, batches: &Batches, index: usize, current: [f64; N]) -> [Average; N] {
        let last = batches.omitted.map_or(current, |_| self.copies[0][index]);
        let mut averages: [Average; N] = std::array::from_fn(|entry| Average {
            value: last[entry]
                / if entry < self.layout.means {
                    1.0
                } else {
                    batches.duration
                },
            cosines: [0.0; COSINES],
        });
        let inner = batches.inner_ends.iter().zip(&self.copies[1..]);
        let ends = inner
            .map(|(&end, copy)| (end, copy[index]))
            .chain([(batches.duration, last)]);
        let mut start = 0.0;
        let mut at_start = [0.0; N];
        for ((end, row), weights) in ends.zip(batches.weights.iter().flatten()) {
            let at_end = self.layout.integrals(row, end, last);
            for (entry, average) in averages.iter_mut().enumerate() {
                let deviation = (at_end[entry] - at_start[entry]) / (end - start) - average.value;
                for (cosine, weight) in average.cosines.iter_mut().zip(weights) {
                    *cosine += weight * deviation;
                }
            }
            start = end;
            at_start = at_end;
        }
        // The coefficients of each covariance are scaled to give its whole interval.
        for (entry, &(a, b)) in (self.layout.means..).zip(self.layout.products) {
            let [of_product, of_a, of_b] =
                [entry, a, b].map(|entry| half_width(averages[entry].cosines));
            if of_product > 0.0 {
                let widened = half_width_of_covariance(of_product, [of_a, of_b]);
                averages[entry].cosines = averages[entry]
                    .cosines
                    .map(|cosine| cosine / of_product * widened);
            }
        }
        averages
    }

    /// The number of values that a checkpoint stores for each row.
    pub fn stored_len(schedule: &BatchSchedule) -> usize {
        match (schedule.complete_batches(), schedule.has_whole_cycle()) {
            (0, false) => 0,
            (batches, _) => N * (1 + batches),
        }
    }

    pub fn stored_row(&self, schedule: &BatchSchedule, index: usize) -> impl Iterator<Item = f64> {
        let values = self.copies.iter().flat_map(move |copy| copy[index]);
        values.take(Self::stored_len(schedule))
    }

    /// The inverse of [`Self::stored_row`]. An index beyond the rows, such as a ghost node's, is ignored.
    pub fn restore_row(&mut self, index: usize, stored: &[f64]) {
        for (copy, stored) in self.copies.iter_mut().zip(stored.as_chunks().0) {
            if let Some(row) = copy.get_mut(index) {
                *row = *stored;
            }
        }
    }

    /// Writes the copies of statistics at the owned nodes as the array `name`. Collective.
    pub fn save(
        &self,
        schedule: &BatchSchedule,
        discretisation: &Discretisation,
        writer: &mut Writer,
        name: &str,
    ) {
        let len = Self::stored_len(schedule);
        if len > 0 {
            write_nodal_array(writer, discretisation, name, len, |node| {
                self.stored_row(schedule, node)
            });
        }
    }

    pub fn restore(
        &mut self,
        schedule: &BatchSchedule,
        discretisation: &Discretisation,
        reader: &CheckpointReader,
        name: &str,
    ) -> Result<()> {
        match Self::stored_len(schedule) {
            0 => Ok(()),
            len => reader.for_each_node(discretisation, name, len, |node, row| {
                self.restore_row(node, row)
            }),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::phase_detector::Cycles;
    use super::*;
    use crate::testing::{assert_95_percent_coverage, red_noise};
    use std::f64::consts::TAU;

    /// u = 3 + a sinusoid of variance 2 + red noise of variance 1, over 20 to 60 correlation times.
    #[test]
    fn the_intervals_cover_a_known_mean_and_variance() {
        const PERIOD: f64 = 17.3;
        let layout = MomentLayout {
            means: 1,
            products: &[(0, 0)],
        };
        for (steps, correlation_time) in [(700, 12.0), (1500, 50.0), (1000, 50.0)] {
            let trials = (0..400).map(|seed| {
                let mut schedule = BatchSchedule::default();
                let mut history = BatchHistory::new(1, layout);
                let [mut mean, mut product] = [0.0; 2];
                for (step, noise) in (1..=steps).zip(red_noise(seed, correlation_time)) {
                    let count = f64::from(step) / PERIOD + 0.37 * seed as f64;
                    let u = 3.0 + 2.0 * (TAU * count).sin() + noise;
                    let deviation = u - mean;
                    mean += deviation / f64::from(step);
                    product += deviation * (u - mean);
                    schedule.add_step(
                        1.0,
                        Some(Cycles {
                            count,
                            period: PERIOD,
                        }),
                    );
                    history.record(&schedule, |_| [mean, product]);
                }
                let averages = history.averages(&schedule.batches(), 0, [mean, product]);
                averages.map(|average| (average.value - 3.0).abs() < half_width(average.cosines))
            });
            let trials: Vec<[bool; 2]> = trials.collect();
            assert_95_percent_coverage("mean", trials.iter().map(|covers| covers[0]));
            assert_95_percent_coverage("variance", trials.iter().map(|covers| covers[1]));
        }
    }
}
