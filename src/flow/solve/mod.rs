//! The implicit solves: which fields form a block of unknowns, and each block's linear solver.

mod block;
mod systems;

pub use block::Block;
pub use systems::{BlockFactors, LinearSystems};
