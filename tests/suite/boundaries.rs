//! Each kind of boundary, on a flow whose answer is known.

use crate::common::{Run, Scratch, assert_near, cavity, max_abs};
use crate::grids::{write_annulus, write_grid};
use std::f64::consts::PI;

/// A Taylor-Green vortex in a slip box, with a spanwise wave, all turned by `angle`. Returns the
/// velocity at a probe in the box's own axes.
fn vortex_in_a_turned_box(angle: f64, settings: &[&str]) -> [f64; 3] {
    let (s, c) = angle.sin_cos();
    let x = format!("({c}*x + {s}*y)");
    let y = format!("({c}*y - {s}*x)");
    let u = format!("sin{x}*cos{y}*cos(z)");
    let v = format!("cos{x}*sin{y}*cos(z)");
    let scratch = Scratch::new(&format!(
        "mesh.file = 'grid.msh'
        span = {{ length = {}, planes = 8 }}
        flow.viscosity = 0.1
        time = {{ end = 1, step = 0.025 }}
        initial.velocity = ['{c}*{u} + {s}*{v}', '{s}*{u} - {c}*{v}', 0]
        probes.points = [[{}, {}, 0.7]]
        [boundary]
        left.type = 'slip'
        right.type = 'slip'
        bottom.type = 'slip'
        top.type = 'slip'",
        2.0 * PI,
        c - s * 0.1,
        s + c * 0.1
    ));
    write_grid(&scratch, [24, 24], false, |x, y| {
        [PI * (c * x - s * y), PI * (s * x + c * y)]
    });
    let probes = scratch.run(settings).table("probes.csv");
    let [u, v, w] = ["p0_u", "p0_v", "p0_w"].map(|column| probes.last(column));
    [c * u + s * v, c * v - s * u, w]
}

#[test]
fn slip_walls_at_any_angle_give_the_same_flow() {
    for form in [
        "solver.blocks=split",
        "solver.blocks=coupled",
        "solver.pspg=local",
    ] {
        let straight = vortex_in_a_turned_box(0.0, &[form]);
        let turned = vortex_in_a_turned_box(0.5, &[form, "--threads=3"]);
        assert!(straight[2].abs() > 0.01);
        assert_near(max_abs((0..3).map(|c| straight[c] - turned[c])), 0.0, 1e-10);
    }
    let [u, v, _] = vortex_in_a_turned_box(1.1, &["span.planes=1"]);
    let decay = (-0.2_f64).exp();
    assert_near(u, decay * 1.0_f64.sin() * 0.1_f64.cos(), 5e-3);
    assert_near(v, -decay * 1.0_f64.cos() * 0.1_f64.sin(), 5e-3);
}

/// Potential flow has twice the free stream's speed at the shoulder, and a pressure coefficient of -3.
#[test]
fn a_slip_cylinder_starts_in_potential_flow() {
    let scratch = Scratch::new(
        "mesh.file = 'grid.msh'
        flow.viscosity = 1e-4
        time = { end = 0.1, step = 0.004 }
        initial.velocity = [1, 0]
        probes.points = [[0, 0.5], [-0.5, 0]]
        boundary.left.type = 'slip'
        boundary.right = { type = 'velocity', value = ['1 - 0.25*(x^2 - y^2)/4^4', '-0.5*x*y/4^4'] }",
    );
    write_annulus(&scratch, [48, 128], [0.5, 4.0]);
    let probes = scratch.run(&[]).table("probes.csv");
    assert_near(probes.last("p0_u"), 2.0, 0.02);
    assert_near(
        2.0 * (probes.last("p0_p") - probes.last("p1_p")),
        -4.0,
        0.08,
    );
}

const POISEUILLE: &str = "mesh.rectangle = { x = [0, 3], y = [0, 1], cells = [24, 16] }
    flow.viscosity = 0.1
    time = { end = 10, step = 0.02 }
    probes.points = [[0.5, 0.5], [3, 0.5]]
    [boundary]
    left = { type = 'velocity', value = ['4*y*(1 - y) * min(t, 1)', 0] }
    right.type = 'outflow'
    bottom.type = 'wall'
    top.type = 'wall'";

#[test]
fn poiseuille_flow_leaves_through_an_outflow_unchanged() {
    let probes = Scratch::new(POISEUILLE).run(&[]).table("probes.csv");
    assert_near(probes.last("p1_u"), 1.0, 5e-3);
    assert_near(probes.last("p0_p"), 2.5 * 0.8, 0.01);
    assert_eq!(probes.last("p1_p"), 0.0);
}

/// Here `nu dt / h^2` is 50 and more, so the viscous term at the wall decides the pressure drop.
#[test]
fn creeping_flow_converges_at_second_order_and_does_not_ring() {
    let scratch = Scratch::new(POISEUILLE);
    let error = |settings: &[&str], notices: &[&str]| {
        let run = scratch.run(&[&["flow.viscosity=10", "time.end=4"], settings].concat());
        run.outcome.expect(0, notices);
        let probes = run.table("probes.csv");
        assert_near(
            max_abs(
                probes
                    .after(3.5, "p0_p")
                    .windows(2)
                    .map(|pair| pair[1] / pair[0] - 1.0),
            ),
            0.0,
            1e-5,
        );
        (probes.last("p0_p") / (2.5 * 80.0) - 1.0).abs()
    };
    let medium = error(
        &["mesh.rectangle.cells=[48, 32]", "time.step=0.01"],
        &["long for so viscous a flow"],
    );
    let fine = error(&["mesh.rectangle.cells=[96, 64]", "time.step=0.005"], &[]);
    assert!((medium / fine).log2() > 1.9, "errors {medium} and {fine}");
    assert_near(error(&["solver.pspg=local"], &[]), 0.0, 1e-3);
}

/// docs/method.md states these errors, for a channel of width 1 with 16 cells across.
#[test]
fn creeping_flow_has_the_documented_error_in_its_pressure_drop() {
    let scratch = Scratch::new(POISEUILLE);
    let percent_error = |viscosity: f64, form: &str| {
        let run = scratch.run(&[&format!("flow.viscosity={viscosity}"), "time.end=4", form]);
        let exact = 2.5 * 8.0 * viscosity;
        100.0 * (run.table("probes.csv").last("p0_p") / exact - 1.0)
    };
    // The step is 0.02, so `nu dt` is 0.02 and 0.2.
    assert_near(percent_error(1.0, "solver.pspg=timestep"), -1.5, 0.05);
    assert_near(percent_error(10.0, "solver.pspg=timestep"), -13.0, 0.5);
    for viscosity in [1.0, 10.0] {
        assert_near(percent_error(viscosity, "solver.pspg=local"), 0.0, 0.03);
    }
}

#[test]
fn a_body_force_may_vary_in_space_and_time() {
    // u = sin t sin(y + 2z) needs this force.
    let scratch = Scratch::new(
        "mesh.rectangle = { x = [0, 1], y = [0, 6.283185307179586], cells = [1, 64] }
        span = { length = 6.283185307179586, planes = 16 }
        flow = { viscosity = 0.1, force = ['(cos(t) + 0.5*sin(t)) * sin(y + 2*z)', 0, 0] }
        time = { end = 2, step = 0.02 }
        probes.points = [[0.3, 1, 0.1]]
        boundary.left = { type = 'periodic', with = 'right' }
        boundary.top = { type = 'periodic', with = 'bottom' }",
    );
    for planes in ["span.planes=16", "span.planes=10"] {
        assert_near(
            scratch.run(&[planes]).table("probes.csv").last("p0_u"),
            2.0_f64.sin() * 1.2_f64.sin(),
            2e-3,
        );
    }
}

fn coarse_cavity() -> Run {
    Scratch::from_config("cavity").run(&[
        "mesh.rectangle.cells=[56, 56]",
        "time.step=0.004",
        "time.end=50",
        "statistics.start=49",
    ])
}

#[test]
fn the_cavity_has_the_extrema_of_botella_and_peyret() {
    assert_near(cavity::error_at_extrema(&coarse_cavity()), 0.0, 0.002);
}

#[test]
#[ignore = "needs ../shared/reference"]
fn the_cavity_has_the_centreline_profiles_of_botella_and_peyret() {
    let error = cavity::error_on_centrelines(&coarse_cavity()).unwrap();
    assert_near(error, 0.0, 0.005);
}
