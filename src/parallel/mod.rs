//! How work is shared out: over vector lanes and over threads.

mod aligned;
mod disjoint;
mod lanes;
mod split;
mod threads;

pub use aligned::{Aligned, prefetch};
pub use disjoint::Disjoint;
pub use lanes::{Lanes, Vectors, as_vectors, as_vectors_mut};
pub use split::{for_each_piece, split_all};
pub use threads::{PerThread, thread_pool};
