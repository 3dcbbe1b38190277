//! SIMD vectors in double and single precision, and aligned storage for them.

mod aligned;
mod lanes;
mod precision;
mod real;
mod singles;

pub use aligned::{Aligned, prefetch};
pub use lanes::{Doubles, InstructionSet, as_vectors, as_vectors_mut, outlined};
pub use precision::Precision;
pub use real::Real;
pub use singles::{Singles, pair, unpair};
