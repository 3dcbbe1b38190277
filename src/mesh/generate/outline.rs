//! The built-in shapes of bodies and of pieces of an outline, as polygons fine enough to stand for the curves.

use crate::mesh::{Point, moved, offset, turning_angle};
use std::f64::consts::{PI, TAU};

/// The number of points on a built-in curve. A circle's polygon is then within 1e-7 of its radius.
pub const CURVE_POINTS: u32 = 8192;

/// The number of points on each of this many built-in curves. Many get fewer, which bounds the time that they take.
pub fn points_for(curves: usize) -> u32 {
    CURVE_POINTS
        >> (curves / 32)
            .checked_ilog2()
            .map_or(0, |doublings| doublings.min(4))
}

/// An ellipse centred on the origin, clockwise.
pub fn ellipse([width, height]: [f64; 2], count: u32) -> Vec<Point> {
    let point = |index: u32| {
        let (sin, cos) = (TAU * f64::from(index) / f64::from(count)).sin_cos();
        [-0.5 * width * cos, 0.5 * height * sin]
    };
    (0..count).map(point).collect()
}

/// A rectangle centred on the origin, clockwise.
pub fn rectangle([width, height]: [f64; 2]) -> Vec<Point> {
    let corners = [[-0.5, -0.5], [-0.5, 0.5], [0.5, 0.5], [0.5, -0.5]];
    corners.map(|[x, y]| [width * x, height * y]).into()
}

/// A NACA four-digit section of chord 1, with the leading edge at the origin and the trailing edge
/// closed. `None` if the digits name no section.
pub fn naca(digits: &str, count: u32) -> Option<Vec<Point>> {
    let is_code = digits.len() == 4 && digits.bytes().all(|byte| byte.is_ascii_digit());
    if !is_code {
        return None;
    }
    let code: u32 = digits.parse().ok()?;
    let [camber, camber_position, thickness] =
        [code / 1000, code / 100 % 10 * 10, code % 100].map(|percent| f64::from(percent) / 100.0);
    let point = |index: u32| {
        let angle = TAU * f64::from(index) / f64::from(count);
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
        .then(|| (0..count).map(point).collect())
}

/// The circular arc from one point through a second to a third. `None` if they are in line.
pub fn arc([from, through, to]: [Point; 3]) -> Option<Vec<Point>> {
    // The arc turns through twice the angle between the two chords.
    let half_turn = turning_angle([from, through, to]);
    let is_curved = half_turn.abs() > 1e-9 && half_turn.abs() < PI - 1e-9;
    let count = (f64::from(CURVE_POINTS) * half_turn.abs() / PI)
        .ceil()
        .max(16.0);
    let [x, y] = offset(from, to);
    let point = |step: u32| {
        let fraction = f64::from(step) / count;
        let (sin, cos) = (half_turn * (fraction - 1.0)).sin_cos();
        moved(
            from,
            (half_turn * fraction).sin() / half_turn.sin(),
            [cos * x - sin * y, sin * x + cos * y],
        )
    };
    is_curved.then(|| (0..count as u32).map(point).chain([to]).collect())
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
