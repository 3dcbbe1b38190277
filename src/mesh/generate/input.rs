//! The input of the mesh generator: the outer boundary, the bodies, and what sets the cell sizes.

use super::curve::{CurveKind, Owner};
use crate::mesh::Point;

/// The group names of a box's sides, anticlockwise.
pub const SIDE_NAMES: [&str; 4] = ["bottom", "right", "top", "left"];

/// All that determines a generated mesh.
#[derive(Clone)]
pub struct MesherInput {
    /// The closed outer boundary, either way round. Each piece starts exactly where the one before ends.
    pub outline: Vec<Piece>,
    /// The groups of the outline that are periodic with each other.
    pub periodic_pairs: Vec<[String; 2]>,
    pub bodies: Vec<Body>,
    /// The viscous length nu / U, with U the speed of the stream.
    pub viscous_length: f64,
    /// The refinement factor, which divides every cell size.
    pub resolution: f64,
    pub max_size: Option<f64>,
    /// The thickness of the first layer of cells on every wall.
    pub first_layer: Option<f64>,
    /// The unit vector along which the wakes extend.
    pub wake_direction: Point,
    /// How far behind a body its wake stays fine.
    pub wake_length: Option<f64>,
    pub regions: Vec<RefinedRegion>,
    /// Whether a symmetric geometry gets a symmetric mesh.
    pub keeps_symmetry: bool,
}

/// A part of the outer boundary, as a polyline fine enough to stand for its curve.
#[derive(Clone)]
pub struct Piece {
    pub group: String,
    pub points: Vec<Point>,
    pub kind: CurveKind,
}

#[derive(Clone)]
pub struct Body {
    pub name: String,
    /// A clockwise polygon, so that the fluid is on the left. Any part outside the outer boundary is cut off.
    pub outline: Vec<Point>,
}

/// A rectangle in which no cell is larger than `size`.
#[derive(Clone, Copy)]
pub struct RefinedRegion {
    pub corners: [Point; 2],
    pub size: f64,
}

/// The piece or the body that cannot be meshed, and the reason.
pub type GeometryError = (Owner, String);

/// The four sides of a box, in the order of [`SIDE_NAMES`].
pub fn box_outline([low, high]: [Point; 2], kind_of: impl Fn(&str) -> CurveKind) -> Vec<Piece> {
    let corners = [low, [high[0], low[1]], high, [low[0], high[1]], low];
    let side = |(name, ends): (&str, &[Point])| Piece {
        group: name.into(),
        points: ends.to_vec(),
        kind: kind_of(name),
    };
    SIDE_NAMES
        .into_iter()
        .zip(corners.windows(2))
        .map(side)
        .collect()
}
