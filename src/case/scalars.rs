//! The `[scalars]` tables: what the flow carries.

use super::Expression;
use super::settings::Settings;
use super::validate::Checker;
use super::values::{Point3, Positive, Real};
use crate::error::Result;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// A scalar's name heads columns and datasets beside these.
const TAKEN: [&str; 11] = [
    "x",
    "y",
    "u",
    "v",
    "w",
    "p",
    "Q",
    "velocity",
    "pressure",
    "vorticity",
    "eddy_viscosity",
];

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields, expecting = "a table such as { prandtl = 0.71 }")]
pub struct ScalarTable {
    pub diffusivity: Option<Positive>,
    pub prandtl: Option<Positive>,
    pub initial: Option<Expression>,
    pub source: Option<Expression>,
    /// The force for each unit above `reference`.
    pub buoyancy: Option<Point3>,
    #[serde(default)]
    pub reference: Real,
    #[serde(default = "turbulent_prandtl")]
    pub turbulent_prandtl: Positive,
    #[serde(default)]
    pub boundary: BTreeMap<String, ScalarCondition>,
}

fn turbulent_prandtl() -> Positive {
    Positive(0.85)
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(
    deny_unknown_fields,
    expecting = "a table such as { value = 1 } or { flux = 0.5 }"
)]
pub struct ScalarCondition {
    pub value: Option<Expression>,
    /// Into the fluid.
    pub flux: Option<Expression>,
}

impl ScalarTable {
    pub fn diffusivity(&self, viscosity: f64) -> f64 {
        self.diffusivity
            .map_or(viscosity / self.prandtl.map_or(1.0, f64::from), f64::from)
    }

    /// Those that act through the run.
    pub fn formulas(&self) -> impl Iterator<Item = &Expression> {
        let conditions = self
            .boundary
            .values()
            .flat_map(|condition| [&condition.value, &condition.flux]);
        conditions.chain([&self.source]).flatten()
    }
}

impl Checker<'_> {
    pub(super) fn scalars(&self, settings: &Settings) -> Result<()> {
        for (name, table) in &settings.scalars {
            self.that(
                name.len() <= 40
                    && name.starts_with(char::is_alphabetic)
                    && name.chars().all(|c| c.is_alphanumeric() || c == '_')
                    && !TAKEN.contains(&name.as_str()),
                &["scalars", name],
                &format!("this names columns and a file; use up to 40 letters, digits and _, with a letter first, and none of {}", TAKEN.join(", ")),
            )?;
            self.that(
                table.diffusivity.is_some() != table.prandtl.is_some(),
                &["scalars", name],
                "give either `diffusivity` or `prandtl`",
            )?;
            for (group, condition) in &table.boundary {
                self.that(
                    condition.value.is_some() != condition.flux.is_some(),
                    &["scalars", name, "boundary", group],
                    "give either `value` or `flux`",
                )?;
            }
        }
        Ok(())
    }
}
