//! The eddy viscosity `nu_t` of the subgrid models, and its stress `2 nu_t S` on one triangle, from the gradient at its centroid.

use super::Triangle;
use super::convection::{StageConstants, offset, spanwise_cfl_rate};
use super::element::{Element, dot, sum};
use super::model_operator::{ModelOperator, Tensor, square, symmetric};
use crate::fourier::Span;
use crate::simd::Real;
use pulp::Simd;
use serde::{Deserialize, Serialize};

/// The components of a symmetric tensor: xx, yy, zz, xy, xz, yz.
pub const SYMMETRIC_COMPONENTS: [(usize, usize); 6] =
    [(0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)];

/// The number of subgrid quantities that are averaged at the nodes: the eddy viscosity, the six
/// stresses `-2 nu_t S`, and the subgrid dissipation.
pub const SUBGRID_STATISTICS: usize = 8;

/// An explicit viscous term is stable while `nu_t lambda dt < 1`, which counts as this CFL number.
const CFL_OF_VISCOUS_LIMIT: f64 = super::convection::CFL_LIMIT;

/// How the filter width follows from a triangle and the spacing of the planes.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum FilterWidth {
    /// The cube root of the volume that a node stands for, or in 2D the root of its area (Deardorff 1970).
    Volume,
    /// The triangle's smallest height, which is also the `h` of the stabilisation, or the spacing of the planes if that is smaller.
    Smallest,
}

impl FilterWidth {
    /// `mean_radius` counts in cylindrical geometry alone.
    pub fn of(self, span: &Span, triangle: &Triangle, mean_radius: f64) -> f64 {
        // Near the axis, mode truncation keeps the azimuthal spacing from falling below the cell size.
        let spacing = if span.is_cylindrical {
            (span.spacing() * mean_radius).max(triangle.size())
        } else {
            span.spacing()
        };
        match (self, span.is_2d()) {
            (Self::Volume, true) => (2.0 * triangle.area).sqrt(),
            (Self::Volume, false) => (2.0 * triangle.area * spacing).cbrt(),
            (Self::Smallest, true) => triangle.size(),
            (Self::Smallest, false) => triangle.size().min(spacing),
        }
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
    /// The molecular viscosity, if the low-Reynolds-number correction applies.
    pub molecular_viscosity: Option<f64>,
    /// The model's operator takes the velocity gradient times this time, so that it is of one size in any units.
    pub time_scale: f64,
    /// The mean radius, in cylindrical geometry.
    pub radius: Option<f64>,
    pub highest_wavenumber: f64,
}

/// The low-Reynolds-number correction of Meyers and Sagaut (2006): `sqrt(nu_t^2 + nu^2) - nu` in place of
/// `nu_t`. A model's constant assumes that the model dissipates all the energy that reaches the filter width,
/// so without the correction it removes again what the molecular viscosity removes.
pub fn low_reynolds_correction(eddy_viscosity: f64, viscosity: f64) -> f64 {
    eddy_viscosity.hypot(viscosity) - viscosity
}

impl EddyViscosity {
    /// `nu_t` from the velocity gradient, with the [`low_reynolds_correction`] if it applies.
    #[inline(always)]
    fn viscosity<S: Simd, V: Real<S>>(self, simd: S, mut gradient: Tensor<V>) -> V {
        for entry in gradient.as_flattened_mut() {
            *entry = *entry * V::splat(simd, self.time_scale);
        }
        let operator = self.operator.evaluate(simd, &gradient);
        let coefficient = self.coefficient / self.time_scale;
        let Some(molecular) = self.molecular_viscosity else {
            return V::splat(simd, coefficient) * operator;
        };
        // In units of the molecular viscosity, the square stays within the range of single precision.
        let ratio = V::splat(simd, coefficient / molecular) * operator;
        let one = V::splat(simd, 1.0);
        V::splat(simd, molecular) * (one.add_product(ratio, ratio).sqrt() - one)
    }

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
        inverse_turbulent_prandtl: f64,
    ) -> ([V; 3], V) {
        let mut gradients = [fields[0][0]; 4];
        for (gradient, [values, along_z]) in gradients.iter_mut().zip(fields) {
            *gradient = self.gradient(simd, element, values, along_z);
        }
        let [u, v, w, [x, y, z]] = gradients;

        let diffusivity =
            self.viscosity(simd, [u, v, w]) * V::splat(simd, inverse_turbulent_prandtl);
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
        let viscosity = self.viscosity(simd, gradient);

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
