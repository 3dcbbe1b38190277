//! Eddy viscosities, and their stress `2 nu_t S` on one triangle, from the gradient at its centroid.

use super::convection::{Constants, Element, dot, slot, spanwise_rate, sum};
use crate::simd::{Doubles, Real};
use pulp::Simd;

/// The components of a symmetric tensor: xx, yy, zz, xy, xz, yz.
pub const PAIRS: [(usize, usize); 6] = [(0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)];

/// The eddy viscosity, the six stresses `-2 nu_t S`, and the energy that they remove.
pub const REPORTED: usize = 8;

/// An explicit viscous term is stable while `nu_t lambda dt < 1`, which counts as this CFL number.
const CFL_OF_VISCOUS_LIMIT: f64 = super::convection::CFL_LIMIT;

/// Row c has the derivatives of component c.
pub type Tensor<V> = [[V; 3]; 3];

/// What multiplies a constant and the square of the filter's width.
#[derive(Clone, Copy, Debug)]
pub enum Invariant {
    /// `sqrt(2 S:S)`, of Smagorinsky (1963).
    Strain,
    /// `(D:D)^(3/2) / ((S:S)^(5/2) + (D:D)^(5/4))`, with D the traceless symmetric part of the
    /// gradient's square, of Nicoud and Ducros (1999).
    Wale,
    /// The norm of the gradient's cofactors over its own, of Vreman (2004).
    Vreman,
}

#[inline(always)]
fn symmetric<S: Simd, V: Real<S>>(simd: S, g: &Tensor<V>) -> [V; 6] {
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

/// `s:s`
#[inline(always)]
fn square<S: Simd, V: Real<S>>([xx, yy, zz, xy, xz, yz]: [V; 6]) -> V {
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

impl Invariant {
    #[inline(always)]
    fn of<S: Simd, V: Real<S>>(self, simd: S, gradient: &Tensor<V>, strain_squared: V) -> V {
        // The square of a gradient that counts as none. Its powers keep a quotient defined, and are normal numbers.
        let (least, [a, b, c]) = (
            V::splat(simd, if V::SINGLE { 1e-14 } else { 1e-100 }),
            *gradient,
        );
        match self {
            Self::Strain => (strain_squared + strain_squared).sqrt(),
            Self::Vreman => {
                let cofactors = [cross(a, b), cross(b, c), cross(c, a)];
                (norm_squared(cofactors) / (norm_squared(*gradient) + least)).sqrt()
            }
            Self::Wale => {
                let columns = [[a[0], b[0], c[0]], [a[1], b[1], c[1]], [a[2], b[2], c[2]]];
                let [xx, yy, zz, xy, xz, yz] = symmetric(
                    simd,
                    &[times(a, columns), times(b, columns), times(c, columns)],
                );
                let mean = (xx + yy + zz) * V::splat(simd, 1.0 / 3.0);
                let (d, s) = (
                    square([xx - mean, yy - mean, zz - mean, xy, xz, yz]),
                    strain_squared + least,
                );
                let root = d.sqrt();
                root * (d / (s * s * s.sqrt()).add_product(d, root.sqrt()))
            }
        }
    }

    pub fn at(self, gradient: Tensor<f64>) -> f64 {
        let gradient = gradient.map(|row| row.map(|value| Doubles::new(pulp::Scalar, value)));
        self.of(
            pulp::Scalar,
            &gradient,
            square(symmetric(pulp::Scalar, &gradient)),
        )
        .raw
    }
}

/// One triangle's model.
#[derive(Clone, Copy)]
pub struct Eddy {
    pub invariant: Invariant,
    /// What multiplies that.
    pub scale: f64,
    /// The mean radius, in cylindrical geometry.
    pub radius: Option<f64>,
    pub highest_wavenumber: f64,
}

impl Eddy {
    /// From a field and its derivative along z at the corners.
    #[inline(always)]
    fn gradient<S: Simd, V: Real<S>>(
        self,
        simd: S,
        element: &Element<V>,
        values: [V; 3],
        along_z: [V; 3],
    ) -> [V; 3] {
        let [_, x0, x1, x2, y0, y1, y2, ..] = element.0;
        [
            dot([x0, x1, x2], values),
            dot([y0, y1, y2], values),
            sum(along_z) * V::splat(simd, 1.0 / (3.0 * self.radius.unwrap_or(1.0))),
        ]
    }

    /// `CFL / dt` for each unit of an explicit diffusivity, from the largest eigenvalue of the stiffness
    /// over the mass. Near the axis, short waves along z are cut.
    #[inline(always)]
    fn diffusive_rate<S: Simd, V: Real<S>>(self, simd: S, element: &Element<V>) -> V {
        let [_, x0, x1, x2, y0, y1, y2, ..] = element.0;
        let (dx, dy) = ([x0, x1, x2], [y0, y1, y2]);
        let in_plane = V::splat(simd, 12.0) * (dot(dx, dx) + dot(dy, dy));
        let mut along_z = V::splat(
            simd,
            2.0 * (self.highest_wavenumber / self.radius.unwrap_or(1.0)).powi(2),
        );
        if self.radius.is_some() {
            along_z = along_z.min(in_plane + in_plane);
        }
        (in_plane + along_z) * V::splat(simd, CFL_OF_VISCOUS_LIMIT)
    }

    /// The subgrid flux of a scalar, and its `CFL / dt`. Each of `fields` is u, v, w or the scalar,
    /// with its derivative along z, at the corners.
    #[inline(always)]
    pub fn flux<S: Simd, V: Real<S>>(
        self,
        simd: S,
        element: &Element<V>,
        fields: [[[V; 3]; 2]; 4],
    ) -> ([V; 3], V) {
        let mut gradients = [fields[0][0]; 4];
        for (gradient, [values, along_z]) in gradients.iter_mut().zip(fields) {
            *gradient = self.gradient(simd, element, values, along_z);
        }
        let [u, v, w, [x, y, z]] = gradients;
        let diffusivity = V::splat(simd, self.scale)
            * self
                .invariant
                .of(simd, &[u, v, w], square(symmetric(simd, &[u, v, w])));
        let down = V::splat(simd, 0.0) - diffusivity;
        (
            [down * x, down * y, down * z],
            diffusivity * self.diffusive_rate(simd, element),
        )
    }

    /// Adds `(grad phi, 2 nu_t S)` in the plane to the records' sums, and what is to be differentiated
    /// along z to `fluxes`. Adds to `reported`, and returns `CFL / dt`, for each plane.
    #[inline(always)]
    pub fn add_terms<S: Simd, V: Real<S>>(
        self,
        simd: S,
        (element, constants): (&Element<V>, Constants),
        (records, corners): (&mut [S::f64s], [usize; 3]),
        (fluxes, flux_corners): (&mut [S::f64s], [usize; 3]),
        reported: &mut [V; REPORTED],
    ) -> V {
        let [area, x0, x1, x2, y0, y1, y2, ..] = element.0;
        let (dx, dy, weight) = ([x0, x1, x2], [y0, y1, y2], self.radius.unwrap_or(1.0));
        let at = [
            &records[corners[0]..][..slot::FORCE],
            &records[corners[1]..][..slot::FORCE],
            &records[corners[2]..][..slot::FORCE],
        ];
        macro_rules! nodal {
            ($slot:expr) => {
                [
                    V::from_raw(simd, at[0][$slot]),
                    V::from_raw(simd, at[1][$slot]),
                    V::from_raw(simd, at[2][$slot]),
                ]
            };
        }
        let (mut gradient, mut sums) = ([dx; 3], dx);
        for c in 0..3 {
            let velocity = nodal!(slot::VELOCITY + c);
            gradient[c] = self.gradient(simd, element, velocity, nodal!(slot::ALONG_Z + c));
            sums[c] = sum(velocity);
        }
        let strain = symmetric(simd, &gradient);
        let strain_squared = square(strain);
        let viscosity =
            V::splat(simd, self.scale) * self.invariant.of(simd, &gradient, strain_squared);

        let (twice, mut stress) = (viscosity + viscosity, strain);
        for (stress, reported) in stress.iter_mut().zip(&mut reported[1..]) {
            *stress = twice * *stress;
            *reported = *reported - *stress;
        }
        reported[0] = reported[0] + viscosity;
        reported[7] = reported[7].add_product(twice, strain_squared);

        let [xx, yy, zz, xy, xz, yz] = stress;
        let (volume, third, mut crossing) = (
            area * V::splat(simd, weight),
            area * V::splat(simd, 1.0 / 3.0),
            V::splat(simd, 0.0),
        );
        for i in 0..3 {
            let (terms, fluxes) = (
                &mut records[corners[i] + slot::SUMS..][..3],
                &mut fluxes[flux_corners[i]..][..3],
            );
            let (along_x, along_y) = (volume * dx[i], volume * dy[i]);
            for c in 0..3 {
                let [x, y, z] = [[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]][c];
                terms[c] = V::from_raw(simd, terms[c])
                    .add_product(along_x, x)
                    .add_product(along_y, y)
                    .into_raw();
                fluxes[c] = V::from_raw(simd, fluxes[c])
                    .add_product(third, z)
                    .into_raw();
            }
            crossing = crossing + (sums[0] * dx[i]).add_product(sums[1], dy[i]).abs();
        }

        let mut radius = None;
        if self.radius.is_some() {
            radius = Some(V::splat(simd, weight));
        }
        (crossing * V::splat(simd, 1.0 / 6.0))
            .add_product(
                sums[2].abs(),
                spanwise_rate(simd, constants, element, radius),
            )
            .add_product(viscosity, self.diffusive_rate(simd, element))
    }
}

#[cfg(test)]
mod tests {
    use super::Invariant::{Strain, Vreman, Wale};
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
            for (invariant, expected) in [Strain, Wale, Vreman].into_iter().zip(expected) {
                assert!(
                    (invariant.at(gradient) - expected).abs() < 1e-13,
                    "{invariant:?} of {gradient:?}"
                );
            }
        }
    }

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn a_turned_and_scaled_gradient_scales_the_value(given in prop::array::uniform9(-1.0..1.0), angle in 0.0..6.0_f64, power in -6..7) {
            let (g, factor): (Tensor<f64>, f64) = (bytemuck::cast(given), 10_f64.powi(power));
            let turn = [[angle.cos(), 0.0, angle.sin()], [0.0, 1.0, 0.0], [-angle.sin(), 0.0, angle.cos()]];
            let turned = turn.map(|a| turn.map(|b| factor * (0..9).map(|at| a[at / 3] * g[at / 3][at % 3] * b[at % 3]).sum::<f64>()));
            for invariant in [Strain, Wale, Vreman] {
                prop_assert!((invariant.at(turned) / factor - invariant.at(g)).abs() < 1e-12);
            }
        }
    }
}
