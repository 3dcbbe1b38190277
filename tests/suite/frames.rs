//! Moving frames of reference: translation, oscillation and rotation.

use crate::common::restart::resume;
use crate::common::stokes::added_mass_and_damping;
use crate::common::{Scratch, assert_near, max_abs};

const STREAM: &str = "mesh = { box = { x = [-5, 8], y = [-5, 5] }, resolution = 0.3, bodies.body = { shape = 'rectangle', size = [1, 0.5] } }
    flow.reynolds = 50
    time = { end = 1, step = 0.01 }
    initial.velocity = [1, 0]
    boundary.left = { type = 'farfield', value = [1, 0] }
    boundary.top = { type = 'farfield', value = [1, 0] }
    boundary.bottom = { type = 'farfield', value = [1, 0] }
    boundary.right.type = 'outflow'
    boundary.body.type = 'wall'
    forces.on = ['body']";

const BOX: &str = "mesh.rectangle = { x = [0, 1], y = [0, 1], cells = [8, 8] }
    flow.viscosity = 0.01
    time = { end = 1, step = 0.005 }
    probes.points = [[0.25, 0.75, 1]]
    boundary.left = { type = 'periodic', with = 'right' }
    boundary.bottom = { type = 'periodic', with = 'top' }";

fn far_field(groups: &[&str], value: &str) -> Vec<String> {
    groups
        .iter()
        .map(|group| format!("boundary.{group}={{type='farfield', value={value}}}"))
        .collect()
}

fn with<'a>(first: &'a [String], more: &[&'a str]) -> Vec<&'a str> {
    first
        .iter()
        .map(String::as_str)
        .chain(more.iter().copied())
        .collect()
}

#[test]
fn an_oscillating_cylinder_has_the_added_mass_and_damping_of_stokes() {
    for coefficient in added_mass_and_damping(&["mesh.resolution=0.7"]) {
        assert_near(coefficient.computed / coefficient.exact, 1.0, 0.03);
    }
}

#[test]
fn a_towed_body_has_the_forces_of_one_in_a_stream() {
    let scratch = Scratch::new(STREAM);
    let still = far_field(&["left", "top", "bottom"], "[0, 0]");
    let towed = scratch
        .run(&with(&still, &["frame.displacement=['-t', 0]"]))
        .table("forces.csv");
    assert_near(
        towed.max_difference(&scratch.run(&[]).table("forces.csv")),
        0.0,
        1e-7,
    );
}

/// The stream's pressure gradient pushes the body as it would the fluid in its place.
#[test]
fn an_accelerating_body_has_the_forces_of_an_accelerating_stream_less_its_buoyancy() {
    let scratch = Scratch::new(STREAM);
    let stream = scratch.run(&with(
        &far_field(&["left", "top", "bottom"], "['1 + 0.2*t', 0]"),
        &[],
    ));
    let body = scratch.run(&["frame.displacement=['-0.1*t^2', 0]"]);
    let [stream, body] = [stream, body].map(|run| run.table("forces.csv").last("body_cd"));
    assert_near(stream - body, 2.0 * 0.5 * 0.2, 1e-5);
}

#[test]
fn a_tilted_frame_reports_along_the_laboratorys_axes() {
    let scratch = Scratch::new(STREAM);
    let slanted = scratch
        .run(&with(
            &far_field(&["left", "top", "bottom"], "['cos(0.3)', '-sin(0.3)']"),
            &["mesh.wake.direction=[1, 0]"],
        ))
        .table("forces.csv");
    let tilted = scratch.run(&["frame.angle=0.3"]).table("forces.csv");
    let [drag, lift] = ["body_cd", "body_cl"].map(|column| slanted.last(column));
    let (sin, cos) = 0.3_f64.sin_cos();
    assert_near(tilted.last("body_cd"), cos * drag - sin * lift, 1e-9);
    assert_near(tilted.last("body_cl"), sin * drag + cos * lift, 1e-9);
    assert_near(tilted.last("body_cm"), slanted.last("body_cm"), 1e-9);
}

#[test]
fn a_fluid_at_rest_stays_so_however_the_frame_moves() {
    let scratch = Scratch::new(BOX);
    let (sin, cos) = 0.5_f64.sin_cos();
    // At time 1, the frame has turned by 0.5, spins at 1, and moves at (0.4, -0.6, 0.2).
    let motion =
        "frame={displacement=['0.2*t^2', '-0.2*t^3', '0.1*t^2'], angle='0.5*t^2', centre=[0.5, 0]}";
    let cartesian = [
        -0.4 * cos + 0.6 * sin + 0.75,
        0.4 * sin + 0.6 * cos + 0.25,
        -0.2,
    ];
    let (sin, cos) = 1.5_f64.sin_cos();
    let cylindrical = [-0.4, 0.6 * cos - 0.2 * sin, -0.6 * sin - 0.2 * cos - 0.75];
    let all = far_field(&["left", "right", "top", "bottom"], "[0, 0]");
    let axial = [
        "flow.geometry=cylindrical",
        "span.planes=8",
        "boundary.bottom={type='axis'}",
    ];
    for (more, exact) in [
        (&[][..], cartesian),
        (&["span={length=2, planes=4}"], cartesian),
        (&axial, cylindrical),
    ] {
        let probes = scratch
            .run(&with(&all, &[&[motion], more].concat()))
            .table("probes.csv");
        for (column, exact) in ["p0_u", "p0_v", "p0_w", "p0_p"]
            .into_iter()
            .zip(exact.into_iter().chain([0.0]))
        {
            assert_near(probes.last(column), exact, 0.01);
        }
    }
}

#[test]
fn a_uniform_flow_turns_at_twice_the_rotation_and_the_automatic_step_follows() {
    let scratch = Scratch::new(BOX);
    for (rotation, span, column, sign) in [
        ("[0, 0, 3]", 1, "p0_v", -1.0),
        ("[0, 3, 0]", 8, "p0_w", 1.0),
    ] {
        let settings = [
            &format!("frame.rotation={rotation}"),
            &format!("span={{length=1, planes={span}}}"),
            "initial.velocity=[1e-3, 0]",
            "time.step=auto",
        ];
        let probes = scratch.run(&settings).table("probes.csv");
        assert_near(
            max_abs(
                probes["time"]
                    .iter()
                    .zip(&probes[column])
                    .map(|(time, value)| 1e3 * value - sign * (6.0 * time).sin()),
            ),
            0.0,
            0.012,
        );
    }
}

#[test]
fn a_pitching_body_resumes_to_the_bit() {
    let scratch = Scratch::new(STREAM);
    let frame = "frame={angle='0.005*sin(3*t)', displacement=[0, '0.02*t^2']}";
    let first = scratch.run(&[frame, "time.end=0.5"]);
    let resumed = resume(&scratch, &first.out, 1, &[frame]).table("forces.csv");
    assert_eq!(
        resumed.max_difference(&scratch.run(&[frame]).table("forces.csv")),
        0.0
    );
}

#[test]
fn input_errors_name_their_key_and_a_remedy() {
    for (settings, words) in [
        (
            &["frame.displacement=['x*t', 0]"][..],
            &["frame.displacement", "t alone"][..],
        ),
        (
            &["frame.displacement=['sqrt(0.5 - t)', 0]"],
            &["not finite at time"],
        ),
        (&["frame={angle='t', rotation=[0, 0, 1]}"], &["either"]),
        (&["frame.angle=t"], &["frame.angle", "periodic"]),
        (
            &["flow.geometry=cylindrical", "frame.rotation=[0, 0, 1]"],
            &["[RATE, 0, 0]"],
        ),
        (
            &["flow.geometry=cylindrical", "frame.displacement=[0, 't']"],
            &["whole circle"],
        ),
    ] {
        Scratch::new(BOX).try_run(settings).outcome.expect(2, words);
    }
}

#[test]
fn a_far_field_follows_a_frame_that_is_taken_away() {
    let scratch = Scratch::new(STREAM);
    let probe = "probes.points=[[-5, 0]]";
    let first = scratch.run(&[probe, "time.end=0.1", "frame.displacement=['-t', 0]"]);
    assert_near(first.table("probes.csv").last("p0_u"), 2.0, 1e-9);
    let resumed = resume(&scratch, &first.out, 1, &[probe, "time.end=0.2"]);
    resumed.outcome.expect(0, &["frame"]);
    assert_near(resumed.table("probes.csv").last("p0_u"), 1.0, 1e-9);
}
