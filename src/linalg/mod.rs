//! Families of sparse linear systems, one member for each Fourier mode. Knows nothing of flow.

pub mod arnoldi;
pub mod dense;
pub mod direct;
mod dissection;
mod division;
pub mod iterative;
mod layout;
mod metis;
mod mode_matrix;
mod ordering;
mod pattern;
mod properties;
mod scatter;
pub mod sharing;
mod sparse;
pub mod standalone;
#[cfg(test)]
mod testing;

pub use dissection::Purpose;
pub use division::Division;
pub use layout::{Layout, Shape};
pub use mode_matrix::{ModeMatrix, polynomial};
use ordering::Ordering;
pub use pattern::Pattern;
pub use scatter::{ScatterMessage, ScatterMode, ScatterPlan, ScatterVectors};

pub use properties::Properties;
pub use sparse::Sparse;

/// Up to four vectors, each one unknown at the caller's nodes. Those not in use are empty.
pub type Unknowns<'a> = [&'a mut [f64]; 4];

pub fn reborrow<'a>(vectors: &'a mut Unknowns) -> Unknowns<'a> {
    vectors.each_mut().map(|vector| &mut **vector)
}

/// Solves `A_k x = b` for every mode k. The matrices are real, so the real and the imaginary
/// part of a mode are two right-hand sides.
pub trait ModeSolver: Send + Sync {
    /// Replaces `b` by `x`. With `n` unknowns a node, each `n` vectors in turn are one `b`.
    fn solve(&mut self, vectors: Unknowns) -> Result<(), Unconverged>;

    /// From now on, aims for this share of its tolerance. Missing that aim alone is no failure.
    fn aim_for(&mut self, _share: f64) {}

    /// The memory held for matrices, factors and work vectors.
    fn bytes(&self) -> usize;

    /// How a mode's `L D L^T` is stored, if it has one, and its entries on this rank.
    fn scalar_factor(&self, _mode: usize) -> Option<(direct::Storage, usize)> {
        None
    }

    /// For each mode, the most that a right-hand side took in the last solve.
    fn iterations(&self) -> &[usize] {
        &[]
    }
}

/// The solver's mode with the largest residual.
#[derive(Debug)]
pub struct Unconverged {
    pub mode: usize,
    pub residual: f64,
    pub iterations: usize,
}

/// What a row and its column are multiplied by, for a diagonal of size 1.
fn unit_scale(diagonal: f64) -> f64 {
    if diagonal.abs() > 0.0 {
        diagonal.abs().powf(-0.5)
    } else {
        1.0
    }
}
