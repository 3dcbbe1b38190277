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

/// The vector from one point to another.
pub fn offset(from: Point, to: Point) -> Point {
    [to[0] - from[0], to[1] - from[1]]
}

pub fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1]
}

/// `point + factor * vector`.
pub fn moved(point: Point, factor: f64, vector: Point) -> Point {
    [point[0] + factor * vector[0], point[1] + factor * vector[1]]
}

pub fn interpolate(from: Point, to: Point, fraction: f64) -> Point {
    moved(from, fraction, offset(from, to))
}

/// The unit vector along `vector`, or zero.
pub fn normalised(vector: Point) -> Point {
    vector.map(|part| part / length(vector).max(f64::MIN_POSITIVE))
}

/// The unit normal on the left of the way from one point to another.
pub fn left_normal(from: Point, to: Point) -> Point {
    normalised([from[1] - to[1], to[0] - from[0]])
}

/// The angle through which the path from `a` to `c` turns at `b`, in radians, positive to the left.
pub fn turning_angle([a, b, c]: [Point; 3]) -> f64 {
    (2.0 * signed_area([a, b, c])).atan2(dot(offset(a, b), offset(b, c)))
}

/// How far along a segment, from 0 to 1, its nearest point to `point` lies.
pub fn nearest_fraction(point: Point, [from, to]: [Point; 2]) -> f64 {
    let along = offset(from, to);
    (dot(offset(from, point), along) / dot(along, along).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0)
}

pub fn distance_to_segment(point: Point, ends: [Point; 2]) -> f64 {
    distance(
        point,
        interpolate(ends[0], ends[1], nearest_fraction(point, ends)),
    )
}

/// The area inside a polygon, positive if it is anticlockwise.
pub fn polygon_area(points: &[Point]) -> f64 {
    points
        .windows(2)
        .map(|pair| signed_area([points[0], pair[0], pair[1]]))
        .sum()
}
