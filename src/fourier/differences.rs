//! What takes the place of the transforms in a linearised span.
//!
//! The planes are mode 0 plus and minus each perturbation's real part, and then its imaginary part.
//! Central differences of any terms formed on them are those terms' exact linearisation, to the
//! square of the perturbation's size. So the kernels need no linearised twins.

use super::two_stage::Cells;
use pulp::Simd;
use std::slice;

/// The vectors of planes for each pack.
pub const STATES: usize = 4;

#[inline(always)]
fn first_lane<S: Simd>(vector: &mut S::f64s) -> &mut f64 {
    &mut bytemuck::cast_slice_mut(slice::from_mut(vector))[0]
}

/// Ones, but for the lane of mode 0.
#[inline(always)]
fn perturbations<S: Simd>(simd: S, pack: usize) -> S::f64s {
    let mut ones = simd.splat_f64s(1.0);
    *first_lane::<S>(&mut ones) = f64::from(pack > 0);
    ones
}

#[inline(always)]
pub fn spread<S: Simd, const F: usize>(
    simd: S,
    modes: &[Cells<S::f64s, F>],
    planes: &mut [S::f64s],
    stride: usize,
) {
    for (pack, cells) in modes.iter().enumerate() {
        let kept = perturbations(simd, pack);
        for (f, parts) in cells.iter().enumerate() {
            let base = simd.splat_f64s(*first_lane::<S>(&mut { modes[0][f][0] }));
            for (index, &part) in parts.iter().enumerate() {
                let at = (STATES * pack + 2 * index) * stride + f;
                planes[at] = simd.mul_add_e_f64s(kept, part, base);
                planes[at + stride] = simd.negate_mul_add_e_f64s(kept, part, base);
            }
        }
    }
}

#[inline(always)]
pub fn collect<S: Simd, const F: usize>(
    simd: S,
    planes: &[S::f64s],
    stride: usize,
    modes: &mut [Cells<S::f64s, F>],
) {
    for (pack, cells) in modes.iter_mut().enumerate() {
        for (f, parts) in cells.iter_mut().enumerate() {
            for (index, part) in parts.iter_mut().enumerate() {
                let at = (STATES * pack + 2 * index) * stride + f;
                *part = simd.mul_f64s(
                    simd.splat_f64s(0.5),
                    simd.sub_f64s(planes[at], planes[at + stride]),
                );
            }
        }
    }
    let base = simd.sub_f64s(simd.splat_f64s(1.0), perturbations(simd, 0));
    for (parts, &plane) in modes[0].iter_mut().zip(planes) {
        parts[0] = simd.mul_add_e_f64s(base, plane, parts[0]);
    }
}
