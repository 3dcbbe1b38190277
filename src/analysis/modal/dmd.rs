//! The dynamic mode decomposition (Schmid 2010), as the least-squares map between successive POD amplitudes.

use super::pod::Pod;
use crate::analysis::signal::Signal;
use crate::error::format_number;
use crate::fourier::Complex;
use crate::linalg::eigen::dense::{eigen, least_squares};
use faer::Mat;
use std::f64::consts::TAU;

/// POD modes with less than this fraction of the first mode's energy are noise, and are not fitted.
const MIN_RELATIVE_ENERGY: f64 = 1e-9;

/// The DMD of one Fourier mode.
#[derive(Default)]
pub struct Dmd {
    /// The DMD modes, in order of decreasing energy.
    pub modes: Vec<Mode>,
}

/// A DMD mode, which varies as `exp((growth_rate - 2 pi i frequency) t)`.
pub struct Mode {
    pub frequency: f64,
    pub growth_rate: f64,
    pub energy: f64,
    /// The mode's coefficients in the POD basis, scaled to its rms amplitude.
    pub pod_coefficients: Vec<Complex>,
}

/// The snapshot times, without the last if the run ended between two regular snapshots.
/// The error is a notice for the user that the times are too uneven for a DMD.
pub fn uniform_times(times: &[f64]) -> Result<&[f64], String> {
    let mut intervals: Vec<f64> = times.windows(2).map(|pair| pair[1] - pair[0]).collect();
    intervals.sort_by(f64::total_cmp);
    // Unless the snapshot interval is a multiple of the time step, the actual intervals alternate
    // around it. Their interquartile mean recovers it.
    let interquartile = &intervals[intervals.len() / 4..intervals.len() - intervals.len() / 4];
    let nominal = interquartile.iter().sum::<f64>() / interquartile.len() as f64;
    let deviates =
        |pair: &[f64], tolerance: f64| (pair[1] - pair[0] - nominal).abs() > tolerance * nominal;
    let times = &times[..times.len() - usize::from(deviates(&times[times.len() - 2..], 0.05))];
    match times.windows(2).rfind(|pair| deviates(pair, 0.51)) {
        Some(pair) => Err(format!(
            "the DMD is skipped, because the snapshots are unevenly spaced up to time {}; give that as --start, or make output.snapshot_every a multiple of the time step",
            format_number(pair[1])
        )),
        None => Ok(times),
    }
}

impl Dmd {
    /// Fits the first `times.len()` snapshots in at most `rank` POD modes. Returns `None` if there
    /// are too few snapshots.
    pub fn new(pod: &Pod, times: &[f64], rank: Option<usize>) -> Option<Self> {
        let count = times.len();
        let first = *pod.energies.first()?;
        let significant = pod
            .energies
            .iter()
            .filter(|&&energy| energy > MIN_RELATIVE_ENERGY * first)
            .count();
        // With as many modes as snapshot pairs, the DMD would reduce to a discrete Fourier transform.
        let rank = rank
            .unwrap_or(count / 2)
            .min(significant)
            .min(count.checked_sub(2)?);
        if rank == 0 {
            return None;
        }
        // Snapshots fall on the nearest time step, so resample the POD amplitudes to uniform times.
        let series = |mode: usize| {
            let part = |part: fn(Complex) -> f64| {
                let values: Vec<f64> = (0..count)
                    .map(|snapshot| part(pod.amplitude(mode, snapshot)))
                    .collect();
                Signal::resampled(times, &values).values
            };
            part(|value| value.re)
                .into_iter()
                .zip(part(|value| value.im))
                .map(|(re, im)| Complex::new(re, im))
                .collect()
        };
        let series: Vec<Vec<Complex>> = (0..rank).map(series).collect();
        // The snapshots' mean differs slightly from the flow's. Centring both data matrices removes
        // the difference (Hirsh et al. 2020).
        let data_matrix = |first: usize| {
            let mean = |values: &Vec<Complex>| {
                f64::from(pod.is_mode_zero) * values[first..][..count - 1].iter().sum::<Complex>()
                    / (count - 1) as f64
            };
            let means: Vec<_> = series.iter().map(mean).collect();
            Mat::from_fn(count - 1, rank, |row, mode| {
                series[mode][first + row] - means[mode]
            })
        };
        let before = data_matrix(0);
        let (multipliers, vectors) = eigen(
            least_squares(&before, &data_matrix(1))
                .transpose()
                .to_owned(),
        )?;
        let amplitudes = least_squares(&vectors, &before.transpose().to_owned());

        let interval = (times[count - 1] - times[0]) / (count - 1) as f64;
        let mode = |(index, multiplier): (usize, &Complex)| {
            let rms = amplitudes.row(index).norm_l2() / ((count - 1) as f64).sqrt();
            // Fourier mode 0 is real, so its eigenvalues form conjugate pairs. Keep one of each, with both energies.
            let is_pair = pod.is_mode_zero && multiplier.im.abs() > 1e-9 * multiplier.norm();
            let frequency = -multiplier.arg() / (TAU * interval);
            (!is_pair || frequency > 0.0).then(|| Mode {
                frequency: if pod.is_mode_zero {
                    frequency.abs()
                } else {
                    frequency
                },
                growth_rate: multiplier.norm().ln() / interval,
                energy: rms * rms * if is_pair { 2.0 } else { 1.0 },
                pod_coefficients: vectors.col(index).iter().map(|value| value * rms).collect(),
            })
        };
        let mut modes: Vec<Mode> = multipliers
            .iter()
            .enumerate()
            .filter_map(mode)
            .filter(|mode| mode.energy.is_finite())
            .collect();
        modes.sort_by(|a, b| b.energy.total_cmp(&a.energy));
        Some(Self { modes })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::seeded;
    use proptest::prelude::*;

    #[test]
    fn times_rounded_to_a_step_count_as_uniform_and_a_gap_does_not() {
        let mut times: Vec<f64> = (0..40)
            .map(|index| 0.02 * (1.5 * f64::from(index)).floor())
            .collect();
        assert!(uniform_times(&times).unwrap().len() >= 39);
        times.drain(10..12);
        assert!(uniform_times(&times).unwrap_err().contains("time 0.36"));
    }

    proptest! {
            #![proptest_config(seeded(30))]

    /// Five unknowns carry a mean and two waves, sampled over a non-integer number of cycles.
            #[test]
            fn known_waves_are_found(frequency in 0.1..0.3_f64, growth_rate in -0.03..0.03_f64, is_mode_zero: bool) {
                let times: Vec<f64> = (0..31).map(|index| 7.0 + 0.4 * f64::from(index)).collect();
                let snapshots = Mat::from_fn(5, times.len(), |row, column| {
                    let wave = |size: f64, rate: Complex, shape: f64| size * (rate * times[column] + Complex::I * shape * row as f64).exp();
                    let sum = wave(1.0, Complex::new(growth_rate, -TAU * frequency), 1.0) + wave(0.1, Complex::new(0.0, -TAU * 0.7), 2.2);
                    if is_mode_zero { (sum.re + 30.0).into() } else { sum }
                });
                let pod = Pod::new(snapshots.adjoint() * &snapshots, is_mode_zero).unwrap();
                prop_assert!((pod.energies.iter().sum::<f64>() / pod.total_energy - 1.0).abs() < 1e-9);
                let modes = Dmd::new(&pod, &times, None).unwrap().modes;
                prop_assert_eq!(modes.len(), 2);
                for (mode, expected) in modes.iter().zip([[frequency, growth_rate], [0.7, 0.0]]) {
                    prop_assert!((mode.frequency - expected[0]).hypot(mode.growth_rate - expected[1]) < 1e-7);
                }
            }
        }
}
