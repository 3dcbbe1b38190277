//! The floating-point precision of stored values, as a run-time value.

/// Kernels turn this value into a [`super::Real`] type parameter once, where they are dispatched.
#[derive(Clone, Copy, Debug, Hash, PartialEq)]
pub enum Precision {
    Double,
    /// Two `f32` take the place of each `f64`, so both precisions use one kind of buffer.
    Single,
}
