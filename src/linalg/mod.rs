//! Families of sparse linear systems, one member for each Fourier mode. Knows nothing of flow.
//!
//! All folders use `layout` and `solver`. Each also uses only those before it in the order
//! `sparse`, `distributed`, `direct`, `iterative`, `eigen`. `standalone` comes last.

pub mod direct;
mod distributed;
mod eigen;
pub mod iterative;
mod layout;
mod solver;
mod sparse;
pub mod standalone;
#[cfg(test)]
mod testing;

pub use distributed::load_balance as sharing;
pub use distributed::{
    Division, Purpose, ScatterMessage, ScatterMode, ScatterPlan, ScatterVectors,
};
pub use eigen::{arnoldi, dense};
pub use layout::{Layout, Shape};
pub use solver::{ModeSolver, Unconverged, Unknowns, reborrow};
pub use sparse::{ModeMatrix, Pattern, Properties, Sparse, polynomial};
