//! Eigenvalue problems: Arnoldi's iteration for large operators, and small dense problems.

pub mod arnoldi;
pub mod dense;
