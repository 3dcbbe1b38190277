//! `--from`: a new run starts from another's flow.

use crate::common::restart::command_in;
use crate::common::{Outcome, Run, Scratch, assert_near, max_abs, spanwise_energy};
use std::f64::consts::TAU;

/// A parallel shear flow, which is steady since its viscosity is negligible.
const SHEAR: &str = "mesh.rectangle = { x = [0, 3], y = [0, 1], cells = [5, 4] }
    span = { length = 4, planes = 8 }
    flow.viscosity = 1e-12
    time = { end = 0.05, step = 0.01 }
    initial.velocity = ['(1 + y) * (2 + 0.5*cos(2*pi*z/4) + 0.1*sin(2*pi*3*z/4))', 0]
    probes.points = [[1, 0.3, 0.7], [2, 0.9, 5.5]]
    boundary.left = { type = 'periodic', with = 'right' }
    boundary.top.type = 'slip'
    boundary.bottom.type = 'slip'";

fn from(run: &Run) -> String {
    format!("--from={}", run.out.display())
}

/// Asserts that the probes read the first `modes` Fourier modes of `SHEAR`, stretched along z by `stretch`.
#[track_caller]
fn assert_shear(run: &Run, modes: usize, stretch: f64) {
    for (column, y, z) in [("p0_u", 0.3, 0.7), ("p1_u", 0.9, 5.5)] {
        let phase = TAU * z / 4.0 / stretch;
        let terms = [2.0, 0.5 * phase.cos(), 0.0, 0.1 * (3.0 * phase).sin()];
        assert_near(
            run.table("probes.csv").last(column),
            (1.0 + y) * terms[..modes].iter().sum::<f64>(),
            1e-9,
        );
    }
}

#[test]
fn other_planes_spans_and_meshes_take_over_the_flow() {
    let scratch = Scratch::new(SHEAR);
    let start = |source: &Run, settings: &[&str], words: &[&str]| {
        let run = scratch.run(&[&[&*from(source), "initial={velocity=[9, 9]}"], settings].concat());
        run.outcome.expect(0, words);
        run
    };
    let first = scratch.run(&[]);
    let more = start(&first, &["span.planes=16"], &["from 8 planes to 16"]);
    assert_shear(&more, 4, 1.0);
    assert_shear(
        &start(&more, &["flow.viscosity=2e-12"], &["from 16 planes to 8"]),
        4,
        1.0,
    );
    assert_shear(
        &start(&first, &["span.planes=4"], &["higher modes are dropped"]),
        2,
        1.0,
    );
    assert_shear(&start(&first, &["span.planes=1"], &[]), 1, 1.0);
    assert_shear(
        &start(
            &first,
            &["span={length=12, planes=24}"],
            &["repeated along z"],
        ),
        4,
        1.0,
    );
    assert_shear(
        &start(&first, &["span.length=5"], &["stretched along z"]),
        4,
        1.25,
    );
    let other_mesh = ["mesh.rectangle={x=[0, 3], y=[0, 1], cells=[7, 9]}"];
    assert_shear(
        &start(
            &first,
            &other_mesh,
            &["interpolated from another mesh, of 30 nodes; 0 nodes"],
        ),
        4,
        1.0,
    );

    start(
        &first,
        &["mesh.rectangle.y=[0, 2]"],
        &["; 10 nodes lie outside it"],
    );
    #[cfg(feature = "mpi")]
    assert_shear(
        &crate::ranks::try_run(&scratch, 3, &[&from(&first), other_mesh[0], "initial={}"]),
        4,
        1.0,
    );
}

#[test]
fn a_2d_wake_starts_a_3d_run() {
    let scratch = Scratch::from_config("cylinder");
    let run_2d = |end| scratch.run(&["span.planes=1", "initial.noise=0", end]);
    let first = run_2d("time.end=5");
    let longer = run_2d("time.end=5.5");
    let settings = [&*from(&first), "span.planes=8", "time.end=0.5"];
    let quiet = scratch.run(&[&settings[..], &["initial.noise=0"]].concat());
    quiet
        .outcome
        .expect(0, &["from the flow at time 5", "will stay 2D"]);
    let forces = quiet.table("forces.csv");
    let expected = longer.table("forces.csv");
    // The damped start shows in the pressure of the first four steps, as the 2 % of the drag that docs/restart.md states.
    let first_steps = forces["cylinder_cd"][..4]
        .iter()
        .zip(expected.after(5.0, "cylinder_cd"));
    assert_near(
        max_abs(first_steps.map(|(found, expected)| found / expected - 1.0)),
        0.0,
        0.02,
    );
    for (found, expected) in forces["cylinder_cd"]
        .iter()
        .zip(expected.after(5.0, "cylinder_cd"))
        .skip(4)
    {
        assert_near(found / expected, 1.0, 1e-3);
    }
    let noisy = scratch.run(&settings);
    assert!(
        spanwise_energy(&noisy.table("energy.csv"))[49] > 1e-7
            && !noisy.outcome.stderr.contains("stay 2D")
    );
}

#[test]
fn an_unusable_source_run_is_refused() {
    let scratch = Scratch::new(SHEAR);
    let first = scratch.run(&[]);
    let no_checkpoints = scratch.run(&["output.checkpoints=false"]);
    scratch
        .try_run(&["--from=absent"])
        .outcome
        .expect(2, &["absent: there is no run here"]);
    scratch
        .try_run(&[&from(&no_checkpoints)])
        .outcome
        .expect(2, &["has no checkpoint"]);
    scratch
        .try_run(&[&from(&first), "mesh.rectangle.x=[7, 9]", "probes={}"])
        .outcome
        .expect(2, &["no place in common"]);
    Outcome::of(&mut command_in(
        &scratch,
        &first.out,
        1,
        &[&from(&first), "--overwrite"],
    ))
    .expect(2, &["would overwrite what it starts from"]);

    // Without its checkpoints, the run looks as if it was killed during the set-up.
    let early = scratch.run(&[&from(&first), "--wall-time=0"]);
    std::fs::remove_dir_all(early.out.join("checkpoints")).unwrap();
    let again = |settings: &[&str]| Outcome::of(&mut command_in(&scratch, &early.out, 1, settings));
    again(&["--resume"]).expect(2, &["give its --from again"]);
    again(&["--resume", &from(&first), "initial={}"]).expect(0, &[]);
    assert_shear(&early, 4, 1.0);
}
