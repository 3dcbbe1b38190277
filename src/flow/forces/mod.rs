//! The force and the moment of the fluid on a group of boundary edges.

mod residual;
mod surface;

pub use residual::BoundaryResidual;
pub use surface::{BoundaryForce, BoundaryStress, Surface};
