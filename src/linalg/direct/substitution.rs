//! Forward and backward substitution with one mode in each vector lane.

use crate::linalg::{Layout, Pattern};
use crate::parallel::{Aligned, Disjoint, Lanes, as_vectors, as_vectors_mut};
use pulp::{Simd, WithSimd};

/// Entries of the scaled factor below this change no digit of a solution. Leaving them out
/// saves memory traffic and keeps subnormal numbers away.
const BELOW_ROUND_OFF: f64 = 1e-17;

/// The factors of as many modes as a vector has lanes, on one pattern.
pub struct Pack {
    /// Row j lists the entries of column j of `L` below the diagonal.
    below: Pattern,
    values: Aligned,
    inverse_diagonal: Aligned,
}

impl Pack {
    /// `factors` share the columns `starts` and `rows`, with `D` on the diagonal, which comes
    /// first in each. Lanes without a factor solve to zero.
    pub fn interleave(starts: &[u32], rows: &[u32], factors: &[Vec<f64>], width: usize) -> Self {
        let size = starts.len() - 1;
        let mut inverse_diagonal = Aligned::zeros(size * width);
        for (column, lanes) in inverse_diagonal.chunks_mut(width).enumerate() {
            for (lane, factor) in lanes.iter_mut().zip(factors) {
                *lane = 1.0 / factor[starts[column] as usize];
            }
        }
        let mut below = Pattern::from_entries(0, Vec::new());
        let mut kept = Vec::new();
        for column in starts.windows(2) {
            let diagonal = column[0] as usize;
            for at in diagonal + 1..column[1] as usize {
                let row_diagonal = starts[rows[at] as usize] as usize;
                let counts = |factor: &Vec<f64>| {
                    factor[at].powi(2) * factor[diagonal]
                        > BELOW_ROUND_OFF.powi(2) * factor[row_diagonal]
                };
                if factors.iter().any(counts) {
                    below.columns.push(rows[at]);
                    kept.push(at as u32);
                }
            }
            below.starts.push(kept.len() as u32);
        }
        below.columns.shrink_to_fit();
        let mut values = Aligned::zeros(kept.len() * width);
        for (lanes, &at) in values.chunks_mut(width).zip(&kept) {
            for (lane, factor) in lanes.iter_mut().zip(factors) {
                let value = factor[at as usize];
                if value.abs() > BELOW_ROUND_OFF.powi(2) {
                    *lane = value;
                }
            }
        }
        Self {
            below,
            values,
            inverse_diagonal,
        }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&*self.values)
            + size_of_val(&*self.inverse_diagonal)
            + size_of_val(&*self.below.columns)
            + size_of_val(&*self.below.starts)
    }

    /// `x <- L^-1 x`, for `R` right-hand sides.
    #[inline(always)]
    fn forward<S: Simd, const R: usize>(&self, simd: S, x: &mut [[S::f64s; R]]) {
        let values = as_vectors::<S>(&self.values);
        for column in 0..x.len() {
            let known = x[column];
            let range = self.below.row(column);
            for (&row, &value) in self.below.columns[range.clone()].iter().zip(&values[range]) {
                let target = &mut x[row as usize];
                for r in 0..R {
                    target[r] = simd.negate_mul_add_e_f64s(value, known[r], target[r]);
                }
            }
        }
    }

    /// `x <- L^-T D^-1 x`, for `R` right-hand sides.
    #[inline(always)]
    fn backward<S: Simd, const R: usize>(&self, simd: S, x: &mut [[S::f64s; R]]) {
        let values = as_vectors::<S>(&self.values);
        let inverse_diagonal = as_vectors::<S>(&self.inverse_diagonal);
        for column in (0..x.len()).rev() {
            let scale = Lanes::new(simd, inverse_diagonal[column]);
            let mut sum = x[column];
            for part in &mut sum {
                *part = (scale * Lanes::new(simd, *part)).raw;
            }
            // Descending, so that the prefetcher sees one stream through the whole factor.
            let range = self.below.row(column);
            let entries = self.below.columns[range.clone()].iter().zip(&values[range]);
            for (&row, &value) in entries.rev() {
                let known = &x[row as usize];
                for r in 0..R {
                    sum[r] = simd.negate_mul_add_e_f64s(value, known[r], sum[r]);
                }
            }
            x[column] = sum;
        }
    }
}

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
