//! `L D L^T` factors of symmetric positive definite matrices, a vector's worth of modes together.

use super::factors::{Accuracy, Factors, drop_limits, drop_small_entries};
use super::substitution::{Pack, Shape};
use super::{as_columns, factorisation_failed};
use crate::error::Result;
use crate::linalg::{ModeMatrix, ModeSolver, Pattern, Unknowns};
use crate::parallel::for_each_piece;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SparseColMatRef;
use faer::sparse::linalg::cholesky::simplicial::{self, SymbolicSimplicialCholesky};
use rayon::prelude::*;

pub struct Cholesky {
    packs: Vec<Pack>,
    shape: Shape,
}

impl Cholesky {
    /// `domains` are those of the nodes' `Ordering`.
    pub fn new(
        matrix: &ModeMatrix,
        domains: &[usize],
        wavenumbers: &[f64],
        shape: Shape,
        accuracy: Accuracy,
    ) -> Result<Self> {
        let lower = matrix.lower_triangle();
        let symbolic = analyse(&lower.pattern)?;
        let (starts, rows) = (symbolic.col_ptr(), symbolic.row_idx());
        let factorise_mode = |&k: &f64| {
            let mut factor = factorise(&lower.pattern, &symbolic, &lower.values(k))?;
            drop_small_entries(starts, rows, &mut factor, &drop_limits(matrix, k, accuracy));
            Ok(factor)
        };
        let factorise_pack = |wavenumbers: &[f64]| {
            let modes = wavenumbers
                .par_iter()
                .map(factorise_mode)
                .collect::<Result<_>>()?;
            let factors = Factors {
                starts,
                rows,
                modes,
            };
            let single = accuracy != Accuracy::Exact && factors.fit_single_precision();
            Ok(Pack::new(&factors, domains, shape, single))
        };
        let packs = wavenumbers
            .par_chunks(shape.layout.width)
            .map(factorise_pack);
        Ok(Self {
            packs: packs.collect::<Result<_>>()?,
            shape,
        })
    }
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

impl ModeSolver for Cholesky {
    fn solve(&mut self, vectors: Unknowns) -> Result<()> {
        let (shape, slab) = (self.shape, vectors[0].len() / self.packs.len());
        for_each_piece(&mut self.packs, vectors, &|_| slab, &|pack, slabs| {
            pack.solve(shape, slabs)
        });
        Ok(())
    }

    fn bytes(&self) -> usize {
        self.packs.iter().map(Pack::bytes).sum()
    }
}
