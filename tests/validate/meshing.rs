//! The validations of generated and adapted meshes, and of convergence studies.

use crate::Validation;
use crate::common::check::Check;
use crate::common::{Run, Scratch, max_abs, program};
use serde_json::Value;

pub const ALL: [Validation; 7] = [
    ("mesh-adaptation", adaptation),
    ("mesh-time-step", time_step),
    ("mesh-backward-step", backward_facing_step),
    ("converge-dfg", converge_dfg),
    ("converge-wakes", converge_wakes),
    ("mesh-tandem", tandem),
    ("built-in-mesh", built_in_mesh),
];

/// The cylinder template as a 2D flow in the domain of Larson (2006).
const LARSON_2D: [&str; 2] = ["mesh.box={x=[-5, 15], y=[-10, 10]}", "span.planes=1"];

fn number(run: &Run, key: &str) -> f64 {
    run.summary()[key].as_f64().unwrap()
}

/// The cylinder template at Re 100: in its own wide box against Qu et al. (2013), and in Larson's against Semtex.
fn built_in_mesh() -> Vec<Check> {
    let scratch = Scratch::from_template("cylinder");
    let checks = |domain: &[&str], reference: [f64; 3], documented: [&str; 3]| {
        let [strouhal, drag, lift] = scratch
            .run(&[domain, &["flow.reynolds=100", "span.planes=1"]].concat())
            .strouhal_drag_lift("cylinder");
        [
            Check::within("St", strouhal, reference[0], 1.0).documented_as(documented[0]),
            Check::within("mean Cd", drag, reference[1], 1.0).documented_as(documented[1]),
            Check::within("rms Cl", lift, reference[2], 2.0).documented_as(documented[2]),
        ]
    };
    let wide = checks(
        &[],
        [0.1648, 1.319, 0.2253],
        ["-0.51 %", "+0.41 %", "+0.48 %"],
    );
    let narrow = checks(
        &["mesh.box={x=[-5, 15], y=[-10, 10]}"],
        [0.1760, 1.461, 0.2521],
        ["-0.17 %", "+0.15 %", "+0.48 %"],
    );
    wide.into_iter().chain(narrow).collect()
}

/// For each template, the largest deviation of the time step times the resolution from the middle of its range.
fn time_step() -> Vec<Check> {
    // Each template runs until its boundary layers have formed.
    let templates = [
        ("cylinder", 1.0, "span.planes=1"),
        ("cylinder-les", 0.3, "span.planes=4"),
        ("square", 2.0, "span={planes=1, length=1}"),
        ("tandem", 1.0, "initial.noise=0"),
        ("airfoil", 0.3, "span={planes=1, length=1}"),
        ("sphere", 1.0, "span.planes=1"),
        ("step", 0.2, "span={planes=1, length=1}"),
        ("hill", 0.5, "span.planes=4"),
    ];
    let check = |(name, time, setting): (&str, f64, &str)| {
        let scratch = Scratch::from_template(name);
        let scaled_step = |resolution: f64| {
            let [end, mesh] = [
                format!("time.end={}", time / resolution.min(1.0)),
                format!("mesh.resolution={resolution}"),
            ];
            let run = scratch.run(&[
                &end,
                &mesh,
                setting,
                "output={snapshots=false, checkpoints=false}",
                "statistics.start=1e3",
            ]);
            resolution * number(&run, "step")
        };
        let scaled = [0.3, 0.4, 0.5, 0.7, 1.0, 1.3, 1.4, 1.6, 2.0, 4.0].map(scaled_step);
        let [shortest, longest] =
            [f64::min, f64::max].map(|pick| scaled.into_iter().reduce(pick).unwrap());
        Check::below(
            &format!("step off proportion, {name}"),
            (longest - shortest) / (longest + shortest),
            0.25,
        )
    };
    templates.map(check).into()
}

/// Gartling's (1990) reattachment, where the shear stress on the bottom last turns forwards.
fn backward_facing_step() -> Vec<Check> {
    let run = Scratch::from_template("step").run(&[]);
    vec![
        Check::within(
            "reattachment",
            run.reattachment(|x, y| y == -0.5 && x < 10.0),
            6.10,
            1.5,
        )
        .documented_as("6.09"),
    ]
}

/// At a spacing of 3 diameters, an undisturbed gap keeps its steady vortices, which pull the rear cylinder forwards.
fn tandem() -> Vec<Check> {
    let run = Scratch::from_template("tandem").run(&["mesh.bodies.rear.at=[3, 0]", "probes={}"]);
    vec![Check::between(
        "rear Cd at a spacing of 3",
        run.force_statistic("rear", "cd_mean"),
        [-0.16, -0.08],
    )]
}

/// The Reynolds stresses of the 2D wake at Re 300 on an adapted mesh, and on a built-in mesh of over twice its cost.
/// The reference is an adapted mesh that is finer still.
fn adaptation() -> Vec<Check> {
    const PROFILES: &str = "statistics.profiles={x2={from=[2, -3], to=[2, 3]}, x5={from=[5, -3], to=[5, 3]}, x10={from=[10, -3], to=[10, 3]}}";
    let scratch = Scratch::from_template("cylinder");
    let case = [&LARSON_2D[..], &[PROFILES]].concat();
    let first = scratch.run(&case);
    let continued = |scratch: &Scratch, from: &Run, settings: &[&str]| {
        let from = format!("--from={}", from.out.display());
        scratch.run(&[settings, &[&from, "time.end=45", "statistics.start=20"]].concat())
    };
    let adapted_to = |run: &Run, nodes: usize| {
        let out = run.out.with_file_name("adapted");
        run.subcommand("adapt", &format!("--nodes={nodes} --out={}", out.display()))
            .expect(0, &[]);
        continued(
            &Scratch {
                case: out.join("case.toml"),
                ..Scratch::new("")
            },
            run,
            &[],
        )
    };
    let adapted = adapted_to(&first, 36_000);
    let built_in = continued(
        &scratch,
        &adapted,
        &[&case[..], &["mesh.resolution=4"]].concat(),
    );
    let reference = adapted_to(&built_in, 130_000);
    let error = |run: &Run| {
        let of_profile = |name: &str| {
            let [ours, exact] =
                [run, &reference].map(|run| run.table(&format!("profiles/{name}.csv")));
            ["uu", "vv", "uv"].map(|stress| {
                max_abs(ours[stress].iter().zip(&exact[stress]).map(|(a, b)| a - b))
                    / max_abs(&exact[stress])
            })
        };
        max_abs(["x2", "x5", "x10"].map(of_profile).as_flattened())
    };
    let cost = |run: &Run| number(run, "nodes") * number(run, "steps");
    vec![
        Check::below("worst stress error, adapted", error(&adapted), 0.05),
        Check::above("worst stress error, built-in", error(&built_in), 0.05),
        Check::above(
            "nodes x steps, built-in over adapted",
            cost(&built_in) / cost(&adapted),
            2.0,
        ),
    ]
}

/// Checks that each figure of a study of the cylinder lies within its uncertainty of the converged value.
fn coverage(
    scratch: &Scratch,
    name: &str,
    settings: &[&str],
    references: [(&str, f64); 3],
) -> [Check; 3] {
    let outcome = scratch.converge(
        program(),
        &scratch.folder.path().join(name),
        &[settings, &["--json"]].concat(),
    );
    let study: Value = serde_json::from_str(&outcome.expect(0, &[]).stdout).unwrap();
    references.map(|(key, reference)| {
        let [value, uncertainty] = ["value", "uncertainty"]
            .map(|part| study["forces"]["cylinder"][key][part].as_f64().unwrap());
        Check::below(
            &format!("{name}, error of {key} = {value:.4}"),
            (value - reference).abs(),
            uncertainty,
        )
    })
}

/// The references are Semtex's.
fn converge_wakes() -> Vec<Check> {
    let scratch = Scratch::from_template("cylinder");
    let checks = |(reynolds, [strouhal, drag, lift]): (u32, [f64; 3])| {
        let setting = format!("flow.reynolds={reynolds}");
        coverage(
            &scratch,
            &format!("Re {reynolds}"),
            &[&LARSON_2D[..], &[&setting]].concat(),
            [("strouhal", strouhal), ("cd_mean", drag), ("cl_rms", lift)],
        )
    };
    [
        (100, [0.1760, 1.461, 0.2521]),
        (300, [0.2202, 1.477, 0.7089]),
    ]
    .into_iter()
    .flat_map(checks)
    .collect()
}

/// The case has a mesh file, so the coarser levels are remeshed.
fn converge_dfg() -> Vec<Check> {
    coverage(
        &Scratch::from_config("dfg-shedding"),
        "DFG 2D-2",
        &[],
        [
            ("strouhal", 0.30184),
            ("cd_max", 3.2274),
            ("cl_max", 0.9866),
        ],
    )
    .into()
}
