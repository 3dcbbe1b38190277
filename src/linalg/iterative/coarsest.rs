//! The direct solve of the coarsest level. Every rank gathers the right-hand side, and applies its
//! own rows of the inverse, so one reduction is all that travels.

use super::batch::{Batch, Vector};
use super::kernel::{SlabKernel, cells, cells_mut, dispatch, minus};
use super::operator::Operator;
use crate::linalg::polynomial;
use crate::parallel::{Communicator, Reduction};
use crate::simd::{Aligned, as_vectors};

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
        let (rows, size, terms) = gather(&batch.comm, operator);
        let (width, count) = (batch.layout.width, operator.matrix.terms);
        let invert_pack = |wavenumbers: &[f64]| {
            let mut pack = Aligned::zeros(rows.len() * size * width);
            for (lane, &k) in wavenumbers.iter().enumerate() {
                let matrix = terms.chunks(count).map(|terms| polynomial(terms, k));
                let inverse = generalised_inverse(size, &matrix.collect::<Vec<_>>());
                for (value, entry) in pack
                    .iter_mut()
                    .skip(lane)
                    .step_by(width)
                    .zip(&inverse[rows.start * size..])
                {
                    *value = -entry;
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
        batch.comm.all_reduce(Reduction::Sum, whole);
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
fn gather(comm: &Communicator, operator: &Operator) -> (Range<usize>, usize, Vec<f64>) {
    let (matrix, mut counts) = (&operator.matrix, vec![0.0; comm.size]);
    counts[comm.rank] = matrix.rows() as f64;
    comm.all_reduce(Reduction::Sum, &mut counts);
    let [first, size] =
        [comm.rank, comm.size].map(|end| counts[..end].iter().sum::<f64>() as usize);
    let own = (first..first + matrix.rows()).map(|row| row as f64);
    let numbers = operator.with_ghosts(comm, own.collect());
    let mut terms = vec![0.0; size * size * matrix.terms];
    for row in 0..matrix.rows() {
        for (at, column) in matrix.pattern.entries(row) {
            let entry = (first + row) * size + numbers[column] as usize;
            terms[entry * matrix.terms..][..matrix.terms].copy_from_slice(matrix.terms_at(at));
        }
    }
    comm.all_reduce(Reduction::Sum, &mut terms);
    (first..first + matrix.rows(), size, terms)
}

/// By Gauss-Jordan elimination with complete pivoting. Of a singular matrix, it gives the solution
/// that is zero in the unknowns without a pivot. (faer 0.24's can return NaN where entries tie.)
fn generalised_inverse(size: usize, matrix: &[f64]) -> Vec<f64> {
    let scale = |row: usize| crate::linalg::unit_scale(matrix[row * size + row]);
    let scales: Vec<f64> = (0..size).map(scale).collect();
    // Each row of the scaled matrix, and then that of the identity.
    let augmented = |i: usize| {
        let entries = (0..size).map(|j| scales[i] * matrix[i * size + j] * scales[j]);
        entries
            .chain((0..size).map(|j| f64::from(i == j)))
            .collect()
    };
    let (mut left, mut done) = (
        (0..size).map(augmented).collect::<Vec<Vec<f64>>>(),
        Vec::new(),
    );
    loop {
        let places = (0..left.len()).flat_map(|i| (0..size).map(move |j| (i, j)));
        let entries = places.map(|(i, j)| (left[i][j].abs(), i, j));
        let largest = entries
            .filter(|entry| entry.0 > SINGULAR)
            .max_by(|a, b| a.0.total_cmp(&b.0));
        let Some((_, row, column)) = largest else {
            break;
        };
        let mut pivot_row = left.swap_remove(row);
        let pivot = pivot_row[column];
        pivot_row.iter_mut().for_each(|value| *value /= pivot);
        for row in left.iter_mut().chain(done.iter_mut().map(|(_, row)| row)) {
            let factor = row[column];
            (row.iter_mut().zip(&pivot_row)).for_each(|(value, known)| *value -= factor * known);
        }
        done.push((column, pivot_row));
    }
    let mut inverse = vec![0.0; size * size];
    for (i, row) in done {
        (0..size).for_each(|j| inverse[i * size + j] = scales[i] * row[size + j] * scales[j]);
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
