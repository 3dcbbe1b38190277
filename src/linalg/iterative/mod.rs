//! Iterative solvers, composed by a [`Recipe`] from a Krylov method, a coarsening, a smoother, a
//! cycle and a coarsest solve.
//!
//! One hierarchy serves all modes: its interpolation comes from one scalar matrix, and each level
//! keeps `A_0`, `A_1` and `A_2`. One process is a team of one, whose halos are empty.

mod batch;
mod coarsening;
mod coarsest;
mod cycle;
mod ghost_rows;
mod halo;
mod hierarchy;
mod history;
mod kernel;
mod krylov;
mod operator;
pub mod recipe;
mod smoother;
mod solver;
mod subdomain;
#[cfg(test)]
mod tests;

pub use hierarchy::Sizes;
pub use recipe::Recipe;
pub use solver::{Iterative, Stop, System};
pub use subdomain::Subdomain;
