//! `mesh.box` and `mesh.bodies`: what the built-in mesher is asked for.

use super::Case;
use super::settings::{ConditionKind, MeshTable};
use super::source::read_text;
use super::values::{Pair, Positive, Real};
use crate::error::{Error, Result};
use crate::mesh::generate::{self, Design, Layout, SIDES, Side, outline};
use crate::mesh::{MAX_POINTS, Point};
use serde::{Deserialize, Serialize};
use std::ops::RangeInclusive;
use std::path::PathBuf;

const RESOLUTIONS: RangeInclusive<f64> = 0.2..=100.0;
const MAX_BODIES: usize = 1000;

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(
    deny_unknown_fields,
    expecting = "a table such as { x = [-10, 30], y = [-10, 10] }"
)]
pub struct Domain {
    pub x: Pair<Real>,
    pub y: Pair<Real>,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(
    deny_unknown_fields,
    expecting = "a table such as { shape = \"circle\", diameter = 1 }"
)]
pub struct Body {
    shape: Shape,
    diameter: Option<Positive>,
    size: Option<Pair<Positive>>,
    digits: Option<String>,
    chord: Option<Positive>,
    pub file: Option<PathBuf>,
    scale: Option<Positive>,
    #[serde(default)]
    at: Pair<Real>,
    #[serde(default)]
    angle: Real,
}

#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
enum Shape {
    Circle,
    Ellipse,
    Rectangle,
    Naca,
    File,
}

impl Case {
    pub(super) fn check_bodies(&self) -> Result<()> {
        let MeshTable {
            domain,
            bodies,
            resolution,
            ..
        } = &self.settings.mesh;
        let refuse =
            |key: &[&str], remedy: &str| Err(self.error(&[&["mesh"], key].concat(), remedy));
        let Some(domain) = domain else {
            return match [
                ("bodies", bodies.is_some()),
                ("resolution", resolution.is_some()),
            ]
            .iter()
            .find(|key| key.1)
            {
                Some((key, _)) => refuse(
                    &[key],
                    "this goes with `box`, in place of `file` or `rectangle`; leave it out",
                ),
                None => Ok(()),
            };
        };
        for (key, [low, high]) in [("x", domain.x.numbers()), ("y", domain.y.numbers())] {
            if !(1e-20..1e20).contains(&(high - low)) {
                return refuse(
                    &["box", key],
                    "give the lower end first, then one that is 1e-20 to 1e20 higher",
                );
            }
        }
        if self.is_cylindrical() && domain.y.numbers()[0] < 0.0 {
            return refuse(
                &["box", "y"],
                "y is the radius; start it at 0, and the axis cuts the bodies in half",
            );
        }
        if resolution.is_some_and(|resolution| !RESOLUTIONS.contains(&resolution.0)) {
            return refuse(
                &["resolution"],
                "give 0.2 to 100; 2 halves every cell's size",
            );
        }
        let Some(bodies) = bodies
            .as_ref()
            .filter(|bodies| (1..=MAX_BODIES).contains(&bodies.len()))
        else {
            return refuse(
                &["bodies"],
                &format!(
                    "give 1 to {MAX_BODIES}, as in bodies.cylinder = {{ shape = \"circle\" }}; `rectangle` meshes an empty box"
                ),
            );
        };
        for (name, body) in bodies {
            if SIDES.contains(&&**name)
                || name.trim().is_empty()
                || name.contains(|c: char| c.is_control() || c == '"')
            {
                return refuse(
                    &["bodies", name],
                    "give a name without quotes, and none of the box's: left, right, bottom, top",
                );
            }
            let keys: &[&str] = match body.shape {
                Shape::Circle => &["diameter"],
                Shape::Ellipse | Shape::Rectangle => &["size"],
                Shape::Naca => &["digits", "chord"],
                Shape::File => &["file", "scale"],
            };
            let given = toml::Table::try_from(body).unwrap_or_default();
            let allowed = [keys, &["at", "angle"]].concat();
            if let Some(key) = given
                .keys()
                .find(|key| *key != "shape" && !allowed.contains(&&***key))
            {
                return refuse(
                    &["bodies", name, key],
                    &format!("this shape takes only: {}", allowed.join(", ")),
                );
            }
        }
        Ok(())
    }

    fn outline(&self, name: &str, body: &Body) -> Result<Vec<Point>> {
        let fault = |key, problem: &dyn std::fmt::Display| {
            self.error(&["mesh", "bodies", name, key], problem)
        };
        let size = || {
            body.size
                .map(Pair::numbers)
                .ok_or_else(|| fault("size", &"this is missing; add it, as in size = [2, 1]"))
        };
        let shape = match body.shape {
            Shape::Circle => outline::ellipse([1.0; 2]),
            Shape::Ellipse => outline::ellipse(size()?),
            Shape::Rectangle => outline::rectangle(size()?),
            Shape::Naca => (body.digits.as_deref().and_then(outline::naca)).ok_or_else(|| {
                fault(
                    "digits",
                    &"give the four of a section in quotes, such as \"0012\" or \"2412\"",
                )
            })?,
            Shape::File => {
                let file = body.file.as_ref().ok_or_else(|| {
                    fault(
                        "file",
                        &"this is missing; add it, as in file = \"body.dat\"",
                    )
                })?;
                let path = self.locate(&["mesh", "bodies", name, "file"], file);
                read_text(&path, "the outline")
                    .and_then(|text| {
                        outline::parse(&text).map_err(|problem| Error::in_file(&path, problem))
                    })
                    .map_err(|problem| fault("file", &problem))?
            }
        };
        let scale = body
            .diameter
            .or(body.chord)
            .or(body.scale)
            .map_or(1.0, f64::from);
        Ok(outline::placed(
            shape,
            scale,
            body.angle.0,
            body.at.numbers(),
        ))
    }

    /// Hands `task` the design of the mesh in `domain`, and about how many nodes it will have.
    pub(super) fn with_design<T>(
        &self,
        domain: &Domain,
        task: impl FnOnce(&Design, usize) -> Result<T, String>,
    ) -> Result<T> {
        let settings = &self.settings;
        let side = |name: &str| {
            let is_partner = settings
                .boundary
                .values()
                .any(|other| other.with.as_ref().is_some_and(|with| with.0 == name));
            match settings.boundary.get(name).map(|condition| condition.kind) {
                Some(ConditionKind::Wall) => Side::Wall,
                Some(ConditionKind::Periodic) => Side::Periodic,
                _ if is_partner => Side::Periodic,
                _ => Side::Plain,
            }
        };
        let body = |(name, body): (&String, &Body)| {
            Ok(generate::Body {
                name: name.clone(),
                outline: self.outline(name, body)?,
            })
        };
        let layout = Layout {
            corners: [0, 1].map(|end| [domain.x.numbers()[end], domain.y.numbers()[end]]),
            sides: SIDES.map(side),
            bodies: settings
                .mesh
                .bodies
                .iter()
                .flatten()
                .map(body)
                .collect::<Result<_>>()?,
            viscous_length: self.viscosity() / settings.forces.velocity.0,
            resolution: settings.mesh.resolution.map_or(1.0, f64::from),
        };
        let design = Design::new(&layout).map_err(|(body, problem)| {
            self.error(&["mesh", "bodies", &layout.bodies[body].name], problem)
        })?;
        match design.expected_nodes(MAX_POINTS) {
            nodes if nodes > MAX_POINTS => Err(self.error(
                &["mesh", "resolution"],
                format!(
                    "the mesh would have over {MAX_POINTS} nodes; lower this, or shrink the box"
                ),
            )),
            nodes => {
                task(&design, nodes).map_err(|problem| self.error(&["mesh", "bodies"], problem))
            }
        }
    }
}
