//! Incomplete LU factorisation, row by row: ILU(0), and ILUT (Saad 1994).
//!
//! An entry's size is `|a_ij| / sqrt(|a_ii a_jj|)` in the lane where that is largest, so the units
//! of the unknowns do not matter.

use crate::linalg::iterative::batch::ratio;
use crate::linalg::{CsrMatrix, SparsityPattern};
use crate::simd::{Aligned, Doubles, InstructionSet};
use pulp::{Simd, WithSimd};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// A pivot below this fraction of its row's diagonal belongs to a singular matrix, and is replaced
/// by the diagonal.
const VANISHED_PIVOT: f64 = 1e-9;

/// The dropping rule.
#[derive(Clone, Copy)]
pub enum Dropping {
    /// ILU(0): drops all fill-in.
    AllFill,
    /// ILUT: drops entries smaller than `drop`, and keeps at most `fill` times as many as the
    /// matrix's row has.
    Small { fill: f64, drop: f64 },
}

/// The incomplete factors of a pack, whose modes have one pattern.
pub struct Factors {
    /// `L`, without its unit diagonal.
    pub lower: Triangle,
    /// `U`, without its diagonal, and with descending columns.
    pub upper: Triangle,
    pub inverse_pivots: Aligned,
}

/// A strictly triangular factor, with a SIMD vector for each entry.
pub struct Triangle {
    pub pattern: SparsityPattern,
    pub values: Aligned,
}

/// Factorises `matrix` at the `wavenumbers` of one pack. Columns beyond its number of rows are left
/// out.
pub fn factorise(matrix: &CsrMatrix, wavenumbers: &[f64], dropping: Dropping) -> Factors {
    InstructionSet::at_most(wavenumbers.len()).run(Factorise {
        matrix,
        wavenumbers,
        dropping,
    })
}

struct Factorise<'a> {
    matrix: &'a CsrMatrix,
    wavenumbers: &'a [f64],
    dropping: Dropping,
}

/// An entry of the current row that has passed the drop tolerance.
struct Candidate {
    size: f64,
    column: u32,
}

/// Keeps the `most` largest candidates, and sorts them by `key` of their column.
fn keep_largest(candidates: &mut Vec<Candidate>, most: usize, key: fn(u32) -> u32) {
    if candidates.len() > most {
        candidates.select_nth_unstable_by(most, |a, b| b.size.total_cmp(&a.size));
        candidates.truncate(most);
    }
    candidates.sort_unstable_by_key(|candidate| key(candidate.column));
}

/// A [`Triangle`] under construction.
struct TriangleBuilder<S: Simd> {
    pattern: SparsityPattern,
    values: Vec<S::f64s>,
}

impl<S: Simd> TriangleBuilder<S> {
    fn new() -> Self {
        Self {
            pattern: SparsityPattern::empty(),
            values: Vec::new(),
        }
    }

    /// Appends the entries of the dense `row` in the columns of `kept`, which is emptied.
    fn push_row(&mut self, kept: &mut Vec<Candidate>, row: &[Doubles<S>]) {
        for Candidate { column, .. } in kept.drain(..) {
            self.pattern.columns.push(column);
            self.values.push(row[column as usize].raw);
        }
        self.pattern.end_row();
    }

    fn finish(mut self) -> Triangle {
        self.pattern.columns.shrink_to_fit();
        Triangle {
            pattern: self.pattern,
            values: Aligned::copy_of(bytemuck::cast_slice(&self.values)),
        }
    }
}

/// `function(a, b)` in each lane.
#[inline(always)]
fn by_lane<S: Simd>(mut a: Doubles<S>, b: Doubles<S>, function: fn(f64, f64) -> f64) -> Doubles<S> {
    let lanes: &mut [f64] = bytemuck::cast_slice_mut(std::slice::from_mut(&mut a.raw));
    for (a, &b) in lanes.iter_mut().zip(bytemuck::cast_slice(&[b.raw])) {
        *a = function(*a, b);
    }
    a
}

fn inverse_pivot(pivot: f64, diagonal: f64) -> f64 {
    let sound = pivot.abs() > VANISHED_PIVOT * diagonal.abs();
    ratio(1.0, if sound { pivot } else { diagonal })
}

/// The matrix's entry at `position` for the wavenumbers `k`, by Horner's rule.
#[inline(always)]
fn entry<S: Simd>(simd: S, matrix: &CsrMatrix, k: Doubles<S>, position: usize) -> Doubles<S> {
    let terms = matrix.terms_at(position);
    let mut value = Doubles::splat(simd, terms[terms.len() - 1]);
    for &term in terms[..terms.len() - 1].iter().rev() {
        value = Doubles::splat(simd, term).add_product(k, value);
    }
    value
}

impl WithSimd for Factorise<'_> {
    type Output = Factors;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Factors {
        let matrix = self.matrix;
        let pattern = &matrix.pattern;
        let k = Doubles::load(simd, self.wavenumbers, 0);
        let rows = pattern.rows();
        let zero = Doubles::splat(simd, 0.0);
        let (allows_fill, fill, drop) = match self.dropping {
            Dropping::AllFill => (false, 2.0, -1.0),
            Dropping::Small { fill, drop } => (true, fill, drop),
        };
        let mut scales = Vec::with_capacity(rows);
        for row in 0..rows {
            let root = entry(simd, matrix, k, pattern.position(row, row as u32))
                .abs()
                .sqrt();
            scales.push(by_lane(Doubles::splat(simd, 1.0), root, ratio));
        }
        let mut lower = TriangleBuilder::<S>::new();
        let mut upper = TriangleBuilder::<S>::new();
        let mut inverse_pivots = Vec::with_capacity(rows);
        let mut work = vec![zero; rows];
        let mut last_row = vec![usize::MAX; rows];
        let mut lower_columns = BinaryHeap::new();
        let mut upper_columns = Vec::new();
        let mut kept = Vec::new();

        for row in 0..rows {
            let enqueue =
                |column: usize, lower_columns: &mut BinaryHeap<_>, upper_columns: &mut Vec<_>| {
                    if column < row {
                        lower_columns.push(Reverse(column));
                    } else if column > row {
                        upper_columns.push(column);
                    }
                };
            for (at, column) in pattern.entries(row).take_while(|entry| entry.1 < rows) {
                work[column] = entry(simd, matrix, k, at);
                last_row[column] = row;
                enqueue(column, &mut lower_columns, &mut upper_columns);
            }
            let diagonal = work[row];
            while let Some(Reverse(inner)) = lower_columns.pop() {
                let size = (work[inner].abs() * scales[row] * scales[inner]).reduce_max();
                if size <= drop {
                    continue;
                }
                let factor = work[inner] * Doubles::new(simd, inverse_pivots[inner]);
                work[inner] = factor;
                kept.push(Candidate {
                    size,
                    column: inner as u32,
                });
                for (at, column) in upper.pattern.entries(inner) {
                    if last_row[column] != row {
                        if !allows_fill {
                            continue;
                        }
                        work[column] = zero;
                        last_row[column] = row;
                        enqueue(column, &mut lower_columns, &mut upper_columns);
                    }
                    work[column] =
                        work[column].sub_product(factor, Doubles::new(simd, upper.values[at]));
                }
            }
            let most = (fill * pattern.row(row).len() as f64 / 2.0).ceil() as usize;
            keep_largest(&mut kept, most, |column| column);
            lower.push_row(&mut kept, &work);
            for column in upper_columns.drain(..) {
                let size = (work[column].abs() * scales[row] * scales[column]).reduce_max();
                if size > drop {
                    kept.push(Candidate {
                        size,
                        column: column as u32,
                    });
                }
            }
            keep_largest(&mut kept, most, |column| !column);
            upper.push_row(&mut kept, &work);
            inverse_pivots.push(by_lane(work[row], diagonal, inverse_pivot).raw);
        }
        Factors {
            lower: lower.finish(),
            upper: upper.finish(),
            inverse_pivots: Aligned::copy_of(bytemuck::cast_slice(&inverse_pivots)),
        }
    }
}
