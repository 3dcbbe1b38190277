//! The dynamic mode decomposition (Schmid 2010), as the least-squares map between successive POD amplitudes.

use super::pod::Pod;
use crate::analysis::signal::Signal;
use crate::error::brief;
use crate::fourier::Complex;
use crate::linalg::dense::{eigen, least_squares};
use faer::Mat;
use std::f64::consts::TAU;

/// POD modes with less than this share of the first one's energy would bring noise alone.
const FAINTEST: f64 = 1e-9;

#[derive(Default)]
pub struct Dmd {
    /// With the most energy first.
    pub modes: Vec<Mode>,
}

pub struct Mode {
    pub frequency: f64,
    pub growth_rate: f64,
    pub energy: f64,
    /// The POD modes' amplitudes in it, at its rms size.
    pub in_pod: Vec<Complex>,
}

/// All times but that of a run's end which is out of step, or why they cannot serve.
pub fn even_part(times: &[f64]) -> Result<&[f64], String> {
    let mut intervals: Vec<f64> = times.windows(2).map(|pair| pair[1] - pair[0]).collect();
    intervals.sort_by(f64::total_cmp);
    // An interval that is no multiple of the step comes out now longer and now shorter.
    let middle = &intervals[intervals.len() / 4..intervals.len() - intervals.len() / 4];
    let usual = middle.iter().sum::<f64>() / middle.len() as f64;
    let is_off = |pair: &[f64], share: f64| (pair[1] - pair[0] - usual).abs() > share * usual;
    let times = &times[..times.len() - usize::from(is_off(&times[times.len() - 2..], 0.05))];
    match times.windows(2).rfind(|pair| is_off(pair, 0.51)) {
        Some(pair) => Err(format!(
            "no DMD, since the snapshots are unevenly spaced up to time {}; give that as --start, or make output.snapshot_every a multiple of the step",
            brief(pair[1])
        )),
        None => Ok(times),
    }
}

impl Dmd {
    /// For the first snapshots, which have these `times`. `None` if they are too few.
    pub fn new(pod: &Pod, times: &[f64], rank: Option<usize>) -> Option<Self> {
        let (count, first) = (times.len(), *pod.energies.first()?);
        let strong = pod
            .energies
            .iter()
            .filter(|&&energy| energy > FAINTEST * first)
            .count();
        // With as many modes as pairs, any signal would be fitted by a plain Fourier series.
        let rank = rank
            .unwrap_or(count / 2)
            .min(strong)
            .min(count.checked_sub(2)?);
        if rank == 0 {
            return None;
        }
        // A snapshot is taken at the step nearest to its time.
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
        // The mean of the snapshots is not quite that of the flow. Centring both sides takes the rest out (Hirsh et al. 2020).
        let side = |first: usize| {
            let mean = |values: &Vec<Complex>| {
                f64::from(pod.is_mean) * values[first..][..count - 1].iter().sum::<Complex>()
                    / (count - 1) as f64
            };
            let means: Vec<_> = series.iter().map(mean).collect();
            Mat::from_fn(count - 1, rank, |row, mode| {
                series[mode][first + row] - means[mode]
            })
        };
        let before = side(0);
        let (multipliers, vectors) =
            eigen(least_squares(&before, &side(1)).transpose().to_owned())?;
        let amplitudes = least_squares(&vectors, &before.transpose().to_owned());

        let interval = (times[count - 1] - times[0]) / (count - 1) as f64;
        let mode = |(index, multiplier): (usize, &Complex)| {
            let rms = amplitudes.row(index).norm_l2() / ((count - 1) as f64).sqrt();
            // Of a real signal's conjugate pair, one stands for both.
            let is_pair = pod.is_mean && multiplier.im.abs() > 1e-9 * multiplier.norm();
            let frequency = -multiplier.arg() / (TAU * interval);
            (!is_pair || frequency > 0.0).then(|| Mode {
                frequency: if pod.is_mean {
                    frequency.abs()
                } else {
                    frequency
                },
                growth_rate: multiplier.norm().ln() / interval,
                energy: rms * rms * if is_pair { 2.0 } else { 1.0 },
                in_pod: vectors.col(index).iter().map(|value| value * rms).collect(),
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
    fn snapshots_that_a_step_has_shifted_count_as_even_and_a_gap_does_not() {
        let mut times: Vec<f64> = (0..40)
            .map(|index| 0.02 * (1.5 * f64::from(index)).floor())
            .collect();
        assert!(even_part(&times).unwrap().len() >= 39);
        times.drain(10..12);
        assert!(even_part(&times).unwrap_err().contains("time 0.36"));
    }

    proptest! {
        #![proptest_config(seeded(30))]

        /// A mean and two waves in five unknowns, over no whole number of cycles.
        #[test]
        fn known_waves_are_found(frequency in 0.1..0.3_f64, growth_rate in -0.03..0.03_f64, is_mean: bool) {
            let times: Vec<f64> = (0..31).map(|index| 7.0 + 0.4 * f64::from(index)).collect();
            let snapshots = Mat::from_fn(5, times.len(), |row, column| {
                let wave = |size: f64, rate: Complex, shape: f64| size * (rate * times[column] + Complex::I * shape * row as f64).exp();
                let sum = wave(1.0, Complex::new(growth_rate, -TAU * frequency), 1.0) + wave(0.1, Complex::new(0.0, -TAU * 0.7), 2.2);
                if is_mean { (sum.re + 30.0).into() } else { sum }
            });
            let pod = Pod::new(snapshots.adjoint() * &snapshots, is_mean).unwrap();
            prop_assert!((pod.energies.iter().sum::<f64>() / pod.total - 1.0).abs() < 1e-9);
            let modes = Dmd::new(&pod, &times, None).unwrap().modes;
            prop_assert_eq!(modes.len(), 2);
            for (mode, expected) in modes.iter().zip([[frequency, growth_rate], [0.7, 0.0]]) {
                prop_assert!((mode.frequency - expected[0]).hypot(mode.growth_rate - expected[1]) < 1e-7);
            }
        }
    }
}
