//! The fluid's properties and the forces on it, as the case gives them. The density is 1.

use super::Frame;
use crate::case::scalars::ScalarTable;
use crate::case::{Case, Expression, Vector};

pub struct Physics {
    /// The kinematic viscosity.
    pub viscosity: f64,
    /// The formulas of `flow.force`, a force per mass. They are zero if the case has none.
    pub body_force: Vector,
    /// The mean of u over the volume that a uniform force along x is to hold.
    pub bulk_velocity: Option<f64>,
    /// `None` for a mesh at rest.
    pub frame: Option<Frame>,
    pub scalars: Vec<ScalarProperties>,
}

/// The constants of one transported scalar, such as the temperature.
pub struct ScalarProperties {
    pub name: String,
    pub diffusivity: f64,
    /// The Boussinesq force per mass, for each unit of the scalar above `reference`.
    pub buoyancy: [f64; 3],
    /// The ambient value.
    pub reference: f64,
    /// A subgrid model's eddy viscosity over its eddy diffusivity.
    pub turbulent_prandtl: f64,
    pub source: Option<Expression>,
}

impl Physics {
    pub fn new(case: &Case) -> Self {
        let viscosity = case.viscosity();
        let flow = &case.settings.flow;
        let properties = |(name, table): (&String, &ScalarTable)| ScalarProperties {
            name: name.clone(),
            diffusivity: table.diffusivity(viscosity),
            buoyancy: table.buoyancy.map_or([0.0; 3], |vector| vector.0),
            reference: table.reference.0,
            turbulent_prandtl: table.turbulent_prandtl.0,
            source: table.source.clone(),
        };
        Self {
            viscosity,
            body_force: flow.force.clone().unwrap_or_default(),
            bulk_velocity: flow.bulk_velocity.map(f64::from),
            frame: Frame::of(case),
            scalars: case.settings.scalars.iter().map(properties).collect(),
        }
    }

    pub fn has_buoyancy(&self) -> bool {
        self.scalars
            .iter()
            .any(|scalar| scalar.buoyancy != [0.0; 3])
    }

    /// Whether the momentum equation has a body force of any kind.
    pub fn is_forced(&self) -> bool {
        self.body_force != Vector::default()
            || self.bulk_velocity.is_some()
            || self.frame.is_some()
            || self.has_buoyancy()
    }

    /// The largest of the viscosity and the scalars' diffusivities.
    pub fn largest_diffusivity(&self) -> f64 {
        self.scalars
            .iter()
            .map(|scalar| scalar.diffusivity)
            .fold(self.viscosity, f64::max)
    }
}
