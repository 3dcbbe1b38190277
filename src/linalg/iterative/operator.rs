//! A level's distributed matrix, and sparse matrix-vector products.

use super::batch::{Batch, Vector};
use super::halo::Halo;
use super::kernel::{MatrixKernel, PackMatrix, scaled, slab_rows, slab_rows_mut};
use crate::linalg::{CsrMatrix, Layout};
use crate::parallel::Communicator;
use pulp::Simd;

/// This rank's rows of a level's matrix, with the halo exchange for its ghost columns.
pub struct Operator {
    /// The owned rows, sorted by column, so that the ghost columns come last.
    pub matrix: CsrMatrix,
    /// The position of each row's diagonal entry.
    pub diagonal: Vec<u32>,
    pub halo: Halo,
    /// The number of unknowns at each node.
    pub unknowns: usize,
}

impl Operator {
    /// Every row of `matrix` must have its diagonal in the pattern.
    pub fn new(matrix: CsrMatrix, halo: Halo, unknowns: usize) -> Self {
        let mut matrix = matrix.sorted();
        matrix.shrink_to_fit();
        let position = |row| matrix.pattern.position(row, row as u32) as u32;
        Self {
            diagonal: (0..matrix.rows()).map(position).collect(),
            matrix,
            halo,
            unknowns,
        }
    }

    /// The number of owned and ghost columns.
    pub fn columns(&self) -> usize {
        self.matrix.rows() + self.halo.ghosts * self.unknowns
    }

    /// A zero vector of this level.
    pub fn vector(&self, batch: &Batch) -> Vector {
        batch.vector(self.matrix.rows(), self.columns())
    }

    pub fn fill_ghosts(&self, batch: &Batch, x: &mut Vector) {
        self.halo.exchange(batch, self.unknowns, x);
    }

    /// Given one value for each owned row, appends the ghost rows' values. Collective, for set-up.
    pub fn with_ghost_values(&self, comm: &Communicator, owned: Vec<f64>) -> Vec<f64> {
        let batch = Batch::new(comm, Layout::new(1, 1), &[0.0], 1);
        let mut vector = self.vector(&batch);
        vector.slab_mut(0)[..owned.len()].copy_from_slice(&owned);
        self.fill_ghosts(&batch, &mut vector);
        vector.slab(0)[..self.columns()].to_vec()
    }

    /// The owned rows and then the ghost rows, sorted by column. Columns beyond the ghosts come
    /// last. Collective.
    pub fn with_ghost_rows(&self, comm: &Communicator) -> CsrMatrix {
        let mut matrix = self.matrix.clone();
        let unknowns = self.unknowns;
        let nodes = (0..matrix.rows()).map(|row| (row / unknowns) as f64);
        let numbers = self.with_ghost_values(comm, nodes.collect());
        let number = |node: usize| numbers[node * unknowns] as u32;
        let mut columns = self.halo.numbering(comm, matrix.rows() / unknowns, number);
        self.halo
            .append_ghost_rows(comm, &mut matrix, unknowns, &mut columns);
        matrix.sorted()
    }

    /// `y = A x`
    pub fn apply(&self, batch: &Batch, x: &mut Vector, y: &mut Vector) {
        self.fill_ghosts(batch, x);
        multiply(batch, &self.matrix, x, MultiplyMode::Product, y);
    }

    pub fn bytes(&self) -> usize {
        self.matrix.bytes() + size_of_val(&*self.diagonal)
    }
}

/// What [`multiply`] leaves in `y`.
#[derive(Clone, Copy)]
pub enum MultiplyMode<'a> {
    /// `A x`
    Product,
    /// `y + A x`
    Sum,
    /// `b - A x`
    Residual(&'a Vector),
    /// `-U x`, with `U` the strict upper triangle, given the positions of the diagonal.
    UpperResidual(&'a [u32]),
}

/// A sparse matrix-vector product, without a halo exchange: the ghosts of `x` must be current.
pub fn multiply(batch: &Batch, matrix: &CsrMatrix, x: &Vector, mode: MultiplyMode, y: &mut Vector) {
    batch.for_each_slab(y, &|slab, y| {
        let kernel = MultiplyRows {
            starts: &matrix.pattern.starts,
            x: x.slab(slab),
            mode,
            slab,
            y,
        };
        batch.run_on(matrix, batch.pack_of(slab), kernel);
    });
}

/// The kernel of [`multiply`].
struct MultiplyRows<'a> {
    starts: &'a [u32],
    x: &'a [f64],
    mode: MultiplyMode<'a>,
    slab: usize,
    y: &'a mut [f64],
}

impl MatrixKernel for MultiplyRows<'_> {
    #[inline(always)]
    fn run<S: Simd, const PARTS: usize, const TERMS: usize>(self, matrix: PackMatrix<S, TERMS>) {
        let x = slab_rows::<S, PARTS>(self.x);
        let simd = matrix.simd;
        let zero = [simd.splat_f64s(0.0); PARTS];
        let minus_one = simd.splat_f64s(-1.0);
        let ranges = self
            .starts
            .windows(2)
            .map(|ends| ends[0] as usize..ends[1] as usize);
        let rows = slab_rows_mut::<S, PARTS>(self.y).iter_mut().zip(ranges);
        match self.mode {
            MultiplyMode::Product => {
                for (y, row) in rows {
                    *y = scaled(simd, matrix.subtract(zero, row, x), minus_one);
                }
            }
            MultiplyMode::Sum => {
                for (y, row) in rows {
                    let negated = matrix.subtract(scaled(simd, *y, minus_one), row, x);
                    *y = scaled(simd, negated, minus_one);
                }
            }
            MultiplyMode::Residual(b) => {
                for ((y, row), b) in rows.zip(slab_rows::<S, PARTS>(b.slab(self.slab))) {
                    *y = matrix.subtract(*b, row, x);
                }
            }
            MultiplyMode::UpperResidual(diagonal) => {
                for ((y, row), &diagonal) in rows.zip(diagonal) {
                    *y = matrix.subtract(zero, diagonal as usize + 1..row.end, x);
                }
            }
        }
    }
}
