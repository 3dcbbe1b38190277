//! The Cholesky (`L D L^T`) solver for a front of symmetric positive definite matrices. The modes
//! of a pack are factorised and solved together, one in each SIMD lane.

use super::front::{FactorisedFront, FrontMatrix, Sweeps, UpdateMatrix, factorisation_failed};
use super::ldlt::{Accuracy, Factorise, Factors};
use super::substitution::{PackSolver, StoredFactor};
use crate::error::Result;
use crate::linalg::solver::FactorStorage;
use crate::linalg::{SolveVectors, SystemShape};
use crate::parallel::for_each_segment;
use crate::simd::{Aligned, InstructionSet, Precision};
use rayon::prelude::*;
use std::ops::Range;
use std::sync::Arc;

/// The `L D L^T` factors of one front, for all of this rank's modes.
pub struct Cholesky {
    packs: Vec<PackSolver>,
    shape: SystemShape,
    /// The positions of the front's values in a slab.
    range: Range<usize>,
}

/// A solver for each pack, and an update matrix for each mode.
type Factorised = (Vec<PackSolver>, Vec<UpdateMatrix>);

impl Cholesky {
    /// Factorises a front, and returns each mode's update matrix too. `subtrees` are the sizes of
    /// the independent subtrees with which the ordering starts.
    pub fn new(
        front: &FrontMatrix,
        subtrees: &[usize],
        shape: SystemShape,
        accuracy: Accuracy,
    ) -> Result<(Self, Vec<UpdateMatrix>)> {
        let (packs, updates) = match (&front.multiples, shape.layout.precision) {
            (Some(multiples), Precision::Single) => {
                factorise_once(front, multiples, subtrees, shape, accuracy)?
            }
            _ => factorise_each_pack(front, subtrees, shape, accuracy)?,
        };
        let stride = shape.layout.node_stride();
        let end = front.offset + front.pattern.rows() / shape.unknowns;
        let range = front.offset * stride..end * stride;
        Ok((
            Self {
                packs,
                shape,
                range,
            },
            updates,
        ))
    }
}

/// The mode in each lane of a pack. Padding lanes repeat the last mode.
fn modes_of(shape: SystemShape, pack: usize) -> impl Iterator<Item = usize> {
    let width = shape.layout.width;
    (pack * width..(pack + 1) * width).map(move |mode| mode.min(shape.layout.modes - 1))
}

/// Makes one factor for all modes, whose matrices are these `multiples` of the first mode's.
fn factorise_once(
    front: &FrontMatrix,
    multiples: &[f64],
    subtrees: &[usize],
    shape: SystemShape,
    accuracy: Accuracy,
) -> Result<Factorised> {
    let factors = factorise(front, &[0], accuracy)?;
    let stored = Arc::new(StoredFactor::new(
        &factors,
        front.eliminated,
        subtrees,
        shape,
        FactorStorage::Shared,
    ));
    let solver = |pack| {
        let scales = modes_of(shape, pack).map(|mode| 1.0 / multiples[mode]);
        PackSolver::new(stored.clone(), shape, scales)
    };
    let update = factors.update(0);
    let scaled = |multiple: &f64| update.iter().map(|value| multiple * value).collect();
    Ok((
        (0..shape.layout.packs()).map(solver).collect(),
        multiples.iter().map(scaled).collect(),
    ))
}

/// Makes a factor for each pack, in parallel.
fn factorise_each_pack(
    front: &FrontMatrix,
    subtrees: &[usize],
    shape: SystemShape,
    accuracy: Accuracy,
) -> Result<Factorised> {
    let layout = shape.layout;
    let factorise_pack = |pack: usize| {
        let factors = factorise(front, &modes_of(shape, pack).collect::<Vec<_>>(), accuracy)?;
        // In the case's units, 1 / D may be beyond the range of single precision.
        let fits_f32 = || factors.pivots().all(|pivot| (1e-30..1e30).contains(&pivot));
        let storage = match (layout.precision, accuracy) {
            (Precision::Single, _) => FactorStorage::Single,
            (Precision::Double, Accuracy::Incomplete(_)) if fits_f32() => FactorStorage::Single,
            (Precision::Double, _) => FactorStorage::Double,
        };
        let stored = StoredFactor::new(&factors, front.eliminated, subtrees, shape, storage);
        let solver = PackSolver::new(Arc::new(stored), shape, modes_of(shape, pack).map(|_| 1.0));
        let lanes = layout.width.min(layout.modes - pack * layout.width);
        let updates: Vec<UpdateMatrix> = (0..lanes).map(|lane| factors.update(lane)).collect();
        Ok((solver, updates))
    };
    let packs = (0..layout.packs()).into_par_iter().with_max_len(1);
    let results: Vec<Result<_>> = packs.map(factorise_pack).collect();
    let mut solvers = Vec::new();
    let mut updates = Vec::new();
    for result in results {
        let (solver, pack_updates) = result?;
        solvers.push(solver);
        updates.extend(pack_updates);
    }
    Ok((solvers, updates))
}

/// Factorises the front's matrices of `modes`, one in each lane.
fn factorise(front: &FrontMatrix, modes: &[usize], accuracy: Accuracy) -> Result<Factors> {
    let mut values = Aligned::zeros(front.pattern.columns.len() * modes.len());
    for (lane, &mode) in modes.iter().enumerate() {
        let slots = values.iter_mut().skip(lane).step_by(modes.len());
        slots
            .zip((front.values)(mode))
            .for_each(|(to, value)| *to = value);
    }
    let factors = InstructionSet::at_most(modes.len()).run(Factorise {
        pattern: front.pattern,
        values: &values,
        eliminated: front.eliminated,
        accuracy,
    });
    if !factors.pivots().all(f64::is_normal) {
        return Err(factorisation_failed("a pivot is zero or not finite"));
    }
    Ok(factors)
}

impl FactorisedFront for Cholesky {
    fn sweep(&mut self, sweeps: Sweeps, vectors: SolveVectors) {
        let shape = self.shape;
        let slab = vectors[0].len() / self.packs.len();
        for_each_segment(&mut self.packs, vectors, &|_| slab, &|pack, slabs| {
            pack.sweep(
                shape,
                sweeps,
                slabs.map(|slab| slab.get_mut(self.range.clone()).unwrap_or_default()),
            );
        });
    }

    fn factor_storage(&self, mode: usize) -> Option<(FactorStorage, usize)> {
        Some(self.packs[mode / self.shape.layout.width].storage())
    }

    fn bytes(&self) -> usize {
        self.packs.iter().map(PackSolver::bytes).sum()
    }
}
