//! The incomplete LU smoother, on a rank's rows and columns. With the ghost rows included, it is
//! restricted additive Schwarz (Cai and Sarkis 1999).

use super::ilut::{Dropping, Factors, Triangle, factorise};
use crate::linalg::iterative::batch::{Batch, Vector};
use crate::linalg::iterative::kernel::{
    SlabKernel, SlabRow, dispatch, scaled, slab_rows_mut, sub_product,
};
use crate::linalg::iterative::operator::Operator;
use crate::simd::as_vectors;
use pulp::Simd;
use rayon::prelude::*;

/// A rank does without overlap if its ghosts bring it to more than this fraction of all rows. Its
/// matrix might be singular, and ranks would then add different constants to their solutions.
const MAX_OVERLAP_FRACTION: f64 = 0.7;
/// The steps of the power method that estimates the damping. It finds an outlying eigenvalue within
/// a few.
const POWER_STEPS: usize = 8;
/// Damping keeps the eigenvalues of `(LU)^-1 A` below this. Sweeps diverge where one exceeds 2.
const MAX_EIGENVALUE: f64 = 1.7;

pub struct Ilu {
    packs: Vec<Factors>,
    overlaps: bool,
    /// The damping factor of each lane.
    pub damping: Vec<f64>,
}

impl Ilu {
    pub fn new(batch: &Batch, operator: &Operator, dropping: Dropping, overlap: bool) -> Self {
        let with_overlap =
            (overlap && batch.comm.size > 1).then(|| operator.with_ghost_rows(&batch.comm));
        let [all_rows] = batch.comm.sum([operator.matrix.rows() as f64]);
        let matrix = match &with_overlap {
            Some(matrix) if matrix.rows() as f64 <= MAX_OVERLAP_FRACTION * all_rows => matrix,
            _ => &operator.matrix,
        };
        let packs = batch.wavenumbers.par_chunks(batch.layout.width);
        Self {
            packs: packs
                .map(|wavenumbers| factorise(matrix, wavenumbers, dropping))
                .collect(),
            overlaps: with_overlap.is_some(),
            damping: vec![1.0; batch.lanes()],
        }
    }

    /// Chooses a damping that keeps the sweeps convergent on a symmetric matrix. Without it, only
    /// an M-matrix guarantees convergence.
    pub fn damp(&mut self, batch: &Batch, operator: &Operator) {
        let mut x = operator.vector(batch);
        let mut y = operator.vector(batch);
        batch.for_each_slab(&mut x, &|_, x| {
            for (row, values) in x.chunks_mut(batch.layout.node_stride()).enumerate() {
                values.fill((row as f64).powi(2).sin());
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
            *damping = (MAX_EIGENVALUE * (before / after).sqrt()).min(1.0);
        }
    }

    /// `x <- (LU)^-1 x`
    pub fn solve(&self, batch: &Batch, operator: &Operator, x: &mut Vector) {
        if self.overlaps {
            operator.fill_ghosts(batch, x);
        }
        batch.for_each_slab(x, &|slab, x| {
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
    /// `x[row]` minus the product of that row with `x`.
    #[inline(always)]
    fn reduce<S: Simd, const PARTS: usize>(
        &self,
        simd: S,
        row: usize,
        x: &[SlabRow<S, PARTS>],
    ) -> SlabRow<S, PARTS> {
        let entries = self.pattern.row(row);
        let mut sum = x[row];
        let values = &as_vectors::<S>(&self.values)[entries.clone()];
        for (&column, &value) in self.pattern.columns[entries].iter().zip(values) {
            sum = sub_product(simd, sum, value, &x[column as usize]);
        }
        sum
    }
}

/// The kernel of forward and backward substitution on one slab.
struct Substitute<'a>(&'a Factors, &'a mut [f64]);

impl SlabKernel for Substitute<'_> {
    #[inline(always)]
    fn run<S: Simd, const PARTS: usize>(self, simd: S) {
        let factors = self.0;
        let x = slab_rows_mut::<S, PARTS>(self.1);
        let inverse_pivots = as_vectors::<S>(&factors.inverse_pivots);
        for row in 0..inverse_pivots.len() {
            x[row] = factors.lower.reduce(simd, row, x);
        }
        for (row, &inverse) in inverse_pivots.iter().enumerate().rev() {
            x[row] = scaled(simd, factors.upper.reduce(simd, row, x), inverse);
        }
    }
}
