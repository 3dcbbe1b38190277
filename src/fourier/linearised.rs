//! Linearises the nonlinear terms by central differences, in place of the Fourier transforms.
//!
//! In a linearised span, mode 0 is the base flow and each other mode is a small perturbation. The
//! "planes" are the base flow plus and minus each perturbation's real part, and then its imaginary
//! part. Half the difference of a term on such a pair of planes is its linearisation, with an error
//! of the order of the perturbation's square. So the element kernels need no linearised versions.
//!
//! The base flow's own term is the mean of any such pair, so lane 0 of the planes is free. A
//! perturbation that is alone in the last pack moves into that lane, which saves a third of the
//! products for eight wavenumbers in vectors of four lanes.

use super::dense::PackedModes;
use crate::linalg::Layout;
use pulp::Simd;
use std::slice;

/// The vectors of planes for each pack: plus and minus the real and the imaginary part.
const STATES: usize = 4;

/// The number of planes on which products are formed.
pub fn planes(layout: Layout) -> usize {
    STATES * (layout.modes - 1).next_multiple_of(layout.width)
}

/// Whether the last pack holds one perturbation alone, which then moves into lane 0.
pub fn reuses_lane_0(layout: Layout) -> bool {
    planes(layout) < STATES * layout.padded_modes()
}

#[inline(always)]
fn first_lane<S: Simd>(vector: &mut S::f64s) -> &mut f64 {
    &mut bytemuck::cast_slice_mut(slice::from_mut(vector))[0]
}

/// A vector with the first lane of `first`, and the other lanes of `rest`.
#[inline(always)]
fn blend<S: Simd>(simd: S, first: S::f64s, rest: S::f64s) -> S::f64s {
    let mut mask = simd.splat_f64s(0.0);
    *first_lane::<S>(&mut mask) = 1.0;
    let others = simd.negate_mul_add_e_f64s(mask, rest, rest);
    simd.mul_add_e_f64s(mask, first, others)
}

/// Forms the base flow plus and minus each perturbation.
#[inline(always)]
pub fn modes_to_planes<S: Simd, const F: usize>(
    simd: S,
    reuses_lane_0: bool,
    modes: &[PackedModes<S::f64s, F>],
    planes: &mut [S::f64s],
    stride: usize,
) {
    let (full_packs, last_pack) = modes.split_at(modes.len() - usize::from(reuses_lane_0));
    for (pack, fields) in full_packs.iter().enumerate() {
        for (f, parts) in fields.iter().enumerate() {
            let base = simd.splat_f64s(*first_lane::<S>(&mut { modes[0][f][0] }));
            for (index, &part) in parts.iter().enumerate() {
                let part = match (pack, last_pack) {
                    (0, [last_pack]) => blend(simd, last_pack[f][index], part),
                    (0, _) => blend(simd, simd.splat_f64s(0.0), part),
                    _ => part,
                };
                let at = (STATES * pack + 2 * index) * stride + f;
                planes[at] = simd.add_f64s(base, part);
                planes[at + stride] = simd.sub_f64s(base, part);
            }
        }
    }
}

/// Takes the central differences for the perturbations, and the mean for the base flow.
#[inline(always)]
pub fn planes_to_modes<S: Simd, const F: usize>(
    simd: S,
    reuses_lane_0: bool,
    planes: &[S::f64s],
    stride: usize,
    modes: &mut [PackedModes<S::f64s, F>],
) {
    let (full_packs, last_pack) = modes.split_at_mut(modes.len() - usize::from(reuses_lane_0));
    let zero = simd.splat_f64s(0.0);
    let half = simd.splat_f64s(0.5);
    for (pack, fields) in full_packs.iter_mut().enumerate() {
        for (f, parts) in fields.iter_mut().enumerate() {
            for (index, part) in parts.iter_mut().enumerate() {
                let at = (STATES * pack + 2 * index) * stride + f;
                *part = simd.mul_f64s(half, simd.sub_f64s(planes[at], planes[at + stride]));
            }
        }
    }
    for (f, [re, im]) in full_packs[0].iter_mut().enumerate() {
        if let [last_pack] = last_pack {
            last_pack[f] = [blend(simd, *re, zero), blend(simd, *im, zero)];
        }
        let base = simd.mul_f64s(half, simd.add_f64s(planes[f], planes[f + stride]));
        *re = blend(simd, base, *re);
        *im = blend(simd, zero, *im);
    }
}
