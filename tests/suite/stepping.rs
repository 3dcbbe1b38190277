//! The automatic time step, and the check of the memory.

use crate::common::beltrami::{Beltrami, FORMS};
use crate::common::restart::resume;
use crate::common::{Outcome, Scratch, assert_near, max_abs};
use std::f64::consts::TAU;

/// A force drives a uniform stream that speeds up, and a pulse in v of frequency 2.
const ACCELERATING: &str = "mesh.rectangle = { x = [0, 1], y = [0, 1], cells = [6, 6] }
    flow = { viscosity = 0.01, force = [1, 'cos(4*pi*t)'] }
    time.end = 8
    probes.points = [[0.3, 0.3]]
    statistics.start = 2
    output.snapshot_every = 1
    boundary = { left = { type = 'periodic', with = 'right' }, top = { type = 'periodic', with = 'bottom' } }";

#[test]
fn means_spectra_and_snapshots_hold_on_uneven_steps() {
    let run = Scratch::new(ACCELERATING).run(&[]);
    let summary = run.summary();
    let probes = run.table("probes.csv");
    let steps: Vec<f64> = probes
        .after(2.0, "time")
        .windows(2)
        .map(|pair| pair[1] - pair[0])
        .collect();
    assert!(
        steps[0] > 3.0 * steps[steps.len() - 1] && summary["step_changes"].as_u64().unwrap() < 50
    );
    assert_near(summary["cfl_max"].as_f64().unwrap(), 0.32, 0.02);
    assert_eq!(probes.last("time"), 8.0);
    assert_near(probes.last("p0_u"), 8.0, 1e-9);

    // u = t and v = sin(4 pi t) / (4 pi), over times 2 to 8.
    let means = run.sample([0.5, 0.5], [0.5, 0.5], 1);
    let variance = 0.5 / (2.0 * TAU).powi(2);
    assert_near(means.last("u"), 5.0, 0.02);
    assert_near(means.last("vv") / variance, 1.0, 0.02);
    let spectrum = crate::common::Table::parse(
        &run.subcommand("spectrum", "--signal p0_v")
            .expect(0, &[])
            .stdout,
    );
    let peak = spectrum["psd"]
        .iter()
        .position(|&psd| psd == max_abs(&spectrum["psd"]))
        .unwrap();
    assert_near(spectrum["frequency"][peak], 2.0, 0.02);
    assert_near(
        spectrum["psd"].iter().sum::<f64>() * spectrum["frequency"][1] / variance,
        1.0,
        0.02,
    );
    let snapshots = std::fs::read_dir(run.out.join("snapshots")).unwrap();
    assert_eq!(snapshots.count(), 8 + 1, "and the grid");
}

/// A uniform stream has the lowest limit of stability, since all its cells are at the limit at once.
#[test]
fn noise_in_a_uniform_stream_decays_under_the_automatic_step() {
    let scratch = Scratch::new(ACCELERATING);
    for direction in ["[1, 0]", "[1, 1]", "[1, -1]"] {
        let initial = format!("initial={{velocity={direction}, noise=1e-6}}");
        let run = scratch.run(&[
            &initial,
            "flow={viscosity=1e-9}",
            "time.end=40",
            "output={snapshots=false}",
        ]);
        assert_near(
            max_abs(run.table("probes.csv").after(20.0, "p0_p")),
            0.0,
            1e-6,
        );
    }
}

#[test]
fn the_automatic_step_keeps_the_second_order() {
    let flow = Beltrami::new(false);
    for (name, form) in FORMS {
        let [coarse, fine] = [12, 48].map(|cells| {
            let mesh = format!("mesh.rectangle.cells=[{cells}, {cells}]");
            let run = flow
                .scratch
                .run(&[form, &mesh, "time.step=auto", "time.max_step=1"]);
            assert!(run.summary()["step_changes"].as_u64() > Some(0));
            flow.errors_of(&run)[0]
        });
        let order = (coarse / fine).log2() / 2.0;
        assert!(order > 1.9, "{name}: {order}");
    }
}

/// `tau_pspg` changes with the step, which disturbs the pressure. Without the relaxation of docs/method.md, the drag would jump by 0.5 %.
#[test]
fn a_change_of_the_step_hardly_disturbs_the_drag() {
    let scratch = Scratch::from_config("cylinder");
    let settings = |time| ["span.planes=1", "initial.noise=0", time];
    let even = scratch.run(&settings("time.end=5.5")).table("forces.csv");
    let first = scratch.run(&settings("time.end=5"));
    // 56 steps in place of 50: the smallest change of the automatic step is 12 %.
    let shorter = format!("time={{end=5.5, step={}}}", 0.5 / 56.0);
    let changed = resume(&scratch, &first.out, 1, &settings(&shorter)).table("forces.csv");

    let even_drag_at = |time: f64| {
        let times = &even["time"];
        let drag = &even["cylinder_cd"];
        let row = times
            .partition_point(|&row| row < time)
            .min(times.len() - 1);
        let weight = (times[row] - time) / (times[row] - times[row - 1]);
        drag[row] + weight * (drag[row - 1] - drag[row])
    };
    let errors: Vec<f64> = changed
        .after(5.001, "time")
        .iter()
        .zip(changed.after(5.001, "cylinder_cd"))
        .map(|(&time, drag)| drag / even_drag_at(time) - 1.0)
        .collect();
    assert_near(max_abs(&errors), 0.0, 2e-4);
}

#[test]
fn a_flow_that_blows_up_does_not_shrink_the_step_for_ever() {
    let run =
        Scratch::new(ACCELERATING).try_run(&["flow.force=['1/(0.5 - t)^3', 0]", "time.end=1"]);
    run.outcome.expect(3, &["diverged at time 0.", "time.cfl"]);
}

#[test]
fn a_case_too_large_for_the_memory_is_refused_before_it_allocates() {
    let scratch = Scratch::new(ACCELERATING);
    let huge = scratch.try_run(&[
        "mesh.rectangle.cells=[4000, 4000]",
        "span={length=1, planes=16384}",
    ]);
    huge.outcome.expect(
        2,
        &[
            "16008001 nodes x 16384 planes need at least",
            "GiB are available",
            "fewer nodes",
        ],
    );
    assert!(!huge.out.exists());

    // The estimate of the memory is between 0.5 and 1.2 times what the run then holds.
    let scratch = Scratch::from_config("cylinder");
    for solver in [
        "--solver=lu",
        "--solver=ilut",
        "--solver=kcycle",
        "solver={kind='lu', pspg='local'}",
    ] {
        let settings = [
            solver,
            "time.end=0.01",
            "span.planes=16",
            "output.snapshots=false",
        ];
        let held = scratch.run(&settings).summary()["parallel"]["largest_rank_bytes"]
            .as_f64()
            .unwrap();
        for (fraction, status) in [(1.2, 0), (0.5, 2)] {
            let memory = (fraction * held / f64::from(1 << 30)).to_string();
            Outcome::of(
                scratch
                    .command(&settings)
                    .0
                    .env("SPANWISE_MEMORY_GIB", memory),
            )
            .expect(status, &[]);
        }
    }
}

#[test]
fn auto_takes_a_smaller_solver_where_memory_is_short_and_says_so() {
    let scratch = Scratch::from_config("cylinder");
    let fraction = 0.7;
    for (form, chosen) in [
        ("solver.pspg=timestep", "incomplete factors"),
        ("solver.pspg=local", "`smoothed`"),
    ] {
        let settings = [
            form,
            "time.end=0.03",
            "span.planes=16",
            "output.snapshots=false",
        ];
        let ample = scratch.run(&settings);
        let held = ample.summary()["parallel"]["largest_rank_bytes"]
            .as_f64()
            .unwrap();
        let (mut command, out) = scratch.command(&settings);
        command.env(
            "SPANWISE_MEMORY_GIB",
            (fraction * held / f64::from(1 << 30)).to_string(),
        );
        let short = scratch.attach_run(Outcome::of(&mut command), out);
        short.outcome.expect(0, &["memory", chosen]);
        assert!(short.summary()["parallel"]["largest_rank_bytes"].as_f64() < Some(fraction * held));
        assert!(
            short
                .table("probes.csv")
                .max_difference(&ample.table("probes.csv"))
                < 1e-3
        );
    }
}
