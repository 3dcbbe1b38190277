//! Mirror symmetry about a line along x or y: finding it, halving the domain, and reflecting the mesh of the half.

use super::curve::{Curve, CurveKind, Owner};
use super::domain::Domain;
use super::segments::Segments;
use crate::error::format_point;
use crate::mesh::raw::Edge;
use crate::mesh::{Point, distance, interpolate};

/// A boundary may miss its mirror image by this fraction of the local cell size.
const TOLERANCE: f64 = 1e-3;

/// The line on which the coordinate `axis` has the value `level`.
#[derive(Clone, Copy)]
pub struct MirrorLine {
    axis: usize,
    level: f64,
    /// A point within this distance counts as lying on the line.
    margin: f64,
}

impl MirrorLine {
    /// The two lines through the middle of a domain, of which those are returned that map its boundary onto itself.
    /// `size_at` gives the cell size at a point.
    pub fn of_domain(domain: &Domain, size_at: impl Fn(Point) -> f64) -> Vec<Self> {
        let [low, high] = domain.bounds();
        let curves = &domain.curves;
        let chords = Segments::new(curves, |index| curves[index].chord_arcs());
        let is_symmetric = |line: &Self| {
            curves.iter().enumerate().all(|(index, curve)| {
                let arcs = curve.chord_arcs();
                let has_image = |pair: &[f64]| {
                    let point = curve.at(pair[0].midpoint(pair[1]));
                    let (image, [gap, _]) = chords.project(curves, line.reflect(point));
                    gap < TOLERANCE * size_at(point) && curves[image].kind == curve.kind
                };
                // Where the group changes or the boundary has a corner, the image needs a node too.
                let before = &curves[domain.previous[index]];
                let is_joint = before.groups != curve.groups
                    || before.turn_into(curve).abs() > super::curve::CORNER_ANGLE;
                let has_image_of_start = || {
                    let (image, [gap, arc]) = chords.project(curves, line.reflect(curve.start()));
                    gap + arc.min(curves[image].length() - arc) < TOLERANCE * size_at(curve.start())
                };
                arcs.windows(2).all(has_image) && (!is_joint || has_image_of_start())
            })
        };
        let lines = [1, 0].map(|axis| Self {
            axis,
            level: low[axis].midpoint(high[axis]),
            margin: 1e-11 * distance(low, high),
        });
        lines.into_iter().filter(is_symmetric).collect()
    }

    pub fn reflect(&self, mut point: Point) -> Point {
        point[self.axis] = 2.0 * self.level - point[self.axis];
        point
    }

    /// A point's distance from the line, negative in the half that is left out.
    fn height(&self, point: Point) -> f64 {
        Some(point[self.axis] - self.level)
            .filter(|height| height.abs() > self.margin)
            .unwrap_or(0.0)
    }

    /// The parts of a curve on the positive side. Their ends on the line are exactly on it.
    fn clip(&self, curve: &Curve) -> Vec<Curve> {
        let snapped = |mut point: Point| {
            if self.height(point) == 0.0 {
                point[self.axis] = self.level;
            }
            point
        };
        let mut parts = Vec::new();
        let mut points = Vec::new();
        for pair in curve.points.windows(2) {
            let [from, to] = [pair[0], pair[1]].map(|point| self.height(point));
            if from.max(to) <= 0.0 {
                continue;
            }
            let crossing = || snapped(interpolate(pair[0], pair[1], from / (from - to)));
            if points.is_empty() {
                points.push(if from < 0.0 {
                    crossing()
                } else {
                    snapped(pair[0])
                });
            }
            points.push(if to < 0.0 {
                crossing()
            } else {
                snapped(pair[1])
            });
            if to <= 0.0 {
                parts.push(curve.with_points(std::mem::take(&mut points)));
            }
        }
        parts.extend((!points.is_empty()).then(|| curve.with_points(points)));
        parts
    }

    /// The half of a symmetric domain on the positive side, closed by curves along the line.
    pub fn half_of(&self, domain: &Domain) -> Result<Domain, String> {
        let mut curves: Vec<Curve> = domain
            .curves
            .iter()
            .flat_map(|curve| self.clip(curve))
            .collect();
        // With the fluid on the left, the line runs along +x or along -y.
        let along = |point: &Point| if self.axis == 1 { point[0] } else { -point[1] };
        let [ends, starts] = [Curve::end, Curve::start].map(|end_of| {
            let mut points: Vec<Point> = curves
                .iter()
                .map(end_of)
                .filter(|&point| self.height(point) == 0.0)
                .collect();
            points.sort_by(|a, b| along(a).total_cmp(&along(b)));
            points
        });
        curves.extend(ends.into_iter().zip(starts).map(|(from, to)| {
            Curve::new(
                vec![from, to],
                CurveKind::Mirror,
                Vec::new(),
                Owner::Piece(0),
            )
        }));
        Domain::new(curves, domain.groups.clone(), domain.translations.clone()).map_err(|at| {
            format!(
                "the boundary touches its line of symmetry at {}; set mesh.symmetric = false",
                format_point(&at)
            )
        })
    }

    /// Adds the mirror images of a mesh's points, triangles and boundary edges.
    pub fn complete(
        &self,
        points: &mut Vec<Point>,
        triangles: &mut Vec<[u32; 3]>,
        edges: &mut Vec<Edge>,
    ) {
        let mut images = Vec::new();
        for vertex in 0..points.len() {
            if points[vertex][self.axis] == self.level {
                images.push(vertex as u32);
            } else {
                images.push(points.len() as u32);
                points.push(self.reflect(points[vertex]));
            }
        }
        let image = |vertex: u32| images[vertex as usize];
        triangles.extend(
            triangles
                .clone()
                .into_iter()
                .map(|[a, b, c]| [a, c, b].map(image)),
        );
        edges.extend(
            edges
                .clone()
                .into_iter()
                .map(|[from, to]| [to, from].map(image)),
        );
    }
}
