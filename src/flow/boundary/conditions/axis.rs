//! The axis of a cylindrical case. Its conditions depend on the azimuthal wavenumber, and
//! [`crate::flow::boundary::AxisRegularity`] imposes them.

use super::{BoundaryCondition, NodeConstraint};
use crate::mesh::Point;

pub struct Axis;

impl BoundaryCondition for Axis {
    fn kind(&self) -> &'static str {
        "axis"
    }

    fn constrain(&self, node: &mut NodeConstraint, _normal: Point) {
        node.is_on_axis = true;
    }

    fn is_axis(&self) -> bool {
        true
    }
}
