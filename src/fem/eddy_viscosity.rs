//! The eddy viscosity `nu_t` of the subgrid models, and its stress `2 nu_t S` on one triangle, from the gradient at its centroid.

use super::Triangle;
use super::convection::{StageConstants, offset, spanwise_cfl_rate};
use super::element::{Element, dot, sum};
use super::model_operator::{ModelOperator, square, symmetric};
use crate::fourier::Span;
use crate::simd::Real;
use pulp::Simd;

/// The components of a symmetric tensor: xx, yy, zz, xy, xz, yz.
pub const SYMMETRIC_COMPONENTS: [(usize, usize); 6] =
    [(0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)];

/// The number of subgrid quantities that are averaged at the nodes: the eddy viscosity, the six
/// stresses `-2 nu_t S`, and the subgrid dissipation.
pub const SUBGRID_STATISTICS: usize = 8;

/// An explicit viscous term is stable while `nu_t lambda dt < 1`, which counts as this CFL number.
const CFL_OF_VISCOUS_LIMIT: f64 = super::convection::CFL_LIMIT;

/// The filter width: the cube root of the volume that a node stands for, or in 2D the root of its area.
/// `mean_radius` counts in cylindrical geometry alone.
pub fn filter_width(span: &Span, triangle: &Triangle, mean_radius: f64) -> f64 {
    if span.is_2d() {
        return (2.0 * triangle.area).sqrt();
    }
    // Near the axis, mode truncation keeps the azimuthal spacing from falling below the cell size.
    let spacing = if span.is_cylindrical {
        (span.spacing() * mean_radius).max(triangle.size())
    } else {
        span.spacing()
    };
    (2.0 * triangle.area * spacing).cbrt()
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
