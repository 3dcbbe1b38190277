//! What takes the place of the transforms in a linearised span.
//!
//! The planes are mode 0 plus and minus each perturbation's real part, and then its imaginary part.
//! Central differences of any terms formed on them are those terms' exact linearisation, to the
//! square of the perturbation's size. So the kernels need no linearised twins.
//!
//! Mode 0 is the mean of any such pair, so it needs no planes. A perturbation that is alone in the last
//! pack is a guest in its lane, which saves a third of the products for eight wavenumbers in vectors of four.

use super::cells::Cells;
use crate::linalg::Layout;
use pulp::Simd;
use std::slice;

/// The vectors of planes for each pack.
const STATES: usize = 4;

pub fn planes(layout: Layout) -> usize {
    STATES * (layout.modes - 1).next_multiple_of(layout.width)
}

pub fn has_guest(layout: Layout) -> bool {
    planes(layout) < STATES * layout.padded()
}

#[inline(always)]
fn first_lane<S: Simd>(vector: &mut S::f64s) -> &mut f64 {
    &mut bytemuck::cast_slice_mut(slice::from_mut(vector))[0]
}

/// With the first lane of `first`, and the other lanes of `rest`.
#[inline(always)]
fn blend<S: Simd>(simd: S, first: S::f64s, rest: S::f64s) -> S::f64s {
    let mut mask = simd.splat_f64s(0.0);
    *first_lane::<S>(&mut mask) = 1.0;
    let others = simd.negate_mul_add_e_f64s(mask, rest, rest);
    simd.mul_add_e_f64s(mask, first, others)
}

#[inline(always)]
pub fn spread<S: Simd, const F: usize>(
    simd: S,
    has_guest: bool,
    modes: &[Cells<S::f64s, F>],
    planes: &mut [S::f64s],
    stride: usize,
) {
    let (hosts, guest) = modes.split_at(modes.len() - usize::from(has_guest));
    for (pack, cells) in hosts.iter().enumerate() {
        for (f, parts) in cells.iter().enumerate() {
            let base = simd.splat_f64s(*first_lane::<S>(&mut { modes[0][f][0] }));
            for (index, &part) in parts.iter().enumerate() {
                let part = match (pack, guest) {
                    (0, [guest]) => blend(simd, guest[f][index], part),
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

#[inline(always)]
pub fn collect<S: Simd, const F: usize>(
    simd: S,
    has_guest: bool,
    planes: &[S::f64s],
    stride: usize,
    modes: &mut [Cells<S::f64s, F>],
) {
    let (hosts, guest) = modes.split_at_mut(modes.len() - usize::from(has_guest));
    let (zero, half) = (simd.splat_f64s(0.0), simd.splat_f64s(0.5));
    for (pack, cells) in hosts.iter_mut().enumerate() {
        for (f, parts) in cells.iter_mut().enumerate() {
            for (index, part) in parts.iter_mut().enumerate() {
                let at = (STATES * pack + 2 * index) * stride + f;
                *part = simd.mul_f64s(half, simd.sub_f64s(planes[at], planes[at + stride]));
            }
        }
    }
    for (f, [re, im]) in hosts[0].iter_mut().enumerate() {
        if let [guest] = guest {
            guest[f] = [blend(simd, *re, zero), blend(simd, *im, zero)];
        }
        let base = simd.mul_f64s(half, simd.add_f64s(planes[f], planes[f + stride]));
        (*re, *im) = (blend(simd, base, *re), blend(simd, zero, *im));
    }
}
