//! The cell sizes that a body or a wall needs, from its dimensions and its Reynolds number.

use super::curve::{Curve, Owner};
use super::domain::Domain;
use super::input::MesherInput;
use crate::mesh::geometry::left_normal;
use crate::mesh::{Point, bounds, dot, moved, offset};

/// The growth of the cell size per unit of distance from a wall, and along a wall.
pub const WALL_GROWTH_RATE: f64 = 0.15;
/// The node spacing along a wall of the outer boundary, over that along a body.
const OUTER_SPACING_FACTOR: f64 = 2.0;

/// A body's length scales, and its cell sizes at resolution 1.
#[derive(Clone, Copy)]
pub struct BodyScales {
    /// The bounding box of the part of the body's outline that touches the fluid, along and across the wake.
    pub bounds: [Point; 2],
    /// The larger of the body's width and height.
    pub length: f64,
    /// The size of the shed vortices, which is below `length` for a slender body.
    pub eddy_size: f64,
    /// The thickness of the first layer of cells at the wall, in proportion to `length / sqrt(Re)`. It is also
    /// the spacing of nodes at a corner.
    pub first_layer_height: f64,
    /// The largest spacing of nodes along the wall.
    pub wall_spacing: f64,
    /// The cell size in the near wake.
    pub wake_size: f64,
}

/// A point's coordinates along and across the wakes.
pub fn in_wake_axes([x, y]: Point, [cos, sin]: Point) -> Point {
    [cos * x + sin * y, cos * y - sin * x]
}

impl BodyScales {
    fn new(bounds: [Point; 2], [width, height]: [f64; 2], viscous_length: f64) -> Self {
        let length = height.max(width);
        let eddy_size = (length * height.max(0.05 * length)).sqrt();
        // Below Re = 200, the geometry needs finer cells than the flow does.
        let reynolds = (length / viscous_length).clamp(200.0, 1e6);
        let reynolds_factor = (300.0 / reynolds).powf(0.4).min(1.0);
        Self {
            bounds,
            length,
            eddy_size,
            first_layer_height: 0.26 * length / reynolds.sqrt(),
            wall_spacing: 0.055 * length * reynolds_factor,
            wake_size: 0.07 * eddy_size * reynolds_factor,
        }
    }

    /// A body that the outer boundary cuts counts together with its mirror image in the cut.
    fn of_body(curves: &[&Curve], input: &MesherInput) -> Self {
        let points = || curves.iter().flat_map(|curve| &curve.points).copied();
        let extent = |points: &mut dyn Iterator<Item = Point>| {
            bounds(points.map(|point| in_wake_axes(point, input.wake_direction)))
        };
        let start = curves[0].start();
        let normal = left_normal(start, curves[curves.len() - 1].end());
        let mirrored =
            points().map(|point| moved(point, -2.0 * dot(offset(start, point), normal), normal));
        let [low, high] = extent(&mut points().chain(mirrored));
        Self::new(
            extent(&mut points()),
            offset(low, high),
            input.viscous_length,
        )
    }
}

/// The scales of each body, and of the outer boundary.
pub struct Scales {
    pub bodies: Vec<BodyScales>,
    outer: BodyScales,
}

impl Scales {
    /// The outer boundary has the scales of the largest body or, without bodies, of the domain's mean width.
    pub fn new(domain: &Domain, input: &MesherInput) -> Self {
        let mut curves_of = vec![Vec::new(); input.bodies.len()];
        for curve in &domain.curves {
            if let Owner::Body(body) = curve.owner {
                curves_of[body].push(curve);
            }
        }
        let bodies: Vec<_> = curves_of
            .iter()
            .map(|curves| BodyScales::of_body(curves, input))
            .collect();
        let mut outer = bodies
            .iter()
            .copied()
            .max_by(|a, b| a.length.total_cmp(&b.length))
            .unwrap_or_else(|| {
                let corners = domain.bounds();
                let perimeter: f64 = domain.curves.iter().map(Curve::length).sum();
                BodyScales::new(
                    corners,
                    [2.0 * domain.area() / perimeter; 2],
                    input.viscous_length,
                )
            });
        outer.wall_spacing *= OUTER_SPACING_FACTOR;
        Self { bodies, outer }
    }

    pub fn of(&self, owner: Owner) -> &BodyScales {
        match owner {
            Owner::Body(body) => &self.bodies[body],
            Owner::Piece(_) => &self.outer,
        }
    }
}
