//! `L D L^T` factors of symmetric positive definite matrices, a vector's worth of modes together.

use super::factorisation_failed;
use super::ordering::{Ordering, Permuted};
use super::pack::{Factors, Pack};
use super::substitution::Substitution;
use crate::error::Result;
use crate::linalg::{Layout, ModeMatrix, ModeSolver, share_out};
use crate::parallel::{Aligned, PerThread, Vectors};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SparseColMatRef;
use faer::sparse::linalg::cholesky::simplicial::{self, SymbolicSimplicialCholesky};
use rayon::prelude::*;

pub struct Cholesky {
    packs: Vec<Pack>,
    rank: Vec<u32>,
    unknowns: usize,
    layout: Layout,
    vectors: Vectors,
    work: PerThread<Aligned>,
}

impl Cholesky {
    /// Each solve will take `systems` right-hand sides.
    pub fn new(
        matrix: &ModeMatrix,
        ordering: &Ordering,
        wavenumbers: &[f64],
        layout: Layout,
        systems: usize,
    ) -> Result<Self> {
        let rank = ordering.row_ranks(matrix.unknowns);
        let upper = Permuted::new(&matrix.pattern, &rank, |row, column, _| row <= column);
        let symbolic = analyse(&upper)?;
        let vectors = pack_vectors(layout);
        let width = vectors.width();
        let factorise_pack = |wavenumbers: &[f64]| {
            let factors = wavenumbers
                .par_iter()
                .map(|&k| factorise(&upper, &symbolic, &matrix.values(k)))
                .collect::<Result<Vec<_>>>()?;
            let (starts, rows) = (symbolic.col_ptr(), symbolic.row_idx());
            Ok(Pack::new(
                &Factors {
                    starts,
                    rows,
                    modes: &factors,
                },
                width,
            ))
        };
        let packs = wavenumbers.par_chunks(width).map(factorise_pack);
        Ok(Self {
            packs: packs.collect::<Result<_>>()?,
            work: PerThread::new(|| Aligned::zeros(rank.len() * systems * layout.parts * width)),
            rank,
            unknowns: matrix.unknowns,
            layout,
            vectors,
        })
    }
}

/// The widest vectors that leave a pack for every thread, but never fewer than four lanes for
/// the sake of threads: scalar substitution on all of them would be slower.
fn pack_vectors(layout: Layout) -> Vectors {
    let share = layout.padded / rayon::current_num_threads();
    let dividing = 1 << layout.padded.trailing_zeros();
    Vectors::at_most(share.max(4).min(dividing))
}

fn analyse(upper: &Permuted) -> Result<SymbolicSimplicialCholesky<u32>> {
    let size = upper.by_column.rows();
    let scratch = simplicial::factorize_simplicial_symbolic_cholesky_scratch::<u32>(size);
    let mut buffer = MemBuffer::new(scratch);
    let stack = MemStack::new(&mut buffer);
    let (mut parents, mut counts) = (vec![0; size], vec![0; size]);
    let pattern = upper.symbolic();
    let tree =
        simplicial::prefactorize_symbolic_cholesky(&mut parents, &mut counts, pattern, stack);
    simplicial::factorize_simplicial_symbolic_cholesky(pattern, tree, &counts, stack)
        .map_err(factorisation_failed)
}

/// The columns of `L`, each with its entry of `D` in place of the unit diagonal.
fn factorise(
    upper: &Permuted,
    symbolic: &SymbolicSimplicialCholesky<u32>,
    values: &[f64],
) -> Result<Vec<f64>> {
    let scratch = simplicial::factorize_simplicial_numeric_ldlt_scratch::<u32, f64>;
    let mut factor = vec![0.0; symbolic.len_val()];
    simplicial::factorize_simplicial_numeric_ldlt(
        &mut factor,
        SparseColMatRef::new(upper.symbolic(), &upper.values(values)),
        Default::default(),
        symbolic,
        MemStack::new(&mut MemBuffer::new(scratch(symbolic.nrows()))),
    )
    .map_err(factorisation_failed)?;
    Ok(factor)
}

impl ModeSolver for Cholesky {
    fn solve(&mut self, rhs: &[&[f64]], solution: &mut [&mut [f64]]) -> Result<()> {
        let solution = share_out(solution);
        let packs = self.packs.par_iter().enumerate().with_max_len(1);
        packs.for_each(|(index, pack)| {
            self.vectors.run(Substitution {
                pack,
                index,
                rank: &self.rank,
                unknowns: self.unknowns,
                layout: self.layout,
                rhs,
                solution: &solution,
                work: &mut self.work.mine(),
            });
        });
        Ok(())
    }

    fn bytes(&self) -> usize {
        self.packs.iter().map(Pack::bytes).sum()
    }
}
