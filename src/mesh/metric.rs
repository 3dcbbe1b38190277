//! The Riemannian metric of anisotropic meshing: a symmetric positive definite tensor M. An edge e of the
//! wanted size has `e^T M e = 1`.

use super::Point;
use std::ops::{Add, Mul};

/// A symmetric tensor in the plane, as its components xx, xy and yy.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Metric(pub [f64; 3]);

impl Add for Metric {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self([0, 1, 2].map(|c| self.0[c] + other.0[c]))
    }
}

impl Mul<f64> for Metric {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self(self.0.map(|component| component * factor))
    }
}

impl Metric {
    pub fn isotropic(size: f64) -> Self {
        Self([1.0, 0.0, 1.0]) * size.powi(-2)
    }

    /// The tensor `v v^T`.
    pub fn outer([x, y]: Point) -> Self {
        Self([x * x, x * y, y * y])
    }

    /// The metric in which the sides of this triangle have length 1.
    pub fn of_triangle([a, b, c]: [Point; 3]) -> Self {
        let sum = [[a, b], [b, c], [c, a]]
            .into_iter()
            .map(|[from, to]| Self::outer(super::offset(from, to)))
            .fold(Self::default(), Add::add);
        sum.inverse() * 1.5
    }

    pub fn determinant(self) -> f64 {
        let [xx, xy, yy] = self.0;
        xx * yy - xy * xy
    }

    pub fn inverse(self) -> Self {
        let [xx, xy, yy] = self.0;
        Self([yy, -xy, xx]) * (1.0 / self.determinant())
    }

    pub fn times(self, [x, y]: Point) -> Point {
        let [xx, xy, yy] = self.0;
        [xx * x + xy * y, xy * x + yy * y]
    }

    /// The double contraction, which is the trace of the product.
    pub fn contracted(self, other: Self) -> f64 {
        self.0[0] * other.0[0] + 2.0 * self.0[1] * other.0[1] + self.0[2] * other.0[2]
    }

    pub fn squared(self) -> Self {
        let [xx, xy, yy] = self.0;
        Self([xx * xx + xy * xy, xy * (xx + yy), xy * xy + yy * yy])
    }

    /// The length of a vector, in units of the wanted size.
    pub fn length(self, vector: Point) -> f64 {
        self.contracted(Self::outer(vector)).sqrt()
    }

    /// The size of the isotropic cells that have the same area.
    pub fn mean_size(self) -> f64 {
        1.0 / self.determinant().sqrt().sqrt()
    }

    /// The larger eigenvalue, and the smaller.
    pub fn eigenvalues(self) -> [f64; 2] {
        let [xx, xy, yy] = self.0;
        let radius = (0.5 * (xx - yy)).hypot(xy);
        [xx.midpoint(yy) + radius, xx.midpoint(yy) - radius]
    }

    /// The tensor with the same eigenvectors, and each eigenvalue replaced by its image.
    pub fn map_eigenvalues(self, image: impl Fn(f64) -> f64) -> Self {
        let [larger, smaller] = self.eigenvalues();
        let [high, low] = [larger, smaller].map(image);
        let slope = if larger - smaller > 1e-12 * larger.abs() {
            (high - low) / (larger - smaller)
        } else {
            0.0
        };
        let [xx, xy, yy] = self.0;
        Self([
            low + slope * (xx - smaller),
            slope * xy,
            low + slope * (yy - smaller),
        ])
    }

    /// The product `outer self outer`.
    pub fn between(self, outer: Self) -> Self {
        let [first, second] =
            [[1.0, 0.0], [0.0, 1.0]].map(|unit| outer.times(self.times(outer.times(unit))));
        Self([first[0], first[1], second[1]])
    }

    /// Simultaneous reduction of two metrics: applies `image` to the eigenvalues of `other` relative to this metric.
    fn combined(self, other: Self, image: impl Fn(f64) -> f64) -> Self {
        let root = self.map_eigenvalues(f64::sqrt);
        other
            .between(root.inverse())
            .map_eigenvalues(image)
            .between(root)
    }

    /// The intersection of two metrics: the largest cells that are small enough for both.
    pub fn refined_to(self, other: Self) -> Self {
        self.combined(other, |ratio| ratio.max(1.0))
    }

    /// The smallest cells that are at least as large as those of both metrics.
    pub fn coarsened_to(self, other: Self) -> Self {
        self.combined(other, |ratio| ratio.min(1.0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::seeded;
    use proptest::prelude::*;

    fn metric() -> impl Strategy<Value = Metric> {
        (0.1..10.0, 0.1..10.0, 0.0..3.2_f64).prop_map(|(a, b, angle)| {
            Metric::outer([angle.cos(), angle.sin()]) * a
                + Metric::outer([-angle.sin(), angle.cos()]) * b
        })
    }

    #[test]
    fn a_triangle_has_unit_sides_in_its_own_metric() {
        let metric = Metric::of_triangle([[0.0, 0.0], [5.0, 1.0], [2.0, 0.7]]);
        for side in [[5.0, 1.0], [2.0, 0.7], [3.0, 0.3]] {
            assert!((metric.length(side) - 1.0).abs() < 1e-12);
        }
    }

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn combined_metrics_bound_both_in_every_direction(a in metric(), b in metric(), angle in 0.0..3.2_f64) {
            let [in_a, in_b, refined, coarsened] = [a, b, a.refined_to(b), a.coarsened_to(b)].map(|metric| metric.length([angle.cos(), angle.sin()]));
            prop_assert!(refined > in_a.max(in_b) - 1e-9 && coarsened < in_a.min(in_b) + 1e-9);
            let product = a.refined_to(b).determinant() * a.coarsened_to(b).determinant();
            prop_assert!((product / (a.determinant() * b.determinant()) - 1.0).abs() < 1e-9);
        }
    }
}
