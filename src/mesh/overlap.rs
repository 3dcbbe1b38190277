//! Finds triangles that cover each other without sharing an edge.
//!
//! With all triangles anticlockwise, the number that cover a point changes only across the
//! boundary. So if there is an overlap, a triangle on a boundary edge is in one.

use super::{Mesh, Point, bounds, distance, signed_area};
use crate::error::place;
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, Envelope, RTree, SelectionFunction};

/// A triangle may reach into another by this share of a side's length, as at a seam with round-off.
const TOLERANCE: f64 = 1e-6;

/// A boundary edge's box, with its triangle.
type Rim = GeomWithData<Rectangle<Point>, u32>;

/// Whether a side of the triangle has none of the points deeper inside than `depth` times its length.
fn keeps_out(triangle: [Point; 3], points: &[Point], depth: f64) -> bool {
    (0..3).any(|side| {
        let (from, to) = (triangle[side], triangle[(side + 1) % 3]);
        let limit = 0.5 * depth * distance(from, to).powi(2);
        points
            .iter()
            .all(|&point| signed_area([from, to, point]) <= limit)
    })
}

/// Picks the boxes that a triangle touches. Its own box would pick far more if it is long and slanted.
struct Touching([Point; 3], AABB<Point>);

impl SelectionFunction<Rim> for Touching {
    fn should_unpack_parent(&self, envelope: &AABB<Point>) -> bool {
        let ([left, bottom], [right, top]) = (envelope.lower(), envelope.upper());
        let corners = [[left, bottom], [right, bottom], [right, top], [left, top]];
        self.1.intersects(envelope) && !keeps_out(self.0, &corners, -TOLERANCE)
    }
}

pub fn check(mesh: &Mesh) -> Result<(), String> {
    let rim = |edge: usize| {
        let [from, to] = mesh.ends(edge);
        Rim::new(
            Rectangle::from_corners(from, to),
            mesh.boundary[edge].triangle,
        )
    };
    let rims = RTree::bulk_load((0..mesh.boundary.len()).map(rim).collect());
    for triangle in 0..mesh.triangles.len() {
        let corners = mesh.corners(triangle);
        let [low, high] = bounds(corners);
        let near =
            rims.locate_with_selection_function(Touching(corners, AABB::from_corners(low, high)));
        let mut others = near
            .filter(|rim| rim.data as usize != triangle)
            .map(|rim| mesh.corners(rim.data as usize));
        if let Some(other) = others.find(|&other| {
            !keeps_out(corners, &other, TOLERANCE) && !keeps_out(other, &corners, TOLERANCE)
        }) {
            let [first, second] =
                [corners, other].map(|corners| corners.map(|corner| place(&corner)).join(", "));
            return Err(format!(
                "the triangles {first} and {second} overlap; {REMEDY}"
            ));
        }
    }
    Ok(())
}

pub const REMEDY: &str = "check that no surface is meshed twice and that holes are cut out";
