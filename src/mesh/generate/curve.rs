//! A part of the boundary, as a polyline with the fluid on its left, parametrised by arc length.

use crate::mesh::geometry::{distance_to_segment, nearest_fraction, normalised};
use crate::mesh::{Point, distance, interpolate, offset, turning_angle};
use std::f64::consts::PI;

/// A boundary that turns by more than this angle at a point, in radians, has a corner and a node there.
pub const CORNER_ANGLE: f64 = PI / 7.0;
/// The angle, in radians, through which a curved boundary may turn from node to node at resolution 1.
pub const MAX_TURN_PER_EDGE: f64 = 0.25;

/// How a curve is meshed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CurveKind {
    /// It gets boundary layers.
    Wall,
    /// Its nodes match those of its periodic partner.
    Periodic,
    Plain,
    /// It is the line of symmetry, on which half of a domain ends.
    Mirror,
}

/// What a curve is part of, by its index in the input.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Owner {
    Piece(usize),
    Body(usize),
}

#[derive(Clone)]
pub struct Curve {
    pub points: Vec<Point>,
    /// The arc length up to each point.
    pub arcs: Vec<f64>,
    /// For the middle of each segment, the arc length and the sum of the absolute turning angles up to there.
    turns: Vec<[f64; 2]>,
    pub kind: CurveKind,
    /// The indices of the groups that its edges are in.
    pub groups: Vec<usize>,
    pub owner: Owner,
}

impl Curve {
    pub fn new(points: Vec<Point>, kind: CurveKind, groups: Vec<usize>, owner: Owner) -> Self {
        let mut arcs = vec![0.0];
        for pair in points.windows(2) {
            arcs.push(arcs[arcs.len() - 1] + distance(pair[0], pair[1]));
        }
        let mut turns = Vec::new();
        let mut total = 0.0;
        for (index, ends) in arcs.windows(2).enumerate() {
            if index > 0 {
                total += turning_angle([points[index - 1], points[index], points[index + 1]]).abs();
            }
            turns.push([ends[0].midpoint(ends[1]), total]);
        }
        Self {
            points,
            arcs,
            turns,
            kind,
            groups,
            owner,
        }
    }

    /// A curve of the same kind, groups and owner through other points.
    pub fn with_points(&self, points: Vec<Point>) -> Self {
        Self::new(points, self.kind, self.groups.clone(), self.owner)
    }

    pub fn length(&self) -> f64 {
        self.arcs[self.arcs.len() - 1]
    }

    pub fn start(&self) -> Point {
        self.points[0]
    }

    pub fn end(&self) -> Point {
        self.points[self.points.len() - 1]
    }

    /// The index of the first point of the segment that holds this arc length.
    pub fn segment_at(&self, arc: f64) -> usize {
        self.arcs
            .partition_point(|&other| other <= arc)
            .clamp(1, self.arcs.len() - 1)
            - 1
    }

    pub fn at(&self, arc: f64) -> Point {
        if arc >= self.length() {
            return self.end();
        }
        let index = self.segment_at(arc);
        interpolate(
            self.points[index],
            self.points[index + 1],
            (arc - self.arcs[index]) / (self.arcs[index + 1] - self.arcs[index]),
        )
    }

    pub fn tangent(&self, arc: f64) -> Point {
        let index = self.segment_at(arc);
        normalised(offset(self.points[index], self.points[index + 1]))
    }

    /// The angle through which the boundary turns from this curve into the `next`, positive to the left.
    pub fn turn_into(&self, next: &Self) -> f64 {
        turning_angle([
            self.points[self.points.len() - 2],
            self.end(),
            next.points[1],
        ])
    }

    /// The length over which the curve turns by [`MAX_TURN_PER_EDGE`], around a point that is not one of its ends.
    /// The curvature is averaged over that length, so that a slight kink asks for no small cells.
    pub fn size_for_curvature(&self, index: usize) -> f64 {
        let [before, after] = [self.turns[index - 1][1], self.turns[index][1]];
        let [from, to] = [-0.5, 0.5].map(|side| {
            let turn = before.midpoint(after) + side * MAX_TURN_PER_EDGE;
            match self.turns.partition_point(|sample| sample[1] < turn) {
                0 => self.turns[0],
                next if next == self.turns.len() => self.turns[next - 1],
                next => {
                    let [low, high] = [self.turns[next - 1], self.turns[next]];
                    interpolate(low, high, (turn - low[1]) / (high[1] - low[1]))
                }
            }
        });
        MAX_TURN_PER_EDGE * (to[0] - from[0]) / (to[1] - from[1])
    }

    /// The arc lengths of up to 32 chords that follow the curve, both ends included.
    pub fn chord_arcs(&self) -> Vec<f64> {
        let stride = self.arcs.len().div_ceil(32);
        self.arcs[..self.arcs.len() - 1]
            .iter()
            .step_by(stride)
            .copied()
            .chain([self.length()])
            .collect()
    }

    /// The distance to `point` of the part between two arc lengths, and the arc length at which it is nearest.
    pub fn nearest(&self, point: Point, [from, to]: [f64; 2]) -> [f64; 2] {
        let on_segment = |index: usize| {
            let ends = [self.points[index], self.points[index + 1]];
            [
                distance_to_segment(point, ends),
                self.arcs[index]
                    + nearest_fraction(point, ends) * (self.arcs[index + 1] - self.arcs[index]),
            ]
        };
        (self.segment_at(from)..=self.segment_at(to))
            .map(on_segment)
            .min_by(|a, b| a[0].total_cmp(&b[0]))
            .unwrap_or([f64::MAX, from])
    }

    /// The part between two arc lengths.
    pub fn slice(&self, [from, to]: [f64; 2]) -> Self {
        let margin = 1e-9 * self.length();
        let inner = self
            .points
            .iter()
            .zip(&self.arcs)
            .filter(|&(_, &arc)| from + margin < arc && arc < to - margin);
        self.with_points(
            [self.at(from)]
                .into_iter()
                .chain(inner.map(|(&point, _)| point))
                .chain([self.at(to)])
                .collect(),
        )
    }

    /// The smooth parts of the curve, which also end at the point with the index `also_at`.
    pub fn split_at_corners(&self, also_at: Option<usize>) -> Vec<Self> {
        let last = self.points.len() - 1;
        let is_corner = |index: usize| {
            turning_angle([index - 1, index, index + 1].map(|index| self.points[index])).abs()
                > CORNER_ANGLE
        };
        let ends: Vec<usize> = (0..=last)
            .filter(|&index| {
                index == 0 || index == last || Some(index) == also_at || is_corner(index)
            })
            .collect();
        ends.windows(2)
            .map(|pair| self.with_points(self.points[pair[0]..=pair[1]].to_vec()))
            .collect()
    }

    /// The arc lengths that divide the part between two of them into edges of about the wanted size, by
    /// equidistribution. The ends are left out.
    pub fn equidistribute(&self, [from, to]: [f64; 2], size_at: impl Fn(f64) -> f64) -> Vec<f64> {
        // Arc lengths a quarter of a cell apart, and the number of cells up to each.
        let mut samples = vec![[from, 0.0]];
        let mut size = size_at(from);
        while let Some(&[arc, cells]) = samples.last().filter(|last| last[0] < to) {
            let next = (arc + 0.25 * size.max(1e-8 * self.length())).min(to);
            let previous_size = std::mem::replace(&mut size, size_at(next));
            samples.push([next, cells + (next - arc) / size.midpoint(previous_size)]);
        }
        let total = samples[samples.len() - 1][1];
        // The offset keeps round-off from deciding a length of exactly a whole number of cells and a half.
        let count = (total - 1e-6).round().max(1.0) as usize;
        let arc_of = |node: usize| {
            let wanted = total * node as f64 / count as f64;
            let after = samples.partition_point(|sample| sample[1] < wanted);
            let [before, after] = [samples[after - 1], samples[after]];
            before[0] + (after[0] - before[0]) * (wanted - before[1]) / (after[1] - before[1])
        };
        (1..count).map(arc_of).collect()
    }
}
