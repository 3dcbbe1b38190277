//! The wetted outline of each body, and the spacing of the nodes along it.

use super::body_scales::{BodyScales, WALL_GROWTH_RATE};
use super::clearance::{WallDistance, clearance_in_box};
use super::input::{BodyError, MesherInput, SideKind};
use crate::error::format_point;
use crate::mesh::{Point, bounds, distance};
use std::f64::consts::PI;

/// The least number of samples along a wall.
const MIN_SAMPLES: f64 = 2048.0;
/// A wall that turns by more than this angle at a point, in radians, has a corner and a node there.
const CORNER_ANGLE: f64 = PI / 7.0;
/// The angle, in radians, through which a curved wall may turn from node to node.
const MAX_TURN_PER_EDGE: f64 = 0.25;
/// The least number of cells across the gap between a body and another body or the box.
const CELLS_ACROSS_GAP: f64 = 4.0;
/// The narrowest gap that is meshed, as a fraction of the body's length.
const MIN_GAP: f64 = 0.005;

/// A point on a boundary, with the target spacing of nodes there.
#[derive(Clone, Copy)]
pub struct Sample {
    pub point: Point,
    pub size: f64,
}

/// The wetted outline of a body, finely sampled.
pub struct Wall {
    /// The samples in clockwise order, with sizes for resolution 1. A closed wall repeats its
    /// first.
    pub samples: Vec<Sample>,
    /// The indices of the samples that must become nodes: the corners, both ends, and the rearmost
    /// point of a closed wall.
    fixed_samples: Vec<usize>,
    /// Whether the wall is a closed loop. Otherwise both its ends are on the bottom of the box.
    pub is_closed: bool,
    pub bounds: [Point; 2],
    pub scales: BodyScales,
}

impl Wall {
    /// The walls of all bodies, refined in narrow gaps. Fails if a body touches the box or another
    /// body, or lies inside one.
    pub fn of_bodies(input: &MesherInput) -> Result<Vec<Self>, BodyError> {
        let wall = |body: usize| {
            Self::new(&input.bodies[body].outline, input).map_err(|problem| (body, problem))
        };
        let mut walls = (0..input.bodies.len())
            .map(wall)
            .collect::<Result<Vec<_>, _>>()?;
        let wall_distance = Self::distance_to(&walls);
        for (body, wall) in walls.iter_mut().enumerate() {
            let length = wall.scales.length;
            let is_closed = wall.is_closed;
            let cutoff = CELLS_ACROSS_GAP * wall.scales.wall_spacing;
            for sample in &mut wall.samples {
                let to_bodies = wall_distance.clearance(sample.point, cutoff, Some(body));
                let to_box = clearance_in_box(input, sample.point, is_closed);
                if to_bodies.min(to_box) < MIN_GAP * length {
                    let problem = if to_box < to_bodies {
                        "reaches a side of mesh.box; move it, or widen the box. Only the bottom may cut a body"
                    } else {
                        "touches another body; move them apart, or give both as one coordinate file"
                    };
                    return Err((
                        body,
                        format!("at {} it {problem}", format_point(&sample.point)),
                    ));
                }
                sample.size = sample.size.min(to_bodies.min(to_box) / CELLS_ACROSS_GAP);
            }
            wall.limit_gradation();
        }
        for (body, wall) in walls.iter().enumerate() {
            let point = wall.samples[wall.samples.len() / 2].point;
            if (0..walls.len()).any(|other| other != body && walls[other].encloses(point)) {
                return Err((
                    body,
                    "it lies inside another body; move it, or leave it out".into(),
                ));
            }
        }
        Ok(walls)
    }

    /// Sets up the search for the distance to `walls`.
    pub fn distance_to(walls: &[Self]) -> WallDistance {
        let mut wall_distance = WallDistance::default();
        for wall in walls {
            let points = wall.samples.iter().map(|sample| sample.point).collect();
            wall_distance.add_wall(wall.bounds, points);
        }
        wall_distance
    }

    /// Samples one body's wetted outline, with sizes that follow its curvature and its corners.
    fn new(outline: &[Point], input: &MesherInput) -> Result<Self, String> {
        let [low, high] = bounds(outline.iter().copied());
        let [box_low, box_high] = input.corners;
        let box_to_body_ratio =
            distance(box_low, box_high).max(distance(box_low, [0.0; 2])) / distance(low, high);
        if !(0.0..1e6).contains(&box_to_body_ratio) {
            return Err("the box, or its distance from the origin, is over a million times its size; check the units".into());
        }
        let (points, is_closed) = wetted_outline(outline, box_low[1])?;
        if !is_closed && input.sides[0] == SideKind::Periodic {
            return Err("the bottom of mesh.box cuts it, and that side is periodic; move the body or the box so that it lies wholly inside".into());
        }
        let bounds = bounds(points.iter().copied());
        let scales = BodyScales::new(bounds, is_closed, input.viscous_length);
        let perimeter: f64 = points
            .windows(2)
            .map(|pair| distance(pair[0], pair[1]))
            .sum();
        let mut samples = Vec::new();
        let mut fixed_samples = Vec::new();
        let last = points.len() - 1;
        let rear = (0..last).max_by(|&a, &b| points[a][0].total_cmp(&points[b][0]));
        for (index, &point) in points.iter().enumerate() {
            let [before, after] = neighbours(&points, index, is_closed);
            let turn = turning_angle([before, point, after]);
            let mean_edge = distance(before, point).midpoint(distance(point, after));
            let size = if turn > CORNER_ANGLE {
                scales.corner_spacing
            } else {
                (MAX_TURN_PER_EDGE * mean_edge / turn)
                    .clamp(0.5 * scales.first_layer_height, scales.wall_spacing)
            };
            if turn > CORNER_ANGLE
                || index == 0
                || index == last
                || (is_closed && rear == Some(index))
            {
                fixed_samples.push(samples.len());
            }
            samples.push(Sample { point, size });
            let subdivisions = if index < last {
                (MIN_SAMPLES * distance(point, after) / perimeter).ceil()
            } else {
                0.0
            };
            samples.extend((1..subdivisions as u32).map(|step| Sample {
                point: interpolate(point, after, f64::from(step) / subdivisions),
                size: scales.wall_spacing,
            }));
        }
        // Refine at corners that are close together, as on a blunt trailing edge.
        for pair in fixed_samples.windows(2) {
            let arc_length: f64 = samples[pair[0]..=pair[1]]
                .windows(2)
                .map(|step| distance(step[0].point, step[1].point))
                .sum();
            for &end in pair {
                samples[end].size = samples[end]
                    .size
                    .min(arc_length.max(0.1 * scales.first_layer_height));
            }
        }
        Ok(Self {
            samples,
            fixed_samples,
            is_closed,
            bounds,
            scales,
        })
    }

    /// Limits the growth of the node spacing along the wall to [`WALL_GROWTH_RATE`].
    fn limit_gradation(&mut self) {
        let last = self.samples.len() - 1;
        for _ in 0..2 {
            let pairs = (0..last).map(|index| (index, index + 1));
            for (from, to) in pairs
                .clone()
                .chain(pairs.rev().map(|(to, from)| (from, to)))
            {
                let Sample { point, size } = self.samples[from];
                let sample = &mut self.samples[to];
                sample.size = sample
                    .size
                    .min(size + WALL_GROWTH_RATE * distance(point, sample.point));
            }
            if self.is_closed {
                let size = self.samples[0].size.min(self.samples[last].size);
                self.samples[0].size = size;
                self.samples[last].size = size;
            }
        }
    }

    /// The wall's mesh nodes in order. A closed wall does not repeat its first node.
    pub fn nodes(&self, resolution: f64) -> Vec<Sample> {
        let segments = self
            .fixed_samples
            .windows(2)
            .map(|ends| &self.samples[ends[0]..=ends[1]]);
        let end = if self.is_closed {
            None
        } else {
            self.samples.last()
        };
        segments
            .flat_map(|segment| equidistribute(segment, resolution))
            .chain(end.copied())
            .collect()
    }

    /// Whether a point is inside the body, by the even-odd rule.
    fn encloses(&self, [x, y]: Point) -> bool {
        let crosses = |pair: &&[Sample]| {
            let a = pair[0].point;
            let b = pair[1].point;
            (a[1] > y) != (b[1] > y) && x < a[0] + (b[0] - a[0]) * (y - a[1]) / (b[1] - a[1])
        };
        self.samples.windows(2).filter(crosses).count() % 2 == 1
    }
}

/// The part of an outline above y = `bottom`, and whether it is the whole, closed outline. A closed
/// outline starts and ends at its most upstream point.
fn wetted_outline(outline: &[Point], bottom: f64) -> Result<(Vec<Point>, bool), String> {
    let [low, high] = bounds(outline.iter().copied());
    let count = outline.len();
    let tolerance = 1e-9 * distance(low, high);
    let is_wet = |index: usize| outline[index % count][1] > bottom + tolerance;
    let from = |start: usize| (start..).map(move |index| outline[index % count]);
    let upward_crossings: Vec<usize> = (0..count)
        .filter(|&index| !is_wet(index) && is_wet(index + 1))
        .collect();
    match upward_crossings[..] {
        [] if is_wet(0) => {
            let front = (0..count).min_by(|&a, &b| outline[a][0].total_cmp(&outline[b][0]));
            Ok((from(front.unwrap_or(0)).take(count + 1).collect(), true))
        }
        [crossing] => {
            let wet = (crossing + 1..).take_while(|&index| is_wet(index)).count();
            let mut points: Vec<Point> = from(crossing).take(wet + 2).collect();
            for (end, next) in [(0, 1), (wet + 1, wet)] {
                let below = points[end];
                let above = points[next];
                points[end] = [
                    interpolate(
                        below,
                        above,
                        ((bottom - below[1]) / (above[1] - below[1])).max(0.0),
                    )[0],
                    bottom,
                ];
            }
            if points[wet + 1][0] - points[0][0] > MIN_GAP * distance(low, high) {
                Ok((points, false))
            } else {
                Err("it only touches the bottom of mesh.box; raise it, or sink it further".into())
            }
        }
        [] => Err("it lies below mesh.box; move it".into()),
        _ => Err(
            "the bottom of mesh.box cuts it into pieces; raise it, or give each piece as a body"
                .into(),
        ),
    }
}

/// The points before and after `index` on a wall. At an end on the bottom of the box, the missing
/// neighbour is the mirror image of the other.
pub fn neighbours(points: &[Point], index: usize, is_closed: bool) -> [Point; 2] {
    let last = points.len() - 1;
    let mirrored = |[x, y]: Point| [x, 2.0 * points[0][1] - y];
    match (index == 0, index == last) {
        (true, _) | (_, true) if is_closed => [points[last - 1], points[1]],
        (true, _) => [mirrored(points[1]), points[1]],
        (_, true) => [points[last - 1], mirrored(points[last - 1])],
        _ => [points[index - 1], points[index + 1]],
    }
}

/// The unsigned angle, in radians, through which the path from `a` to `c` turns at `b`.
fn turning_angle([a, b, c]: [Point; 3]) -> f64 {
    let [x, y] = [b[0] - a[0], b[1] - a[1]];
    let [u, v] = [c[0] - b[0], c[1] - b[1]];
    (x * v - y * u).atan2(x * u + y * v).abs()
}

fn interpolate(from: Point, to: Point, fraction: f64) -> Point {
    [0, 1].map(|axis| from[axis] + fraction * (to[axis] - from[axis]))
}

/// Places nodes along the samples by equidistribution, about `size / resolution` apart. The first
/// sample is a node, and the last is left out.
pub fn equidistribute(samples: &[Sample], resolution: f64) -> Vec<Sample> {
    let cells = |pair: &[Sample]| {
        distance(pair[0].point, pair[1].point) / pair[0].size.midpoint(pair[1].size)
    };
    let total: f64 = samples.windows(2).map(cells).sum();
    let count = (total * resolution).round().max(1.0);
    let mut nodes = vec![samples[0]];
    let mut cells_passed = 0.0;
    for pair in samples.windows(2) {
        let next_fraction =
            |nodes: &Vec<Sample>| (total * nodes.len() as f64 / count - cells_passed) / cells(pair);
        while (nodes.len() as f64) < count && next_fraction(&nodes) <= 1.0 {
            nodes.push(Sample {
                point: interpolate(pair[0].point, pair[1].point, next_fraction(&nodes)),
                size: pair[0].size,
            });
        }
        cells_passed += cells(pair);
    }
    nodes
}
