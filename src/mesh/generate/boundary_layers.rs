//! Boundary layers of the mesh: each wall node is extruded along its normal into a column of vertices,
//! until the cells are nearly isotropic or would come near another boundary.

use super::curve::{CurveKind, Owner};
use super::domain::Domain;
use super::pslg::{Pslg, polyline_edges};
use super::segments::Segments;
use super::triangulate::Sizing;
use crate::mesh::geometry::{left_normal, normalised};
use crate::mesh::{Point, distance, dot, moved, offset};

/// The largest ratio of a layer's thickness to its node spacing along the wall.
const MAX_THICKNESS_RATIO: f64 = 0.85;
/// The largest ratio of a layer's node spacing along the wall to the local target size.
const MAX_SPACING_RATIO: f64 = 1.25;
/// Along a concave wall the columns converge, and the layers end once their spacing has shrunk by this factor.
const MIN_SPACING_RATIO: f64 = 0.7;
/// The layers run along a boundary that a wall ends on, unless the sine of the acute angle between them is below this.
const MIN_END_SINE: f64 = 0.7;
pub const MAX_LAYERS: usize = 1000;

/// The curve that the column at the end of a wall runs along, and whether it does so from that curve's start.
pub type Guide = (usize, bool);

/// The vertices above one wall node.
pub struct Column {
    pub foot: Point,
    normal: Point,
    owner: Owner,
    pub guide: Option<Guide>,
    /// The arc length along the guide for each unit of wall distance.
    pub slant: f64,
    /// The wall distance of each layer's top.
    pub heights: Vec<f64>,
}

/// The columns along a stretch of wall curves, from end to end or round a loop.
pub struct WallLayers {
    /// Each curve, with the index of the column at its start.
    pub curves: Vec<(usize, usize)>,
    pub columns: Vec<Column>,
    is_closed: bool,
}

impl WallLayers {
    /// The columns of all walls, without layers as yet. `nodes` has each wall curve's nodes, ends included.
    pub fn of_walls(domain: &Domain, nodes: &[Vec<Point>]) -> Vec<Self> {
        let is_wall = |curve: usize| domain.curves[curve].kind == CurveKind::Wall;
        let mut is_taken = vec![false; domain.curves.len()];
        let mut walls = Vec::new();
        // Walls with ends come first, which leaves the closed ones.
        for is_closed in [false, true] {
            for first in 0..domain.curves.len() {
                if is_wall(first)
                    && !is_taken[first]
                    && (is_closed || !is_wall(domain.previous[first]))
                {
                    let curves: Vec<usize> = domain
                        .loop_from(first)
                        .into_iter()
                        .take_while(|&curve| is_wall(curve))
                        .collect();
                    curves.iter().for_each(|&curve| is_taken[curve] = true);
                    walls.push(Self::new(domain, nodes, &curves, is_closed));
                }
            }
        }
        walls
    }

    fn new(domain: &Domain, nodes: &[Vec<Point>], curves: &[usize], is_closed: bool) -> Self {
        let mut wall = Self {
            curves: Vec::new(),
            columns: Vec::new(),
            is_closed,
        };
        let last = curves[curves.len() - 1];
        for &curve in curves {
            wall.curves.push((curve, wall.columns.len()));
            let count = nodes[curve].len() - usize::from(is_closed || curve != last);
            let column = |&foot| Column {
                foot,
                normal: [0.0; 2],
                owner: domain.curves[curve].owner,
                guide: None,
                slant: 1.0,
                heights: Vec::new(),
            };
            wall.columns
                .extend(nodes[curve][..count].iter().map(column));
        }
        let count = wall.columns.len();
        for index in 0..count {
            let [before, foot, after] =
                [index + count - 1, index, index + 1].map(|index| wall.columns[index % count].foot);
            let [behind, ahead] = [left_normal(before, foot), left_normal(foot, after)];
            let column = &mut wall.columns[index];
            if is_closed || (0 < index && index + 1 < count) {
                column.normal = normalised(moved(behind, 1.0, ahead));
                continue;
            }
            let (guide, normal, inward) = if index == 0 {
                (domain.previous[curves[0]], ahead, after)
            } else {
                (domain.next[last], behind, before)
            };
            let curve = &domain.curves[guide];
            let along = if index == 0 {
                curve.tangent(curve.length()).map(|part| -part)
            } else {
                curve.tangent(0.0)
            };
            let is_acute = dot(along, offset(foot, inward)) > 0.0;
            column.normal = along;
            column.guide = Some((guide, index > 0));
            column.slant = match dot(along, normal) {
                sine if is_acute && sine >= MIN_END_SINE => 1.0 / sine,
                sine if !is_acute && (sine >= MIN_END_SINE || curve.kind == CurveKind::Mirror) => {
                    1.0
                }
                _ => f64::INFINITY,
            };
        }
        wall
    }

    /// The two neighbours of a column. At an end of the wall, the one neighbour counts twice.
    fn adjacent(&self, index: usize) -> [usize; 2] {
        let count = self.columns.len();
        if self.is_closed {
            [(index + count - 1) % count, (index + 1) % count]
        } else {
            [
                index.abs_diff(1),
                if index + 1 < count {
                    index + 1
                } else {
                    index - 1
                },
            ]
        }
    }

    fn extruded(&self, index: usize, height: f64) -> Point {
        let column = &self.columns[index];
        moved(
            column.foot,
            if column.slant.is_finite() {
                column.slant * height
            } else {
                0.0
            },
            column.normal,
        )
    }

    /// Gives each column as many layers as fit. `edges` are the boundary's edges, or for curves that have none yet their chords.
    pub fn grow(&mut self, domain: &Domain, sizing: &impl Sizing, edges: &Segments) {
        for index in 0..self.columns.len() {
            let mut top = 0.0;
            while self.columns[index].heights.len() < MAX_LAYERS {
                let Column {
                    foot,
                    normal,
                    owner,
                    ..
                } = self.columns[index];
                let thickness = sizing.layer_thickness(owner, foot, normal, top);
                top += thickness;
                if !self.fits(index, top, thickness, domain, sizing, edges) {
                    break;
                }
                self.columns[index].heights.push(top);
            }
        }
        // Adjacent columns differ by at most one layer.
        let count = self.columns.len();
        for index in (0..2 * count)
            .chain((0..2 * count).rev())
            .map(|index| index % count)
        {
            for other in self.adjacent(index) {
                let most = self.columns[other].heights.len() + 1;
                self.columns[index].heights.truncate(most);
            }
        }
    }

    fn fits(
        &self,
        index: usize,
        top: f64,
        thickness: f64,
        domain: &Domain,
        sizing: &impl Sizing,
        edges: &Segments,
    ) -> bool {
        let column = &self.columns[index];
        let point = self.extruded(index, top);
        let metric = sizing.metric(point);
        let sides = self
            .adjacent(index)
            .map(|other| offset(point, self.extruded(other, top)));
        let [one, other] = sides.map(crate::mesh::length);
        let at_wall = self
            .adjacent(index)
            .map(|other| distance(column.foot, self.columns[other].foot));
        let has_good_shape = thickness <= MAX_THICKNESS_RATIO * one.min(other)
            && sides
                .iter()
                .all(|&side| metric.length(side) <= MAX_SPACING_RATIO)
            && one >= MIN_SPACING_RATIO * at_wall[0]
            && other >= MIN_SPACING_RATIO * at_wall[1];
        let has_room_on_guide = column.guide.is_none_or(|(guide, _)| {
            column.slant * top + thickness < 0.4 * domain.curves[guide].length()
        });
        // Walls that face each other leave a cell between their layers.
        let gap = top + 0.8 * one.max(other);
        let is_wall = |curve: usize| domain.curves[curve].kind == CurveKind::Wall;
        let tilt = self.adjacent(index).map(|other| {
            dot(
                column.normal,
                left_normal(column.foot, self.columns[other].foot),
            )
            .abs()
        });
        let clearance = if column.guide.is_some() {
            0.65
        } else {
            0.95 * tilt[0].max(tilt[1]).max(0.9)
        };
        has_good_shape
            && has_room_on_guide
            && !edges
                .within(self.extruded(index, gap), clearance * gap)
                .any(|edge| is_wall(edge.curve))
            && (column.guide.is_some()
                || edges
                    .within(point, 0.6 * one.min(other))
                    .all(|edge| is_wall(edge.curve)))
    }

    /// Adds the layers' edges to the PSLG. `vertices` has those of each column, from the wall outwards.
    pub fn add_edges(&self, vertices: &[Vec<u32>], pslg: &mut Pslg) {
        let count = self.columns.len();
        for index in 0..count - usize::from(!self.is_closed) {
            let column = &vertices[index];
            let next = &vertices[(index + 1) % count];
            // Diagonals rise along x, so that those above a body mirror those below it.
            let [dx, dy] = offset(
                self.columns[index].foot,
                self.columns[(index + 1) % count].foot,
            );
            let (upstream, downstream) = if dx + 1e-6 * dy >= 0.0 {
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
    }
}

impl Column {
    /// The column's points above the wall, unless it runs along a guide.
    pub fn points(&self) -> impl Iterator<Item = Point> {
        self.heights
            .iter()
            .map(|&height| moved(self.foot, height, self.normal))
    }
}
