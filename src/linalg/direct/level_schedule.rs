//! Level-scheduled substitution with the `L D L^T` factor of one real matrix, as in a 2D run.
//!
//! With no modes to fill a SIMD vector, a panel is so little work that its branches cost more than
//! its arithmetic. Here each operation subtracts a fixed number of terms from one row, and the
//! operations are sorted by dependency level, so that consecutive ones seldom wait for each other.
//! The price is a copy of the factor for each direction.

use super::front::Direction;
use super::ldu::Factors;
use crate::linalg::solver::FactorStorage;
use crate::linalg::{CsrMatrix, SolveVectors};
use std::ops::Range;

/// The terms in one operation. Fewer spend more on loading and storing the row, and more on
/// padding.
const TERMS: usize = 6;
/// Operations are reordered only among this many, which keeps their rows in the cache.
const WINDOW: usize = 2048;

/// `x[row] -= sum of factors * x[known]`
struct Operation<T> {
    row: u32,
    known: [u32; TERMS],
    factors: [T; TERMS],
}

/// The operations of one triangular solve, in the precision in which the factor is stored.
enum Operations {
    Single(Vec<Operation<f32>>),
    Double(Vec<Operation<f64>>),
}

/// The operations for a range of a factor's columns. Rows are numbered from the first of those
/// columns, and continue with the trailing rows that the columns update.
pub struct LevelSchedule {
    forward: Operations,
    backward: Operations,
    inverse_pivots: Vec<f64>,
    /// The number of nonzeros, with the diagonal.
    pub entries: usize,
}

impl LevelSchedule {
    /// Schedules `columns` of the factor, which have no entries in the rows from their end up to
    /// `trailing`.
    pub fn new(
        factors: &Factors,
        columns: Range<usize>,
        trailing: usize,
        storage: FactorStorage,
    ) -> Self {
        let local = |row: u32| match row as usize {
            row if row < columns.end => row - columns.start,
            row => row - trailing + columns.len(),
        };
        let mut upper = CsrMatrix::empty(1);
        let mut inverse_pivots = Vec::new();
        for column in columns.clone() {
            let mut values = factors.positions(column).map(|at| factors.lanes(at)[0]);
            inverse_pivots.extend(values.next().map(f64::recip));
            let rows = factors.rows(column)[1..].iter().copied().map(local);
            upper.push_row(rows.zip(values));
        }
        let size = columns.len() + factors.size - trailing;
        let operations = |triangle: &CsrMatrix, direction| match storage {
            FactorStorage::Double => {
                Operations::Double(schedule(triangle, size, direction, |value| value))
            }
            _ => Operations::Single(schedule(triangle, size, direction, |value| value as f32)),
        };
        Self {
            forward: operations(&upper.transposed(size), Direction::Forward),
            backward: operations(&upper, Direction::Backward),
            entries: upper.entries() + columns.len(),
            inverse_pivots,
        }
    }

    pub fn bytes(&self) -> usize {
        let bytes = |operations: &Operations| match operations {
            Operations::Single(all) => size_of_val(&**all),
            Operations::Double(all) => size_of_val(&**all),
        };
        bytes(&self.forward) + bytes(&self.backward) + size_of_val(&*self.inverse_pivots)
    }

    /// One triangular solve, in place, for `R` right-hand sides. `x` holds the leading rows and the
    /// trailing ones, and `work` has room for both.
    pub fn sweep<const R: usize>(
        &self,
        direction: Direction,
        mut x: [SolveVectors; 2],
        work: &mut [f64],
    ) {
        let work = work.as_chunks_mut::<R>().0;
        let starts = [0, x[0][0].len()];
        for (part, first) in x.iter().zip(starts) {
            for (r, vector) in part[..R].iter().enumerate() {
                for (row, &value) in work[first..].iter_mut().zip(&**vector) {
                    row[r] = value;
                }
            }
        }
        let operations = match direction {
            Direction::Forward => &self.forward,
            Direction::Backward => &self.backward,
        };
        operations.apply(work);
        if direction == Direction::Forward {
            for (row, inverse) in work.iter_mut().zip(&self.inverse_pivots) {
                *row = row.map(|value| value * inverse);
            }
        }
        for (part, first) in x.iter_mut().zip(starts) {
            for (r, vector) in part[..R].iter_mut().enumerate() {
                for (row, value) in work[first..].iter().zip(&mut **vector) {
                    *value = row[r];
                }
            }
        }
    }
}

impl Operations {
    fn apply<const R: usize>(&self, x: &mut [[f64; R]]) {
        match self {
            Self::Single(all) => all.iter().for_each(|operation| operation.apply(x)),
            Self::Double(all) => all.iter().for_each(|operation| operation.apply(x)),
        }
    }
}

impl<T: Copy + Into<f64>> Operation<T> {
    #[inline(always)]
    fn apply<const R: usize>(&self, x: &mut [[f64; R]]) {
        let terms: [[f64; R]; TERMS] = std::array::from_fn(|term| {
            x[self.known[term] as usize].map(|known| self.factors[term].into() * known)
        });
        let [a, b, c, d, e, f] = terms;
        for (r, value) in x[self.row as usize].iter_mut().enumerate() {
            *value -= (a[r] + b[r]) + (c[r] + d[r]) + (e[r] + f[r]);
        }
    }
}

/// Schedules the substitution with a strictly triangular matrix, on vectors of `size` rows.
fn schedule<T>(
    triangle: &CsrMatrix,
    size: usize,
    direction: Direction,
    stored: impl Fn(f64) -> T,
) -> Vec<Operation<T>> {
    let mut depths = vec![0_u32; size];
    let mut scheduled = Vec::new();
    let mut entries = Vec::new();
    for step in 0..triangle.rows() {
        let row = match direction {
            Direction::Forward => step,
            Direction::Backward => triangle.rows() - 1 - step,
        };
        entries.clear();
        entries.extend(triangle.row(row));
        // Within a row, the terms whose unknowns are solved first come first.
        if let Direction::Backward = direction {
            entries.reverse();
        }
        for terms in entries.chunks(TERMS) {
            let awaited = terms.iter().map(|&(known, _)| depths[known]);
            depths[row] = 1 + awaited.fold(depths[row], u32::max);
            let term = |term: usize| terms.get(term).copied().unwrap_or((terms[0].0, 0.0));
            let operation = Operation {
                row: row as u32,
                known: std::array::from_fn(|at| term(at).0 as u32),
                factors: std::array::from_fn(|at| stored(term(at).1)),
            };
            scheduled.push((depths[row], operation));
        }
    }
    for window in scheduled.chunks_mut(WINDOW) {
        window.sort_by_cached_key(|&(depth, _)| depth);
    }
    let mut operations: Vec<_> = scheduled.into_iter().map(|scheduled| scheduled.1).collect();
    operations.shrink_to_fit();
    operations
}
