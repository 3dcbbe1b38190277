//! Iterative solvers: a Krylov method preconditioned by algebraic multigrid. A [`IterativeOptions`] chooses
//! the Krylov method, the coarsening, the smoother, the cycle and the coarsest solve.
//!
//! One hierarchy serves all modes: its interpolation comes from one scalar matrix, and each level
//! keeps `A_0`, `A_1` and `A_2`. A serial run takes the same path, with empty halos.

mod batch;
mod coarsening;
mod coarsest;
mod cycle;
mod ghost_rows;
mod halo;
mod hierarchy;
mod initial_guess;
mod kernel;
mod krylov;
mod operator;
pub mod options;
mod smoother;
mod solver;
#[cfg(test)]
mod tests;

pub use hierarchy::LevelSizes;
pub use options::IterativeOptions;
pub use solver::{ConvergenceTest, IterativeSolver, System};
