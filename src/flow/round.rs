//! What cylindrical geometry adds to the solves.
//!
//! Viscosity couples the radial velocity v and the azimuthal w. The solvers have
//! `(v + i w) / sqrt 2` and `(v - i w) / sqrt 2` in their place, for which it is scalar, with
//! `(k + 1)^2 / r^2` and `(k - 1)^2 / r^2`. An unknown vanishes on the axis unless that factor does.

use super::constraints::Projection;
use super::{PRESSURE, Problem};
use crate::fem::Triangle;
use crate::fourier::{Chunk, Complex, Field, ModeAccess, SpanKernel, for_each_chunk};
use crate::simd::as_vectors_mut;
use pulp::Simd;
use std::f64::consts::{FRAC_1_SQRT_2, PI};

/// The diagonal's share of `1 / r^2` on the axis is infinite. This many times the rest stands for it,
/// and leaves ten digits where the factor cancels.
pub const AXIS_PENALTY: f64 = 1e6;

/// The factor of `1 / r^2` for each of the solvers' unknowns, by powers of k.
pub const FACTORS: [[f64; 3]; 4] = [
    [0.0, 0.0, 1.0],
    [1.0, 2.0, 1.0],
    [1.0, -2.0, 1.0],
    [0.0, 0.0, 1.0],
];

/// With mode 0 alone, nothing is coupled.
pub fn turns(problem: &Problem) -> bool {
    problem.span.is_cylindrical && !problem.span.is_2d()
}

/// For the solvers' unknowns.
pub fn turned(p: Projection) -> Projection {
    let (slanted, mean, half_difference) = (
        p[0][1] * FRAC_1_SQRT_2,
        (p[1][1] + p[2][2]) / 2.0,
        (p[1][1] - p[2][2]) / 2.0,
    );
    [
        [p[0][0], slanted, slanted, 0.0],
        [slanted, mean, half_difference, 0.0],
        [slanted, half_difference, mean, 0.0],
        p[PRESSURE],
    ]
}

/// Takes increments to the solvers' unknowns, or `back`.
pub fn turn(problem: &Problem, [_, v, w, _]: &mut [Field; 4], back: bool) {
    for_each_chunk([v, w], problem.space.local.nodes(), |share, slabs| {
        problem.span.dispatch(Turn {
            problem,
            share,
            slabs,
            back,
        })
    });
}

struct Turn<'a> {
    problem: &'a Problem,
    share: Chunk,
    slabs: [&'a mut [f64]; 2],
    back: bool,
}

impl SpanKernel for Turn<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd, const SPAN: bool>(self, simd: S) {
        let (waves, single) = (
            ModeAccess::<S, SPAN>::new(simd, &self.problem.span),
            self.problem.single,
        );
        let (k, plus, minus) = (
            // A perturbation is complex at any wavenumber.
            waves.wavenumber(self.share.pack) + waves.splat(self.problem.span.is_linearised.into()),
            waves.splat(FRAC_1_SQRT_2),
            waves.splat(-FRAC_1_SQRT_2),
        );
        let [first, second] = self.slabs.map(as_vectors_mut::<S>);
        for row in 0..self.share.nodes.len() {
            let (a, b) = (
                waves.load_increment(first, row, single),
                waves.load_increment(second, row, single),
            );
            let turned = match self.back {
                false => [
                    a.times(plus).add_i_product(plus, b),
                    a.times(plus).add_i_product(minus, b),
                ],
                true => [
                    a.times(plus).add_product(plus, b).real_in_mean(k),
                    waves
                        .zero()
                        .add_i_product(minus, a)
                        .add_i_product(plus, b)
                        .real_in_mean(k),
                ],
            };
            waves.store_increment(first, row, single, turned[0]);
            waves.store_increment(second, row, single, turned[1]);
        }
    }
}

/// Near the axis, waves shorter than two cells would set the step, so the velocity has none. Those
/// up to this wavenumber stay, since a smooth flow has them to second order in the radius.
const ALWAYS_KEPT: f64 = 3.0;

/// See [`Problem::cuts`].
pub fn cuts(problem: &Problem) -> Vec<(usize, usize)> {
    let (Problem { space, span, .. }, joined) = (problem, &problem.conditions.periodic);
    if !turns(problem) {
        return Vec::new();
    }
    // Over the whole mesh, so that ghosts agree with their owners.
    let mut sizes = vec![f64::MAX; space.mesh.points.len()];
    for (corners, index) in space.mesh.triangles.iter().zip(0..) {
        let size = Triangle::of(&space.mesh, index).size();
        for master in corners.map(|vertex| joined.master(vertex) as usize) {
            sizes[master] = sizes[master].min(size);
        }
    }
    let cut = |(node, &vertex): (usize, &u32)| {
        let highest = (PI * space.weight(node) / sizes[vertex as usize]).max(ALWAYS_KEPT);
        Some((node, span.wavenumbers().iter().position(|&k| k > highest)?))
    };
    space
        .local
        .vertices
        .iter()
        .enumerate()
        .filter_map(cut)
        .collect()
}

fn axis_modes(problem: &Problem) -> impl Iterator<Item = (usize, usize, f64)> {
    let nodes = problem
        .constraints
        .axis
        .iter()
        .filter_map(|&vertex| problem.space.local.node(vertex));
    nodes.flat_map(|node| {
        (0..)
            .zip(problem.span.wavenumbers())
            .map(move |(mode, &k)| (node, mode, k))
    })
}

/// On the axis, a scalar has mode 0 alone.
pub fn regularise_scalar(problem: &Problem, field: &mut Field) {
    for (node, mode, _) in axis_modes(problem).filter(|&(_, _, k)| k > 0.0) {
        field.set_mode(node, mode, Complex::ZERO);
    }
}

/// For what is carried, and so has no short waves near the axis either.
pub fn make_regular(problem: &Problem, field: &mut Field) {
    cut_short_waves(problem, field);
    regularise_scalar(problem, field);
}

fn cut_short_waves(problem: &Problem, field: &mut Field) {
    for &(node, first) in &problem.cuts {
        (first..problem.span.layout.modes)
            .for_each(|mode| field.set_mode(node, mode, Complex::ZERO));
    }
}

/// On the axis, v and w are those of one Cartesian vector: they have k = 1 alone, with `w = i v`.
pub fn regularise_velocity(problem: &Problem, [u, v, w, _]: &mut [Field; 4]) {
    make_regular(problem, u);
    cut_short_waves(problem, v);
    cut_short_waves(problem, w);
    for (node, mode, k) in axis_modes(problem) {
        let across = if k == 1.0 {
            (v.mode(node, mode) - Complex::I * w.mode(node, mode)) / 2.0
        } else {
            Complex::ZERO
        };
        v.set_mode(node, mode, across);
        w.set_mode(node, mode, Complex::I * across);
    }
}
