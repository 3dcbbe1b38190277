//! A spatial index of straight segments that stand for the boundary: for distances, gaps and crossings.

use super::curve::Curve;
use crate::mesh::geometry::distance_to_segment;
use crate::mesh::{Point, distance, signed_area};
use rstar::{AABB, PointDistance, RTree, RTreeObject};

/// The chord of a curve between two arc lengths.
pub struct Segment {
    pub ends: [Point; 2],
    pub curve: usize,
    pub arcs: [f64; 2],
}

impl RTreeObject for Segment {
    type Envelope = AABB<Point>;

    fn envelope(&self) -> AABB<Point> {
        AABB::from_corners(self.ends[0], self.ends[1])
    }
}

impl PointDistance for Segment {
    fn distance_2(&self, point: &Point) -> f64 {
        self.distance(*point).powi(2)
    }
}

impl Segment {
    pub fn distance(&self, point: Point) -> f64 {
        distance_to_segment(point, self.ends)
    }

    /// Whether a point lies on the fluid's side of this segment's line.
    pub fn faces(&self, point: Point) -> bool {
        signed_area([self.ends[0], self.ends[1], point])
            > 1e-9 * distance(self.ends[0], self.ends[1]).powi(2)
    }

    /// Where two segments cross, touch or overlap, apart from an end at which one follows the other.
    fn meeting_point(&self, other: &Self) -> Option<Point> {
        let [a, b] = self.ends;
        let [c, d] = other.ends;
        let tolerance = 1e-9 * distance(a, b).min(distance(c, d));
        let is_joint = |point: Point| (point == b && b == c) || (point == a && a == d);
        let touching = [(a, other), (b, other), (c, self), (d, self)]
            .into_iter()
            .find(|&(end, segment)| !is_joint(end) && segment.distance(end) <= tolerance);
        let [side_a, side_b, side_c, side_d] =
            [[c, d, a], [c, d, b], [a, b, c], [a, b, d]].map(signed_area);
        let is_clear = side_a.abs().min(side_b.abs()) > tolerance * distance(c, d) * 1e-3;
        let crosses = is_clear && side_a * side_b < 0.0 && side_c * side_d < 0.0;
        let retraces = a == d && b == c;
        touching
            .map(|(end, _)| end)
            .or(retraces.then_some(a))
            .or(crosses.then(|| crate::mesh::interpolate(a, b, side_a / (side_a - side_b))))
    }
}

pub struct Segments(RTree<Segment>);

impl Segments {
    /// The chords between the arc lengths that `arcs_of` gives for each curve's index.
    pub fn new(curves: &[Curve], arcs_of: impl Fn(usize) -> Vec<f64>) -> Self {
        let mut segments = Vec::new();
        for (index, curve) in curves.iter().enumerate() {
            segments.extend(arcs_of(index).windows(2).map(|pair| Segment {
                ends: [curve.at(pair[0]), curve.at(pair[1])],
                curve: index,
                arcs: [pair[0], pair[1]],
            }));
        }
        Self(RTree::bulk_load(segments))
    }

    /// The segments between the curves' own points.
    pub fn exact(curves: &[Curve]) -> Self {
        Self::new(curves, |index| curves[index].arcs.clone())
    }

    pub fn nearest(&self, point: Point) -> Option<&Segment> {
        self.0.nearest_neighbor(&point)
    }

    pub fn within(&self, point: Point, radius: f64) -> impl Iterator<Item = &Segment> {
        self.0.locate_within_distance(point, radius * radius)
    }

    /// Whether any segment's bounding box meets this one.
    pub fn reach(&self, [low, high]: [Point; 2]) -> bool {
        self.0
            .locate_in_envelope_intersecting(&AABB::from_corners(low, high))
            .next()
            .is_some()
    }

    /// The curve that is nearest to a point, the distance from it, and the arc length there.
    pub fn project(&self, curves: &[Curve], point: Point) -> (usize, [f64; 2]) {
        let candidates = self.0.nearest_neighbor_iter(&point).take(3).map(|segment| {
            (
                segment.curve,
                curves[segment.curve].nearest(point, segment.arcs),
            )
        });
        candidates
            .min_by(|a, b| a.1[0].total_cmp(&b.1[0]))
            .unwrap_or((0, [f64::MAX, 0.0]))
    }

    /// Whether closed curves enclose a point, by the even-odd rule.
    pub fn enclose(&self, [x, y]: Point) -> bool {
        let crosses = |segment: &&Segment| {
            let [a, b] = segment.ends;
            (a[1] > y) != (b[1] > y)
                && y.is_finite()
                && x < a[0] + (b[0] - a[0]) * (y - a[1]) / (b[1] - a[1])
        };
        self.0
            .locate_in_envelope_intersecting(&AABB::from_corners([x, y], [1e100, y]))
            .filter(crosses)
            .count()
            % 2
            == 1
    }

    /// Two curves that meet where they should not, the later one first, and the place.
    pub fn crossing(&self) -> Option<([usize; 2], Point)> {
        self.0.iter().find_map(|segment| {
            let mut others = self
                .0
                .locate_in_envelope_intersecting(&segment.envelope())
                .filter(|other| (other.curve, other.arcs[0]) < (segment.curve, segment.arcs[0]));
            others.find_map(|other| {
                Some(([segment.curve, other.curve], segment.meeting_point(other)?))
            })
        })
    }
}
