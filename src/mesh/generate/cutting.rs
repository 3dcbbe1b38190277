//! Subtracts the bodies from the inside of the outer boundary. A body that crosses that boundary replaces a part of it.

use super::curve::{Curve, CurveKind, Owner};
use super::input::{Body, GeometryError};
use super::segments::Segments;
use crate::mesh::{Point, bounds, distance, interpolate};

/// The narrowest gap or contact that is meshed, as a fraction of the body's size.
pub const MIN_GAP: f64 = 0.005;
/// A body that may cross the outer boundary is tested at this many points or more.
const MIN_SAMPLES: f64 = 1024.0;

pub const TOUCHES_ANOTHER: &str =
    "touches another body; move them apart, or give both as one coordinate file";

/// The outer boundary, with positions along it as arc lengths from its start.
struct Outer<'a> {
    curves: &'a [Curve],
    segments: Segments,
    /// The position at which each curve starts, and then the whole length.
    starts: Vec<f64>,
}

/// A wetted part of a body whose two ends are on the outer boundary.
struct Wetted {
    curve: Curve,
    /// The positions of its ends along the outer boundary, which the body covers from the first to the second.
    covers: [f64; 2],
}

impl Outer<'_> {
    fn length(&self) -> f64 {
        self.starts[self.curves.len()]
    }

    fn contains(&self, point: Point, margin: f64) -> bool {
        self.segments.enclose(point) && self.segments.within(point, margin).next().is_none()
    }

    /// The position and the point at which the way from a point outside to one inside crosses the boundary.
    fn crossing(&self, mut outside: Point, mut inside: Point, margin: f64) -> (f64, Point) {
        for _ in 0..50 {
            let middle = interpolate(outside, inside, 0.5);
            *(if self.contains(middle, 1e-3 * margin) {
                &mut inside
            } else {
                &mut outside
            }) = middle;
        }
        let (index, [_, arc]) = self.segments.project(self.curves, outside);
        let curve = &self.curves[index];
        match arc {
            _ if arc < 1e3 * margin => (self.starts[index], curve.start()),
            _ if arc > curve.length() - 1e3 * margin => {
                (self.starts[(index + 1) % self.curves.len()], curve.end())
            }
            _ => (self.starts[index] + arc, curve.at(arc)),
        }
    }

    /// The curves from the end of one wetted part of a body to the start of the next.
    fn between(&self, before: &Wetted, after: &Wetted) -> Vec<Curve> {
        let from = before.covers[1];
        let to = from + (after.covers[0] - from).rem_euclid(self.length());
        let mut parts = Vec::new();
        for lap in [0.0, self.length()] {
            for (curve, start) in self.curves.iter().zip(&self.starts) {
                let arcs =
                    [from, to].map(|position| (position - lap - start).clamp(0.0, curve.length()));
                if arcs[1] - arcs[0] > 1e-12 * self.length() {
                    let snapped = arcs.map(|arc| {
                        [0.0, curve.length()]
                            .into_iter()
                            .find(|end| (end - arc).abs() <= 1e-12 * self.length())
                            .unwrap_or(arc)
                    });
                    parts.push(curve.slice(snapped));
                }
            }
        }
        // The ends must equal the body's to the bit.
        if let Some(first) = parts.first_mut() {
            first.points[0] = before.curve.end();
        }
        if let Some(end) = parts.last_mut().and_then(|last| last.points.last_mut()) {
            *end = after.curve.start();
        }
        parts
    }
}

/// The closed polygon with points added so that it has at least [`MIN_SAMPLES`].
fn subdivided(outline: &[Point]) -> Vec<Point> {
    let edges =
        || (0..outline.len()).map(|index| [outline[index], outline[(index + 1) % outline.len()]]);
    let perimeter: f64 = edges().map(|[from, to]| distance(from, to)).sum();
    let points = edges().flat_map(|[from, to]| {
        let count = (MIN_SAMPLES * distance(from, to) / perimeter).ceil();
        (0..count as u32).map(move |step| interpolate(from, to, f64::from(step) / count))
    });
    points.collect()
}

/// The curves of a body that lies wholly inside. Its foremost and rearmost points along x become nodes.
fn whole_body(outline: &[Point], index: usize) -> Vec<Curve> {
    let front = (0..outline.len())
        .min_by(|&a, &b| outline[a][0].total_cmp(&outline[b][0]))
        .unwrap_or(0);
    let points = [&outline[front..], &outline[..=front]].concat();
    let rear = (0..outline.len()).max_by(|&a, &b| points[a][0].total_cmp(&points[b][0]));
    Curve::new(points, CurveKind::Wall, vec![index], Owner::Body(index)).split_at_corners(rear)
}

/// The parts of a body's outline that lie inside the outer boundary. `None` if that is all of it.
fn wetted_parts(
    outer: &Outer,
    outline: &[Point],
    index: usize,
) -> Result<Option<Vec<Wetted>>, String> {
    let corners @ [low, high] = bounds(outline.iter().copied());
    let size = distance(low, high);
    if !(0.0..1e6).contains(&(outer.length().max(distance(low, [0.0; 2])) / (3.0 * size))) {
        return Err("the domain, or its distance from the origin, is over a million times its size; check the units".into());
    }
    let margin = 1e-9 * size;
    let points = if outer.segments.reach(corners) {
        subdivided(outline)
    } else {
        outline[..1].to_vec()
    };
    let is_wet: Vec<bool> = points
        .iter()
        .map(|&point| outer.contains(point, margin))
        .collect();
    let Some(dry) = is_wet.iter().position(|&is_wet| !is_wet) else {
        return Ok(None);
    };
    let indices: Vec<usize> = (dry..=dry + points.len()).collect();
    let point = |index: usize| points[index % points.len()];
    let is_wet = |index: usize| is_wet[index % points.len()];
    let mut parts = Vec::new();
    for run in indices
        .chunk_by(|&a, &b| is_wet(a) == is_wet(b))
        .filter(|run| is_wet(run[0]))
    {
        let [first, last] = [run[0], run[run.len() - 1]];
        let (from, start) = outer.crossing(point(first - 1), point(first), margin);
        let (to, end) = outer.crossing(point(last + 1), point(last), margin);
        if distance(start, end) < MIN_GAP * size {
            return Err(
                "it only touches the outer boundary; move it further in, or further out".into(),
            );
        }
        // A point very near the crossing would give the first segment a direction of round-off.
        let inner = run
            .iter()
            .map(|&index| point(index))
            .filter(|&point| distance(point, start).min(distance(point, end)) > 1e-5 * size);
        let points = [start].into_iter().chain(inner).chain([end]).collect();
        parts.push(Wetted {
            curve: Curve::new(points, CurveKind::Wall, vec![index], Owner::Body(index)),
            covers: [from, to],
        });
    }
    if parts.is_empty() {
        return Err("it lies outside the domain, or covers all of it; move it".into());
    }
    Ok(Some(parts))
}

/// The boundary of the fluid. `outer_curves` go anticlockwise.
pub fn subtract_bodies(
    outer_curves: &[Curve],
    bodies: &[Body],
) -> Result<Vec<Curve>, GeometryError> {
    let mut starts = vec![0.0];
    outer_curves
        .iter()
        .for_each(|curve| starts.push(starts[starts.len() - 1] + curve.length()));
    let outer = Outer {
        curves: outer_curves,
        segments: Segments::exact(outer_curves),
        starts,
    };
    let mut curves = Vec::new();
    let mut cuts = Vec::new();
    for (index, body) in bodies.iter().enumerate() {
        match wetted_parts(&outer, &body.outline, index)
            .map_err(|problem| (Owner::Body(index), problem))?
        {
            Some(parts) => cuts.extend(parts),
            None => curves.extend(whole_body(&body.outline, index)),
        }
    }
    if cuts.is_empty() {
        curves.extend_from_slice(outer_curves);
    }
    cuts.sort_by(|a, b| a.covers[0].total_cmp(&b.covers[0]));
    for (index, cut) in cuts.iter().enumerate() {
        let next = &cuts[(index + 1) % cuts.len()];
        let ahead = |position: f64| (position - cut.covers[0]).rem_euclid(outer.length());
        if cuts.len() > 1 && ahead(cut.covers[1]) >= ahead(next.covers[0]) {
            let problem = if cut.curve.owner == next.curve.owner {
                "it cuts the fluid into separate parts; move it, or mesh each part in a case of its own".into()
            } else {
                format!("at the outer boundary it {TOUCHES_ANOTHER}")
            };
            return Err((cut.curve.owner, problem));
        }
        curves.extend(cut.curve.split_at_corners(None));
        curves.extend(outer.between(cut, next));
    }
    Ok(curves)
}
