//! The sweep against exact integrals. The basis functions sum to 1, so the sum of a right-hand side over all
//! nodes is the integral of its terms, without those of SUPG and of the Laplacian in the plane.

use super::*;
use crate::flow::testing::{WALLS, dry_run};
use crate::flow::time::Stage;
use crate::flow::{DryRun, Setup};
use crate::fourier::Complex;
use crate::simd::Precision;

/// The integrals of the momentum equation's right-hand sides in one mode, and the CFL number over dt.
/// `velocity` gives the modes at a point.
fn integrals(
    lines: &[&str],
    products: Precision,
    mode: usize,
    velocity: impl Fn([f64; 2], usize) -> [Complex; 3],
) -> ([Complex; 3], f64) {
    let DryRun {
        setup, mut state, ..
    } = dry_run(&[lines, &[WALLS]].concat());
    let Setup {
        discretisation,
        physics,
        boundaries,
        ..
    } = &setup;
    let nodes = 0..discretisation.space.local.owned;
    for node in nodes.clone() {
        for mode in 0..discretisation.span.layout.modes {
            for (field, value) in state
                .values
                .iter_mut()
                .zip(velocity(discretisation.space.point(node), mode))
            {
                field.set_mode(node, mode, value);
            }
        }
    }
    let equations = &setup.equations();
    let mut explicit = ExplicitTerms::new(discretisation, physics, boundaries, equations, false);
    explicit.products = products;
    let data = StageData {
        discretisation,
        physics,
        boundaries,
        equations,
        stage: Stage::crank_nicolson(0.0, 0.125, 8.0),
    };
    let mut rhs = discretisation.new_increments();
    let diagnostics = explicit.evaluate(data, super::Supg::Included, &state, 0.0, None, &mut rhs);
    (
        [0, 1, 2].map(|c| nodes.clone().map(|node| rhs[c].mode(node, mode)).sum()),
        diagnostics.cfl.rate,
    )
}

/// `u = (x, -y)` has `u.grad u = (x, y)`, whose integrals over the rectangle are 2 and 3.
#[test]
fn a_stagnation_flow_has_its_exact_convection_in_2d() {
    let (found, _) = integrals(
        &["flow.force = [5, 'x']"],
        Precision::Double,
        0,
        |[x, y], _| [x, -y, 0.0].map(Complex::from),
    );
    for (found, exact) in found.into_iter().zip([10.0 - 2.0, 2.0 - 3.0, 0.0]) {
        assert!((found - exact).norm() < 1e-13, "{found}");
    }
}

/// With `w = 3` and `u = 2 cos z`, mode 1 of `-(w du/dz + nu k^2 u)` is `-3 i - 0.3` on an area of 2.
#[test]
fn a_spanwise_wave_has_its_exact_convection_and_diffusion_in_both_precisions() {
    let span = "span = { length = 6.283185307179586, planes = 32 }";
    let velocity =
        |_, mode| [f64::from(mode == 1), 0.0, 3.0 * f64::from(mode == 0)].map(Complex::from);
    for (products, tolerance) in [(Precision::Double, 1e-13), (Precision::Single, 1e-5)] {
        let ([u, v, w], _) = integrals(&[span], products, 1, velocity);
        assert!(
            (u - Complex::new(-0.6, -6.0)).norm() + v.norm() + w.norm() < tolerance,
            "{u} {v} {w}"
        );
    }
}

/// `w = r` has the centrifugal force r. With the weight r, its integral over the rectangle is 14/3.
#[test]
fn a_rigid_rotation_has_its_exact_centrifugal_force() {
    let ([u, v, _], _) = integrals(
        &["flow.geometry = 'cylindrical'"],
        Precision::Double,
        0,
        |[_, r], _| [0.0, 0.0, r].map(Complex::from),
    );
    assert!(u.norm() + (v - 14.0 / 3.0).norm() < 1e-13, "{u} {v}");
}

/// The cells are 1/3 long, and the planes 1/4 apart.
#[test]
fn a_uniform_stream_has_the_cfl_number_of_the_manual() {
    let velocity =
        |_, mode| [2.0, 0.0, 5.0].map(|value| Complex::from(if mode == 0 { value } else { 0.0 }));
    let (_, rate) = integrals(
        &["span = { length = 2, planes = 8 }"],
        Precision::Double,
        0,
        velocity,
    );
    assert!(
        (rate - (2.0 * 3.0 + 2.0 * 5.0 * 4.0)).abs() < 1e-12,
        "{rate}"
    );
}
