//! Mesh quality: the worst triangles by the measures that limit the time step and the accuracy.

use super::{Mesh, Point, centroid, distance, signed_area};
use serde::Serialize;

/// An angle above this many degrees gives a large gradient error in a P1 triangle.
const WARNING_ANGLE: f64 = 170.0;

/// The worst value of a quality measure, and where it occurs.
#[derive(Clone, Copy, Serialize)]
pub struct Worst {
    pub value: f64,
    /// The centroid of the worst triangle.
    pub at: Point,
}

/// The worst value of each quality measure over a mesh. Angles are in degrees.
#[derive(Serialize)]
pub struct Quality {
    pub smallest_angle: Worst,
    pub largest_angle: Worst,
    /// The aspect ratio is a triangle's longest side over its height on that side.
    pub largest_aspect_ratio: Worst,
    /// The smallest height limits the time step, if the flow is fast there.
    pub smallest_height: Worst,
    pub longest_edge: Worst,
}

/// The lengths of a triangle's sides, ascending.
fn side_lengths([a, b, c]: [Point; 3]) -> [f64; 3] {
    let mut side_lengths = [distance(a, b), distance(b, c), distance(c, a)];
    side_lengths.sort_by(f64::total_cmp);
    side_lengths
}

/// The angle opposite the side `c`, in degrees, from the side lengths and the area.
fn angle([a, b, c]: [f64; 3], area: f64) -> f64 {
    (4.0 * area).atan2(a * a + b * b - c * c).to_degrees()
}

impl Quality {
    pub fn of(mesh: &Mesh) -> Self {
        // The maximum of a measure for `sign` 1, and the minimum for -1.
        let worst = |sign: f64, measure: fn([f64; 3], f64) -> f64| {
            let all = (0..mesh.triangles.len()).map(|triangle| {
                let corners = mesh.corners(triangle);
                Worst {
                    value: measure(side_lengths(corners), signed_area(corners)),
                    at: centroid(&corners),
                }
            });
            all.max_by(|a, b| (sign * a.value).total_cmp(&(sign * b.value)))
                .expect("a mesh has triangles")
        };
        Self {
            smallest_angle: worst(-1.0, |[a, b, c], area| angle([b, c, a], area)),
            largest_angle: worst(1.0, angle),
            largest_aspect_ratio: worst(1.0, |[.., longest], area| {
                longest * longest / (2.0 * area)
            }),
            smallest_height: worst(-1.0, |[.., longest], area| 2.0 * area / longest),
            longest_edge: worst(1.0, |[.., longest], _| longest),
        }
    }

    /// A warning, if the largest angle spoils the gradients.
    pub fn warning(&self) -> Option<String> {
        let Worst { value, at } = self.largest_angle;
        (value > WARNING_ANGLE).then(|| {
            format!("the triangle at {} has an angle of {value:.1} degrees, which spoils gradients; mesh that place again", crate::error::format_point(&at))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn halves_of_a_3_by_4_rectangle_have_their_textbook_measures() {
        let quality =
            Quality::of(&crate::mesh::rectangle([0.0, 3.0], [0.0, 4.0], [1, 1], [0.0; 2]).unwrap());
        for (found, exact) in [
            (quality.smallest_angle, 0.6_f64.asin().to_degrees()),
            (quality.largest_angle, 90.0),
            (quality.largest_aspect_ratio, 5.0 / 2.4),
            (quality.smallest_height, 2.4),
            (quality.longest_edge, 5.0),
        ] {
            assert!(
                (found.value - exact).abs() < 1e-12,
                "{} for {exact}",
                found.value
            );
        }
    }
}
