//! Families of sparse linear systems, one member for each Fourier mode. Knows nothing of flow.

pub mod direct;
mod mode_matrix;
mod pattern;

pub use mode_matrix::ModeMatrix;
pub use pattern::Pattern;

use crate::error::Result;

/// Where a vector keeps its modes. Each node has one line: the real parts of all modes, padded
/// with zeros to whole vector registers, then the imaginary parts likewise.
#[derive(Clone, Copy, Debug)]
pub struct Layout {
    pub modes: usize,
    pub padded: usize,
    /// 2, or 1 when there is only mode 0, which is real.
    pub parts: usize,
}

impl Layout {
    #[inline(always)]
    pub fn line(self) -> usize {
        self.padded * self.parts
    }
}

/// The most vectors that one call of [`ModeSolver::solve`] takes.
pub const MOST_VECTORS: usize = 4;

/// Solves `A_k x = b` for every mode k. The matrices are real, so the real and the imaginary
/// part of a mode are two right-hand sides.
pub trait ModeSolver: Send + Sync {
    /// Each slice holds one unknown at the caller's nodes, in the solver's [`Layout`]. With `b`
    /// unknowns a node, each `b` slices in turn make one right-hand side.
    fn solve(&mut self, rhs: &[&[f64]], solution: &mut [&mut [f64]]) -> Result<()>;

    /// The memory held for matrices and factors.
    fn bytes(&self) -> usize;
}

/// The solution vectors, for threads that each write their own modes.
fn share_out<'a>(solution: &'a mut [&mut [f64]]) -> [crate::parallel::Disjoint<'a>; MOST_VECTORS] {
    let mut vectors = solution.iter_mut();
    std::array::from_fn(|_| {
        crate::parallel::Disjoint::new(vectors.next().map_or(&mut [], |vector| &mut **vector))
    })
}
