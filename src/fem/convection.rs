//! The explicit terms on one triangle, for a vector of planes at a time, or of triangles.
//!
//! With `N = u.grad u + u div u / 2 - f`, integrated exactly, each corner gets
//!
//! ```text
//! momentum     (phi, N) + (tau_supg u.grad phi, R)
//! continuity   (tau_pspg / dt) (grad phi, N)             in-plane part
//! ```
//!
//! In cylindrical geometry (`CYLINDRICAL`) they have the weight r. The derivative along z is then
//! `du/dtheta + (0, -w, v)`, whose factor `1 / r` that weight cancels.

use super::Triangle;
use crate::simd::Real;
use pulp::Simd;

/// Of stability, in a uniform stream without viscosity.
pub const CFL_LIMIT: f64 = 0.32;

/// Where each value on a plane is kept in a node's record.
pub mod slot {
    /// 3 values: the velocity, extrapolated to the middle of the step.
    pub const VELOCITY: usize = 0;
    /// 3 values: its derivative along z.
    pub const ALONG_Z: usize = 3;
    /// 3 values: `du/dt + (0, 0, dp/dz)` of the last step. Around an axis, the last is over r.
    pub const RATE: usize = 6;
    pub const PRESSURE: usize = 9;
    /// 4 values, summed into: the momentum terms and the continuity term.
    pub const SUMS: usize = 10;
    /// 3 values, there only in a forced flow.
    pub const FORCE: usize = 14;

    /// There only in cylindrical geometry, which always counts as forced.
    pub const RADIUS: usize = 17;

    pub const fn count(forced: bool, round: bool) -> usize {
        if round {
            RADIUS + 1
        } else if forced {
            RADIUS
        } else {
            FORCE
        }
    }
}

/// What the kernel needs of a triangle, or of one in each lane: the area, `d phi / dx`, `d phi / dy`,
/// `1 / tau_supg^2` at rest, and `tau_pspg / dt`.
#[derive(Clone, Copy)]
pub struct Element<T>(pub [T; 9]);

impl Element<f64> {
    pub fn new(triangle: &Triangle, inverse_tau_squared_at_rest: f64, pspg: f64) -> Self {
        let [[x0, y0], [x1, y1], [x2, y2]] = triangle.gradients;
        Self([
            triangle.area,
            x0,
            x1,
            x2,
            y0,
            y1,
            y2,
            inverse_tau_squared_at_rest,
            pspg,
        ])
    }

    #[inline(always)]
    pub fn in_all_lanes<S: Simd, V: Real<S>>(&self, simd: S) -> Element<V> {
        let mut lanes = [V::splat(simd, 0.0); 9];
        for (lanes, &value) in lanes.iter_mut().zip(&self.0) {
            *lanes = V::splat(simd, value);
        }
        Element(lanes)
    }
}

/// What is the same for all triangles of a step.
#[derive(Clone, Copy)]
pub struct Constants {
    /// How far in time the velocity was extrapolated.
    pub lead: f64,
    /// What `|w|` counts for in `CFL / dt`, at radius 1.
    pub spanwise_rate: f64,
}

/// `CFL / dt` for each unit of `|w|` summed over the corners. Near the axis, waves shorter than two cells are cut.
#[inline(always)]
pub fn spanwise_rate<S: Simd, V: Real<S>>(
    simd: S,
    constants: Constants,
    element: &Element<V>,
    radius: Option<V>,
) -> V {
    let third = V::splat(simd, constants.spanwise_rate / 3.0);
    let Some(radius) = radius else { return third };
    let [_, x0, x1, x2, y0, y1, y2, ..] = element.0;
    let in_plane = x0.abs() + x1.abs() + x2.abs() + y0.abs() + y1.abs() + y2.abs();
    (third / radius).min(in_plane * V::splat(simd, 1.0 / 3.0))
}

/// Adds the terms to the records that start at `corners`, and returns `CFL / dt` for each plane.
#[inline(always)]
pub fn add_terms<
    S: Simd,
    V: Real<S>,
    const SPAN: bool,
    const FORCED: bool,
    const CYLINDRICAL: bool,
>(
    simd: S,
    element: &Element<V>,
    constants: Constants,
    records: &mut [S::f64s],
    corners: [usize; 3],
) -> V {
    let [
        area,
        x0,
        x1,
        x2,
        y0,
        y1,
        y2,
        inverse_tau_squared_at_rest,
        pspg,
    ] = element.0;
    let (dx, dy) = ([x0, x1, x2], [y0, y1, y2]);
    let count = slot::count(FORCED, CYLINDRICAL);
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
        ($slot:expr) => {
            [
                V::from_raw(simd, at[0][$slot]),
                V::from_raw(simd, at[1][$slot]),
                V::from_raw(simd, at[2][$slot]),
            ]
        };
    }
    let velocity = [
        nodal!(slot::VELOCITY),
        nodal!(slot::VELOCITY + 1),
        nodal!(slot::VELOCITY + 2),
    ];
    let [u, v, w] = velocity;
    let (third, half) = (splat!(1.0 / 3.0), splat!(0.5));

    // u.grad phi_i at the centroid.
    let centre = [sum(u) * third, sum(v) * third];
    let mut along_flow = dx;
    for i in 0..3 {
        along_flow[i] = (centre[0] * dx[i]).add_product(centre[1], dy[i]);
    }
    let crossing = along_flow[0].abs() + along_flow[1].abs() + along_flow[2].abs();
    let tau = splat!(1.0)
        / inverse_tau_squared_at_rest
            .add_product(crossing, crossing)
            .sqrt();

    // The integrals of phi_i N, but for the last factor of each term, which is a component's own.
    let radii = if CYLINDRICAL { nodal!(slot::RADIUS) } else { u };
    let mut half_divergence = [half * (dot(dx, u) + dot(dy, v)); 3];
    if SPAN || CYLINDRICAL {
        let dw_dz = nodal!(slot::ALONG_Z + 2);
        for i in 0..3 {
            if CYLINDRICAL {
                half_divergence[i] = half_divergence[i] * radii[i];
            }
            half_divergence[i] = half_divergence[i].add_product(half, dw_dz[i]);
        }
    }
    let (twelfth, sixtieth) = (area * splat!(1.0 / 12.0), area * splat!(1.0 / 60.0));
    let (mass, radius) = (weighted_mass(radii, sixtieth), sum(radii) * third);
    macro_rules! moments {
        ($f:expr) => {
            if CYLINDRICAL {
                [dot(mass[0], $f), dot(mass[1], $f), dot(mass[2], $f)]
            } else {
                moments($f, twelfth)
            }
        };
    }
    let (by_u, by_v) = (moments!(u), moments!(v));
    let by_w = weighted_mass(w, sixtieth);
    let by_divergence = weighted_mass(half_divergence, sixtieth);

    let pressure = nodal!(slot::PRESSURE);
    let mut pressure_gradient = [dot(dx, pressure), dot(dy, pressure), splat!(0.0)];
    if CYLINDRICAL {
        pressure_gradient = [
            radius * pressure_gradient[0],
            radius * pressure_gradient[1],
            splat!(0.0),
        ];
    }
    // Besides the mean rate, takes the convection in R back to the start of the step, where the
    // stable step is largest.
    let mut rate_weights = along_flow;
    for i in 0..3 {
        rate_weights[i] = third.sub_product(splat!(constants.lead), along_flow[i]);
        if CYLINDRICAL {
            // Exactly `(phi_i, r)`. A rate that outweighed the convection would make SUPG a source.
            rate_weights[i] =
                (radius * rate_weights[i]).add_product(splat!(1.0 / 12.0), radii[i] - radius);
        }
    }

    let mut terms = [[splat!(0.0); 3]; 4];
    for c in 0..3 {
        let (along_x, along_y) = (dot(dx, velocity[c]), dot(dy, velocity[c]));
        let mut skew = [splat!(0.0); 3];
        for i in 0..3 {
            skew[i] = dot(by_divergence[i], velocity[c]);
            terms[c][i] = skew[i]
                .add_product(by_u[i], along_x)
                .add_product(by_v[i], along_y);
            if SPAN || CYLINDRICAL {
                terms[c][i] = plus_dot(terms[c][i], by_w[i], nodal!(slot::ALONG_Z + c));
            }
            if FORCED {
                terms[c][i] = terms[c][i] - moments!(nodal!(slot::FORCE + c))[i];
            }
        }
        let integral = sum(terms[c]);
        let linear_part = plus_dot(pressure_gradient[c], rate_weights, nodal!(slot::RATE + c));
        let tau_residual = tau * integral.add_product(area, linear_part);
        // Near an axis, `u div u / 2` in the pressure's equation would feed sawtooth waves along a stream.
        let pspg_integral = pspg
            * if CYLINDRICAL {
                integral - sum(skew)
            } else {
                integral
            };
        for i in 0..3 {
            terms[c][i] = terms[c][i].add_product(along_flow[i], tau_residual);
            if c < 2 {
                terms[3][i] = terms[3][i].add_product([dx, dy][c][i], pspg_integral);
            }
        }
    }

    for i in 0..3 {
        let sums = &mut records[corners[i] + slot::SUMS..][..4];
        for c in 0..4 {
            sums[c] = (V::from_raw(simd, sums[c]) + terms[c][i]).into_raw();
        }
    }
    (half * crossing).add_product(
        sum(w).abs(),
        spanwise_rate(
            simd,
            constants,
            element,
            if CYLINDRICAL { Some(radius) } else { None },
        ),
    )
}

#[inline(always)]
pub(super) fn sum<S: Simd, V: Real<S>>([a, b, c]: [V; 3]) -> V {
    a + b + c
}

#[inline(always)]
pub(super) fn dot<S: Simd, V: Real<S>>(a: [V; 3], b: [V; 3]) -> V {
    (a[0] * b[0])
        .add_product(a[1], b[1])
        .add_product(a[2], b[2])
}

#[inline(always)]
fn plus_dot<S: Simd, V: Real<S>>(start: V, a: [V; 3], b: [V; 3]) -> V {
    start
        .add_product(a[0], b[0])
        .add_product(a[1], b[1])
        .add_product(a[2], b[2])
}

/// `(phi_i, f) = area / 12 * (sum f + f_i)`
#[inline(always)]
fn moments<S: Simd, V: Real<S>>(f: [V; 3], twelfth: V) -> [V; 3] {
    let shared = twelfth * sum(f);
    [
        shared.add_product(twelfth, f[0]),
        shared.add_product(twelfth, f[1]),
        shared.add_product(twelfth, f[2]),
    ]
}

/// `(phi_i phi_j, f) = area / 60 * (1 + delta_ij) * (sum f + f_i + f_j)`
#[inline(always)]
pub(super) fn weighted_mass<S: Simd, V: Real<S>>(f: [V; 3], sixtieth: V) -> [[V; 3]; 3] {
    let (twice, four_times) = (
        sixtieth + sixtieth,
        sixtieth + sixtieth + (sixtieth + sixtieth),
    );
    let shared = twice * sum(f);
    let [across_0, across_1, across_2] = [
        shared.sub_product(sixtieth, f[0]),
        shared.sub_product(sixtieth, f[1]),
        shared.sub_product(sixtieth, f[2]),
    ];
    [
        [shared.add_product(four_times, f[0]), across_2, across_1],
        [across_2, shared.add_product(four_times, f[1]), across_0],
        [across_1, across_0, shared.add_product(four_times, f[2])],
    ]
}

#[cfg(test)]
mod tests {
    use super::*;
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
            given in prop::collection::vec(-1.0..1.0, 3 * slot::count(true, false)),
            apex in (-1.0..2.0, 0.1..2.0),
        ) {
            let triangle = Triangle::new([[0.0, 0.0], [1.0, 0.05], apex.into()]);
            prop_assume!(triangle.area > 1e-3);
            let element = Element::new(&triangle, 30.0, 0.4).in_all_lanes(pulp::Scalar);
            let constants = Constants { lead: 0.02, spanwise_rate: 0.0 };
            let corners = [0, 1, 2].map(|i| i * slot::count(true, false));
            let mut records = given.clone();
            add_terms::<_, crate::simd::Doubles<_>, true, true, false>(pulp::Scalar, &element, constants, &mut records, corners);

            let value = |slot: usize, at: [f64; 3]| (0..3).map(|i| at[i] * given[corners[i] + slot]).sum::<f64>();
            let slope = |slot: usize, axis: usize| value(slot, triangle.gradients.map(|gradient| gradient[axis]));
            let n = |c: usize, at: [f64; 3]| {
                let divergence = slope(0, 0) + slope(1, 1) + value(slot::ALONG_Z + 2, at);
                value(0, at) * slope(c, 0) + value(1, at) * slope(c, 1) + value(2, at) * value(slot::ALONG_Z + c, at)
                    + 0.5 * divergence * value(c, at) - value(slot::FORCE + c, at)
            };
            let integral = |f: &dyn Fn([f64; 3]) -> f64| RULE.iter().map(|&(at, weight)| triangle.area * weight * f(at)).sum::<f64>();
            let centre = [0, 1].map(|c| value(c, RULE[0].0));
            let along_flow = triangle.gradients.map(|[x, y]| centre[0] * x + centre[1] * y);
            let tau = (30.0 + along_flow.iter().map(|b| b.abs()).sum::<f64>().powi(2)).powf(-0.5);
            for i in 0..3 {
                let added = |c: usize| records[corners[i] + slot::SUMS + c] - given[corners[i] + slot::SUMS + c];
                for c in 0..3 {
                    let pressure = if c < 2 { slope(slot::PRESSURE, c) } else { 0.0 };
                    let lag = constants.lead * value(slot::RATE + c, along_flow);
                    let residual = integral(&|at| value(slot::RATE + c, at) + pressure + n(c, at) - lag);
                    let expected = integral(&|at| at[i] * n(c, at)) + tau * along_flow[i] * residual;
                    prop_assert!((added(c) - expected).abs() < 1e-11);
                }
                let [x, y] = triangle.gradients[i];
                prop_assert!((added(3) - 0.4 * integral(&|at| x * n(0, at) + y * n(1, at))).abs() < 1e-11);
            }
        }
    }
}
