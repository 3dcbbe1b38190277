//! Distances to the box and to the walls.

use super::Layout;
use super::wall::Wall;
use crate::mesh::{Point, distance, distance_to_bounds};
use rstar::RTree;

/// Negative outside.
pub fn clearance_in_box(layout: &Layout, [x, y]: Point, with_bottom: bool) -> f64 {
    let [low, high] = layout.corners;
    let below = if with_bottom { y - low[1] } else { f64::MAX };
    (x - low[0]).min(high[0] - x).min(high[1] - y).min(below)
}

/// Each wall's bounds and samples, to measure distances.
pub struct Surroundings(Vec<([Point; 2], RTree<Point>)>);

impl Surroundings {
    pub fn new(walls: &[Wall]) -> Self {
        let tree = |wall: &Wall| {
            RTree::bulk_load(wall.samples.iter().map(|sample| sample.point).collect())
        };
        Self(walls.iter().map(|wall| (wall.bounds, tree(wall))).collect())
    }

    /// The distance to the nearest wall other than `except`, or `reach` if that is less.
    pub fn clearance(&self, point: Point, reach: f64, except: Option<usize>) -> f64 {
        let others = self
            .0
            .iter()
            .enumerate()
            .filter(|(body, _)| Some(*body) != except);
        let near = others.filter(|(_, (bounds, _))| distance_to_bounds(point, *bounds) < reach);
        near.filter_map(|(_, (_, tree))| tree.nearest_neighbor(&point))
            .map(|&nearest| distance(point, nearest))
            .fold(reach, f64::min)
    }
}
