//! The mean, rms and frequency of a time series, each with its 95 % confidence interval. An oscillating
//! signal is averaged over whole cycles, since the rest of a cycle would bias its mean.

use super::signal::Signal;
use crate::confidence::{half_width_of_batches, half_width_of_covariance, half_width_of_root};
use crate::fourier::Complex;
use std::f64::consts::TAU;

/// With this many cycles, leaving out the incomplete last one loses little, whatever the signal.
const MANY_CYCLES: usize = 10;
/// With fewer cycles, a signal counts as periodic if a sinusoid in each cycle has this share of its variance.
const PERIODIC_SHARE: f64 = 0.8;

/// A statistic, and the half-width of its confidence interval if the record is long enough for one.
#[derive(Clone, Copy)]
pub struct Estimate {
    pub value: f64,
    pub half_width: Option<f64>,
}

/// How the signals of a run are divided into batches for their averages.
#[derive(Clone, Copy, Default)]
pub struct TimeAverage {
    /// The frequency whose cycles are the batches. Without one, each sample is a batch.
    cycles: Option<Estimate>,
}

/// The means of `value(index)` over consecutive batches of `len` samples, which need not be a whole number.
pub fn batch_means(samples: usize, len: f64, value: impl Fn(usize) -> f64) -> Vec<f64> {
    let mean = |batch: usize| {
        let start = batch as f64 * len;
        let end = start + len;
        let overlap = |index: usize| end.min(index as f64 + 1.0) - start.max(index as f64);
        let indices = start as usize..samples.min(end.ceil() as usize);
        indices
            .map(|index| overlap(index) * value(index))
            .sum::<f64>()
            / len
    };
    (0..(samples as f64 / len) as usize).map(mean).collect()
}

fn mean_of(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// The signal's complex amplitude at `frequency` in each of its cycles.
fn demodulate(signal: &Signal, frequency: f64) -> Vec<Complex> {
    let fluctuations = signal.fluctuations();
    let len = 1.0 / (frequency * signal.step);
    let [cosine, sine] = [f64::cos, f64::sin].map(|wave| {
        batch_means(fluctuations.len(), len, |index| {
            2.0 * fluctuations[index] * wave(TAU * index as f64 / len)
        })
    });
    cosine
        .into_iter()
        .zip(sine)
        .map(|(cosine, sine)| Complex::new(cosine, -sine))
        .collect()
}

/// The confidence interval of a signal's dominant `frequency`, from the drift of its phase in each cycle.
/// It includes the mean drift, by which the spectral peak differs from the mean rate of the phase.
pub fn frequency_estimate(signal: &Signal, frequency: f64) -> Estimate {
    let amplitudes = demodulate(signal, frequency);
    let drift = |pair: &[Complex]| frequency * (pair[1] * pair[0].conj()).arg() / TAU;
    let drifts: Vec<f64> = amplitudes.windows(2).map(drift).collect();
    Estimate {
        value: frequency,
        half_width: half_width_of_batches(&drifts).map(|width| width.hypot(mean_of(&drifts))),
    }
}

impl TimeAverage {
    /// Averages over whole cycles of `lift`, whose dominant frequency is `frequency`, if it oscillates.
    pub fn following(lift: &Signal, frequency: Option<Estimate>) -> Self {
        let oscillates = |frequency: &Estimate| {
            let amplitudes = demodulate(lift, frequency.value);
            let variances: Vec<f64> = amplitudes
                .iter()
                .map(|amplitude| amplitude.norm_sqr() / 2.0)
                .collect();
            amplitudes.len() >= MANY_CYCLES
                || mean_of(&variances) > PERIODIC_SHARE * lift.rms().powi(2)
        };
        Self {
            cycles: frequency.filter(oscillates),
        }
    }

    pub fn mean(self, signal: &Signal) -> Estimate {
        let samples = signal.values.len();
        // A table that was lost and begun again can be shorter than a cycle.
        let cycles = self
            .cycles
            .filter(|frequency| frequency.value * signal.step * samples as f64 > 1.0);
        let len = cycles.map_or(1.0, |frequency| 1.0 / (frequency.value * signal.step));
        let means = batch_means(samples, len, |index| signal.values[index]);
        // The length of the cycles is uncertain by the error of the frequency, and their end by a sample. That
        // fraction of the signal's peak, taken as twice its rms, can remain in the mean.
        let length_error = cycles.map_or(0.0, |frequency| {
            (frequency.half_width.unwrap_or(0.0) / frequency.value).hypot(1.0 / samples as f64)
        });
        let leakage = 2.0 * signal.rms() * length_error;
        Estimate {
            value: mean_of(&means),
            half_width: half_width_of_batches(&means).map(|width| width.hypot(leakage)),
        }
    }

    /// The root mean square of the fluctuations about the mean.
    pub fn rms(self, signal: &Signal) -> Estimate {
        self.pooled_rms(std::slice::from_ref(signal))
    }

    /// The rms of one or more signals at the same times, about their common mean.
    pub fn pooled_rms(self, signals: &[Signal]) -> Estimate {
        let pooled_mean = |function: &dyn Fn(f64) -> f64| {
            let at_time = |index: usize| {
                signals
                    .iter()
                    .map(|signal| function(signal.values[index]))
                    .sum::<f64>()
                    / signals.len() as f64
            };
            self.mean(&Signal {
                values: (0..signals[0].values.len()).map(at_time).collect(),
                step: signals[0].step,
            })
        };
        let mean = pooled_mean(&|value| value);
        let variance = pooled_mean(&|value| (value - mean.value).powi(2));
        let rms = variance.value.sqrt();
        Estimate {
            value: rms,
            half_width: variance
                .half_width
                .zip(mean.half_width)
                .map(|(of_square, of_mean)| {
                    half_width_of_root(rms, half_width_of_covariance(of_square, [of_mean; 2]))
                }),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_95_percent_coverage, red_noise, seeded};
    use proptest::prelude::*;

    const TRIALS: u64 = 300;

    fn covers(estimate: Estimate, truth: f64) -> bool {
        (estimate.value - truth).abs() < estimate.half_width.unwrap()
    }

    fn sampled(values: impl Iterator<Item = f64>, samples: usize) -> Signal {
        Signal {
            values: values.take(samples).collect(),
            step: 1.0,
        }
    }

    fn following(lift: &Signal, frequency: f64) -> TimeAverage {
        TimeAverage::following(lift, Some(frequency_estimate(lift, frequency)))
    }

    #[test]
    fn the_intervals_cover_the_mean_and_rms_of_correlated_noise() {
        for correlation_time in [0.1, 5.0, 20.0] {
            let signals: Vec<Signal> = (0..TRIALS)
                .map(|seed| sampled(red_noise(seed, correlation_time), 500))
                .collect();
            let average = TimeAverage::default();
            assert_95_percent_coverage(
                "mean",
                signals
                    .iter()
                    .map(|signal| covers(average.mean(signal), 0.0)),
            );
            assert_95_percent_coverage(
                "rms",
                signals
                    .iter()
                    .map(|signal| covers(average.rms(signal), 1.0)),
            );
        }
    }

    /// Fast noise and an oscillation hide a weak wandering, which yet causes most of the mean's error.
    #[test]
    fn the_interval_allows_for_slow_wandering_under_an_oscillation() {
        let trial = |seed| {
            let noise = red_noise(seed, 1.0).zip(red_noise(seed + TRIALS, 60.0));
            let values = noise.zip(0..).map(|((fast, slow), row)| {
                0.3 * fast + 0.2 * slow + (f64::from(row) * TAU / 12.7 + seed as f64).sin()
            });
            let signal = sampled(values, 900);
            covers(following(&signal, 1.0 / 12.7).mean(&signal), 0.0)
        };
        assert_95_percent_coverage("mean", (0..TRIALS).map(trial));
    }

    /// The phase makes a random walk about the mean frequency, as that of a turbulent wake does.
    #[test]
    fn the_interval_covers_a_wandering_frequency() {
        let trial = |seed| {
            let values = red_noise(seed, 8.0).scan(0.0, |phase: &mut f64, noise| {
                *phase += TAU / 8.0 * (1.0 + 0.04 * noise);
                Some(phase.sin())
            });
            let lift = sampled(values, 256);
            covers(
                frequency_estimate(&lift, lift.dominant_frequency().unwrap()),
                1.0 / 8.0,
            )
        };
        assert_95_percent_coverage("frequency", (0..TRIALS).map(trial));
    }

    proptest! {
        #![proptest_config(seeded(40))]

        #[test]
        fn a_periodic_signal_is_averaged_over_whole_cycles(cycles in 2.5..15.0, phase in 0.0..TAU) {
            let wave = |angle: f64| 0.5 + angle.sin() + 0.1 * (3.0 * angle).cos();
            let lift = sampled((0..).map(|row| wave(phase + TAU * cycles * f64::from(row) / 900.0)), 900);
            let average = following(&lift, lift.dominant_frequency().unwrap());
            let mean = average.mean(&lift);
            prop_assert!((mean.value - 0.5).abs() < 4e-4);
            prop_assert!((average.rms(&lift).value - 0.505_f64.sqrt()).abs() < 4e-4);
            prop_assert!(cycles < 6.1 || covers(mean, 0.5));
        }
    }
}
