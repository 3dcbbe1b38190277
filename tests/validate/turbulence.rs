//! The classic turbulent and transitional flows, which take up to an hour each. Their runs are kept in
//! `runs/validation`, and resume from their checkpoints if the program and the case are unchanged.

use crate::Validation;
use crate::common::check::Check;
use crate::common::reference::published_table;
use crate::common::restart::command_in;
use crate::common::run_key::run_key;
use crate::common::{Outcome, PROGRAM, Run, Scratch, max_abs, project_path, spanwise_energy};
use crate::plot::{Panel, Points, write_plot};
use std::path::Path;

pub const ALL: [Validation; 5] = [
    ("turbulence-cylinder", cylinder),
    ("turbulence-channel", channel),
    ("turbulence-pipe", pipe),
    ("turbulence-taylor-green", taylor_green),
    ("turbulence-sphere", sphere),
];

/// Runs `configs/NAME.toml` to its end in `runs/validation/NAME-KEY`, from a checkpoint if that folder has one.
fn run_or_resume(name: &str) -> Run {
    let scratch = Scratch::from_config(name);
    let mut settings = Vec::new();
    let key = run_key(Path::new(PROGRAM), &scratch.case, &settings);
    let out = project_path("runs/validation").join(format!("{name}-{key}"));
    if out.join("resolved.toml").exists() {
        eprintln!("resuming {}", out.display());
        settings.push("--resume");
    } else {
        eprintln!("starting {}", out.display());
    }
    let outcome = Outcome::of(&mut command_in(&scratch, &out, 1, &settings));
    outcome.expect(0, &[]);
    let run = scratch.attach_run(outcome, out);
    // A run that a signal stops has exit status 0 too.
    assert_eq!(run.summary()["status"], "finished", "{name}");
    run
}

/// The rows of a published table, for a plot. If the table is absent, there are none, and `checks` gets a skip.
fn published(name: &str, checks: &mut Vec<Check>) -> Vec<Vec<f64>> {
    published_table(name).unwrap_or_else(|missing| {
        checks.push(Check::skipped("plot against published data", missing));
        Vec::new()
    })
}

fn columns(rows: &[Vec<f64>], point: impl Fn(&[f64]) -> (f64, f64)) -> Points {
    rows.iter().map(|row| point(row)).collect()
}

fn curve(x: &[f64], y: &[f64]) -> Points {
    x.iter().copied().zip(y.iter().copied()).collect()
}

fn taylor_green() -> Vec<Check> {
    const ROWS_APART: usize = 10;
    let mut checks = Vec::new();
    let table = run_or_resume("taylor-green").table("energy.csv");
    let energy: Vec<f64> = spanwise_energy(&table)
        .iter()
        .zip(&table["e0"])
        .map(|(rest, mean)| rest + mean)
        .collect();
    let history = curve(&table["time"], &energy);
    let slope = |rows: &[(f64, f64)]| {
        let first = rows[0];
        let last = rows[ROWS_APART];
        (
            first.0.midpoint(last.0),
            (first.1 - last.1) / (last.0 - first.0),
        )
    };
    let dissipation: Points = history.windows(ROWS_APART + 1).map(slope).collect();
    let (time, peak) = dissipation
        .iter()
        .copied()
        .max_by(|a, b| a.1.total_cmp(&b.1))
        .unwrap();
    let mut rows = published("taylor_green_re1600", &mut checks);
    rows.retain(|row| row[0] <= table.last("time"));
    write_plot(
        "taylor-green",
        &[
            Panel {
                title: "Kinetic energy",
                x: "time",
                pairs: vec![[history, columns(&rows, |row| (row[0], row[1]))]],
            },
            Panel {
                title: "Its rate of loss",
                x: "time",
                pairs: vec![[dissipation, columns(&rows, |row| (row[0], row[2]))]],
            },
        ],
    );
    checks.extend([
        Check::within("peak dissipation", peak, 0.012858, 8.0),
        Check::below("its time, off 8.97", (time - 8.97).abs(), 0.5),
    ]);
    checks
}

fn channel() -> Vec<Check> {
    let mut checks = Vec::new();
    let run = run_or_resume("channel-180");
    let profile = run.table("profiles/across.csv");
    let friction = run
        .force_statistic("bottom", "friction_velocity")
        .hypot(run.force_statistic("top", "friction_velocity"))
        / 2_f64.sqrt();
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

fn pipe() -> Vec<Check> {
    let mut checks = Vec::new();
    let run = run_or_resume("pipe");
    let profile = run.table("profiles/radius.csv");
    let rows = published("elkhoury2013_retau180", &mut checks);
    let rms = |column: &str, published_column: usize| {
        let ours: Vec<f64> = profile[column]
            .iter()
            .map(|square| square.max(0.0).sqrt())
            .collect();
        [
            curve(&profile["y_plus"], &ours),
            columns(&rows, |row| (row[1], row[published_column])),
        ]
    };
    write_plot(
        "pipe",
        &[
            Panel {
                title: "U+",
                x: "(R - r)+",
                pairs: vec![[
                    curve(&profile["y_plus"], &profile["u_plus"]),
                    columns(&rows, |row| (row[1], row[2])),
                ]],
            },
            Panel {
                title: "Axial, radial and azimuthal rms",
                x: "(R - r)+",
                pairs: vec![rms("uu_plus", 6), rms("vv_plus", 4), rms("ww_plus", 5)],
            },
        ],
    );
    let on_axis = profile.last("uu_plus").sqrt();
    checks.extend([
        Check::within("Re_tau", profile.last("y_plus"), 181.05, 4.0),
        Check::below("axial rms on the axis, in wall units", on_axis, 1.0),
    ]);
    checks
}

fn cylinder() -> Vec<Check> {
    let mut checks = Vec::new();
    let run = run_or_resume("cylinder-les");
    // The profiles of one column at three stations, each drawn `gap` below the last.
    let across = |title: &'static str, column: &str, gap: f64, rows: &[Vec<f64>]| {
        let station = |(index, (name, x)): (usize, (&str, f64))| {
            let profile = run.table(&format!("profiles/{name}.csv"));
            let shift = gap * index as f64;
            let ours = curve(&profile["y"], &profile[column])
                .into_iter()
                .map(|(y, value)| (y, value - shift));
            [
                ours.collect(),
                rows.iter()
                    .filter(|row| row[0] == x)
                    .map(|row| (row[1], row[2] - shift))
                    .collect(),
            ]
        };
        Panel {
            title,
            x: "y, at x = 1.06, 1.54 and 2.02",
            pairs: [("x106", 1.06), ("x154", 1.54), ("x202", 2.02)]
                .into_iter()
                .enumerate()
                .map(station)
                .collect(),
        }
    };
    let wall = run.table("wall.csv");
    let centreline = run.table("profiles/centreline.csv");
    let upper = curve(&wall["angle"], &wall["cp_mean"])
        .into_iter()
        .filter(|point| point.0 <= 180.0)
        .collect();
    let mut panels = vec![
        Panel {
            title: "Cp",
            x: "angle",
            pairs: vec![[
                upper,
                columns(&published("norberg_cp", &mut checks), |row| {
                    (row[0], row[1])
                }),
            ]],
        },
        Panel {
            title: "u on the centreline",
            x: "x",
            pairs: vec![[
                curve(&centreline["x"], &centreline["u"]),
                columns(
                    &published("parnaudeau2008_piv_u_centreline", &mut checks),
                    |row| (row[0], row[1]),
                ),
            ]],
        },
    ];
    for (title, column, gap) in [
        ("u, shifted by 1", "u", 1.0),
        ("uu, shifted by 0.15", "uu", 0.15),
        ("vv, shifted by 0.3", "vv", 0.3),
        ("uv, shifted by 0.15", "uv", 0.15),
    ] {
        let rows = published(&format!("parnaudeau2008_piv_{column}"), &mut checks);
        panels.push(across(title, column, gap, &rows));
    }
    write_plot("cylinder-les", &panels);
    let figure = |key| run.force_statistic("cylinder", key);
    checks.extend([
        Check::between("St", figure("strouhal"), [0.198, 0.218]),
        Check::between("mean Cd", figure("cd_mean"), [0.95, 1.10]),
        Check::between(
            "recirculation length",
            figure("recirculation_length"),
            [1.25, 1.70],
        ),
        Check::above(
            "cycles averaged",
            figure("strouhal") * time_averaged(&run),
            30.0,
        ),
    ]);
    checks
}

fn time_averaged(run: &Run) -> f64 {
    run.summary()["time"].as_f64().unwrap() - run.summary()["statistics_start"].as_f64().unwrap()
}

/// The wake at Re 300 is periodic and not chaotic, so its figures are held to their documented digits.
fn sphere() -> Vec<Check> {
    let run = run_or_resume("sphere");
    let forces = run.table("forces.csv");
    let figure = |key| run.force_statistic("sphere", key);
    let history = |title: &'static str, column: &str, published: f64| {
        let times = forces.after(200.0, "time");
        Panel {
            title,
            x: "time",
            pairs: vec![[
                curve(times, forces.after(200.0, column)),
                times.iter().map(|&time| (time, published)).collect(),
            ]],
        }
    };
    write_plot(
        "sphere",
        &[
            history("Cd, on the published mean", "sphere_cd", 0.656),
            history(
                "Side force, on the published mean",
                "sphere_cl",
                0.069_f64.copysign(figure("cl_mean")),
            ),
        ],
    );
    vec![
        Check::within("St", figure("strouhal"), 0.137, 3.0).documented_as("0.1342"),
        Check::within("mean Cd", figure("cd_mean"), 0.656, 3.0).documented_as("0.660"),
    ]
}
