//! The proper orthogonal decomposition of one Fourier mode, by the method of snapshots (Sirovich 1987).

use crate::fourier::Complex;
use faer::{Mat, Side};

/// A mode with less than this share of the snapshots' whole energy is their round-off.
const ROUND_OFF: f64 = 1e-14;

pub struct Pod {
    /// Whether this is Fourier mode 0, which is real and fluctuates about its mean in time.
    pub is_mean: bool,
    /// Of the fluctuations, as the mean of the snapshots' own.
    pub total: f64,
    /// Descending.
    pub energies: Vec<f64>,
    /// An eigenvector of the products for each.
    vectors: Mat<Complex>,
}

impl Pod {
    /// From the lower half of the snapshots' inner products. `None` if they are not finite.
    pub fn new(lower: Mat<Complex>, is_mean: bool) -> Option<Self> {
        let count = lower.nrows();
        // A mode above 0 stands for its conjugate too.
        let factor = if is_mean { 0.5 } else { 1.0 } / count as f64;
        let whole = |i: usize, j: usize| {
            factor
                * if i >= j {
                    lower[(i, j)]
                } else {
                    lower[(j, i)].conj()
                }
        };
        let means: Vec<f64> = (0..count)
            .map(|i| {
                f64::from(is_mean) * (0..count).map(|j| whole(i, j).re).sum::<f64>() / count as f64
            })
            .collect();
        let mean = means.iter().sum::<f64>() / count as f64;
        let products = Mat::from_fn(count, count, |i, j| {
            whole(i, j) - means[i] - means[j] + mean
        });
        let floor = Some(ROUND_OFF * (0..count).map(|i| whole(i, i).re).sum::<f64>())
            .filter(|floor| floor.is_finite())?;
        let solution = products.self_adjoint_eigen(Side::Lower).ok()?;
        let descending = (0..count).rev().map(|index| solution.S()[index].re);
        let energies: Vec<f64> = descending.take_while(|&energy| energy > floor).collect();
        Some(Self {
            is_mean,
            total: (0..count).map(|i| products[(i, i)].re).sum(),
            vectors: Mat::from_fn(count, energies.len(), |i, mode| {
                solution.U()[(i, count - 1 - mode)]
            }),
            energies,
        })
    }

    /// A mode's amplitude in a snapshot. Its mean square is the mode's energy.
    pub fn amplitude(&self, mode: usize, snapshot: usize) -> Complex {
        self.vectors[(snapshot, mode)].conj()
            * (self.energies[mode] * self.vectors.nrows() as f64).sqrt()
    }

    /// Those of the snapshots in the sum of modes with these amplitudes.
    pub fn combination(&self, amplitudes: &[Complex]) -> Vec<Complex> {
        let count = self.vectors.nrows();
        let weight = |snapshot| -> Complex {
            let terms = amplitudes.iter().zip(&self.energies).enumerate();
            terms
                .map(|(mode, (amplitude, energy))| {
                    amplitude * self.vectors[(snapshot, mode)] / (energy * count as f64).sqrt()
                })
                .sum()
        };
        (0..count).map(weight).collect()
    }

    /// Those in one mode, at its rms amplitude.
    pub fn weights(&self, mode: usize) -> Vec<Complex> {
        let mut amplitudes = vec![Complex::ZERO; mode + 1];
        amplitudes[mode] = self.energies[mode].sqrt().into();
        self.combination(&amplitudes)
    }
}
