//! The real FFT between the modes of one node and its values on evenly spaced planes.

use super::Complex;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use std::sync::Arc;

/// The plans and the work space for one number of modes and planes.
pub struct Fft {
    modes: usize,
    forward: Arc<dyn RealToComplex<f64>>,
    inverse: Arc<dyn ComplexToReal<f64>>,
    spectrum: Vec<Complex>,
    scratch: Vec<Complex>,
}

/// Spare room, so that the buffers of two threads never share a cache line.
const PADDING: usize = 16;

impl Fft {
    /// With more planes than twice the modes, the inverse transform pads the modes with zeros and the
    /// forward transform truncates them, which dealiases products.
    pub fn new(modes: usize, planes: usize) -> Self {
        let mut planner = RealFftPlanner::new();
        let forward = planner.plan_fft_forward(planes);
        let inverse = planner.plan_fft_inverse(planes);
        let buffer = |len: usize| {
            let mut buffer = vec![Complex::ZERO; len + PADDING];
            buffer.truncate(len);
            buffer
        };
        let scratch = buffer(forward.get_scratch_len().max(inverse.get_scratch_len()));
        Self {
            modes,
            spectrum: buffer(planes / 2 + 1),
            scratch,
            forward,
            inverse,
        }
    }

    /// The inverse transform of the modes that `fill` writes.
    #[inline(always)]
    pub fn modes_to_planes(&mut self, fill: impl FnOnce(&mut [Complex]), planes: &mut [f64]) {
        let (kept, above) = self.spectrum.split_at_mut(self.modes);
        fill(kept);
        kept[0].im = 0.0;
        above.fill(Complex::ZERO);
        self.inverse
            .process_with_scratch(&mut self.spectrum, planes, &mut self.scratch)
            .expect("the lengths are those planned, and the first and last mode are real");
    }

    /// The forward transform, which uses `planes` as work space.
    #[inline(always)]
    pub fn planes_to_modes(&mut self, planes: &mut [f64]) -> &[Complex] {
        self.forward
            .process_with_scratch(planes, &mut self.spectrum, &mut self.scratch)
            .expect("the lengths are those planned");
        let modes = &mut self.spectrum[..self.modes];
        let scale = 1.0 / planes.len() as f64;
        for mode in modes.iter_mut() {
            *mode *= scale;
        }
        modes
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fourier::Span;
    use crate::testing::seeded;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(seeded(100))]

        #[test]
        fn transforms_match_the_series_and_undo_each_other(
            amplitudes in prop::collection::vec((-1.0..1.0, -1.0..1.0), 1..40),
            dealias in prop::sample::select(vec![1.0, 1.5, 2.0]),
        ) {
            let mut modes: Vec<Complex> = amplitudes.iter().map(|&(re, im)| Complex::new(re, im)).collect();
            modes[0].im = 0.0;
            let span = Span::new(2.5, 2 * modes.len(), dealias);
            let mut transform = Fft::new(modes.len(), span.product_planes);
            let mut planes = vec![0.0; span.product_planes];
            transform.modes_to_planes(|kept| kept.copy_from_slice(&modes), &mut planes);
            for (plane, value) in planes.iter().enumerate() {
                let factors = span.factors_at(span.product_plane_z(plane));
                let series: f64 = factors.zip(&modes).map(|(factor, mode)| (factor * mode).re).sum();
                prop_assert!((value - series).abs() < 1e-11);
            }
            let back = transform.planes_to_modes(&mut planes);
            prop_assert!(modes.iter().zip(back).all(|(a, b)| (a - b).norm() < 1e-14));
        }
    }
}
