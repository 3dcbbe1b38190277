//! Weighted Laplacian smoothing of the interior nodes, which evens out the triangles where fronts
//! have met.

use super::advancing_front::Triangulation;
use super::pslg::Pslg;
use super::size_field::SizeField;
use crate::mesh::{Point, centroid, signed_area};

/// The number of smoothing passes. The nodes are triangulated anew after each.
const PASSES: usize = 2;
/// The number of Gauss-Seidel sweeps over the nodes in one pass.
const SWEEPS: usize = 4;

/// Returns the smoothed points and their triangles. The points of the PSLG do not move.
pub fn smooth(
    mut triangulation: Triangulation,
    pslg: &Pslg,
    size_field: &SizeField,
) -> Result<(Vec<Point>, Vec<[u32; 3]>), String> {
    let mut points = triangulation.points();
    let size: Vec<f64> = points.iter().map(|&point| size_field.at(point)).collect();
    for _ in 0..PASSES {
        // The ring of a vertex: the opposite side of each triangle around it.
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
        for vertex in std::iter::repeat_n(pslg.points.len()..points.len(), SWEEPS).flatten() {
            points[vertex] = smoothed_position(vertex, &rings[vertex], &points, &size);
        }
        triangulation = Triangulation::with_points(&points, pslg)?;
    }
    Ok((points, triangulation.triangles()))
}

/// The mean of the midpoints of the ring's sides, weighted by each triangle's area over its target
/// size squared. The vertex stays if the move would lower the worst shape quality to below 0.8.
fn smoothed_position(vertex: usize, ring: &[[usize; 2]], points: &[Point], size: &[f64]) -> Point {
    let old = points[vertex];
    let mut sum = [0.0; 2];
    let mut weights = 0.0;
    for &[b, c] in ring {
        let corners = [old, points[b], points[c]];
        let weight = signed_area(corners) / (size[vertex] + size[b] + size[c]).powi(2);
        sum = [0, 1].map(|axis| sum[axis] + weight * centroid(&corners[1..])[axis]);
        weights += weight;
    }
    let new = sum.map(|part| part / weights);
    let worst_quality = |at: Point| {
        ring.iter()
            .map(|&[b, c]| shape_quality([at, points[b], points[c]]))
            .fold(1.0, f64::min)
    };
    if weights > 0.0 && worst_quality(new) >= worst_quality(old).min(0.8) {
        new
    } else {
        old
    }
}

/// The mean-ratio quality of a triangle: 1 if it is equilateral, and 0 if it is degenerate.
fn shape_quality([a, b, c]: [Point; 3]) -> f64 {
    let square = |from: Point, to: Point| (to[0] - from[0]).powi(2) + (to[1] - from[1]).powi(2);
    4.0 * 3_f64.sqrt() * signed_area([a, b, c]) / (square(a, b) + square(b, c) + square(c, a))
}
