//! Eigenvalues, thresholds and moving frames, against exact and published values.

use crate::Validation;
use crate::common::check::Check;
use crate::common::stability::{Analysis, analyse, crossing, growth_rate, onset_of_convection};
use crate::common::{Scratch, stokes};
use std::f64::consts::TAU;

pub const ALL: [Validation; 9] = [
    ("stability-mode-b", || threshold(259.0, 0.822)),
    ("stability-mode-a", || threshold(188.5, 3.96)),
    ("stability-noise", growth_from_noise),
    ("stability-shedding", shedding),
    ("stability-poiseuille", poiseuille),
    ("stability-pipe", pipe),
    ("stability-convection", convection),
    ("frame-stokes", swaying_cylinder),
    ("modes-wake", wake_modes),
];

/// Wide enough for a blockage of 1 %.
const WIDE: &str = "mesh.box={x=[-40, 18], y=[-50, 50]}";

fn poiseuille() -> Vec<Check> {
    let found = analyse(
        &Scratch::shipped("poiseuille"),
        &["--wavenumber=0", "--horizon=20"],
    );
    vec![
        Check::within(
            "growth rate",
            found.leading(0.0, "growth_rate"),
            0.00223498,
            3.0,
        ),
        Check::within(
            "angular frequency",
            found.leading(0.0, "angular_frequency"),
            0.24989154,
            0.5,
        ),
    ]
}

/// Meseguer and Trefethen (2003), for the axial wavenumbers 0 and 1.
fn pipe() -> Vec<Check> {
    let found = analyse(
        &Scratch::shipped("poiseuille"),
        &[
            "--wavenumber=1",
            "--modes=5",
            "mesh.rectangle={x=[0, 6.283185307179586], y=[0, 1], cells=[64, 56]}",
            "time.step=0.025",
            "flow={geometry='cylindrical', reynolds=1000, force=[0.004, 0]}",
            "boundary.bottom.type=axis",
        ],
    );
    let mut modes = found
        .all(1.0, "growth_rate")
        .into_iter()
        .zip(found.all(1.0, "angular_frequency"));
    let (rate, frequency) = modes.find(|mode| mode.1 > 0.1).unwrap_or_default();
    vec![
        Check::within(
            "growth rate, uniform along x",
            found.leading(1.0, "growth_rate"),
            -0.0146819706,
            2.0,
        ),
        Check::within("growth rate of the wave", rate, -0.0708640053, 2.0),
        Check::within("its angular frequency", frequency, 0.8467498288, 2.0),
    ]
}

fn convection() -> Vec<Check> {
    let onset = onset_of_convection();
    vec![Check::within("Ra at the onset", onset, 1707.76, 1.0)]
}

fn shedding() -> Vec<Check> {
    let (scratch, settings) = (
        Scratch::template("cylinder"),
        ["--wavenumber=0", "--steady", "--tolerance=1e-3", WIDE],
    );
    let below = analyse(&scratch, &[&settings[..], &["flow.reynolds=46"]].concat());
    let above = analyse(
        &scratch,
        &[&settings[..], &["flow.reynolds=48", &below.base()]].concat(),
    );
    let onset = crossing(
        [(46.0, below), (48.0, above)]
            .map(|(reynolds, found)| (reynolds, found.leading(0.0, "growth_rate"))),
    );
    vec![Check::between("Re at the onset", onset, [46.0, 48.0])]
}

/// Barkley and Henderson's (1996) Reynolds number and wavelength. The peak over three wavenumbers is that of their parabola.
fn threshold(reynolds: f64, wavelength: f64) -> Vec<Check> {
    let (scratch, ks) = (
        Scratch::template("cylinder"),
        [0.94, 1.0, 1.06].map(|share| (share * 1e3 * TAU / wavelength).round() / 1e3),
    );
    let (flag, mesh) = (
        format!("--wavenumber={},{},{}", ks[0], ks[1], ks[2]),
        [WIDE, "mesh.resolution=2"],
    );
    let at = |reynolds: f64, more: &[&str]| {
        analyse(
            &scratch,
            &[
                &[
                    &flag,
                    "--tolerance=1e-3",
                    &format!("flow.reynolds={reynolds}"),
                ],
                more,
            ]
            .concat(),
        )
    };
    let peak = |found: &Analysis| {
        let [a, b, c] = ks.map(|k| found.leading(k, "growth_rate"));
        let shift = 0.5 * (a - c) / (a - 2.0 * b + c);
        (
            TAU / (ks[1] + shift * (ks[2] - ks[0]) / 2.0),
            b - 0.25 * (a - c) * shift,
        )
    };
    let higher = 1.04 * reynolds;
    let first = at(reynolds, &mesh);
    let second = at(higher, &[mesh[0], mesh[1], &first.base()]);
    vec![
        Check::below(
            "iterations",
            second.json["iterations"].as_f64().unwrap(),
            100.0,
        ),
        Check::within(
            "Re at the onset",
            crossing([(reynolds, peak(&first).1), (higher, peak(&second).1)]),
            reynolds,
            2.0,
        ),
        Check::within("wavelength", peak(&first).0, wavelength, 4.0),
    ]
}

/// Mode A, in a run on one wavelength.
fn growth_from_noise() -> Vec<Check> {
    let (scratch, wake) = (
        Scratch::template("cylinder"),
        [WIDE, "flow.reynolds=240", "statistics={}"],
    );
    let found = analyse(
        &scratch,
        &[&wake[..], &["--wavenumber=1.6", "--tolerance=5e-4"]].concat(),
    );
    let (period, step) = (
        found.json["base"]["period"].as_f64().unwrap(),
        found.json["step"].as_f64().unwrap(),
    );
    let settings = [
        found.base(),
        format!("span={{length={}, planes=4}}", TAU / 1.6),
        format!("time={{end={}, step={step}}}", 32.0 * period),
        "initial.noise=1e-9".into(),
    ];
    let run = scratch.run(&[&wake[..], &settings.each_ref().map(String::as_str)].concat());
    vec![Check::within(
        "growth rate at Re 240",
        growth_rate(&run, [28.0 * period, 32.0 * period]),
        found.leading(1.6, "growth_rate"),
        2.0,
    )]
}

fn swaying_cylinder() -> Vec<Check> {
    let checks = ["added mass", "damping"]
        .into_iter()
        .zip(stokes::added_mass_and_damping(&[]));
    checks
        .map(|(what, [found, exact])| Check::within(what, found, exact, 3.0))
        .collect()
}

fn wake_modes() -> Vec<Check> {
    let run = Scratch::shipped("cylinder-2d").run(&[
        "flow.reynolds=100",
        "time.end=160",
        "statistics.start=100",
        "output.snapshot_every=0.25",
    ]);
    run.ask("modes", "--json").expect(0, &[]);
    let (strouhal, dmd) = (run.figures("cylinder")[0], run.table("modes/dmd.csv"));
    let harmonic = |order: usize| {
        Check::within(
            &format!("DMD, {order} St"),
            dmd["strouhal"][order - 1],
            order as f64 * strouhal,
            0.5,
        )
    };
    // The oracle is the run's mean energy less that of its mean flow, both gathered at every step.
    let read = |name| run.field("mean.vtkhdf", name);
    let (points, velocity, mut integrals) = (read("Points"), read("PointData/velocity"), [0.0; 2]);
    for corners in read("Connectivity").as_chunks::<3>().0 {
        let at = |values: &[f64], c: usize| corners.map(|corner| values[3 * corner as usize + c]);
        let (x, y) = (at(&points, 0), at(&points, 1));
        let area = (x[1] - x[0]) * (y[2] - y[0]) - (x[2] - x[0]) * (y[1] - y[0]);
        let square = |[a, b, c]: [f64; 3]| (a * a + b * b + c * c + (a + b + c).powi(2)) / 12.0;
        integrals = [
            integrals[0] + area,
            integrals[1] + area * (square(at(&velocity, 0)) + square(at(&velocity, 1))) / 2.0,
        ];
    }
    let energy = run.table("energy.csv");
    let steps = energy
        .after(100.0, "time")
        .windows(2)
        .zip(&energy.after(100.0, "e0")[1..]);
    let total = steps
        .map(|(times, energy)| (times[1] - times[0]) * energy)
        .sum::<f64>()
        / (160.0 - energy.after(100.0, "time")[0]);
    let sum = Check::within(
        "sum of the POD energies",
        run.table("modes/pod.csv")["energy"].iter().sum(),
        total - integrals[1] / integrals[0],
        0.5,
    );
    (1..=4).map(harmonic).chain([sum]).collect()
}
