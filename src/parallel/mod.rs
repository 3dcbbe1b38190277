//! How work is shared out: over vector lanes, threads and ranks.

mod aligned;
mod disjoint;
mod grid;
mod lanes;
mod launch;
mod memory;
#[cfg(feature = "mpi")]
mod mpi;
mod real;
mod singles;
mod split;
mod team;
mod threads;

pub use aligned::{Aligned, prefetch};
pub use disjoint::Disjoint;
pub use grid::{Grid, Partition};
pub use lanes::{Lanes, Vectors, apart, as_vectors, as_vectors_mut};
pub use launch::{is_first_copy, with_team};
pub use memory::{GIB, MEMORY_VARIABLE, memory_at_hand};
pub use real::Real;
pub use singles::{Singles, pair, unpair};
pub use split::{for_each_piece, split_all};
pub use team::{Combination, Mail, Team, Traffic};
pub use threads::{PerThread, cores, digest, thread_pool};
