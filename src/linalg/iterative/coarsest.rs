//! The direct solve on the coarsest level. Every rank gathers the right-hand side, and applies its
//! own rows of the dense inverse, so one all-reduce is the only communication.

use super::batch::{Batch, Vector};
use super::kernel::{SlabKernel, dispatch, slab_rows, slab_rows_mut, sub_product};
use super::operator::Operator;
use crate::linalg::sparse::{polynomial, unit_scale};
use crate::parallel::{Communicator, Reduction};
use crate::simd::{Aligned, as_vectors};
use pulp::Simd;
use rayon::prelude::*;
use std::ops::Range;

/// A pivot below this, with the diagonal scaled to one, is round-off in a singular matrix.
const SINGULAR: f64 = 1e-11;

/// The inverse of the coarsest matrix.
pub struct CoarsestInverse {
    /// This rank's rows, in the global numbering.
    rows: Range<usize>,
    /// The global number of rows.
    size: usize,
    /// For each pack, this rank's rows of the inverse, negated.
    inverses: Vec<Aligned>,
    /// The buffer for the gathered right-hand sides.
    gathered_rhs: Aligned,
}

impl CoarsestInverse {
    /// Gathers and inverts the matrix of each mode. Collective.
    pub fn new(batch: &Batch, operator: &Operator) -> Self {
        let GlobalMatrix { rows, size, terms } = gather(&batch.comm, operator);
        let width = batch.layout.width;
        let count = operator.matrix.terms;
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
            gathered_rhs: Aligned::zeros(batch.active.len() * size * batch.layout.node_stride()),
            rows,
            size,
        }
    }

    /// `x = A^-1 b`. Collective.
    pub fn solve(&mut self, batch: &Batch, b: &Vector, x: &mut Vector) {
        let stride = batch.layout.node_stride();
        let owned = self.rows.start * stride..self.rows.end * stride;
        let len = self.size * stride;
        let gathered_rhs = &mut self.gathered_rhs[..len * batch.active_slabs().count()];
        gathered_rhs.fill(0.0);
        for (slab, gathered_rhs) in batch.active_slabs().zip(gathered_rhs.chunks_mut(len)) {
            gathered_rhs[owned.clone()].copy_from_slice(&b.slab(slab)[..owned.len()]);
        }
        batch.comm.all_reduce(Reduction::Sum, gathered_rhs);
        for (slab, b) in batch.active_slabs().zip(gathered_rhs.chunks(len)) {
            let inverse = &self.inverses[batch.pack_of(slab)];
            let x = x.slab_mut(slab);
            dispatch(batch.layout, ApplyInverse { inverse, b, x });
        }
    }

    pub fn bytes(&self) -> usize {
        let parts = self.inverses.iter().chain([&self.gathered_rhs]);
        parts.map(|part| size_of_val(&**part)).sum()
    }
}

/// A level's whole matrix, of which every rank has a copy.
struct GlobalMatrix {
    /// The rows that this rank owns.
    rows: Range<usize>,
    size: usize,
    /// The terms of each entry, dense and by rows.
    terms: Vec<f64>,
}

fn gather(comm: &Communicator, operator: &Operator) -> GlobalMatrix {
    let matrix = &operator.matrix;
    let mut counts = vec![0.0; comm.size];
    counts[comm.rank] = matrix.rows() as f64;
    comm.all_reduce(Reduction::Sum, &mut counts);
    let [first, size] =
        [comm.rank, comm.size].map(|end| counts[..end].iter().sum::<f64>() as usize);
    let owned = (first..first + matrix.rows()).map(|row| row as f64);
    let numbers = operator.with_ghost_values(comm, owned.collect());
    let mut terms = vec![0.0; size * size * matrix.terms];
    for row in 0..matrix.rows() {
        for (at, column) in matrix.pattern.entries(row) {
            let entry = (first + row) * size + numbers[column] as usize;
            terms[entry * matrix.terms..][..matrix.terms].copy_from_slice(matrix.terms_at(at));
        }
    }
    comm.all_reduce(Reduction::Sum, &mut terms);
    GlobalMatrix {
        rows: first..first + matrix.rows(),
        size,
        terms,
    }
}

/// Inverts by Gauss-Jordan elimination with complete pivoting. For a singular matrix, the result
/// gives the solution that is zero in the unknowns without a pivot. (The same algorithm in faer
/// 0.24 can return NaN where entries tie.)
fn generalised_inverse(size: usize, matrix: &[f64]) -> Vec<f64> {
    let scale = |row: usize| unit_scale(matrix[row * size + row]);
    let scales: Vec<f64> = (0..size).map(scale).collect();
    // A row of the scaled matrix, augmented by that of the identity.
    let augmented = |i: usize| {
        let entries = (0..size).map(|j| scales[i] * matrix[i * size + j] * scales[j]);
        entries
            .chain((0..size).map(|j| f64::from(i == j)))
            .collect()
    };
    let mut remaining = (0..size).map(augmented).collect::<Vec<Vec<f64>>>();
    let mut pivoted = Vec::new();
    loop {
        let places = (0..remaining.len()).flat_map(|i| (0..size).map(move |j| (i, j)));
        let entries = places.map(|(i, j)| (remaining[i][j].abs(), i, j));
        let largest = entries
            .filter(|entry| entry.0 > SINGULAR)
            .max_by(|a, b| a.0.total_cmp(&b.0));
        let Some((_, row, column)) = largest else {
            break;
        };
        let mut pivot_row = remaining.swap_remove(row);
        let pivot = pivot_row[column];
        pivot_row.iter_mut().for_each(|value| *value /= pivot);
        for row in remaining
            .iter_mut()
            .chain(pivoted.iter_mut().map(|(_, row)| row))
        {
            let factor = row[column];
            row.iter_mut()
                .zip(&pivot_row)
                .for_each(|(value, known)| *value -= factor * known);
        }
        pivoted.push((column, pivot_row));
    }
    let mut inverse = vec![0.0; size * size];
    for (i, row) in pivoted {
        (0..size).for_each(|j| inverse[i * size + j] = scales[i] * row[size + j] * scales[j]);
    }
    inverse
}

/// The kernel of `x = -inverse b`, where `inverse` is stored negated.
struct ApplyInverse<'a> {
    inverse: &'a [f64],
    b: &'a [f64],
    x: &'a mut [f64],
}

impl SlabKernel for ApplyInverse<'_> {
    #[inline(always)]
    fn run<S: Simd, const PARTS: usize>(self, simd: S) {
        let b = slab_rows::<S, PARTS>(self.b);
        let rows = as_vectors::<S>(self.inverse).chunks(b.len());
        for (x, row) in slab_rows_mut::<S, PARTS>(self.x).iter_mut().zip(rows) {
            let mut sum = [simd.splat_f64s(0.0); PARTS];
            for (&entry, b) in row.iter().zip(b) {
                sum = sub_product(simd, sum, entry, b);
            }
            *x = sum;
        }
    }
}
