//! How large the cells are at each place. docs/meshes.md has the rules in a table.

use super::wall::{Sample, Wall};
use super::{Layout, Side};
use crate::mesh::{Point, distance, distance_to_bounds};

/// The growth of the size with the distance from a wall.
pub const GROWTH: f64 = 0.15;
/// Likewise out of a wake, along it, and along its far part.
const ACROSS_WAKE: f64 = 0.25;
const ALONG_WAKE: f64 = 0.025;
const FAR_WAKE: f64 = 0.1;
/// The growth of a wake's half-width.
const SPREAD: f64 = 0.07;
const CELLS_ACROSS_BOX: f64 = 8.0;

/// A body's sizes at resolution 1.
#[derive(Clone, Copy)]
pub struct Scales {
    /// The larger of its width and height.
    pub length: f64,
    /// The size of its vortices, which is less behind a slender body.
    eddy: f64,
    /// The height of the first layer, and the spacing along the wall and at its corners.
    pub first: f64,
    pub along: f64,
    pub at_corner: f64,
    in_wake: f64,
}

impl Scales {
    /// A half-body counts with its mirror image.
    pub fn new([low, high]: [Point; 2], is_whole: bool, viscous_length: f64) -> Self {
        let height = (high[1] - low[1]) * if is_whole { 1.0 } else { 2.0 };
        let length = height.max(high[0] - low[0]);
        let eddy = (length * height.max(0.05 * length)).sqrt();
        // Below this range the shape asks for more cells than the flow does.
        let reynolds = (length / viscous_length).clamp(200.0, 1e6);
        let (first, fineness) = (
            0.26 * length / reynolds.sqrt(),
            (300.0 / reynolds).powf(0.4).min(1.0),
        );
        Self {
            length,
            eddy,
            first,
            along: 0.055 * length * fineness,
            at_corner: first,
            in_wake: 0.07 * eddy * fineness,
        }
    }
}

struct Zone {
    bounds: [Point; 2],
    scales: Scales,
    /// The wall's nodes at resolution 1, and the least of their sizes.
    nodes: Vec<Sample>,
    least: f64,
}

impl Zone {
    fn in_wake(&self, [x, y]: Point) -> f64 {
        let ([low, high], Scales { eddy, in_wake, .. }) = (self.bounds, self.scales);
        let behind = x - low[0].midpoint(high[0]);
        let beside = (low[1] - y).max(y - high[1]) - 0.3 * eddy - SPREAD * behind.max(0.0);
        let past = |eddies: f64| (x - high[0] - eddies * eddy).max(0.0);
        in_wake
            + ALONG_WAKE * past(2.0)
            + FAR_WAKE * past(15.0)
            + ACROSS_WAKE * beside.max(0.0).hypot(behind.min(0.0))
    }
}

pub struct Sizes {
    zones: Vec<Zone>,
    corners: [Point; 2],
    sides: [Side; 4],
    largest: f64,
    /// On the sides of the box that are walls.
    on_sides: f64,
    resolution: f64,
}

impl Sizes {
    pub fn new(layout: &Layout, walls: &[Wall]) -> Self {
        let zone = |wall: &Wall| {
            let nodes = wall.nodes(1.0);
            let least = nodes.iter().map(|node| node.size).fold(f64::MAX, f64::min);
            Zone {
                bounds: wall.bounds,
                scales: wall.scales,
                nodes,
                least,
            }
        };
        let [low, high] = layout.corners;
        Self {
            zones: walls.iter().map(zone).collect(),
            corners: layout.corners,
            sides: layout.sides,
            largest: (high[0] - low[0]).min(high[1] - low[1]) / CELLS_ACROSS_BOX,
            on_sides: 2.0
                * walls
                    .iter()
                    .map(|wall| wall.scales.along)
                    .fold(0.0, f64::max),
            resolution: layout.resolution,
        }
    }

    pub fn at(&self, point: Point) -> f64 {
        let mut size = self.for_bodies(point);
        for (side, kind) in self.sides.into_iter().enumerate() {
            let (axis, end) = (1 - side % 2, usize::from(side == 1 || side == 2));
            let mut opposite = point;
            opposite[axis] = self.corners[1 - end][axis];
            let on_side = match kind {
                Side::Plain => continue,
                Side::Wall => self.on_sides,
                Side::Periodic => self.for_bodies(opposite),
            };
            size = size.min(on_side + GROWTH * (point[axis] - self.corners[end][axis]).abs());
        }
        size / self.resolution
    }

    fn for_bodies(&self, point: Point) -> f64 {
        let mut size = self
            .zones
            .iter()
            .map(|zone| zone.in_wake(point))
            .fold(self.largest, f64::min);
        for zone in &self.zones {
            if zone.least + GROWTH * distance_to_bounds(point, zone.bounds) < size {
                let cone = |node: &Sample| {
                    let [x, y] = [0, 1].map(|axis| point[axis] - node.point[axis]);
                    node.size + GROWTH * (x * x + y * y).sqrt()
                };
                size = zone.nodes.iter().map(cone).fold(size, f64::min);
            }
        }
        size
    }

    /// Halves the box until each piece is a few cells wide. Equilateral triangles have `2 / sqrt 3` nodes on `size^2`.
    pub fn expected_nodes(&self, most: usize) -> usize {
        let (mut pieces, mut nodes) = (vec![self.corners], 0.0);
        while let Some([low, high]) = pieces.pop().filter(|_| nodes <= most as f64) {
            let (middle, [width, height]) = (
                crate::mesh::centre(&[low, high]),
                [0, 1].map(|axis| high[axis] - low[axis]),
            );
            let size = self.at(middle);
            if distance(low, high) < size * (4.0 * self.resolution) {
                nodes += 2.0 / 3_f64.sqrt() * width * height / (size * size);
            } else if width > height {
                pieces.extend([[low, [middle[0], high[1]]], [[middle[0], low[1]], high]]);
            } else {
                pieces.extend([[low, [high[0], middle[1]]], [[low[0], middle[1]], high]]);
            }
        }
        nodes as usize
    }
}
