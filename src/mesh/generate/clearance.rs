//! Distances to the sides of the box and to the walls of the bodies.

use super::input::MesherInput;
use crate::mesh::{Point, distance, distance_to_bounds};
use rstar::RTree;

/// The distance to the nearest side of the box, negative outside the box. The bottom counts only
/// if `with_bottom`.
pub fn clearance_in_box(input: &MesherInput, [x, y]: Point, with_bottom: bool) -> f64 {
    let [low, high] = input.corners;
    let below = if with_bottom { y - low[1] } else { f64::MAX };
    (x - low[0]).min(high[0] - x).min(high[1] - y).min(below)
}

/// Measures the distance to the bodies' walls, by a nearest-neighbour search among their samples.
#[derive(Default)]
pub struct WallDistance {
    walls: Vec<SampledWall>,
}

struct SampledWall {
    bounds: [Point; 2],
    samples: RTree<Point>,
}

impl WallDistance {
    /// Adds the next body's wall, as its bounding box and its sample points.
    pub fn add_wall(&mut self, bounds: [Point; 2], samples: Vec<Point>) {
        let samples = RTree::bulk_load(samples);
        self.walls.push(SampledWall { bounds, samples });
    }

    /// The distance to the nearest wall other than that of the body `except`, capped at `cutoff`.
    pub fn clearance(&self, point: Point, cutoff: f64, except: Option<usize>) -> f64 {
        let mut clearance = cutoff;
        for (body, wall) in self.walls.iter().enumerate() {
            if Some(body) != except
                && distance_to_bounds(point, wall.bounds) < cutoff
                && let Some(&nearest) = wall.samples.nearest_neighbor(&point)
            {
                clearance = clearance.min(distance(point, nearest));
            }
        }
        clearance
    }
}
