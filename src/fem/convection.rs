//! The element kernel of the flow: convection, body force, SUPG and PSPG on one triangle.
//!
//! The SIMD lanes hold planes in 3D, and triangles in 2D.
//!
//! With the skew-symmetric convection `N = u.grad u + u div u / 2 - f`, integrated exactly, and the
//! lagged momentum residual `R`, each corner gets
//!
//! ```text
//! momentum     (phi, N) + (tau_supg u.grad phi, R)
//! continuity   (tau_pspg / dt) (grad phi, N)             in-plane part
//! ```
//!
//! In cylindrical geometry these integrals have the weight r. The derivative along z is then
//! `du/dtheta + (0, -w, v)`, whose factor `1 / r` that weight cancels.

use super::element::{Element, add_dot, dot, load_vector, sum, weighted_mass};
use crate::simd::Real;
use pulp::Simd;

/// Von Neumann limit of the CFL number for inviscid uniform flow.
pub const CFL_LIMIT: f64 = 0.32;

/// The offsets in a record, which holds all values of one node on one SIMD vector of planes.
pub mod offset {
    /// 3 values: the velocity, extrapolated to the middle of the step.
    pub const VELOCITY: usize = 0;
    /// 3 values: the velocity's derivative along z.
    pub const Z_DERIVATIVE: usize = 3;
    /// 3 values: `du/dt + (0, 0, dp/dz)` of the last step. In cylindrical geometry, `dp/dz` is divided by r.
    pub const LAGGED_RATE: usize = 6;
    /// The mean of the last two pressures.
    pub const PRESSURE: usize = 9;
    /// 4 values that the kernel accumulates: the integrals of the momentum and the continuity equation.
    pub const INTEGRALS: usize = 10;
    /// 3 values: the body force. Only the records of a forced flow have them.
    pub const FORCE: usize = 14;

    /// The node's radius, in cylindrical geometry alone. Such records always have a force too.
    pub const RADIUS: usize = 17;

    /// The number of values in a record.
    pub const fn count(forced: bool, cylindrical: bool) -> usize {
        if cylindrical {
            RADIUS + 1
        } else if forced {
            RADIUS
        } else {
            FORCE
        }
    }
}

/// The constants that all triangles of one stage of a time step have in common.
#[derive(Clone, Copy)]
pub struct StageConstants {
    /// How far in time the velocity was extrapolated.
    pub extrapolation_time: f64,
    /// The factor of `|w|` in `CFL / dt`, at radius 1 in cylindrical geometry.
    pub spanwise_cfl_rate: f64,
    /// The factor of the SUPG term: 1, or 0 in the sweep that measures that term by leaving it out.
    pub supg_factor: f64,
}

/// The factor of `|w_0 + w_1 + w_2|` in `CFL / dt`. Near the axis it is bounded, since the modes
/// with wavelengths under two cells are truncated there.
#[inline(always)]
pub fn spanwise_cfl_rate<S: Simd, V: Real<S>>(
    simd: S,
    constants: StageConstants,
    element: &Element<V>,
    radius: Option<V>,
) -> V {
    let third = V::splat(simd, constants.spanwise_cfl_rate / 3.0);
    let Some(radius) = radius else { return third };
    let [x0, x1, x2] = element.dx();
    let [y0, y1, y2] = element.dy();
    let in_plane = x0.abs() + x1.abs() + x2.abs() + y0.abs() + y1.abs() + y2.abs();
    (third / radius).min(in_plane * V::splat(simd, 1.0 / 3.0))
}

/// Adds the integrals to the three records that start at `corners`, and returns `CFL / dt` for each lane.
#[inline(always)]
pub fn integrate<
    S: Simd,
    V: Real<S>,
    const SPAN: bool,
    const FORCED: bool,
    const CYLINDRICAL: bool,
>(
    simd: S,
    element: &Element<V>,
    constants: StageConstants,
    records: &mut [S::f64s],
    corners: [usize; 3],
) -> V {
    let area = element.area();
    let dx = element.dx();
    let dy = element.dy();
    let count = offset::count(FORCED, CYLINDRICAL);
    let at = [
        &records[corners[0]..][..count],
        &records[corners[1]..][..count],
        &records[corners[2]..][..count],
    ];
    macro_rules! splat {
        ($value:expr) => {
            V::splat(simd, $value)
        };
    }
    macro_rules! nodal {
        ($offset:expr) => {
            [
                V::from_raw(simd, at[0][$offset]),
                V::from_raw(simd, at[1][$offset]),
                V::from_raw(simd, at[2][$offset]),
            ]
        };
    }
    let velocity = [
        nodal!(offset::VELOCITY),
        nodal!(offset::VELOCITY + 1),
        nodal!(offset::VELOCITY + 2),
    ];
    let [u, v, w] = velocity;
    let third = splat!(1.0 / 3.0);
    let half = splat!(0.5);

    // u.grad phi_i at the centroid.
    let centre = [sum(u) * third, sum(v) * third];
    let mut streamline_derivative = dx;
    for i in 0..3 {
        streamline_derivative[i] = (centre[0] * dx[i]).add_product(centre[1], dy[i]);
    }
    let advective_rate = streamline_derivative[0].abs()
        + streamline_derivative[1].abs()
        + streamline_derivative[2].abs();
    let tau = splat!(constants.supg_factor)
        / element
            .inverse_tau_squared_at_rest()
            .add_product(advective_rate, advective_rate)
            .sqrt();

    // The factors of `(phi_i, N)` that all three velocity components have in common.
    let radii = if CYLINDRICAL {
        nodal!(offset::RADIUS)
    } else {
        u
    };
    let mut half_divergence = [half * (dot(dx, u) + dot(dy, v)); 3];
    if SPAN || CYLINDRICAL {
        let dw_dz = nodal!(offset::Z_DERIVATIVE + 2);
        for i in 0..3 {
            if CYLINDRICAL {
                half_divergence[i] = half_divergence[i] * radii[i];
            }
            half_divergence[i] = half_divergence[i].add_product(half, dw_dz[i]);
        }
    }
    let twelfth = area * splat!(1.0 / 12.0);
    let sixtieth = area * splat!(1.0 / 60.0);
    let mass = weighted_mass(radii, sixtieth);
    let radius = sum(radii) * third;
    macro_rules! load_vector {
        ($f:expr) => {
            if CYLINDRICAL {
                [dot(mass[0], $f), dot(mass[1], $f), dot(mass[2], $f)]
            } else {
                load_vector($f, twelfth)
            }
        };
    }
    let by_u = load_vector!(u);
    let by_v = load_vector!(v);
    let by_w = weighted_mass(w, sixtieth);
    let by_divergence = weighted_mass(half_divergence, sixtieth);

    let pressure = nodal!(offset::PRESSURE);
    let mut pressure_gradient = [dot(dx, pressure), dot(dy, pressure), splat!(0.0)];
    if CYLINDRICAL {
        pressure_gradient = [
            radius * pressure_gradient[0],
            radius * pressure_gradient[1],
            splat!(0.0),
        ];
    }
    // These weights give the triangle's mean of `du/dt` in R. They also take the convection in R
    // back to the start of the step, which gives the largest stable time step.
    let mut rate_weights = streamline_derivative;
    for i in 0..3 {
        rate_weights[i] = third.sub_product(
            splat!(constants.extrapolation_time),
            streamline_derivative[i],
        );
        if CYLINDRICAL {
            // `(phi_i, r)` is integrated exactly, or SUPG could add energy near the axis.
            rate_weights[i] =
                (radius * rate_weights[i]).add_product(splat!(1.0 / 12.0), radii[i] - radius);
        }
    }

    let mut terms = [[splat!(0.0); 3]; 4];
    for c in 0..3 {
        let along_x = dot(dx, velocity[c]);
        let along_y = dot(dy, velocity[c]);
        let mut skew = [splat!(0.0); 3];
        for i in 0..3 {
            skew[i] = dot(by_divergence[i], velocity[c]);
            terms[c][i] = skew[i]
                .add_product(by_u[i], along_x)
                .add_product(by_v[i], along_y);
            if SPAN || CYLINDRICAL {
                terms[c][i] = add_dot(terms[c][i], by_w[i], nodal!(offset::Z_DERIVATIVE + c));
            }
            if FORCED {
                terms[c][i] = terms[c][i] - load_vector!(nodal!(offset::FORCE + c))[i];
            }
        }
        let integral = sum(terms[c]);
        let linear_part = add_dot(
            pressure_gradient[c],
            rate_weights,
            nodal!(offset::LAGGED_RATE + c),
        );
        let tau_residual = tau * integral.add_product(area, linear_part);
        // Near the axis, `u div u / 2` in the PSPG term would excite odd-even oscillations along x.
        let pspg_integral = element.pspg_over_dt()
            * if CYLINDRICAL {
                integral - sum(skew)
            } else {
                integral
            };
        for i in 0..3 {
            terms[c][i] = terms[c][i].add_product(streamline_derivative[i], tau_residual);
            if c < 2 {
                terms[3][i] = terms[3][i].add_product([dx, dy][c][i], pspg_integral);
            }
        }
    }

    for i in 0..3 {
        let sums = &mut records[corners[i] + offset::INTEGRALS..][..4];
        for c in 0..4 {
            sums[c] = (V::from_raw(simd, sums[c]) + terms[c][i]).into_raw();
        }
    }
    (half * advective_rate).add_product(
        sum(w).abs(),
        spanwise_cfl_rate(
            simd,
            constants,
            element,
            if CYLINDRICAL { Some(radius) } else { None },
        ),
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fem::Triangle;
    use crate::testing::seeded;
    use proptest::prelude::*;

    /// Barycentric points and weights of the four-point rule, exact for cubics.
    const RULE: [([f64; 3], f64); 4] = [
        ([1.0 / 3.0; 3], -27.0 / 48.0),
        ([0.6, 0.2, 0.2], 25.0 / 48.0),
        ([0.2, 0.6, 0.2], 25.0 / 48.0),
        ([0.2, 0.2, 0.6], 25.0 / 48.0),
    ];

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn the_closed_forms_equal_quadrature(
            given in prop::collection::vec(-1.0..1.0, 3 * offset::count(true, false)),
            apex in (-1.0..2.0, 0.1..2.0),
        ) {
            let triangle = Triangle::new([[0.0, 0.0], [1.0, 0.05], apex.into()]);
            prop_assume!(triangle.area > 1e-3);
            let element = Element::new(&triangle, 30.0, 0.4).splat(pulp::Scalar);
            let constants = StageConstants { extrapolation_time: 0.02, spanwise_cfl_rate: 0.0, supg_factor: 1.0 };
            let corners = [0, 1, 2].map(|i| i * offset::count(true, false));
            let mut records = given.clone();
            integrate::<_, crate::simd::Doubles<_>, true, true, false>(pulp::Scalar, &element, constants, &mut records, corners);

            let value = |offset: usize, at: [f64; 3]| (0..3).map(|i| at[i] * given[corners[i] + offset]).sum::<f64>();
            let slope = |offset: usize, axis: usize| value(offset, triangle.gradients.map(|gradient| gradient[axis]));
            let n = |c: usize, at: [f64; 3]| {
                let divergence = slope(0, 0) + slope(1, 1) + value(offset::Z_DERIVATIVE + 2, at);
                value(0, at) * slope(c, 0) + value(1, at) * slope(c, 1) + value(2, at) * value(offset::Z_DERIVATIVE + c, at)
                    + 0.5 * divergence * value(c, at) - value(offset::FORCE + c, at)
            };
            let integral = |f: &dyn Fn([f64; 3]) -> f64| RULE.iter().map(|&(at, weight)| triangle.area * weight * f(at)).sum::<f64>();
            let centre = [0, 1].map(|c| value(c, RULE[0].0));
            let streamline_derivative = triangle.gradients.map(|[x, y]| centre[0] * x + centre[1] * y);
            let tau = (30.0 + streamline_derivative.iter().map(|b| b.abs()).sum::<f64>().powi(2)).powf(-0.5);
            for i in 0..3 {
                let added = |c: usize| records[corners[i] + offset::INTEGRALS + c] - given[corners[i] + offset::INTEGRALS + c];
                for c in 0..3 {
                    let pressure = if c < 2 { slope(offset::PRESSURE, c) } else { 0.0 };
                    let lag = constants.extrapolation_time * value(offset::LAGGED_RATE + c, streamline_derivative);
                    let residual = integral(&|at| value(offset::LAGGED_RATE + c, at) + pressure + n(c, at) - lag);
                    let expected = integral(&|at| at[i] * n(c, at)) + tau * streamline_derivative[i] * residual;
                    prop_assert!((added(c) - expected).abs() < 1e-11);
                }
                let [x, y] = triangle.gradients[i];
                prop_assert!((added(3) - 0.4 * integral(&|at| x * n(0, at) + y * n(1, at))).abs() < 1e-11);
            }
        }
    }
}
