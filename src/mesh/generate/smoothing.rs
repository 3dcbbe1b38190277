//! Evens out the triangles where fronts have met.

use super::Skeleton;
use super::front::Triangulation;
use super::sizes::Sizes;
use crate::mesh::{Point, centre, signed_area};

/// The nodes are joined anew after each round of sweeps.
const ROUNDS: usize = 2;
const SWEEPS: usize = 4;

/// Returns the points and the triangles. The skeleton's points stay.
pub fn smooth(
    mut triangulation: Triangulation,
    skeleton: &Skeleton,
    sizes: &Sizes,
) -> Result<(Vec<Point>, Vec<[u32; 3]>), String> {
    let mut points = triangulation.points();
    let size: Vec<f64> = points.iter().map(|&point| sizes.at(point)).collect();
    for _ in 0..ROUNDS {
        // For each vertex, the sides across from it.
        let mut rings = vec![Vec::new(); points.len()];
        for [a, b, c] in triangulation
            .triangles()
            .into_iter()
            .map(|corners| corners.map(|vertex| vertex as usize))
        {
            for (vertex, side) in [(a, [b, c]), (b, [c, a]), (c, [a, b])] {
                rings[vertex].push(side);
            }
        }
        for vertex in std::iter::repeat_n(skeleton.points.len()..points.len(), SWEEPS).flatten() {
            points[vertex] = better_place(vertex, &rings[vertex], &points, &size);
        }
        triangulation = Triangulation::through(&points, skeleton)?;
    }
    Ok((points, triangulation.triangles()))
}

/// Towards the triangles that are too large for their place, unless that would spoil one.
fn better_place(vertex: usize, ring: &[[usize; 2]], points: &[Point], size: &[f64]) -> Point {
    let (mut sum, mut weights, old) = ([0.0; 2], 0.0, points[vertex]);
    for &[b, c] in ring {
        let corners = [old, points[b], points[c]];
        let weight = signed_area(corners) / (size[vertex] + size[b] + size[c]).powi(2);
        sum = [0, 1].map(|axis| sum[axis] + weight * centre(&corners[1..])[axis]);
        weights += weight;
    }
    let new = sum.map(|part| part / weights);
    let worst = |at: Point| {
        ring.iter()
            .map(|&[b, c]| roundness([at, points[b], points[c]]))
            .fold(1.0, f64::min)
    };
    if weights > 0.0 && worst(new) >= worst(old).min(0.8) {
        new
    } else {
        old
    }
}

/// 1 for an equilateral triangle, and 0 for a flat one.
fn roundness([a, b, c]: [Point; 3]) -> f64 {
    let square = |from: Point, to: Point| (to[0] - from[0]).powi(2) + (to[1] - from[1]).powi(2);
    4.0 * 3_f64.sqrt() * signed_area([a, b, c]) / (square(a, b) + square(b, c) + square(c, a))
}
