//! One pack's part of a solve: its lanes of the right-hand sides in, and of the solution out.

use super::pack::Pack;
use crate::linalg::Layout;
use crate::parallel::{Disjoint, as_vectors, as_vectors_mut};
use pulp::{Simd, WithSimd};

/// Solves for the modes of one pack. No two of these that run together may have the same `index`.
pub struct Substitution<'a> {
    pub pack: &'a Pack,
    /// Which vector of each line holds the pack's modes.
    pub index: usize,
    pub rank: &'a [u32],
    pub unknowns: usize,
    pub layout: Layout,
    pub rhs: &'a [&'a [f64]],
    pub solution: &'a [Disjoint<'a>],
    pub work: &'a mut [f64],
}

impl Substitution<'_> {
    #[inline(always)]
    fn solve<S: Simd, const R: usize>(self, simd: S) {
        let Self {
            layout, unknowns, ..
        } = self;
        let (x, _) = as_vectors_mut::<S>(self.work).as_chunks_mut::<R>();
        let x = &mut x[..self.rank.len()];
        let first_lane = self.index * S::F64_LANES;

        for unknown in 0..unknowns {
            let sources = places::<R>(layout, unknowns, unknown);
            for (node, &rank) in self.rank[unknown..].iter().step_by(unknowns).enumerate() {
                for (part, (vector, offset)) in x[rank as usize].iter_mut().zip(sources) {
                    let at = node * layout.line() + offset + first_lane;
                    *part = as_vectors::<S>(&self.rhs[vector][at..at + S::F64_LANES])[0];
                }
            }
        }
        self.pack.forward(simd, x);
        self.pack.backward(simd, x);
        for unknown in 0..unknowns {
            let targets = places::<R>(layout, unknowns, unknown);
            for (node, &rank) in self.rank[unknown..].iter().step_by(unknowns).enumerate() {
                for (part, (vector, offset)) in x[rank as usize].iter().zip(targets) {
                    let at = node * layout.line() + offset + first_lane;
                    let lanes = bytemuck::cast_slice(std::slice::from_ref(part));
                    // SAFETY: these lanes of every line belong to this pack alone.
                    unsafe { self.solution[vector].write(at, lanes) };
                }
            }
        }
    }
}

/// For each right-hand side, the vector that holds `unknown` and the offset in its lines.
#[inline(always)]
fn places<const R: usize>(layout: Layout, unknowns: usize, unknown: usize) -> [(usize, usize); R] {
    std::array::from_fn(|r| {
        let (system, part) = (r / layout.parts, r % layout.parts);
        (system * unknowns + unknown, part * layout.padded)
    })
}

impl WithSimd for Substitution<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        match self.rhs.len() / self.unknowns * self.layout.parts {
            1 => self.solve::<S, 1>(simd),
            2 => self.solve::<S, 2>(simd),
            3 => self.solve::<S, 3>(simd),
            4 => self.solve::<S, 4>(simd),
            6 => self.solve::<S, 6>(simd),
            count => unreachable!("no kernel for {count} right-hand sides"),
        }
    }
}
