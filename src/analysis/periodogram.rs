//! Window functions and the periodogram.

use realfft::RealFftPlanner;
use std::f64::consts::TAU;

/// The window function that multiplies each segment.
#[derive(Clone, Copy, Debug, clap::ValueEnum)]
pub enum WindowFunction {
    Hann,
    Hamming,
    Blackman,
    Rectangular,
}

impl WindowFunction {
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

/// The one-sided periodogram, unnormalised, of `values` times `weights`, zero-padded to `len`.
pub fn periodogram(values: &[f64], weights: &[f64], len: usize) -> Vec<f64> {
    let transform = RealFftPlanner::new().plan_fft_forward(len);
    let mut windowed: Vec<f64> = values
        .iter()
        .zip(weights)
        .map(|(value, weight)| value * weight)
        .collect();
    windowed.resize(len, 0.0);
    let mut modes = transform.make_output_vec();
    transform
        .process(&mut windowed, &mut modes)
        .expect("the lengths are those planned");
    let sides = |bin: usize| if bin == 0 || 2 * bin == len { 1.0 } else { 2.0 };
    modes
        .iter()
        .enumerate()
        .map(|(bin, mode)| sides(bin) * mode.norm_sqr())
        .collect()
}
