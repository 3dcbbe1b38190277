//! Forces, moments and wall stresses against exact values.

use crate::common::{Scratch, assert_near, max_abs};
use crate::grids::write_annulus;
use std::f64::consts::PI;

#[test]
fn wall_friction_balances_the_driving_force() {
    let run = Scratch::from_config("channel")
        .run(&["flow.force=[0.2, -1, 0.1]", "span={length=3, planes=4}"]);
    let forces = run.table("forces.csv");
    // Each wall bears half of force times area, which is 4. The coefficient is twice that.
    for (column, exact) in [
        ("bottom_cd", 0.8),
        ("top_cd_viscous", 0.8),
        ("top_cz", 0.4),
        ("top_cl_pressure", -4.0),
    ] {
        assert_near(forces.last(column), exact, 1e-8);
    }
    let wall = run.table("wall.csv");
    for (row, y) in wall["y"].iter().enumerate() {
        assert_near(wall["cf_mean"][row], -0.4 * y, 1e-8);
        assert_near(wall["cp"][row], -2.0 * y, 1e-8);
    }
    let profile = run.table("profiles/across.csv");
    assert_near(
        max_abs(
            profile["y"]
                .iter()
                .zip(&profile["u"])
                .map(|(y, u)| u - (1.0 - y * y)),
        ),
        0.0,
        2e-3,
    );
}

#[test]
fn the_torque_of_circular_couette_flow_converges_to_the_exact_one() {
    let scratch = Scratch::new(
        "mesh.file = 'grid.msh'
        flow.viscosity = 0.5
        time = { end = 4, step = 0.01 }
        forces.on = ['left', 'right']
        boundary.left = { type = 'velocity', value = ['-y', 'x'] }
        boundary.right.type = 'wall'",
    );
    // The moment coefficient is twice the torque, 4 pi nu omega r1^2 r2^2 / (r2^2 - r1^2).
    let exact = 2.0 * 4.0 * PI * 0.5 * 4.0 / 3.0;
    let [coarse, fine] = [1, 2].map(|refinement| {
        write_annulus(&scratch, [8 * refinement, 48 * refinement], [1.0, 2.0]);
        let forces = scratch
            .run(&[&format!("time.step={}", 0.02 / refinement as f64)])
            .table("forces.csv");
        assert_near(forces.last("left_cd"), 0.0, 1e-9);
        max_abs([
            forces.last("left_cm") / exact + 1.0,
            forces.last("right_cm") / exact - 1.0,
        ])
    });
    assert!(
        fine < 2e-3 && coarse > 3.0 * fine,
        "errors {coarse} and {fine}"
    );
}

#[test]
fn coefficients_depend_on_neither_scales_nor_span() {
    let forces = |diameter: f64, speed: f64, span: f64| {
        let scratch = Scratch::new(&format!(
            "mesh.file = 'grid.msh'
            span = {{ length = {span}, planes = 4 }}
            flow.viscosity = {}
            time = {{ end = {}, step = {} }}
            initial.velocity = [{speed}, 0]
            forces = {{ on = ['left'], length = {diameter}, velocity = {speed} }}
            boundary.left = {{ type = 'velocity', value = ['-y * {speed} / {diameter}', 'x * {speed} / {diameter}'] }}
            boundary.right = {{ type = 'velocity', value = [{speed}, 0] }}",
            speed * diameter / 40.0,
            diameter / speed,
            0.02 * diameter / speed,
        ));
        write_annulus(&scratch, [16, 32], [diameter / 2.0, 5.0 * diameter]);
        let run = scratch.run(&[]);
        run.outcome.expect(0, &["will stay 2D"]);
        assert_near(
            run.summary()["scales"]["reynolds"].as_f64().unwrap(),
            40.0,
            1e-12,
        );
        let mut forces = run.table("forces.csv");
        forces.0.remove("time");
        forces
    };
    let unit = forces(1.0, 1.0, 1.0);
    // Spinning anticlockwise, the cylinder is pushed down, and braked.
    assert!(unit.last("left_cd") > 1.0 && unit.last("left_cl") < 0.0 && unit.last("left_cm") < 0.0);
    assert_near(
        unit.last("left_cd"),
        unit.last("left_cd_pressure") + unit.last("left_cd_viscous"),
        1e-12,
    );
    assert_near(unit.max_difference(&forces(0.1, 3.0, 4.0)), 0.0, 1e-9);
}

/// The fluid in a shaken box moves with it, so the walls bear its whole inertia, in phase.
#[test]
fn forces_and_pressure_belong_to_the_time_in_their_row() {
    let wall = "{ type = 'velocity', value = ['sin(t)', 0] }";
    let scratch = Scratch::new(&format!(
        "mesh.rectangle = {{ x = [0, 2], y = [0, 1], cells = [4, 4] }}
        flow.viscosity = 0.1
        time = {{ end = 1.5, step = 0.02 }}
        forces.on = ['left']
        probes.points = [[0.5, 0.3]]
        boundary = {{ left = {wall}, right = {wall}, bottom = {wall}, top = {wall} }}"
    ));
    let run = scratch.run(&[]);
    // A lag of half a step would be an error of 0.02 in the force and 0.005 in the pressure.
    assert_near(
        run.table("forces.csv").last("left_cd"),
        -2.0 * 1.5_f64.cos(),
        2e-4,
    );
    assert_near(
        run.table("probes.csv").last("p0_p"),
        0.5 * 1.5_f64.cos(),
        5e-5,
    );
}
