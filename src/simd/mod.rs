//! SIMD vectors in double and single precision, and aligned storage for them.

mod aligned;
mod doubles;
mod instruction_set;
mod precision;
mod real;
mod singles;

pub use aligned::{Aligned, prefetch};
pub use doubles::{Doubles, as_vectors, as_vectors_mut};
pub use instruction_set::{InstructionSet, outlined};
pub use precision::Precision;
pub use real::Real;
pub use singles::{Singles, pair, unpair};
