//! Cylindrical geometry, against exact flows and against itself turned by a right angle.

use crate::common::cases::ITERATIVE_PRESETS;
use crate::common::restart::{have_same_tables, resume};
use crate::common::through_axis::{case, errors, exact, orders};
use crate::common::{Scratch, assert_near, max_abs};
use crate::grids::write_grid;
use std::f64::consts::PI;

#[test]
fn a_flow_through_the_axis_converges_at_second_order() {
    let [velocity, pressure, on_axis] = orders(8);
    assert!(velocity > 1.8 && pressure > 1.6, "{velocity}, {pressure}");
    // On the axis the weight r vanishes, and linear elements have an error of h^2 ln h.
    assert!(on_axis > 2.0 - (5.0_f64 / 3.0).log2() / 2.0, "{on_axis}");
}

#[test]
fn all_solvers_and_ranks_agree_around_an_axis() {
    let scratch = case();
    let direct = scratch.run(&[]);
    let max_difference = |run: crate::common::Run| {
        max_abs(
            ["probes.csv", "forces.csv"]
                .map(|table| run.table(table).max_difference(&direct.table(table))),
        )
    };
    assert_near(
        max_difference(scratch.run(&["solver.blocks=coupled"])),
        0.0,
        1e-5,
    );
    for preset in ITERATIVE_PRESETS {
        assert_near(
            max_difference(scratch.run(&[preset, "solver.tolerance=1e-9"])),
            0.0,
            1e-5,
        );
    }
    #[cfg(feature = "mpi")]
    for partition in crate::ranks::PARTITIONS {
        assert_near(
            max_difference(crate::ranks::try_run(&scratch, 4, &[partition])),
            0.0,
            1e-9,
        );
    }
    let first = scratch.run(&["time.end=0.2"]);
    assert!(have_same_tables(
        &resume(&scratch, &first.out, 1, &[]),
        &direct
    ));
}

/// Without mode truncation near the axis, the shortest wave beside the axis would turn by 15 radians a step.
#[test]
fn the_axis_does_not_set_the_step() {
    let scratch = case();
    let [few, many] = ["span.planes=16", "span.planes=256"]
        .map(|planes| scratch.run(&[planes, "mesh.rectangle.cells=[16, 16]", "time.step=auto"]));
    let steps = |run: &crate::common::Run| run.summary()["steps"].as_f64().unwrap();
    assert!(
        steps(&many) < 2.0 * steps(&few) && errors(&many)[0] < 2.0 * errors(&few)[0],
        "{} {:?}",
        steps(&many),
        errors(&many)
    );

    let stream = "[0, 'cos(z)', '-sin(z)']";
    let mut settings = ["left", "right", "top"]
        .map(|side| format!("boundary.{side}.value={stream}"))
        .to_vec();
    settings.extend([
        format!("initial={{velocity={stream}, noise=1e-4}}"),
        "time={end=10, step='auto'}".into(),
        "span.planes=128".into(),
        "flow.viscosity=1e-3".into(),
    ]);
    let across = scratch.run(&settings.iter().map(String::as_str).collect::<Vec<_>>());
    assert_near(across.table("probes.csv").last("p0_v"), 1.0, 1e-4);
    assert!(across.summary()["step"].as_f64() > Some(0.008));
}

#[test]
fn couette_flow_has_its_torque_and_a_pipe_its_friction() {
    let scratch = Scratch::from_config("taylor-couette");
    let rigid = scratch.run(&[
        "flow.reynolds=10",
        "time.end=4",
        "boundary.top.type=slip",
        "initial.velocity=[0, 0, 'y']",
    ]);
    assert_near(rigid.table("probes.csv").last("p0_w"), 1.5, 1e-4);
    assert_near(rigid.table("forces.csv").last("top_cmx"), 0.0, 1e-3);

    let run = scratch.run(&["flow.reynolds=10", "time.end=4", "statistics.start=3"]);
    assert_near(
        run.force_statistic("top", "friction_velocity"),
        (0.1 * 2.0 / 3.0_f64).sqrt(),
        1e-3,
    );
    let couette = run.table("forces.csv");
    // The torque is 4 pi nu B per unit length, with w = A r + B / r.
    let torque = 4.0 * PI * 0.1 * (4.0 / 3.0) * (2.0 * PI / 3.16) / (PI / 8.0);
    assert_near(couette.last("bottom_cmx") / torque, -1.0, 1e-3);
    assert_near(couette.last("top_cmx") / torque, 1.0, 1e-3);

    let laminar = [
        "mesh.rectangle={x=[0, 2], y=[0, 1], cells=[4, 32]}",
        "span.planes=1",
        "flow.reynolds=10",
        "time={end=8, step=0.01}",
        "initial={}",
    ];
    let pipe = Scratch::from_config("pipe").run(&laminar);
    let bulk = pipe.table("bulk.csv");
    assert_near(
        max_abs(
            bulk.after(0.5, "bulk_velocity")
                .iter()
                .map(|bulk| bulk - 1.0),
        ),
        0.0,
        1e-4,
    );
    assert_near(bulk.last("driving_force"), 8.0 * 0.1, 1e-3);
    assert_near(
        pipe.table("forces.csv").last("top_cd") * PI / 8.0,
        bulk.last("driving_force") * 2.0 * PI,
        1e-6,
    );
}

/// The mesh's axis is arbitrary for a sphere, so modes 0 and 1 must give one flow.
#[test]
fn a_sphere_has_the_same_loads_across_the_axis_as_along_it() {
    let scratch = Scratch::new(
        "mesh.file = 'grid.msh'
        span.planes = 16
        flow = { reynolds = 10, geometry = 'cylindrical' }
        time = { end = 0.5, step = 0.005 }
        forces.on = ['left']
        boundary = { bottom.type = 'axis', top.type = 'axis', left.type = 'wall', right.type = 'wall' }",
    );
    write_grid(&scratch, [24, 48], false, |across, around| {
        let radius = 0.5 * 5_f64.powf(across);
        let (sin, cos) = (PI * around).sin_cos();
        [radius * cos, radius * sin]
    });
    let streams = [
        ("[1, 0, 0]", "cd"),
        ("[0, 'cos(z)', '-sin(z)']", "cl"),
        ("[0, 'sin(z)', 'cos(z)']", "cz"),
    ];
    let spins = [
        ("[0, 0, 'y']", "cmx"),
        ("['y*sin(z)', '-x*sin(z)', '-x*cos(z)']", "cmy"),
        ("['-y*cos(z)', 'x*cos(z)', '-x*sin(z)']", "cm"),
    ];
    for (motions, group, body) in [
        (streams, "right", "wall"),
        (streams, "right", "slip"),
        (spins, "left", "wall"),
    ] {
        let loads = motions.map(|(motion, column)| {
            let body = format!("boundary.left.type={body}");
            let moving = format!("boundary.{group}={{type='velocity', value={motion}}}");
            let forces = scratch.run(&[&body, &moving]).table("forces.csv");
            let others = streams
                .iter()
                .chain(&spins)
                .filter(|other| other.1 != column)
                .map(|other| forces.last(&format!("left_{}", other.1)));
            let load = forces.last(&format!("left_{column}"));
            assert!(max_abs(others) < 0.01 * load.abs(), "{body} {column}");
            load
        });
        assert_eq!(loads[0] > 0.0, group == "right");
        assert_near(loads[1] / loads[0], 1.0, 0.01);
        assert_near(loads[2] / loads[1], 1.0, 1e-6);
    }
}

/// With w = i v in the solvers' unknowns, a slip wall at a radius couples v and w.
#[test]
fn a_slip_pipe_wall_has_no_normal_velocity() {
    let scratch = case();
    let settings = [
        "boundary={left={type='periodic', with='right'}, bottom.type='axis', top.type='slip'}",
        "initial={velocity=[1, 0], noise=0.1}",
        "probes.points=[[0.5, 1, 1]]",
    ];
    let split = scratch.run(&settings).table("probes.csv");
    let coupled = scratch
        .run(&[&settings[..], &["solver.blocks=coupled"]].concat())
        .table("probes.csv");
    assert!(max_abs(&split["p0_v"]) < 1e-12 && max_abs(&split["p0_w"]) > 1e-3);
    assert_near(split.max_difference(&coupled), 0.0, 1e-6);
}

#[test]
fn snapshots_are_revolved_with_cartesian_vectors() {
    let run = case().run(&["mesh.rectangle.cells=[16, 16]", "time.step=0.005"]);
    let [points, velocity, vorticity] = ["Points", "PointData/velocity", "PointData/vorticity"]
        .map(|name| run.first_snapshot_field(name));
    for (index, &[x, y, z]) in points.as_chunks().0.iter().enumerate() {
        let [u, v, w, _] = exact([x, y.hypot(z), z.atan2(y)]);
        let (sin, cos) = z.atan2(y).sin_cos();
        for (c, (exact, stream)) in [u, v * cos - w * sin, v * sin + w * cos]
            .into_iter()
            .zip([0.3, 0.7, -0.4])
            .enumerate()
        {
            assert_near(velocity[3 * index + c], exact, 5e-3);
            assert_near(vorticity[3 * index + c], exact - stream, 0.15);
        }
    }
}

#[test]
fn a_case_that_misplaces_the_axis_is_refused() {
    let scratch = case();
    for (setting, words) in [
        ("boundary.bottom.type=slip", "is on the axis"),
        ("mesh.rectangle.y=[0.5, 1]", "is not on y = 0"),
        ("mesh.rectangle.y=[-1, 1]", "y is the radius"),
        ("flow.geometry=planar", "an axis needs"),
        ("forces.on=['bottom']", "the axis, and bears no force"),
        ("span.length=4", "2 pi over a whole number"),
        ("solver.pspg=local", "planar geometry"),
        ("flow.bulk_velocity=1", "periodic along x"),
    ] {
        scratch.try_run(&[setting]).outcome.expect(2, &[words]);
    }
}

/// With `u div u / 2` in the pressure's equation, the lowest modes would grow here.
#[test]
fn noise_dies_out_in_a_fast_stream_along_the_axis() {
    let energy = Scratch::new(
        r#"
        mesh.rectangle = { x = [0, 2], y = [0, 1], cells = [20, 16] }
        span.planes = 16
        flow = { geometry = "cylindrical", reynolds = 3000 }
        time.end = 12
        initial = { velocity = [1, 0], noise = 1e-4 }
        boundary.left = { type = "periodic", with = "right" }
        boundary.bottom = { type = "axis" }
        boundary.top = { type = "slip" }
        "#,
    )
    .run(&[])
    .table("energy.csv");
    for mode in ["e1", "e2", "e3"] {
        assert!(energy.last(mode) < energy.after(6.0, mode)[0], "{mode}");
    }
}
