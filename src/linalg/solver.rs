//! The interface that the direct and the iterative solvers implement.

/// Up to four vectors, each of which holds one unknown at the caller's nodes. Unused ones are
/// empty.
pub type SolveVectors<'a> = [&'a mut [f64]; 4];

/// Borrows the same vectors again, to pass them on by value.
pub fn reborrow<'a>(vectors: &'a mut SolveVectors) -> SolveVectors<'a> {
    vectors.each_mut().map(|vector| &mut **vector)
}

/// Solves `A_k x = b` for every mode k. The matrices are real, so the real and the imaginary
/// part of a mode are two right-hand sides.
pub trait ModeSolver: Send + Sync {
    /// Overwrites `b` with `x`. With `n` unknowns a node, each `n` consecutive vectors are one `b`.
    fn solve(&mut self, vectors: SolveVectors) -> Result<(), Unconverged>;

    /// Makes later solves iterate to this fraction of the tolerance. A solve still fails only if it
    /// misses the tolerance itself.
    fn tighten_tolerance(&mut self, _fraction: f64) {}

    /// The memory held for matrices, factors and work vectors.
    fn bytes(&self) -> usize;

    /// The storage format of a mode's `L D L^T` factor and its number of entries on this rank, if
    /// the solver has such a factor.
    fn factor_storage(&self, _mode: usize) -> Option<(FactorStorage, usize)> {
        None
    }

    /// For each mode, the largest iteration count of any right-hand side in the last solve.
    fn iterations(&self) -> &[usize] {
        &[]
    }
}

/// The failure of an iterative solve, described by the mode with the largest residual.
#[derive(Debug)]
pub struct Unconverged {
    /// Counted from the solver's first mode.
    pub mode: usize,
    pub residual: f64,
    pub iterations: usize,
}

/// How the entries of an `L D L^T` factor are stored.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum FactorStorage {
    /// An `f64` for each mode.
    Double,
    /// An `f32` for each mode.
    Single,
    /// One `f32` for all modes, whose matrices are multiples of each other.
    Shared,
}
