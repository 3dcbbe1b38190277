//! Sparse LU with row pivoting. The pivots differ from mode to mode, so each has its own pattern.

use super::front::{Elimination, FrontMatrix, Sweeps, Update};
use super::{as_columns, factorisation_failed};
use crate::error::Result;
use crate::linalg::{Shape, Sparse, Unknowns, unit_scale};
use crate::parallel::{DisjointSlice, PerThread};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::perm::PermRef;
use faer::sparse::SparseColMatRef;
use faer::sparse::linalg::lu::simplicial::{self, SimplicialLu};
use rayon::prelude::*;

/// Shrinks the border's rows, so that none becomes the pivot of an own column.
const NO_PIVOT: f64 = 1e-30;

/// The real and the imaginary part of an unknown.
type Pair = [f64; 2];

pub struct Lu {
    factors: Vec<Factor>,
    shape: Shape,
    offset: usize,
    work: PerThread<Vec<Pair>>,
}

/// faer puts the diagonal first in a column of `L` and last in one of `U`.
struct Factor {
    lu: SimplicialLu<u32, f64>,
    own: usize,
    /// Scales rows and columns to a unit diagonal. The pivots then stay on it, and the fill is
    /// what the ordering planned.
    scale: Vec<f64>,
    /// Where pivoting put each row.
    pivot_of: Vec<u32>,
}

impl Lu {
    pub fn new(front: &FrontMatrix, shape: Shape) -> Result<(Self, Vec<Update>)> {
        let factors = (0..shape.layout.modes)
            .into_par_iter()
            .map(|mode| Factor::new(front, mode));
        let factors: Vec<Factor> = factors.collect::<Result<_>>()?;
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

fn eliminate(x: &mut [Pair], known: Pair, rows: &[u32], values: &[f64]) {
    for (&row, value) in rows.iter().zip(values) {
        let target = &mut x[row as usize];
        *target = [target[0] - value * known[0], target[1] - value * known[1]];
    }
}

impl Factor {
    fn new(front: &FrontMatrix, mode: usize) -> Result<Self> {
        let (pattern, size, values) = (front.pattern, front.pattern.rows(), (front.values)(mode));
        let scale = (0..size)
            .map(|row| unit_scale(values[pattern.position(row, row as u32)]))
            .collect();
        let mut factor = Self {
            lu: SimplicialLu::new(),
            own: front.own,
            scale,
            pivot_of: vec![0; size],
        };
        let mut scaled = Sparse::empty(1);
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
        if row < self.own {
            self.scale[row]
        } else {
            NO_PIVOT * self.scale[row]
        }
    }

    /// `-L_b U_b`, from the border's rows of `L` and its columns of `U`.
    fn update(&self) -> Update {
        let (lower, upper, own) = (
            self.lu.l_factor_unsorted(),
            self.lu.u_factor_unsorted(),
            self.own,
        );
        let border = self.scale.len() - own;
        let on_border = |column| -> Vec<(usize, f64)> {
            let entries = lower.row_idx_of_col(column).zip(lower.val_of_col(column));
            entries
                .filter_map(|(row, &value)| Some((row.checked_sub(own)?, value)))
                .collect()
        };
        let lower: Vec<_> = (0..own).take_while(|_| border > 0).map(on_border).collect();
        let mut update = vec![0.0; border * border];
        for column in own..own + border {
            let mut sums = vec![0.0; border];
            for (inner, right) in upper
                .row_idx_of_col(column)
                .zip(upper.val_of_col(column))
                .filter(|&(row, _)| row < own)
            {
                lower[inner]
                    .iter()
                    .for_each(|&(row, left)| sums[row] -= left * right);
            }
            for row in own..own + border {
                let unscaled = sums[self.pivot_of[row] as usize - own]
                    / (self.row_scale(row) * self.scale[column]);
                update[(row - own) * border + column - own] = unscaled;
            }
        }
        update
    }

    /// On one right-hand side, which `read` and `write` give by rows.
    fn sweep(
        &self,
        sweeps: Sweeps,
        x: &mut [Pair],
        read: impl Fn(usize) -> Pair,
        write: impl Fn(usize, Pair),
    ) {
        let (lower, upper, own, size) = (
            self.lu.l_factor_unsorted(),
            self.lu.u_factor_unsorted(),
            self.own,
            x.len(),
        );
        let times = |pair: Pair, factor: f64| pair.map(|part| part * factor);
        if sweeps == Sweeps::Backward {
            x[..own]
                .iter_mut()
                .enumerate()
                .for_each(|(row, half_solved)| *half_solved = read(row));
        } else {
            (0..size).for_each(|row| {
                x[self.pivot_of[row] as usize] = times(read(row), self.row_scale(row))
            });
            for column in 0..own {
                eliminate(
                    x,
                    x[column],
                    &lower.row_idx_of_col_raw(column)[1..],
                    &lower.val_of_col(column)[1..],
                );
            }
        }
        if sweeps == Sweeps::Forward {
            (0..own).for_each(|row| write(row, x[row]));
            (own..size).for_each(|row| {
                write(
                    row,
                    times(x[self.pivot_of[row] as usize], 1.0 / self.row_scale(row)),
                )
            });
            return;
        }
        for column in (0..size).rev() {
            let (rows, values) = (upper.row_idx_of_col_raw(column), upper.val_of_col(column));
            let diagonal = rows.len() - 1;
            x[column] = match column < own {
                true => times(x[column], 1.0 / values[diagonal]),
                false => times(read(column), 1.0 / self.scale[column]),
            };
            eliminate(x, x[column], &rows[..diagonal], &values[..diagonal]);
        }
        (0..own).for_each(|row| write(row, times(x[row], self.scale[row])));
    }
}

impl Elimination for Lu {
    fn sweep(&mut self, sweeps: Sweeps, vectors: Unknowns) {
        let Shape {
            layout,
            unknowns,
            vectors: count,
        } = self.shape;
        let nodes = vectors[0].len() / layout.line();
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
                            // SAFETY: this lane belongs to this mode alone.
                            *value = unsafe { system[row % unknowns].read(at(row, part)) };
                        }
                        pair
                    };
                    let write = |row: usize, pair: Pair| {
                        for part in 0..layout.parts {
                            // SAFETY: as above.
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
