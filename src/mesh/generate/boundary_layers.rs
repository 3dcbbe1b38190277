//! Boundary layers of the mesh: each wall node is extruded along its normal into a column of vertices,
//! until the cells are nearly isotropic or would come near another wall.

use super::clearance::{WallDistance, clearance_in_box};
use super::input::MesherInput;
use super::pslg::{Pslg, polyline_edges};
use super::size_field::SizeField;
use super::wall::{Wall, neighbours};
use crate::mesh::{Point, distance, length};

/// The growth of a layer's thickness per unit of wall distance.
const LAYER_GROWTH_RATE: f64 = 0.2;
/// The largest ratio of a layer's thickness to its node spacing along the wall.
const MAX_THICKNESS_RATIO: f64 = 0.85;
/// The largest ratio of a layer's node spacing along the wall to the local target size.
const MAX_SPACING_RATIO: f64 = 1.25;

/// Adds a wall's boundary layers to the PSLG. Returns each wall node's column of vertices, from
/// the wall outwards.
pub fn extrude(
    wall: &Wall,
    input: &MesherInput,
    size_field: &SizeField,
    wall_distance: &WallDistance,
    pslg: &mut Pslg,
) -> Vec<Vec<u32>> {
    let mut nodes: Vec<Point> = wall
        .nodes(input.resolution)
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
            .map(|[from, to]| normalised([from[1] - to[1], to[0] - from[0]]));
        let is_on_bottom = !wall.is_closed && (node == 0 || node == count - 1);
        normalised([
            one[0] + other[0],
            if is_on_bottom { 0.0 } else { one[1] + other[1] },
        ])
    };
    let normals: Vec<Point> = (0..count).map(normal).collect();
    let extruded = |node: usize, height: f64| {
        [0, 1].map(|axis| nodes[node][axis] + height * normals[node][axis])
    };
    // At an end of an open wall, the one neighbour counts twice.
    let adjacent = |node: usize| {
        if wall.is_closed {
            [(node + count - 1) % count, (node + 1) % count]
        } else {
            let next = if node + 1 < count { node + 1 } else { node - 1 };
            [node.abs_diff(1), next]
        }
    };
    // The wall distance of a layer's top. The thicknesses form a geometric progression.
    let height = |layer: usize| {
        wall.scales.first_layer_height / LAYER_GROWTH_RATE
            * ((LAYER_GROWTH_RATE * layer as f64 / input.resolution).exp() - 1.0)
    };
    let fits = |node: usize, layer: usize| {
        let top = height(layer);
        let point = extruded(node, top);
        let [one, other] = adjacent(node).map(|other| distance(point, extruded(other, top)));
        // Walls that face each other leave a cell between their layers.
        let required_gap = top + 0.8 * one.max(other);
        let clearance = wall_distance
            .clearance(extruded(node, required_gap), required_gap, None)
            .min(clearance_in_box(
                input,
                extruded(node, required_gap),
                wall.is_closed,
            ));
        let above_bottom = point[1] - input.corners[0][1];
        top - height(layer - 1) <= MAX_THICKNESS_RATIO * one.min(other)
            && one.max(other) <= MAX_SPACING_RATIO * size_field.at(point)
            && clearance >= 0.95 * required_gap
            && (above_bottom >= 0.5 * one.min(other) || nodes[node][1] == input.corners[0][1])
    };
    let mut layer_counts: Vec<usize> = (0..count)
        .map(|node| (1..).take_while(|&layer| fits(node, layer)).count())
        .collect();
    // Limit the difference between adjacent columns to one layer.
    for node in (0..2 * count)
        .chain((0..2 * count).rev())
        .map(|node| node % count)
    {
        layer_counts[node] = adjacent(node)
            .into_iter()
            .fold(layer_counts[node], |layers, other| {
                layers.min(layer_counts[other] + 1)
            });
    }

    let columns: Vec<Vec<u32>> = (0..count)
        .map(|node| {
            (0..=layer_counts[node])
                .map(|layer| pslg.add_point(extruded(node, height(layer))))
                .collect()
        })
        .collect();
    for node in 0..nodes.len() - 1 {
        let column = &columns[node];
        let next = &columns[(node + 1) % count];
        // Diagonals rise downstream, so that those above a body mirror those below it.
        let (upstream, downstream) = if nodes[node + 1][0] >= nodes[node][0] {
            (column, next)
        } else {
            (next, column)
        };
        for layer in 1..column.len().min(next.len()) {
            pslg.layer_edges.extend([
                [column[layer], next[layer]],
                [upstream[layer - 1], downstream[layer]],
            ]);
        }
        pslg.layer_edges.extend(polyline_edges(column));
    }
    columns
}

fn normalised(vector: Point) -> Point {
    vector.map(|part| part / length(vector).max(f64::MIN_POSITIVE))
}
