//! The element kernel of a transported scalar c, for one SIMD vector of planes. Each corner gets
//!
//! ```text
//! (phi, u.grad c) + (tau_supg u.grad phi, dc/dt + u.grad c - source) - (grad phi, subgrid flux)
//! ```
//!
//! This form keeps a uniform scalar uniform, so an offset such as that of kelvins changes nothing.

use super::eddy_viscosity::EddyViscosity;
use super::element::{Element, dot, sum, weighted_mass};
use crate::simd::Real;
use pulp::Simd;

/// The offsets in a record, which holds all values of one node on one SIMD vector of planes.
pub mod offset {
    /// 3 values: the velocity. It and the scalar are extrapolated to the middle of the step.
    pub const VELOCITY: usize = 0;
    pub const VALUE: usize = 3;
    /// `dc/dz`
    pub const Z_DERIVATIVE: usize = 4;
    /// `dc/dt` of the last step, less the source.
    pub const LAGGED_RATE: usize = 5;
    /// 3 values: the velocity's derivative along z, which only a subgrid model needs.
    pub const VELOCITY_Z_DERIVATIVE: usize = 6;
    /// The integral that the kernel accumulates.
    pub const INTEGRAL: usize = 9;
    /// The accumulated subgrid flux along z, which is still to be differentiated.
    pub const FLUX: usize = 10;
    pub const COUNT: usize = 11;
}

/// One triangle's constants for one scalar and one stage of a time step.
pub struct ScalarElement<V> {
    element: Element<V>,
    mass: [[V; 3]; 3],
    volume: V,
    inverse_tau_squared_at_rest: V,
    /// How far in time the fields were extrapolated.
    extrapolation_time: V,
}

#[inline(always)]
fn nodal<S: Simd, V: Real<S>>(
    simd: S,
    records: &[S::f64s],
    [a, b, c]: [usize; 3],
    offset: usize,
) -> [V; 3] {
    [
        V::from_raw(simd, records[a + offset]),
        V::from_raw(simd, records[b + offset]),
        V::from_raw(simd, records[c + offset]),
    ]
}

impl<V: Copy> ScalarElement<V> {
    /// `weights` are the corners' radii in cylindrical geometry, and `prandtl` is the viscosity over the diffusivity.
    #[inline(always)]
    pub fn new<S: Simd>(
        simd: S,
        element: &Element<f64>,
        weights: [f64; 3],
        prandtl: f64,
        dt: f64,
        extrapolation_time: f64,
    ) -> Self
    where
        V: Real<S>,
    {
        let area = element.area();
        let [a, b, c] = weights;
        let mass = weighted_mass(
            [V::splat(simd, a), V::splat(simd, b), V::splat(simd, c)],
            V::splat(simd, area * (1.0 / 60.0)),
        );
        let temporal_part = (2.0 / dt).powi(2);
        Self {
            element: element.splat(simd),
            mass,
            volume: V::splat(simd, area * (a + b + c) * (1.0 / 3.0)),
            inverse_tau_squared_at_rest: V::splat(
                simd,
                temporal_part
                    + (element.inverse_tau_squared_at_rest() - temporal_part) * prandtl.powi(-2),
            ),
            extrapolation_time: V::splat(simd, extrapolation_time),
        }
    }

    /// Adds convection and SUPG to the records that start at `corners`, and returns `grad c` in the plane.
    #[inline(always)]
    pub fn add_convection<S: Simd, const SPAN: bool>(
        &self,
        simd: S,
        records: &mut [S::f64s],
        corners: [usize; 3],
    ) -> [V; 2]
    where
        V: Real<S>,
    {
        let area = self.element.area();
        let dx = self.element.dx();
        let dy = self.element.dy();
        let third = V::splat(simd, 1.0 / 3.0);
        let u = nodal::<S, V>(simd, records, corners, offset::VELOCITY);
        let v = nodal::<S, V>(simd, records, corners, offset::VELOCITY + 1);
        let value = nodal::<S, V>(simd, records, corners, offset::VALUE);
        let rate = nodal::<S, V>(simd, records, corners, offset::LAGGED_RATE);
        let along_x = dot(dx, value);
        let along_y = dot(dy, value);
        let centre = [sum(u) * third, sum(v) * third];
        let mut in_plane = u;
        let mut streamline_derivative = u;
        let mut terms = u;
        for i in 0..3 {
            in_plane[i] = (u[i] * along_x).add_product(v[i], along_y);
            streamline_derivative[i] = (centre[0] * dx[i]).add_product(centre[1], dy[i]);
        }
        // In cylindrical geometry, the z derivative's `1 / r` cancels the weight.
        let by_w = weighted_mass(
            nodal::<S, V>(simd, records, corners, offset::VELOCITY + 2),
            area * V::splat(simd, 1.0 / 60.0),
        );
        let mut residual = V::splat(simd, 0.0);
        for i in 0..3 {
            terms[i] = dot(self.mass[i], in_plane);
            if SPAN {
                terms[i] = terms[i]
                    + dot(
                        by_w[i],
                        nodal::<S, V>(simd, records, corners, offset::Z_DERIVATIVE),
                    );
            }
            // As in the momentum equation, the SUPG residual's convection is taken back to the start of the step.
            let weight = sum(self.mass[i]).sub_product(
                self.volume * self.extrapolation_time,
                streamline_derivative[i],
            );
            residual = (residual + terms[i]).add_product(weight, rate[i]);
        }
        let advective_rate = streamline_derivative[0].abs()
            + streamline_derivative[1].abs()
            + streamline_derivative[2].abs();
        let tau_residual = residual
            / self
                .inverse_tau_squared_at_rest
                .add_product(advective_rate, advective_rate)
                .sqrt();
        for i in 0..3 {
            let sum = &mut records[corners[i] + offset::INTEGRAL];
            *sum = (V::from_raw(simd, *sum) + terms[i])
                .add_product(streamline_derivative[i], tau_residual)
                .into_raw();
        }
        [along_x, along_y]
    }

    /// Adds the subgrid flux's integrals to the records that start at `corners`, and returns that flux
    /// and its `CFL / dt`.
    #[inline(always)]
    pub fn add_subgrid_flux<S: Simd>(
        &self,
        simd: S,
        eddy: EddyViscosity,
        inverse_turbulent_prandtl: f64,
        records: &mut [S::f64s],
        corners: [usize; 3],
    ) -> ([V; 3], V)
    where
        V: Real<S>,
    {
        let area = self.element.area();
        let [x0, x1, x2] = self.element.dx();
        let [y0, y1, y2] = self.element.dy();
        let mut fields = [[
            nodal::<S, V>(simd, records, corners, offset::VALUE),
            nodal::<S, V>(simd, records, corners, offset::Z_DERIVATIVE),
        ]; 4];
        for (c, field) in fields[..3].iter_mut().enumerate() {
            *field = [
                nodal::<S, V>(simd, records, corners, offset::VELOCITY + c),
                nodal::<S, V>(simd, records, corners, offset::VELOCITY_Z_DERIVATIVE + c),
            ];
        }
        let (flux @ [x, y, z], rate) =
            eddy.flux(simd, &self.element, fields, inverse_turbulent_prandtl);
        for (corner, [dx, dy]) in corners.into_iter().zip([[x0, y0], [x1, y1], [x2, y2]]) {
            let [sum, along_z] = [corner + offset::INTEGRAL, corner + offset::FLUX];
            records[sum] = V::from_raw(simd, records[sum])
                .sub_product(self.volume, (dx * x).add_product(dy, y))
                .into_raw();
            records[along_z] = V::from_raw(simd, records[along_z])
                .add_product(area * V::splat(simd, 1.0 / 3.0), z)
                .into_raw();
        }
        (flux, rate)
    }
}
