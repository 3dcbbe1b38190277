//! How work is shared out: over vector lanes, threads and ranks.

mod communicator;
mod disjoint;
mod grid;
mod launch;
mod memory;
#[cfg(feature = "mpi")]
mod mpi;
mod split;
mod threads;

pub use communicator::{Communicator, Mail, Reduction, Traffic};
pub use disjoint::DisjointSlice;
pub use grid::{Partition, ProcessGrid};
pub use launch::{is_first_copy, with_communicator};
pub use memory::{GIB, MEMORY_VARIABLE, memory_at_hand};
pub use split::{for_each_piece, split_all};
pub use threads::{PerThread, cores, digest, thread_pool};
