//! The eddy viscosity `nu_t` of the subgrid models, and its stress `2 nu_t S` on one triangle, from the gradient at its centroid.

use super::convection::{StageConstants, offset, spanwise_cfl_rate};
use super::element::{Element, dot, sum};
use crate::simd::{Doubles, Real};
use pulp::Simd;

/// The components of a symmetric tensor: xx, yy, zz, xy, xz, yz.
pub const SYMMETRIC_COMPONENTS: [(usize, usize); 6] =
    [(0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)];

/// The number of subgrid quantities that are averaged at the nodes: the eddy viscosity, the six
/// stresses `-2 nu_t S`, and the subgrid dissipation.
pub const SUBGRID_STATISTICS: usize = 8;

/// An explicit viscous term is stable while `nu_t lambda dt < 1`, which counts as this CFL number.
const CFL_OF_VISCOUS_LIMIT: f64 = super::convection::CFL_LIMIT;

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

/// The double contraction `s:s` of a symmetric tensor.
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

impl ModelOperator {
    #[inline(always)]
    fn evaluate<S: Simd, V: Real<S>>(self, simd: S, gradient: &Tensor<V>, strain_squared: V) -> V {
        // Added to a squared gradient, this keeps the quotients defined. Its powers are not subnormal.
        let floor = V::splat(simd, if V::SINGLE { 1e-14 } else { 1e-100 });
        let [a, b, c] = *gradient;
        match self {
            Self::Strain => (strain_squared + strain_squared).sqrt(),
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
        self.evaluate(
            pulp::Scalar,
            &gradient,
            square(symmetric(pulp::Scalar, &gradient)),
        )
        .raw
    }
}

/// A buffer of values on planes, and where those of a triangle's three corners start in it.
pub struct Corners<'a, S: Simd> {
    pub values: &'a mut [S::f64s],
    pub starts: [usize; 3],
}

/// The subgrid model on one triangle.
#[derive(Clone, Copy)]
pub struct EddyViscosity {
    pub operator: ModelOperator,
    /// The coefficient of the operator: `(C width)^2`, or `C width^2` in Vreman's model.
    pub coefficient: f64,
    /// The mean radius, in cylindrical geometry.
    pub radius: Option<f64>,
    pub highest_wavenumber: f64,
}

impl EddyViscosity {
    /// The gradient at the centroid, from a field and its derivative along z at the corners.
    #[inline(always)]
    fn gradient<S: Simd, V: Real<S>>(
        self,
        simd: S,
        element: &Element<V>,
        values: [V; 3],
        along_z: [V; 3],
    ) -> [V; 3] {
        [
            dot(element.dx(), values),
            dot(element.dy(), values),
            sum(along_z) * V::splat(simd, 1.0 / (3.0 * self.radius.unwrap_or(1.0))),
        ]
    }

    /// `CFL / dt` for each unit of an explicit diffusivity, from the largest eigenvalue of the stiffness
    /// over the mass. Near the axis, the modes with wavelengths under two cells are truncated.
    #[inline(always)]
    fn diffusive_cfl_rate<S: Simd, V: Real<S>>(self, simd: S, element: &Element<V>) -> V {
        let dx = element.dx();
        let dy = element.dy();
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
        let diffusivity = V::splat(simd, self.coefficient)
            * self
                .operator
                .evaluate(simd, &[u, v, w], square(symmetric(simd, &[u, v, w])));
        let down = V::splat(simd, 0.0) - diffusivity;
        (
            [down * x, down * y, down * z],
            diffusivity * self.diffusive_cfl_rate(simd, element),
        )
    }

    /// Adds the in-plane part of `(grad phi, 2 nu_t S)` to the records' integrals, and the stresses that
    /// are still to be differentiated along z to `fluxes`. Adds the [`SUBGRID_STATISTICS`] to
    /// `statistics`, and returns `CFL / dt` of convection and eddy viscosity together, for each plane.
    #[inline(always)]
    pub fn integrate<S: Simd, V: Real<S>>(
        self,
        simd: S,
        element: &Element<V>,
        constants: StageConstants,
        records: Corners<S>,
        fluxes: Corners<S>,
        statistics: &mut [V; SUBGRID_STATISTICS],
    ) -> V {
        let Corners {
            values: records,
            starts: corners,
        } = records;
        let Corners {
            values: fluxes,
            starts: flux_corners,
        } = fluxes;
        let area = element.area();
        let dx = element.dx();
        let dy = element.dy();
        let weight = self.radius.unwrap_or(1.0);
        let at = [
            &records[corners[0]..][..offset::FORCE],
            &records[corners[1]..][..offset::FORCE],
            &records[corners[2]..][..offset::FORCE],
        ];
        macro_rules! nodal {
            ($offset:expr) => {
                [
                    V::from_raw(simd, at[0][$offset]),
                    V::from_raw(simd, at[1][$offset]),
                    V::from_raw(simd, at[2][$offset]),
                ]
            };
        }
        let mut gradient = [dx; 3];
        let mut sums = dx;
        for c in 0..3 {
            let velocity = nodal!(offset::VELOCITY + c);
            gradient[c] = self.gradient(simd, element, velocity, nodal!(offset::Z_DERIVATIVE + c));
            sums[c] = sum(velocity);
        }
        let strain = symmetric(simd, &gradient);
        let strain_squared = square(strain);
        let viscosity = V::splat(simd, self.coefficient)
            * self.operator.evaluate(simd, &gradient, strain_squared);

        let twice = viscosity + viscosity;
        let mut stress = strain;
        for (stress, statistics) in stress.iter_mut().zip(&mut statistics[1..]) {
            *stress = twice * *stress;
            *statistics = *statistics - *stress;
        }
        statistics[0] = statistics[0] + viscosity;
        statistics[7] = statistics[7].add_product(twice, strain_squared);

        let [xx, yy, zz, xy, xz, yz] = stress;
        let volume = area * V::splat(simd, weight);
        let third = area * V::splat(simd, 1.0 / 3.0);
        let mut advective_rate = V::splat(simd, 0.0);
        for i in 0..3 {
            let terms = &mut records[corners[i] + offset::INTEGRALS..][..3];
            let fluxes = &mut fluxes[flux_corners[i]..][..3];
            let along_x = volume * dx[i];
            let along_y = volume * dy[i];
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
            advective_rate = advective_rate + (sums[0] * dx[i]).add_product(sums[1], dy[i]).abs();
        }

        let mut radius = None;
        if self.radius.is_some() {
            radius = Some(V::splat(simd, weight));
        }
        (advective_rate * V::splat(simd, 1.0 / 6.0))
            .add_product(
                sums[2].abs(),
                spanwise_cfl_rate(simd, constants, element, radius),
            )
            .add_product(viscosity, self.diffusive_cfl_rate(simd, element))
    }
}

#[cfg(test)]
mod tests {
    use super::ModelOperator::{Strain, Vreman, Wale};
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

    proptest! {
        #![proptest_config(seeded(200))]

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
