//! The direct solve of the coarsest level. Every rank gathers the right-hand side, and applies its
//! own rows of the inverse, so one reduction is all that travels.

use super::batch::{Batch, Vector, ratio};
use super::kernel::{SlabKernel, cells, cells_mut, dispatch, minus};
use super::operator::Operator;
use crate::linalg::polynomial;
use crate::parallel::{Aligned, Combination, Team, as_vectors};
use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;
use pulp::Simd;
use rayon::prelude::*;
use std::ops::Range;

/// A pivot below this, with the diagonal scaled to one, is round-off in a singular matrix.
const SINGULAR: f64 = 1e-11;

pub struct Gathered {
    /// This rank's, among all.
    rows: Range<usize>,
    size: usize,
    /// For each pack, minus the own rows of the inverse.
    inverses: Vec<Aligned>,
    whole: Aligned,
}

impl Gathered {
    /// Collective.
    pub fn new(batch: &Batch, operator: &Operator) -> Self {
        let (rows, size, terms) = gather(&batch.team, operator);
        let (width, count) = (batch.layout.width, operator.matrix.terms);
        let invert_pack = |wavenumbers: &[f64]| {
            let mut pack = Aligned::zeros(rows.len() * size * width);
            for (lane, &k) in wavenumbers.iter().enumerate() {
                let entry = |i, j| polynomial(&terms[(i * size + j) * count..][..count], k);
                let inverse = generalised_inverse(Mat::from_fn(size, size, entry));
                for (at, value) in pack.iter_mut().skip(lane).step_by(width).enumerate() {
                    *value = -inverse[(rows.start + at / size, at % size)];
                }
            }
            pack
        };
        let packs = batch.wavenumbers[..batch.layout.modes].par_chunks(width);
        Self {
            inverses: packs.map(invert_pack).collect(),
            whole: Aligned::zeros(batch.active.len() * size * batch.layout.cell()),
            rows,
            size,
        }
    }

    pub fn solve(&mut self, batch: &Batch, b: &Vector, x: &mut Vector) {
        let cell = batch.layout.cell();
        let (own, len) = (
            self.rows.start * cell..self.rows.end * cell,
            self.size * cell,
        );
        let whole = &mut self.whole[..len * batch.active_slabs().count()];
        whole.fill(0.0);
        for (slab, whole) in batch.active_slabs().zip(whole.chunks_mut(len)) {
            whole[own.clone()].copy_from_slice(&b.slab(slab)[..own.len()]);
        }
        batch.team.combine(Combination::Sum, whole);
        for (slab, b) in batch.active_slabs().zip(whole.chunks(len)) {
            let (inverse, x) = (&self.inverses[batch.pack_of(slab)], x.slab_mut(slab));
            dispatch(batch.layout, Apply { inverse, b, x });
        }
    }

    pub fn bytes(&self) -> usize {
        let parts = self.inverses.iter().chain([&self.whole]);
        parts.map(|part| size_of_val(&**part)).sum()
    }
}

/// This rank's rows, the number of all, and the terms of the whole matrix, dense and by rows.
fn gather(team: &Team, operator: &Operator) -> (Range<usize>, usize, Vec<f64>) {
    let (matrix, mut counts) = (&operator.matrix, vec![0.0; team.size]);
    counts[team.rank] = matrix.rows() as f64;
    team.combine(Combination::Sum, &mut counts);
    let [first, size] =
        [team.rank, team.size].map(|end| counts[..end].iter().sum::<f64>() as usize);
    let own = (first..first + matrix.rows()).map(|row| row as f64);
    let numbers = operator.with_ghosts(team, own.collect());
    let mut terms = vec![0.0; size * size * matrix.terms];
    for row in 0..matrix.rows() {
        for (at, column) in matrix.pattern.entries(row) {
            let entry = (first + row) * size + numbers[column] as usize;
            terms[entry * matrix.terms..][..matrix.terms].copy_from_slice(matrix.terms_at(at));
        }
    }
    team.combine(Combination::Sum, &mut terms);
    (first..first + matrix.rows(), size, terms)
}

/// Of a singular matrix, it gives the solution that is zero in the unknowns without a pivot.
fn generalised_inverse(matrix: Mat<f64>) -> Mat<f64> {
    let size = matrix.nrows();
    let scale = |row: usize| match matrix[(row, row)].abs().sqrt() {
        0.0 => 1.0,
        root => ratio(1.0, root),
    };
    let scaled = Mat::from_fn(size, size, |i, j| scale(i) * matrix[(i, j)] * scale(j));
    let lu = scaled.full_piv_lu();
    let rank = (0..size)
        .take_while(|&i| lu.U()[(i, i)].abs() > SINGULAR)
        .count();
    let (rows, columns) = (lu.P().arrays().0, lu.Q().arrays().0);
    let regular = Mat::from_fn(rank, rank, |i, j| scaled[(rows[i], columns[j])]);
    let (part, mut inverse) = (regular.full_piv_lu().inverse(), Mat::zeros(size, size));
    for (j, &row) in rows[..rank].iter().enumerate() {
        for (i, &column) in columns[..rank].iter().enumerate() {
            inverse[(column, row)] = scale(column) * part[(i, j)] * scale(row);
        }
    }
    inverse
}

struct Apply<'a> {
    inverse: &'a [f64],
    b: &'a [f64],
    x: &'a mut [f64],
}

impl SlabKernel for Apply<'_> {
    #[inline(always)]
    fn run<S: Simd, const PARTS: usize>(self, simd: S) {
        let b = cells::<S, PARTS>(self.b);
        let rows = as_vectors::<S>(self.inverse).chunks(b.len());
        for (x, row) in cells_mut::<S, PARTS>(self.x).iter_mut().zip(rows) {
            let mut sum = [simd.splat_f64s(0.0); PARTS];
            for (&entry, b) in row.iter().zip(b) {
                sum = minus(simd, sum, entry, b);
            }
            *x = sum;
        }
    }
}
