//! The `L D L^T` factors of one real matrix, as streams of equal operations.
//!
//! With no modes to fill a vector, a panel is so little work that its branches cost more than its
//! arithmetic. Here each operation takes a fixed number of terms from one row, and those that follow
//! each other seldom wait for each other. The price is a copy of the factor for each direction.

use super::factors::Factors;
use super::kernel::Direction;
use super::panels::Storage;
use crate::linalg::{Sparse, Unknowns};
use std::ops::Range;

/// Fewer spend more on loading and storing the row, and more on padding it.
const TERMS: usize = 6;
/// Operations are reordered only among this many, which keeps their rows in the cache.
const WINDOW: usize = 2048;

/// `x[row] -= sum of factors * x[known]`
struct Operation<T> {
    row: u32,
    known: [u32; TERMS],
    factors: [T; TERMS],
}

enum Operations {
    Single(Vec<Operation<f32>>),
    Double(Vec<Operation<f64>>),
}

/// A run of a factor's columns. Rows count from its first column, and go on with the later rows.
pub struct Stream {
    forward: Operations,
    backward: Operations,
    inverse_pivots: Vec<f64>,
    pub storage: Storage,
    pub entries: usize,
}

impl Stream {
    /// `columns` have no rows between their end and `later`.
    pub fn new(factors: &Factors, columns: Range<usize>, later: usize, storage: Storage) -> Self {
        let local = |row: u32| match row as usize {
            row if row < columns.end => row - columns.start,
            row => row - later + columns.len(),
        };
        let (mut upper, mut inverse_pivots) = (Sparse::empty(1), Vec::new());
        for column in columns.clone() {
            let mut values = factors.positions(column).map(|at| factors.lanes(at)[0]);
            inverse_pivots.extend(values.next().map(f64::recip));
            let rows = factors.rows(column)[1..].iter().copied().map(local);
            upper.push_row(rows.zip(values));
        }
        let size = columns.len() + factors.size - later;
        let operations = |triangle: &Sparse, direction| match storage {
            Storage::Double => Operations::Double(plan(triangle, size, direction, |value| value)),
            _ => Operations::Single(plan(triangle, size, direction, |value| value as f32)),
        };
        Self {
            forward: operations(&upper.transposed(size), Direction::Forward),
            backward: operations(&upper, Direction::Backward),
            entries: upper.entries() + columns.len(),
            inverse_pivots,
            storage,
        }
    }

    pub fn columns(&self) -> usize {
        self.inverse_pivots.len()
    }

    pub fn bytes(&self) -> usize {
        let bytes = |operations: &Operations| match operations {
            Operations::Single(all) => size_of_val(&**all),
            Operations::Double(all) => size_of_val(&**all),
        };
        bytes(&self.forward) + bytes(&self.backward) + size_of_val(&*self.inverse_pivots)
    }

    /// `x <- D^-1 L^-1 x`, or else `x <- L^-T x`, for `R` right-hand sides. `x` is the own rows and
    /// the later ones, and `work` has room for both.
    pub fn sweep<const R: usize>(
        &self,
        direction: Direction,
        mut x: [Unknowns; 2],
        work: &mut [f64],
    ) {
        let (work, own) = (work.as_chunks_mut::<R>().0, x[0][0].len());
        for (part, first) in x.iter().zip([0, own]) {
            for (r, vector) in part[..R].iter().enumerate() {
                for (row, &value) in work[first..].iter_mut().zip(&**vector) {
                    row[r] = value;
                }
            }
        }
        match direction {
            Direction::Forward => {
                self.forward.apply(work);
                for (row, inverse) in work.iter_mut().zip(&self.inverse_pivots) {
                    *row = row.map(|value| value * inverse);
                }
            }
            Direction::Backward => self.backward.apply(work),
        }
        for (part, first) in x.iter_mut().zip([0, own]) {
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

/// The substitution with a `triangle`, which has no diagonal, on vectors of `size` rows.
fn plan<T>(
    triangle: &Sparse,
    size: usize,
    direction: Direction,
    stored: impl Fn(f64) -> T,
) -> Vec<Operation<T>> {
    // An operation's depth is the length of the longest chain that it waits for.
    let (mut depths, mut planned, mut entries) = (vec![0_u32; size], Vec::new(), Vec::new());
    for step in 0..triangle.rows() {
        let row = match direction {
            Direction::Forward => step,
            Direction::Backward => triangle.rows() - 1 - step,
        };
        entries.clear();
        entries.extend(triangle.row(row));
        // Those that are known first come first.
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
            planned.push((depths[row], operation));
        }
    }
    for window in planned.chunks_mut(WINDOW) {
        window.sort_by_cached_key(|&(depth, _)| depth);
    }
    let mut operations: Vec<_> = planned.into_iter().map(|planned| planned.1).collect();
    operations.shrink_to_fit();
    operations
}
