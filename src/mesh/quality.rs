//! The worst triangles of a mesh, by the measures that matter to the step and to the accuracy.

use super::{Mesh, Point, centre, distance, signed_area};
use serde::Serialize;

/// Above this many degrees, the gradient in a linear triangle is far off.
const DOUBTFUL_ANGLE: f64 = 170.0;

#[derive(Clone, Copy, Serialize)]
pub struct Worst {
    pub value: f64,
    /// The triangle's centre.
    pub at: Point,
}

#[derive(Serialize)]
pub struct Quality {
    /// In degrees.
    pub smallest_angle: Worst,
    pub largest_angle: Worst,
    /// The longest side over the height on it.
    pub largest_aspect_ratio: Worst,
    /// It sets the step, where the flow is fast.
    pub smallest_height: Worst,
    pub longest_edge: Worst,
}

/// Ascending.
fn sides([a, b, c]: [Point; 3]) -> [f64; 3] {
    let mut sides = [distance(a, b), distance(b, c), distance(c, a)];
    sides.sort_by(f64::total_cmp);
    sides
}

/// Opposite to the side `c`.
fn angle([a, b, c]: [f64; 3], area: f64) -> f64 {
    (4.0 * area).atan2(a * a + b * b - c * c).to_degrees()
}

impl Quality {
    pub fn of(mesh: &Mesh) -> Self {
        let worst = |sign: f64, measure: fn([f64; 3], f64) -> f64| {
            let all = (0..mesh.triangles.len()).map(|triangle| {
                let corners = mesh.corners(triangle);
                Worst {
                    value: measure(sides(corners), signed_area(corners)),
                    at: centre(&corners),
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

    pub fn doubt(&self) -> Option<String> {
        let Worst { value, at } = self.largest_angle;
        (value > DOUBTFUL_ANGLE).then(|| {
            format!("the triangle at {} has an angle of {value:.1} degrees, which spoils gradients; mesh that place again", crate::error::place(&at))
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
