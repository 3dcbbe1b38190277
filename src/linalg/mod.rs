//! Families of sparse linear systems, one member for each Fourier mode. Knows nothing of flow.
//!
//! All folders use `layout` and `solver`. Each also uses only those before it in the order
//! `sparse`, `distributed`, `direct`, `iterative`, `eigen`. `standalone` comes last.

pub mod direct;
mod distributed;
pub mod eigen;
pub mod iterative;
mod layout;
mod solver;
mod sparse;
pub mod standalone;
#[cfg(test)]
mod testing;

pub use distributed::load_balance;
pub use distributed::{
    Distribution, PartitionFor, ScatterMessage, ScatterMode, ScatterPlan, ScatterVectors,
};
pub use layout::{Layout, SystemShape};
pub use solver::{FactorStorage, ModeSolver, SolveVectors, Unconverged, reborrow};
pub use sparse::{CsrMatrix, MatrixProperties, ModeMatrix, SparsityPattern, polynomial};
