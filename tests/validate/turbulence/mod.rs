//! The classic turbulent and transitional flows, which take up to an hour each. Their runs are kept in
//! `runs/validation`, and resume from their checkpoints if the program and the case are unchanged.

mod channel;
mod cylinder;
mod hill;

use crate::Validation;
use crate::common::check::Check;
use crate::common::reference::published_table;
use crate::common::restart::command_in;
use crate::common::run_key::run_key;
use crate::common::{Outcome, PROGRAM, Run, Scratch, max_abs, project_path, spanwise_energy};
use crate::plot::{Panel, Points, write_plot};
use std::path::Path;

pub const ALL: [Validation; 10] = [
    ("turbulence-cylinder-les", cylinder::les),
    ("turbulence-cylinder-template", cylinder::template),
    ("turbulence-cylinder-1000", cylinder::dns),
    ("turbulence-channel-dns", channel::dns),
    ("turbulence-channel-les", channel::les),
    ("turbulence-hill", hill::les),
    ("turbulence-pipe", pipe),
    ("turbulence-taylor-green", taylor_green),
    ("turbulence-energy-balance", energy_balance),
    ("turbulence-sphere", sphere),
];

/// Runs `configs/NAME.toml` to its end in `runs/validation/NAME-KEY`, from a checkpoint if that folder has one.
fn run_or_resume(name: &str) -> Run {
    run_or_resume_case(name, &Scratch::from_config(name), Vec::new())
}

/// As [`run_or_resume`], for any case and settings.
fn run_or_resume_case(name: &str, scratch: &Scratch, mut settings: Vec<&str>) -> Run {
    let key = run_key(Path::new(PROGRAM), &scratch.case, &settings);
    let out = project_path("runs/validation").join(format!("{name}-{key}"));
    if out.join("resolved.toml").exists() {
        eprintln!("resuming {}", out.display());
        settings.push("--resume");
    } else {
        eprintln!("starting {}", out.display());
    }
    let outcome = Outcome::of(&mut command_in(scratch, &out, 1, &settings));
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

/// The rms difference between published points and a curve of ascending abscissae, interpolated to them.
fn rms_difference(curve: &Points, published: &Points) -> f64 {
    let squares = published.iter().map(|&(x, value)| {
        let after = curve
            .partition_point(|point| point.0 < x)
            .clamp(1, curve.len() - 1);
        let [(x0, y0), (x1, y1)] = [curve[after - 1], curve[after]];
        (y0 + (y1 - y0) * (x - x0) / (x1 - x0) - value).powi(2)
    });
    (squares.sum::<f64>() / published.len() as f64).sqrt()
}

/// The largest share of the loss of energy after time 1 that the dissipations leave unexplained.
fn unexplained_loss(run: &Run) -> f64 {
    let table = run.table("dissipation.csv");
    let rows = table.after(1.0, "energy_rate").iter().enumerate();
    max_abs(rows.map(|(row, rate)| {
        let losses = ["viscous", "subgrid", "supg", "pspg"].map(|name| table.after(1.0, name)[row]);
        losses.iter().sum::<f64>() / rate + 1.0
    }))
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

/// The Taylor-Green vortex as an LES, and on the same points without a model.
fn energy_balance() -> Vec<Check> {
    let scratch = Scratch::from_config("taylor-green");
    let check = |(name, model): (&str, Option<&'static str>)| {
        let coarse = [
            "mesh.rectangle.cells=[56, 56]",
            "span.planes=48",
            "time.step=0.0125",
            "statistics.budget=true",
        ];
        let run = run_or_resume_case(
            "taylor-green-les",
            &scratch,
            coarse.into_iter().chain(model).collect(),
        );
        Check::below(
            &format!("unexplained loss of energy, {name}"),
            unexplained_loss(&run),
            0.02,
        )
    };
    [("sigma", Some("les.model=sigma")), ("no model", None)]
        .map(check)
        .into()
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
