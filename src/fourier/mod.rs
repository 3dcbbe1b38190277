//! The Fourier direction: fields of modes, and transforms to and from the planes.
//!
//! A field is `q(z) = q_0 + sum_m 2 Re(q_m exp(i k_m z))` with `k_m = 2 pi m / length`.

mod field;
mod span;
mod transform;
mod wave;

pub use field::Field;
pub use realfft::num_complex::Complex64 as Complex;
pub use span::{Span, SpanKernel};
pub use transform::Transform;
pub use wave::WaveAccess;
