//! The differential operators of the subgrid models, as functions of the velocity gradient.

use super::element::dot;
use crate::simd::{Doubles, Real};
use pulp::Simd;

/// A velocity gradient, whose row c has the derivatives of component c.
pub type Tensor<V> = [[V; 3]; 3];

/// The differential operator D of a subgrid model `nu_t = coefficient * D(grad u)`.
#[derive(Clone, Copy, Debug)]
pub enum ModelOperator {
    /// `sqrt(2 S:S)`, of Smagorinsky (1963).
    Strain,
    /// WALE: `(Sd:Sd)^(3/2) / ((S:S)^(5/2) + (Sd:Sd)^(5/4))`, with Sd the traceless symmetric part of the
    /// gradient's square, of Nicoud and Ducros (1999).
    Wale,
    /// The Frobenius norm of the gradient's cofactor matrix over that of the gradient, of Vreman (2004).
    Vreman,
    /// `s3 (s1 - s2) (s2 - s3) / s1^2` of the gradient's singular values `s1 >= s2 >= s3`, of Nicoud et al.
    /// (2011). It vanishes in any two-dimensional flow, such as a laminar shear layer that rolls up.
    Sigma,
}

#[inline(always)]
pub(super) fn symmetric<S: Simd, V: Real<S>>(simd: S, g: &Tensor<V>) -> [V; 6] {
    let half = V::splat(simd, 0.5);
    [
        g[0][0],
        g[1][1],
        g[2][2],
        half * (g[0][1] + g[1][0]),
        half * (g[0][2] + g[2][0]),
        half * (g[1][2] + g[2][1]),
    ]
}

/// The double contraction `s:s` of a symmetric tensor.
#[inline(always)]
pub(super) fn square<S: Simd, V: Real<S>>([xx, yy, zz, xy, xz, yz]: [V; 6]) -> V {
    let off = dot([xy, xz, yz], [xy, xz, yz]);
    dot([xx, yy, zz], [xx, yy, zz]) + off + off
}

#[inline(always)]
fn norm_squared<S: Simd, V: Real<S>>([a, b, c]: Tensor<V>) -> V {
    dot(a, a) + dot(b, b) + dot(c, c)
}

#[inline(always)]
fn cross<S: Simd, V: Real<S>>(a: [V; 3], b: [V; 3]) -> [V; 3] {
    [
        (a[1] * b[2]).sub_product(a[2], b[1]),
        (a[2] * b[0]).sub_product(a[0], b[2]),
        (a[0] * b[1]).sub_product(a[1], b[0]),
    ]
}

#[inline(always)]
fn times<S: Simd, V: Real<S>>(row: [V; 3], [a, b, c]: Tensor<V>) -> [V; 3] {
    [dot(row, a), dot(row, b), dot(row, c)]
}

/// `cos(acos(r) / 3)`, the largest root of `4 c^3 - 3 c = r`, to 3e-8. SIMD has no trigonometric
/// functions, but the root is a smooth function of `sqrt((1 + r) / 2)`.
#[inline(always)]
fn cosine_of_third<S: Simd, V: Real<S>>(simd: S, r: V) -> V {
    /// The interpolant of `cos(2 acos(s) / 3)` at the eight Chebyshev points of [0, 1], from the highest power down.
    const POLYNOMIAL: [f64; 8] = [
        0.001_127_636_238,
        -0.006_089_345_676,
        0.016_047_280_368,
        -0.030_235_397_568,
        0.052_841_409_142,
        -0.111_038_511_247,
        0.577_346_917_370,
        0.500_000_026_026,
    ];
    let zero = V::splat(simd, 0.0);
    let half = V::splat(simd, 0.5);
    let s = half
        .add_product(half, r)
        .max(zero)
        .min(V::splat(simd, 1.0))
        .sqrt();
    let mut root = zero;
    for coefficient in POLYNOMIAL {
        root = V::splat(simd, coefficient).add_product(root, s);
    }
    root
}

/// Added to a squared gradient, this keeps the quotients defined. Its powers are not subnormal.
#[inline(always)]
fn floor<S: Simd, V: Real<S>>(simd: S) -> V {
    V::splat(simd, if V::SINGLE { 1e-14 } else { 1e-100 })
}

/// The sigma model's operator, in three stages. The squared singular values are the roots of
/// `x^3 - x^2 + i2 x - i3` once the gradient has norm 1. Only the largest comes from Viete's formula, which would
/// lose the digits of the others in a nearly two-dimensional flow.
mod sigma {
    use super::*;

    /// The gradient's norm, `i2`, and the magnitude of the determinant, whose square is `i3`.
    #[inline(always)]
    pub fn invariants<S: Simd, V: Real<S>>(simd: S, mut gradient: Tensor<V>) -> [V; 3] {
        let norm = (norm_squared(gradient) + floor(simd)).sqrt();
        let inverse_norm = V::splat(simd, 1.0) / norm;
        for entry in gradient.as_flattened_mut() {
            *entry = *entry * inverse_norm;
        }
        let [a, b, c] = gradient;
        let cofactors = [cross(b, c), cross(c, a), cross(a, b)];
        [norm, norm_squared(cofactors), dot(a, cofactors[0]).abs()]
    }

    #[inline(always)]
    pub fn largest_root<S: Simd, V: Real<S>>(simd: S, [_, i2, determinant]: [V; 3]) -> V {
        let third = V::splat(simd, 1.0 / 3.0);
        let spread_squared = V::splat(simd, 1.0 / 9.0)
            .sub_product(third, i2)
            .max(floor(simd));
        let spread = spread_squared.sqrt();
        let skew = V::splat(simd, 1.0 / 27.0)
            .sub_product(V::splat(simd, 1.0 / 6.0), i2)
            .add_product(V::splat(simd, 0.5), determinant * determinant);
        let cosine = cosine_of_third(simd, skew / (spread_squared * spread));
        third.add_product(spread + spread, cosine)
    }

    #[inline(always)]
    pub fn operator<S: Simd, V: Real<S>>(
        simd: S,
        [norm, i2, determinant]: [V; 3],
        s1_squared: V,
    ) -> V {
        let zero = V::splat(simd, 0.0);
        let inverse_s1_squared = V::splat(simd, 1.0) / s1_squared;
        let s1 = s1_squared.sqrt();
        // `s2^2 + s3^2` and `s2 s3`.
        let squares =
            i2.sub_product(determinant * determinant, inverse_s1_squared) * inverse_s1_squared;
        let product = determinant * s1 * inverse_s1_squared;
        let difference = (squares - product - product).max(zero).sqrt();
        let s2 =
            V::splat(simd, 0.5) * ((squares + product + product + floor(simd)).sqrt() + difference);
        norm * (product / s2) * (s1 - s2).max(zero) * difference * inverse_s1_squared
    }
}

/// A velocity gradient on one vector of planes, with room for its operator.
#[derive(Clone, Copy)]
pub struct GradientSample<V> {
    pub gradient: Tensor<V>,
    invariants: [V; 3],
    pub operator: V,
}

impl<V: Copy> GradientSample<V> {
    #[inline(always)]
    pub fn filled_with(value: V) -> Self {
        Self {
            gradient: [[value; 3]; 3],
            invariants: [value; 3],
            operator: value,
        }
    }
}

impl ModelOperator {
    /// Evaluates the operator of each sample. The sigma model is one long chain of square roots and divisions,
    /// so each of its stages has a loop of its own, in which the processor overlaps several samples.
    #[inline(always)]
    pub fn evaluate_each<S: Simd, V: Real<S>>(self, simd: S, samples: &mut [GradientSample<V>]) {
        if !matches!(self, Self::Sigma) {
            for sample in samples {
                sample.operator = self.evaluate(simd, &sample.gradient);
            }
            return;
        }
        for sample in &mut *samples {
            sample.invariants = sigma::invariants(simd, sample.gradient);
        }
        for sample in &mut *samples {
            sample.operator = sigma::largest_root(simd, sample.invariants);
        }
        for sample in samples {
            sample.operator = sigma::operator(simd, sample.invariants, sample.operator);
        }
    }

    #[inline(always)]
    pub(super) fn evaluate<S: Simd, V: Real<S>>(self, simd: S, gradient: &Tensor<V>) -> V {
        let floor = floor(simd);
        let [a, b, c] = *gradient;
        let strain_squared = square(symmetric(simd, gradient));
        match self {
            Self::Strain => (strain_squared + strain_squared).sqrt(),
            Self::Sigma => {
                let invariants = sigma::invariants(simd, *gradient);
                sigma::operator(simd, invariants, sigma::largest_root(simd, invariants))
            }
            Self::Vreman => {
                let cofactors = [cross(a, b), cross(b, c), cross(c, a)];
                (norm_squared(cofactors) / (norm_squared(*gradient) + floor)).sqrt()
            }
            Self::Wale => {
                let columns = [[a[0], b[0], c[0]], [a[1], b[1], c[1]], [a[2], b[2], c[2]]];
                let [xx, yy, zz, xy, xz, yz] = symmetric(
                    simd,
                    &[times(a, columns), times(b, columns), times(c, columns)],
                );
                let mean = (xx + yy + zz) * V::splat(simd, 1.0 / 3.0);
                let d = square([xx - mean, yy - mean, zz - mean, xy, xz, yz]);
                let s = strain_squared + floor;
                let root = d.sqrt();
                root * (d / (s * s * s.sqrt()).add_product(d, root.sqrt()))
            }
        }
    }

    /// The operator of one velocity gradient.
    pub fn at(self, gradient: Tensor<f64>) -> f64 {
        let gradient = gradient.map(|row| row.map(|value| Doubles::new(pulp::Scalar, value)));
        self.evaluate(pulp::Scalar, &gradient).raw
    }
}

#[cfg(test)]
mod tests {
    use super::ModelOperator::{Sigma, Strain, Vreman, Wale};
    use super::*;
    use crate::testing::seeded;
    use proptest::prelude::*;

    /// Closed forms of the papers' formulas.
    #[test]
    fn known_gradients_give_their_values() {
        let shear = [[0.0, 3.0, 0.0], [0.0; 3], [0.0, -4.0, 0.0]];
        let rotation = [[0.0, -2.0, 0.0], [2.0, 0.0, 0.0], [0.0; 3]];
        let stretching = [[2.0, 0.0, 0.0], [0.0, -1.0, 0.0], [0.0, 0.0, -1.0]];
        for (gradient, expected) in [
            ([[0.0; 3]; 3], [0.0; 3]),
            (shear, [5.0, 0.0, 0.0]),
            (
                rotation,
                [0.0, 2.0 * (2.0_f64 / 3.0).powf(0.25), 2_f64.sqrt()],
            ),
            (
                stretching,
                [
                    12_f64.sqrt(),
                    6_f64.powf(1.5) / (6_f64.powf(2.5) + 6_f64.powf(1.25)),
                    1.5_f64.sqrt(),
                ],
            ),
        ] {
            for (operator, expected) in [Strain, Wale, Vreman].into_iter().zip(expected) {
                assert!(
                    (operator.at(gradient) - expected).abs() < 1e-13,
                    "{operator:?} of {gradient:?}"
                );
            }
        }
    }

    /// `R1 diag(values) R2` for two rotations, which has these singular values.
    fn with_singular_values(values: [f64; 3], angles: [f64; 4]) -> Tensor<f64> {
        let rotation = |a: f64, b: f64| {
            [
                [a.cos(), -a.sin() * b.cos(), a.sin() * b.sin()],
                [a.sin(), a.cos() * b.cos(), -a.cos() * b.sin()],
                [0.0, b.sin(), b.cos()],
            ]
        };
        let right = rotation(angles[2], angles[3]);
        rotation(angles[0], angles[1])
            .map(|a| right.map(|b| (0..3).map(|k| a[k] * values[k] * b[k]).sum()))
    }

    #[test]
    fn sigma_vanishes_in_two_dimensional_axisymmetric_and_isotropic_flow() {
        let planar = [[0.3, 2.0, 0.0], [-1.1, -0.3, 0.0], [0.7, 0.4, 0.0]];
        assert_eq!(Sigma.at(planar), 0.0);
        assert_eq!(Sigma.at([[0.0; 3]; 3]), 0.0);
        for values in [[2.0, -1.0, -1.0], [1.0, 1.0, 0.3], [1.0; 3]] {
            assert!(Sigma.at(with_singular_values(values, [0.3, 1.0, 2.0, 0.7])) < 2e-4);
        }
    }

    proptest! {
        #![proptest_config(seeded(200))]

        /// The smallest ratios are those beside a wall, where the operator falls as the cube of the distance.
        #[test]
        fn sigma_follows_the_singular_values(ratios in [0.01..0.9, 0.01..0.9], power in 0..4, size in -4..5, angles in prop::array::uniform4(0.0..6.0)) {
            let s1 = 10_f64.powi(size);
            let s2 = s1 * ratios[0] * 0.1_f64.powi(power);
            let s3 = s2 * ratios[1] * 0.1_f64.powi(power);
            let exact = s3 * (s1 - s2) * (s2 - s3) / (s1 * s1);
            prop_assert!((Sigma.at(with_singular_values([s1, s2, s3], angles)) / exact - 1.0).abs() < 1e-5);
        }

        #[test]
        fn the_operators_are_invariant_under_rotation_and_linear_in_the_gradient(given in prop::array::uniform9(-1.0..1.0), angle in 0.0..6.0_f64, power in -6..7) {
            let g: Tensor<f64> = bytemuck::cast(given);
            let factor = 10_f64.powi(power);
            let rotation = [[angle.cos(), 0.0, angle.sin()], [0.0, 1.0, 0.0], [-angle.sin(), 0.0, angle.cos()]];
            let rotated = rotation.map(|a| rotation.map(|b| factor * (0..9).map(|at| a[at / 3] * g[at / 3][at % 3] * b[at % 3]).sum::<f64>()));
            for operator in [Strain, Wale, Vreman] {
                prop_assert!((operator.at(rotated) / factor - operator.at(g)).abs() < 1e-12);
            }
        }
    }
}
