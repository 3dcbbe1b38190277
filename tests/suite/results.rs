//! What a run's folder holds, and the commands that read it.

use crate::common::{
    Outcome, Scratch, Table, assert_near, max_abs, mean, program, project_path, run_command,
    spanwise_energy,
};
use std::f64::consts::TAU;
use std::fs;

/// A wave u = 2 + 0.5 cos kz with w = 0, which is steady since the viscosity is negligible. The force makes v oscillate.
const WAVE: &str = "mesh.rectangle = { x = [0, 3], y = [0, 1], cells = [3, 2] }
    span = { length = 4, planes = 8 }
    flow = { viscosity = 1e-12, force = [0, '0.3 * 2*pi * cos(2*pi*t)', 0] }
    time = { end = 8, step = 0.005 }
    initial.velocity = ['2 + 0.5*cos(2*pi*3*z/4)', '0.2*cos(2*pi*3*z/4)', 0]
    probes.points = [[1, 0.5, 0.3], [0.5, 0, -7.1]]
    statistics.start = 2
    boundary.left = { type = 'periodic', with = 'right' }
    boundary.right = { type = 'periodic', with = 'left' }
    boundary.top = { type = 'periodic', with = 'bottom' }";

#[test]
fn energies_and_probes_are_exact_for_any_plane_count() {
    let scratch = Scratch::new(WAVE);
    for planes in [8, 10, 18, 64] {
        let run = scratch.run(&[
            &format!("span.planes={planes}"),
            "flow.force=[0, 0]",
            "time.end=0.05",
            "output.table_every=4",
        ]);
        let energy = run.table("energy.csv");
        let probes = run.table("probes.csv");
        assert_eq!(
            (energy.0.len(), &energy["time"][..]),
            (1 + planes / 2, &[0.02, 0.04, 0.05][..])
        );
        assert_near(energy.last("e0"), 2.0, 1e-10);
        assert_near(energy.last("e3"), (0.25 + 0.04) / 4.0, 1e-10);
        assert_near(
            *spanwise_energy(&energy).last().unwrap(),
            energy.last("e3"),
            1e-20,
        );
        for (column, z) in [("p0_u", 0.3), ("p1_u", -7.1)] {
            assert_near(
                probes.last(column),
                2.0 + 0.5 * (TAU * 0.75 * z).cos(),
                1e-10,
            );
        }
    }
}

#[test]
fn stresses_and_spectra_of_a_known_flow() {
    let scratch = Scratch::new(WAVE);
    let run = scratch.run(&[]);
    let line = run.sample([-1.0, 0.2], [3.0, 0.2], 5);
    assert_eq!(line["x"], [-1.0, 0.0, 1.0, 2.0, 3.0]);
    assert!(line["u"][0].is_nan());
    for (column, exact) in [
        ("u", 2.0),
        ("v", 0.0),
        ("uu", 0.125),
        ("vv", 0.045 + 0.02),
        ("uv", 0.05),
        ("ww", 0.0),
        ("uw", 0.0),
    ] {
        assert_near(
            max_abs(line[column][1..].iter().map(|value| value - exact)),
            0.0,
            1e-5,
        );
    }

    let spectrum = Table::parse(
        &run.subcommand("spectrum", "--signal p0_v")
            .expect(0, &["from time 2 to 8"])
            .stdout,
    );
    assert_near(
        spectrum["psd"].iter().sum::<f64>() * spectrum["frequency"][1],
        0.045,
        1e-5,
    );
    assert_eq!(spectrum["psd"], run.table("spectra.csv")["p0_v"]);
    assert_near(spectrum["frequency"][3], 1.0, 1e-9);
    assert_eq!(spectrum["psd"][3], max_abs(&spectrum["psd"]));
    run.subcommand("spectrum", "--signal e0 --start -1 --window blackman")
        .expect(0, &[]);
    run.subcommand("spectrum", "--signal p0_vv")
        .expect(2, &["Did you mean `p0_v`?"]);
    run.subcommand("spectrum", "--signal e0 --start 8")
        .expect(2, &["too few rows"]);
    run.subcommand("sample", "--from -2,0 --to -1,0")
        .expect(2, &["no point of the line"]);
}

#[test]
fn noise_has_its_amplitude_and_follows_its_seed() {
    let scratch = Scratch::new(WAVE);
    // The component along y is all but untouched by one tiny step, since the waves are short in z.
    let probes: Vec<[f64; 3]> = (0..300)
        .map(|node| [f64::from(node) / 100.0, 0.0, 0.0])
        .collect();
    let probes = format!("probes.points={probes:?}");
    let noise = |seed| {
        let settings = [
            "mesh.rectangle={x=[0, 3], y=[0, 1000], cells=[300, 1]}",
            "initial={noise=0.01}",
            "flow.force=[0, 0]",
        ];
        let table = scratch
            .run(&[&settings[..], &[seed, &probes, "time.end=1e-6"]].concat())
            .table("probes.csv");
        (0..300)
            .map(|probe| table.last(&format!("p{probe}_v")))
            .collect::<Vec<_>>()
    };
    let first = noise("initial.seed=1");
    assert_near(
        mean(&first.iter().map(|v| v * v).collect::<Vec<_>>()).sqrt(),
        0.01,
        0.001,
    );
    assert_eq!(first, noise("initial.seed=1"));
    assert_ne!(first, noise("initial.seed=2"));
}

#[test]
fn a_short_run_succeeds_with_null_figures_and_a_full_summary() {
    let scratch = Scratch::from_config("cylinder-2d");
    let run = scratch.run(&["time.end=0.055", "--solver=lu"]);
    run.outcome.expect(
        0,
        &[
            "step is shortened",
            "ends before statistics.start",
            "left",
            "CFL",
            "Cd",
        ],
    );
    let summary = run.summary();
    assert!(
        run.strouhal_drag_lift("cylinder")
            .iter()
            .all(|figure| figure.is_nan())
    );
    assert_eq!(
        (
            summary["time"].as_f64(),
            run.table("forces.csv").last("time")
        ),
        (Some(0.055), 0.055)
    );
    assert_eq!(
        ["steps", "planes", "ranks", "threads"].map(|key| summary[key].as_u64().unwrap()),
        [6, 1, 1, 1]
    );
    let phases = [
        "convection",
        "right_hand_sides",
        "pressure_solve",
        "velocity_solve",
        "update",
        "monitors",
    ];
    let seconds = |phase: &str| summary["timing"][phase].as_f64().unwrap();
    assert_near(phases.map(seconds).iter().sum(), seconds("stepping"), 1e-9);
    run.subcommand("sample", "--from 1,0 --to 2,0")
        .expect(2, &["no means"]);

    // The resolved case repeats the run from anywhere.
    let again = scratch.folder.path().join("again");
    let outcome = Outcome::of(&mut run_command(
        program(),
        &run.out.join("resolved.toml"),
        &again,
        &[""; 0],
    ));
    assert_eq!(
        scratch
            .attach_run(outcome, again)
            .table("forces.csv")
            .max_difference(&run.table("forces.csv")),
        0.0
    );
}

#[test]
fn a_run_is_never_overwritten_unasked() {
    let scratch = Scratch::new(WAVE);
    let run = scratch.run(&["time.end=0.02", "output.snapshot_every=0.01"]);
    fs::write(run.out.join("plots/mine.svg"), "mine").unwrap();
    let again = |settings: &[&str]| {
        Outcome::of(&mut run_command(
            program(),
            &scratch.case,
            &run.out,
            settings,
        ))
    };
    again(&["time.end=0.01"]).expect(2, &["earlier run", "--overwrite"]);
    again(&["--overwrite", "probes.points=[[9, 9]]"]).expect(2, &["p0"]);
    assert_eq!(run.table("energy.csv").last("time"), 0.02);
    again(&["time.end=0.01", "--overwrite"]).expect(0, &[]);
    assert!(
        run.out.join("plots/mine.svg").exists()
            && !run.out.join("snapshots/snapshot_00001.vtkhdf").exists()
    );

    for name in ["runs/case", "runs/case-2"] {
        let arguments = ["run", "case.toml", "--set", "time.end=0.01"];
        Outcome::of(program().args(arguments).current_dir(scratch.folder.path()))
            .expect(0, &[name]);
    }
    for (flags, name) in [
        (&["--resume"][..], "runs/case-2"),
        (&["--resume", "--from=runs/case-2"], "runs/case-3"),
    ] {
        let arguments = ["run", "case.toml", "--set", "time.end=0.02"];
        Outcome::of(
            program()
                .args(arguments)
                .args(flags)
                .current_dir(scratch.folder.path()),
        )
        .expect(0, &[&format!("writing to {name}")]);
    }
}

/// The folder in `tests/fixtures` was written at format version 1 from its `resolved.toml`.
#[test]
fn a_stored_run_of_format_1_still_opens() {
    let out = project_path("tests/fixtures/run-1");
    let scratch = Scratch::new(&fs::read_to_string(out.join("resolved.toml")).unwrap());
    let today = scratch.run(&[]);
    let stored = scratch.attach_run(Outcome::default(), out);
    for table in ["forces.csv", "probes.csv", "energy.csv", "wall.csv"] {
        let stored = stored.table(table);
        let today = today.table(table);
        assert!(
            stored.0.keys().all(|column| today.0.contains_key(column)),
            "{table} lost a column"
        );
    }
    assert_near(
        stored
            .sample([1.0, -1.0], [1.0, 1.0], 5)
            .max_difference(&stored.table("profiles/across.csv")),
        0.0,
        1e-14,
    );
    let spectrum = Table::parse(
        &stored
            .subcommand("spectrum", "--signal top_cd")
            .expect(0, &[])
            .stdout,
    );
    assert_near(
        spectrum["psd"][1] / stored.table("spectra.csv")["top_cd"][1],
        1.0,
        1e-12,
    );
}
