//! The boundary conditions: their kinds, their assignment to the edges, and how they are imposed.
//!
//! To add a kind, write a file in [`conditions`] that implements [`BoundaryCondition`].

mod assignment;
mod axis_regularity;
mod conditions;
mod constraints;
mod dirichlet_velocity;
mod lifting;
mod node_constraint;
mod scalar;

pub use assignment::EdgeConditions;
pub use axis_regularity::AxisRegularity;
pub use conditions::{BoundaryCondition, TractionTerms};
pub use constraints::Constraints;
pub use dirichlet_velocity::{BoundaryData, DirichletVelocity};
pub use lifting::Lifting;
pub use node_constraint::{IDENTITY, Projection};
pub use scalar::{ScalarBoundary, ScalarConditions};

use super::setup::Discretisation;
use super::state::PRESSURE;
use crate::case::Case;
use crate::error::Result;
use crate::fem::Side;
use crate::fourier::Field;

/// All boundary conditions of a case, on this rank's part of the mesh.
pub struct Boundaries {
    /// The flow's condition on each boundary edge of the whole mesh.
    pub conditions: EdgeConditions,
    /// The boundary edges that touch an owned node, but for periodic ones and the axis.
    pub sides: Vec<Side>,
    pub constraints: Constraints,
    pub axis: AxisRegularity,
    /// The conditions of each scalar.
    pub scalars: Vec<ScalarConditions>,
}

impl Boundaries {
    pub fn new(
        case: &Case,
        conditions: EdgeConditions,
        discretisation: &Discretisation,
    ) -> Result<Self> {
        let Discretisation { space, span, .. } = discretisation;
        let scalars = case.settings.scalars.keys();
        let scalars =
            scalars.map(|name| ScalarConditions::new(case, name, &space.mesh, span, &conditions));
        let physical = conditions.edges(|condition| condition.is_physical());
        Ok(Self {
            scalars: scalars.collect::<Result<_>>()?,
            sides: physical.filter_map(|edge| Side::new(space, edge)).collect(),
            constraints: Constraints::new(space, &conditions),
            axis: AxisRegularity::new(space, span, &conditions),
            conditions,
        })
    }

    /// Each of the [sides](Self::sides) with the flow's condition on it.
    pub fn sides_with_conditions(&self) -> impl Iterator<Item = (&Side, &dyn BoundaryCondition)> {
        self.sides
            .iter()
            .map(|side| (side, self.conditions.on_edge(side.edge)))
    }

    /// The [sides](Self::sides) on which a velocity is prescribed. Walls at rest are not among them.
    pub fn velocity_sides(&self) -> impl Iterator<Item = &Side> {
        self.sides
            .iter()
            .filter(|side| self.conditions.on_edge(side.edge).velocity().is_some())
    }

    /// Makes u, v, w and p regular on the axis, and zeroes the velocity components that are prescribed.
    pub fn impose_homogeneous(&self, values: &mut [Field; 4]) {
        self.axis.impose_on_velocity(values);
        self.axis.impose_on_pressure(&mut values[PRESSURE]);
        self.constraints.project_velocity(values);
    }
}
