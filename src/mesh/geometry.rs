//! Elementary geometry in the plane: distances, areas and bounding boxes.

use super::Point;

/// The centroid of some points.
pub fn centroid(points: &[Point]) -> Point {
    [0, 1].map(|axis| points.iter().map(|point| point[axis]).sum::<f64>() / points.len() as f64)
}

/// The area of a triangle, positive if its corners are anticlockwise.
pub fn signed_area([a, b, c]: [Point; 3]) -> f64 {
    0.5 * ((b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0]))
}

/// The Euclidean norm of a vector.
pub fn length([x, y]: Point) -> f64 {
    x.hypot(y)
}

pub fn distance(a: Point, b: Point) -> f64 {
    length([a[0] - b[0], a[1] - b[1]])
}

/// The bounding box of `points`, as its lower left and upper right corners.
pub fn bounds(points: impl IntoIterator<Item = Point>) -> [Point; 2] {
    let empty = [[f64::INFINITY; 2], [f64::NEG_INFINITY; 2]];
    points.into_iter().fold(empty, |[low, high], [x, y]| {
        [
            [low[0].min(x), low[1].min(y)],
            [high[0].max(x), high[1].max(y)],
        ]
    })
}

/// Evenly spaced points on a line segment, both ends included.
pub fn points_on_segment(from: Point, to: Point, points: usize) -> impl Iterator<Item = Point> {
    (0..points).map(move |index| {
        let last = points - 1;
        let along = |axis: usize| from[axis] + (to[axis] - from[axis]) * index as f64 / last as f64;
        if index == last {
            to
        } else {
            [along(0), along(1)]
        }
    })
}

/// Whether every vertex index of the triangles is within `points`.
pub fn vertex_indices_in_range(triangles: &[[u32; 3]], points: &[Point]) -> bool {
    let mut corners = triangles.as_flattened().iter();
    corners.all(|&vertex| (vertex as usize) < points.len())
}

/// The distance from a point to a bounding box, which is 0 inside the box.
pub fn distance_to_bounds(point: Point, [low, high]: [Point; 2]) -> f64 {
    let [x, y] = [0, 1].map(|axis| {
        (low[axis] - point[axis])
            .max(point[axis] - high[axis])
            .max(0.0)
    });
    (x * x + y * y).sqrt()
}
