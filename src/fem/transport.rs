//! A scalar's explicit terms on one triangle, for a vector of planes at a time. Each corner gets
//!
//! ```text
//! (phi, u.grad c) + (tau_supg u.grad phi, dc/dt + u.grad c - source) - (grad phi, subgrid flux)
//! ```
//!
//! This form keeps a uniform scalar uniform, so an offset such as that of kelvins changes nothing.

use super::Triangle;
use super::convection::{Element, dot, sum, weighted_mass};
use super::eddy::Eddy;
use crate::simd::Doubles;
use pulp::Simd;

/// Where each value on a plane is kept in a node's record.
pub mod slot {
    /// 3 values. These and the scalar are extrapolated to the middle of the step.
    pub const VELOCITY: usize = 0;
    pub const VALUE: usize = 3;
    pub const ALONG_Z: usize = 4;
    /// `dc/dt` of the last step, less the source.
    pub const RATE: usize = 5;
    /// 3 values, filled only for a subgrid model.
    pub const VELOCITY_ALONG_Z: usize = 6;
    /// Summed into: the terms, and what is still to be differentiated along z.
    pub const SUM: usize = 9;
    pub const FLUX: usize = 10;
    pub const COUNT: usize = 11;
}

/// One triangle, for one scalar and stage.
pub struct Carrier<S: Simd> {
    element: Element<Doubles<S>>,
    mass: [[Doubles<S>; 3]; 3],
    volume: Doubles<S>,
    inverse_tau_squared_at_rest: Doubles<S>,
    /// How far in time the fields were extrapolated.
    lead: Doubles<S>,
}

#[inline(always)]
fn nodal<S: Simd>(
    simd: S,
    records: &[S::f64s],
    [a, b, c]: [usize; 3],
    slot: usize,
) -> [Doubles<S>; 3] {
    [
        Doubles::new(simd, records[a + slot]),
        Doubles::new(simd, records[b + slot]),
        Doubles::new(simd, records[c + slot]),
    ]
}

impl<S: Simd> Carrier<S> {
    /// `weights` are those of the corners, and `prandtl` is the viscosity over the diffusivity.
    #[inline(always)]
    pub fn new(
        simd: S,
        (element, weights): (&Element<f64>, [f64; 3]),
        prandtl: f64,
        (step, lead): (f64, f64),
    ) -> Self {
        let [area, x0, x1, x2, y0, y1, y2, of_momentum, _] = element.0;
        let triangle = Triangle {
            area,
            gradients: [[x0, y0], [x1, y1], [x2, y2]],
            weights,
        };
        let mut mass = [[Doubles::splat(simd, 0.0); 3]; 3];
        for (i, row) in mass.iter_mut().enumerate() {
            for (j, entry) in row.iter_mut().enumerate() {
                *entry = Doubles::splat(simd, triangle.mass(1.0, i, j));
            }
        }
        let of_step = (2.0 / step).powi(2);
        Self {
            element: element.in_all_lanes(simd),
            mass,
            volume: Doubles::splat(simd, area * triangle.mean_weight()),
            inverse_tau_squared_at_rest: Doubles::splat(
                simd,
                of_step + (of_momentum - of_step) / (prandtl * prandtl),
            ),
            lead: Doubles::splat(simd, lead),
        }
    }

    /// Adds to the records that start at `corners`, and returns the square of the gradient in the plane.
    #[inline(always)]
    pub fn add_convection<const SPAN: bool>(
        &self,
        simd: S,
        records: &mut [S::f64s],
        corners: [usize; 3],
    ) -> Doubles<S> {
        let [area, x0, x1, x2, y0, y1, y2, ..] = self.element.0;
        let (dx, dy, third) = ([x0, x1, x2], [y0, y1, y2], Doubles::splat(simd, 1.0 / 3.0));
        let (u, v) = (
            nodal(simd, records, corners, slot::VELOCITY),
            nodal(simd, records, corners, slot::VELOCITY + 1),
        );
        let (value, rate) = (
            nodal(simd, records, corners, slot::VALUE),
            nodal(simd, records, corners, slot::RATE),
        );
        let (along_x, along_y, centre) = (
            dot(dx, value),
            dot(dy, value),
            [sum(u) * third, sum(v) * third],
        );
        let (mut in_plane, mut along_flow, mut terms) = (u, u, u);
        for i in 0..3 {
            in_plane[i] = (u[i] * along_x).add_product(v[i], along_y);
            along_flow[i] = (centre[0] * dx[i]).add_product(centre[1], dy[i]);
        }
        // Around an axis, the derivative's `1 / r` cancels the weight.
        let by_w = weighted_mass(
            nodal(simd, records, corners, slot::VELOCITY + 2),
            area * Doubles::splat(simd, 1.0 / 60.0),
        );
        let mut residual = Doubles::splat(simd, 0.0);
        for i in 0..3 {
            terms[i] = dot(self.mass[i], in_plane);
            if SPAN {
                terms[i] = terms[i] + dot(by_w[i], nodal(simd, records, corners, slot::ALONG_Z));
            }
            // As in the momentum, the residual's convection is taken back to the start of the step.
            let weight = sum(self.mass[i]).sub_product(self.volume * self.lead, along_flow[i]);
            residual = (residual + terms[i]).add_product(weight, rate[i]);
        }
        let crossing = along_flow[0].abs() + along_flow[1].abs() + along_flow[2].abs();
        let tau_residual = residual
            / self
                .inverse_tau_squared_at_rest
                .add_product(crossing, crossing)
                .sqrt();
        for i in 0..3 {
            let sum = &mut records[corners[i] + slot::SUM];
            *sum = (Doubles::new(simd, *sum) + terms[i])
                .add_product(along_flow[i], tau_residual)
                .raw;
        }
        (along_x * along_x).add_product(along_y, along_y)
    }

    /// Likewise, and returns the subgrid flux and its `CFL / dt`.
    #[inline(always)]
    pub fn add_eddies(
        &self,
        simd: S,
        eddy: Eddy,
        records: &mut [S::f64s],
        corners: [usize; 3],
    ) -> ([Doubles<S>; 3], Doubles<S>) {
        let [area, x0, x1, x2, y0, y1, y2, ..] = self.element.0;
        let mut fields = [[
            nodal(simd, records, corners, slot::VALUE),
            nodal(simd, records, corners, slot::ALONG_Z),
        ]; 4];
        for (c, field) in fields[..3].iter_mut().enumerate() {
            *field = [
                nodal(simd, records, corners, slot::VELOCITY + c),
                nodal(simd, records, corners, slot::VELOCITY_ALONG_Z + c),
            ];
        }
        let (flux @ [x, y, z], rate) = eddy.flux(simd, &self.element, fields);
        for (corner, [dx, dy]) in corners.into_iter().zip([[x0, y0], [x1, y1], [x2, y2]]) {
            let [sum, along_z] = [corner + slot::SUM, corner + slot::FLUX];
            records[sum] = Doubles::new(simd, records[sum])
                .sub_product(self.volume, (dx * x).add_product(dy, y))
                .raw;
            records[along_z] = Doubles::new(simd, records[along_z])
                .add_product(area * Doubles::splat(simd, 1.0 / 3.0), z)
                .raw;
        }
        (flux, rate)
    }
}
