//! `mesh.box` and `mesh.bodies`: the input of the built-in mesh generator.

use super::values::{Pair, Positive, Real};
use serde::{Deserialize, Serialize};
use std::path::PathBuf;

/// The rectangular outer boundary, `mesh.box`.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(
    deny_unknown_fields,
    expecting = "a table such as { x = [-10, 30], y = [-10, 10] }"
)]
pub struct Domain {
    pub x: Pair<Real>,
    pub y: Pair<Real>,
}

/// A body in the box. [`ModeShape::keys`] says which of the optional fields apply.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(
    deny_unknown_fields,
    expecting = "a table such as { shape = \"circle\", diameter = 1 }"
)]
pub struct Body {
    pub(super) shape: Shape,
    pub(super) diameter: Option<Positive>,
    /// Extent in x and y, before rotation.
    pub(super) size: Option<Pair<Positive>>,
    /// Designation of a NACA four-digit section.
    pub(super) digits: Option<String>,
    pub(super) chord: Option<Positive>,
    /// A file of the outline's points.
    pub file: Option<PathBuf>,
    pub(super) scale: Option<Positive>,
    /// Translation of the outline.
    #[serde(default)]
    pub(super) at: Pair<Real>,
    /// Angle of attack in degrees, positive nose up.
    #[serde(default)]
    pub(super) angle: Real,
}

#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Shape {
    Circle,
    Ellipse,
    Rectangle,
    Naca,
    File,
}

impl Shape {
    /// The keys that describe this shape, besides `at` and `angle`.
    pub fn keys(self) -> &'static [&'static str] {
        match self {
            Self::Circle => &["diameter"],
            Self::Ellipse | Self::Rectangle => &["size"],
            Self::Naca => &["digits", "chord"],
            Self::File => &["file", "scale"],
        }
    }
}
