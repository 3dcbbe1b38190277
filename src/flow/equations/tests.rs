//! The linear operators against exact values. Linear elements reproduce linear fields, and on a uniform
//! mesh `(phi_i, f) = f(x_i) (phi_i, 1)` for a linear f at an interior node.

use super::helmholtz::SCALAR_SYMBOL;
use super::*;
use crate::fem::{Space, Triangle};
use crate::flow::state::FieldSlices;
use crate::flow::testing::{WALLS, dry_run};
use crate::flow::time::Stage;
use crate::flow::{PRESSURE, Setup};
use crate::fourier::{Complex, Field, ModeAccess, SpanKernel};
use crate::linalg::polynomial;
use pulp::Simd;
use std::f64::consts::FRAC_1_SQRT_2;

const I: Complex = Complex::I;
/// The wavenumbers are 0, 2, 4 and 6.
const CARTESIAN: &str = "span = { length = 3.141592653589793, planes = 8 }";
const CYLINDRICAL: &str = "span.planes = 8\nflow.geometry = 'cylindrical'";

fn setup(lines: &[&str]) -> Setup {
    dry_run(&[lines, &[WALLS]].concat()).setup
}

fn interior_nodes(space: &Space) -> Vec<usize> {
    let is_interior = |[x, y]: [f64; 2]| (0.01..1.99).contains(&x) && (1.01..1.99).contains(&y);
    let nodes: Vec<usize> = (0..space.local.owned)
        .filter(|&node| is_interior(space.point(node)))
        .collect();
    assert_eq!(nodes.len(), 15);
    nodes
}

/// `slopes[0] + slopes[1] x + slopes[2] y` at a node, times a complex amplitude.
fn linear(space: &Space, node: usize, slopes: [f64; 3]) -> Complex {
    let [x, y] = space.point(node);
    Complex::new(1.0, 0.5) * (slopes[0] + slopes[1] * x + slopes[2] * y)
}

#[track_caller]
fn assert_close(found: Complex, exact: Complex, tolerance: f64) {
    assert!((found - exact).norm() < tolerance, "{found} is not {exact}");
}

#[test]
fn the_helmholtz_operator_of_a_linear_field_is_exact_as_a_product_and_as_a_matrix() {
    let Setup { discretisation, .. } = setup(&[CARTESIAN]);
    let space = &discretisation.space;
    let exact = Helmholtz::crank_nicolson(0.3, 0.125);
    // On a harmonic field, the approximate factorisation is exact too.
    for helmholtz in [exact, exact.factored_within(1.0, 4.0)] {
        for node in interior_nodes(space) {
            let mut product = Complex::ZERO;
            let mut by_matrix = Complex::ZERO;
            for (position, column) in space.operators.pattern.entries(node) {
                let entry = helmholtz.entry(&space.operators, position);
                let value = linear(space, column, [1.0, 2.0, -3.0]);
                product += entry.apply(4.0, value);
                by_matrix += polynomial(&entry.polynomial(SCALAR_SYMBOL), 4.0) * value;
            }
            let expected = (8.0 + 0.15 * 16.0)
                * space.operators.lumped_mass[node]
                * linear(space, node, [1.0, 2.0, -3.0]);
            assert_close(product, expected, 1e-13);
            assert_close(by_matrix, expected, 1e-13);
        }
    }
    assert_eq!(
        exact.factored_within(1.0, 4.0).common_factor(),
        Some([1.0, 0.0, 0.01875])
    );
    assert_eq!(exact.factored_within(0.08, 4.0).common_factor(), None);
}

/// In Cartesian components these fields are linear, and so harmonic.
#[test]
fn the_cylindrical_vector_laplacian_vanishes_on_translation_rotation_and_plane_strain() {
    let Setup { discretisation, .. } = setup(&[CYLINDRICAL]);
    let Discretisation { space, span, .. } = &discretisation;
    let zero = Complex::ZERO;
    let one = Complex::ONE;
    // The wavenumber, the components, and the power of the radius.
    for (k, components, power) in [
        (1.0, [zero, one, I], 0),
        (0.0, [zero, zero, one], 1),
        (2.0, [zero, one, I], 1),
        (1.0, [one, zero, zero], 1),
    ] {
        for node in interior_nodes(space) {
            let mut sum = [zero; 3];
            for (position, column) in space.operators.pattern.entries(node) {
                let laplacian = OperatorTerms::laplacian(
                    &space.operators.entries[position],
                    space.operators.spanwise_mass(position),
                );
                let velocity =
                    components.map(|component| component * space.weight(column).powi(power));
                let term = laplacian.apply_to_velocity(span, k, velocity);
                sum = [0, 1, 2].map(|c| sum[c] + term[c]);
            }
            sum.into_iter()
                .for_each(|component| assert_close(component, zero, 1e-13));
        }
    }
}

#[test]
fn u_plus_and_u_minus_diagonalise_the_vector_laplacian() {
    let Setup { discretisation, .. } = setup(&[CYLINDRICAL]);
    let entry = Helmholtz::crank_nicolson(0.3, 0.125).entry(&discretisation.space.operators, 5);
    let velocity = [
        Complex::new(0.2, 1.0),
        Complex::new(-0.7, 0.4),
        Complex::new(1.5, -0.1),
    ];
    let transformed =
        |[u, v, w]: [Complex; 3]| [u, (v + I * w) * FRAC_1_SQRT_2, (v - I * w) * FRAC_1_SQRT_2];
    let mut fields = discretisation.new_increments();
    for mode in 1..4 {
        let k = mode as f64;
        let product = transformed(entry.apply_to_velocity(&discretisation.span, k, velocity));
        for c in 0..3 {
            let diagonal = polynomial(&entry.polynomial(plus_minus::SYMBOLS[c]), k);
            assert_close(product[c], diagonal * transformed(velocity)[c], 1e-14);
            fields[c].set_mode(7, mode, velocity[c]);
        }
    }
    for (direction, expected) in [
        (plus_minus::Direction::Forward, transformed(velocity)),
        (plus_minus::Direction::Inverse, velocity),
    ] {
        plus_minus::transform(&discretisation, &mut fields, direction);
        (0..3).for_each(|c| assert_close(fields[c].mode(7, 2), expected[c], 1e-15));
    }
}

/// The volume terms at a node, without explicit terms, in mode 1.
struct FlowTerms<'a> {
    setup: &'a Setup,
    fields: &'a [Field; 4],
    node: usize,
}

impl SpanKernel for FlowTerms<'_> {
    type Output = [Complex; 4];

    fn run<S: Simd, const SPAN: bool>(self, simd: S) -> [Complex; 4] {
        let Discretisation { space, span, .. } = &self.setup.discretisation;
        let equations = self.setup.equations();
        let terms = VolumeTerms::new(space, &equations, Stage::crank_nicolson(0.0, 0.125, 8.0));
        let modes = ModeAccess::<S, SPAN>::new(simd, span);
        let fields = FieldSlices::new(self.fields).vectors::<S>();
        let sums = terms.of_flow::<S, SPAN, false>(
            modes,
            fields,
            1 / S::F64_LANES,
            self.node,
            [modes.zero(); 4],
        );
        sums.map(|sum| {
            let [re, im] = sum
                .parts()
                .map(|part| bytemuck::cast_slice::<_, f64>(&[part])[1 % S::F64_LANES]);
            Complex::new(re, im)
        })
    }
}

#[test]
fn the_volume_terms_of_linear_fields_are_exact() {
    const SLOPES: [[f64; 3]; 4] = [
        [1.0, 2.0, -3.0],
        [0.5, 1.0, 4.0],
        [-2.0, 0.3, 0.7],
        [3.0, -1.5, 2.5],
    ];
    let setup = setup(&[CARTESIAN]);
    let space = &setup.discretisation.space;
    let mut fields = setup.discretisation.new_fields();
    for (field, slopes) in fields.iter_mut().zip(SLOPES) {
        (0..space.local.nodes())
            .for_each(|node| field.set_mode(node, 1, linear(space, node, slopes)));
    }
    let k = 2.0;
    for node in interior_nodes(space) {
        let [u, v, w, p] = SLOPES.map(|slopes| linear(space, node, slopes));
        let slope =
            |field: usize, axis: usize| linear(space, node, [SLOPES[field][1 + axis], 0.0, 0.0]);
        let divergence = slope(0, 0) + slope(1, 1) + I * k * w;
        let exact = [
            -0.3 * k * k * u - slope(PRESSURE, 0),
            -0.3 * k * k * v - slope(PRESSURE, 1),
            -0.3 * k * k * w - I * k * p,
            -divergence / 0.125 - k * k * p,
        ];
        let found = setup.discretisation.span.dispatch(FlowTerms {
            setup: &setup,
            fields: &fields,
            node,
        });
        for (found, exact) in found.into_iter().zip(exact) {
            assert_close(found, exact * space.operators.lumped_mass[node], 1e-12);
        }
    }
}

#[test]
fn the_gradient_of_a_linear_pressure_is_exact_in_both_precisions() {
    for (is_single, tolerance) in [(false, 1e-14), (true, 1e-6)] {
        let Setup {
            mut discretisation, ..
        } = setup(&[CARTESIAN]);
        if is_single {
            discretisation.prefer_single_precision();
        }
        let space = &discretisation.space;
        let mut dp = discretisation.new_increment();
        (0..space.local.nodes())
            .for_each(|node| dp.set_mode(node, 3, linear(space, node, [1.0, 2.0, -3.0])));
        let mut rhs = discretisation.new_increments();
        PressureGradient::new(&discretisation).subtract(&discretisation, &dp, &mut rhs);
        for node in interior_nodes(space) {
            let gradient = [
                linear(space, node, [2.0, 0.0, 0.0]),
                linear(space, node, [-3.0, 0.0, 0.0]),
                6.0 * I * linear(space, node, [1.0, 2.0, -3.0]),
            ];
            for (field, exact) in rhs.iter().zip(gradient) {
                assert_close(
                    field.mode(node, 3),
                    -exact * space.operators.lumped_mass[node],
                    tolerance,
                );
            }
        }
    }
}

#[test]
fn the_vorticity_of_a_rigid_rotation_is_twice_its_angular_velocity() {
    let cartesian = setup(&[CARTESIAN]).discretisation.space;
    let cylindrical = setup(&[CYLINDRICAL]).discretisation.space;
    for node in 0..cartesian.local.owned {
        let about_z =
            |c: usize, node| [-cartesian.point(node)[1], cartesian.point(node)[0], 0.0][c].into();
        let about_x = |c: usize, node| [0.0, 0.0, cylindrical.weight(node)][c].into();
        let found = [
            curl(velocity_gradient(&cartesian, node, 0.0, about_z)),
            curl(velocity_gradient(&cylindrical, node, 0.0, about_x)),
        ];
        for (found, exact) in found
            .as_flattened()
            .iter()
            .zip([0.0, 0.0, 2.0, 2.0, 0.0, 0.0])
        {
            assert_close(*found, exact.into(), 1e-13);
        }
    }
}

#[test]
fn the_stabilisation_parameters_have_their_closed_forms() {
    // Its smallest height is 2.4, on the hypotenuse.
    let triangle = Triangle::new([[0.0, 0.0], [4.0, 0.0], [0.0, 3.0]]);
    let at_rest = 4.0 / 0.125_f64.powi(2) + 9.0 * (4.0 * 0.3 / 2.4_f64.powi(2)).powi(2);
    let local = setup(&["solver = { pspg = 'local', reference_speed = 6 }"])
        .equations()
        .stabilisation
        .element(&triangle);
    assert!((local.inverse_tau_squared_at_rest() - at_rest).abs() < 1e-12);
    assert!((local.pspg_over_dt() * 0.125 - (at_rest + 25.0).powf(-0.5)).abs() < 1e-15);
    assert_eq!(
        setup(&[]).equations().stabilisation.pspg_over_dt(&triangle),
        1.0
    );
}

#[test]
fn the_pressure_matrix_of_a_closed_domain_is_symmetric_and_has_the_constant_as_its_null_space() {
    let setup = setup(&[CARTESIAN]);
    let Setup {
        discretisation,
        boundaries,
        ..
    } = &setup;
    let assembler = Assembler {
        discretisation,
        boundaries,
        equations: &setup.equations(),
    };
    let matrix = assembler.flow_matrix(&[PRESSURE], &discretisation.distribution.owned);
    assert!(matrix.pinned_row.is_some());
    for (row, mass) in discretisation
        .space
        .operators
        .lumped_mass
        .iter()
        .enumerate()
    {
        let mut sums = [0.0; 3];
        for (position, column) in matrix.pattern.entries(row) {
            let entry = matrix.coefficients[position];
            let mirror = matrix.coefficients[matrix.pattern.position(column, row as u32)];
            assert!((0..3).all(|power| (entry[power] - mirror[power]).abs() < 1e-15));
            sums = [0, 1, 2].map(|power| sums[power] + entry[power]);
        }
        assert!(sums[0].abs() < 1e-14 && sums[1] == 0.0 && (sums[2] - mass).abs() < 1e-15);
    }
}
