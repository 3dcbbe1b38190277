//! Left-looking `L D L^T` or `L D U` (Crout) factorisation of the modes of a pack at once, complete or incomplete.
//! The pivots are on the diagonal, so all modes have one pattern.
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

/// Whether a factorisation is complete or incomplete.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Accuracy {
    /// Complete factors, to round-off.
    Exact,
    /// Incomplete factors, without the entries that change a solution by less than this fraction.
    /// They may be stored in single precision.
    Incomplete(f64),
}

/// The eliminated columns of a pack's factor `L`, or of its `U^T`. The first entry of each column is its
/// pivot in `D`.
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

    /// One lane's update matrix `-L_b D U_b`, dense, where `L_b` is the border's rows of this factor and
    /// `U_b^T` is those of `upper`.
    pub fn update(&self, upper: &Self, lane: usize) -> Vec<f64> {
        let eliminated = self.columns.rows();
        let border = self.size - eliminated;
        let mut update = vec![0.0; border * border];
        for column in (0..eliminated).take_while(|_| border > 0) {
            let pivot = self.lanes(self.positions(column).start)[lane];
            for (row, left) in self.on_border(column, lane) {
                let sums = &mut update[row * border..];
                for (at, right) in upper.on_border(column, lane) {
                    sums[at] -= pivot * left * right;
                }
            }
        }
        update
    }

    /// A column's entries in the border, whose rows are counted from 0.
    fn on_border(&self, column: usize, lane: usize) -> impl Iterator<Item = (usize, f64)> {
        let eliminated = self.columns.rows();
        let start = self
            .rows(column)
            .partition_point(|&row| (row as usize) < eliminated);
        let entries = self.columns.entries(column).skip(start);
        entries.map(move |(at, row)| (row - eliminated, self.lanes(at)[lane]))
    }
}

/// A sparse matrix with a SIMD vector for each entry.
pub struct LaneMatrix<'a> {
    pub pattern: &'a SparsityPattern,
    pub values: Aligned,
}

/// The kernel that eliminates the first `eliminated` rows of a matrix.
pub struct Factorise<'a> {
    /// A symmetric matrix alone, which gives `L`. Or `A^T` and `A`, which give `L` and `U^T`.
    pub matrices: &'a [LaneMatrix<'a>],
    /// The number of unknowns at each node.
    pub unknowns: usize,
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
    /// diagonal scaled to one, that is about the row's sum over its own unknown: the mass term. A
    /// Laplacian has none, and keeps all its entries.
    #[inline(always)]
    fn limit<S: Simd>(&self, simd: S, row: usize) -> DropLimit<S> {
        let LaneMatrix { pattern, values } = &self.matrices[0];
        let values = as_vectors::<S>(values);
        let splat = |value| Doubles::splat(simd, value);
        let tolerance = match self.accuracy {
            Accuracy::Exact => 0.0,
            Accuracy::Incomplete(tolerance) => tolerance,
        };
        let diagonal = Doubles::new(simd, values[pattern.position(row, row as u32)]);
        let mut sum = splat(0.0);
        for (at, column) in pattern.entries(row) {
            if column % self.unknowns == row % self.unknowns {
                sum = sum + Doubles::new(simd, values[at]);
            }
        }
        let limit = (splat(DROP_MARGIN * tolerance) * (sum / diagonal).min(splat(1.0)))
            .max(splat(BELOW_ROUND_OFF));
        DropLimit {
            diagonal: diagonal.abs(),
            squared: limit * limit,
        }
    }
}

/// A factor while it is computed. Each finished column waits in a linked list of the next row in which it
/// has an entry.
struct GrowingFactor {
    factor: Factors,
    /// For each row, the first column in its list.
    first_waiting: Vec<u32>,
    /// For each column, the next column in the same list.
    next_waiting: Vec<u32>,
    /// For each column, the position of its first entry that is not above the present row.
    reached: Vec<usize>,
}

impl GrowingFactor {
    fn new(size: usize, eliminated: usize, width: usize) -> Self {
        Self {
            factor: Factors {
                size,
                width,
                columns: SparsityPattern::empty(),
                values: Vec::new(),
            },
            first_waiting: vec![NONE; size],
            next_waiting: vec![NONE; eliminated],
            reached: vec![0; eliminated],
        }
    }

    /// Moves the column `row`, and the columns that waited for that row, on to their next entries.
    fn pass(&mut self, row: usize) {
        self.reached[row] = self.factor.positions(row).start;
        self.next_waiting[row] = self.first_waiting[row];
        let mut column = row as u32;
        while column != NONE {
            let index = column as usize;
            let following = self.next_waiting[index];
            self.reached[index] += 1;
            if self.reached[index] < self.factor.positions(index).end {
                let next_row = self.factor.columns.columns[self.reached[index]] as usize;
                self.next_waiting[index] =
                    std::mem::replace(&mut self.first_waiting[next_row], column);
            }
            column = following;
        }
    }
}

/// One column of a Schur complement, as a dense vector with a list of its nonzeros.
struct SparseAccumulator<S: Simd> {
    values: Vec<Doubles<S>>,
    is_listed: Vec<bool>,
    rows: Vec<u32>,
    count: usize,
}

impl<S: Simd> SparseAccumulator<S> {
    /// The entry in `row`, which is listed without a branch.
    #[inline(always)]
    fn at(&mut self, row: u32) -> &mut Doubles<S> {
        self.rows[self.count] = row;
        self.count += usize::from(!std::mem::replace(&mut self.is_listed[row as usize], true));
        &mut self.values[row as usize]
    }

    /// Subtracts each earlier column of `own`, times its pivot and the entry of `other` in the row `column`.
    #[inline(always)]
    fn subtract_earlier_columns(
        &mut self,
        simd: S,
        column: usize,
        own: &GrowingFactor,
        other: &GrowingFactor,
    ) {
        let Factors {
            columns, values, ..
        } = &own.factor;
        let mut earlier = other.first_waiting[column];
        while earlier != NONE {
            let index = earlier as usize;
            let positions = columns.row(index);
            let multiplier = Doubles::load(simd, values, positions.start)
                * Doubles::load(simd, &other.factor.values, other.reached[index]);
            let start = own.reached[index];
            for (at, &row) in (start..).zip(&columns.columns[start..positions.end]) {
                let entry = self.at(row);
                *entry = entry.sub_product(multiplier, Doubles::load(simd, values, at));
            }
            earlier = other.next_waiting[index];
        }
    }

    /// Appends the pivot to `factor`, and the entries over the pivot that are not dropped. Leaves zeros behind.
    #[inline(always)]
    fn move_to(&mut self, simd: S, column: usize, limits: &[DropLimit<S>], factor: &mut Factors) {
        let rows = &mut self.rows[..std::mem::take(&mut self.count)];
        rows.sort_unstable();
        let pivot = self.values[column];
        let inverse = Doubles::splat(simd, 1.0) / pivot;
        for &row in &*rows {
            self.is_listed[row as usize] = false;
            let entry =
                std::mem::replace(&mut self.values[row as usize], Doubles::splat(simd, 0.0));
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
            factor.columns.columns.push(row);
            factor
                .values
                .extend_from_slice(bytemuck::cast_slice(&[value.raw]));
        }
        factor.columns.end_row();
    }
}

impl WithSimd for Factorise<'_> {
    type Output = Vec<Factors>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vec<Factors> {
        let size = self.matrices[0].pattern.rows();
        let mut limits = Vec::with_capacity(size);
        for row in 0..size {
            limits.push(self.limit(simd, row));
        }
        let new_factor = |_| GrowingFactor::new(size, self.eliminated, S::F64_LANES);
        let mut growing: Vec<_> = self.matrices.iter().map(new_factor).collect();
        let mut sums = SparseAccumulator {
            values: vec![Doubles::splat(simd, 0.0); size],
            is_listed: vec![false; size],
            rows: vec![0; size + 1],
            count: 0,
        };
        for column in 0..self.eliminated {
            for (own, matrix) in self.matrices.iter().enumerate() {
                for (at, row) in matrix
                    .pattern
                    .entries(column)
                    .filter(|entry| entry.1 >= column)
                {
                    *sums.at(row as u32) = Doubles::new(simd, as_vectors::<S>(&matrix.values)[at]);
                }
                let other = growing.len() - 1 - own;
                sums.subtract_earlier_columns(simd, column, &growing[own], &growing[other]);
                sums.move_to(simd, column, &limits, &mut growing[own].factor);
            }
            growing.iter_mut().for_each(|factor| factor.pass(column));
        }
        growing.into_iter().map(|growing| growing.factor).collect()
    }
}
