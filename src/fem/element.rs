//! A triangle's constants as the explicit kernels take them, and the exact integrals that they share.

use super::Triangle;
use crate::simd::Real;
use pulp::Simd;

/// The constants of one triangle, or of one triangle in each lane of a SIMD vector. They are an
/// array, so that the 2D kernel can transpose them into lanes.
#[derive(Clone, Copy)]
pub struct Element<T>(pub [T; 9]);

impl<T: Copy> Element<T> {
    #[inline(always)]
    pub fn area(&self) -> T {
        self.0[0]
    }

    /// `d phi / dx` of the three basis functions.
    #[inline(always)]
    pub fn dx(&self) -> [T; 3] {
        [self.0[1], self.0[2], self.0[3]]
    }

    /// `d phi / dy` of the three basis functions.
    #[inline(always)]
    pub fn dy(&self) -> [T; 3] {
        [self.0[4], self.0[5], self.0[6]]
    }

    /// `1 / tau_supg^2` in a fluid at rest.
    #[inline(always)]
    pub fn inverse_tau_squared_at_rest(&self) -> T {
        self.0[7]
    }

    /// `tau_pspg / dt`
    #[inline(always)]
    pub fn pspg_over_dt(&self) -> T {
        self.0[8]
    }
}

impl Element<f64> {
    pub fn new(triangle: &Triangle, inverse_tau_squared_at_rest: f64, pspg_over_dt: f64) -> Self {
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
            pspg_over_dt,
        ])
    }

    /// Broadcasts this triangle's constants to every SIMD lane.
    #[inline(always)]
    pub fn splat<S: Simd, V: Real<S>>(&self, simd: S) -> Element<V> {
        let mut lanes = [V::splat(simd, 0.0); 9];
        for (lanes, &value) in lanes.iter_mut().zip(&self.0) {
            *lanes = V::splat(simd, value);
        }
        Element(lanes)
    }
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
pub(super) fn add_dot<S: Simd, V: Real<S>>(start: V, a: [V; 3], b: [V; 3]) -> V {
    start
        .add_product(a[0], b[0])
        .add_product(a[1], b[1])
        .add_product(a[2], b[2])
}

/// The load vector of a linear function f: `(phi_i, f) = area / 12 * (sum f + f_i)`
#[inline(always)]
pub(super) fn load_vector<S: Simd, V: Real<S>>(f: [V; 3], twelfth: V) -> [V; 3] {
    let shared = twelfth * sum(f);
    [
        shared.add_product(twelfth, f[0]),
        shared.add_product(twelfth, f[1]),
        shared.add_product(twelfth, f[2]),
    ]
}

/// The mass matrix weighted by a linear function f:
/// `(phi_i phi_j, f) = area / 60 * (1 + delta_ij) * (sum f + f_i + f_j)`
#[inline(always)]
pub(super) fn weighted_mass<S: Simd, V: Real<S>>(f: [V; 3], sixtieth: V) -> [[V; 3]; 3] {
    let twice = sixtieth + sixtieth;
    let four_times = sixtieth + sixtieth + (sixtieth + sixtieth);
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
