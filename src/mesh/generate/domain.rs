//! The region to be meshed, as closed loops of smooth curves with the fluid on their left.

use super::curve::{CORNER_ANGLE, Curve, CurveKind, Owner};
use super::cutting;
use super::input::{GeometryError, MesherInput};
use super::segments::Segments;
use crate::error::format_point;
use crate::mesh::geometry::polygon_area;
use crate::mesh::{Point, bounds, distance, moved, offset, signed_area};
use std::collections::HashMap;

#[derive(Clone)]
pub struct Domain {
    pub curves: Vec<Curve>,
    /// For each curve, the one that follows it, and the one before it.
    pub next: Vec<usize>,
    pub previous: Vec<usize>,
    /// The name and the number of each group.
    pub groups: Vec<(String, Option<i64>)>,
    /// The translations between periodic partners.
    pub translations: Vec<Point>,
}

impl Domain {
    /// Joins curves whose ends coincide exactly. The error is an end at which no curve goes on.
    pub fn new(
        curves: Vec<Curve>,
        groups: Vec<(String, Option<i64>)>,
        translations: Vec<Point>,
    ) -> Result<Self, Point> {
        // Adding zero turns -0 into 0.
        let key = |point: Point| point.map(|coordinate| (coordinate + 0.0).to_bits());
        let mut starting_at: HashMap<_, usize> = curves
            .iter()
            .enumerate()
            .map(|(index, curve)| (key(curve.start()), index))
            .collect();
        let next: Vec<usize> = curves
            .iter()
            .map(|curve| starting_at.remove(&key(curve.end())).ok_or(curve.end()))
            .collect::<Result<_, _>>()?;
        let mut previous = next.clone();
        next.iter()
            .enumerate()
            .for_each(|(index, &next)| previous[next] = index);
        Ok(Self {
            curves,
            next,
            previous,
            groups,
            translations,
        })
    }

    /// The inside of the outline, without the bodies.
    pub fn from_input(input: &MesherInput) -> Result<Self, GeometryError> {
        let mut names: Vec<&str> = input.bodies.iter().map(|body| &*body.name).collect();
        let mut pieces = Vec::new();
        for (index, piece) in input.outline.iter().enumerate() {
            let group = names
                .iter()
                .position(|name| *name == piece.group)
                .unwrap_or(names.len());
            if group == names.len() {
                names.push(&piece.group);
            }
            pieces.push(Curve::new(
                piece.points.clone(),
                piece.kind,
                vec![group],
                Owner::Piece(index),
            ));
        }
        if let Some(([later, earlier], at)) = Segments::exact(&pieces).crossing() {
            let other = if later == earlier {
                "itself".into()
            } else {
                format!("piece {earlier}")
            };
            return Err((
                Owner::Piece(later),
                format!(
                    "this piece meets {other} at {}; the outline must go once round the fluid",
                    format_point(&at)
                ),
            ));
        }
        let lowest_corner = |name: &String| {
            bounds(
                input
                    .outline
                    .iter()
                    .filter(|piece| piece.group == *name)
                    .flat_map(|piece| piece.points.iter().copied()),
            )[0]
        };
        let translations = input
            .periodic_pairs
            .iter()
            .map(|[from, to]| offset(lowest_corner(from), lowest_corner(to)))
            .collect();

        let curves = cutting::subtract_bodies(&anticlockwise(pieces), &input.bodies)?;
        let groups = names
            .into_iter()
            .zip(1..)
            .map(|(name, number)| (name.to_owned(), Some(number)))
            .collect();
        let domain = Self::new(curves, groups, translations).map_err(|at| {
            (
                Owner::Piece(0),
                format!(
                    "the boundary touches itself at {}; move the bodies there",
                    format_point(&at)
                ),
            )
        })?;
        domain.check_periodic_partners()?;
        Ok(domain)
    }

    pub fn bounds(&self) -> [Point; 2] {
        bounds(
            self.curves
                .iter()
                .flat_map(|curve| curve.points.iter().copied()),
        )
    }

    pub fn area(&self) -> f64 {
        let origin = self.curves[0].start();
        let segments = self.curves.iter().flat_map(|curve| curve.points.windows(2));
        segments
            .map(|pair| signed_area([origin, pair[0], pair[1]]))
            .sum()
    }

    /// The periodic partner of a curve, which runs the other way, and the translation onto it.
    pub fn partner(&self, index: usize) -> Option<(usize, Point)> {
        let curve = Some(&self.curves[index]).filter(|curve| curve.kind == CurveKind::Periodic)?;
        let mut shifts = self
            .translations
            .iter()
            .flat_map(|&[x, y]| [[x, y], [-x, -y]]);
        shifts.find_map(|shift| {
            let is_image = |other: &Curve| {
                let matches = |fraction: f64| {
                    distance(
                        moved(curve.at(fraction * curve.length()), 1.0, shift),
                        other.at((1.0 - fraction) * other.length()),
                    ) < 1e-4 * curve.length()
                };
                other.kind == CurveKind::Periodic && [0.0, 0.3, 0.6, 1.0].into_iter().all(matches)
            };
            Some((
                self.curves
                    .iter()
                    .position(is_image)
                    .filter(|&other| other != index)?,
                shift,
            ))
        })
    }

    pub fn check_periodic_partners(&self) -> Result<(), GeometryError> {
        let is_single = |&index: &usize| {
            self.curves[index].kind == CurveKind::Periodic && self.partner(index).is_none()
        };
        let Some(index) = (0..self.curves.len()).find(is_single) else {
            return Ok(());
        };
        let [from, to] = [self.curves[index].start(), self.curves[index].end()]
            .map(|point| format_point(&point));
        let mut cutting_bodies = (0..self.curves.len())
            .filter(is_single)
            .flat_map(|index| [self.next[index], self.previous[index]])
            .map(|other| self.curves[other].owner);
        Err(match cutting_bodies.find(|owner| matches!(owner, Owner::Body(_))) {
            Some(body) => (body, "it cuts a side, and that side is periodic; add the same body at the opposite side, or move it wholly inside".into()),
            None => (self.curves[index].owner, format!("the periodic boundary from {from} to {to} has no translated copy in its partner; give both the same shape")),
        })
    }

    /// For each curve, the first curve of its loop, the arc length along the loop up to its start, and the loop's length.
    pub fn positions_in_loops(&self) -> Vec<(usize, f64, f64)> {
        let mut positions = vec![None; self.curves.len()];
        for first in 0..self.curves.len() {
            if positions[first].is_none() {
                let members = self.loop_from(first);
                let total = members
                    .iter()
                    .map(|&index| self.curves[index].length())
                    .sum();
                members.iter().fold(0.0, |arc, &index| {
                    positions[index] = Some((first, arc, total));
                    arc + self.curves[index].length()
                });
            }
        }
        positions.into_iter().flatten().collect()
    }

    /// The curves of a loop in order, from this one.
    pub fn loop_from(&self, first: usize) -> Vec<usize> {
        std::iter::successors(Some(first), |&index| {
            Some(self.next[index]).filter(|&next| next != first)
        })
        .collect()
    }
}

/// The outer boundary as smooth anticlockwise curves. Pieces of one group that join smoothly become one curve,
/// so that a short piece makes no short edge.
fn anticlockwise(mut pieces: Vec<Curve>) -> Vec<Curve> {
    let all: Vec<Point> = pieces
        .iter()
        .flat_map(|piece| piece.points.iter().copied())
        .collect();
    if polygon_area(&all) < 0.0 {
        pieces = pieces
            .iter()
            .rev()
            .map(|piece| piece.with_points(piece.points.iter().rev().copied().collect()))
            .collect();
    }
    // A kink between pieces keeps its node even if it is too slight to count as a corner.
    let smooth_runs =
        pieces.chunk_by(|a, b| a.groups == b.groups && a.turn_into(b).abs() < 0.1 * CORNER_ANGLE);
    let joined = smooth_runs.map(|run| {
        run[0].with_points(
            [run[0].start()]
                .into_iter()
                .chain(
                    run.iter()
                        .flat_map(|piece| piece.points[1..].iter().copied()),
                )
                .collect(),
        )
    });
    joined
        .flat_map(|curve| curve.split_at_corners(None))
        .collect()
}
