//! Studies of the mesh: adapting it to a run, and the convergence of a case on three meshes.

pub mod adapt;
pub mod converge;
mod error_weights;
mod optimal_metric;
mod planes;
mod shape;
