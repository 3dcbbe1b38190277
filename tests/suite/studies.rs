//! `spanwise adapt` and `spanwise converge`.

use crate::common::restart::copy_of_fixture;
use crate::common::{Outcome, Run, Scratch, Table, assert_near, max_abs, program};
use crate::outlines::nodes;
use serde_json::Value;
use std::f64::consts::PI;
use std::fs;

/// Kovasznay's flow at Re 40, which is steady and exact.
const KOVASZNAY: &str = "mesh.box = { x = [-0.5, 1], y = [-0.5, 0.5] }
    mesh.size = 0.05
    flow.viscosity = 0.025
    time = { end = 3, step = 0.006 }
    initial.velocity = U
    boundary.left = { type = 'velocity', value = U }
    boundary.right = { type = 'velocity', value = U }
    boundary.bottom = { type = 'periodic', with = 'top' }
    statistics = { start = 2.5, profiles.across = { from = [0.25, -0.45], to = [0.25, 0.45] } }";
const DECAY: f64 = -0.963_740_544_195_768_9;

fn kovasznay() -> Scratch {
    let velocity = format!(
        "['1 - exp({DECAY}*x) * cos(2*pi*y)', '{DECAY} / (2*pi) * exp({DECAY}*x) * sin(2*pi*y)']"
    );
    Scratch::new(&KOVASZNAY.replace('U', &velocity))
}

/// Adapts a mesh to a run, and runs the new case from it.
fn adapt_and_run(run: &Run, nodes: usize, settings: &[&str]) -> (Outcome, Run) {
    let out = run.out.with_file_name("adapted");
    let outcome = run.subcommand("adapt", &format!("--nodes={nodes} --out={}", out.display()));
    outcome.expect(0, &[]);
    let scratch = Scratch {
        case: out.join("case.toml"),
        ..Scratch::new("")
    };
    (
        outcome,
        scratch.run(&[settings, &[&format!("--from={}", run.out.display())]].concat()),
    )
}

/// The asymptotic suction boundary layer is steady and exact.
#[test]
fn adapted_cells_are_stretched_along_a_boundary_layer_and_lower_the_error() {
    let scratch = Scratch::new(
        "mesh.rectangle = { x = [0, 1], y = [0, 1], cells = [20, 20] }
        flow.viscosity = 0.01
        time.end = 4
        initial.velocity = ['1 - exp(-10*y)', -0.1]
        boundary.left = { type = 'periodic', with = 'right' }
        boundary.bottom = { type = 'velocity', value = [0, -0.1] }
        boundary.top = { type = 'velocity', value = ['1 - exp(-10)', -0.1] }
        statistics.start = 3.9",
    );
    let error = |run: &Run| {
        let line = run.sample([0.3, 0.0], [0.3, 1.0], 401);
        max_abs(
            line["y"]
                .iter()
                .zip(&line["u"])
                .map(|(y, u)| u - 1.0 + (-10.0 * y).exp()),
        )
    };
    let uniform = scratch.run(&[]);
    let (_, adapted) = adapt_and_run(&uniform, 441, &[]);
    assert_near(nodes(&adapted).len() as f64, 441.0, 30.0);
    assert!(
        error(&adapted) < 0.5 * error(&uniform),
        "{} {}",
        error(&adapted),
        error(&uniform)
    );
}

#[test]
fn a_3d_run_on_a_mesh_file_is_adapted_with_its_wall_nodes_on_the_circle() {
    let short = [
        "span.planes=8",
        "time.end=0.5",
        "statistics.start=0.2",
        "initial.noise=0.1",
    ];
    let run = Scratch::from_config("cylinder").run(&short);
    let (outcome, adapted) = adapt_and_run(&run, 3000, &short);
    outcome.expect(0, &["highest Fourier mode"]);
    let wall = adapted.table("wall.csv");
    assert_near(
        max_abs(
            wall["x"]
                .iter()
                .zip(&wall["y"])
                .map(|(x, y)| x.hypot(*y) - 0.5),
        ),
        0.0,
        1e-5,
    );
    assert_near(nodes(&adapted).len() as f64, 3000.0, 150.0);

    let out = format!("--out={}", run.out.with_file_name("adapted").display());
    run.subcommand("adapt", &out)
        .expect(2, &["case.toml", "--overwrite"]);
}

#[test]
fn too_few_nodes_for_the_bodies_are_refused() {
    let body = |index: usize| {
        format!(
            "mesh.bodies.c{index} = {{ shape = 'circle', diameter = 1, at = [{}, 0] }}\nboundary.c{index}.type = 'wall'\n",
            2 * index
        )
    };
    let row = "mesh.box = { x = [-2, 26], y = [-2, 2] }
        mesh.resolution = 0.3
        flow.reynolds = 20
        time.end = 0.01
        initial.velocity = [1, 0]
        statistics.start = 0
        boundary.left = { type = 'velocity', value = [1, 0] }
        boundary.right.type = 'outflow'
        boundary.top.type = 'slip'
        boundary.bottom.type = 'slip'\n";
    let run = Scratch::new(&(row.to_owned() + &(0..12).map(body).collect::<String>())).run(&[]);
    let out = run.out.with_file_name("adapted");
    run.subcommand("adapt", &format!("--out={} --nodes=50", out.display()))
        .expect(2, &["boundary c0", "raise --nodes"]);
    assert!(!out.join("mesh.msh").exists());
}

#[test]
fn a_long_channel_of_few_cells_can_be_adapted() {
    let run = Scratch::new(
        "mesh.rectangle = { x = [0, 20], y = [0, 1], cells = [40, 6] }
        flow.viscosity = 0.01
        time.end = 0.2
        initial.velocity = ['4*y*(1 - y)', 0]
        boundary = { left = { type = 'periodic', with = 'right' }, bottom.type = 'wall', top.type = 'wall' }
        statistics.start = 0",
    )
    .run(&[]);
    assert_near(
        nodes(&adapt_and_run(&run, 287, &[]).1).len() as f64,
        287.0,
        30.0,
    );
}

#[test]
fn the_report_shows_where_a_run_is_under_resolved() {
    let scratch = kovasznay();
    for (resolution, is_coarse) in [("mesh.resolution=0.5", true), ("mesh.resolution=2", false)] {
        let run = scratch.run(&[
            resolution,
            "time={end=0.02, step=0.002}",
            "statistics.start=0.01",
        ]);
        assert_eq!(
            run.outcome
                .stderr
                .contains("the mesh is coarse for the profiles"),
            is_coarse,
            "{resolution}"
        );
        assert!(
            fs::read_to_string(run.out.join("report.html"))
                .unwrap()
                .contains("nterpolation error")
        );
    }
}

fn results(outcome: &Outcome) -> Value {
    serde_json::from_str(&outcome.expect(0, &[]).stdout).unwrap()
}

#[test]
fn the_uncertainties_cover_an_exact_solution() {
    let scratch = kovasznay();
    let out = scratch.folder.path().join("study");
    let energy = &results(&scratch.converge(program(), &out, &["--json"]))["kinetic_energy"];
    let mean_square = ((2.0 * DECAY).exp() - (-DECAY).exp()) / (3.0 * DECAY);
    let exact = 0.5 * (1.0 + 0.5 * mean_square * (1.0 + (DECAY / (2.0 * PI)).powi(2)));
    let [value, uncertainty, order] =
        ["value", "uncertainty", "order"].map(|key| energy[key].as_f64().unwrap());
    assert!(
        (1.0..4.0).contains(&(uncertainty / (value - exact).abs())),
        "{energy} {exact}"
    );
    assert!((1.0..3.0).contains(&order), "{order}");

    let text = fs::read_to_string(out.join("converge_profiles.csv")).unwrap();
    let rows: Vec<&str> = text
        .lines()
        .filter(|line| line.starts_with("profile,") || line.starts_with("across,u,"))
        .collect();
    let profile = Table::parse(&rows.join("\n"));
    let exact = |y: &f64| 1.0 - (0.25 * DECAY).exp() * (2.0 * PI * y).cos();
    let errors: Vec<f64> = profile["y"]
        .iter()
        .zip(&profile["value"])
        .map(|(y, u)| (u - exact(y)).abs())
        .collect();
    let covered = errors
        .iter()
        .zip(&profile["uncertainty"])
        .filter(|(error, uncertainty)| error <= uncertainty)
        .count();
    assert!(covered as f64 >= 0.95 * errors.len() as f64);
    assert!(max_abs(&profile["uncertainty"]) < 10.0 * max_abs(&errors));
    assert!(
        fs::read_to_string(out.join("converge.csv"))
            .unwrap()
            .contains(&format!("kinetic_energy,{value:?},{uncertainty:?},"))
    );
}

#[test]
fn a_stopped_study_resumes_to_the_same_results_and_keeps_its_folder() {
    let scratch = kovasznay();
    let [whole, broken] = ["whole", "broken"].map(|name| scratch.folder.path().join(name));
    let study = |out, more: &[&str]| {
        scratch.converge(
            program(),
            out,
            &[&["--json", "mesh.size=0.1"], more].concat(),
        )
    };
    study(&broken, &["--resume"]).expect(2, &["no study here"]);
    study(&broken, &["--wall-time=0.001"]).expect(0, &["stopped early"]);
    study(&broken, &[]).expect(2, &["earlier study", "--resume"]);
    study(&broken, &["--resume", "--ratio=2"]).expect(2, &["another --refine or --ratio"]);
    let expected = results(&study(&whole, &[]));
    assert_eq!(results(&study(&broken, &["--resume"])), expected);
    let stored = || fs::read(whole.join("converge.csv")).unwrap();
    let table = stored();
    study(&whole, &["--overwrite", "boundary.lid.type=wall"]).expect(2, &["lid"]);
    study(&whole, &["--resume", "flow.viscosity=0.03"]).expect(2, &["viscosity"]);
    assert!(stored() == table);
    assert_eq!(results(&study(&whole, &["--resume"])), expected);
    assert_eq!(results(&study(&whole, &["--overwrite"])), expected);
    #[cfg(feature = "mpi")]
    {
        let on_ranks = scratch.converge(
            crate::common::mpirun(2),
            &whole,
            &["--json", "mesh.size=0.1", "--overwrite"],
        );
        let [ours, theirs] = [&results(&on_ranks), &expected]
            .map(|study| study["kinetic_energy"]["value"].as_f64().unwrap());
        assert_near(ours, theirs, 1e-6);
    }
}

#[test]
fn a_mesh_file_is_coarsened_for_a_study() {
    let scratch = Scratch::from_config("cylinder-2d");
    let out = scratch.folder.path().join("study");
    let study = results(&scratch.converge(
        program(),
        &out,
        &["--json", "time.end=0.2", "statistics.start=0.1"],
    ));
    for (level, ratio) in [(1, 1.4), (2, 1.96)] {
        assert_near(
            study["cell_sizes"][level].as_f64().unwrap() / ratio,
            1.0,
            0.06,
        );
    }
    assert!(
        study["forces"]["cylinder"]["cd_mean"]["uncertainty"]
            .as_f64()
            .unwrap()
            > 0.0
    );
    let step = |level: &str| {
        serde_json::from_slice::<Value>(&fs::read(out.join(level).join("summary.json")).unwrap())
            .unwrap()["step"]
            .as_f64()
            .unwrap()
    };
    assert_near(step("coarse") / step("fine"), 1.96, 0.15);
    scratch
        .converge(program(), &out, &["--resume", "mesh.scale=2"])
        .expect(2, &["another mesh"]);
}

#[test]
fn a_stored_study_of_format_1_resumes() {
    let (scratch, copy) = copy_of_fixture("converge-1");
    let out = copy.join("study");
    let stored: Value =
        serde_json::from_slice(&fs::read(out.join("converge.json")).unwrap()).unwrap();
    let resumed = results(&scratch.converge(program(), &out, &["--json", "--resume"]));
    for key in ["value", "medium", "coarse"] {
        assert_near(
            resumed["kinetic_energy"][key].as_f64().unwrap(),
            stored["kinetic_energy"][key].as_f64().unwrap(),
            1e-12,
        );
    }
}
