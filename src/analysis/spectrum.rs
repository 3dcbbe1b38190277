//! Welch's estimate of the power spectral density.

use super::periodogram::{WindowFunction, periodogram};
use super::signal::Signal;

const MIN_SEGMENT_LENGTH: usize = 4;
pub const DEFAULT_SEGMENTS: usize = 3;

/// A one-sided power spectral density.
pub struct Spectrum {
    /// The bin width: bin i is at the frequency `i * resolution`.
    pub resolution: f64,
    pub density: Vec<f64>,
}

impl Spectrum {
    /// Averages the periodograms of `segments` half-overlapping segments, and scales the density so
    /// that it integrates to the signal's variance. Returns `None` if the signal is too short.
    pub fn welch(
        signal: &Signal,
        segments: usize,
        window_function: WindowFunction,
    ) -> Option<Self> {
        let values = signal.fluctuations();
        let len = 2 * values.len() / segments.saturating_add(1);
        if len < MIN_SEGMENT_LENGTH || segments == 0 {
            return None;
        }
        let weights = window_function.weights(len);
        let mut density = vec![0.0; len / 2 + 1];
        for segment in 0..segments {
            let start = segment * (values.len() - len) / (segments - 1).max(1);
            for (sum, power) in density
                .iter_mut()
                .zip(periodogram(&values[start..], &weights, len))
            {
                *sum += power;
            }
        }
        let resolution = 1.0 / (len as f64 * signal.step);
        let integral = resolution * density.iter().sum::<f64>();
        let scale = if integral > 0.0 {
            signal.rms().powi(2) / integral
        } else {
            0.0
        };
        density.iter_mut().for_each(|density| *density *= scale);
        Some(Self {
            resolution,
            density,
        })
    }

    /// The (frequency, density) of each bin.
    pub fn bins(&self) -> impl Iterator<Item = (f64, f64)> {
        self.density
            .iter()
            .enumerate()
            .map(|(bin, &density)| (bin as f64 * self.resolution, density))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use clap::ValueEnum;
    use std::f64::consts::TAU;

    #[test]
    fn each_tone_has_its_own_variance_at_its_own_frequency() {
        let tones = |t: f64| 7.0 + 2.0 * (TAU * 0.213 * t).sin() + 0.5 * (TAU * 3.1 * t).cos();
        let signal = Signal {
            values: (0..8001)
                .map(|index| tones(0.05 * f64::from(index)))
                .collect(),
            step: 0.05,
        };
        for &window_function in WindowFunction::value_variants() {
            for segments in [1, 3, 8] {
                let spectrum = Spectrum::welch(&signal, segments, window_function).unwrap();
                for (band, frequency, variance) in [(0.0..1.5, 0.213, 2.0), (1.5..11.0, 3.1, 0.125)]
                {
                    let bins = || {
                        spectrum
                            .bins()
                            .filter(|(frequency, _)| band.contains(frequency))
                    };
                    let integral: f64 = bins()
                        .map(|(_, density)| density * spectrum.resolution)
                        .sum();
                    assert!(
                        (integral / variance - 1.0).abs() < 0.02,
                        "{window_function:?} {segments}: {integral}"
                    );
                    let peak = bins().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap().0;
                    assert!((peak - frequency).abs() < spectrum.resolution);
                }
            }
        }
    }
}
