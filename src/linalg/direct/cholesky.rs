//! `L D L^T` factors of symmetric positive definite matrices, a vector's worth of modes together.

use super::factors::{Accuracy, Factors, drop_limits, drop_small_entries};
use super::front::{Elimination, FrontMatrix, Sweeps, Update};
use super::substitution::Pack;
use super::{as_columns, factorisation_failed};
use crate::error::Result;
use crate::linalg::{Pattern, Shape, Unknowns};
use crate::parallel::for_each_piece;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SparseColMatRef;
use faer::sparse::linalg::cholesky::simplicial::{self, SymbolicSimplicialCholesky};
use rayon::prelude::*;
use std::ops::Range;

pub struct Cholesky {
    packs: Vec<Pack>,
    shape: Shape,
    /// The front's values in a slab.
    range: Range<usize>,
}

impl Cholesky {
    /// `domains` are those of the nodes' `Ordering`.
    pub fn new(
        front: &FrontMatrix,
        domains: &[usize],
        shape: Shape,
        accuracy: Accuracy,
    ) -> Result<(Self, Vec<Update>)> {
        let (lower, positions) = lower_triangle(front.pattern);
        let symbolic = analyse(&lower)?;
        let (starts, rows) = (symbolic.col_ptr(), symbolic.row_idx());
        let factorise_mode = |mode| {
            let values = (front.values)(mode);
            let lower_values: Vec<f64> = positions.iter().map(|&at| values[at]).collect();
            let mut factor = factorise(&lower, &symbolic, &lower_values)?;
            let update = update(starts, rows, &factor, front.own);
            drop_small_entries(
                starts,
                rows,
                &mut factor,
                &drop_limits(front.pattern, &values, accuracy),
            );
            Ok((factor, update))
        };
        let factorise_pack = |modes: Vec<usize>| {
            let (modes, updates) = modes
                .into_par_iter()
                .map(factorise_mode)
                .collect::<Result<(_, Vec<_>)>>()?;
            let factors = Factors {
                starts,
                rows,
                modes,
            };
            let single = accuracy != Accuracy::Exact && factors.fit_single_precision();
            Ok((
                Pack::new(&factors, front.own, domains, shape, single),
                updates,
            ))
        };
        let packs = (0..shape.layout.modes)
            .into_par_iter()
            .chunks(shape.layout.width)
            .map(factorise_pack);
        let (packs, updates) = packs.collect::<Result<(_, Vec<_>)>>()?;
        let (cell, end) = (
            shape.layout.cell(),
            front.offset + lower.rows() / shape.unknowns,
        );
        Ok((
            Self {
                packs,
                shape,
                range: front.offset * cell..end * cell,
            },
            updates.into_iter().flatten().collect(),
        ))
    }
}

/// With the position of each entry in the whole pattern.
fn lower_triangle(pattern: &Pattern) -> (Pattern, Vec<usize>) {
    let (mut lower, mut positions) = (Pattern::from_entries(0, Vec::new()), Vec::new());
    for row in 0..pattern.rows() {
        for (at, column) in pattern.entries(row).filter(|&(_, column)| column <= row) {
            lower.columns.push(column as u32);
            positions.push(at);
        }
        lower.starts.push(positions.len() as u32);
    }
    (lower, positions)
}

/// `-L_b D L_b^T`, where `L_b` is the border's rows of the `own` first columns.
fn update(starts: &[u32], rows: &[u32], factor: &[f64], own: usize) -> Update {
    let border = starts.len() - 1 - own;
    let mut update = vec![0.0; border * border];
    for column in starts.windows(2).take(own) {
        let (start, end) = (column[0] as usize, column[1] as usize);
        let first = start + rows[start..end].partition_point(|&row| (row as usize) < own);
        for at in first..end {
            let (sums, scaled) = (
                &mut update[(rows[at] as usize - own) * border..],
                factor[start] * factor[at],
            );
            for (&row, value) in rows[first..end].iter().zip(&factor[first..end]) {
                sums[row as usize - own] -= scaled * value;
            }
        }
    }
    update
}

fn analyse(pattern: &Pattern) -> Result<SymbolicSimplicialCholesky<u32>> {
    let size = pattern.rows();
    let scratch = simplicial::factorize_simplicial_symbolic_cholesky_scratch::<u32>(size);
    let mut buffer = MemBuffer::new(scratch);
    let stack = MemStack::new(&mut buffer);
    let (mut parents, mut counts) = (vec![0; size], vec![0; size]);
    let pattern = as_columns(pattern);
    let tree =
        simplicial::prefactorize_symbolic_cholesky(&mut parents, &mut counts, pattern, stack);
    simplicial::factorize_simplicial_symbolic_cholesky(pattern, tree, &counts, stack)
        .map_err(factorisation_failed)
}

/// The columns of `L`, each with its entry of `D` in place of the unit diagonal.
fn factorise(
    pattern: &Pattern,
    symbolic: &SymbolicSimplicialCholesky<u32>,
    values: &[f64],
) -> Result<Vec<f64>> {
    let scratch = simplicial::factorize_simplicial_numeric_ldlt_scratch::<u32, f64>;
    let mut factor = vec![0.0; symbolic.len_val()];
    simplicial::factorize_simplicial_numeric_ldlt(
        &mut factor,
        SparseColMatRef::new(as_columns(pattern), values),
        Default::default(),
        symbolic,
        MemStack::new(&mut MemBuffer::new(scratch(symbolic.nrows()))),
    )
    .map_err(factorisation_failed)?;
    Ok(factor)
}

impl Elimination for Cholesky {
    fn sweep(&mut self, sweeps: Sweeps, vectors: Unknowns) {
        let (shape, slab) = (self.shape, vectors[0].len() / self.packs.len());
        for_each_piece(&mut self.packs, vectors, &|_| slab, &|pack, slabs| {
            pack.sweep(
                shape,
                sweeps,
                slabs.map(|slab| slab.get_mut(self.range.clone()).unwrap_or_default()),
            );
        });
    }

    fn bytes(&self) -> usize {
        self.packs.iter().map(Pack::bytes).sum()
    }
}
