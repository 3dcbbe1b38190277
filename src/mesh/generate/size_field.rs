//! The size field: the target edge length at each point. docs/meshes.md tabulates its rules.
//!
//! A growth rate is the increase of the size per unit of distance.

use super::body_scales::{BodyScales, WALL_GROWTH_RATE};
use super::input::{MesherInput, SideKind};
use super::wall::{Sample, Wall};
use crate::mesh::{Point, centroid, distance, distance_to_bounds};

/// The growth rate of the size outside a wake, sideways and upstream.
const CROSS_WAKE_GROWTH_RATE: f64 = 0.25;
/// The growth rate of the size along a wake, from 2 eddy sizes behind the body.
const WAKE_GROWTH_RATE: f64 = 0.025;
/// The additional growth rate of the size along a wake, from 15 eddy sizes behind the body.
const FAR_WAKE_GROWTH_RATE: f64 = 0.1;
/// The growth of a wake's half-width per unit of distance downstream.
const WAKE_SPREADING_RATE: f64 = 0.07;
/// The least number of cells across the box's shorter side, at resolution 1.
const CELLS_ACROSS_BOX: f64 = 8.0;

/// The refinement that one body asks for, at its wall and in its wake.
struct BodyRefinement {
    bounds: [Point; 2],
    scales: BodyScales,
    /// The wall's nodes at resolution 1.
    nodes: Vec<Sample>,
    /// The smallest size at any of the wall's nodes.
    min_wall_size: f64,
}

impl BodyRefinement {
    /// The size that the body's wake asks for at a point, at resolution 1.
    fn size_in_wake(&self, [x, y]: Point) -> f64 {
        let [low, high] = self.bounds;
        let BodyScales {
            eddy_size,
            wake_size,
            ..
        } = self.scales;
        let behind = x - low[0].midpoint(high[0]);
        let beside =
            (low[1] - y).max(y - high[1]) - 0.3 * eddy_size - WAKE_SPREADING_RATE * behind.max(0.0);
        let past = |eddies: f64| (x - high[0] - eddies * eddy_size).max(0.0);
        wake_size
            + WAKE_GROWTH_RATE * past(2.0)
            + FAR_WAKE_GROWTH_RATE * past(15.0)
            + CROSS_WAKE_GROWTH_RATE * beside.max(0.0).hypot(behind.min(0.0))
    }
}

/// The target edge length as a function of position.
pub struct SizeField {
    bodies: Vec<BodyRefinement>,
    corners: [Point; 2],
    sides: [SideKind; 4],
    max_size: f64,
    /// The size on those sides of the box that are walls, at resolution 1.
    box_wall_size: f64,
    resolution: f64,
}

impl SizeField {
    pub fn new(input: &MesherInput, walls: &[Wall]) -> Self {
        let refinement = |wall: &Wall| {
            let nodes = wall.nodes(1.0);
            let min_wall_size = nodes.iter().map(|node| node.size).fold(f64::MAX, f64::min);
            BodyRefinement {
                bounds: wall.bounds,
                scales: wall.scales,
                nodes,
                min_wall_size,
            }
        };
        let [low, high] = input.corners;
        Self {
            bodies: walls.iter().map(refinement).collect(),
            corners: input.corners,
            sides: input.sides,
            max_size: (high[0] - low[0]).min(high[1] - low[1]) / CELLS_ACROSS_BOX,
            box_wall_size: 2.0
                * walls
                    .iter()
                    .map(|wall| wall.scales.wall_spacing)
                    .fold(0.0, f64::max),
            resolution: input.resolution,
        }
    }

    /// The target edge length at a point.
    pub fn at(&self, point: Point) -> f64 {
        let mut size = self.size_from_bodies(point);
        for (side, kind) in self.sides.into_iter().enumerate() {
            let axis = 1 - side % 2;
            let end = usize::from(side == 1 || side == 2);
            let mut opposite = point;
            opposite[axis] = self.corners[1 - end][axis];
            let on_side = match kind {
                SideKind::Unrefined => continue,
                SideKind::Wall => self.box_wall_size,
                SideKind::Periodic => self.size_from_bodies(opposite),
            };
            size = size
                .min(on_side + WALL_GROWTH_RATE * (point[axis] - self.corners[end][axis]).abs());
        }
        size / self.resolution
    }

    /// The smallest size that any body's wall or wake asks for at a point, at resolution 1.
    fn size_from_bodies(&self, point: Point) -> f64 {
        let mut size = self
            .bodies
            .iter()
            .map(|body| body.size_in_wake(point))
            .fold(self.max_size, f64::min);
        for body in &self.bodies {
            if body.min_wall_size + WALL_GROWTH_RATE * distance_to_bounds(point, body.bounds) < size
            {
                let cone = |node: &Sample| {
                    let [x, y] = [0, 1].map(|axis| point[axis] - node.point[axis]);
                    node.size + WALL_GROWTH_RATE * (x * x + y * y).sqrt()
                };
                size = body.nodes.iter().map(cone).fold(size, f64::min);
            }
        }
        size
    }

    /// Integrates the node density, `2 / (sqrt(3) size^2)` for equilateral triangles, by bisecting
    /// the box until each part is a few cells wide. Stops once the count is above `limit`.
    pub fn estimate_nodes(&self, limit: usize) -> usize {
        let mut boxes = vec![self.corners];
        let mut nodes = 0.0;
        while nodes <= limit as f64
            && let Some([low, high]) = boxes.pop()
        {
            let middle = centroid(&[low, high]);
            let [width, height] = [0, 1].map(|axis| high[axis] - low[axis]);
            let size = self.at(middle);
            if distance(low, high) < size * (4.0 * self.resolution) {
                nodes += 2.0 / 3_f64.sqrt() * width * height / (size * size);
            } else if width > height {
                boxes.extend([[low, [middle[0], high[1]]], [[middle[0], low[1]], high]]);
            } else {
                boxes.extend([[low, [high[0], middle[1]]], [[low[0], middle[1]], high]]);
            }
        }
        nodes as usize
    }
}
