//! Turns the points of a coordinate file into a simple polygon without the noise of their rounding.

use crate::error::format_point;
use crate::mesh::generate::delaunay::constrained_delaunay;
use crate::mesh::geometry::{distance_to_segment, polygon_area};
use crate::mesh::{Point, bounds, distance};
use std::f64::consts::SQRT_2;

/// Fewer points than this are taken as they are, as the corners of a polygon.
const MIN_POINTS_OF_CURVE: usize = 64;
/// Coordinates whose last digit is above this fraction of the body's size are taken as exact.
const MAX_RELATIVE_ROUNDING: f64 = 2e-3;
/// Below this depth the simplification splits at the middle, which bounds its cost.
const MAX_DEPTH: usize = 64;

/// The Douglas-Peucker algorithm. Appends to `kept` the points that hold the path within `tolerance`, but not its last.
fn simplify(path: &[Point], tolerance: f64, depth: usize, kept: &mut Vec<Point>) {
    let last = path.len() - 1;
    let offsets = (1..last).map(|index| {
        (
            distance_to_segment(path[index], [path[0], path[last]]),
            index,
        )
    });
    match offsets.max_by(|a, b| a.0.total_cmp(&b.0)) {
        Some((offset, farthest)) if offset > tolerance => {
            let split = if depth < MAX_DEPTH {
                farthest
            } else {
                last / 2
            };
            simplify(&path[..=split], tolerance, depth + 1, kept);
            simplify(&path[split..], tolerance, depth + 1, kept);
        }
        _ => kept.push(path[0]),
    }
}

/// The points that describe a curve to within the rounding of its coordinates to multiples of `unit`.
/// Between points that are only a few units apart, the rounding would pass for corners.
pub fn without_rounding_noise(points: &[Point], unit: f64, is_closed: bool) -> Option<Vec<Point>> {
    let [low, high] = bounds(points.iter().copied());
    if points.len() < MIN_POINTS_OF_CURVE || unit > MAX_RELATIVE_ROUNDING * distance(low, high) {
        return None;
    }
    let mut kept = Vec::new();
    // A point and the segment that it is measured from each move by up to half a unit along x and along y.
    let tolerance = SQRT_2 * unit;
    if !is_closed {
        simplify(points, tolerance, 0, &mut kept);
        kept.extend(points.last());
        return Some(kept);
    }
    // The point farthest from any other is a corner or an end of the body, and so worth keeping.
    let start = (0..points.len()).max_by(|&a, &b| {
        distance(points[a], points[0]).total_cmp(&distance(points[b], points[0]))
    })?;
    simplify(
        &[&points[start..], &points[..=start]].concat(),
        tolerance,
        0,
        &mut kept,
    );
    Some(kept)
}

/// Drops repeated points and orients the polygon clockwise. Fails if it intersects itself.
pub fn simple_clockwise(mut points: Vec<Point>) -> Result<Vec<Point>, String> {
    let [low, high] = bounds(points.iter().copied());
    let coincide = |a: Point, b: Point| distance(a, b) <= 1e-9 * distance(low, high);
    points.dedup_by(|a, b| coincide(*a, *b));
    if matches!(points[..], [first, .., last] if coincide(first, last)) {
        points.pop();
    }
    let count = points.len();
    if count < 3 {
        return Err("it has under 3 points; give x and y of each, a line for a point, with no column of words, in order round the body".into());
    }
    let edges = (0..count as u32).map(|from| [from, (from + 1) % count as u32]);
    if let Err(at) = constrained_delaunay(&points, edges) {
        return Err(format!(
            "the outline meets itself near {}; list the points in order, once round the body",
            format_point(&at)
        ));
    }
    if polygon_area(&points) > 0.0 {
        points.reverse();
    }
    Ok(points)
}
