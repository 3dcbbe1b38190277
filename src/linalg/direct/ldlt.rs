//! Left-looking `L D L^T` factorisation of the modes of a pack at once, complete or incomplete.
//!
//! Small entries are dropped as they arise, so a matrix close to the mass matrix costs time in
//! proportion to its size.

use crate::linalg::SparsityPattern;
use crate::simd::{Aligned, Doubles, as_vectors};
use pulp::{Simd, WithSimd};
use std::ops::Range;

/// Entries of the scaled factor below this change no digit of a solution. Leaving them out
/// saves memory traffic and keeps subnormal numbers away.
const BELOW_ROUND_OFF: f64 = 1e-17;

/// Many dropped entries add up, so the drop tolerance is this fraction of the solver's tolerance,
/// times the row's sum over its diagonal where that is below 1.
const DROP_MARGIN: f64 = 0.03;

/// No column, as at the end of a linked list.
const NONE: u32 = u32::MAX;

/// Whether an `L D L^T` factorisation is complete or incomplete.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Accuracy {
    /// Complete factors, to round-off.
    Exact,
    /// Incomplete factors, without the entries that change a solution by less than this fraction.
    /// They may be stored in single precision.
    Incomplete(f64),
}

/// The eliminated columns of a pack's factor `L`. The first entry of each column is its pivot in
/// `D`.
pub struct Factors {
    /// The number of rows of the whole matrix.
    pub size: usize,
    /// The number of lanes.
    pub width: usize,
    columns: SparsityPattern,
    values: Vec<f64>,
}

impl Factors {
    /// The positions of a column's entries.
    pub fn positions(&self, column: usize) -> Range<usize> {
        self.columns.row(column)
    }

    /// The rows of a column's entries, ascending from the diagonal.
    pub fn rows(&self, column: usize) -> &[u32] {
        self.columns.neighbours(column as u32)
    }

    /// The entry at `position`, in each lane.
    pub fn lanes(&self, position: usize) -> &[f64] {
        &self.values[position * self.width..][..self.width]
    }

    /// The entries of `D`, in all lanes.
    pub fn pivots(&self) -> impl Iterator<Item = f64> {
        let columns = 0..self.columns.rows();
        columns
            .flat_map(|column| self.lanes(self.positions(column).start))
            .copied()
    }

    /// One lane's update matrix `-L_b D L_b^T`, dense, where `L_b` is the border's rows of `L`.
    pub fn update(&self, lane: usize) -> Vec<f64> {
        let eliminated = self.columns.rows();
        let value = |at: usize| self.lanes(at)[lane];
        let border = self.size - eliminated;
        let mut update = vec![0.0; border * border];
        for column in (0..eliminated).take_while(|_| border > 0) {
            let border_start = self
                .rows(column)
                .partition_point(|&row| (row as usize) < eliminated);
            let positions = self.positions(column);
            let entries = || self.columns.entries(column).skip(border_start);
            for (at, row) in entries() {
                let sums = &mut update[(row - eliminated) * border..];
                let scaled = value(positions.start) * value(at);
                entries().for_each(|(at, row)| sums[row - eliminated] -= scaled * value(at));
            }
        }
        update
    }
}

/// The kernel that eliminates the first `eliminated` rows of a symmetric matrix. `values` has a
/// SIMD vector for each entry.
pub struct Factorise<'a> {
    pub pattern: &'a SparsityPattern,
    pub values: &'a Aligned,
    pub eliminated: usize,
    pub accuracy: Accuracy,
}

/// What the dropping rule needs to know of a row.
#[derive(Clone, Copy)]
struct DropLimit<S: Simd> {
    /// The magnitude of the diagonal.
    diagonal: Doubles<S>,
    /// The square of the scaled size below which the row's entries are dropped.
    squared: Doubles<S>,
}

impl Factorise<'_> {
    /// The drop tolerance of a row.
    ///
    /// An error in the matrix counts against its smallest eigenvalue. Near a row, and with the
    /// diagonal scaled to one, that is about the row's sum: the mass term. A Laplacian has none,
    /// and keeps all its entries.
    #[inline(always)]
    fn limit<S: Simd>(&self, simd: S, row: usize) -> DropLimit<S> {
        let values = as_vectors::<S>(self.values);
        let splat = |value| Doubles::splat(simd, value);
        let tolerance = match self.accuracy {
            Accuracy::Exact => 0.0,
            Accuracy::Incomplete(tolerance) => tolerance,
        };
        let diagonal = Doubles::new(simd, values[self.pattern.position(row, row as u32)]);
        let mut sum = splat(0.0);
        for &value in &values[self.pattern.row(row)] {
            sum = sum + Doubles::new(simd, value);
        }
        let limit = (splat(DROP_MARGIN * tolerance) * (sum / diagonal).min(splat(1.0)))
            .max(splat(BELOW_ROUND_OFF));
        DropLimit {
            diagonal: diagonal.abs(),
            squared: limit * limit,
        }
    }
}

impl WithSimd for Factorise<'_> {
    type Output = Factors;

    /// Each finished column waits in a linked list of the next row in which it has an entry.
    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Factors {
        let size = self.pattern.rows();
        let zero = Doubles::splat(simd, 0.0);
        let mut limits = Vec::with_capacity(size);
        for row in 0..size {
            limits.push(self.limit(simd, row));
        }
        let mut columns = SparsityPattern::empty();
        let mut values = Vec::<f64>::new();
        let mut work = vec![zero; size];
        let mut last_column = vec![NONE; size];
        let mut first_waiting = vec![NONE; size];
        let mut next_waiting = vec![NONE; self.eliminated];
        let mut reached = vec![0; self.eliminated];
        let mut found = vec![0; size + 1];
        for column in 0..self.eliminated {
            let mut count = 0;
            for (at, row) in self
                .pattern
                .entries(column)
                .filter(|entry| entry.1 >= column)
            {
                work[row] = Doubles::new(simd, as_vectors::<S>(self.values)[at]);
                found[count] = row as u32;
                last_column[row] = column as u32;
                count += 1;
            }
            let mut earlier = first_waiting[column];
            while earlier != NONE {
                let positions = columns.row(earlier as usize);
                let at = reached[earlier as usize];
                let factor = Doubles::load(simd, &values, positions.start)
                    * Doubles::load(simd, &values, at);
                for (at, &row) in (at..).zip(&columns.columns[at..positions.end]) {
                    found[count] = row;
                    let before = std::mem::replace(&mut last_column[row as usize], column as u32);
                    count += usize::from(before != column as u32);
                    work[row as usize] =
                        work[row as usize].sub_product(factor, Doubles::load(simd, &values, at));
                }
                let following = next_waiting[earlier as usize];
                if let Some(&row) = columns.columns[at + 1..positions.end].first() {
                    reached[earlier as usize] = at + 1;
                    next_waiting[earlier as usize] =
                        std::mem::replace(&mut first_waiting[row as usize], earlier);
                }
                earlier = following;
            }

            found[..count].sort_unstable();
            let pivot = work[column];
            let start = columns.columns.len();
            let inverse = Doubles::splat(simd, 1.0) / pivot;
            for &row in &found[..count] {
                let entry = std::mem::replace(&mut work[row as usize], zero);
                let limit = limits[row as usize];
                let excess = (entry * entry * inverse).abs()
                    - limit.diagonal * limit.squared.min(limits[column].squared);
                let value = if row as usize == column {
                    pivot
                } else if excess.reduce_max() > 0.0 {
                    (entry * inverse).where_positive(excess)
                } else {
                    continue;
                };
                columns.columns.push(row);
                values.extend_from_slice(bytemuck::cast_slice(&[value.raw]));
            }
            columns.end_row();
            if let Some(&row) = columns.columns.get(start + 1) {
                reached[column] = start + 1;
                next_waiting[column] =
                    std::mem::replace(&mut first_waiting[row as usize], column as u32);
            }
        }
        Factors {
            size,
            width: S::F64_LANES,
            columns,
            values,
        }
    }
}
