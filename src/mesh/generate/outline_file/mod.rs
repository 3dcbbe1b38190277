//! Reads a body's outline from a coordinate file, as airfoil databases, spreadsheets and CAD programs save it.
//! Whatever looks like a point and is left out gets a notice or an error.

mod columns;
mod polygon;
mod rows;
#[cfg(test)]
mod tests;

use crate::mesh::{Point, bounds, distance};
use rows::Line;

/// The most points that a coordinate file may have.
const MAX_POINTS: usize = 1_000_000;
/// An outline counts as closed if the gap between its ends is below this fraction of its size, as at a blunt trailing edge.
const MAX_GAP: f64 = 0.05;

pub struct OutlineFile {
    pub points: Vec<Point>,
    /// What the user should know about how the file was read.
    pub notices: Vec<String>,
}

fn not_a_point(line: &Line) -> String {
    format!(
        "line {}: this is not a point like the others; give x and y, as in `0.5 -0.06`, or put # before a remark",
        line.number
    )
}

/// Reads the points as they are listed, and the value of their last digit.
fn read(text: &str) -> Result<(OutlineFile, f64), String> {
    let lines = rows::split(text);
    let mut notices = Vec::new();
    let first = first_point(&lines);
    let (titles, rest) = lines.split_at(first);
    let width = rest.first().map_or(2, |line| line.fields.len());
    let is_point = |line: &Line| line.numbers.is_some() && line.fields.len() == width;
    // A file's first line is its title, which may well be a number and a word.
    let suspect = |line: &&Line| {
        line.resembles_point(width) && (line.numbers.is_none() || line.fields.len() < width)
    };
    if let Some(line) = titles
        .last()
        .filter(suspect)
        .filter(|line| titles.len() > 1 || line.is_mistyped_point())
    {
        return Err(not_a_point(line));
    }
    if let Some(line) = titles
        .iter()
        .find(|line| line.fields.len() > 1 && line.numbers.is_some())
    {
        notices.push(format!(
            "line {} has {} numbers where a point has {width}, and is taken as a title",
            line.number,
            line.fields.len()
        ));
    }

    // The runs of points, and of other lines, in turn.
    let mut runs = rest.chunk_by(|a, b| is_point(a) == is_point(b));
    let mut table: Vec<&Line> = runs.next().into_iter().flatten().collect();
    if table.len() > MAX_POINTS {
        return Err(format!("it has over {MAX_POINTS} points; give fewer"));
    }
    let columns = columns::choose(&table, titles, &mut notices)?;
    let points_of = |lines: &[&Line]| -> Vec<Point> {
        lines
            .iter()
            .map(|line| columns.map(|column| line.value(column)))
            .collect()
    };
    while let Some(between) = runs.next() {
        let following: Vec<&Line> = runs.next().into_iter().flatten().collect();
        let is_complete = is_closed(&join_surfaces(points_of(&table)));
        let is_second_surface = !is_complete
            && is_closed(&join_surfaces(points_of(
                &[&table[..], &following].concat(),
            )));
        if between[0].resembles_point(width)
            && !(is_complete && following.is_empty() && !between[0].is_mistyped_point())
        {
            return Err(not_a_point(&between[0]));
        } else if is_second_surface && !between.iter().any(|line| line.resembles_point(width)) {
            notices.push(format!("the text on line {} is skipped", between[0].number));
            table.extend(following);
        } else if is_complete
            || (following.is_empty() && !between.iter().any(|line| line.numbers.is_some()))
        {
            notices.push(format!(
                "the outline ends before line {}, and the rest of the file is left out",
                between[0].number
            ));
            break;
        } else {
            return Err(not_a_point(&between[0]));
        }
    }
    notices.extend(rows::common_unit(&table, columns)?.map(|unit| {
        format!("the coordinates are in {unit}, and are not converted; `scale` multiplies them")
    }));

    let points = join_surfaces(points_of(&table));
    Ok((
        OutlineFile { points, notices },
        rows::rounding_unit(&table, columns),
    ))
}

/// Reads a path that need not be closed, in the order of the file.
pub fn parse_path(text: &str) -> Result<OutlineFile, String> {
    let (mut file, unit) = read(text)?;
    file.points.dedup();
    if file.points.len() < 2 {
        return Err("it has under 2 points; give x and y of each, a line for a point, with no column of words".into());
    }
    file.points = polygon::without_rounding_noise(&file.points, unit, false).unwrap_or(file.points);
    Ok(file)
}

/// Reads the outline of a body, as a clockwise polygon.
pub fn parse(text: &str) -> Result<OutlineFile, String> {
    let (
        OutlineFile {
            points: listed,
            mut notices,
        },
        unit,
    ) = read(text)?;
    let simplified = polygon::without_rounding_noise(&listed, unit, true);
    let points = match simplified.map(polygon::simple_clockwise) {
        Some(Ok(points)) => {
            if 2 * points.len() < listed.len() {
                notices.push(format!("{} of the {} points describe the outline to within its last digit, and the others are left out", points.len(), listed.len()));
            }
            points
        }
        _ => polygon::simple_clockwise(listed)?,
    };
    Ok(OutlineFile { points, notices })
}

/// The index of the first line that is a point. Rows of numbers before it, such as the limits of the domain in an
/// ISES file, differ in their width from the rows that follow.
fn first_point(lines: &[Line]) -> usize {
    let width = |index: usize| {
        lines
            .get(index)
            .filter(|line| line.numbers.is_some())
            .map_or(0, |line| line.fields.len())
    };
    let is_row = |index: &usize| width(*index) >= 2;
    let is_header = |index: usize| {
        width(index) >= width(index + 1) + 2
            && is_row(&(index + 1))
            && width(index + 1) == width(index + 2)
    };
    (0..lines.len())
        .filter(is_row)
        .find(|&index| !is_header(index))
        .unwrap_or(lines.len())
}

fn is_closed(points: &[Point]) -> bool {
    let [low, high] = bounds(points.iter().copied());
    matches!(*points, [first, _, _, .., last] if distance(first, last) <= MAX_GAP * distance(low, high))
}

/// Reorders the points into one loop if they list an upper and a lower surface, each from the same end.
/// Lednicer's format does so, after a row with the numbers of points on the two.
fn join_surfaces(mut points: Vec<Point>) -> Vec<Point> {
    if let Some(&[upper, lower]) = points.first()
        && upper.min(lower) >= 2.0
        && upper.fract() == 0.0
        && upper + lower == points.len() as f64 - 1.0
    {
        let [low, high] = bounds(points[1..].iter().copied());
        if distance(points[1], points[1 + upper as usize]) <= MAX_GAP * distance(low, high) {
            points.remove(0);
            points[..upper as usize].reverse();
            return points;
        }
    }
    let [low, high] = bounds(points.iter().copied());
    let size = distance(low, high);
    let last = points.len().saturating_sub(1);
    let restarts = |&index: &usize| {
        distance(points[index], points[0]) <= 1e-3 * size
            && distance(points[index - 1], points[last]) <= MAX_GAP * size
            && distance(points[index - 1], points[0]) > 0.5 * size
    };
    if let Some(second) = (2..last).find(restarts) {
        points[..second].reverse();
    }
    points
}
