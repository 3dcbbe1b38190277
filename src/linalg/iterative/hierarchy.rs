//! The set-up of algebraic multigrid: the levels, with the Galerkin product `A_coarse = P^T A P`
//! for each term of the polynomial in k.

use super::batch::{Batch, Vector};
use super::coarsening::coarsen;
use super::coarsest::CoarsestInverse;
use super::halo::Halo;
use super::operator::Operator;
use super::options::{CoarseStrategy, Coarsening, Cycle, IterativeOptions};
use super::smoother::Smoother;
use crate::linalg::CsrMatrix;
use crate::parallel::Communicator;

/// Coarsening that keeps more than this fraction of the rows has stalled.
const STALLED: f64 = 0.85;
/// If coarsening stalls with more rows than this, the last level is smoothed instead of inverted.
const MAX_GATHERED_ROWS: usize = 250;
/// A level that keeps more than this fraction of the rows is visited only once, or the cost of a
/// cycle would grow with each level.
const MAX_REVISITED_FRACTION: f64 = 0.6;
const MAX_LEVELS: usize = 40;

/// The multigrid preconditioner. With one level, it is just the smoother.
pub struct Hierarchy {
    /// The levels, with the finest first.
    pub levels: Vec<Level>,
    pub options: IterativeOptions,
    pub symmetric: bool,
    pub sizes: LevelSizes,
}

pub struct Level {
    pub operator: Operator,
    pub solver: LevelSolver,
}

/// How a cycle solves on a level.
pub enum LevelSolver {
    Direct(CoarsestInverse),
    Smoothed(Box<SmoothedLevel>),
}

/// A level with a smoother, and with a coarse-grid correction unless it is the coarsest.
pub struct SmoothedLevel {
    pub smoother: Smoother,
    pub residual: Vector,
    pub correction: Option<Correction>,
}

/// A coarse-grid correction: the transfer to the next coarser level, and that level's vectors.
pub struct Correction {
    pub transfer: Transfer,
    /// Whether an F-, W- or K-cycle visits the coarser level twice.
    pub revisited: bool,
    pub rhs: Vector,
    pub solution: Vector,
    pub k_cycle: Option<KCycleWork>,
}

/// Work space for the K-cycle's Krylov steps, whose search directions are `c` and `d`.
pub struct KCycleWork {
    /// The matrix times the first search direction, `A c`.
    pub v: Vector,
    /// The second search direction.
    pub d: Vector,
    /// The matrix times the second search direction, `A d`.
    pub w: Vector,
    /// The inner products of the first step, for each lane.
    pub first_dots: Vec<[f64; 5]>,
    /// The inner products of the second step, for each lane.
    pub second_dots: Vec<[f64; 3]>,
}

impl KCycleWork {
    const VECTORS: usize = 3;

    fn new(batch: &Batch, operator: &Operator) -> Self {
        Self {
            v: operator.vector(batch),
            d: operator.vector(batch),
            w: operator.vector(batch),
            first_dots: vec![[0.0; 5]; batch.lanes()],
            second_dots: vec![[0.0; 3]; batch.lanes()],
        }
    }
}

/// The grid-transfer operators `P` and `P^T` between a level and the next coarser one.
pub struct Transfer {
    pub prolongation: CsrMatrix,
    pub restriction: CsrMatrix,
    /// The halo of the coarse ghost nodes that the prolongation reads. They are the first of the
    /// coarse level's ghosts.
    pub halo: Halo,
}

/// The global numbers of rows and of nonzeros on each level.
#[derive(Clone, Debug, Default)]
pub struct LevelSizes(pub Vec<[usize; 2]>);

impl LevelSizes {
    /// The grid and the operator complexity: the rows, and the nonzeros, of all levels over those
    /// of the finest.
    pub fn complexities(&self) -> [f64; 2] {
        let total = |which: usize| self.0.iter().map(|level| level[which]).sum::<usize>();
        [0, 1].map(|which| total(which) as f64 / self.0[0][which] as f64)
    }
}

impl Hierarchy {
    /// Builds the levels. With `scales`, the diagonal of `S` at the owned and ghost rows, the
    /// finest matrix becomes `S A S`. Collective.
    pub fn new(
        batch: &Batch,
        finest: Operator,
        scales: Option<&[f64]>,
        options: &IterativeOptions,
        symmetric: bool,
    ) -> Self {
        let CoarseLevels {
            mut operators,
            mut transfers,
            sizes,
        } = coarsen_repeatedly(&batch.comm, finest, options, symmetric);
        if let Some(scales) = scales {
            operators[0]
                .matrix
                .scale(|row, column| scales[row] * scales[column]);
            if let Some(transfer) = transfers.first_mut() {
                transfer.prolongation.scale(|row, _| 1.0 / scales[row]);
                transfer.restriction.scale(|_, column| 1.0 / scales[column]);
            }
        }
        let count = operators.len();
        let max_direct_rows = match count {
            1 => options.coarsest_size,
            _ => options.coarsest_size.max(MAX_GATHERED_ROWS),
        };
        let is_direct = options.strategy == CoarseStrategy::A
            && options.coarsening != Coarsening::None
            && sizes.0[count - 1][0] <= max_direct_rows;
        let correction = |(depth, transfer): (usize, Transfer)| {
            let coarse = &operators[depth + 1];
            let shrinks =
                sizes.0[depth + 1][0] as f64 <= MAX_REVISITED_FRACTION * sizes.0[depth][0] as f64;
            let revisited = shrinks && depth + 2 + options.v_levels < count;
            let accelerated = revisited && options.cycle == Cycle::K;
            Correction {
                transfer,
                revisited,
                rhs: coarse.vector(batch),
                solution: coarse.vector(batch),
                k_cycle: accelerated.then(|| KCycleWork::new(batch, coarse)),
            }
        };
        let corrections: Vec<_> = transfers.into_iter().enumerate().map(correction).collect();
        let mut corrections = corrections.into_iter();
        let level = |operator: Operator| Level {
            solver: match corrections.next() {
                None if is_direct => LevelSolver::Direct(CoarsestInverse::new(batch, &operator)),
                correction => LevelSolver::Smoothed(Box::new(SmoothedLevel {
                    smoother: Smoother::new(batch, &operator, options, symmetric),
                    residual: operator.vector(batch),
                    correction,
                })),
            },
            operator,
        };
        Self {
            levels: operators.into_iter().map(level).collect(),
            options: *options,
            symmetric,
            sizes,
        }
    }

    pub fn finest(&self) -> &Operator {
        &self.levels[0].operator
    }

    pub fn bytes(&self) -> usize {
        let correction = |correction: &Correction| {
            let Transfer {
                prolongation,
                restriction,
                ..
            } = &correction.transfer;
            let vectors = 2 + correction
                .k_cycle
                .as_ref()
                .map_or(0, |_| KCycleWork::VECTORS);
            prolongation.bytes() + restriction.bytes() + vectors * correction.rhs.bytes()
        };
        let solver = |solver: &LevelSolver| match solver {
            LevelSolver::Direct(inverse) => inverse.bytes(),
            LevelSolver::Smoothed(level) => {
                level.smoother.bytes()
                    + level.residual.bytes()
                    + level.correction.as_ref().map_or(0, correction)
            }
        };
        let levels = self.levels.iter();
        levels
            .map(|level| level.operator.bytes() + solver(&level.solver))
            .sum()
    }
}

/// The matrices of all levels, with the finest first, and the transfers between them.
struct CoarseLevels {
    operators: Vec<Operator>,
    transfers: Vec<Transfer>,
    sizes: LevelSizes,
}

/// Coarsens until a level is small enough, or coarsening stalls.
fn coarsen_repeatedly(
    comm: &Communicator,
    finest: Operator,
    options: &IterativeOptions,
    symmetric: bool,
) -> CoarseLevels {
    let mut operators = vec![finest];
    let mut transfers = Vec::new();
    let mut sizes = LevelSizes::default();
    loop {
        let fine = &operators[transfers.len()];
        let matrix = &fine.matrix;
        let unknowns = fine.unknowns;
        let [rows, entries] = comm.sum([matrix.rows() as f64, matrix.entries() as f64]);
        sizes.0.push([rows as usize, entries as usize]);
        if options.coarsening == Coarsening::None
            || rows as usize <= options.coarsest_size
            || operators.len() == MAX_LEVELS
        {
            break;
        }
        let (mut weights, mut coarse) = coarsen(comm, fine, options, transfers.len(), symmetric);
        let [coarse_nodes] = comm.sum([coarse.owned as f64]);
        if coarse_nodes == 0.0 || coarse_nodes * unknowns as f64 > STALLED * rows {
            break;
        }
        let halo = coarse.halo(comm);
        let columns_read = coarse.nodes() * unknowns;
        fine.halo
            .append_ghost_rows(comm, &mut weights, 1, &mut coarse);
        let mut prolongation = weights.kron_identity(unknowns);
        let columns = coarse.nodes() * unknowns;
        let a_times_p = matrix.product(&prolongation, columns);
        prolongation.truncate(matrix.rows());
        prolongation.shrink_to_fit();
        let restriction = prolongation.transposed(columns_read);
        let product = halo.add_rows_to_owners(
            comm,
            restriction.product(&a_times_p, columns),
            unknowns,
            &mut coarse,
        );
        let mut operator = Operator::new(product, coarse.halo(comm), unknowns);
        replace_vanished_diagonals(&mut operator, fine, &restriction);
        operators.push(operator);
        transfers.push(Transfer {
            prolongation,
            restriction,
            halo,
        });
    }
    CoarseLevels {
        operators,
        transfers,
        sizes,
    }
}

/// Where a whole singular component of the matrix has become one node, its diagonal is round-off.
/// Dividing by that would add a huge constant, so it is replaced by the restriction of the fine
/// diagonals.
fn replace_vanished_diagonals(coarse: &mut Operator, fine: &Operator, restriction: &CsrMatrix) {
    const ROUND_OFF: f64 = 1e-13;
    let diagonals: Vec<f64> = fine
        .diagonal
        .iter()
        .map(|&at| fine.matrix.terms_at(at as usize)[0])
        .collect();
    for (&at, size) in coarse.diagonal.iter().zip(restriction.apply(&diagonals)) {
        let diagonal = &mut coarse.matrix.values[at as usize * coarse.matrix.terms];
        if diagonal.abs() <= ROUND_OFF * size.abs() {
            *diagonal = size;
        }
    }
}
