//! The proper orthogonal decomposition of one Fourier mode, by the method of snapshots (Sirovich 1987).

use crate::fourier::Complex;
use faer::{Mat, Side};

/// A POD mode with less than this fraction of the snapshots' total energy is round-off.
const ROUND_OFF: f64 = 1e-14;

/// The eigenvalues and eigenvectors of the snapshots' correlation matrix.
pub struct Pod {
    /// Whether this is Fourier mode 0, which is real and has its time average subtracted.
    pub is_mode_zero: bool,
    /// The kinetic energy of the fluctuations, averaged over the snapshots.
    pub total_energy: f64,
    /// The energy of each POD mode, in decreasing order.
    pub energies: Vec<f64>,
    /// The eigenvectors of the correlation matrix, one column for each POD mode.
    vectors: Mat<Complex>,
}

impl Pod {
    /// Takes the lower triangle of the snapshots' inner products. Returns `None` if they are not finite.
    pub fn new(lower: Mat<Complex>, is_mode_zero: bool) -> Option<Self> {
        let count = lower.nrows();
        // Kinetic energy is u^2 / 2, and a Fourier mode above 0 counts twice, for its complex conjugate.
        let factor = if is_mode_zero { 0.5 } else { 1.0 } / count as f64;
        let uncentred = |i: usize, j: usize| {
            factor
                * if i >= j {
                    lower[(i, j)]
                } else {
                    lower[(j, i)].conj()
                }
        };
        let means: Vec<f64> = (0..count)
            .map(|i| {
                f64::from(is_mode_zero) * (0..count).map(|j| uncentred(i, j).re).sum::<f64>()
                    / count as f64
            })
            .collect();
        let mean = means.iter().sum::<f64>() / count as f64;
        let correlation = Mat::from_fn(count, count, |i, j| {
            uncentred(i, j) - means[i] - means[j] + mean
        });
        let min_energy = ROUND_OFF * (0..count).map(|i| uncentred(i, i).re).sum::<f64>();
        if !min_energy.is_finite() {
            return None;
        }
        let solution = correlation.self_adjoint_eigen(Side::Lower).ok()?;
        let descending = (0..count).rev().map(|index| solution.S()[index].re);
        let energies: Vec<f64> = descending
            .take_while(|&energy| energy > min_energy)
            .collect();
        Some(Self {
            is_mode_zero,
            total_energy: (0..count).map(|i| correlation[(i, i)].re).sum(),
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

    /// The weights of the snapshots whose sum equals the sum of POD modes with these `amplitudes`.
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

    /// The weights of the snapshots whose sum equals one POD mode at its rms amplitude.
    pub fn weights(&self, mode: usize) -> Vec<Complex> {
        let mut amplitudes = vec![Complex::ZERO; mode + 1];
        amplitudes[mode] = self.energies[mode].sqrt().into();
        self.combination(&amplitudes)
    }
}
