//! An outflow: zero pressure (Dirichlet) and zero normal gradient of the velocity (Neumann), with
//! backflow stabilisation. The Neumann condition is natural, and needs no term. The backflow term is formed
//! on the planes, by `stabilise_backflow` in `flow/explicit/momentum.rs`.

use super::{BoundaryCondition, NodeConstraint};
use crate::mesh::Point;

pub struct Outflow;

impl BoundaryCondition for Outflow {
    fn kind(&self) -> &'static str {
        "outflow"
    }

    fn constrain(&self, node: &mut NodeConstraint, _normal: Point) {
        node.fixes_pressure = true;
    }

    fn fixes_pressure(&self) -> bool {
        true
    }

    fn needs_backflow_stabilisation(&self) -> bool {
        true
    }
}
