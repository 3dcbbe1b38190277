//! Builds the levels: `A_coarse = P^T A P`, for each term of the polynomial in k.

use super::batch::{Batch, Vector};
use super::coarsening::coarsen;
use super::coarsest::Gathered;
use super::cycle::{Acceleration, Rules};
use super::halo::Halo;
use super::operator::Operator;
use super::recipe::{Coarsening, Cycle, Recipe, Strategy};
use super::smoother::Smoother;
use crate::linalg::Sparse;
use crate::parallel::Communicator;

/// Coarsening that keeps more than this share of the rows has stalled.
const STALLED: f64 = 0.85;
/// A level that has stalled with more rows than this is only smoothed.
const MAX_GATHERED_ROWS: usize = 250;
/// Two visits to levels that keep more of the rows would make the cost grow with each.
const WORTH_TWO_VISITS: f64 = 0.6;
const MAX_LEVELS: usize = 40;

pub struct Hierarchy {
    /// The finest first.
    pub levels: Vec<Level>,
    pub rules: Rules,
    pub sizes: Sizes,
}

pub struct Level {
    pub operator: Operator,
    pub treatment: Treatment,
}

pub enum Treatment {
    Direct(Gathered),
    Smoothed(Box<Smoothed>),
}

pub struct Smoothed {
    pub smoother: Smoother,
    pub residual: Vector,
    pub correction: Option<Correction>,
}

/// The way to the next level and back, with that level's vectors.
pub struct Correction {
    pub transfer: Transfer,
    /// Whether a cycle other than V goes there twice.
    pub revisited: bool,
    pub rhs: Vector,
    pub solution: Vector,
    pub acceleration: Option<Acceleration>,
}

pub struct Transfer {
    pub prolongation: Sparse,
    pub restriction: Sparse,
    /// Of the coarse nodes that the prolongation reads: the first of that level's ghosts.
    pub halo: Halo,
}

/// The rows and entries of each level, over all ranks.
#[derive(Clone, Debug, Default)]
pub struct Sizes(pub Vec<[usize; 2]>);

impl Sizes {
    /// Those of the grids and of the operators: all levels over the finest.
    pub fn complexities(&self) -> [f64; 2] {
        let total = |which: usize| self.0.iter().map(|level| level[which]).sum::<usize>();
        [0, 1].map(|which| total(which) as f64 / self.0[0][which] as f64)
    }
}

impl Hierarchy {
    /// With `scales` for its rows and ghosts, the finest level becomes `S A S`. Collective.
    pub fn new(
        batch: &Batch,
        finest: Operator,
        scales: Option<&[f64]>,
        recipe: &Recipe,
        symmetric: bool,
    ) -> Self {
        let (mut operators, mut transfers, sizes) = descend(&batch.comm, finest, recipe, symmetric);
        if let Some(scales) = scales {
            (operators[0].matrix).scale(|row, column| scales[row] * scales[column]);
            if let Some(transfer) = transfers.first_mut() {
                transfer.prolongation.scale(|row, _| 1.0 / scales[row]);
                transfer.restriction.scale(|_, column| 1.0 / scales[column]);
            }
        }
        let count = operators.len();
        let gathered = recipe.strategy == Strategy::A
            && recipe.coarsening != Coarsening::None
            && sizes.0[count - 1][0]
                <= match count {
                    1 => recipe.coarsest_size,
                    _ => recipe.coarsest_size.max(MAX_GATHERED_ROWS),
                };
        let correction = |(depth, transfer): (usize, Transfer)| {
            let coarse = &operators[depth + 1];
            let shrinks =
                sizes.0[depth + 1][0] as f64 <= WORTH_TWO_VISITS * sizes.0[depth][0] as f64;
            let revisited = shrinks && depth + 2 + recipe.v_levels < count;
            let accelerated = revisited && recipe.cycle == Cycle::K;
            Correction {
                transfer,
                revisited,
                rhs: coarse.vector(batch),
                solution: coarse.vector(batch),
                acceleration: accelerated.then(|| Acceleration::new(batch, coarse)),
            }
        };
        let corrections: Vec<_> = transfers.into_iter().enumerate().map(correction).collect();
        let mut corrections = corrections.into_iter();
        let level = |operator: Operator| Level {
            treatment: match corrections.next() {
                None if gathered => Treatment::Direct(Gathered::new(batch, &operator)),
                correction => Treatment::Smoothed(Box::new(Smoothed {
                    smoother: Smoother::new(batch, &operator, recipe, symmetric),
                    residual: operator.vector(batch),
                    correction,
                })),
            },
            operator,
        };
        Self {
            levels: operators.into_iter().map(level).collect(),
            rules: Rules {
                recipe: *recipe,
                symmetric,
                levels: count,
            },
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
                .acceleration
                .as_ref()
                .map_or(0, |_| Acceleration::VECTORS);
            prolongation.bytes() + restriction.bytes() + vectors * correction.rhs.bytes()
        };
        let treatment = |treatment: &Treatment| match treatment {
            Treatment::Direct(gathered) => gathered.bytes(),
            Treatment::Smoothed(level) => {
                level.smoother.bytes()
                    + level.residual.bytes()
                    + level.correction.as_ref().map_or(0, correction)
            }
        };
        let levels = self.levels.iter();
        (levels.map(|level| level.operator.bytes() + treatment(&level.treatment))).sum()
    }
}

fn descend(
    comm: &Communicator,
    finest: Operator,
    recipe: &Recipe,
    symmetric: bool,
) -> (Vec<Operator>, Vec<Transfer>, Sizes) {
    let (mut operators, mut transfers, mut sizes) = (vec![finest], Vec::new(), Sizes::default());
    loop {
        let fine = &operators[transfers.len()];
        let (matrix, unknowns) = (&fine.matrix, fine.unknowns);
        let [rows, entries] = comm.sum([matrix.rows() as f64, matrix.entries() as f64]);
        sizes.0.push([rows as usize, entries as usize]);
        if recipe.coarsening == Coarsening::None
            || rows as usize <= recipe.coarsest_size
            || operators.len() == MAX_LEVELS
        {
            break;
        }
        let (mut weights, mut coarse) = coarsen(comm, fine, recipe, transfers.len(), symmetric);
        let [coarse_nodes] = comm.sum([coarse.own as f64]);
        if coarse_nodes == 0.0 || coarse_nodes * unknowns as f64 > STALLED * rows {
            break;
        }
        let (halo, read) = (coarse.halo(comm), coarse.nodes() * unknowns);
        fine.halo.append_rows(comm, &mut weights, 1, &mut coarse);
        let (mut prolongation, columns) = (
            weights.for_each_unknown(unknowns),
            coarse.nodes() * unknowns,
        );
        let half = matrix.times(&prolongation, columns);
        prolongation.truncate(matrix.rows());
        prolongation.shrink_to_fit();
        let restriction = prolongation.transposed(read);
        let product = halo.return_rows(
            comm,
            restriction.times(&half, columns),
            unknowns,
            &mut coarse,
        );
        let mut operator = Operator::new(product, coarse.halo(comm), unknowns);
        mend_vanished_diagonals(&mut operator, fine, &restriction);
        operators.push(operator);
        transfers.push(Transfer {
            prolongation,
            restriction,
            halo,
        });
    }
    (operators, transfers, sizes)
}

/// Where all of a singular piece of the matrix has become one node, its diagonal is round-off.
/// Dividing by that would add a huge constant, so it gets the size of the fine diagonals.
fn mend_vanished_diagonals(coarse: &mut Operator, fine: &Operator, restriction: &Sparse) {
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
