//! The channel at Re_tau 180, against the DNS of Moser, Kim and Mansour (1999).

use super::{columns, curve, published, run_or_resume, run_or_resume_case};
use crate::common::check::Check;
use crate::common::{Run, Scratch, max_abs, project_path};
use crate::plot::{Panel, Points, write_plot};

/// The root of the mean shear stress on both walls.
fn friction_velocity(run: &Run) -> f64 {
    let [bottom, top] =
        ["bottom", "top"].map(|wall| run.force_statistic(wall, "friction_velocity"));
    bottom.hypot(top) / 2_f64.sqrt()
}

/// The LES on half the points each way, beside the same run without a model.
pub fn les() -> Vec<Check> {
    let mut checks = Vec::new();
    let case = std::fs::read_to_string(project_path("configs/channel-les.toml")).unwrap();
    let without_model = Scratch::new(&case.replace("[les]\nmodel = \"sigma\"\n", ""));
    let runs = [
        run_or_resume("channel-les"),
        run_or_resume_case("channel-no-model", &without_model, Vec::new()),
    ];
    assert!(runs[1].summary()["les"].is_null());
    let panel = |title, column: &str, published: Points| {
        let lower_half = |run: &Run| {
            let profile = run.table("profiles/across.csv");
            curve(
                &profile["y_plus"][..profile["y"].len() / 2],
                &profile[column],
            )
        };
        Panel {
            title,
            x: "y+; blue with sigma, red without a model",
            pairs: vec![
                [lower_half(&runs[0]), published],
                [lower_half(&runs[1]), Vec::new()],
            ],
        }
    };
    let means = published("mkm1999_chan180_means", &mut checks);
    let stresses = published("mkm1999_chan180_reystress", &mut checks);
    write_plot(
        "channel-les",
        &[
            panel("U+", "u_plus", columns(&means, |row| (row[1], row[2]))),
            panel("uu+", "uu_plus", columns(&stresses, |row| (row[1], row[2]))),
        ],
    );
    let [with, without] = runs.each_ref().map(|run| 1.0 / friction_velocity(run));
    println!("Without a model, the channel's bulk velocity in wall units is {without:.2}.");
    checks.push(Check::within(
        "bulk velocity in wall units",
        with,
        15.68,
        5.0,
    ));
    checks
}

pub fn dns() -> Vec<Check> {
    let mut checks = Vec::new();
    let run = run_or_resume("channel-180");
    let profile = run.table("profiles/across.csv");
    let friction = friction_velocity(&run);
    let viscosity = run.summary()["scales"]["viscosity"].as_f64().unwrap();
    let rows = profile["y"].len();
    // A profile averaged over both halves of the channel, in wall units. `sign` is -1 for an odd profile.
    let folded = |column: &str, sign: f64, unit: f64| -> Vec<f64> {
        (0..=rows / 2)
            .map(|row| (profile[column][row] + sign * profile[column][rows - 1 - row]) / 2.0 / unit)
            .collect()
    };
    let heights: Vec<f64> = profile["y"]
        .iter()
        .map(|y| (1.0 + y) * friction / viscosity)
        .collect();
    let mean = folded("u", 1.0, friction);
    let shear = folded("uv", -1.0, -friction * friction);
    let rms = ["uu", "vv", "ww"].map(|column| {
        folded(column, 1.0, friction * friction)
            .iter()
            .map(|square| square.max(0.0).sqrt())
            .collect::<Vec<_>>()
    });
    let total: Points = (0..rows / 2)
        .map(|row| {
            (
                heights[row].midpoint(heights[row + 1]),
                (mean[row + 1] - mean[row]) / (heights[row + 1] - heights[row])
                    + shear[row].midpoint(shear[row + 1]),
            )
        })
        .collect();
    let linear = |height: f64| 1.0 - height / heights[rows / 2];
    let off_linear = max_abs(
        total
            .iter()
            .map(|&(height, stress)| stress - linear(height)),
    );

    let means = published("mkm1999_chan180_means", &mut checks);
    let stresses = published("mkm1999_chan180_reystress", &mut checks);
    let budget = |column| {
        [
            curve(
                &heights[..rows / 4],
                &folded(column, 1.0, friction.powi(4) / viscosity),
            ),
            Vec::new(),
        ]
    };
    write_plot(
        "channel",
        &[
            Panel {
                title: "U+",
                x: "y+",
                pairs: vec![[
                    curve(&heights, &mean),
                    columns(&means, |row| (row[1], row[2])),
                ]],
            },
            Panel {
                title: "rms of u+, v+ and w+",
                x: "y+",
                pairs: (0..3)
                    .map(|c| {
                        [
                            curve(&heights, &rms[c]),
                            columns(&stresses, |row| (row[1], row[2 + c].sqrt())),
                        ]
                    })
                    .collect(),
            },
            Panel {
                title: "-uv+ and the total stress",
                x: "y+",
                pairs: vec![
                    [
                        curve(&heights, &shear),
                        columns(&stresses, |row| (row[1], -row[5])),
                    ],
                    [total, columns(&stresses, |row| (row[1], 1.0 - row[0]))],
                ],
            },
            Panel {
                title: "Production, dissipation, transport, residual",
                x: "y+",
                pairs: [
                    "production",
                    "dissipation",
                    "turbulent_transport",
                    "residual",
                ]
                .map(budget)
                .into(),
            },
        ],
    );
    checks.extend([
        Check::within("bulk velocity in wall units", 1.0 / friction, 15.68, 3.0),
        Check::within("peak u rms in wall units", max_abs(&rms[0]), 2.658, 7.0),
        Check::below("total stress, off linear", off_linear, 0.03),
    ]);
    checks
}
