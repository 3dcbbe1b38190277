//! Sparse direct solvers: each mode is factorised once, with the rows in the order given.

mod front;
mod ldu;
mod level_schedule;
mod lu;
mod multifrontal;
mod packed;
mod panel_substitution;
mod panels;
mod right_hand_sides;
mod substitution;
#[cfg(test)]
mod tests;

pub use ldu::Accuracy;
pub use multifrontal::{Factorisation, Multifrontal};
