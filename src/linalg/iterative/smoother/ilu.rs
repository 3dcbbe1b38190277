//! Incomplete factors of a rank's rows and columns, and their substitution. With the ghosts' rows
//! among them, this is restricted additive Schwarz (Cai and Sarkis 1999).

use super::ilut::{Dropping, Factorise};
use crate::linalg::iterative::batch::{Batch, Vector};
use crate::linalg::iterative::kernel::{Cell, SlabKernel, cells_mut, dispatch, minus, times};
use crate::linalg::iterative::operator::Operator;
use crate::linalg::{Pattern, Sparse};
use crate::simd::{Aligned, as_vectors};
use pulp::Simd;
use rayon::prelude::*;

/// A rank whose ghosts bring it more than this share of all rows does without them. Its matrix might
/// be singular, and ranks would then add different constants to their solutions.
const WIDEST_OVERLAP: f64 = 0.7;
/// Of the power method, which finds an eigenvalue that stands out within a few.
const POWER_STEPS: usize = 8;
/// Sweeps diverge where an eigenvalue of `(LU)^-1 A` exceeds 2.
const LARGEST_EIGENVALUE: f64 = 1.7;

pub struct Ilu {
    packs: Vec<Factors>,
    overlaps: bool,
    /// For each lane.
    pub damping: Vec<f64>,
}

/// The modes of a pack share a pattern.
pub struct Factors {
    /// Without its unit diagonal.
    pub lower: Triangle,
    /// Without its diagonal, and with descending columns.
    pub upper: Triangle,
    pub inverse_pivots: Aligned,
}

pub struct Triangle {
    pub pattern: Pattern,
    pub values: Aligned,
}

impl Ilu {
    pub fn new(batch: &Batch, operator: &Operator, dropping: Dropping, overlap: bool) -> Self {
        let wide = (overlap && batch.comm.size > 1).then(|| operator.with_ghosts_rows(&batch.comm));
        let [all] = batch.comm.sum([operator.matrix.rows() as f64]);
        let is_local = |wide: &&Sparse| wide.rows() as f64 <= WIDEST_OVERLAP * all;
        let matrix = wide.as_ref().filter(is_local).unwrap_or(&operator.matrix);
        let factorise = |pack| {
            let mut factors = None;
            let kernel = Factorise {
                pattern: &matrix.pattern,
                dropping,
                factors: &mut factors,
            };
            batch.run_on(matrix, pack, kernel);
            factors
        };
        let packs = (0..batch.layout.packs()).into_par_iter();
        Self {
            packs: packs.filter_map(factorise).collect(),
            overlaps: wide.is_some(),
            damping: vec![1.0; batch.lanes()],
        }
    }

    /// Keeps the sweeps convergent on a symmetric matrix, which only an M-matrix guarantees.
    pub fn damp(&mut self, batch: &Batch, operator: &Operator) {
        let (mut x, mut y) = (operator.vector(batch), operator.vector(batch));
        batch.for_each(&mut x, &|_, x| {
            for (row, cell) in x.chunks_mut(batch.layout.cell()).enumerate() {
                cell.fill((row as f64).powi(2).sin());
            }
        });
        let mut squares = vec![[0.0; 2]; batch.lanes()];
        for _ in 0..POWER_STEPS {
            operator.apply(batch, &mut x, &mut y);
            self.solve(batch, operator, &mut y);
            std::mem::swap(&mut x, &mut y);
        }
        batch.dots([(&x, &x), (&y, &y)], &mut squares);
        for (damping, [after, before]) in self.damping.iter_mut().zip(squares) {
            *damping = (LARGEST_EIGENVALUE * (before / after).sqrt()).min(1.0);
        }
    }

    pub fn solve(&self, batch: &Batch, operator: &Operator, x: &mut Vector) {
        if self.overlaps {
            operator.fill_ghosts(batch, x);
        }
        batch.for_each(x, &|slab, x| {
            dispatch(
                batch.layout,
                Substitute(&self.packs[batch.pack_of(slab)], x),
            );
        });
    }

    pub fn bytes(&self) -> usize {
        let triangle = |part: &Triangle| part.pattern.bytes() + size_of_val(&*part.values);
        let pack = |pack: &Factors| {
            triangle(&pack.lower) + triangle(&pack.upper) + size_of_val(&*pack.inverse_pivots)
        };
        self.packs.iter().map(pack).sum()
    }
}

impl Triangle {
    /// `x[row]` less the row's product with `x`.
    #[inline(always)]
    fn reduce<S: Simd, const PARTS: usize>(
        &self,
        simd: S,
        row: usize,
        x: &[Cell<S, PARTS>],
    ) -> Cell<S, PARTS> {
        let (entries, mut sum) = (self.pattern.row(row), x[row]);
        let values = &as_vectors::<S>(&self.values)[entries.clone()];
        for (&column, &value) in self.pattern.columns[entries].iter().zip(values) {
            sum = minus(simd, sum, value, &x[column as usize]);
        }
        sum
    }
}

struct Substitute<'a>(&'a Factors, &'a mut [f64]);

impl SlabKernel for Substitute<'_> {
    #[inline(always)]
    fn run<S: Simd, const PARTS: usize>(self, simd: S) {
        let (factors, x) = (self.0, cells_mut::<S, PARTS>(self.1));
        let inverse_pivots = as_vectors::<S>(&factors.inverse_pivots);
        for row in 0..inverse_pivots.len() {
            x[row] = factors.lower.reduce(simd, row, x);
        }
        for (row, &inverse) in inverse_pivots.iter().enumerate().rev() {
            x[row] = times(simd, factors.upper.reduce(simd, row, x), inverse);
        }
    }
}
