//! What Cholesky and LU have in common: they eliminate a front's own rows, and leave its border.

use crate::linalg::{Pattern, Unknowns};

/// The own rows come first, then the border's.
pub struct FrontMatrix<'a> {
    pub pattern: &'a Pattern,
    /// Of each mode.
    pub values: &'a (dyn Fn(usize) -> Vec<f64> + Sync),
    /// If each mode's values are a multiple of the first's, those multiples.
    pub multiples: Option<Vec<f64>>,
    pub own: usize,
    /// The node of the vectors at which the front starts.
    pub offset: usize,
}

/// `-A_bo A_oo^-1 A_ob` for one mode, dense and by rows, with `o` own and `b` border.
pub type Update = Vec<f64>;

#[derive(Clone, Copy, PartialEq)]
pub enum Sweeps {
    /// Leaves the own rows half solved, and subtracts their share from the border's.
    Forward,
    /// Finishes the own rows, given the solution on the border.
    Backward,
    Both,
}

pub trait Elimination: Send + Sync {
    fn sweep(&mut self, sweeps: Sweeps, vectors: Unknowns);
    fn bytes(&self) -> usize;

    /// See [`crate::linalg::ModeSolver::scalar_factor`].
    fn scalar_factor(&self, _mode: usize) -> Option<(super::Storage, usize)> {
        None
    }
}
