//! Sparse direct solvers: each mode is factorised once, with the rows in the order given.

mod cholesky;
mod factors;
mod front;
mod kernel;
mod lu;
mod multifrontal;
mod panels;
mod stream;
mod substitution;
#[cfg(test)]
mod tests;

pub use factors::Accuracy;
pub use panels::Storage;

pub use multifrontal::{Factorisation, Multifrontal};

use crate::error::Error;
use crate::linalg::Pattern;
use faer::sparse::SymbolicSparseColMatRef;

/// Rows as faer's columns, which transposes the matrix.
fn as_columns(pattern: &Pattern) -> SymbolicSparseColMatRef<'_, u32> {
    let size = pattern.rows();
    SymbolicSparseColMatRef::new_checked(size, size, &pattern.starts, None, &pattern.columns)
}

fn factorisation_failed(cause: impl std::fmt::Display) -> Error {
    Error::Failed(format!(
        "a matrix could not be factorised ({cause}); check the free memory, and that its entries \
         are of sensible sizes, which depend on the units"
    ))
}
