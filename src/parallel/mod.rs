//! Parallelism: the communicator between ranks (one process or MPI), the threads within a rank,
//! and the memory that a rank may use.

mod communicator;
mod memory;
mod threads;

pub use communicator::{
    Communicator, Mail, Partition, ProcessGrid, Reduction, Traffic, digest, is_first_copy,
    with_communicator,
};
pub use memory::{GIB, MEMORY_VARIABLE, memory_at_hand};
pub use threads::{DisjointSlice, PerThread, cores, for_each_piece, split_all, thread_pool};
