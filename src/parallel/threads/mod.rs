//! Shared-memory parallelism within one rank, on a rayon thread pool.

mod chunks;
mod disjoint_slice;
mod per_thread;
mod pool;

pub use chunks::{for_each_segment, split_each_at};
pub use disjoint_slice::DisjointSlice;
pub use per_thread::PerThread;
pub use pool::{available_cores, thread_pool};
