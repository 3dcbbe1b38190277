//! The wetted outline of each body, and the spacing of the nodes along it.

use super::clearance::{Surroundings, clearance_in_box};
use super::sizes::{GROWTH, Scales};
use super::{Fault, Layout, Side};
use crate::error::place;
use crate::mesh::{Point, bounds, distance};
use std::f64::consts::PI;

/// A wall is sampled at least this many times along its length.
const SAMPLES: f64 = 2048.0;
/// A wall that turns by more than this many radians at a point has a corner, and a node, there.
const CORNER: f64 = PI / 7.0;
/// How many radians a curved wall may turn from node to node.
const TURN_OF_A_CELL: f64 = 0.25;
const CELLS_ACROSS_A_GAP: f64 = 4.0;
/// In units of a body's length.
const NARROWEST_GAP: f64 = 0.005;

#[derive(Clone, Copy)]
pub struct Sample {
    pub point: Point,
    /// The spacing of nodes there.
    pub size: f64,
}

pub struct Wall {
    /// At resolution 1. A closed wall repeats its first one.
    pub samples: Vec<Sample>,
    /// The samples that must be nodes, with the first and the last.
    breaks: Vec<usize>,
    /// Or else both ends are on the bottom of the box.
    pub is_closed: bool,
    pub bounds: [Point; 2],
    pub scales: Scales,
}

impl Wall {
    pub fn all(layout: &Layout) -> Result<Vec<Self>, Fault> {
        let wall = |body: usize| {
            Self::new(&layout.bodies[body].outline, layout).map_err(|problem| (body, problem))
        };
        let mut walls = (0..layout.bodies.len())
            .map(wall)
            .collect::<Result<Vec<_>, _>>()?;
        let surroundings = Surroundings::new(&walls);
        for (body, wall) in walls.iter_mut().enumerate() {
            let (length, is_closed) = (wall.scales.length, wall.is_closed);
            let reach = CELLS_ACROSS_A_GAP * wall.scales.along;
            for sample in &mut wall.samples {
                let to_bodies = surroundings.clearance(sample.point, reach, Some(body));
                let to_box = clearance_in_box(layout, sample.point, is_closed);
                if to_bodies.min(to_box) < NARROWEST_GAP * length {
                    let problem = match to_box < to_bodies {
                        true => {
                            "reaches a side of mesh.box; move it, or widen the box. Only the bottom may cut a body"
                        }
                        false => {
                            "touches another body; move them apart, or give both as one coordinate file"
                        }
                    };
                    return Err((body, format!("at {} it {problem}", place(&sample.point))));
                }
                sample.size = sample.size.min(to_bodies.min(to_box) / CELLS_ACROSS_A_GAP);
            }
            wall.grade();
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

    fn new(outline: &[Point], layout: &Layout) -> Result<Self, String> {
        let ([low, high], [near, far]) = (bounds(outline.iter().copied()), layout.corners);
        let place_in_size = distance(near, far).max(distance(near, [0.0; 2])) / distance(low, high);
        if !(0.0..1e6).contains(&place_in_size) {
            return Err("the box, or its distance from the origin, is over a million times its size; check the units".into());
        }
        let (points, is_closed) = wetted(outline, near[1])?;
        if !is_closed && layout.sides[0] == Side::Periodic {
            return Err("the bottom of mesh.box cuts it, and that side is periodic; move the body or the box so that it lies wholly inside".into());
        }
        let bounds = bounds(points.iter().copied());
        let scales = Scales::new(bounds, is_closed, layout.viscous_length);
        let perimeter: f64 = points
            .windows(2)
            .map(|pair| distance(pair[0], pair[1]))
            .sum();
        let (mut samples, mut breaks, last) = (Vec::new(), Vec::new(), points.len() - 1);
        let rear = (0..last).max_by(|&a, &b| points[a][0].total_cmp(&points[b][0]));
        for (index, &point) in points.iter().enumerate() {
            let [before, after] = neighbours(&points, index, is_closed);
            let (turn, reach) = (
                turn([before, point, after]),
                distance(before, point).midpoint(distance(point, after)),
            );
            let size = match turn > CORNER {
                true => scales.at_corner,
                false => (TURN_OF_A_CELL * reach / turn).clamp(0.5 * scales.first, scales.along),
            };
            if turn > CORNER || index == 0 || index == last || (is_closed && rear == Some(index)) {
                breaks.push(samples.len());
            }
            samples.push(Sample { point, size });
            let pieces = if index < last {
                (SAMPLES * distance(point, after) / perimeter).ceil()
            } else {
                0.0
            };
            samples.extend((1..pieces as u32).map(|piece| Sample {
                point: between(point, after, f64::from(piece) / pieces),
                size: scales.along,
            }));
        }
        // Corners that are close together, as on a blunt trailing edge.
        for pair in breaks.windows(2) {
            let apart: f64 = samples[pair[0]..=pair[1]]
                .windows(2)
                .map(|step| distance(step[0].point, step[1].point))
                .sum();
            for &end in pair {
                samples[end].size = samples[end].size.min(apart.max(0.1 * scales.first));
            }
        }
        Ok(Self {
            samples,
            breaks,
            is_closed,
            bounds,
            scales,
        })
    }

    /// Lets the spacing grow no faster than in the fluid.
    fn grade(&mut self) {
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
                    .min(size + GROWTH * distance(point, sample.point));
            }
            if self.is_closed {
                let size = self.samples[0].size.min(self.samples[last].size);
                (self.samples[0].size, self.samples[last].size) = (size, size);
            }
        }
    }

    /// In order. A closed wall does not repeat its first.
    pub fn nodes(&self, resolution: f64) -> Vec<Sample> {
        let stretches = self
            .breaks
            .windows(2)
            .map(|ends| &self.samples[ends[0]..=ends[1]]);
        let end = self.samples.last().filter(|_| !self.is_closed);
        stretches
            .flat_map(|stretch| divide(stretch, resolution))
            .chain(end.copied())
            .collect()
    }

    fn encloses(&self, [x, y]: Point) -> bool {
        let crosses = |pair: &&[Sample]| {
            let (a, b) = (pair[0].point, pair[1].point);
            (a[1] > y) != (b[1] > y) && x < a[0] + (b[0] - a[0]) * (y - a[1]) / (b[1] - a[1])
        };
        self.samples.windows(2).filter(crosses).count() % 2 == 1
    }
}

/// What is above the `floor`, and whether that is all. If so, it starts and ends at the front.
fn wetted(outline: &[Point], floor: f64) -> Result<(Vec<Point>, bool), String> {
    let ([low, high], count) = (bounds(outline.iter().copied()), outline.len());
    let tolerance = 1e-9 * distance(low, high);
    let is_wet = |index: usize| outline[index % count][1] > floor + tolerance;
    let from = |start: usize| (start..).map(move |index| outline[index % count]);
    let rises: Vec<usize> = (0..count)
        .filter(|&index| !is_wet(index) && is_wet(index + 1))
        .collect();
    match rises[..] {
        [] if is_wet(0) => {
            let front = (0..count).min_by(|&a, &b| outline[a][0].total_cmp(&outline[b][0]));
            Ok((from(front.unwrap_or(0)).take(count + 1).collect(), true))
        }
        [rise] => {
            let wet = (rise + 1..).take_while(|&index| is_wet(index)).count();
            let mut points: Vec<Point> = from(rise).take(wet + 2).collect();
            for (end, next) in [(0, 1), (wet + 1, wet)] {
                let (dry, wet) = (points[end], points[next]);
                points[end] = [
                    between(dry, wet, ((floor - dry[1]) / (wet[1] - dry[1])).max(0.0))[0],
                    floor,
                ];
            }
            match points[wet + 1][0] - points[0][0] > NARROWEST_GAP * distance(low, high) {
                true => Ok((points, false)),
                false => Err(
                    "it only touches the bottom of mesh.box; raise it, or sink it further".into(),
                ),
            }
        }
        [] => Err("it lies below mesh.box; move it".into()),
        _ => Err(
            "the bottom of mesh.box cuts it into pieces; raise it, or give each piece as a body"
                .into(),
        ),
    }
}

/// At a foot, the neighbour below is the mirror image of that above.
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

/// In radians, to either side.
fn turn([a, b, c]: [Point; 3]) -> f64 {
    let ([x, y], [u, v]) = ([b[0] - a[0], b[1] - a[1]], [c[0] - b[0], c[1] - b[1]]);
    (x * v - y * u).atan2(x * u + y * v).abs()
}

fn between(from: Point, to: Point, share: f64) -> Point {
    [0, 1].map(|axis| from[axis] + share * (to[axis] - from[axis]))
}

/// Nodes along the samples, each `size / resolution` from the next, without the last end.
pub fn divide(samples: &[Sample], resolution: f64) -> Vec<Sample> {
    let cells = |pair: &[Sample]| {
        distance(pair[0].point, pair[1].point) / pair[0].size.midpoint(pair[1].size)
    };
    let total: f64 = samples.windows(2).map(cells).sum();
    let count = (total * resolution).round().max(1.0);
    let (mut nodes, mut passed) = (vec![samples[0]], 0.0);
    for pair in samples.windows(2) {
        let due = |nodes: &Vec<Sample>| (total * nodes.len() as f64 / count - passed) / cells(pair);
        while (nodes.len() as f64) < count && due(&nodes) <= 1.0 {
            nodes.push(Sample {
                point: between(pair[0].point, pair[1].point, due(&nodes)),
                size: pair[0].size,
            });
        }
        passed += cells(pair);
    }
    nodes
}
