//! Set-ups whose figures would mean nothing get the right figure, or a notice from `check` and from the run.

use crate::common::cases::SMALL_WAKE;
use crate::common::restart::resume;
use crate::common::{Outcome, Scratch, assert_near, max_abs, program};
use std::fs;

const SHEDDING: [&str; 4] = [
    "span.planes=1",
    "flow.reynolds=100",
    "time.end=110",
    "statistics.start=60",
];

fn check(scratch: &Scratch, settings: &[&str]) -> Outcome {
    Outcome::of(
        program()
            .arg("check")
            .arg(&scratch.case)
            .args(settings.iter().map(|setting| format!("--set={setting}"))),
    )
}

/// Writes the case's mesh, turned anticlockwise about the origin, and returns the setting that uses it.
fn turned_mesh(scratch: &Scratch, [cos, sin]: [f64; 2]) -> String {
    let path = scratch.case.with_file_name(format!("turned-{sin}.msh"));
    Outcome::of(
        program()
            .args(["mesh", "write", "--overwrite", "--set=flow.reynolds=100"])
            .args([&scratch.case, &path]),
    )
    .expect(0, &[]);
    let turn = |line: &str| match line
        .split(' ')
        .map(str::parse)
        .collect::<Result<Vec<f64>, _>>()
        .as_deref()
    {
        Ok(&[node, x, y, 0.0]) => format!("{node} {} {} 0\n", cos * x - sin * y, sin * x + cos * y),
        _ => format!("{line}\n"),
    };
    fs::write(
        &path,
        fs::read_to_string(&path)
            .unwrap()
            .lines()
            .map(turn)
            .collect::<String>(),
    )
    .unwrap();
    format!("mesh={{file='{}'}}", path.display())
}

#[test]
fn a_turned_case_has_the_figures_of_the_original() {
    let scratch = Scratch::new(SMALL_WAKE);
    let run = |[cos, sin]: [f64; 2], more: &[&str]| {
        let push = format!("0.4 * exp(-2 * ((x - 1.5 * {cos})^2 + (y - 1.5 * {sin})^2))");
        let settings = [
            turned_mesh(&scratch, [cos, sin]),
            format!("boundary.left.value=[{cos}, {sin}]"),
            format!("initial={{velocity=['{cos} - {sin} * {push}', '{sin} + {cos} * {push}']}}"),
        ];
        scratch.run(
            &[
                &SHEDDING[..],
                &settings.each_ref().map(String::as_str),
                more,
            ]
            .concat(),
        )
    };
    let original = run([1.0, 0.0], &[]);
    assert!(!original.outcome.stderr.contains("the stream runs"));
    let unaware = run([0.6, 0.8], &[]);
    unaware
        .outcome
        .expect(0, &["53.1 degrees", "forces.direction = [0.6, 0.8]"]);
    let directed = run([0.6, 0.8], &["forces.direction=[3, 4]"]);
    assert!(!directed.outcome.stderr.contains("the stream runs"));
    for (index, key) in [
        "strouhal",
        "recirculation_length",
        "separation_angle",
        "base_pressure",
        "cd_mean",
        "cl_rms",
    ]
    .into_iter()
    .enumerate()
    {
        let expected = original.force_statistic("cyl", key);
        assert_near(
            directed.force_statistic("cyl", key),
            expected,
            1e-5 * expected.abs(),
        );
        if index < 4 {
            assert_near(
                unaware.force_statistic("cyl", key),
                expected,
                1e-5 * expected.abs(),
            );
        }
    }
}

#[test]
fn check_names_scales_and_outflows_that_do_not_suit_the_flow() {
    let scratch = Scratch::new(SMALL_WAKE);
    assert_eq!(check(&scratch, &[]).expect(0, &[]).stderr, "");
    for (settings, words) in [
        (
            &["boundary.left.value=['1 + 0*y', '0.2 + 0*y']"][..],
            "11.3 degrees",
        ),
        (&["forces.length=100"], "measures 1 by 1"),
        (&["boundary.left.value=[0.01, 0]"], "the speed 0.01"),
        (
            &["flow.force=[0, -9.81]"],
            "flow.force acts along the outflow",
        ),
        (
            &["frame.rotation=[0, 0, 0.5]"],
            "the Coriolis force acts along",
        ),
        (
            &["scalars.T={prandtl=1, initial=300, buoyancy=[0, 0.03], boundary.left.value=300}"],
            "buoyancy acts along",
        ),
        (
            &["boundary.left={type='outflow'}", "flow.force=[0.1, 0]"],
            "draws fluid in",
        ),
    ] {
        check(&scratch, settings).expect(0, &[words]);
    }
    check(&scratch, &["forces.direction=[0, 0]"]).expect(2, &["forces.direction"]);
    scratch
        .run(&["boundary.left.value=[-1, 0]", "time.end=0.1"])
        .outcome
        .expect(0, &["enters through the outflow"]);
}

#[test]
fn no_frequency_is_taken_from_samples_that_are_too_sparse() {
    let scratch = Scratch::new(SMALL_WAKE);
    let run = scratch.run(
        &[
            &SHEDDING[..],
            &["output.table_every=90", "output.snapshot_every=4"],
        ]
        .concat(),
    );
    run.outcome.expect(
        0,
        &[
            "no Strouhal number for cyl: the rows of forces.csv are",
            "aliased",
        ],
    );
    assert!(run.force_statistic("cyl", "strouhal").is_nan());
    run.subcommand("spectrum", "--signal cyl_cl")
        .expect(0, &["aliased"]);
    run.subcommand("modes", "--shapes 1")
        .expect(0, &["may be aliases"]);
}

#[test]
fn a_distant_end_is_no_divergence() {
    let scratch = Scratch::new(SMALL_WAKE);
    let moving = [
        "frame.displacement=[0, '0.01 * (1 - cos(20 * t))']",
        "boundary.left.type=farfield",
    ];
    for end in ["time.end=1e11", "time.end=1e30"] {
        let run = scratch.run(&[&moving[..], &[end, "--wall-time=1s"]].concat());
        assert_eq!(run.summary()["status"], "stopped");
        // A cycle of the motion takes 0.314.
        assert!(run.summary()["step"].as_f64().unwrap() < 0.0035);
    }
}

#[test]
fn a_change_of_the_time_step_makes_no_blip_in_the_drag() {
    let scratch = Scratch::new(SMALL_WAKE);
    let steady = |time| {
        [
            "span.planes=1",
            "flow.reynolds=30",
            "mesh.resolution=0.6",
            time,
        ]
    };
    for changed in [
        "time={end=33.6, step=0.0224}",
        "time={end=33.6, step=0.016}",
    ] {
        let first = scratch.run(&steady("time={end=28, step=0.02}"));
        let forces = resume(&scratch, &first.out, 1, &steady(changed)).table("forces.csv");
        let drag = forces.after(27.0, "cyl_cd");
        let largest_jump = max_abs(drag.windows(2).map(|pair| pair[1] / pair[0] - 1.0));
        assert!(largest_jump < 5e-4, "{largest_jump}");
    }
}
