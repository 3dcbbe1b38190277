//! The kinds of boundary condition for the flow. Each has a file, and answers for itself through
//! [`BoundaryCondition`].

mod axis;
pub mod far_field;
mod outflow;
mod periodic;
mod slip;
mod velocity;
mod wall;

pub use outflow::Outflow;
pub use periodic::Periodic;
pub use velocity::PrescribedVelocity;

use super::node_constraint::NodeConstraint;
use crate::case::settings::{ConditionKind, ConditionTable};
use crate::fem::Side;
use crate::flow::state::State;
use crate::flow::time::Stage;
use crate::fourier::{Field, Span};
use crate::mesh::Point;

/// What the rest of the solver asks of a boundary condition. The defaults are those of a boundary
/// that constrains nothing.
pub trait BoundaryCondition: Send + Sync {
    /// The kind's name. Edges of one kind that meet at a node divide its viscous force among them.
    fn kind(&self) -> &'static str;

    /// Records the Dirichlet constraints at one end of an edge. `normal` points outward, and is as long as the edge.
    fn constrain(&self, _node: &mut NodeConstraint, _normal: Point) {}

    /// The Dirichlet velocity, unless that is free or zero.
    fn velocity(&self) -> Option<&PrescribedVelocity> {
        None
    }

    /// Adds a Neumann term along a side to the momentum equation's right-hand sides.
    fn add_traction(&self, _side: &Side, _terms: &mut TractionTerms) {}

    /// Whether the pressure is Dirichlet here. Where it is not, its equation has a boundary integral.
    fn fixes_pressure(&self) -> bool {
        false
    }

    /// Whether fluid may enter here with a free velocity, so that its kinetic energy must be removed.
    fn needs_backflow_stabilisation(&self) -> bool {
        false
    }

    /// Whether this is a no-slip wall at rest in the frame. Its zero velocity overrules that of its neighbours.
    fn is_wall(&self) -> bool {
        false
    }

    fn is_periodic(&self) -> bool {
        false
    }

    fn is_axis(&self) -> bool {
        false
    }

    /// Whether this bounds the fluid in three dimensions, and so has boundary integrals and bears a force.
    fn is_physical(&self) -> bool {
        !self.is_periodic() && !self.is_axis()
    }
}

/// What [`BoundaryCondition::add_traction`] reads, and the right-hand sides that it adds to.
pub struct TractionTerms<'a> {
    pub span: &'a Span,
    pub state: &'a State,
    pub stage: Stage,
    pub viscosity: f64,
    pub rhs: &'a mut [Field; 4],
}

/// The condition that the case gives under `boundary.KEY`.
pub fn from_case(key: &str, condition: &ConditionTable) -> Box<dyn BoundaryCondition> {
    let prescribed = |is_far_field| PrescribedVelocity {
        key: key.to_owned(),
        value: condition.value.clone().unwrap_or_default(),
        is_far_field,
    };
    match condition.kind {
        ConditionKind::Velocity => Box::new(prescribed(false)),
        ConditionKind::Farfield => Box::new(prescribed(true)),
        ConditionKind::Wall => Box::new(wall::Wall),
        ConditionKind::Slip => Box::new(slip::Slip),
        ConditionKind::Outflow => Box::new(Outflow),
        ConditionKind::Periodic => Box::new(Periodic),
        ConditionKind::Axis => Box::new(axis::Axis),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Code that runs before there is a mesh asks the case's `ConditionKind`, and must get the same answers.
    #[test]
    fn each_condition_agrees_with_its_kind_in_the_case() {
        use ConditionKind::{Axis, Farfield, Outflow, Periodic, Slip, Velocity, Wall};
        for kind in [Velocity, Farfield, Wall, Slip, Outflow, Periodic, Axis] {
            let condition = from_case(
                "key",
                &ConditionTable {
                    kind,
                    value: None,
                    with: None,
                },
            );
            assert_eq!(condition.is_wall(), kind.is_wall());
            assert_eq!(condition.is_axis(), kind.is_axis());
            assert_eq!(condition.is_periodic(), kind.is_periodic());
            assert_eq!(condition.velocity().is_some(), kind.needs_value());
            assert_eq!(
                condition
                    .velocity()
                    .is_some_and(|velocity| velocity.is_far_field),
                kind.is_farfield()
            );
        }
    }
}
