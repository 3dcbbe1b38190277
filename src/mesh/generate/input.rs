//! The input of the mesh generator: the box, the bodies and the resolution.

use crate::mesh::Point;

/// The group names of the box's sides, anticlockwise.
pub const SIDE_NAMES: [&str; 4] = ["bottom", "right", "top", "left"];

/// All that determines a generated mesh.
pub struct MesherInput {
    /// The lower left and upper right corners of the box.
    pub corners: [Point; 2],
    /// The kind of each side of the box, in the order of [`SIDE_NAMES`].
    pub sides: [SideKind; 4],
    pub bodies: Vec<Body>,
    /// The viscous length nu / U, with U the speed of the stream.
    pub viscous_length: f64,
    /// The refinement factor, which divides every cell size.
    pub resolution: f64,
}

/// How a side of the box is meshed.
#[derive(Clone, Copy, PartialEq)]
pub enum SideKind {
    /// The side does not affect the size field.
    Unrefined,
    /// The cells are refined towards the side.
    Wall,
    /// The side's nodes match those of the opposite side.
    Periodic,
}

pub struct Body {
    pub name: String,
    /// A clockwise polygon, so that the fluid is on the left. Any part below the box is cut off.
    pub outline: Vec<Point>,
}

/// The index of a body that cannot be meshed, and the reason.
pub type BodyError = (usize, String);
