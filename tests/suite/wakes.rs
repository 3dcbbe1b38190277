//! Quick versions of the cylinder validations, on coarse meshes or for short times.

use crate::common::{Scratch, Table, assert_near, max_abs, project_path, spanwise_energy};
use crate::grids::write_grid;
use std::f64::consts::PI;

/// The reference is Semtex on the same domain. The mesh has 4,900 nodes.
#[test]
fn shedding_at_re_100() {
    let run = Scratch::from_config("cylinder-2d").run(&["time.end=90", "statistics.start=50"]);
    let [strouhal, drag, lift] = run.strouhal_drag_lift("cylinder");
    assert_near(strouhal / 0.1760, 1.0, 0.005);
    assert_near(drag / 1.461, 1.0, 0.01);
    assert_near(lift / 0.2521, 1.0, 0.02);
    assert_near(
        max_abs(&run.sample([2.0, -2.0], [2.0, 2.0], 201)["uv"]) / 0.0478,
        1.0,
        0.04,
    );
    assert!(
        run.outcome.stdout.contains(&format!("St = {strouhal:.4}")),
        "{}",
        run.outcome.stdout
    );

    // The drag oscillates at twice the shedding frequency.
    for (signal, harmonic) in [("cylinder_cl", 1.0), ("p0_v", 1.0), ("cylinder_cd", 2.0)] {
        let spectrum = Table::parse(
            &run.subcommand("spectrum", &format!("--signal {signal} --start 60"))
                .expect(0, &[])
                .stdout,
        );
        let peak = spectrum["psd"]
            .iter()
            .position(|&psd| psd == max_abs(&spectrum["psd"]))
            .unwrap();
        assert_near(
            spectrum["frequency"][peak],
            harmonic * strouhal,
            spectrum["frequency"][1],
        );
    }
    for plot in [
        "forces",
        "energy",
        "spectra",
        "wall",
        "vorticity",
        "profile_x2",
        "profile_centreline",
    ] {
        let svg = std::fs::read_to_string(run.out.join(format!("plots/{plot}.svg"))).unwrap();
        assert!(
            svg.contains("<polyline") || svg.contains("<image"),
            "{plot}"
        );
    }
    // The stagnation point is at the front, and the wall rows go over the top.
    let wall = run.table("wall.csv");
    assert_eq!(
        (wall["angle"][0], wall["cp_mean"][0]),
        (0.0, max_abs(wall["cp_mean"].iter().map(|cp| cp.max(0.0))))
    );
    assert!(wall["y"][5] > 0.0 && wall["cf_mean"][5] > 0.0);
}

#[test]
fn the_steady_dfg_benchmark() {
    let run = Scratch::from_config("dfg-steady").run(&["time.end=6", "statistics.start=5.9"]);
    let forces = run.table("forces.csv");
    let probes = run.table("probes.csv");
    assert_near(forces.last("cylinder_cd") / 5.579535, 1.0, 0.003);
    assert_near(
        (probes.last("p0_p") - probes.last("p1_p")) / 0.117520,
        1.0,
        0.01,
    );
    assert!(run.summary()["forces"]["cylinder"]["strouhal"].is_null());
}

#[test]
fn spanwise_noise_dies_at_re_150_and_grows_at_re_300() {
    // The span is one wavelength of mode B.
    let growth = |reynolds| {
        let settings = [
            reynolds,
            "span={length=0.82, planes=4}",
            "initial.noise=1e-4",
            "time.end=30",
            "output.snapshots=false",
        ];
        let energy = spanwise_energy(
            &Scratch::from_config("cylinder")
                .run(&settings)
                .table("energy.csv"),
        );
        energy[energy.len() - 1] / energy[energy.len() / 2]
    };
    assert!(growth("flow.reynolds=150") < 0.01);
    assert!(growth("flow.reynolds=300") > 3.0);
}

/// Strong vortices cross the outflow, on a mesh too coarse for them.
#[test]
fn backflow_leaves_the_energy_bounded() {
    let outlet: Vec<[f64; 2]> = (-8..=8)
        .map(|index| [4.0, f64::from(index) / 8.0])
        .collect();
    let scratch = Scratch::new(&format!(
        "mesh.file = 'grid.msh'
        flow.reynolds = 1000
        time = {{ end = 200, step = 0.005 }}
        initial = {{ velocity = [1, 0], noise = 0.01 }}
        probes.points = {outlet:?}
        output = {{ table_every = 10, snapshots = false }}
        [boundary]
        cylinder.type = 'wall'
        inlet = {{ type = 'velocity', value = [1, 0] }}
        outlet.type = 'outflow'"
    ));
    write_grid(&scratch, [32, 72], true, |across, around| {
        let radius = 0.5 * 8.02_f64.powf(across);
        let (sin, cos) = (2.0 * PI * around).sin_cos();
        let square = 1.0 / sin.abs().max(cos.abs());
        [cos, sin].map(|part| part * radius * square.powf(across * across))
    });
    // The outer ring's edges that face downstream become the outlet.
    let path = scratch.folder.path().join("grid.msh");
    let downstream = |line: &str| {
        let words: Vec<usize> = line
            .split(' ')
            .filter_map(|word| word.parse().ok())
            .collect();
        words.len() == 7 && words[1..4] == [1, 2, 2] && !(9..63).contains(&((words[5] - 1) / 33))
    };
    let regroup = |line: &str| {
        if downstream(line) {
            line.replacen(" 1 2 2 ", " 1 2 3 ", 1)
        } else {
            line.to_owned()
        }
    };
    let text = std::fs::read_to_string(&path)
        .unwrap()
        .lines()
        .map(regroup)
        .collect::<Vec<_>>()
        .join("\n");
    std::fs::write(
        path,
        text.replace("left", "cylinder")
            .replace("right", "inlet")
            .replace("bottom", "outlet"),
    )
    .unwrap();

    let run = scratch.run(&[]);
    let probes = run.table("probes.csv");
    assert!(
        (0..outlet.len()).any(|probe| probes[&format!("p{probe}_u")].iter().any(|&u| u < -0.1))
    );
    assert!(max_abs(&run.table("energy.csv")["e0"]) < 1.0);
}

#[test]
fn every_shipped_case_starts() {
    let cases = std::fs::read_dir(project_path("configs"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    for case in cases.filter(|case| case.is_file()) {
        let run = Scratch::from_config(case.file_stem().unwrap().to_str().unwrap())
            .run(&["time.end=0.02"]);
        let averages = std::fs::read_to_string(&case)
            .unwrap()
            .contains("statistics");
        assert_eq!(
            run.outcome.stderr.contains("ends before statistics.start"),
            averages
        );
        assert_eq!(run.summary()["status"], "finished");
    }
}
