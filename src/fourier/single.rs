//! The DFT in single precision, as small dense products that use the symmetries of the sine and the cosine.
//!
//! About the middle between two planes, the even and the odd modes' sums of cosines and of sines are each
//! symmetric or antisymmetric. These four partial sums at one plane thus give the values at four planes, by
//! a Hadamard transform. A *quad* is four neighbouring lanes: those sums, those planes, or two complex modes.
//!
//! With many modes, a Cooley-Tukey stage comes first. For `N = R L` planes, write a plane as `z = b + R y`
//! and a mode as `m = l + L a`. That leaves `R` transforms of the length `L`, which is one vector of planes:
//!
//! ```text
//! exp(2 pi i m z / N) = exp(2 pi i a b / R) exp(2 pi i l b / N) exp(2 pi i l y / L)
//! ```

use super::dense::{MAX_FIELDS, PackedModes, pack_weights, packed_modes_mut};
use crate::linalg::Layout;
use crate::simd::{Aligned, Real, Singles, as_vectors, as_vectors_mut, pair};
use pulp::Simd;
use std::f64::consts::TAU;

/// With more modes than this, the Cooley-Tukey stage saves operations.
const MAX_DIRECT_MODES: usize = 40;

pub struct SingleTransform {
    /// The number `R` of short transforms, which is 1 without the Cooley-Tukey stage.
    radix: usize,
    /// The packs of modes in a short transform.
    packs: usize,
    /// The vectors of planes in a short transform.
    vectors: usize,
    /// For each vector of planes and each quad of modes, the factors of the partial sums.
    to_planes: Aligned,
    /// For each pack of modes and each quad of planes, the factors of the modes.
    to_modes: Aligned,
    /// For each `b` and pack, `(cos, cos)` and `(-sin, sin)` of the twiddle factors, with the shift by half a plane.
    twiddles: Aligned,
    /// By `b` and then `a`: `cos(2 pi a b / R)` up to `b = R / 2`, and beyond that `-sin(2 pi a b / R)`.
    across_packs: Vec<f32>,
    first_pack: Aligned,
    last_pack: Aligned,
    /// Work space for all modes, for the modes of the short transforms, and for the partial sums.
    long_modes: Aligned,
    short_modes: Aligned,
    partial_sums: Aligned,
}

/// A table of `vectors` SIMD vectors of `lanes` singles, from the value in each vector and lane.
fn table(vectors: usize, lanes: usize, value: impl Fn(usize, usize) -> f64) -> Aligned {
    let slot = |at: usize| pair([2 * at, 2 * at + 1].map(|at| value(at / lanes, at % lanes)));
    Aligned::copy_of(&(0..vectors * lanes / 2).map(slot).collect::<Vec<_>>())
}

impl SingleTransform {
    /// `None` unless the planes fill whole single-precision vectors.
    pub fn new(layout: Layout, planes: usize) -> Option<Self> {
        let width = layout.width;
        let lanes = 2 * width;
        if width == 1 || !planes.is_multiple_of(lanes) {
            return None;
        }
        let [radix, packs, vectors] = if layout.modes <= MAX_DIRECT_MODES {
            [1, layout.packs(), planes / lanes]
        } else {
            [planes / lanes, 2, 1]
        };
        let quads = lanes / 4;
        let factor = |mode_quad: usize, plane_quad: usize, lane: usize| {
            let mode = (2 * mode_quad + lane % 4 / 2) as f64;
            let angle = TAU * mode * (plane_quad as f64 + 0.5) / (vectors * lanes) as f64;
            [angle.cos(), -angle.sin()][lane % 2]
        };
        let [mode_quads, plane_quads] = [packs * quads, vectors * quads];
        let twiddle = |vector: usize, lane: usize| {
            let mode = (vector / 2 % packs * width + lane / 2) as f64;
            let shift = (vector / 2 / packs) as f64 - radix as f64 / 2.0;
            let (sin, cos) = (TAU * mode * shift / planes as f64).sin_cos();
            [[cos, cos], [-sin, sin]][vector % 2][lane % 2]
        };
        let groups = layout.packs().div_ceil(packs);
        let across_packs = |at: usize| {
            let b = at / groups;
            let (sin, cos) = (TAU * (at % groups * b) as f64 / radix as f64).sin_cos();
            (if 2 * b <= radix { cos } else { -sin }) as f32
        };
        let [first_pack, last_pack] =
            pack_weights(layout).map(|weights| table(1, lanes, |_, lane| weights[lane / 2]));
        let work = |vectors: usize| Aligned::zeros(vectors * MAX_FIELDS * width);
        Some(Self {
            radix,
            packs,
            vectors,
            to_planes: table(vectors * mode_quads, lanes, |at, lane| {
                2.0 * factor(at % mode_quads, at / mode_quads * quads + lane / 4, lane)
            }),
            to_modes: table(packs * plane_quads, lanes, |at, lane| {
                factor(at / plane_quads * quads + lane / 4, at % plane_quads, lane) / planes as f64
            }),
            twiddles: table(2 * radix * packs, lanes, twiddle),
            across_packs: (0..radix * groups).map(across_packs).collect(),
            first_pack,
            last_pack,
            long_modes: work(groups * packs),
            short_modes: work(radix * packs),
            partial_sums: work(radix * vectors),
        })
    }

    /// The two planes whose values one `f64` lane of a vector holds.
    #[inline(always)]
    pub fn planes(&self, vector: usize, lane: usize) -> [usize; 2] {
        let width = self.first_pack.len();
        let length = 2 * width * self.vectors;
        let quad = (vector % self.vectors * width + lane) / 2;
        let plane =
            |y: usize| vector / self.vectors + self.radix * ((y + lane % 2 * length / 2) % length);
        [plane(quad), plane(length - 1 - quad)]
    }

    /// The inverse DFT of `F` fields. Vector `b` of field `f` goes to `planes[b * stride + f]`.
    #[inline(always)]
    pub fn modes_to_planes<S: Simd, const F: usize>(
        &mut self,
        simd: S,
        modes: &[PackedModes<S::f64s, F>],
        planes: &mut [S::f64s],
        stride: usize,
    ) {
        const { assert!(F <= MAX_FIELDS) };
        let twiddles = as_vectors::<S>(&self.twiddles).as_chunks().0;
        let first_pack = Singles::from_raw(simd, as_vectors::<S>(&self.first_pack)[0]);
        let short = &mut by_field::<S, F>(&mut self.short_modes)[..twiddles.len()];
        if self.radix == 1 {
            for (pack, ((short, modes), &twiddle)) in
                short.iter_mut().zip(modes).zip(twiddles).enumerate()
            {
                for (short, &[re, im]) in short.iter_mut().zip(modes) {
                    *short = rotated::<S, false>(simd, Singles::interleave(simd, re, im), twiddle)
                        .into_raw();
                }
                if pack == 0 {
                    scale(simd, short, first_pack);
                }
            }
        } else {
            let groups = self.across_packs.len() / self.radix;
            let long = &mut by_field::<S, F>(&mut self.long_modes)[..2 * groups];
            long[2 * groups - 1] = [simd.splat_f64s(0.0); F];
            for (long, modes) in long.iter_mut().zip(modes) {
                for (long, &[re, im]) in long.iter_mut().zip(modes) {
                    *long = Singles::interleave(simd, re, im).into_raw();
                }
            }
            scale(simd, &mut long[0], first_pack);
            let short_pairs =
                packed_modes_mut::<S, F>(bytemuck::cast_slice_mut(short.as_flattened_mut()));
            for (sums, factors) in short_pairs
                .iter_mut()
                .zip(self.across_packs.chunks_exact(groups))
            {
                *sums = combination(simd, factors.iter(), long);
            }
            join_conjugates::<S, F, false>(simd, short_pairs);
            for (fields, &twiddle) in short.iter_mut().zip(twiddles) {
                for field in fields {
                    *field = rotated::<S, false>(simd, Singles::from_raw(simd, *field), twiddle)
                        .into_raw();
                }
            }
        }
        let mut start = 0;
        for b in 0..self.radix {
            let modes = &short[b * self.packs..][..self.packs];
            for vector in 0..self.vectors {
                let sums = quad_products(simd, modes, &self.to_planes, vector);
                for (plane, sum) in planes[start..][..F].iter_mut().zip(sums) {
                    *plane = sum.hadamard().into_raw();
                }
                start += stride;
            }
        }
    }

    /// The forward DFT of `F` fields. Vector `b` of field `f` comes from `planes[b * stride + f]`.
    #[inline(always)]
    pub fn planes_to_modes<S: Simd, const F: usize>(
        &mut self,
        simd: S,
        planes: &[S::f64s],
        stride: usize,
        modes: &mut [PackedModes<S::f64s, F>],
    ) {
        const { assert!(F <= MAX_FIELDS) };
        let twiddles = as_vectors::<S>(&self.twiddles).as_chunks().0;
        let partial_sums =
            &mut by_field::<S, F>(&mut self.partial_sums)[..self.radix * self.vectors];
        for (vector, sums) in partial_sums.iter_mut().enumerate() {
            for (sum, &plane) in sums.iter_mut().zip(&planes[vector * stride..][..F]) {
                *sum = Singles::from_raw(simd, plane).hadamard().into_raw();
            }
        }
        let mut result = &mut by_field::<S, F>(&mut self.short_modes)[..twiddles.len()];
        for b in 0..self.radix {
            let partial_sums = &partial_sums[b * self.vectors..][..self.vectors];
            for pack in 0..self.packs {
                let at = b * self.packs + pack;
                let sums = quad_products(simd, partial_sums, &self.to_modes, pack);
                for (short, sum) in result[at].iter_mut().zip(sums) {
                    *short = rotated::<S, true>(simd, sum, twiddles[at]).into_raw();
                }
            }
        }
        if self.radix > 1 {
            let groups = self.across_packs.len() / self.radix;
            join_conjugates::<S, F, true>(
                simd,
                packed_modes_mut::<S, F>(bytemuck::cast_slice_mut(result.as_flattened_mut())),
            );
            for (a, sums) in packed_modes_mut::<S, F>(&mut self.long_modes)[..groups]
                .iter_mut()
                .enumerate()
            {
                *sums = combination(simd, self.across_packs[a..].iter().step_by(groups), result);
            }
            result = by_field::<S, F>(&mut self.long_modes);
        }
        let last_pack = Singles::from_raw(simd, as_vectors::<S>(&self.last_pack)[0]);
        scale(simd, &mut result[modes.len() - 1], last_pack);
        for (modes, fields) in modes.iter_mut().zip(&*result) {
            for (parts, &field) in modes.iter_mut().zip(fields) {
                *parts = Singles::from_raw(simd, field).deinterleave();
            }
        }
    }
}

#[inline(always)]
fn by_field<S: Simd, const F: usize>(values: &mut [f64]) -> &mut [[S::f64s; F]] {
    as_vectors_mut::<S>(values).as_chunks_mut().0
}

#[inline(always)]
fn scale<S: Simd>(simd: S, fields: &mut [S::f64s], factor: Singles<S>) {
    for field in fields {
        *field = (factor * Singles::from_raw(simd, *field)).into_raw();
    }
}

/// A pack of modes times its twiddle factors, or with `CONJUGATE` their complex conjugates.
#[inline(always)]
fn rotated<S: Simd, const CONJUGATE: bool>(
    simd: S,
    modes: Singles<S>,
    [cos, sin]: [S::f64s; 2],
) -> Singles<S> {
    let by_cos = modes * Singles::from_raw(simd, cos);
    if CONJUGATE {
        by_cos.sub_product(modes.swapped(), Singles::from_raw(simd, sin))
    } else {
        by_cos.add_product(modes.swapped(), Singles::from_raw(simd, sin))
    }
}

/// For each field, the sum over all quads of `given`, each repeated over a vector and multiplied by its factors
/// in this row of `table`.
#[inline(always)]
fn quad_products<S: Simd, const F: usize>(
    simd: S,
    given: &[[S::f64s; F]],
    table: &[f64],
    row: usize,
) -> [Singles<S>; F] {
    let quads = (S::F64_LANES / 2).max(1);
    let factors = &as_vectors::<S>(table)[row * given.len() * quads..];
    let mut sums = [Singles::splat(simd, 0.0); F];
    for (fields, factors) in given.iter().zip(factors.chunks_exact(quads)) {
        let fields = bytemuck::cast_slice::<_, f64>(&fields[..]).as_chunks().0;
        for (quad, &factor) in factors.iter().enumerate() {
            for (f, sum) in sums.iter_mut().enumerate() {
                let values = Singles::splat_quad(simd, fields[f * quads + quad]);
                *sum = sum.add_product(values, Singles::from_raw(simd, factor));
            }
        }
    }
    sums
}

/// The linear combination of the consecutive pairs of packs in `packs`, with a real factor for each pair.
#[inline(always)]
fn combination<'a, S: Simd, const F: usize>(
    simd: S,
    factors: impl Iterator<Item = &'a f32>,
    packs: &[[S::f64s; F]],
) -> [[S::f64s; 2]; F] {
    let mut sums = [[simd.splat_f64s(0.0); 2]; F];
    for (&factor, two) in factors.zip(packs.as_chunks::<2>().0) {
        let factor = Singles::splat(simd, factor.into());
        for (sum, &value) in sums.as_flattened_mut().iter_mut().zip(two.as_flattened()) {
            *sum = Singles::from_raw(simd, *sum)
                .add_product(factor, Singles::from_raw(simd, value))
                .into_raw();
        }
    }
    sums
}

/// The short transforms `b` and `R - b` have conjugate factors. This turns their sums of cosines `c` and of
/// sines `s` into `c + i s` and `c - i s`, or with `ADJOINT` applies the adjoint of that map.
#[inline(always)]
fn join_conjugates<S: Simd, const F: usize, const ADJOINT: bool>(
    simd: S,
    transforms: &mut [[[S::f64s; 2]; F]],
) {
    let signs = Singles::splat_pair(simd, pair([-1.0, 1.0]));
    let middle = transforms.len().div_ceil(2);
    let (low, high) = transforms.split_at_mut(middle);
    for (low, high) in low[1..].iter_mut().zip(high.iter_mut().rev()) {
        for (low, high) in low
            .as_flattened_mut()
            .iter_mut()
            .zip(high.as_flattened_mut())
        {
            let first = Singles::from_raw(simd, *low);
            let second = Singles::from_raw(simd, *high);
            let [sum, difference] = if ADJOINT {
                [first + second, signs * (second - first).swapped()]
            } else {
                [
                    first.add_product(signs, second.swapped()),
                    first.sub_product(signs, second.swapped()),
                ]
            };
            *low = sum.into_raw();
            *high = difference.into_raw();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fourier::{Complex, Span, SpanKernel};
    use crate::simd::as_vectors_mut;

    /// Transforms a field to the planes, compares it with the Fourier series, and transforms back.
    struct RoundTrip<'a>(&'a Span, SingleTransform);

    impl SpanKernel for RoundTrip<'_> {
        type Output = ();

        fn run<S: Simd, const SPAN: bool>(self, simd: S) {
            let Self(span, mut single) = self;
            let layout = span.layout;
            let amplitude = |mode: usize| Complex::cis((mode * mode) as f64);
            let [mut modes, mut back] = [0; 2].map(|_| vec![0.0; layout.values_per_node()]);
            for mode in 0..layout.modes {
                let at = layout.position(1, 0, mode);
                modes[at] = amplitude(mode).re;
                modes[at + layout.width] = amplitude(mode).im;
            }
            let mut planes = vec![0.0; span.product_planes / 2];
            single.modes_to_planes(
                simd,
                packed_modes_mut::<S, 1>(&mut modes),
                as_vectors_mut::<S>(&mut planes),
                1,
            );
            for (at, &value) in bytemuck::cast_slice::<_, f32>(&planes).iter().enumerate() {
                let plane = single.planes(at / 2 / layout.width, at / 2 % layout.width)[at % 2];
                let factors = span.factors_at(span.product_plane_z(plane)).enumerate();
                let series: f64 = factors
                    .map(|(mode, factor)| (factor * amplitude(mode)).re)
                    .sum();
                assert!(
                    (f64::from(value) - series).abs() < 1e-4,
                    "{} planes",
                    span.planes
                );
            }
            single.planes_to_modes(
                simd,
                as_vectors::<S>(&planes),
                1,
                packed_modes_mut::<S, 1>(&mut back),
            );
            assert!(
                modes.iter().zip(back).all(|(a, b)| (a - b).abs() < 1e-5),
                "{} planes",
                span.planes
            );
        }
    }

    #[test]
    fn the_planes_match_the_series_and_undo_themselves() {
        for planes in [4, 8, 16, 24, 32, 40, 48, 64, 80, 96, 112, 320] {
            for dealias in [1.0, 1.5, 2.0] {
                let span = Span::new(2.5, planes, dealias);
                if let Some(single) = SingleTransform::new(span.layout, span.product_planes) {
                    span.dispatch(RoundTrip(&span, single));
                }
            }
        }
    }
}
