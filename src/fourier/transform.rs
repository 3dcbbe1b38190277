//! Between the modes of one node and its values on evenly spaced planes.

use super::Complex;
use crate::linalg::Layout;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use std::sync::Arc;

pub struct Transform {
    layout: Layout,
    forward: Arc<dyn RealToComplex<f64>>,
    inverse: Arc<dyn ComplexToReal<f64>>,
    spectrum: Vec<Complex>,
    scratch: Vec<Complex>,
}

impl Transform {
    /// More planes than twice the modes pads with zeros one way and truncates the other.
    pub fn new(layout: Layout, planes: usize) -> Self {
        let mut planner = RealFftPlanner::new();
        let (forward, inverse) = (
            planner.plan_fft_forward(planes),
            planner.plan_fft_inverse(planes),
        );
        let scratch_len = forward.get_scratch_len().max(inverse.get_scratch_len());
        Self {
            layout,
            spectrum: forward.make_output_vec(),
            scratch: vec![Complex::ZERO; scratch_len],
            forward,
            inverse,
        }
    }

    #[inline(always)]
    pub fn modes_to_planes(&mut self, line: &[f64], planes: &mut [f64]) {
        if self.layout.modes == 1 {
            return planes.fill(line[0]);
        }
        let (re, im) = line.split_at(self.layout.padded);
        let (kept, above) = self.spectrum.split_at_mut(self.layout.modes);
        for ((mode, &re), &im) in kept.iter_mut().zip(re).zip(im) {
            *mode = Complex::new(re, im);
        }
        kept[0].im = 0.0;
        above.fill(Complex::ZERO);
        self.inverse
            .process_with_scratch(&mut self.spectrum, planes, &mut self.scratch)
            .expect("the lengths are those planned, and the first and last mode are real");
    }

    /// Overwrites `planes`, and leaves the padding of `line` alone.
    #[inline(always)]
    pub fn planes_to_modes(&mut self, planes: &mut [f64], line: &mut [f64]) {
        let scale = 1.0 / planes.len() as f64;
        if self.layout.modes == 1 {
            line[0] = scale * planes.iter().sum::<f64>();
            return;
        }
        self.forward
            .process_with_scratch(planes, &mut self.spectrum, &mut self.scratch)
            .expect("the lengths are those planned");
        let (re, im) = line.split_at_mut(self.layout.padded);
        for ((mode, re), im) in self.spectrum[..self.layout.modes].iter().zip(re).zip(im) {
            (*re, *im) = (scale * mode.re, scale * mode.im);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fourier::{Field, Span};
    use crate::testing::seeded;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(seeded(100))]

        #[test]
        fn transforms_match_the_series_and_undo_each_other(
            amplitudes in prop::collection::vec((-1.0..1.0, -1.0..1.0), 1..40),
            dealias in prop::sample::select(vec![1.0, 1.5, 2.0]),
        ) {
            let span = Span::new(2.5, 2 * amplitudes.len(), dealias);
            let mut field = Field::zeros(2, span.layout);
            for (mode, &(re, im)) in amplitudes.iter().enumerate() {
                field.add_to_mode(0, mode, Complex::new(re, im));
            }
            let mut transform = Transform::new(span.layout, span.product_planes);
            let mut planes = vec![0.0; span.product_planes];
            transform.modes_to_planes(field.line(0), &mut planes);
            for (plane, value) in planes.iter().enumerate() {
                let factors = span.factors_at(span.product_plane_z(plane)).enumerate();
                let series: f64 = factors.map(|(mode, factor)| (factor * field.mode(0, mode)).re).sum();
                prop_assert!((value - series).abs() < 1e-11);
            }
            transform.planes_to_modes(&mut planes, field.line_mut(1));
            prop_assert!(field.line(0).iter().zip(field.line(1)).all(|(a, b)| (a - b).abs() < 1e-14));
        }
    }
}
