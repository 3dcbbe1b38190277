//! The Fourier direction: fields of modes, and transforms to and from the planes.
//!
//! A field is `q(z) = q_0 + sum_m 2 Re(q_m exp(i k_m z))` with `k_m = 2 pi m / length`.

mod batch;
mod cells;
mod differences;
mod field;
mod paired;
mod span;
mod transform;
mod two_stage;
mod wave;

pub use batch::BatchTransform;
pub use cells::cells_mut;
pub use field::{CHUNK_NODES, Chunk, Field, for_each_chunk};
pub use realfft::num_complex::Complex64 as Complex;
pub use span::{Span, SpanKernel};
pub use transform::Transform;
pub use wave::{ModeAccess, ModePack};
