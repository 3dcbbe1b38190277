//! The two-stage DFT in single precision, where a pair of `f32` takes the place of each `f64` lane.
//!
//! In the notation of [`super::two_stage`], a pair of modes is from packs `2 a` and `2 a + 1`, and a
//! pair of planes is `b` and `b + M/2`. Between those planes the odd packs change sign, so a
//! butterfly takes one kind of pair to the other.

use super::dense::{
    MAX_FIELDS, PackedModes, lane_twiddles, mix_lanes, pack_weights, packed_modes_mut,
};
use crate::linalg::Layout;
use crate::simd::{Aligned, Real, Singles, as_vectors, pair};
use pulp::Simd;
use std::f64::consts::TAU;

pub struct TwoStageSingle {
    vectors: usize,
    /// The number of pairs of packs.
    pairs: usize,
    /// Pairs of cosines and of sines, by vector and then by pair of packs.
    across_packs: Vec<[f64; 2]>,
    /// The twiddle factors and the weights of the packs, as in the double-precision transform.
    to_planes: Aligned,
    to_modes: Aligned,
    first_pack: Aligned,
    last_pack: Aligned,
    /// Work space between the two stages.
    intermediate: Aligned,
}

impl TwoStageSingle {
    /// `None` unless the planes fill whole single-precision vectors.
    pub fn new(layout: Layout, planes: usize) -> Option<Self> {
        let width = layout.width;
        let pairs = layout.packs().div_ceil(2);
        if width == 1 || !planes.is_multiple_of(2 * width) {
            return None;
        }
        let vectors = planes / (2 * width);
        let angle = |steps: usize, period: usize| TAU * (steps % period) as f64 / period as f64;
        let twiddles = |index: usize| {
            let angles =
                [0, 1].map(|odd| angle((2 * (index % pairs) + odd) * (index / pairs), 2 * vectors));
            [pair(angles.map(f64::cos)), pair(angles.map(f64::sin))]
        };
        let [to_planes, to_modes] = lane_twiddles(width, vectors, |[b, l, j]| {
            let angles = [0, 1].map(|half| angle(l * (b + vectors * (half + 2 * j)), planes));
            let parts = [angles.map(f64::cos), angles.map(|angle| -angle.sin())];
            [
                parts.map(|factors| pair(factors.map(|factor| 2.0 * factor))),
                parts.map(|factors| pair(factors.map(|factor| factor / planes as f64))),
            ]
        });
        let [first_pack, last_pack] = pack_weights(layout);
        Some(Self {
            vectors,
            pairs,
            across_packs: (0..vectors * pairs).map(twiddles).collect(),
            to_planes,
            to_modes,
            first_pack,
            last_pack,
            intermediate: Aligned::zeros(vectors.max(pairs) * 2 * MAX_FIELDS * width),
        })
    }

    /// The two planes whose values one `f64` lane of a vector holds.
    #[inline(always)]
    pub fn planes(&self, vector: usize, lane: usize) -> [usize; 2] {
        let first = vector + 2 * self.vectors * lane;
        [first, first + self.vectors]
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
        let zero = simd.splat_f64s(0.0);
        let first_pack = as_vectors::<S>(&self.first_pack)[0];
        let pack_pairs = &mut packed_modes_mut::<S, F>(&mut self.intermediate)[..self.pairs];
        for (a, (fields, packs)) in pack_pairs.iter_mut().zip(modes.chunks(2)).enumerate() {
            let weights = if a == 0 {
                first_pack
            } else {
                simd.splat_f64s(1.0)
            };
            for (at, part) in fields.as_flattened_mut().iter_mut().enumerate() {
                let even = simd.mul_f64s(weights, packs[0].as_flattened()[at]);
                let odd = if packs.len() > 1 {
                    packs[1].as_flattened()[at]
                } else {
                    zero
                };
                *part = Singles::interleave(simd, even, odd).into_raw();
            }
        }
        let tables = as_vectors::<S>(&self.to_planes)
            .as_chunks::<2>()
            .0
            .chunks_exact(S::F64_LANES);
        for (b, (twiddles, factors)) in self
            .across_packs
            .chunks_exact(self.pairs)
            .zip(tables)
            .enumerate()
        {
            let mut mixed = [[zero; 2]; F];
            for (fields, &twiddle) in pack_pairs.iter().zip(twiddles) {
                add_rotated::<S, F, false>(simd, &mut mixed, twiddle, fields);
            }
            for part in mixed.as_flattened_mut() {
                *part = Singles::from_raw(simd, *part).butterfly().into_raw();
            }
            let sums = mix_lanes::<S, Singles<S>, F, 1>(simd, mixed.as_flattened(), factors);
            for (vector, [re, im]) in planes[b * stride..][..F].iter_mut().zip(sums) {
                *vector = (re + im).into_raw();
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
        let mixed = &mut packed_modes_mut::<S, F>(&mut self.intermediate)[..self.vectors];
        let tables = as_vectors::<S>(&self.to_modes)
            .as_chunks::<2>()
            .0
            .chunks_exact(S::F64_LANES);
        for (b, (fields, factors)) in mixed.iter_mut().zip(tables).enumerate() {
            let sums = mix_lanes::<S, Singles<S>, F, 2>(simd, &planes[b * stride..][..F], factors);
            for (part, sum) in fields
                .as_flattened_mut()
                .iter_mut()
                .zip(sums.as_flattened())
            {
                *part = sum.butterfly().into_raw();
            }
        }
        let count = modes.len();
        let last_pack = as_vectors::<S>(&self.last_pack)[0];
        for (a, packs) in modes.chunks_mut(2).enumerate() {
            let mut total = [[simd.splat_f64s(0.0); 2]; F];
            for (b, fields) in mixed.iter().enumerate() {
                add_rotated::<S, F, true>(
                    simd,
                    &mut total,
                    self.across_packs[b * self.pairs + a],
                    fields,
                );
            }
            // The lanes of padding in the last pack are set to zero.
            let ones = simd.splat_f64s(1.0);
            let weight = |pack: usize| {
                if 2 * a + pack + 1 == count {
                    last_pack
                } else {
                    ones
                }
            };
            for (at, &part) in total.as_flattened().iter().enumerate() {
                let [even, odd] = Singles::from_raw(simd, part).deinterleave();
                packs[0].as_flattened_mut()[at] = simd.mul_f64s(weight(0), even);
                if let Some(pack) = packs.get_mut(1) {
                    pack.as_flattened_mut()[at] = simd.mul_f64s(weight(1), odd);
                }
            }
        }
    }
}

/// `sums += (cos + i sin) cells`, or `(cos - i sin) cells` with `CONJUGATE`.
#[inline(always)]
fn add_rotated<S: Simd, const F: usize, const CONJUGATE: bool>(
    simd: S,
    sums: &mut PackedModes<S::f64s, F>,
    [cos, sin]: [f64; 2],
    fields: &PackedModes<S::f64s, F>,
) {
    let cos = Singles::splat_pair(simd, cos);
    let sin = Singles::splat_pair(simd, sin);
    for (sum, cell) in sums.iter_mut().zip(fields) {
        let re = Singles::from_raw(simd, cell[0]);
        let im = Singles::from_raw(simd, cell[1]);
        let sum_re = Singles::from_raw(simd, sum[0]).add_product(cos, re);
        let sum_im = Singles::from_raw(simd, sum[1]).add_product(cos, im);
        *sum = if CONJUGATE {
            [
                sum_re.add_product(sin, im).into_raw(),
                sum_im.sub_product(sin, re).into_raw(),
            ]
        } else {
            [
                sum_re.sub_product(sin, im).into_raw(),
                sum_im.add_product(sin, re).into_raw(),
            ]
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fourier::{Complex, Span, SpanKernel};
    use crate::simd::as_vectors_mut;

    /// Transforms a field to the planes, compares it with the Fourier series, and transforms back.
    struct RoundTrip<'a>(&'a Span, TwoStageSingle);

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
    fn pairs_match_the_series_and_undo_themselves() {
        for planes in [4, 8, 16, 24, 32, 40, 48, 64, 320] {
            for dealias in [1.0, 1.5, 2.0] {
                let span = Span::new(2.5, planes, dealias);
                if let Some(single) = TwoStageSingle::new(span.layout, span.product_planes) {
                    span.dispatch(RoundTrip(&span, single));
                }
            }
        }
    }
}
