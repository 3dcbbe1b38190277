//! A level's matrix with its halo, and products of matrices with vectors.

use super::batch::{Batch, Vector};
use super::halo::Halo;
use super::kernel::{Evaluated, MatrixKernel, cells, cells_mut, times};
use crate::linalg::{Layout, Sparse};
use crate::parallel::Communicator;
use pulp::Simd;

pub struct Operator {
    /// The own rows, each ascending: so the ghosts' columns come last.
    pub matrix: Sparse,
    /// The position of each row's diagonal entry.
    pub diagonal: Vec<u32>,
    pub halo: Halo,
    pub unknowns: usize,
}

impl Operator {
    /// Every row has its diagonal in the pattern.
    pub fn new(matrix: Sparse, halo: Halo, unknowns: usize) -> Self {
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

    pub fn columns(&self) -> usize {
        self.matrix.rows() + self.halo.ghosts * self.unknowns
    }

    pub fn vector(&self, batch: &Batch) -> Vector {
        batch.vector([self.matrix.rows(), self.columns()])
    }

    pub fn fill_ghosts(&self, batch: &Batch, x: &mut Vector) {
        self.halo.fill(batch, self.unknowns, x);
    }

    /// Appends the ghosts' values to one value for each own row. Collective, for set-up.
    pub fn with_ghosts(&self, comm: &Communicator, own: Vec<f64>) -> Vec<f64> {
        let batch = Batch::new(comm, Layout::new(1, 1), &[0.0], 1);
        let mut vector = self.vector(&batch);
        vector.slab_mut(0)[..own.len()].copy_from_slice(&own);
        self.fill_ghosts(&batch, &mut vector);
        vector.slab(0)[..self.columns()].to_vec()
    }

    /// The own rows and the ghosts', ascending, and with any further columns last. Collective.
    pub fn with_ghosts_rows(&self, comm: &Communicator) -> Sparse {
        let (mut matrix, unknowns) = (self.matrix.clone(), self.unknowns);
        let nodes = (0..matrix.rows()).map(|row| (row / unknowns) as f64);
        let numbers = self.with_ghosts(comm, nodes.collect());
        let number = |node: usize| numbers[node * unknowns] as u32;
        let mut columns = self.halo.numbering(comm, matrix.rows() / unknowns, number);
        self.halo
            .append_rows(comm, &mut matrix, unknowns, &mut columns);
        matrix.sorted()
    }

    /// `y = A x`
    pub fn apply(&self, batch: &Batch, x: &mut Vector, y: &mut Vector) {
        self.fill_ghosts(batch, x);
        multiply(batch, &self.matrix, x, Outcome::Product, y);
    }

    pub fn bytes(&self) -> usize {
        self.matrix.bytes() + size_of_val(&*self.diagonal)
    }
}

/// What to leave in `y`.
#[derive(Clone, Copy)]
pub enum Outcome<'a> {
    /// `A x`
    Product,
    /// `y + A x`
    Sum,
    /// `b - A x`
    Residual(&'a Vector),
    /// `-U x`, with `U` the entries after these positions.
    UpperResidual(&'a [u32]),
}

/// With the ghosts of `x` as they are.
pub fn multiply(batch: &Batch, matrix: &Sparse, x: &Vector, outcome: Outcome, y: &mut Vector) {
    batch.for_each(y, &|slab, y| {
        let kernel = Rows {
            starts: &matrix.pattern.starts,
            x: x.slab(slab),
            outcome,
            slab,
            y,
        };
        batch.run_on(matrix, batch.pack_of(slab), kernel);
    });
}

struct Rows<'a> {
    starts: &'a [u32],
    x: &'a [f64],
    outcome: Outcome<'a>,
    slab: usize,
    y: &'a mut [f64],
}

impl MatrixKernel for Rows<'_> {
    #[inline(always)]
    fn run<S: Simd, const PARTS: usize, const TERMS: usize>(self, matrix: Evaluated<S, TERMS>) {
        let (x, simd) = (cells::<S, PARTS>(self.x), matrix.simd);
        let (zero, minus_one) = ([simd.splat_f64s(0.0); PARTS], simd.splat_f64s(-1.0));
        let ranges = (self.starts.windows(2)).map(|ends| ends[0] as usize..ends[1] as usize);
        let rows = cells_mut::<S, PARTS>(self.y).iter_mut().zip(ranges);
        match self.outcome {
            Outcome::Product => {
                for (y, row) in rows {
                    *y = times(simd, matrix.subtract(zero, row, x), minus_one);
                }
            }
            Outcome::Sum => {
                for (y, row) in rows {
                    let negated = matrix.subtract(times(simd, *y, minus_one), row, x);
                    *y = times(simd, negated, minus_one);
                }
            }
            Outcome::Residual(b) => {
                for ((y, row), b) in rows.zip(cells::<S, PARTS>(b.slab(self.slab))) {
                    *y = matrix.subtract(*b, row, x);
                }
            }
            Outcome::UpperResidual(diagonal) => {
                for ((y, row), &diagonal) in rows.zip(diagonal) {
                    *y = matrix.subtract(zero, diagonal as usize + 1..row.end, x);
                }
            }
        }
    }
}
