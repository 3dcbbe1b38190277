//! The floating-point precision of stored values, as a run-time value.

#[derive(Clone, Copy, Debug, Hash, PartialEq)]
pub enum Precision {
    Double,
    /// Two `f32` take the place of each `f64`, so both precisions use one kind of buffer.
    Single,
}
