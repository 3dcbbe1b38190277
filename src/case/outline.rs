//! `mesh.outline`, `mesh.refine` and `mesh.wake`: the outer boundary of a generated mesh, and where it is refined.

use super::Case;
use super::expression::CurveFormula;
use super::source::read_text;
use super::values::{NonNegative, Pair, Positive, Real};
use crate::error::{Error, Result, format_point};
use crate::mesh::generate::{Piece, outline, outline_file};
use crate::mesh::{Point, bounds, distance, moved, offset};
use serde::{Deserialize, Serialize};
use std::path::PathBuf;

/// The number of segments on a piece that formulas give.
const FORMULA_SEGMENTS: u32 = 4096;
/// The gap between pieces that is closed without an error, as a fraction of the outline's size.
const MAX_GAP: f64 = 1e-4;

/// A line, an arc, a curve from formulas, or the points of a file.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(
    deny_unknown_fields,
    expecting = "a table such as { group = \"wall\", to = [1, 0] }"
)]
pub struct PieceTable {
    pub group: String,
    pub from: Option<Pair<Real>>,
    pub through: Option<Pair<Real>>,
    pub to: Option<Pair<Real>>,
    pub x: Option<CurveFormula>,
    pub y: Option<CurveFormula>,
    pub file: Option<PathBuf>,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(
    deny_unknown_fields,
    expecting = "a table such as { x = [0, 10], y = [-1, 1], size = 0.05 }"
)]
pub struct RefineTable {
    pub x: Pair<Real>,
    pub y: Pair<Real>,
    pub size: Positive,
}

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(
    deny_unknown_fields,
    expecting = "a table such as { length = 30, direction = [1, 0] }"
)]
pub struct WakeTable {
    pub length: Option<NonNegative>,
    pub direction: Option<Pair<Real>>,
}

/// Moves the ends of a polyline to these points, and the points between by a share of each move.
fn with_ends(points: &mut [Point], [start, end]: [Point; 2]) {
    let last = points.len() - 1;
    let shifts = [offset(points[0], start), offset(points[last], end)];
    for (index, point) in points.iter_mut().enumerate() {
        let fraction = index as f64 / last as f64;
        *point = moved(
            moved(*point, 1.0 - fraction, shifts[0]),
            fraction,
            shifts[1],
        );
    }
    [points[0], points[last]] = [start, end];
}

impl Case {
    /// The pieces of `mesh.outline` as polylines that join exactly.
    pub(super) fn outline_pieces(
        &self,
        tables: &[PieceTable],
        notices: &mut Vec<String>,
    ) -> Result<Vec<Piece>> {
        let mut pieces: Vec<Piece> = Vec::new();
        for (index, table) in tables.iter().enumerate() {
            let previous_end = pieces.last().and_then(|piece| piece.points.last().copied());
            let points = self.piece_points(index, table, previous_end, notices)?;
            pieces.push(Piece {
                group: table.group.clone(),
                points,
                kind: self.curve_kind(&table.group),
            });
        }
        let [low, high] = bounds(pieces.iter().flat_map(|piece| piece.points.iter().copied()));
        let size = distance(low, high);
        if !(1e-20..1e20).contains(&size) {
            return Err(self.error(
                &["mesh", "outline"],
                "give an outline that is 1e-20 to 1e20 in size",
            ));
        }
        let first = pieces[0].points[0];
        let mut start = first;
        let last = pieces.len() - 1;
        for (index, piece) in pieces.iter_mut().enumerate() {
            let error =
                |problem: String| self.error(&["mesh", "outline", &index.to_string()], problem);
            let ends = [piece.points[0], piece.points[piece.points.len() - 1]];
            let [from, to, expected, origin] =
                [ends[0], ends[1], start, first].map(|point| format_point(&point));
            if distance(ends[0], start) > MAX_GAP * size {
                return Err(error(format!(
                    "the outline is open: this piece starts at {from}, and the one before ends at {expected}; join them"
                )));
            }
            if index == last && distance(ends[1], first) > MAX_GAP * size {
                return Err(error(format!(
                    "the outline is open: it ends at {to}, and starts at {origin}; add a piece that goes back there"
                )));
            }
            piece
                .points
                .dedup_by(|a, b| distance(*a, *b) < 1e-10 * size);
            if piece.points.len() < 2 {
                return Err(error(format!(
                    "this piece has no length, at {from}; leave it out"
                )));
            }
            let end = if index == last { first } else { ends[1] };
            with_ends(&mut piece.points, [start, end]);
            start = end;
        }
        Ok(pieces)
    }

    fn piece_points(
        &self,
        index: usize,
        table: &PieceTable,
        previous_end: Option<Point>,
        notices: &mut Vec<String>,
    ) -> Result<Vec<Point>> {
        let index = index.to_string();
        let error =
            |problem: &dyn std::fmt::Display| self.error(&["mesh", "outline", &index], problem);
        match table {
            PieceTable {
                to: Some(to),
                x: None,
                y: None,
                file: None,
                ..
            } => {
                let from = table
                    .from
                    .map(Pair::numbers)
                    .or(previous_end)
                    .ok_or_else(|| {
                        error(&"the first piece needs a start; add it, as in from = [0, 0]")
                    })?;
                match table.through {
                    None => Ok(vec![from, to.numbers()]),
                    Some(through) => outline::arc([from, through.numbers(), to.numbers()])
                        .ok_or_else(|| error(&"the arc's three points are in line, or two are the same; give a whole circle as two arcs")),
                }
            }
            PieceTable {
                x: Some(x),
                y: Some(y),
                from: None,
                through: None,
                to: None,
                file: None,
                ..
            } if !x.uses_x() => {
                let point = |step: u32| {
                    let s = f64::from(step) / f64::from(FORMULA_SEGMENTS);
                    let x = x.evaluate(s, 0.0);
                    Some([x, y.evaluate(s, x)])
                        .filter(|point| point.iter().all(|value| value.abs() < 1e50))
                        .ok_or_else(|| {
                            error(&format!(
                                "the formulas are not finite at s = {s}; mend them"
                            ))
                        })
                };
                (0..=FORMULA_SEGMENTS).map(point).collect()
            }
            PieceTable {
                file: Some(file),
                from: None,
                through: None,
                to: None,
                x: None,
                y: None,
                ..
            } => {
                let path = self.resolve_path(&["mesh", "outline", &index, "file"], file);
                let mut read = read_text(&path, "the outline")
                    .and_then(|text| {
                        outline_file::parse_path(&text)
                            .map_err(|problem| Error::in_file(&path, problem))
                    })
                    .map_err(|problem| error(&problem))?;
                notices.extend(
                    read.notices
                        .iter()
                        .map(|notice| format!("{}: {notice}", path.display())),
                );
                if let (Some(end), &[first, .., last]) = (previous_end, &read.points[..])
                    && distance(end, last) < distance(end, first)
                {
                    read.points.reverse();
                }
                Ok(read.points)
            }
            _ => Err(error(
                &"give `to` for a line, `to` and `through` for an arc, `x` and `y` as formulas in s from 0 to 1, or `file`; only lines and arcs take `from`",
            )),
        }
    }
}
