//! The cell sizes that a body needs, from its dimensions and its Reynolds number.

use crate::mesh::Point;

/// The growth of the cell size per unit of distance from a wall, and along a wall.
pub const WALL_GROWTH_RATE: f64 = 0.15;

/// A body's length scales, and its cell sizes at resolution 1.
#[derive(Clone, Copy)]
pub struct BodyScales {
    /// The larger of the body's width and height.
    pub length: f64,
    /// The size of the shed vortices, which is below `length` for a slender body.
    pub eddy_size: f64,
    /// The thickness of the first layer of cells at the wall, in proportion to `length / sqrt(Re)`.
    pub first_layer_height: f64,
    /// The largest spacing of nodes along the wall.
    pub wall_spacing: f64,
    /// The spacing of nodes at a corner of the wall.
    pub corner_spacing: f64,
    /// The cell size in the near wake.
    pub wake_size: f64,
}

impl BodyScales {
    /// The scales of a body with this bounding box. A body that the bottom of the box cuts, and
    /// whose wall is thus not closed, counts together with its mirror image.
    pub fn new([low, high]: [Point; 2], is_closed: bool, viscous_length: f64) -> Self {
        let height = (high[1] - low[1]) * if is_closed { 1.0 } else { 2.0 };
        let length = height.max(high[0] - low[0]);
        let eddy_size = (length * height.max(0.05 * length)).sqrt();
        // Below Re = 200, the geometry needs finer cells than the flow does.
        let reynolds = (length / viscous_length).clamp(200.0, 1e6);
        let first_layer_height = 0.26 * length / reynolds.sqrt();
        let reynolds_factor = (300.0 / reynolds).powf(0.4).min(1.0);
        Self {
            length,
            eddy_size,
            first_layer_height,
            wall_spacing: 0.055 * length * reynolds_factor,
            corner_spacing: first_layer_height,
            wake_size: 0.07 * eddy_size * reynolds_factor,
        }
    }
}
