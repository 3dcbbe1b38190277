//! Incomplete factorisation row by row: ILU(0), and ILUT (Saad 1994).
//!
//! An entry's size is `|a_ij| / sqrt(|a_ii a_jj|)` in the lane where that is largest, so the units
//! of the unknowns do not matter.

use super::ilu::{Factors, Triangle};
use crate::linalg::Pattern;
use crate::linalg::iterative::batch::ratio;
use crate::linalg::iterative::kernel::{Evaluated, MatrixKernel};

use crate::simd::{Aligned, Doubles};
use pulp::Simd;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// A pivot this far below its row's diagonal is that of a singular matrix, and is replaced.
const VANISHED_PIVOT: f64 = 1e-9;

#[derive(Clone, Copy)]
pub enum Dropping {
    AllFill,
    /// Entries smaller than `drop`, and the smallest beyond `fill` times the row's own number.
    Small {
        fill: f64,
        drop: f64,
    },
}

pub struct Factorise<'a> {
    /// Columns beyond its rows are left out.
    pub pattern: &'a Pattern,
    pub dropping: Dropping,
    pub factors: &'a mut Option<Factors>,
}

struct Growing<S: Simd> {
    pattern: Pattern,
    values: Vec<S::f64s>,
}

impl<S: Simd> Growing<S> {
    fn new() -> Self {
        Self {
            pattern: Pattern::empty(),
            values: Vec::new(),
        }
    }

    /// Takes the `most` largest of the (size, column) in `kept`, in the order of `key`.
    fn push_row(
        &mut self,
        kept: &mut Vec<(f64, u32)>,
        most: usize,
        row: &[Doubles<S>],
        key: fn(u32) -> u32,
    ) {
        if kept.len() > most {
            kept.select_nth_unstable_by(most, |a, b| b.0.total_cmp(&a.0));
            kept.truncate(most);
        }
        kept.sort_unstable_by_key(|entry| key(entry.1));
        for (_, column) in kept.drain(..) {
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

/// `change(a, b)` in each lane.
#[inline(always)]
fn by_lane<S: Simd>(mut a: Doubles<S>, b: Doubles<S>, change: fn(f64, f64) -> f64) -> Doubles<S> {
    let lanes: &mut [f64] = bytemuck::cast_slice_mut(std::slice::from_mut(&mut a.raw));
    for (a, &b) in lanes.iter_mut().zip(bytemuck::cast_slice(&[b.raw])) {
        *a = change(*a, b);
    }
    a
}

fn inverse_pivot(pivot: f64, diagonal: f64) -> f64 {
    let sound = pivot.abs() > VANISHED_PIVOT * diagonal.abs();
    ratio(1.0, if sound { pivot } else { diagonal })
}

impl MatrixKernel for Factorise<'_> {
    #[inline(always)]
    fn run<S: Simd, const PARTS: usize, const TERMS: usize>(self, matrix: Evaluated<S, TERMS>) {
        let (pattern, simd) = (self.pattern, matrix.simd);
        let (rows, zero) = (pattern.rows(), Doubles::splat(simd, 0.0));
        let (fills, fill, drop) = match self.dropping {
            Dropping::AllFill => (false, 2.0, -1.0),
            Dropping::Small { fill, drop } => (true, fill, drop),
        };
        let mut scales = Vec::with_capacity(rows);
        for row in 0..rows {
            let root = matrix.at(pattern.position(row, row as u32)).abs().sqrt();
            scales.push(by_lane(Doubles::splat(simd, 1.0), root, ratio));
        }
        let (mut lower, mut upper) = (Growing::<S>::new(), Growing::<S>::new());
        let mut inverse_pivots = Vec::with_capacity(rows);
        let (mut work, mut last_row) = (vec![zero; rows], vec![usize::MAX; rows]);
        let (mut before, mut after, mut kept) = (BinaryHeap::new(), Vec::new(), Vec::new());

        for row in 0..rows {
            let enlist = |column: usize, before: &mut BinaryHeap<_>, after: &mut Vec<_>| {
                if column < row {
                    before.push(Reverse(column));
                } else if column > row {
                    after.push(column);
                }
            };
            for (at, column) in pattern.entries(row).take_while(|entry| entry.1 < rows) {
                (work[column], last_row[column]) = (matrix.at(at), row);
                enlist(column, &mut before, &mut after);
            }
            let diagonal = work[row];
            while let Some(Reverse(inner)) = before.pop() {
                let size = (work[inner].abs() * scales[row] * scales[inner]).reduce_max();
                if size <= drop {
                    continue;
                }
                let factor = work[inner] * Doubles::new(simd, inverse_pivots[inner]);
                work[inner] = factor;
                kept.push((size, inner as u32));
                for (at, column) in upper.pattern.entries(inner) {
                    if last_row[column] != row {
                        if !fills {
                            continue;
                        }
                        (work[column], last_row[column]) = (zero, row);
                        enlist(column, &mut before, &mut after);
                    }
                    work[column] =
                        work[column].sub_product(factor, Doubles::new(simd, upper.values[at]));
                }
            }
            let most = (fill * pattern.row(row).len() as f64 / 2.0).ceil() as usize;
            lower.push_row(&mut kept, most, &work, |column| column);
            for column in after.drain(..) {
                let size = (work[column].abs() * scales[row] * scales[column]).reduce_max();
                if size > drop {
                    kept.push((size, column as u32));
                }
            }
            upper.push_row(&mut kept, most, &work, |column| !column);
            inverse_pivots.push(by_lane(work[row], diagonal, inverse_pivot).raw);
        }
        *self.factors = Some(Factors {
            lower: lower.finish(),
            upper: upper.finish(),
            inverse_pivots: Aligned::copy_of(bytemuck::cast_slice(&inverse_pivots)),
        });
    }
}
