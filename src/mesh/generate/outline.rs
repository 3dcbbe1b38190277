//! The outlines of bodies: built-in shapes, as polygons fine enough to stand for the curves.

use crate::mesh::Point;
use std::f64::consts::{PI, TAU};

/// The number of points on a built-in curve. A circle's polygon is then within 1e-7 of its radius.
const CURVE_POINTS: u32 = 8192;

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
