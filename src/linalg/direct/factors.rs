//! `L D L^T` of a pack's modes at once, column by column, dropping small entries as they arise. A
//! matrix close to the mass matrix then costs time in proportion to its size.

use crate::linalg::Pattern;
use crate::simd::{Aligned, Doubles, as_vectors};
use pulp::{Simd, WithSimd};
use std::ops::Range;

/// Entries of the scaled factor below this change no digit of a solution. Leaving them out
/// saves memory traffic and keeps subnormal numbers away.
const BELOW_ROUND_OFF: f64 = 1e-17;

/// Many dropped entries add up, so each must be this much smaller than the tolerance.
const MARGIN: f64 = 0.03;

const NONE: u32 = u32::MAX;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Accuracy {
    Exact,
    /// Without entries that change a solution by less than this share. It allows single precision.
    Within(f64),
}

/// The first columns of a pack's factors. `D` takes the place of the diagonal, which is first in each.
pub struct Factors {
    /// Of the whole matrix.
    pub size: usize,
    pub width: usize,
    columns: Pattern,
    values: Vec<f64>,
}

impl Factors {
    pub fn positions(&self, column: usize) -> Range<usize> {
        self.columns.row(column)
    }

    /// Ascending, from the diagonal on.
    pub fn rows(&self, column: usize) -> &[u32] {
        self.columns.neighbours(column as u32)
    }

    pub fn lanes(&self, position: usize) -> &[f64] {
        &self.values[position * self.width..][..self.width]
    }

    pub fn pivots(&self) -> impl Iterator<Item = f64> {
        let columns = 0..self.columns.rows();
        columns
            .flat_map(|column| self.lanes(self.positions(column).start))
            .copied()
    }

    /// `-L_b D L_b^T` in one lane, dense, where `L_b` is the rows past the last column.
    pub fn update(&self, lane: usize) -> Vec<f64> {
        let (own, value) = (self.columns.rows(), |at: usize| self.lanes(at)[lane]);
        let border = self.size - own;
        let mut update = vec![0.0; border * border];
        for column in (0..own).take_while(|_| border > 0) {
            let (inside, positions) = (
                self.rows(column)
                    .partition_point(|&row| (row as usize) < own),
                self.positions(column),
            );
            let entries = || self.columns.entries(column).skip(inside);
            for (at, row) in entries() {
                let (sums, scaled) = (
                    &mut update[(row - own) * border..],
                    value(positions.start) * value(at),
                );
                entries().for_each(|(at, row)| sums[row - own] -= scaled * value(at));
            }
        }
        update
    }
}

/// Eliminates the `own` first rows of a symmetric matrix, whose `values` fill whole vectors.
pub struct Factorise<'a> {
    pub pattern: &'a Pattern,
    pub values: &'a Aligned,
    pub own: usize,
    pub accuracy: Accuracy,
}

impl Factorise<'_> {
    /// A row's diagonal, and the square of the scaled size below which its entries are dropped.
    ///
    /// An error in the matrix counts against its smallest eigenvalue. Near a row, and with the
    /// diagonal scaled to one, that is about the row's sum: the mass term. A Laplacian has none,
    /// and keeps all its entries.
    #[inline(always)]
    fn limit<S: Simd>(&self, simd: S, row: usize) -> [Doubles<S>; 2] {
        let (values, splat) = (as_vectors::<S>(self.values), |value| {
            Doubles::splat(simd, value)
        });
        let tolerance = match self.accuracy {
            Accuracy::Exact => 0.0,
            Accuracy::Within(tolerance) => tolerance,
        };
        let diagonal = Doubles::new(simd, values[self.pattern.position(row, row as u32)]);
        let mut sum = splat(0.0);
        for &value in &values[self.pattern.row(row)] {
            sum = sum + Doubles::new(simd, value);
        }
        let limit = (splat(MARGIN * tolerance) * (sum / diagonal).min(splat(1.0)))
            .max(splat(BELOW_ROUND_OFF));
        [diagonal.abs(), limit * limit]
    }
}

impl WithSimd for Factorise<'_> {
    type Output = Factors;

    /// Left-looking. Each finished column waits in the list of the next row that it reaches.
    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Factors {
        let (size, zero) = (self.pattern.rows(), Doubles::splat(simd, 0.0));
        let mut limits = Vec::with_capacity(size);
        for row in 0..size {
            limits.push(self.limit(simd, row));
        }
        let (mut columns, mut values) = (Pattern::empty(), Vec::<f64>::new());
        let (mut work, mut last_column) = (vec![zero; size], vec![NONE; size]);
        let (mut first_waiting, mut next_waiting, mut reached) =
            (vec![NONE; size], vec![NONE; self.own], vec![0; self.own]);
        let mut found = vec![0; size + 1];
        for column in 0..self.own {
            let mut count = 0;
            for (at, row) in self
                .pattern
                .entries(column)
                .filter(|entry| entry.1 >= column)
            {
                work[row] = Doubles::new(simd, as_vectors::<S>(self.values)[at]);
                (found[count], last_column[row]) = (row as u32, column as u32);
                count += 1;
            }
            let mut earlier = first_waiting[column];
            while earlier != NONE {
                let (positions, at) = (columns.row(earlier as usize), reached[earlier as usize]);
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
            let (pivot, start) = (work[column], columns.columns.len());
            let inverse = Doubles::splat(simd, 1.0) / pivot;
            for &row in &found[..count] {
                let (entry, [diagonal, limit]) = (
                    std::mem::replace(&mut work[row as usize], zero),
                    limits[row as usize],
                );
                let excess =
                    (entry * entry * inverse).abs() - diagonal * limit.min(limits[column][1]);
                let value = match row as usize == column {
                    true => pivot,
                    false if excess.reduce_max() > 0.0 => (entry * inverse).where_positive(excess),
                    false => continue,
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
