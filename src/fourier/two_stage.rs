//! A two-stage (Cooley-Tukey) DFT that keeps modes and planes in vector lanes throughout, for several fields at once.
//!
//! With W lanes and `N = W M` planes, write a mode as `m = W a + l` and a plane as `z = b + M j`:
//!
//! ```text
//! exp(2 pi i m z / N) = exp(2 pi i a b / M) exp(2 pi i l z / N)
//! ```
//!
//! The first factor mixes packs `a` into vectors of planes `b`, lane by lane. The second mixes the
//! lanes of one vector. Both are small dense products, which for short spans beat an FFT of each
//! field.

use super::dense::{MAX_FIELDS, PackedModes, pack_weights, packed_modes_mut};
use crate::linalg::Layout;
use crate::simd::{Aligned, Doubles, as_vectors};
use pulp::Simd;
use std::f64::consts::TAU;

pub struct TwoStage {
    vectors: usize,
    packs: usize,
    /// cos and sin of `2 pi a b / M`, by `b` up to `M / 2` and then by `a`.
    across_packs: Vec<[f64; 2]>,
    /// For each `b` and `l`, the twiddle factors of the inverse transform, with `j` in the lanes.
    to_planes: Aligned,
    /// For each `b` and `j`, the twiddle factors of the forward transform, with `l` in the lanes.
    to_modes: Aligned,
    /// The first pack's weights: 1/2 for mode 0, which alone has no complex conjugate.
    first_pack: Aligned,
    /// The last pack's weights: 0 for the lanes of padding.
    last_pack: Aligned,
    /// Work space between the two stages of the forward transform.
    sums: Aligned,
}

impl TwoStage {
    /// `planes` is a multiple of the layout's width.
    pub fn new(layout: Layout, planes: usize) -> Self {
        let width = layout.width;
        let packs = layout.packs();
        let vectors = planes / layout.width;
        let twiddle = |steps: usize, period: usize| {
            let (sin, cos) = (TAU * (steps % period) as f64 / period as f64).sin_cos();
            [cos, sin]
        };
        let across_packs = (0..=vectors / 2)
            .flat_map(|b| (0..packs).map(move |a| twiddle(a * b, vectors)))
            .collect();
        let [to_planes, to_modes] = lane_twiddles(width, vectors, |[b, l, j]| {
            let [cos, sin] = twiddle(l * (b + vectors * j), planes);
            [
                [2.0 * cos, -2.0 * sin],
                [cos / planes as f64, -sin / planes as f64],
            ]
        });
        let [first_pack, last_pack] = pack_weights(layout);
        let sums = Aligned::zeros(2 * (vectors / 2 + 1) * 2 * MAX_FIELDS * width);
        Self {
            vectors,
            packs,
            across_packs,
            to_planes,
            to_modes,
            first_pack,
            last_pack,
            sums,
        }
    }

    /// The inverse DFT of `F` fields. Vector `b` of field `f` goes to `planes[b * stride + f]`.
    #[inline(always)]
    pub fn modes_to_planes<S: Simd, const F: usize>(
        &self,
        simd: S,
        modes: &[PackedModes<S::f64s, F>],
        planes: &mut [S::f64s],
        stride: usize,
    ) {
        let zero = simd.splat_f64s(0.0);
        let first_pack = as_vectors::<S>(&self.first_pack)[0];
        for (b, twiddles) in self.across_packs.chunks_exact(self.packs).enumerate() {
            let mut by_cos = modes[0];
            let mut by_sin = [[zero; 2]; F];
            for part in by_cos.as_flattened_mut() {
                *part = simd.mul_f64s(*part, first_pack);
            }
            for (fields, &[cos, sin]) in modes[1..].iter().zip(&twiddles[1..]) {
                add_scaled(simd, &mut by_cos, cos, fields);
                add_scaled(simd, &mut by_sin, sin, fields);
            }
            // Vector M - b has the conjugate factors.
            let mut mixed = [by_cos; 2];
            for f in 0..F {
                let [re, im] = by_cos[f];
                let [sin_re, sin_im] = by_sin[f];
                mixed[0][f] = [simd.sub_f64s(re, sin_im), simd.add_f64s(im, sin_re)];
                mixed[1][f] = [simd.add_f64s(re, sin_im), simd.sub_f64s(im, sin_re)];
            }
            for (b, mixed) in [b, self.vectors - b]
                .into_iter()
                .zip(&mixed)
                .take(self.distinct_conjugates(b))
            {
                let factors = &as_vectors::<S>(&self.to_planes).as_chunks::<2>().0
                    [b * S::F64_LANES..][..S::F64_LANES];
                let sums = mix_lanes::<S, F, 1>(simd, mixed.as_flattened(), factors);
                for (vector, [re, im]) in planes[b * stride..][..F].iter_mut().zip(sums) {
                    *vector = (re + im).raw;
                }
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
        let zero = simd.splat_f64s(0.0);
        for b in 0..=self.vectors / 2 {
            let mut mixed = [[[zero; 2]; F]; 2];
            for (b, mixed) in [b, self.vectors - b]
                .into_iter()
                .zip(&mut mixed)
                .take(self.distinct_conjugates(b))
            {
                let factors = &as_vectors::<S>(&self.to_modes).as_chunks::<2>().0
                    [b * S::F64_LANES..][..S::F64_LANES];
                let sums = mix_lanes::<S, F, 2>(simd, &planes[b * stride..][..F], factors);
                for (part, sum) in mixed.as_flattened_mut().iter_mut().zip(sums.as_flattened()) {
                    *part = sum.raw;
                }
            }
            let sums = packed_modes_mut::<S, F>(&mut self.sums);
            for f in 0..F {
                let [re, im] = mixed[0][f];
                let [mirror_re, mirror_im] = mixed[1][f];
                sums[2 * b][f] = [simd.add_f64s(re, mirror_re), simd.add_f64s(im, mirror_im)];
                sums[2 * b + 1][f] = [simd.sub_f64s(im, mirror_im), simd.sub_f64s(mirror_re, re)];
            }
        }
        let (sums, _) = packed_modes_mut::<S, F>(&mut self.sums).as_chunks::<2>();
        for (a, fields) in modes.iter_mut().enumerate() {
            let mut total = sums[0][0];
            for (b, [even, odd]) in sums[..=self.vectors / 2].iter().enumerate().skip(1) {
                let [cos, sin] = self.across_packs[b * self.packs + a];
                add_scaled(simd, &mut total, cos, even);
                add_scaled(simd, &mut total, sin, odd);
            }
            *fields = total;
        }
        let last_pack = Doubles::new(simd, as_vectors::<S>(&self.last_pack)[0]);
        for part in modes[self.packs - 1].as_flattened_mut() {
            *part = (last_pack * Doubles::new(simd, *part)).raw;
        }
    }

    /// 1 if `b` and `M - b` are the same vector of planes, and otherwise 2.
    #[inline(always)]
    fn distinct_conjugates(&self, b: usize) -> usize {
        if b == 0 || 2 * b == self.vectors {
            1
        } else {
            2
        }
    }
}

#[inline(always)]
fn add_scaled<S: Simd, const F: usize>(
    simd: S,
    sums: &mut PackedModes<S::f64s, F>,
    factor: f64,
    fields: &PackedModes<S::f64s, F>,
) {
    let factor = simd.splat_f64s(factor);
    for (sum, &part) in sums
        .as_flattened_mut()
        .iter_mut()
        .zip(fields.as_flattened())
    {
        *sum = simd.mul_add_e_f64s(factor, part, *sum);
    }
}

/// The twiddle factors for [`mix_lanes`], for the inverse and for the forward transform. `entry` gives
/// both, as real and imaginary part, for a vector `b` of planes, a lane `l` of modes and a lane `j` of planes.
fn lane_twiddles(
    width: usize,
    vectors: usize,
    entry: impl Fn([usize; 3]) -> [[f64; 2]; 2],
) -> [Aligned; 2] {
    let [mut to_planes, mut to_modes] = [0; 2].map(|_| Aligned::zeros(2 * vectors * width * width));
    for b in 0..vectors {
        for (l, j) in (0..width * width).map(|index| (index / width, index % width)) {
            let [inverse, forward] = entry([b, l, j]);
            for part in 0..2 {
                to_planes[(2 * (b * width + l) + part) * width + j] = inverse[part];
                to_modes[(2 * (b * width + j) + part) * width + l] = forward[part];
            }
        }
    }
    [to_planes, to_modes]
}

/// The dense DFT across the lanes of a vector: the sum of each lane of `given` times its row of
/// `factors`. Each vector of `given` feeds `SUMS_PER_INPUT` consecutive sums.
#[inline(always)]
fn mix_lanes<S: Simd, const F: usize, const SUMS_PER_INPUT: usize>(
    simd: S,
    given: &[S::f64s],
    factors: &[[S::f64s; 2]],
) -> [[Doubles<S>; 2]; F] {
    let values = bytemuck::cast_slice::<_, f64>(given);
    let values = &values[..2 * F / SUMS_PER_INPUT * S::F64_LANES];
    let mut sums = [[Doubles::splat(simd, 0.0); 2]; F];
    for (lane, factors) in factors[..S::F64_LANES].iter().enumerate() {
        for (index, sum) in sums.as_flattened_mut().iter_mut().enumerate() {
            let value = Doubles::new(
                simd,
                simd.splat_f64s(values[index / SUMS_PER_INPUT * S::F64_LANES + lane]),
            );
            *sum = sum.add_product(value, Doubles::new(simd, factors[index % 2]));
        }
    }
    sums
}
