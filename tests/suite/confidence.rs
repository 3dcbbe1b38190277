//! Averages over whole cycles, their confidence intervals, and the automatic start and end of the statistics.

use crate::common::restart::{copy_of_fixture, resume};
use crate::common::{Run, Scratch, Table, assert_near, max_abs};
use std::f64::consts::{PI, SQRT_2};

/// A uniform stream whose v oscillates with the period 1, once a transient has decayed. Its pressure is
/// `(1/2 - y) dv/dt`, so the lift on the top oscillates too.
const OSCILLATING: &str = "mesh.rectangle = { x = [0, 1], y = [0, 1], cells = [4, 4] }
    flow.viscosity = 0.01
    time = { end = 19.4, step = 0.0123 }
    initial.velocity = [1, 0]
    boundary.left = { type = 'periodic', with = 'right' }
    boundary.bottom = { type = 'velocity', value = [1, '0.3 * sin(2*pi*t) * (1 - exp(-1.5*t))'] }
    boundary.top = { type = 'velocity', value = [1, '0.3 * sin(2*pi*t) * (1 - exp(-1.5*t))'] }
    forces = { on = ['top'], length = 0.2 }
    statistics = { start = 10.1, profiles.line = { from = [0, 0], to = [1, 1], points = 5 } }";

fn sample_with_errors(run: &Run, flags: &str) -> Table {
    let arguments = format!("--from 0.5,0.5 --to 0.5,0.9 --points 3 --errors{flags}");
    Table::parse(&run.subcommand("sample", &arguments).expect(0, &[]).stdout)
}

/// Over the whole window of 9.3 cycles, the mean v would be 7e-3, and the mean lift 4 % of its rms.
#[test]
fn a_periodic_flow_is_averaged_over_whole_cycles() {
    /// The fields' averages end at a time step, so they can miss this fraction of an amplitude.
    const HALF_STEP: f64 = 0.5 * 0.0123 / 9.0;
    let run =
        Scratch::new(OSCILLATING).run(&["scalars.T={prandtl=1, source='cos(2*pi*t)', initial=2}"]);
    let figure = |key: &str| run.force_statistic("top", key);
    assert!(figure("cl_mean").abs() < figure("cl_confidence").min(2e-4 * figure("cl_rms")));
    assert!(figure("cl_confidence") < 3e-3 * figure("cl_rms"));
    assert_near(figure("strouhal"), 0.2, figure("strouhal_confidence"));
    assert!(figure("strouhal_confidence") < 1e-4);

    for flags in ["", " --along-x"] {
        let line = sample_with_errors(&run, flags);
        assert_near(line.last("v"), 0.0, 0.3 * HALF_STEP);
        assert_near(line.last("vv"), 0.045, 0.045 * HALF_STEP);
        assert!(line.last("v_error") < 2e-3 && line.last("vv_error") < 2e-4);
    }
    let scalar = sample_with_errors(&run, " --scalar T");
    assert_near(scalar["value"][0], 2.0, HALF_STEP / (2.0 * PI));
    let of_scalar = |key: &str| run.summary()["scalars"]["T"][key].as_f64().unwrap();
    assert_near(of_scalar("mean"), 2.0, of_scalar("mean_confidence"));
    assert!(scalar.last("value_error") < 1e-3);
    assert!(max_abs(&run.table("profiles/line.csv")["T_variance_error"]) < 1e-4);
    assert!(max_abs(run.field("mean.vtkhdf", "PointData/velocity_error")) < 2e-3);

    let wall = run.table("wall.csv");
    assert_near(wall["cp_mean"][0], 0.0, 0.6 * PI * HALF_STEP);
    assert_near(wall["cp_rms"][0], 0.6 * PI / SQRT_2, 0.01);
}

/// In a mean that falls steadily, there are no cycles, and the interval spans much of the fall.
#[test]
fn a_drift_widens_the_interval() {
    let drifting = "{type='velocity', value=[1, '0.01 * t']}";
    let run = Scratch::new(OSCILLATING).run(&[
        &format!("boundary.top={drifting}"),
        &format!("boundary.bottom={drifting}"),
        "forces={}",
    ]);
    let line = sample_with_errors(&run, "");
    assert_near(line.last("v"), 0.01 * (10.1 + 19.4) / 2.0, 1e-4);
    assert!((0.02..0.05).contains(&line.last("v_error")));
}

#[test]
fn too_few_cycles_give_no_interval_and_say_so() {
    let run = Scratch::new(OSCILLATING).run(&["time.end=13.5"]);
    assert!(run.force_statistic("top", "cl_confidence").is_nan());
    assert!(sample_with_errors(&run, "").last("v_error").is_nan());
    run.subcommand("sample", "--from 0,0 --to 1,1 --errors")
        .expect(0, &["no confidence intervals"]);
    run.subcommand("sample", "--from 0,0 --to 1,1 --errors --budget")
        .expect(2, &["--errors", "--budget"]);
}

/// The amplitude is within 0.2 % of its limit from time 4.1 on.
#[test]
fn the_statistics_start_after_the_transient_and_end_at_the_tolerance() {
    let scratch = Scratch::new(OSCILLATING);
    let settings = [
        "statistics.start=auto",
        "statistics.tolerance=0.01",
        "time.end=123",
        "output.table_every=2",
    ];
    let run = scratch.run(&settings);
    run.outcome
        .expect(0, &["the transient has ended", "statistics.tolerance"]);
    let summary = run.summary();
    let [start, end] = ["statistics_start", "time"].map(|key| summary[key].as_f64().unwrap());
    assert!((4.1..9.0).contains(&start), "{start}");
    assert!((start + 12.0..start + 20.0).contains(&end), "{end}");
    assert_eq!(summary["status"], "finished");
    assert_eq!(run.table("forces.csv").last("time"), end);
    assert_eq!(
        crate::common::restart::snapshots(&run).last().unwrap().0,
        end
    );
    run.subcommand("report", "--overwrite").expect(0, &[]);

    let again = resume(&scratch, &run.out, 1, &settings);
    assert_eq!(again.summary()["time"], end);
    assert_eq!(again.summary()["forces"], summary["forces"]);
    let stricter = resume(
        &scratch,
        &run.out,
        1,
        &[settings[0], "statistics.tolerance=1e-9", "time.end=36.9"],
    );
    stricter.outcome.expect(0, &["reached time.end before"]);
    assert_eq!(stricter.summary()["statistics_start"], start);
}

#[test]
fn a_flow_that_never_settles_is_averaged_over_the_last_quarter_with_a_notice() {
    let growing = "{type='velocity', value=[1, '0.02 * t * sin(2*pi*t)']}";
    let run = Scratch::new(OSCILLATING).run(&[
        &format!("boundary.top={growing}"),
        &format!("boundary.bottom={growing}"),
        "statistics.start=auto",
    ]);
    run.outcome.expect(0, &["no end of the transient"]);
    assert_near(
        run.summary()["statistics_start"].as_f64().unwrap(),
        0.75 * 19.4,
        0.013,
    );
}

/// Plane Couette flow, whose slowest transient decays as `exp(-viscosity pi^2 t)`.
const COUETTE: &str = "mesh.rectangle = { x = [0, 1], y = [0, 1], cells = [2, 8] }
    flow.viscosity = 0.02
    time = { end = 100, step = 0.05 }
    boundary.left = { type = 'periodic', with = 'right' }
    boundary.bottom.type = 'wall'
    boundary.top = { type = 'velocity', value = ['1 + 0.5 * sin(2*pi*t)', 0] }
    statistics = { start = 'auto', tolerance = 0.01 }";

#[test]
fn neither_an_oscillation_nor_a_state_of_rest_hides_a_transient() {
    let scratch = Scratch::new(COUETTE);
    let late = [
        "boundary.top.value=['step(t - 10)', 0]",
        "forces={on=['top'], length=0.1}",
    ];
    for (settings, earliest) in [(&[][..], 20.0), (&late, 30.0)] {
        let run = scratch.run(settings);
        run.outcome
            .expect(0, &["the transient has ended", "which ended the run"]);
        let start = run.summary()["statistics_start"].as_f64().unwrap();
        assert!(start > earliest, "{start}");
    }
}

#[test]
fn the_intervals_and_the_automatic_start_survive_restarts_and_any_ranks() {
    let scratch = Scratch::new(OSCILLATING);
    let settings = |end| {
        [
            "statistics.start=auto",
            "time.step=0.0125",
            "scalars.T={prandtl=1, source='y*cos(t)'}",
            "--solver=lu",
            end,
        ]
    };
    let unbroken = scratch.run(&settings("time.end=24"));
    for ranks in [1, if cfg!(feature = "mpi") { 2 } else { 1 }] {
        let first = scratch.run(&settings("time.end=3.75"));
        // That run was too short to find its start, so it is resumed with a start that it has not passed.
        resume(
            &scratch,
            &first.out,
            ranks,
            &[&settings("time.end=4")[..], &["statistics.start=99"]].concat(),
        )
        .outcome
        .expect(0, &[]);
        resume(&scratch, &first.out, ranks, &settings("time.end=14.5"))
            .outcome
            .expect(0, &["the transient has ended"]);
        let last = resume(&scratch, &first.out, ranks, &settings("time.end=24"));
        assert_eq!(
            last.summary()["statistics_start"],
            unbroken.summary()["statistics_start"]
        );
        for table in ["wall.csv", "profiles/line.csv"] {
            assert!(
                last.table(table).max_difference(&unbroken.table(table)) < 1e-9,
                "{table}"
            );
        }
        assert!(last.table("profiles/line.csv").last("v_error") > 0.0);
    }
}

/// The first release kept no batches, so all that it averaged is the first batch.
#[test]
fn averages_of_the_first_release_gain_intervals_when_they_are_continued() {
    let (scratch, out) = copy_of_fixture("generated-1");
    let stored = scratch.attach_run(Default::default(), out.clone());
    let end = 8.0 * stored.summary()["time"].as_f64().unwrap();
    let run = resume(&scratch, &out, 1, &[&format!("time.end={end}")]);
    run.outcome.expect(0, &[]);
    let wall = run.table("wall.csv");
    assert!(max_abs(&wall["cp_mean_error"]) > 0.0 && wall["cp_rms"][0].is_nan());
}

/// The run in `tests/fixtures` was stopped at time 10, after its automatic start, and has every array of batches.
#[test]
fn a_stored_checkpoint_with_batches_still_resumes() {
    let (scratch, out) = copy_of_fixture("batches-1");
    let resumed = resume(&scratch, &out, 1, &["time.end=14"]);
    resumed.outcome.expect(0, &["resuming from time 10"]);
    let unbroken = scratch.run(&["time.end=14", "statistics.start=3.2"]);
    assert_eq!(
        resumed.summary()["statistics_start"],
        unbroken.summary()["statistics_start"]
    );
    for table in ["wall.csv", "profiles/line.csv"] {
        assert!(
            resumed.table(table).max_difference(&unbroken.table(table)) < 1e-9,
            "{table}"
        );
    }
    assert!(resumed.table("profiles/line.csv").last("v_error") > 0.0);
}

#[test]
fn wrong_starts_and_tolerances_are_refused() {
    let scratch = Scratch::new(OSCILLATING);
    for (setting, words) in [
        ("statistics.start=soon", ["statistics.start", "\"auto\""]),
        ("statistics.tolerance=5", ["statistics.tolerance", "0.01"]),
        (
            "statistics.tolerance=0",
            ["statistics.tolerance", "positive"],
        ),
    ] {
        scratch.try_run(&[setting]).outcome.expect(2, &words);
    }
}
