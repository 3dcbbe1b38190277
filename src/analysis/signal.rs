//! A time series on uniform times, and its dominant frequency.

use super::periodogram::{WindowFunction, periodogram};
use crate::case::settings::StatisticsWindow;
use crate::error::format_number;
use std::f64::consts::TAU;

/// A signal must hold at least this many cycles for a frequency to be reported.
const MIN_CYCLES: f64 = 2.0;

/// Rows are missing where an interval is this many times as long as its neighbours.
pub const GAP_FACTOR: f64 = 4.0;
/// With fewer samples in a cycle, a frequency may be an alias.
const MIN_SAMPLES_PER_CYCLE: f64 = 4.0;

/// The first row after the last gap in a table's times.
fn first_row_without_gaps(time: &[f64]) -> usize {
    let interval = |row: usize| {
        time.get(row)
            .zip(time.get(row.wrapping_sub(1)))
            .map_or(0.0, |(end, start)| end - start)
    };
    let follows_gap =
        |&row: &usize| interval(row) > GAP_FACTOR * interval(row - 1).max(interval(row + 1));
    // The first interval may be long because the automatic time step has only just begun to shrink.
    (2..time.len()).rev().find(follows_gap).unwrap_or(0)
}

/// The time from which a table has all its rows, if that is later than the start of the `window`.
pub fn late_start(time: &[f64], window: StatisticsWindow) -> Option<f64> {
    match time[first_row_without_gaps(time)..] {
        [first, second, ..] => {
            (first - window.0.max(0.0) > GAP_FACTOR * (second - first)).then_some(first)
        }
        _ => None,
    }
}

/// Why samples this `interval` apart give no frequency for a flow with this `period`, if they are too sparse.
pub fn undersampling(interval: f64, period: Option<f64>) -> Option<String> {
    let period = period.filter(|&period| MIN_SAMPLES_PER_CYCLE * interval > period)?;
    Some(format!(
        "are {} apart, and the lift has a period of about {}, which needs {MIN_SAMPLES_PER_CYCLE} samples or more",
        format_number(interval),
        format_number(period)
    ))
}

/// A uniformly sampled time series.
pub struct Signal {
    pub values: Vec<f64>,
    /// The time between samples.
    pub step: f64,
}

impl Signal {
    /// Resamples the rows that lie in `window` to uniform times, from the last gap on if rows are missing.
    /// Returns `None` if there are none.
    pub fn new(time: &[f64], values: &[f64], window: StatisticsWindow) -> Option<Self> {
        let first = time
            .iter()
            .position(|&time| window.contains(time))?
            .max(first_row_without_gaps(time));
        // A table written every few steps can end with a short interval. Drop that row: it would shift
        // all uniform times off the rows, and the interpolation would damp the whole signal.
        let ends_short = matches!(time[first..], [.., a, b, c] if c - b < 0.9999 * (b - a));
        let rows = first..time.len() - usize::from(ends_short);
        Some(Self::resampled(&time[rows.clone()], &values[rows]))
    }

    /// Interpolates one or more rows to the same number of uniformly spaced times.
    pub fn resampled(time: &[f64], values: &[f64]) -> Self {
        let last = time.len() - 1;
        if last == 0 {
            return Self {
                values: values.to_vec(),
                step: 0.0,
            };
        }
        let step = (time[last] - time[0]) / last as f64;
        let at = |index: usize| {
            let sample_time = time[0] + index as f64 * step;
            // Cubic Lagrange interpolation on the nearest rows. Linear interpolation would damp high frequencies.
            let after = time.partition_point(|&time| time < sample_time);
            let first = after.saturating_sub(2).min(last.saturating_sub(3));
            let rows = || first..=last.min(first + 3);
            let weight = |row: usize| -> f64 {
                let others = rows().filter(|&other| other != row);
                others
                    .map(|other| (sample_time - time[other]) / (time[row] - time[other]))
                    .product()
            };
            values[first]
                + rows()
                    .map(|row| weight(row) * (values[row] - values[first]))
                    .sum::<f64>()
        };
        Self {
            values: (0..=last).map(at).collect(),
            step,
        }
    }

    pub fn mean(&self) -> f64 {
        self.values.iter().sum::<f64>() / self.values.len() as f64
    }

    pub fn fluctuations(&self) -> Vec<f64> {
        let mean = self.mean();
        self.values.iter().map(|value| value - mean).collect()
    }

    /// The root mean square of the fluctuations about the mean.
    pub fn rms(&self) -> f64 {
        let squares = self.fluctuations().into_iter().map(|value| value * value);
        (squares.sum::<f64>() / self.values.len() as f64).sqrt()
    }

    /// The number of samples in each of `parts` equal parts of the signal, rounded down to whole
    /// cycles if `frequency` is given. Returns `None` if that is zero.
    pub fn whole_cycles(&self, parts: usize, frequency: Option<f64>) -> Option<usize> {
        let max_samples = (self.values.len() / parts) as f64;
        let samples_per_cycle = frequency.map_or(1.0, |frequency| 1.0 / (frequency * self.step));
        Some(((max_samples / samples_per_cycle).floor() * samples_per_cycle).round() as usize)
            .filter(|&len| len > 0)
    }

    /// The frequency of the periodogram's peak, refined by a least-squares fit of a sinusoid to far
    /// better than the bin width.
    pub fn dominant_frequency(&self) -> Option<f64> {
        const ZERO_PADDING: usize = 4;
        let values = self.fluctuations();
        let len = self.values.len();
        if len < 8 {
            return None;
        }
        let weights = WindowFunction::Hann.weights(len);
        let padded = (ZERO_PADDING * len).next_power_of_two();
        let power = periodogram(&values, &weights, padded);
        let peak = (1..power.len()).max_by(|&a, &b| power[a].total_cmp(&power[b]))?;

        // Ternary search, in cycles per sample. The fit has a single maximum within half a cycle per
        // record length of the periodogram's peak.
        let guess = peak as f64 / padded as f64;
        let half_width = 0.5 / len as f64;
        let mut low = (guess - half_width).max(half_width);
        let mut high = guess + half_width;
        for _ in 0..30 {
            let left = 0.55 * low + 0.45 * high;
            let right = 0.45 * low + 0.55 * high;
            if explained_variance(&values, &weights, left)
                < explained_variance(&values, &weights, right)
            {
                low = left;
            } else {
                high = right;
            }
        }
        let frequency = (low + high) / 2.0;
        (power[peak] > 0.0 && frequency * len as f64 >= MIN_CYCLES).then(|| frequency / self.step)
    }
}

/// The weighted variance explained by a least-squares fit of `a + b cos + c sin` at `frequency`,
/// which is in cycles per sample.
fn explained_variance(values: &[f64], weights: &[f64], frequency: f64) -> f64 {
    let mut sums = [[0.0; 4]; 4];
    for (index, (&value, weight)) in values.iter().zip(weights).enumerate() {
        let (sin, cos) = (TAU * frequency * index as f64).sin_cos();
        let terms = [1.0, cos, sin, value];
        for (row, a) in sums.iter_mut().zip(terms) {
            row.iter_mut()
                .zip(terms)
                .for_each(|(sum, b)| *sum += weight * a * b);
        }
    }
    let covariance = |a: usize, b: usize| sums[a][b] - sums[0][a] * sums[0][b] / sums[0][0];
    let [cc, ss, cs, cy, sy] =
        [(1, 1), (2, 2), (1, 2), (1, 3), (2, 3)].map(|(a, b)| covariance(a, b));
    (ss * cy * cy - 2.0 * cs * cy * sy + cc * sy * sy) / (cc * ss - cs * cs)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::seeded;
    use proptest::prelude::*;

    fn sampled(end: f64, signal: impl Fn(f64) -> f64) -> Signal {
        let time: Vec<f64> = (1..=900)
            .map(|index| end * (f64::from(index) + 0.3 * f64::from(index).sin()) / 900.0)
            .collect();
        let values: Vec<f64> = time.iter().copied().map(signal).collect();
        Signal::new(&time, &values, StatisticsWindow(0.0)).unwrap()
    }

    #[test]
    fn a_short_last_interval_damps_nothing() {
        let time: Vec<f64> = (1..=60)
            .map(|row| f64::from(row) / 6.0)
            .chain([10.01])
            .collect();
        let values: Vec<f64> = time.iter().map(|time| (TAU * time).sin()).collect();
        let signal = Signal::new(&time, &values, StatisticsWindow(0.0)).unwrap();
        assert!((signal.rms() - 0.5_f64.sqrt()).abs() < 1e-12);
    }

    #[test]
    fn trends_constants_and_single_cycles_have_no_frequency() {
        assert_eq!(sampled(10.0, |t| (-t).exp()).dominant_frequency(), None);
        assert_eq!(sampled(10.0, |_| 2.0).dominant_frequency(), None);
        assert_eq!(sampled(7.0, f64::sin).dominant_frequency(), None);
    }

    proptest! {
        #![proptest_config(seeded(40))]

        #[test]
        fn a_few_cycles_give_the_frequency(cycles in 2.5..20.0, phase in 0.0..TAU) {
            let lift = |t: f64| 3.0 + (TAU * 0.2 * t + phase).sin() + 0.1 * (TAU * 0.6 * t).cos();
            let frequency = sampled(cycles / 0.2, lift).dominant_frequency().unwrap();
            prop_assert!((frequency / 0.2 - 1.0).abs() < 3e-4, "{frequency}");
        }
    }
}
