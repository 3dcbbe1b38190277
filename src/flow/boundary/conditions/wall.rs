//! A no-slip wall: the homogeneous Dirichlet condition on the velocity.

use super::{BoundaryCondition, NodeConstraint};
use crate::mesh::Point;

pub struct Wall;

impl BoundaryCondition for Wall {
    fn kind(&self) -> &'static str {
        "wall"
    }

    fn constrain(&self, node: &mut NodeConstraint, _normal: Point) {
        node.fixes_velocity = true;
    }

    fn is_wall(&self) -> bool {
        true
    }
}
