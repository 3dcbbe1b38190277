//! Hybrid Gauss-Seidel (Henson and Yang 2002): Gauss-Seidel within a rank, and Jacobi between
//! ranks.

use super::Sweep;
use crate::linalg::iterative::batch::{Batch, Vector, ratio};
use crate::linalg::iterative::kernel::{
    MatrixKernel, PackMatrix, scaled, slab_rows, slab_rows_mut,
};
use crate::linalg::iterative::operator::Operator;
use crate::linalg::polynomial;
use crate::simd::{Aligned, as_vectors};
use pulp::Simd;

pub struct GaussSeidel {
    /// For each pack, the inverse of the diagonal, by row and lane.
    inverse_diagonals: Vec<Aligned>,
}

impl GaussSeidel {
    pub fn new(batch: &Batch, operator: &Operator) -> Self {
        let invert = |wavenumbers: &[f64]| {
            let mut inverse = Aligned::zeros(operator.diagonal.len() * wavenumbers.len());
            for (lanes, &at) in inverse
                .chunks_mut(wavenumbers.len())
                .zip(&operator.diagonal)
            {
                for (lane, &k) in lanes.iter_mut().zip(wavenumbers) {
                    *lane = ratio(1.0, polynomial(operator.matrix.terms_at(at as usize), k));
                }
            }
            inverse
        };
        let packs = batch.wavenumbers.chunks(batch.layout.width);
        Self {
            inverse_diagonals: packs.map(invert).collect(),
        }
    }

    pub fn sweep(
        &self,
        batch: &Batch,
        operator: &Operator,
        sweep: Sweep,
        b: &Vector,
        x: &mut Vector,
    ) {
        batch.for_each_slab(x, &|slab, x| {
            if sweep.from_zero && !sweep.forward {
                x.fill(0.0);
            }
            let pack = batch.pack_of(slab);
            let kernel = Relax {
                operator,
                inverse_diagonal: &self.inverse_diagonals[pack],
                sweep,
                b: b.slab(slab),
                x,
            };
            batch.run_on(&operator.matrix, pack, kernel);
        });
    }

    pub fn bytes(&self) -> usize {
        let packs = self.inverse_diagonals.iter();
        packs.map(|pack| size_of_val(&**pack)).sum()
    }
}

/// The kernel of one sweep.
struct Relax<'a> {
    operator: &'a Operator,
    inverse_diagonal: &'a [f64],
    sweep: Sweep,
    b: &'a [f64],
    x: &'a mut [f64],
}

impl MatrixKernel for Relax<'_> {
    #[inline(always)]
    fn run<S: Simd, const PARTS: usize, const TERMS: usize>(self, matrix: PackMatrix<S, TERMS>) {
        let b = slab_rows::<S, PARTS>(self.b);
        let x = slab_rows_mut::<S, PARTS>(self.x);
        let inverse = as_vectors::<S>(self.inverse_diagonal);
        let pattern = &self.operator.matrix.pattern;
        let rows = self
            .operator
            .diagonal
            .iter()
            .map(|&at| at as usize)
            .enumerate();
        // The triangle with the newly updated values comes last, so that the other need not wait
        // for them.
        if !self.sweep.forward {
            for (row, diagonal) in rows.rev() {
                let entries = pattern.row(row);
                let sum = matrix.subtract(b[row], entries.start..diagonal, x);
                let sum = matrix.subtract_backwards(sum, diagonal + 1..entries.end, x);
                x[row] = scaled(matrix.simd, sum, inverse[row]);
            }
            return;
        }
        for (row, diagonal) in rows {
            let entries = pattern.row(row);
            let mut sum = b[row];
            if !self.sweep.from_zero {
                sum = matrix.subtract(sum, diagonal + 1..entries.end, x);
            }
            sum = matrix.subtract(sum, entries.start..diagonal, x);
            x[row] = scaled(matrix.simd, sum, inverse[row]);
        }
    }
}
