//! The cell sizes that the boundary asks for: along walls, and at curves, corners and narrow gaps.

use super::body_scales::Scales;
use super::curve::{CORNER_ANGLE, Curve, CurveKind, Owner};
use super::cutting::{MIN_GAP, TOUCHES_ANOTHER};
use super::domain::Domain;
use super::input::GeometryError;
use super::segments::{Segment, Segments};
use crate::error::format_point;
use crate::mesh::geometry::nearest_fraction;
use crate::mesh::{MAX_POINTS, Point, bounds, centroid, distance, distance_to_bounds, dot, offset};
use std::f64::consts::FRAC_PI_2;

/// The number of samples along the boundary for each cell at resolution 1.
pub const SAMPLES_PER_CELL: f64 = 3.0;
/// The least number of cells across a gap between two parts of the boundary.
const CELLS_ACROSS_GAP: f64 = 4.0;
/// Two points of one loop have a gap between them if the way along the loop is this many times their distance.
const GAP_DETOUR: f64 = 2.5;

/// A point on the boundary, with the cell size there at resolution 1.
#[derive(Clone, Copy)]
pub struct Sample {
    pub arc: f64,
    pub point: Point,
    pub size: f64,
}

pub struct BoundarySizes {
    /// For each curve, samples from its start to its end.
    pub samples: Vec<Vec<Sample>>,
    /// The chords between the samples.
    pub segments: Segments,
}

/// Whether the flow is singular where one curve joins the next: at a corner of a wall, or where a wall ends
/// at other than a right angle.
fn is_corner(curve: &Curve, next: &Curve) -> bool {
    let turn = curve.turn_into(next);
    match [curve, next].map(|curve| curve.kind == CurveKind::Wall) {
        [true, true] => turn.abs() > CORNER_ANGLE,
        [false, false] => false,
        _ => {
            ![curve.kind, next.kind].contains(&CurveKind::Periodic)
                && (turn - FRAC_PI_2).abs() > CORNER_ANGLE / 2.0
        }
    }
}

/// Samples a curve, with sizes that follow its curvature within the range from `least` to `most`.
fn sample(curve: &Curve, [least, most]: [f64; 2]) -> Vec<Sample> {
    let mut samples = Vec::new();
    let mut arc = 0.0;
    loop {
        let mut size = most;
        let mut index = curve.segment_at(arc) + 1;
        while index + 1 < curve.points.len() && curve.arcs[index] <= arc + size / SAMPLES_PER_CELL {
            size = size.min(curve.size_for_curvature(index).max(least));
            index += 1;
        }
        samples.push(Sample {
            arc,
            point: curve.at(arc),
            size,
        });
        if arc == curve.length() {
            return samples;
        }
        // The last interval may be longer, so that it is not a sliver.
        let step = size / SAMPLES_PER_CELL;
        arc = if arc + 1.3 * step < curve.length() {
            arc + step
        } else {
            curve.length()
        };
    }
}

impl BoundarySizes {
    /// Fails if bodies touch each other or the outer boundary, or if one lies inside another.
    pub fn new(domain: &Domain, scales: &Scales, max_size: f64) -> Result<Self, GeometryError> {
        let mut all = Vec::new();
        let mut cells = 0.0;
        for (index, curve) in domain.curves.iter().enumerate() {
            let own = scales.of(curve.owner);
            let is_wall = curve.kind == CurveKind::Wall;
            let most = if is_wall {
                own.wall_spacing.min(max_size)
            } else {
                max_size
            };
            cells += curve.length() / most;
            if cells > 0.1 * MAX_POINTS as f64 {
                return Err((
                    curve.owner,
                    format!(
                        "the boundary alone would need over {} nodes; raise mesh.size, or shorten the walls",
                        MAX_POINTS / 10
                    ),
                ));
            }
            let mut samples = sample(curve, [0.5 * own.first_layer_height, most]);
            let last = samples.len() - 1;
            for (end, has_corner) in [
                (0, is_corner(&domain.curves[domain.previous[index]], curve)),
                (last, is_corner(curve, &domain.curves[domain.next[index]])),
            ] {
                // Corners may be close together, as on a blunt trailing edge.
                let limit = curve.length().max(0.1 * own.first_layer_height);
                samples[end].size = samples[end].size.min(if has_corner {
                    limit.min(own.first_layer_height)
                } else {
                    limit
                });
            }
            all.push(samples);
        }
        let segments = Segments::new(&domain.curves, |curve| {
            all[curve].iter().map(|sample| sample.arc).collect()
        });
        let mut sizes = Self {
            samples: all,
            segments,
        };
        sizes.check_bodies_are_apart(domain)?;
        sizes.refine_gaps(domain, scales)?;
        Ok(sizes)
    }

    fn check_bodies_are_apart(&self, domain: &Domain) -> Result<(), GeometryError> {
        let owner = |curve: usize| domain.curves[curve].owner;
        if let Some((curves, at)) = self.segments.crossing()
            && let [first @ Owner::Body(_), second @ Owner::Body(_)] = curves.map(owner)
            && first != second
        {
            return Err((
                first,
                format!("at {} it {TOUCHES_ANOTHER}", format_point(&at)),
            ));
        }
        // Just off the wall of a body, a point is in the fluid unless another body encloses it.
        for (curve, samples) in domain
            .curves
            .iter()
            .zip(&self.samples)
            .filter(|(curve, _)| matches!(curve.owner, Owner::Body(_)))
        {
            let [from, to] = [
                samples[samples.len() / 2 - 1].point,
                samples[samples.len() / 2].point,
            ];
            let [x, y] = centroid(&[from, to]);
            let outside = [x + 1e-5 * (from[1] - to[1]), y + 1e-5 * (to[0] - from[0])];
            if !self.segments.enclose(outside)
                && distance_to_bounds(outside, bounds(curve.points.iter().copied()))
                    < distance(from, to)
            {
                return Err((
                    curve.owner,
                    "it lies inside another body; move it, or leave it out".into(),
                ));
            }
        }
        Ok(())
    }

    fn refine_gaps(&mut self, domain: &Domain, scales: &Scales) -> Result<(), GeometryError> {
        let positions = domain.positions_in_loops();
        for (index, curve) in domain.curves.iter().enumerate() {
            let own = scales.of(curve.owner);
            let (own_loop, start, loop_length) = positions[index];
            for sample in &mut self.samples[index] {
                let [x, y] = curve.tangent(sample.arc);
                let is_across = |other: &&Segment| {
                    let (other_loop, other_start, _) = positions[other.curve];
                    let arc = other.arcs[0]
                        + nearest_fraction(sample.point, other.ends)
                            * (other.arcs[1] - other.arcs[0]);
                    let along = (other_start + arc - start - sample.arc).abs();
                    other_loop != own_loop
                        || (along.min(loop_length - along)
                            > GAP_DETOUR * other.distance(sample.point) + 1e-6 * sample.size
                            && other.faces(sample.point)
                            && dot([-y, x], offset(sample.point, centroid(&other.ends))) > 0.0)
                };
                let near = self
                    .segments
                    .within(sample.point, CELLS_ACROSS_GAP * sample.size)
                    .filter(is_across);
                let Some((gap, other)) = near
                    .map(|other| (other.distance(sample.point), other.curve))
                    .min_by(|a, b| a.0.total_cmp(&b.0))
                else {
                    continue;
                };
                if positions[other].0 == own_loop {
                    // The gap closes at an acute corner.
                    sample.size = sample
                        .size
                        .min((gap / CELLS_ACROSS_GAP).max(0.5 * own.first_layer_height));
                } else if gap < MIN_GAP * own.length && matches!(curve.owner, Owner::Body(_)) {
                    let problem = match domain.curves[other].owner {
                        Owner::Body(_) => TOUCHES_ANOTHER,
                        Owner::Piece(_) => {
                            "reaches a side of the domain; move it away from that side, or across it"
                        }
                    };
                    return Err((
                        curve.owner,
                        format!(
                            "at {} its gap is under {} % of its size, so it {problem}",
                            format_point(&sample.point),
                            100.0 * MIN_GAP
                        ),
                    ));
                } else {
                    sample.size = sample.size.min(gap / CELLS_ACROSS_GAP);
                }
            }
        }
        Ok(())
    }
}
