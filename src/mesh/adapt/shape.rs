//! Reconstructs the curved boundary that the edges of a mesh stand for. Each edge becomes a curve whose curvature
//! varies linearly between those of the circles through its ends and their neighbours, which is exact for a circle.

use crate::error::format_point;
use crate::mesh::generate::curve::Curve;
use crate::mesh::generate::{CurveKind, Domain, Owner};
use crate::mesh::geometry::left_normal;
use crate::mesh::{Mesh, Point, distance, interpolate, moved, turning_angle};
use std::collections::HashMap;

/// Edges that meet at more than this angle, in radians, make a corner.
const CORNER_ANGLE: f64 = 0.6;
/// The number of segments into which a curved edge is divided.
const SUBDIVISIONS: u32 = 32;
/// Edges that meet at less than this angle, in radians, are in line but for the rounding of their coordinates.
const STRAIGHT_ANGLE: f64 = 1e-5;

/// The points of the curve over an edge, after its start. `curvatures` are those at its ends, where they are smooth.
fn curve_over([from, to]: [Point; 2], curvatures: [Option<f64>; 2]) -> Vec<Point> {
    // Where a straight part joins an arc, the edge that has one straight end is straight.
    let [start, end] = match curvatures {
        [Some(0.0), _] | [_, Some(0.0)] | [None, None] => return vec![to],
        [Some(start), Some(end)] => [start, end],
        [Some(only), None] | [None, Some(only)] => [only; 2],
    };
    let chord = distance(from, to);
    let point = |step: u32| {
        let fraction = f64::from(step) / f64::from(SUBDIVISIONS);
        let curvature = (start * (2.0 - fraction) + end * (1.0 + fraction)) / 3.0;
        let cosine = |offset: f64| (1.0 - (curvature * chord * offset).powi(2)).max(0.0).sqrt();
        let sagitta = curvature * chord * chord * fraction * (1.0 - fraction)
            / (cosine(fraction - 0.5) + cosine(0.5)).max(1.0);
        moved(
            interpolate(from, to, fraction),
            -sagitta,
            left_normal(from, to),
        )
    };
    (1..SUBDIVISIONS).map(point).chain([to]).collect()
}

/// The domain of a mesh. `kind_of` gives the kind of each boundary edge, and `translations` are those of its periodic sides.
pub fn domain_of_mesh(
    mesh: &Mesh,
    kind_of: impl Fn(usize) -> CurveKind,
    translations: Vec<Point>,
) -> Result<Domain, String> {
    let count = mesh.boundary.len();
    let touches = |at: Point| {
        format!(
            "the boundary touches itself at {}; mesh that place again",
            format_point(&at)
        )
    };
    let mut starting_at: HashMap<u32, usize> = (0..count)
        .map(|edge| (mesh.boundary[edge].ends[0], edge))
        .collect();
    let next = (0..count).map(|edge| {
        starting_at
            .remove(&mesh.boundary[edge].ends[1])
            .ok_or_else(|| touches(mesh.ends(edge)[1]))
    });
    let next: Vec<usize> = next.collect::<Result<_, _>>()?;
    let mut previous = next.clone();
    next.iter()
        .enumerate()
        .for_each(|(edge, &next)| previous[next] = edge);
    let mut groups = vec![Vec::new(); count];
    for (index, group) in mesh.groups.iter().enumerate() {
        group
            .edges
            .iter()
            .for_each(|&edge| groups[edge].push(index));
    }

    let around_start = |edge: usize| {
        [
            mesh.ends(previous[edge])[0],
            mesh.ends(edge)[0],
            mesh.ends(edge)[1],
        ]
    };
    let turn = |edge: usize| turning_angle(around_start(edge));
    let is_straight = |edge: usize| turn(edge).abs() < STRAIGHT_ANGLE;
    // A slight kink between two straight parts is a corner too.
    let is_corner = |edge: usize| {
        turn(edge).abs() > CORNER_ANGLE
            || (!is_straight(edge) && is_straight(previous[edge]) && is_straight(next[edge]))
    };
    let curvature_at_start = |edge: usize| {
        let [before, _, after] = around_start(edge);
        (!is_corner(edge)).then(|| {
            if is_straight(edge) {
                0.0
            } else {
                2.0 * turn(edge).sin() / distance(before, after)
            }
        })
    };
    let starts_curve = |edge: usize| {
        is_corner(edge)
            || groups[edge] != groups[previous[edge]]
            || kind_of(edge) != kind_of(previous[edge])
    };

    // A smooth loop is divided at its foremost and rearmost nodes along x, where probes often lie.
    let mut is_start: Vec<bool> = (0..count).map(starts_curve).collect();
    let mut is_seen = vec![false; count];
    for first in 0..count {
        let edges: Vec<usize> = std::iter::successors(Some(first), |&edge| Some(next[edge]))
            .take_while(|&edge| !std::mem::replace(&mut is_seen[edge], true))
            .collect();
        if edges.iter().all(|&edge| !is_start[edge]) {
            let by_x =
                |a: &&usize, b: &&usize| mesh.ends(**a)[0][0].total_cmp(&mesh.ends(**b)[0][0]);
            edges
                .iter()
                .min_by(by_x)
                .into_iter()
                .chain(edges.iter().max_by(by_x))
                .for_each(|&edge| is_start[edge] = true);
        }
    }
    let curve_from = |first: usize| {
        let edges = std::iter::successors(Some(first), |&edge| {
            Some(next[edge]).filter(|&edge| !is_start[edge])
        });
        let points = edges.flat_map(|edge| {
            curve_over(mesh.ends(edge), [edge, next[edge]].map(curvature_at_start))
        });
        Curve::new(
            [mesh.ends(first)[0]].into_iter().chain(points).collect(),
            kind_of(first),
            groups[first].clone(),
            Owner::Piece(0),
        )
    };
    let curves = (0..count)
        .filter(|&edge| is_start[edge])
        .map(curve_from)
        .collect();
    let names = mesh
        .groups
        .iter()
        .map(|group| (group.name.clone(), group.number))
        .collect();
    let domain = Domain::new(curves, names, translations).map_err(touches)?;
    domain
        .check_periodic_partners()
        .map_err(|(_, problem)| problem)?;
    Ok(domain)
}
