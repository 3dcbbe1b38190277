//! Sparse LU with partial pivoting, by faer. The pivots differ from mode to mode, so each mode has
//! its own pattern and is solved by itself.

use super::front::{FactorisedFront, FrontMatrix, Sweeps, UpdateMatrix, factorisation_failed};
use crate::error::Result;
use crate::linalg::sparse::unit_scale;
use crate::linalg::{CsrMatrix, SolveVectors, SparsityPattern, SystemShape};
use crate::parallel::{DisjointSlice, PerThread};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::perm::PermRef;
use faer::sparse::linalg::lu::simplicial::{self, SimplicialLu};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use rayon::prelude::*;

/// The border's rows are scaled by this, so that none becomes the pivot of an eliminated column.
const BORDER_ROW_SCALE: f64 = 1e-30;

/// The real and the imaginary part of an unknown.
type Pair = [f64; 2];

/// The LU factors of one front, for all of this rank's modes.
pub struct Lu {
    factors: Vec<Factor>,
    shape: SystemShape,
    /// The position of the front's first node in the solvers' vectors.
    offset: usize,
    work: PerThread<Vec<Pair>>,
}

/// One mode's factors. faer puts the diagonal first in a column of `L` and last in one of `U`.
struct Factor {
    lu: SimplicialLu<u32, f64>,
    eliminated: usize,
    /// The symmetric scaling to a unit diagonal, which favours diagonal pivots and so limits the fill.
    scale: Vec<f64>,
    /// The row permutation: the position to which pivoting moved each row.
    pivot_of: Vec<u32>,
}

impl Lu {
    /// Factorises a front, and returns each mode's update matrix too.
    pub fn new(front: &FrontMatrix, shape: SystemShape) -> Result<(Self, Vec<UpdateMatrix>)> {
        let factors = (0..shape.layout.modes)
            .into_par_iter()
            .map(|mode| Factor::new(front, mode));
        let factors: Vec<Result<Factor>> = factors.collect();
        let factors: Vec<Factor> = factors.into_iter().collect::<Result<_>>()?;
        let updates = factors.par_iter().map(Factor::update).collect();
        let size = front.pattern.rows();
        Ok((
            Self {
                factors,
                shape,
                offset: front.offset,
                work: PerThread::new(|| vec![[0.0; 2]; size]),
            },
            updates,
        ))
    }
}

/// Views compressed rows as faer's compressed columns, which transposes the matrix.
fn as_columns(pattern: &SparsityPattern) -> SymbolicSparseColMatRef<'_, u32> {
    let size = pattern.rows();
    SymbolicSparseColMatRef::new_checked(size, size, &pattern.starts, None, &pattern.columns)
}

/// `x -= column * known`, for a sparse column given by `rows` and `values`.
fn eliminate(x: &mut [Pair], known: Pair, rows: &[u32], values: &[f64]) {
    for (&row, value) in rows.iter().zip(values) {
        let target = &mut x[row as usize];
        *target = [target[0] - value * known[0], target[1] - value * known[1]];
    }
}

impl Factor {
    fn new(front: &FrontMatrix, mode: usize) -> Result<Self> {
        let pattern = front.pattern;
        let size = front.pattern.rows();
        let values = (front.values)(mode);
        let scale = (0..size)
            .map(|row| unit_scale(values[pattern.position(row, row as u32)]))
            .collect();
        let mut factor = Self {
            lu: SimplicialLu::new(),
            eliminated: front.eliminated,
            scale,
            pivot_of: vec![0; size],
        };
        let mut scaled = CsrMatrix::empty(1);
        for row in 0..size {
            let entries = pattern.entries(row).filter(|&(at, _)| values[at] != 0.0);
            scaled.push_row(entries.map(|(at, column)| {
                (
                    column,
                    values[at] * factor.row_scale(row) * factor.scale[column],
                )
            }));
        }
        let transposed = scaled.transposed(size);
        let in_order: Vec<u32> = (0..size as u32).collect();
        let scratch = simplicial::factorize_simplicial_numeric_lu_scratch::<u32, f64>(size, size);
        simplicial::factorize_simplicial_numeric_lu(
            &mut vec![0; size],
            &mut factor.pivot_of,
            &mut factor.lu,
            SparseColMatRef::new(as_columns(&transposed.pattern), &transposed.values),
            PermRef::new_checked(&in_order, &in_order, size),
            MemStack::new(&mut MemBuffer::new(scratch)),
        )
        .map_err(|cause| factorisation_failed(format!("{cause:?}")))?;
        Ok(factor)
    }

    fn row_scale(&self, row: usize) -> f64 {
        if row < self.eliminated {
            self.scale[row]
        } else {
            BORDER_ROW_SCALE * self.scale[row]
        }
    }

    /// The update matrix `-L_b U_b`, from the border's rows of `L` and its columns of `U`.
    fn update(&self) -> UpdateMatrix {
        let lower = self.lu.l_factor_unsorted();
        let upper = self.lu.u_factor_unsorted();
        let eliminated = self.eliminated;
        let border = self.scale.len() - eliminated;
        let on_border = |column| -> Vec<(usize, f64)> {
            let entries = lower.row_idx_of_col(column).zip(lower.val_of_col(column));
            entries
                .filter_map(|(row, &value)| Some((row.checked_sub(eliminated)?, value)))
                .collect()
        };
        let lower: Vec<_> = (0..eliminated)
            .take_while(|_| border > 0)
            .map(on_border)
            .collect();
        let mut update = vec![0.0; border * border];
        for column in eliminated..eliminated + border {
            let mut sums = vec![0.0; border];
            for (inner, right) in upper
                .row_idx_of_col(column)
                .zip(upper.val_of_col(column))
                .filter(|&(row, _)| row < eliminated)
            {
                lower[inner]
                    .iter()
                    .for_each(|&(row, left)| sums[row] -= left * right);
            }
            for row in eliminated..eliminated + border {
                let unscaled = sums[self.pivot_of[row] as usize - eliminated]
                    / (self.row_scale(row) * self.scale[column]);
                update[(row - eliminated) * border + column - eliminated] = unscaled;
            }
        }
        update
    }

    /// Does triangular solves on one right-hand side, which `read` and `write` access by row. `x`
    /// is work space.
    fn sweep(
        &self,
        sweeps: Sweeps,
        x: &mut [Pair],
        read: impl Fn(usize) -> Pair,
        write: impl Fn(usize, Pair),
    ) {
        let lower = self.lu.l_factor_unsorted();
        let upper = self.lu.u_factor_unsorted();
        let eliminated = self.eliminated;
        let size = x.len();
        let times = |pair: Pair, factor: f64| pair.map(|part| part * factor);
        if sweeps == Sweeps::Backward {
            for (row, value) in x[..eliminated].iter_mut().enumerate() {
                *value = read(row);
            }
        } else {
            for row in 0..size {
                x[self.pivot_of[row] as usize] = times(read(row), self.row_scale(row));
            }
            for column in 0..eliminated {
                eliminate(
                    x,
                    x[column],
                    &lower.row_idx_of_col_raw(column)[1..],
                    &lower.val_of_col(column)[1..],
                );
            }
        }
        if sweeps == Sweeps::Forward {
            for (row, &value) in x[..eliminated].iter().enumerate() {
                write(row, value);
            }
            for row in eliminated..size {
                let value = x[self.pivot_of[row] as usize];
                write(row, times(value, 1.0 / self.row_scale(row)));
            }
            return;
        }
        for column in (0..size).rev() {
            let rows = upper.row_idx_of_col_raw(column);
            let values = upper.val_of_col(column);
            let diagonal = rows.len() - 1;
            x[column] = if column < eliminated {
                times(x[column], 1.0 / values[diagonal])
            } else {
                times(read(column), 1.0 / self.scale[column])
            };
            eliminate(x, x[column], &rows[..diagonal], &values[..diagonal]);
        }
        (0..eliminated).for_each(|row| write(row, times(x[row], self.scale[row])));
    }
}

impl FactorisedFront for Lu {
    fn sweep(&mut self, sweeps: Sweeps, vectors: SolveVectors) {
        let SystemShape {
            layout,
            unknowns,
            vectors: count,
        } = self.shape;
        let nodes = vectors[0].len() / layout.values_per_node();
        let vectors = vectors.map(DisjointSlice::new);
        self.factors
            .par_iter()
            .enumerate()
            .with_max_len(1)
            .for_each(|(mode, factor)| {
                let at = |row, part| {
                    layout.position(nodes, self.offset + row / unknowns, mode) + part * layout.width
                };
                for system in vectors[..count].chunks(unknowns) {
                    let read = |row: usize| {
                        let mut pair = [0.0; 2];
                        for (part, value) in pair[..layout.parts].iter_mut().enumerate() {
                            // SAFETY: only this mode's task accesses this mode's lane.
                            *value = unsafe { system[row % unknowns].read(at(row, part)) };
                        }
                        pair
                    };
                    let write = |row: usize, pair: Pair| {
                        for part in 0..layout.parts {
                            // SAFETY: only this mode's task accesses this mode's lane.
                            unsafe {
                                system[row % unknowns].write(at(row, part), &pair[part..=part])
                            };
                        }
                    };
                    factor.sweep(sweeps, &mut self.work.local(), read, write);
                }
            });
    }

    fn bytes(&self) -> usize {
        let entries = |Factor { lu, .. }: &Factor| {
            lu.l_factor_unsorted().compute_nnz() + lu.u_factor_unsorted().compute_nnz()
        };
        self.factors.iter().map(entries).sum::<usize>() * (size_of::<f64>() + size_of::<u32>())
    }
}
