//! The direct solver for a front whose matrices need no pivoting: `L D L^T` (Cholesky) or `L D U`. The modes
//! of a pack are factorised and solved together, one in each SIMD lane.

use super::front::{FactorisedFront, FrontMatrix, Sweeps, UpdateMatrix, factorisation_failed};
use super::ldu::{Accuracy, Factorise, Factors, LaneMatrix};
use super::substitution::{PackSolver, StoredFactor};
use crate::error::Result;
use crate::linalg::solver::FactorStorage;
use crate::linalg::{CsrMatrix, SolveVectors, SystemShape};
use crate::parallel::for_each_segment;
use crate::simd::{Aligned, InstructionSet, Precision};
use rayon::prelude::*;
use std::ops::Range;
use std::sync::Arc;

/// The factors of one front, for all of this rank's modes.
pub struct PackedFront {
    packs: Vec<PackSolver>,
    shape: SystemShape,
    /// The positions of the front's values in a slab.
    range: Range<usize>,
}

/// A solver for each pack, and an update matrix for each mode.
type Factorised = (Vec<PackSolver>, Vec<UpdateMatrix>);

impl PackedFront {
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
    let factors = factorise(front, &[0], shape, accuracy)?;
    let update = update_matrix(&factors, 0);
    let stored = store(factors, front, subtrees, shape, FactorStorage::Shared);
    let solver = |pack| {
        let scales = modes_of(shape, pack).map(|mode| 1.0 / multiples[mode]);
        PackSolver::new(stored.clone(), shape, scales)
    };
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
        let factors = factorise(
            front,
            &modes_of(shape, pack).collect::<Vec<_>>(),
            shape,
            accuracy,
        )?;
        // In the case's units, 1 / D may be beyond the range of single precision.
        let fits_f32 = || {
            factors[0]
                .pivots()
                .all(|pivot| (1e-30..1e30).contains(&pivot))
        };
        let storage = match (layout.precision, accuracy) {
            (Precision::Single, _) => FactorStorage::Single,
            (Precision::Double, Accuracy::Incomplete(_)) if fits_f32() => FactorStorage::Single,
            (Precision::Double, _) => FactorStorage::Double,
        };
        let lanes = layout.width.min(layout.modes - pack * layout.width);
        let updates: Vec<_> = (0..lanes)
            .map(|lane| update_matrix(&factors, lane))
            .collect();
        let stored = store(factors, front, subtrees, shape, storage);
        let solver = PackSolver::new(stored, shape, modes_of(shape, pack).map(|_| 1.0));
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

/// Factorises the front's matrices of `modes`, one in each lane. Gives `L`, and then `U^T` unless it is the same.
fn factorise(
    front: &FrontMatrix,
    modes: &[usize],
    shape: SystemShape,
    accuracy: Accuracy,
) -> Result<Vec<Factors>> {
    let pattern = front.pattern;
    let entries = pattern.columns.len();
    // The transpose's entries are their positions in the matrix.
    let transpose = (!front.is_symmetric).then(|| {
        let values = (0..entries).map(|at| at as f64).collect();
        CsrMatrix {
            pattern: pattern.clone(),
            terms: 1,
            values,
        }
        .transposed(pattern.rows())
    });
    let patterns = transpose
        .iter()
        .map(|transpose| &transpose.pattern)
        .chain([pattern]);
    let mut matrices: Vec<_> = patterns
        .map(|pattern| LaneMatrix {
            pattern,
            values: Aligned::zeros(entries * modes.len()),
        })
        .collect();
    for (lane, &mode) in modes.iter().enumerate() {
        let values = (front.values)(mode);
        let transposed = transpose.iter().map(|transpose| {
            transpose
                .values
                .iter()
                .map(|&at| values[at as usize])
                .collect()
        });
        for (matrix, values) in matrices.iter_mut().zip(transposed.chain([values.clone()])) {
            let slots = matrix.values.iter_mut().skip(lane).step_by(modes.len());
            slots.zip(values).for_each(|(to, value)| *to = value);
        }
    }
    let factors = InstructionSet::at_most(modes.len()).run(Factorise {
        matrices: &matrices,
        unknowns: shape.unknowns,
        eliminated: front.eliminated,
        accuracy,
    });
    if !factors[0].pivots().all(f64::is_normal) {
        return Err(factorisation_failed("a pivot is zero or not finite"));
    }
    Ok(factors)
}

fn update_matrix(factors: &[Factors], lane: usize) -> UpdateMatrix {
    factors[0].update(&factors[factors.len() - 1], lane)
}

/// The factors of the forward and of the backward substitution. Each is freed as soon as it is stored.
fn store(
    factors: Vec<Factors>,
    front: &FrontMatrix,
    subtrees: &[usize],
    shape: SystemShape,
    storage: FactorStorage,
) -> [Arc<StoredFactor>; 2] {
    let stored = |factor| {
        Arc::new(StoredFactor::new(
            &factor,
            front.eliminated,
            subtrees,
            shape,
            storage,
        ))
    };
    let stored: Vec<_> = factors.into_iter().map(stored).collect();
    [0, stored.len() - 1].map(|index| stored[index].clone())
}

impl FactorisedFront for PackedFront {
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
