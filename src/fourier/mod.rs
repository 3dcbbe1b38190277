//! The Fourier direction z: fields of modes, and transforms between modes and planes.
//!
//! A field is `q(z) = q_0 + sum_m 2 Re(q_m exp(i k_m z))` with `k_m = 2 pi m / length`. The modes
//! are stored in packs that fill one SIMD vector, as [`crate::linalg::Layout`] describes. Nonlinear
//! terms are formed pseudo-spectrally on the product planes, which dealiasing makes more than the planes.

mod batch;
mod dense;
mod fft;
mod field;
mod linearised;
mod mode_pack;
mod single;
mod span;
mod two_stage;

pub use batch::BatchTransform;
pub use dense::{PackedModes, packed_modes_mut};
pub use fft::Fft;
pub use field::{CHUNK_NODES, Chunk, Field, PREFETCH_NODES, for_each_chunk};
pub use mode_pack::{ModeAccess, ModePack};
pub use realfft::num_complex::Complex64 as Complex;
pub use span::{PrecisionKernel, Span, SpanKernel, outlined_in_3d};
