//! The `[scalars]` tables: transported scalars, such as temperature.

use super::Expression;
use super::values::{Point3, Positive, Real};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// One scalar's advection-diffusion equation. It has either `diffusivity` or `prandtl`.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields, expecting = "a table such as { prandtl = 0.71 }")]
pub struct ScalarTable {
    pub diffusivity: Option<Positive>,
    pub prandtl: Option<Positive>,
    pub initial: Option<Expression>,
    pub source: Option<Expression>,
    /// Boussinesq buoyancy: the body force is `buoyancy * (scalar - reference)`.
    pub buoyancy: Option<Point3>,
    #[serde(default)]
    pub reference: Real,
    /// Eddy viscosity over eddy diffusivity, in an LES.
    #[serde(default = "default_turbulent_prandtl")]
    pub turbulent_prandtl: Positive,
    #[serde(default)]
    pub boundary: BTreeMap<String, ScalarCondition>,
}

fn default_turbulent_prandtl() -> Positive {
    Positive(0.85)
}

/// A scalar's boundary condition, which has exactly one of the two fields.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(
    deny_unknown_fields,
    expecting = "a table such as { value = 1 } or { flux = 0.5 }"
)]
pub struct ScalarCondition {
    /// Dirichlet value.
    pub value: Option<Expression>,
    /// Neumann flux, positive into the fluid.
    pub flux: Option<Expression>,
}

impl ScalarTable {
    pub fn diffusivity(&self, viscosity: f64) -> f64 {
        self.diffusivity
            .map_or(viscosity / self.prandtl.map_or(1.0, f64::from), f64::from)
    }

    /// The formulas that act throughout the run: boundary values, fluxes and the source.
    pub fn forcing_formulas(&self) -> impl Iterator<Item = &Expression> {
        let conditions = self
            .boundary
            .values()
            .flat_map(|condition| [&condition.value, &condition.flux]);
        conditions.chain([&self.source]).flatten()
    }
}
