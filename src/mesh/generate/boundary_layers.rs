//! Thin layers at a wall. Each node grows a column along its normal, until the cells are as thick as
//! they are long, or would come near another wall.

use super::clearance::{Surroundings, clearance_in_box};
use super::sizes::Sizes;
use super::wall::{Wall, neighbours};
use super::{Layout, Skeleton, chain};
use crate::mesh::{Point, distance, length};

/// The growth of a layer's thickness with its height.
const THICKENING: f64 = 0.2;
/// A layer's thickness over its spacing along the wall, at most.
const SQUAREST: f64 = 0.85;
/// That spacing over the size that is wanted there, at most.
const LONGEST: f64 = 1.25;

/// Returns each wall node's column of vertices, from the wall up.
pub fn grow(
    wall: &Wall,
    layout: &Layout,
    (sizes, surroundings): (&Sizes, &Surroundings),
    skeleton: &mut Skeleton,
) -> Vec<Vec<u32>> {
    let mut nodes: Vec<Point> = wall
        .nodes(layout.resolution)
        .iter()
        .map(|node| node.point)
        .collect();
    let count = nodes.len();
    if wall.is_closed {
        nodes.push(nodes[0]);
    }
    let normal = |node: usize| {
        let [before, after] = neighbours(&nodes, node, wall.is_closed);
        let [one, other] = [[before, nodes[node]], [nodes[node], after]]
            .map(|[from, to]| unit([from[1] - to[1], to[0] - from[0]]));
        let is_foot = !wall.is_closed && (node == 0 || node == count - 1);
        unit([
            one[0] + other[0],
            if is_foot { 0.0 } else { one[1] + other[1] },
        ])
    };
    let normals: Vec<Point> = (0..count).map(normal).collect();
    let at = |node: usize, height: f64| {
        [0, 1].map(|axis| nodes[node][axis] + height * normals[node][axis])
    };
    let beside = |node: usize| match wall.is_closed {
        true => [(node + count - 1) % count, (node + 1) % count],
        false => [
            node.abs_diff(1),
            if node + 1 < count { node + 1 } else { node - 1 },
        ],
    };
    let height = |layer: usize| {
        wall.scales.first / THICKENING
            * ((THICKENING * layer as f64 / layout.resolution).exp() - 1.0)
    };
    let fits = |node: usize, layer: usize| {
        let (top, point) = (height(layer), at(node, height(layer)));
        let [one, other] = beside(node).map(|other| distance(point, at(other, top)));
        // Walls that face each other leave a cell between their layers.
        let reach = top + 0.8 * one.max(other);
        let room = surroundings
            .clearance(at(node, reach), reach, None)
            .min(clearance_in_box(layout, at(node, reach), wall.is_closed));
        let rise = point[1] - layout.corners[0][1];
        top - height(layer - 1) <= SQUAREST * one.min(other)
            && one.max(other) <= LONGEST * sizes.at(point)
            && room >= 0.95 * reach
            && (rise >= 0.5 * one.min(other) || nodes[node][1] == layout.corners[0][1])
    };
    let mut depths: Vec<usize> = (0..count)
        .map(|node| (1..).take_while(|&layer| fits(node, layer)).count())
        .collect();
    // No column stands out by more than a layer.
    for node in (0..2 * count)
        .chain((0..2 * count).rev())
        .map(|node| node % count)
    {
        depths[node] = beside(node)
            .into_iter()
            .fold(depths[node], |depth, other| depth.min(depths[other] + 1));
    }

    let columns: Vec<Vec<u32>> = (0..count)
        .map(|node| {
            (0..=depths[node])
                .map(|layer| skeleton.add(at(node, height(layer))))
                .collect()
        })
        .collect();
    for node in 0..nodes.len() - 1 {
        let (own, next) = (&columns[node], &columns[(node + 1) % count]);
        // The diagonals on the upper side mirror those on the lower.
        let (front, back) = if nodes[node + 1][0] >= nodes[node][0] {
            (own, next)
        } else {
            (next, own)
        };
        for layer in 1..own.len().min(next.len()) {
            skeleton
                .inner_edges
                .extend([[own[layer], next[layer]], [front[layer - 1], back[layer]]]);
        }
        skeleton.inner_edges.extend(chain(own));
    }
    columns
}

fn unit(vector: Point) -> Point {
    vector.map(|part| part / length(vector).max(f64::MIN_POSITIVE))
}
