//! Sparse LU with row pivoting. The pivots differ from mode to mode, so each has its own pattern.

use super::factorisation_failed;
use super::ordering::{Ordering, Permuted};
use crate::error::Result;
use crate::linalg::{Layout, ModeMatrix, ModeSolver, share_out};
use crate::parallel::PerThread;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::perm::PermRef;
use faer::sparse::SparseColMatRef;
use faer::sparse::linalg::lu::simplicial::{self, SimplicialLu};
use rayon::prelude::*;

pub struct Lu {
    factors: Vec<Factor>,
    rank: Vec<u32>,
    unknowns: usize,
    layout: Layout,
    /// The real and the imaginary part of each unknown.
    work: PerThread<Vec<[f64; 2]>>,
}

struct Factor {
    lu: SimplicialLu<u32, f64>,
    /// Scales rows and columns to a unit diagonal. The pivots then stay on it, and the fill is
    /// what the ordering planned.
    scale: Vec<f64>,
    /// Where pivoting put each row, by rank.
    pivot_of: Vec<u32>,
}

impl Lu {
    pub fn new(
        matrix: &ModeMatrix,
        ordering: &Ordering,
        wavenumbers: &[f64],
        layout: Layout,
    ) -> Result<Self> {
        let rank = ordering.row_ranks(matrix.unknowns);
        let factors = wavenumbers
            .par_iter()
            .map(|&k| Factor::new(matrix, &rank, k));
        Ok(Self {
            factors: factors.collect::<Result<_>>()?,
            work: PerThread::new(|| vec![[0.0; 2]; rank.len()]),
            rank,
            unknowns: matrix.unknowns,
            layout,
        })
    }
}

impl Factor {
    fn new(matrix: &ModeMatrix, rank: &[u32], k: f64) -> Result<Self> {
        let (pattern, size) = (&matrix.pattern, rank.len());
        let mut values = matrix.values(k);
        let diagonal = |row| values[pattern.position(row, row as u32)];
        let scale: Vec<f64> = (0..size)
            .map(|row| diagonal(row).abs().powf(-0.5))
            .collect();
        for row in 0..size {
            for (at, column) in pattern.entries(row) {
                values[at] *= scale[row] * scale[column];
            }
        }
        let permuted = Permuted::new(pattern, rank, |_, _, at| values[at] != 0.0);
        let in_order: Vec<u32> = (0..size as u32).collect();
        let scratch = simplicial::factorize_simplicial_numeric_lu_scratch::<u32, f64>(size, size);
        let (mut lu, mut pivot_of) = (SimplicialLu::new(), vec![0; size]);
        simplicial::factorize_simplicial_numeric_lu(
            &mut vec![0; size],
            &mut pivot_of,
            &mut lu,
            SparseColMatRef::new(permuted.symbolic(), &permuted.values(&values)),
            PermRef::new_checked(&in_order, &in_order, size),
            MemStack::new(&mut MemBuffer::new(scratch)),
        )
        .map_err(factorisation_failed)?;
        Ok(Self {
            lu,
            scale,
            pivot_of,
        })
    }

    /// `x <- U^-1 L^-1 x`. faer puts the diagonal first in a column of `L` and last in one of `U`.
    fn substitute(&self, x: &mut [[f64; 2]]) {
        let eliminate = |x: &mut [[f64; 2]], known: [f64; 2], rows: &[u32], values: &[f64]| {
            for (&row, value) in rows.iter().zip(values) {
                let target = &mut x[row as usize];
                *target = [target[0] - value * known[0], target[1] - value * known[1]];
            }
        };
        let (lower, upper) = (self.lu.l_factor_unsorted(), self.lu.u_factor_unsorted());
        for column in 0..x.len() {
            let (rows, values) = (lower.row_idx_of_col_raw(column), lower.val_of_col(column));
            eliminate(x, x[column], &rows[1..], &values[1..]);
        }
        for column in (0..x.len()).rev() {
            let (rows, values) = (upper.row_idx_of_col_raw(column), upper.val_of_col(column));
            let diagonal = rows.len() - 1;
            x[column] = x[column].map(|part| part / values[diagonal]);
            eliminate(x, x[column], &rows[..diagonal], &values[..diagonal]);
        }
    }
}

impl ModeSolver for Lu {
    fn solve(&mut self, rhs: &[&[f64]], solution: &mut [&mut [f64]]) -> Result<()> {
        let Self {
            layout, unknowns, ..
        } = *self;
        let solution = share_out(solution);
        let modes = self.factors.par_iter().enumerate().with_max_len(1);
        modes.for_each(|(mode, factor)| {
            let x = &mut self.work.mine();
            let at = |row, part| row / unknowns * layout.line() + part * layout.padded + mode;
            for (rhs, solution) in rhs.chunks(unknowns).zip(solution.chunks(unknowns)) {
                for (row, &rank) in self.rank.iter().enumerate() {
                    let target = &mut x[factor.pivot_of[rank as usize] as usize];
                    for (part, value) in target[..layout.parts].iter_mut().enumerate() {
                        *value = factor.scale[row] * rhs[row % unknowns][at(row, part)];
                    }
                }
                factor.substitute(x);
                for (row, &rank) in self.rank.iter().enumerate() {
                    for (part, value) in x[rank as usize][..layout.parts].iter().enumerate() {
                        let value = factor.scale[row] * value;
                        // SAFETY: this lane of every line belongs to this mode alone.
                        unsafe { solution[row % unknowns].write(at(row, part), &[value]) };
                    }
                }
            }
        });
        Ok(())
    }

    fn bytes(&self) -> usize {
        let entries = |Factor { lu, .. }: &Factor| {
            lu.l_factor_unsorted().compute_nnz() + lu.u_factor_unsorted().compute_nnz()
        };
        self.factors.iter().map(entries).sum::<usize>() * (size_of::<f64>() + size_of::<u32>())
    }
}
