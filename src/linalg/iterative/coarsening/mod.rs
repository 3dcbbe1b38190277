//! Chooses a level's coarse nodes, and the interpolation from them.
//!
//! Each rank chooses among its owned nodes, but interpolation reaches across ranks, which keeps the
//! convergence that of a serial run.

mod directional;
mod interpolation;
mod pairwise_aggregation;
mod plain_aggregation;
mod ruge_stueben;
mod splitting;
mod strength;

use super::ghost_rows::Numbering;
use super::operator::Operator;
use super::options::{Coarsening, IterativeOptions};
use crate::linalg::CsrMatrix;
use crate::parallel::Communicator;
use interpolation::Interpolation;
use splitting::Splitting;
use strength::Couplings;

/// The interpolation to the owned nodes of the level at `depth`, and the numbering of its columns.
/// Collective.
pub fn coarsen(
    comm: &Communicator,
    operator: &Operator,
    options: &IterativeOptions,
    depth: usize,
    symmetric: bool,
) -> (CsrMatrix, Numbering) {
    let couplings = Couplings::new(operator, options.strength);
    let links = || couplings.symmetrised(symmetric || operator.unknowns > 1);
    let size = options.aggregate_size;
    let splitting = match options.coarsening {
        Coarsening::Aggressive if depth == 0 => ruge_stueben::split_aggressively(&couplings),
        Coarsening::RugeStueben | Coarsening::Aggressive => ruge_stueben::split(&couplings),
        Coarsening::Smoothed => plain_aggregation::aggregate(&couplings, &links(), usize::MAX),
        Coarsening::Plain => plain_aggregation::aggregate(&couplings, &links(), size),
        Coarsening::Pairwise => pairwise_aggregation::aggregate(&couplings, &links(), size),
        Coarsening::Directional => directional::agglomerate(&couplings, &links(), options),
        Coarsening::None => Splitting::none(couplings.nodes()),
    };
    let mut interpolation =
        Interpolation::piecewise_constant(comm, &operator.halo, &couplings, &splitting);
    match options.coarsening {
        Coarsening::RugeStueben | Coarsening::Aggressive => {
            interpolation.interpolate_directly(&splitting)
        }
        Coarsening::Smoothed => interpolation.smooth(),
        _ => {}
    }
    (interpolation.matrix, interpolation.coarse)
}
