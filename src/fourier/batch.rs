//! Transforms several fields of a node between packs of modes and vectors of product planes.

use super::dense::PackedModes;
use super::single::SingleTransform;
use super::two_stage::TwoStage;
use super::{Complex, Fft, Span, linearised};
use crate::simd::{Aligned, Real, as_vectors, as_vectors_mut, outlined, pair};
use pulp::Simd;
use std::slice;

/// With more SIMD vectors of planes than this, an FFT of each field beats the two-stage transform.
const MAX_DENSE_VECTORS: usize = 24;

/// The most SIMD vectors of planes for the transform in single precision.
const MAX_SINGLE_VECTORS: usize = 64;

const NO_SINGLE: &str = "the caller has checked `supports_single_precision`";

/// The fastest transform for a span, with its work space. Each thread needs its own.
pub struct BatchTransform {
    /// The transform in double precision.
    method: Method,
    /// The transform in single precision, where the plane count allows one.
    single: Option<SingleTransform>,
    planes: usize,
    width: usize,
}

enum Method {
    TwoStage(TwoStage),
    /// With a buffer for one field's planes, padded with zeros to whole vectors.
    Fft(Fft, Aligned),
    Linearised {
        reuses_lane_0: bool,
    },
}

impl BatchTransform {
    pub fn new(span: &Span) -> Self {
        let planes = span.product_planes;
        let width = span.layout.width;
        let method = if span.is_linearised {
            Method::Linearised {
                reuses_lane_0: linearised::reuses_lane_0(span.layout),
            }
        } else if planes.is_multiple_of(width) && planes / width <= MAX_DENSE_VECTORS {
            Method::TwoStage(TwoStage::new(span.layout, planes))
        } else {
            Method::Fft(
                Fft::new(span.layout.modes, planes),
                Aligned::zeros(span.padded_planes()),
            )
        };
        Self {
            method,
            single: (!span.is_linearised && planes <= 2 * width * MAX_SINGLE_VECTORS)
                .then(|| SingleTransform::new(span.layout, planes))
                .flatten(),
            planes,
            width,
        }
    }

    /// Whether the values on the planes may be in single precision.
    #[inline(always)]
    pub fn supports_single_precision(&self) -> bool {
        self.single.is_some()
    }

    /// How many SIMD vectors of type `V` the product planes fill.
    #[inline(always)]
    pub fn vectors<S: Simd, V: Real<S>, const SPAN: bool>(&self) -> usize {
        if SPAN {
            self.planes.div_ceil(S::F64_LANES) >> usize::from(V::SINGLE)
        } else {
            1
        }
    }

    /// The plane in a lane of a vector of doubles. Past the last plane, the lane is padding.
    #[inline(always)]
    fn plane(&self, vector: usize, lane: usize) -> usize {
        match self.method {
            Method::TwoStage(_) => vector + self.planes / self.width * lane,
            Method::Fft(..) | Method::Linearised { .. } => vector * self.width + lane,
        }
    }

    /// The raw content of one lane of one vector of type `V`, from `values` in the order of the planes.
    #[inline(always)]
    pub fn lane<S: Simd, V: Real<S>>(&self, values: &[f64], vector: usize, lane: usize) -> f64 {
        match &self.single {
            Some(single) if V::SINGLE => {
                pair(single.planes(vector, lane).map(|plane| values[plane]))
            }
            _ => values[self.plane(vector, lane)],
        }
    }

    /// The inverse transform of `F` fields. Vector `b` of field `f` goes to `planes[b * stride + f]`.
    #[inline(always)]
    pub fn modes_to_planes<S: Simd, V: Real<S>, const SPAN: bool, const F: usize>(
        &mut self,
        simd: S,
        modes: &[PackedModes<S::f64s, F>],
        planes: &mut [S::f64s],
        stride: usize,
    ) {
        if const { !SPAN } {
            for (plane, [mean, _]) in planes[..F].iter_mut().zip(modes[0]) {
                *plane = mean;
            }
        } else if V::SINGLE {
            let single = self.single.as_mut().expect(NO_SINGLE);
            outlined(
                simd,
                #[inline(always)]
                || single.modes_to_planes(simd, modes, planes, stride),
            );
        } else {
            outlined(
                simd,
                #[inline(always)]
                || self.double_to_planes(simd, modes, planes, stride),
            );
        }
    }

    #[inline(always)]
    fn double_to_planes<S: Simd, const F: usize>(
        &mut self,
        simd: S,
        modes: &[PackedModes<S::f64s, F>],
        planes: &mut [S::f64s],
        stride: usize,
    ) {
        let (transform, line) = match &mut self.method {
            Method::TwoStage(transform) => {
                return transform.modes_to_planes(simd, modes, planes, stride);
            }
            Method::Linearised { reuses_lane_0 } => {
                return linearised::modes_to_planes(simd, *reuses_lane_0, modes, planes, stride);
            }
            Method::Fft(transform, line) => (transform, line),
        };
        for f in 0..F {
            let fill = |spectrum: &mut [Complex]| {
                for (pack, fields) in spectrum.chunks_mut(S::F64_LANES).zip(modes) {
                    let [re, im] = fields[f]
                        .each_ref()
                        .map(|part| bytemuck::cast_slice::<_, f64>(slice::from_ref(part)));
                    for ((mode, &re), &im) in pack.iter_mut().zip(re).zip(im) {
                        *mode = Complex::new(re, im);
                    }
                }
            };
            transform.modes_to_planes(fill, &mut line[..self.planes]);
            for (b, &vector) in as_vectors::<S>(line).iter().enumerate() {
                planes[b * stride + f] = vector;
            }
        }
    }

    /// The forward transform of `F` fields. Vector `b` of field `f` comes from `planes[b * stride + f]`.
    #[inline(always)]
    pub fn planes_to_modes<S: Simd, V: Real<S>, const F: usize>(
        &mut self,
        simd: S,
        planes: &[S::f64s],
        stride: usize,
        modes: &mut [PackedModes<S::f64s, F>],
    ) {
        if V::SINGLE {
            let single = self.single.as_mut().expect(NO_SINGLE);
            outlined(
                simd,
                #[inline(always)]
                || single.planes_to_modes(simd, planes, stride, modes),
            );
        } else {
            outlined(
                simd,
                #[inline(always)]
                || self.double_to_modes(simd, planes, stride, modes),
            );
        }
    }

    #[inline(always)]
    fn double_to_modes<S: Simd, const F: usize>(
        &mut self,
        simd: S,
        planes: &[S::f64s],
        stride: usize,
        modes: &mut [PackedModes<S::f64s, F>],
    ) {
        let (transform, line) = match &mut self.method {
            Method::TwoStage(transform) => {
                return transform.planes_to_modes(simd, planes, stride, modes);
            }
            Method::Linearised { reuses_lane_0 } => {
                return linearised::planes_to_modes(simd, *reuses_lane_0, planes, stride, modes);
            }
            Method::Fft(transform, line) => (transform, line),
        };
        for f in 0..F {
            for (b, vector) in as_vectors_mut::<S>(line).iter_mut().enumerate() {
                *vector = planes[b * stride + f];
            }
            let spectrum = transform.planes_to_modes(&mut line[..self.planes]);
            for (pack, fields) in spectrum.chunks(S::F64_LANES).zip(&mut *modes) {
                fields[f] = [simd.splat_f64s(0.0); 2];
                let (re, im) =
                    bytemuck::cast_slice_mut::<_, f64>(&mut fields[f]).split_at_mut(S::F64_LANES);
                for ((mode, re), im) in pack.iter().zip(re).zip(im) {
                    *re = mode.re;
                    *im = mode.im;
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fourier::{Field, SpanKernel, packed_modes_mut};
    use crate::simd::Doubles;

    /// Transforms three fields to the planes, compares them with the Fourier series, and transforms back.
    struct RoundTrip<'a>(&'a Span);

    impl SpanKernel for RoundTrip<'_> {
        type Output = ();

        fn run<S: Simd, const SPAN: bool>(self, simd: S) {
            const STRIDE: usize = 4;
            let span = self.0;
            let layout = self.0.layout;
            let width = S::F64_LANES;
            let amplitude =
                |f: usize, mode: usize| Complex::from_polar(1.0 + f as f64, (mode * mode) as f64);
            let mut modes = vec![0.0; 3 * layout.values_per_node()];
            for (f, mode) in (0..3 * layout.modes).map(|index| (index % 3, index / 3)) {
                let at = layout.position(3, f, mode);
                modes[at] = amplitude(f, mode).re;
                modes[at + width] = amplitude(f, mode).im;
            }
            let mut transform = BatchTransform::new(span);
            let mut planes = vec![0.0; span.padded_planes() * STRIDE];
            transform.modes_to_planes::<S, Doubles<S>, true, 3>(
                simd,
                packed_modes_mut::<S, 3>(&mut modes),
                as_vectors_mut::<S>(&mut planes),
                STRIDE,
            );
            for (index, value) in planes.iter().enumerate() {
                let f = index / width % STRIDE;
                let plane = transform.plane(index / width / STRIDE, index % width);
                let factors = span.factors_at(span.product_plane_z(plane)).enumerate();
                let series: f64 = factors
                    .map(|(mode, factor)| (factor * amplitude(f, mode)).re)
                    .sum();
                let expected = if f < 3 && plane < span.product_planes {
                    series
                } else {
                    0.0
                };
                assert!(
                    (value - expected).abs() < 1e-9,
                    "{} planes",
                    span.product_planes
                );
            }
            let mut back = vec![f64::NAN; modes.len()];
            transform.planes_to_modes::<S, Doubles<S>, 3>(
                simd,
                as_vectors::<S>(&planes),
                STRIDE,
                packed_modes_mut::<S, 3>(&mut back),
            );
            assert!(
                modes.iter().zip(back).all(|(a, b)| (a - b).abs() < 1e-13),
                "{} planes",
                span.product_planes
            );
        }
    }

    /// The square of a field, whose linearisation is twice the base times the perturbation.
    struct Square<'a>(&'a Span);

    impl SpanKernel for Square<'_> {
        type Output = ();

        fn run<S: Simd, const SPAN: bool>(self, simd: S) {
            let layout = self.0.layout;
            let mut transform = BatchTransform::new(self.0);
            let given = |mode| match mode {
                0 => Complex::from(1.5),
                _ => Complex::from_polar(1e-6, mode as f64),
            };
            let mut field = Field::zeros(1, layout);
            (0..layout.modes).for_each(|mode| field.set_mode(0, mode, given(mode)));
            let mut planes = Aligned::zeros(self.0.product_planes);
            let modes = packed_modes_mut::<S, 1>(&mut field.values);
            transform.modes_to_planes::<S, Doubles<S>, true, 1>(
                simd,
                modes,
                as_vectors_mut::<S>(&mut planes),
                1,
            );
            planes.iter_mut().for_each(|value| *value *= *value);
            transform.planes_to_modes::<S, Doubles<S>, 1>(simd, as_vectors::<S>(&planes), 1, modes);
            assert!((field.mean(0) - 2.25).abs() < 1e-11);
            for mode in 1..layout.modes {
                assert!((field.mode(0, mode) - 3.0 * given(mode)).norm() < 1e-15);
            }
        }
    }

    #[test]
    fn differences_linearise_a_square_for_any_count_of_wavenumbers() {
        for count in 1..=17 {
            let span = Span::linearised(&vec![1.0; count], false);
            span.dispatch(Square(&span));
        }
    }

    #[test]
    fn both_methods_match_the_series_and_undo_themselves() {
        for planes in (4..=50).step_by(2).chain([128, 320, 520]) {
            for dealias in [1.0, 1.5, 2.0] {
                let span = Span::new(2.5, planes, dealias);
                span.dispatch(RoundTrip(&span));
            }
        }
    }
}
