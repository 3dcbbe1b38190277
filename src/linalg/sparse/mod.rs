//! Sparse matrices in compressed rows, and orderings of their graphs.

mod cuthill_mckee;
mod matrix;
pub mod metis;
mod mode_matrix;
mod nested_dissection;
mod pattern;
mod properties;

pub use cuthill_mckee::cuthill_mckee;
pub use matrix::{CsrMatrix, unit_scale};
pub use mode_matrix::{ModeMatrix, polynomial};
pub use nested_dissection::{Ordering, nested_dissection};
pub use pattern::SparsityPattern;
pub use properties::MatrixProperties;
