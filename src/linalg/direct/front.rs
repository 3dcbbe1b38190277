//! What Cholesky and LU have in common: the partial factorisation of a frontal matrix, which
//! eliminates its first rows and leaves a Schur complement on the rest, its border.

use crate::error::Error;
use crate::linalg::solver::FactorStorage;
use crate::linalg::{SolveVectors, SparsityPattern};

/// The frontal matrices of all modes. The rows to eliminate come first, and then the border's.
pub struct FrontMatrix<'a> {
    pub pattern: &'a SparsityPattern,
    /// Gives the entries of a mode's matrix.
    pub values: &'a (dyn Fn(usize) -> Vec<f64> + Sync),
    pub is_symmetric: bool,
    /// If each mode's matrix is a multiple of the first mode's, those multiples.
    pub multiples: Option<Vec<f64>>,
    /// The number of rows to eliminate.
    pub eliminated: usize,
    /// The position of the front's first node in the solvers' vectors.
    pub offset: usize,
}

/// One mode's update matrix `-A_be A_ee^-1 A_eb`, dense and by rows, where `e` stands for the
/// eliminated rows and `b` for the border.
pub type UpdateMatrix = Vec<f64>;

/// The triangular solves to do on a front.
#[derive(Clone, Copy, PartialEq)]
pub enum Sweeps {
    /// Forward substitution on the eliminated rows, which also updates the border's right-hand
    /// side.
    Forward,
    /// Backward substitution on the eliminated rows, given the solution on the border.
    Backward,
    Both,
}

/// One triangular solve with the factors `L D U`, where `U` may be `L^T`.
#[derive(Clone, Copy, PartialEq)]
pub enum Direction {
    /// `x <- D^-1 L^-1 x`
    Forward,
    /// `x <- U^-1 x`
    Backward,
}

/// A factorised front.
pub trait FactorisedFront: Send + Sync {
    /// Does triangular solves in place.
    fn sweep(&mut self, sweeps: Sweeps, vectors: SolveVectors);

    fn bytes(&self) -> usize;

    /// See [`crate::linalg::ModeSolver::factor_storage`].
    fn factor_storage(&self, _mode: usize) -> Option<(FactorStorage, usize)> {
        None
    }
}

pub fn factorisation_failed(cause: impl std::fmt::Display) -> Error {
    Error::Failed(format!(
        "a matrix could not be factorised ({cause}); check the free memory, and that its entries \
         are of sensible sizes, which depend on the units"
    ))
}
