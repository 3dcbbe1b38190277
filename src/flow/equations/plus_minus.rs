//! The u+/u- transform, which decouples the vector Laplacian in cylindrical geometry.
//!
//! Viscosity couples the radial velocity v and the azimuthal velocity w. The linear solvers have
//! `u+ = (v + i w) / sqrt 2` and `u- = (v - i w) / sqrt 2` in their place. For these the Laplacian is
//! scalar, with `(k + 1)^2 / r^2` and `(k - 1)^2 / r^2` in place of `k^2`.

use super::helmholtz::SCALAR_SYMBOL;
use crate::flow::boundary::Projection;
use crate::flow::setup::Discretisation;
use crate::flow::state::PRESSURE;
use crate::fourier::{Chunk, Field, ModeAccess, PrecisionKernel, Span, for_each_chunk};
use crate::simd::{Real, as_vectors_mut};
use pulp::Simd;
use std::f64::consts::FRAC_1_SQRT_2;

/// The factor of `1 / r^2` in the Laplacian of u, u+, u- and p, by powers of k. At k = 0 it serves for v and w too.
pub const SYMBOLS: [[f64; 3]; 4] = [
    SCALAR_SYMBOL,
    [1.0, 2.0, 1.0],
    [1.0, -2.0, 1.0],
    SCALAR_SYMBOL,
];

/// Whether the solvers have u+ and u-. In an axisymmetric run, v and w are not coupled.
pub fn is_used(span: &Span) -> bool {
    span.is_cylindrical && !span.is_2d()
}

/// A node's projection of u, v, w and p, as one of u, u+, u- and p.
pub fn transform_projection(p: Projection) -> Projection {
    let oblique = p[0][1] * FRAC_1_SQRT_2;
    let mean = (p[1][1] + p[2][2]) / 2.0;
    let half_difference = (p[1][1] - p[2][2]) / 2.0;
    [
        [p[0][0], oblique, oblique, 0.0],
        [oblique, mean, half_difference, 0.0],
        [oblique, half_difference, mean, 0.0],
        p[PRESSURE],
    ]
}

#[derive(Clone, Copy)]
pub enum Direction {
    /// From v and w to u+ and u-.
    Forward,
    Inverse,
}

/// Transforms right-hand sides or increments in place.
pub fn transform(
    discretisation: &Discretisation,
    [_, v, w, _]: &mut [Field; 4],
    direction: Direction,
) {
    let span = &discretisation.span;
    for_each_chunk(
        [v, w],
        discretisation.space.local.nodes(),
        |chunk, slabs| {
            span.dispatch_in(
                discretisation.increment_precision,
                Transform {
                    span,
                    chunk,
                    slabs,
                    direction,
                },
            );
        },
    );
}

struct Transform<'a> {
    span: &'a Span,
    chunk: Chunk,
    slabs: [&'a mut [f64]; 2],
    direction: Direction,
}

impl PrecisionKernel for Transform<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd, I: Real<S>, const SPAN: bool>(self, simd: S) {
        let modes = ModeAccess::<S, SPAN>::new(simd, self.span);
        // Positive in the lanes whose modes are complex. A perturbation is complex at wavenumber 0 too.
        let is_complex =
            modes.wavenumber(self.chunk.pack) + modes.splat(self.span.is_linearised.into());
        let plus = modes.splat(FRAC_1_SQRT_2);
        let minus = modes.splat(-FRAC_1_SQRT_2);
        let [first, second] = self.slabs.map(as_vectors_mut::<S>);
        for row in 0..self.chunk.nodes.len() {
            let a = modes.load_as::<I>(first, row);
            let b = modes.load_as::<I>(second, row);
            let transformed = match self.direction {
                Direction::Forward => [
                    a.times(plus).add_i_product(plus, b),
                    a.times(plus).add_i_product(minus, b),
                ],
                Direction::Inverse => [
                    a.times(plus)
                        .add_product(plus, b)
                        .make_mode_zero_real(is_complex),
                    modes
                        .zero()
                        .add_i_product(minus, a)
                        .add_i_product(plus, b)
                        .make_mode_zero_real(is_complex),
                ],
            };
            modes.store_as::<I>(first, row, transformed[0]);
            modes.store_as::<I>(second, row, transformed[1]);
        }
    }
}
