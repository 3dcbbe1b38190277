//! The quick tests of the whole program. They are one binary, which is quicker to link.

mod bodies;
mod boundaries;
mod clusters;
#[path = "../common/mod.rs"]
mod common;
mod confidence;
mod convergence;
mod cylindrical;
mod dissipation;
mod faults;
mod first_use;
mod folders;
mod forces;
mod frames;
mod grids;
mod input;
mod les;
mod matrices;
mod meshes;
mod modes;
mod outlines;

#[cfg(feature = "mpi")]
mod ranks;
#[cfg(feature = "mpi")]
mod ranks_iterative;
mod report;
mod restart;
mod results;
mod scalars;
mod sectional;
mod setups;
mod solvers;
mod stability;
mod statistics;
mod stepping;
mod stopping;
mod studies;
mod transfer;
mod units;
mod validation;
mod wakes;
