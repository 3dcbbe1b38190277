//! The quick tests of the whole program. They are one binary, which is quicker to link.

mod bodies;
mod boundaries;
#[path = "../common/mod.rs"]
mod common;
mod convergence;
mod cylindrical;
mod faults;
mod forces;
mod grids;
mod input;
mod les;
mod matrices;
mod meshes;
mod newcomer;
#[cfg(feature = "mpi")]
mod ranks;
#[cfg(feature = "mpi")]
mod ranks_iterating;
mod report;
mod restart;
mod results;
mod solvers;
mod statistics;
mod stepping;
mod stopping;
mod transfer;
mod wakes;
