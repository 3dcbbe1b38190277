//! A prescribed velocity, such as an inflow or a moving wall: the inhomogeneous Dirichlet condition.

use super::{BoundaryCondition, NodeConstraint};
use crate::case::Vector;
use crate::mesh::Point;

pub struct PrescribedVelocity {
    /// The condition's key in the case's `[boundary]`, for messages.
    pub key: String,
    pub value: Vector,
    /// Whether this is a [far field](super::far_field), whose value is given in the laboratory and not
    /// relative to a moving frame.
    pub is_far_field: bool,
}

impl BoundaryCondition for PrescribedVelocity {
    fn kind(&self) -> &'static str {
        "velocity"
    }

    fn constrain(&self, node: &mut NodeConstraint, _normal: Point) {
        node.fixes_velocity = true;
    }

    fn velocity(&self) -> Option<&PrescribedVelocity> {
        Some(self)
    }
}
