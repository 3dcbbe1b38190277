//! Welch's estimate of the power spectral density.

use super::signal::Signal;
use realfft::RealFftPlanner;
use std::f64::consts::TAU;

const SHORTEST_SEGMENT: usize = 4;
pub const DEFAULT_SEGMENTS: usize = 3;

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
pub enum Taper {
    Hann,
    Hamming,
    Blackman,
    Rectangular,
}

impl Taper {
    pub fn weights(self, len: usize) -> Vec<f64> {
        let [a, b, c] = match self {
            Self::Hann => [0.5, 0.5, 0.0],
            Self::Hamming => [0.54, 0.46, 0.0],
            Self::Blackman => [0.42, 0.5, 0.08],
            Self::Rectangular => [1.0, 0.0, 0.0],
        };
        let angles = (0..len).map(|index| TAU * (index as f64 + 0.5) / len as f64);
        angles
            .map(|angle| a - b * angle.cos() + c * (2.0 * angle).cos())
            .collect()
    }
}

/// The one-sided squared transform of the weighted values, padded with zeros to `len`.
pub fn power(values: &[f64], weights: &[f64], len: usize) -> Vec<f64> {
    let transform = RealFftPlanner::new().plan_fft_forward(len);
    let mut tapered: Vec<f64> = values
        .iter()
        .zip(weights)
        .map(|(value, weight)| value * weight)
        .collect();
    tapered.resize(len, 0.0);
    let mut modes = transform.make_output_vec();
    transform
        .process(&mut tapered, &mut modes)
        .expect("the lengths are those planned");
    let sides = |bin: usize| if bin == 0 || 2 * bin == len { 1.0 } else { 2.0 };
    modes
        .iter()
        .enumerate()
        .map(|(bin, mode)| sides(bin) * mode.norm_sqr())
        .collect()
}

pub struct Spectrum {
    /// Bin i is at `i * resolution`.
    pub resolution: f64,
    pub density: Vec<f64>,
}

impl Spectrum {
    /// From `segments` segments that overlap by half, scaled so that the sum of `density` times
    /// `resolution` is the signal's variance. `None` if the signal is too short.
    pub fn welch(signal: &Signal, segments: usize, taper: Taper) -> Option<Self> {
        let values = signal.fluctuations();
        let len = 2 * values.len() / segments.saturating_add(1);
        if len < SHORTEST_SEGMENT || segments == 0 {
            return None;
        }
        let weights = taper.weights(len);
        let mut density = vec![0.0; len / 2 + 1];
        for segment in 0..segments {
            let start = segment * (values.len() - len) / (segments - 1).max(1);
            for (sum, power) in density
                .iter_mut()
                .zip(power(&values[start..], &weights, len))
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

    /// (frequency, density) of each bin.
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

    #[test]
    fn each_tone_has_its_own_variance_at_its_own_frequency() {
        let tones = |t: f64| 7.0 + 2.0 * (TAU * 0.213 * t).sin() + 0.5 * (TAU * 3.1 * t).cos();
        let signal = Signal {
            values: (0..8001)
                .map(|index| tones(0.05 * f64::from(index)))
                .collect(),
            step: 0.05,
        };
        for &taper in Taper::value_variants() {
            for segments in [1, 3, 8] {
                let spectrum = Spectrum::welch(&signal, segments, taper).unwrap();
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
                        "{taper:?} {segments}: {integral}"
                    );
                    let peak = bins().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap().0;
                    assert!((peak - frequency).abs() < spectrum.resolution);
                }
            }
        }
    }
}
