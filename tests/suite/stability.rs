//! `spanwise stability`, against exact modes and against whole runs.

use crate::common::stability::{analyse, growth_rate, onset_of_convection, try_run};
use crate::common::{Outcome, Scratch, assert_near, program, project_path};
use std::f64::consts::{PI, TAU};

/// A channel that is too short along x for any mode that varies along it to matter.
const CHANNEL: &str = "mesh.rectangle = { x = [0, 0.1], y = [0, 1], cells = [2, 32] }
    flow.viscosity = 0.01
    time = { end = 10, step = 0.02 }
    boundary.left = { type = 'periodic', with = 'right' }
    boundary.bottom.type = 'wall'
    boundary.top.type = 'wall'";

const COARSE_WAKE: [&str; 3] = [
    "mesh.box={x=[-6, 12], y=[-6, 6]}",
    "mesh.resolution=0.35",
    "statistics={}",
];

/// Between walls that move along z with the fluid, the slowest mode is `u = sin(pi y) exp(i k (z - w t))`.
#[test]
fn a_uniform_stream_carries_stokes_modes_at_every_wavenumber() {
    let sliding = "{type='velocity', value=[0, 0, -0.8]}";
    let found = analyse(
        &Scratch::new(CHANNEL),
        &[
            "--wavenumber=3,0,1,2,0.5,4,1.5,2.5,1",
            "--horizon=10",
            "initial.velocity=[0, 0, -0.8]",
            "time.step=0.01",
            &format!("boundary.top={sliding}"),
            &format!("boundary.bottom={sliding}"),
        ],
    );
    for k in [0.0, 0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 4.0] {
        assert_near(
            found.leading(k, "growth_rate") / (-0.01 * (PI * PI + k * k)),
            1.0,
            3e-3,
        );
        assert_near(
            found.leading(k, "frequency"),
            -0.8 * k / TAU,
            1e-3 * k + 1e-6,
        );
    }
    let modes = found.json["modes"].as_array().unwrap();
    assert!(
        modes.is_sorted_by_key(|mode| -mode["growth_rate"].as_f64().unwrap())
            && modes[0].get("multiplier").is_none()
    );
    assert_eq!(
        found.run.table("eigenvalues.csv")["growth_rate"].len(),
        modes.len()
    );

    let file = format!("eigenmodes/mode_{:03}.vtkhdf", found.leading(2.0, "index"));
    let read = |name| found.run.field(&file, name);
    for (point, velocity) in read("Points")
        .chunks(3)
        .zip(read("PointData/velocity_real").chunks(3))
    {
        assert_near(velocity[0], 0.8 * (PI * point[1]).sin(), 1e-3);
    }
}

/// The decay rates are the squares of the zeros of Bessel's functions, times the viscosity.
#[test]
fn a_pipes_axial_modes_decay_at_their_exact_rates() {
    let pipe = [
        "--wavenumber=0,1,2",
        "--modes=2",
        "flow.geometry=cylindrical",
        "boundary.bottom.type=axis",
    ];
    let found = analyse(&Scratch::new(CHANNEL), &pipe);
    for (k, zeros) in [
        (0.0, [2.404_826_f64, 3.831_706]),
        (1.0, [3.831_706, 5.135_622]),
        (2.0, [5.135_622, 6.380_162]),
    ] {
        for (found, zero) in found.all(k, "growth_rate")[..2].iter().zip(zeros) {
            assert_near(found / (-0.01 * zero * zero), 1.0, 0.01);
        }
    }
}

#[test]
fn convection_sets_in_at_its_rayleigh_number_and_a_seed_grows_as_predicted() {
    let scratch = Scratch::from_config("rayleigh-benard");
    let buoyancy = |rayleigh: f64| format!("scalars.T.buoyancy=[0, {rayleigh}, 0]");
    // The exact value is 1707.76, and docs/validation.md states 1709.1 for this mesh.
    assert_near(onset_of_convection(), 1709.1, 0.1);

    let found = analyse(&scratch, &["--wavenumber=3.117", &buoyancy(2500.0)]);
    let run = scratch.run(&[&buoyancy(2500.0), &found.seed_flag(3.117), "time.end=0.3"]);
    assert_near(
        growth_rate(&run, [0.02, 0.3]) / found.leading(3.117, "growth_rate"),
        1.0,
        1e-3,
    );
}

/// The walls' oscillation does not touch the mode of `u` alone.
#[test]
fn a_forced_flow_has_its_period_and_the_exact_multiplier() {
    let found = analyse(
        &Scratch::new(CHANNEL),
        &[
            "--wavenumber=2",
            "flow.viscosity=0.05",
            "flow.force=['cos(2*t)', 0]",
        ],
    );
    assert_near(found.json["base"]["period"].as_f64().unwrap(), PI, 1e-3);
    assert_near(
        found.leading(2.0, "multiplier").ln() / (-0.05 * (PI * PI + 4.0) * PI),
        1.0,
        3e-3,
    );
}

#[test]
fn a_periodic_wake_has_the_neutral_floquet_multiplier_and_noise_grows_as_predicted() {
    let scratch = Scratch::from_template("cylinder");
    let wake = [&COARSE_WAKE[..], &["flow.reynolds=280"]].concat();
    let found = analyse(
        &scratch,
        &[&wake[..], &["--wavenumber=0,1.6", "--tolerance=2e-5"]].concat(),
    );
    assert_near(found.leading(0.0, "multiplier"), 1.0, 1e-3);
    let period = found.json["base"]["period"].as_f64().unwrap();
    let step = found.json["step"].as_f64().unwrap();
    let settings = [
        found.base_flag(),
        format!("span={{length={}, planes=4}}", TAU / 1.6),
        format!("time={{end={}, step={step}}}", 10.0 * period),
        "initial.noise=1e-7".into(),
    ];
    let run = scratch.run(&[&wake[..], &settings.each_ref().map(String::as_str)].concat());
    assert_near(run.strouhal_drag_lift("cylinder")[0] * period, 1.0, 1e-3);
    assert_near(
        growth_rate(&run, [8.0 * period, 10.0 * period]) / found.leading(1.6, "growth_rate"),
        1.0,
        0.02,
    );
}

#[test]
fn selective_frequency_damping_finds_an_unstable_wake_whose_mode_grows_in_a_run() {
    let scratch = Scratch::from_template("cylinder");
    let wake = [
        &COARSE_WAKE[..],
        &["flow.reynolds=70", "span.planes=1", "time.step=0.04"],
    ]
    .concat();
    let found = analyse(
        &scratch,
        &[&wake[..], &["--wavenumber=0", "--steady"]].concat(),
    );
    let [rate, frequency] = ["growth_rate", "frequency"].map(|key| found.leading(0.0, key));
    assert!(rate > 0.03 && found.json["base"]["kind"] == "steady");
    let [seeded, base] = [found.seed_flag(0.0), found.base_flag()].map(|from| {
        scratch
            .run(&[&wake[..], &[&from, "time.end=30", "initial.noise=0"]].concat())
            .table("probes.csv")
    });
    // A run's damped start disturbs the base flow as much as the seed does.
    let at = |cycles: f64| {
        seeded.after(2.0 + cycles / frequency, "p0_v")[0]
            - base.after(2.0 + cycles / frequency, "p0_v")[0]
    };
    let size = |cycles: f64| at(cycles).hypot(at(cycles + 0.25) * (-0.25 * rate / frequency).exp());
    assert_near(
        (size(3.0) / size(0.0)).ln() * frequency / 3.0 / rate,
        1.0,
        0.02,
    );
}

#[test]
fn a_stored_seed_of_format_1_starts_a_run() {
    let seed = format!(
        "--from={}",
        project_path("tests/fixtures/stability-1/eigenmodes/seed_000.h5").display()
    );
    let run = Scratch::new(CHANNEL).run(&[&seed, "span={length=3.141592653589793, planes=4}"]);
    assert_near(
        growth_rate(&run, [5.0, 10.0]) / (-0.01 * (PI * PI + 4.0)),
        1.0,
        0.01,
    );
}

#[test]
fn input_errors_name_a_remedy_and_nothing_is_overwritten() {
    let scratch = Scratch::new(CHANNEL);
    for (settings, status, words) in [
        (&["--wavenumber=-1"][..], 2, &["0 or a positive number"][..]),
        (&["--wavenumber=1e6"], 2, &["give 0, or"]),
        (
            &["--wavenumber=20", "--horizon=100"],
            2,
            &["shorter --horizon"],
        ),
        (&["--wavenumber=1,nan"], 2, &["0 or a positive number"]),
        (
            &["--wavenumber=1", "les.model=wale"],
            2,
            &["les", "laminar"],
        ),
        (
            &["--wavenumber=1", "flow.force=['sin(z)', 0]"],
            2,
            &["must be 2D"],
        ),
        (
            &[
                "--wavenumber=1.5",
                "flow.geometry=cylindrical",
                "boundary.bottom.type=axis",
            ],
            2,
            &["whole numbers"],
        ),
        (
            &["--wavenumber=1", "--iterations=2", "--modes=3"],
            3,
            &["--iterations"],
        ),
        (
            &[
                "--wavenumber=1",
                "flow.force=[0, 0, '10*(sin(t) + sin(pi*t/1.3) + sin(0.21*t))']",
                "flow.viscosity=1",
            ],
            3,
            &["neither steady nor periodic"],
        ),
    ] {
        try_run(&scratch, settings).outcome.expect(status, words);
    }
    let out = analyse(&scratch, &["--wavenumber=1,2"]).run;
    let again = |flags: &[&str]| {
        Outcome::of(
            program()
                .arg("stability")
                .arg(&scratch.case)
                .args(["--wavenumber=1", "--out"])
                .arg(&out.out)
                .args(flags),
        )
    };
    again(&[]).expect(2, &["--overwrite"]);
    again(&[
        "--overwrite",
        &format!("--from={}/base.h5", out.out.display()),
    ])
    .expect(2, &["would be overwritten"]);
    assert!(
        again(&["--overwrite"])
            .expect(0, &[])
            .stdout
            .contains("The base flow is steady")
    );
    assert_eq!(
        std::fs::read_dir(out.out.join("eigenmodes"))
            .unwrap()
            .count(),
        2 * out.table("eigenvalues.csv")["index"].len()
    );
}

/// The slowest modes of a stream along z in a periodic box are uniform in the plane.
#[test]
fn the_automatic_step_follows_a_wave_and_a_fixed_one_that_cannot_is_noted() {
    let stream = Scratch::new(
        "mesh.rectangle = { x = [0, 1], y = [0, 1], cells = [6, 6] }
        flow.viscosity = 0.005
        time.end = 4
        initial.velocity = [0, 0, 1]
        boundary.left = { type = 'periodic', with = 'right' }
        boundary.bottom = { type = 'periodic', with = 'top' }",
    );
    let found = analyse(&stream, &["--wavenumber=6,15"]);
    for k in [6.0, 15.0] {
        assert_near(
            found.leading(k, "growth_rate") / (-0.005 * k * k),
            1.0,
            0.01,
        );
        assert_near(found.leading(k, "angular_frequency") / k, 1.0, 0.01);
    }
    assert!(!found.run.outcome.stderr.contains("too fast"));
    try_run(&stream, &["--wavenumber=6", "time.step=0.05"])
        .outcome
        .expect(0, &["too fast for the step"]);
}

#[test]
fn modes_that_a_long_horizon_loses_are_left_out() {
    let settings = ["--wavenumber=1", "--modes=4", "--horizon=100"];
    let found = analyse(&Scratch::new(CHANNEL), &settings);
    found.run.outcome.expect(0, &["only 1 of the modes"]);
    assert_eq!(found.all(1.0, "growth_rate").len(), 1);
}

#[test]
fn a_base_flow_waits_for_a_late_forcing() {
    let found = analyse(
        &Scratch::new(CHANNEL),
        &[
            "--wavenumber=1",
            "flow.viscosity=0.1",
            "flow.force=['step(t - 9)', 0]",
        ],
    );
    assert!(found.json["base"]["time"].as_f64().unwrap() > 15.0);
}

#[test]
fn a_seed_is_repeated_on_a_span_that_is_typed_as_a_multiple() {
    let scratch = Scratch::new(CHANNEL);
    let found = analyse(&scratch, &["--wavenumber=2"]);
    let energy = scratch
        .run(&[
            &found.seed_flag(2.0),
            "span={length=9.425, planes=8}",
            "time.end=0.1",
        ])
        .table("energy.csv");
    assert!(energy.last("e3") > 1e6 * energy.last("e1"));
    scratch
        .try_run(&[&format!("--from={}", found.run.out.display())])
        .outcome
        .expect(2, &["its base.h5"]);
}

/// The wake's oscillation shrinks for a while, as the initial transient leaves the long box.
#[test]
fn a_periodic_wake_is_not_mistaken_for_a_decaying_one() {
    let wake = [
        "--wavenumber=1.6",
        "--tolerance=1e-3",
        "flow.reynolds=200",
        "mesh.resolution=0.5",
    ];
    let found = analyse(&Scratch::from_template("cylinder"), &wake);
    assert_eq!(found.json["base"]["kind"], "periodic");
}

/// Without the sponge layer, the stable wavenumbers take hundreds of iterations, and give modes of the far field's cells.
#[test]
fn the_sponge_layer_acts_where_a_mode_needs_it_and_a_whole_curve_converges() {
    let scratch = Scratch::from_template("cylinder");
    let wake = |more: &[&str]| {
        analyse(
            &scratch,
            &[&["flow.reynolds=280", "mesh.resolution=0.5"], more].concat(),
        )
    };
    let curve = wake(&["--wavenumber=0.5,1,1.6,4,6", "--iterations=30"]);
    assert_eq!(
        curve.json["absorbed"],
        serde_json::json!([0.5, 1.0, 4.0, 6.0])
    );
    let forced = wake(&["--wavenumber=1.6", "--absorb-above=0.5", &curve.base_flag()]);
    assert_eq!(forced.json["absorbed"], serde_json::json!([1.6]));
    assert_near(
        forced.leading(1.6, "multiplier") / curve.leading(1.6, "multiplier"),
        1.0,
        0.01,
    );
}

#[test]
fn converged_wavenumbers_drop_out_without_changing_the_others() {
    let scratch = Scratch::from_template("cylinder");
    let wake = [&COARSE_WAKE[..], &["flow.reynolds=280"]].concat();
    let base = analyse(&scratch, &[&wake[..], &["--wavenumber=1.6"]].concat());
    let [all, alone] = ["--wavenumber=1,1.3,1.6,1.9,4", "--wavenumber=4"].map(|flag| {
        analyse(
            &scratch,
            &[&wake[..], &[flag, "--tolerance=1e-6", &base.base_flag()]].concat(),
        )
    });
    let early = &all.run.table("residuals.csv")["k=1.6"];
    assert_eq!(early[early.len() - 1], early[early.len() - 2]);
    assert_near(
        all.leading(4.0, "multiplier"),
        alone.leading(4.0, "multiplier"),
        1e-5,
    );
}
