//! The eddy viscosity `nu_t` of the subgrid models, and its stress `2 nu_t S` on one triangle, from the gradient at its centroid.

use super::Triangle;
use super::convection::{StageConstants, offset, spanwise_cfl_rate};
use super::element::{Element, dot, sum};
use super::model_operator::{GradientSample, ModelOperator, Tensor, square, symmetric};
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
    /// 1 in Cartesian geometry.
    pub inverse_radius: f64,
    pub highest_wavenumber: f64,
}

#[inline(always)]
fn records_at<S: Simd>(records: &[S::f64s], [a, b, c]: [usize; 3]) -> [&[S::f64s]; 3] {
    [
        &records[a..][..offset::FORCE],
        &records[b..][..offset::FORCE],
        &records[c..][..offset::FORCE],
    ]
}

#[inline(always)]
fn nodal<S: Simd, V: Real<S>>(simd: S, [a, b, c]: [&[S::f64s]; 3], offset: usize) -> [V; 3] {
    [
        V::from_raw(simd, a[offset]),
        V::from_raw(simd, b[offset]),
        V::from_raw(simd, c[offset]),
    ]
}

/// The low-Reynolds-number correction of Meyers and Sagaut (2006): `sqrt(nu_t^2 + nu^2) - nu` in place of
/// `nu_t`. A model's constant assumes that the model dissipates all the energy that reaches the filter width,
/// so without the correction it removes again what the molecular viscosity removes.
pub fn low_reynolds_correction(eddy_viscosity: f64, viscosity: f64) -> f64 {
    eddy_viscosity.hypot(viscosity) - viscosity
}

impl EddyViscosity {
    /// `nu_t` from the operator of the dimensionless gradient, with the [`low_reynolds_correction`] if it applies.
    #[inline(always)]
    fn viscosity<S: Simd, V: Real<S>>(self, simd: S, operator: V) -> V {
        let coefficient = self.coefficient * self.time_scale.recip();
        let Some(molecular) = self.molecular_viscosity else {
            return V::splat(simd, coefficient) * operator;
        };
        // In units of the molecular viscosity, the square stays within the range of single precision.
        let ratio = V::splat(simd, coefficient * molecular.recip()) * operator;
        let one = V::splat(simd, 1.0);
        V::splat(simd, molecular) * (one.add_product(ratio, ratio).sqrt() - one)
    }

    /// `factor` times the gradient at the centroid, from a field and its derivative along z at the corners.
    #[inline(always)]
    fn gradient<S: Simd, V: Real<S>>(
        self,
        simd: S,
        element: &Element<V>,
        factor: f64,
        [values, along_z]: [[V; 3]; 2],
    ) -> [V; 3] {
        let mut weights = [element.dx(), element.dy()];
        for weight in weights.as_flattened_mut() {
            *weight = *weight * V::splat(simd, factor);
        }
        [
            dot(weights[0], values),
            dot(weights[1], values),
            sum(along_z) * V::splat(simd, factor * (1.0 / 3.0) * self.inverse_radius),
        ]
    }

    /// The dimensionless velocity gradient, from the records that start at `corners`.
    #[inline(always)]
    pub fn velocity_gradient<S: Simd, V: Real<S>>(
        self,
        simd: S,
        element: &Element<V>,
        records: &[S::f64s],
        corners: [usize; 3],
    ) -> Tensor<V> {
        let at = records_at::<S>(records, corners);
        let mut gradient = [element.dx(); 3];
        for (c, row) in gradient.iter_mut().enumerate() {
            let field = [
                nodal(simd, at, offset::VELOCITY + c),
                nodal(simd, at, offset::Z_DERIVATIVE + c),
            ];
            *row = self.gradient(simd, element, self.time_scale, field);
        }
        gradient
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
            2.0 * (self.highest_wavenumber * self.inverse_radius).powi(2),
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
        for (c, gradient) in gradients.iter_mut().enumerate() {
            let factor = if c < 3 { self.time_scale } else { 1.0 };
            *gradient = self.gradient(simd, element, factor, fields[c]);
        }
        let [u, v, w, [x, y, z]] = gradients;
        let operator = self.operator.evaluate(simd, &[u, v, w]);
        let diffusivity =
            self.viscosity(simd, operator) * V::splat(simd, inverse_turbulent_prandtl);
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
        sample: &GradientSample<V>,
        [records, fluxes]: [Corners<S>; 2],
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
        let at = records_at::<S>(records, corners);
        let mut sums = dx;
        for (c, total) in sums.iter_mut().enumerate() {
            *total = sum(nodal::<S, V>(simd, at, offset::VELOCITY + c));
        }
        // The sample's gradient is dimensionless, so each power of the strain needs this factor.
        let rate = V::splat(simd, self.time_scale.recip());
        let strain = symmetric(simd, &sample.gradient);
        let strain_squared = square(strain) * rate;
        let viscosity = self.viscosity(simd, sample.operator);

        let twice = (viscosity + viscosity) * rate;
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
