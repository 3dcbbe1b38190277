//! Sparse LU with row pivoting. The pivots differ from mode to mode, so each has its own pattern.

use super::{as_columns, factorisation_failed};
use crate::error::Result;
use crate::linalg::{Layout, ModeMatrix, ModeSolver, Pattern, Unknowns};
use crate::parallel::{Disjoint, PerThread};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::perm::PermRef;
use faer::sparse::SparseColMatRef;
use faer::sparse::linalg::lu::simplicial::{self, SimplicialLu};
use rayon::prelude::*;

pub struct Lu {
    factors: Vec<Factor>,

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
    /// Where pivoting put each row.
    pivot_of: Vec<u32>,
}

impl Lu {
    pub fn new(matrix: &ModeMatrix, wavenumbers: &[f64], layout: Layout) -> Result<Self> {
        let factors = wavenumbers.par_iter().map(|&k| Factor::new(matrix, k));
        Ok(Self {
            factors: factors.collect::<Result<_>>()?,
            work: PerThread::new(|| vec![[0.0; 2]; matrix.pattern.rows()]),
            unknowns: matrix.unknowns,
            layout,
        })
    }
}

impl Factor {
    fn new(matrix: &ModeMatrix, k: f64) -> Result<Self> {
        let (pattern, size) = (&matrix.pattern, matrix.pattern.rows());
        let values = matrix.values(k);
        let diagonal = |row| values[pattern.position(row, row as u32)];
        let scale: Vec<f64> = (0..size)
            .map(|row| diagonal(row).abs().powf(-0.5))
            .collect();
        let mut entries = Vec::new();
        for row in 0..size {
            for (at, column) in pattern.entries(row).filter(|&(at, _)| values[at] != 0.0) {
                entries.push((
                    (column as u32, row as u32),
                    values[at] * scale[row] * scale[column],
                ));
            }
        }
        entries.sort_unstable_by_key(|&(place, _)| place);
        let (places, values): (_, Vec<f64>) = entries.into_iter().unzip();
        let transposed = Pattern::from_entries(size, places);
        let in_order: Vec<u32> = (0..size as u32).collect();
        let scratch = simplicial::factorize_simplicial_numeric_lu_scratch::<u32, f64>(size, size);
        let (mut lu, mut pivot_of) = (SimplicialLu::new(), vec![0; size]);
        simplicial::factorize_simplicial_numeric_lu(
            &mut vec![0; size],
            &mut pivot_of,
            &mut lu,
            SparseColMatRef::new(as_columns(&transposed), &values),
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
    fn solve(&mut self, vectors: Unknowns) -> Result<()> {
        let Self {
            layout, unknowns, ..
        } = *self;
        let nodes = vectors[0].len() / layout.line();
        let count = vectors.iter().filter(|vector| !vector.is_empty()).count();
        let vectors = vectors.map(Disjoint::new);
        let modes = self.factors.par_iter().enumerate().with_max_len(1);
        modes.for_each(|(mode, factor)| {
            let x = &mut self.work.mine();
            let at = |row, part| layout.position(nodes, row / unknowns, mode) + part * layout.width;
            for system in vectors[..count].chunks(unknowns) {
                for (row, (&pivot, scale)) in factor.pivot_of.iter().zip(&factor.scale).enumerate()
                {
                    for (part, value) in x[pivot as usize][..layout.parts].iter_mut().enumerate() {
                        // SAFETY: this lane belongs to this mode alone.
                        *value = scale * unsafe { system[row % unknowns].read(at(row, part)) };
                    }
                }
                factor.substitute(x);
                for (row, (parts, scale)) in x.iter().zip(&factor.scale).enumerate() {
                    for (part, value) in parts[..layout.parts].iter().enumerate() {
                        // SAFETY: as above.
                        unsafe { system[row % unknowns].write(at(row, part), &[scale * value]) };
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
