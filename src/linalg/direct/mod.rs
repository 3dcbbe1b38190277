//! Sparse direct solvers: METIS orders the nodes once, and faer factorises each mode once.

mod cholesky;
mod lu;
mod ordering;
mod pack;
mod substitution;
#[cfg(test)]
mod tests;

pub use cholesky::Cholesky;
pub use lu::Lu;
pub use ordering::Ordering;

use crate::error::Error;

fn factorisation_failed(cause: impl std::fmt::Debug) -> Error {
    Error::Failed(format!(
        "a matrix could not be factorised ({cause:?}); check the free memory, and that the \
         viscosity, the time step and the mesh's units are of sensible sizes"
    ))
}
