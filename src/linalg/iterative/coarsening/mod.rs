//! Chooses a level's coarse nodes, and the interpolation from them.
//!
//! Each rank chooses among its own nodes, but interpolation reaches across ranks, which keeps the
//! convergence that of one process.

mod directional;
mod interpolation;
mod pairwise;
mod plain;
mod ruge_stueben;
mod strength;

use super::ghost_rows::Numbering;
use super::operator::Operator;
use super::recipe::{Coarsening, Recipe};
use crate::linalg::Sparse;
use crate::parallel::Communicator;
use interpolation::Interpolation;
use strength::Couplings;

/// The coarse node that each own node becomes or joins, if any.
struct Choice {
    coarse: Vec<Option<u32>>,
    count: usize,
}

impl Choice {
    fn none(nodes: usize) -> Self {
        Self {
            coarse: vec![None; nodes],
            count: 0,
        }
    }

    /// Starts a new coarse node from `node`.
    fn found(&mut self, node: usize) -> Option<u32> {
        self.coarse[node] = Some(self.count as u32);
        self.count += 1;
        self.coarse[node]
    }

    fn matrix(&self) -> Sparse {
        Sparse::selection(self.coarse.iter().copied())
    }

    /// With the coarse nodes coarsened in their turn.
    fn followed_by(mut self, next: &Self) -> Self {
        for coarse in &mut self.coarse {
            *coarse = coarse.and_then(|node| next.coarse[node as usize]);
        }
        self.count = next.count;
        self
    }
}

/// The interpolation to the own nodes, and the numbering of its columns. Collective.
pub fn coarsen(
    comm: &Communicator,
    operator: &Operator,
    recipe: &Recipe,
    depth: usize,
    symmetric: bool,
) -> (Sparse, Numbering) {
    let couplings = Couplings::new(operator, recipe.strength);
    let links = || couplings.among_own(symmetric || operator.unknowns > 1);
    let size = recipe.aggregate_size;
    let choice = match recipe.coarsening {
        Coarsening::Aggressive if depth == 0 => ruge_stueben::split_aggressively(&couplings),
        Coarsening::RugeStueben | Coarsening::Aggressive => ruge_stueben::split(&couplings),
        Coarsening::Smoothed => plain::aggregate(&couplings, &links(), usize::MAX),
        Coarsening::Plain => plain::aggregate(&couplings, &links(), size),
        Coarsening::Pairwise => pairwise::aggregate(&couplings, &links(), size),
        Coarsening::Directional => directional::agglomerate(&couplings, &links(), recipe),
        Coarsening::None => Choice::none(couplings.nodes()),
    };
    let mut interpolation = Interpolation::constant(comm, &operator.halo, &couplings, &choice);
    match recipe.coarsening {
        Coarsening::RugeStueben | Coarsening::Aggressive => interpolation.spread(&choice),
        Coarsening::Smoothed => interpolation.smooth(),
        _ => {}
    }
    (interpolation.matrix, interpolation.coarse)
}
