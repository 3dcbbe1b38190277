//! The outlines of bodies: built-in shapes and coordinate files, as polygons fine enough to stand
//! for the curves.

use super::delaunay::constrained_delaunay;
use crate::error::format_point;
use crate::mesh::{Point, bounds, distance, signed_area};
use std::f64::consts::{PI, TAU};

/// The number of points on a built-in curve. A circle's polygon is then within 1e-7 of its radius.
const CURVE_POINTS: u32 = 8192;
/// The most points that a coordinate file may have.
const MAX_POINTS: usize = 100_000;

/// An ellipse centred on the origin, clockwise.
pub fn ellipse([width, height]: [f64; 2]) -> Vec<Point> {
    let point = |index: u32| {
        let (sin, cos) = (TAU * f64::from(index) / f64::from(CURVE_POINTS)).sin_cos();
        [-0.5 * width * cos, 0.5 * height * sin]
    };
    (0..CURVE_POINTS).map(point).collect()
}

/// A rectangle centred on the origin, clockwise.
pub fn rectangle([width, height]: [f64; 2]) -> Vec<Point> {
    let corners = [[-0.5, -0.5], [-0.5, 0.5], [0.5, 0.5], [0.5, -0.5]];
    corners.map(|[x, y]| [width * x, height * y]).into()
}

/// A NACA four-digit section of chord 1, with the leading edge at the origin and the trailing edge
/// closed. `None` if the digits name no section.
pub fn naca(digits: &str) -> Option<Vec<Point>> {
    let is_code = digits.len() == 4 && digits.bytes().all(|byte| byte.is_ascii_digit());
    if !is_code {
        return None;
    }
    let code: u32 = digits.parse().ok()?;
    let [camber, camber_position, thickness] =
        [code / 1000, code / 100 % 10 * 10, code % 100].map(|percent| f64::from(percent) / 100.0);
    let point = |index: u32| {
        let angle = TAU * f64::from(index) / f64::from(CURVE_POINTS);
        let x = (angle / 2.0).sin().powi(2);
        let profile = 0.2969 * x.sqrt() - x * (0.126 + x * (0.3516 - x * (0.2843 - 0.1036 * x)));
        let half_thickness = (5.0 * thickness * profile).copysign(PI - angle);
        let arc_chord = if x < camber_position {
            camber_position
        } else {
            1.0 - camber_position
        };
        let camber_line = camber * (1.0 - ((x - camber_position) / arc_chord).powi(2));
        let (sin, cos) = (2.0 * camber * (camber_position - x) / (arc_chord * arc_chord))
            .atan()
            .sin_cos();
        [x - half_thickness * sin, camber_line + half_thickness * cos]
    };
    (thickness > 0.0 && (camber == 0.0 || camber_position > 0.0))
        .then(|| (0..CURVE_POINTS).map(point).collect())
}

/// Reads a coordinate file, which has one point on each line after any title lines, as a clockwise
/// polygon.
pub fn parse(text: &str) -> Result<Vec<Point>, String> {
    let mut points = Vec::<Point>::new();
    let mut columns = None;
    let mut has_title = false;
    let mut is_swapped = false;
    for (line, number) in text.lines().zip(1..) {
        let line = line.split('#').next().unwrap_or_default();
        let words: Vec<&str> = line
            .split(|c: char| c.is_whitespace() || ",;\"".contains(c))
            .filter(|word| !word.is_empty())
            .collect();
        let real = |word: &&str| {
            let value = word.replace('\u{2212}', "-").parse().ok();
            value.filter(|value: &f64| value.abs() < 1e50)
        };
        let numbers: Vec<f64> = words.iter().filter_map(real).collect();
        // After the first title, a line with one word and one number is more likely a mistyped point.
        let is_text = |word: &&str| real(word).is_none();
        let is_count = line.trim().parse::<u32>().is_ok_and(|count| count > 2);
        let is_title = points.is_empty()
            && (numbers.is_empty()
                || is_count
                || (is_text(&words[0]) && !has_title)
                || (words.len() > 3 && numbers.len() < 2));
        has_title |= is_title && !words.is_empty();
        is_swapped |= is_title
            && words
                .iter()
                .take(2)
                .map(|word| word.to_lowercase())
                .eq(["y", "x"]);
        match numbers[..] {
            _ if words.is_empty() || is_title => {}
            [x, y] | [x, y, 0.0]
                if numbers.len() == words.len()
                    && *columns.get_or_insert(words.len()) == words.len() =>
            {
                let point = if is_swapped { [y, x] } else { [x, y] };
                points.push(point.map(|value| if value.abs() < 1e-30 { 0.0 } else { value }));
            }
            _ => {
                return Err(format!(
                    "line {number}: give x and y of one point, with decimal points, as in `0.5 -0.06`, or put # before a title"
                ));
            }
        }
    }
    if points.len() > MAX_POINTS {
        return Err(format!("it has over {MAX_POINTS} points; give fewer"));
    }
    simple_polygon(from_lednicer(points))
}

/// Reorders the points into one loop if they are in Lednicer's format, which gives the numbers of
/// points on the upper and lower surfaces, and then each surface from the leading edge.
fn from_lednicer(mut points: Vec<Point>) -> Vec<Point> {
    if let Some(&[upper, lower]) = points.first()
        && upper.min(lower) >= 2.0
        && upper.fract() == 0.0
        && upper + lower == points.len() as f64 - 1.0
        && points[1] == points[1 + upper as usize]
    {
        points.remove(0);
        points[..upper as usize].reverse();
    }
    points
}

/// Drops repeated points and orients the polygon clockwise. Fails if it intersects itself.
fn simple_polygon(mut points: Vec<Point>) -> Result<Vec<Point>, String> {
    let [low, high] = bounds(points.iter().copied());
    let coincide = |a: Point, b: Point| distance(a, b) <= 1e-9 * distance(low, high);
    points.dedup_by(|a, b| coincide(*a, *b));
    if matches!(points[..], [first, .., last] if coincide(first, last)) {
        points.pop();
    }
    let count = points.len();
    let area: f64 = (2..count)
        .map(|last| signed_area([points[0], points[last - 1], points[last]]))
        .sum();
    if count < 3 {
        return Err("it has under 3 points; give x and y of each, a line for a point, in order round the body".into());
    }
    let edges = (0..count as u32).map(|from| [from, (from + 1) % count as u32]);
    if let Err(at) = constrained_delaunay(&points, edges) {
        return Err(format!(
            "the outline meets itself near {}; list the points in order, once round the body",
            format_point(&at)
        ));
    }
    if area > 0.0 {
        points.reverse();
    }
    Ok(points)
}

/// Scales an outline, rotates it clockwise (nose up) about the origin, and moves the origin to
/// `at`.
pub fn transformed(points: Vec<Point>, scale: f64, degrees: f64, at: Point) -> Vec<Point> {
    let (sin, cos) = degrees.to_radians().sin_cos();
    let transform = |[x, y]: Point| {
        [
            at[0] + scale * (cos * x + sin * y),
            at[1] + scale * (cos * y - sin * x),
        ]
    };
    points.into_iter().map(transform).collect()
}
