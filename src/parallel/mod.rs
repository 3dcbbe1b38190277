//! Parallelism: the communicator between ranks (one process or MPI), the threads within a rank,
//! and the memory that a rank may use.

mod communicator;
mod memory;
pub mod signals;
mod threads;

pub use communicator::{
    Communicator, Exchange, Partition, ProcessGrid, Reduction, Traffic, is_root_process,
    with_communicator,
};
pub use memory::{GIB, MEMORY_VARIABLE, available_memory};
pub use threads::{
    DisjointSlice, PerThread, available_cores, for_each_segment, split_each_at, thread_pool,
};
