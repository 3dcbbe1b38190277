//! Detects triangles that overlap without sharing an edge.
//!
//! With all triangles anticlockwise, the number of triangles that cover a point changes only across
//! the boundary. So if any triangles overlap, one that has a boundary edge does.

use super::{Mesh, Point, bounds, distance, signed_area};
use crate::error::format_point;
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, Envelope, RTree, SelectionFunction};

/// A triangle may penetrate another by this fraction of a side's length, to allow for round-off at
/// a seam.
const TOLERANCE: f64 = 1e-6;

/// The bounding box of a boundary edge, with the index of the edge's triangle.
type EdgeBox = GeomWithData<Rectangle<Point>, u32>;

/// Separating axis test: whether the triangle has a side that no point penetrates by more than
/// `depth` times the side's length.
fn has_separating_side(triangle: [Point; 3], points: &[Point], depth: f64) -> bool {
    (0..3).any(|side| {
        let from = triangle[side];
        let to = triangle[(side + 1) % 3];
        let limit = 0.5 * depth * distance(from, to).powi(2);
        points
            .iter()
            .all(|&point| signed_area([from, to, point]) <= limit)
    })
}

/// Selects the R-tree's boxes that a triangle touches. A query by bounding box alone would select
/// far more for a long, slanted triangle.
struct TouchesTriangle {
    corners: [Point; 3],
    bounding_box: AABB<Point>,
}

impl SelectionFunction<EdgeBox> for TouchesTriangle {
    fn should_unpack_parent(&self, envelope: &AABB<Point>) -> bool {
        let [left, bottom] = envelope.lower();
        let [right, top] = envelope.upper();
        let corners = [[left, bottom], [right, bottom], [right, top], [left, top]];
        self.bounding_box.intersects(envelope)
            && !has_separating_side(self.corners, &corners, -TOLERANCE)
    }
}

/// Fails if any two triangles overlap.
pub fn check(mesh: &Mesh) -> Result<(), String> {
    let edge_box = |edge: usize| {
        let [from, to] = mesh.ends(edge);
        EdgeBox::new(
            Rectangle::from_corners(from, to),
            mesh.boundary[edge].triangle,
        )
    };
    let edge_boxes = RTree::bulk_load((0..mesh.boundary.len()).map(edge_box).collect());
    for triangle in 0..mesh.triangles.len() {
        let corners = mesh.corners(triangle);
        let [low, high] = bounds(corners);
        let near = edge_boxes.locate_with_selection_function(TouchesTriangle {
            corners,
            bounding_box: AABB::from_corners(low, high),
        });
        let mut others = near
            .filter(|edge_box| edge_box.data as usize != triangle)
            .map(|edge_box| mesh.corners(edge_box.data as usize));
        if let Some(other) = others.find(|&other| {
            !has_separating_side(corners, &other, TOLERANCE)
                && !has_separating_side(other, &corners, TOLERANCE)
        }) {
            let [first, second] = [corners, other]
                .map(|corners| corners.map(|corner| format_point(&corner)).join(", "));
            return Err(format!(
                "the triangles {first} and {second} overlap; {REMEDY}"
            ));
        }
    }
    Ok(())
}

/// Advice that ends an error message about overlapping triangles.
pub const REMEDY: &str = "check that no surface is meshed twice and that holes are cut out";
