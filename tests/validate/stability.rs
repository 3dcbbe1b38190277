//! Eigenvalues, thresholds and moving frames, against exact and published values.

use crate::Validation;
use crate::common::check::Check;
use crate::common::stability::{
    Analysis, analyse, growth_rate, onset_of_convection, zero_crossing,
};
use crate::common::{Scratch, stokes};
use std::f64::consts::TAU;

pub const ALL: [Validation; 10] = [
    ("stability-mode-b", || {
        floquet_onset(259.0, 0.822, ["263.9", "0.816"])
    }),
    ("stability-mode-a", || {
        floquet_onset(188.5, 3.96, ["191.5", "3.99"])
    }),
    ("stability-noise", growth_from_noise),
    ("stability-shedding", shedding),
    ("stability-sponge", sponge_layer),
    ("stability-poiseuille", poiseuille),
    ("stability-pipe", pipe),
    ("stability-convection", convection),
    ("frame-stokes", oscillating_cylinder),
    ("modes-wake", wake_modes),
];

/// A box that is wide enough for a blockage of 1 %.
const WIDE: &str = "mesh.box={x=[-40, 18], y=[-50, 50]}";

fn poiseuille() -> Vec<Check> {
    let found = analyse(
        &Scratch::from_config("poiseuille"),
        &["--wavenumber=0", "--horizon=20"],
    );
    vec![
        Check::within(
            "growth rate",
            found.leading(0.0, "growth_rate"),
            0.00223498,
            3.0,
        )
        .documented_as("0.00230"),
        Check::within(
            "angular frequency",
            found.leading(0.0, "angular_frequency"),
            0.24989154,
            0.5,
        )
        .documented_as("0.25014"),
    ]
}

/// Eigenvalues of pipe flow at the axial wavenumbers 0 and 1, against Meseguer and Trefethen (2003).
fn pipe() -> Vec<Check> {
    let found = analyse(
        &Scratch::from_config("poiseuille"),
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
        )
        .documented_as("-0.01468"),
        Check::within("growth rate of the wave", rate, -0.0708640053, 2.0)
            .documented_as("-0.07167"),
        Check::within("its angular frequency", frequency, 0.8467498288, 2.0)
            .documented_as("0.8470"),
    ]
}

fn convection() -> Vec<Check> {
    let onset = onset_of_convection();
    vec![Check::within("Ra at the onset", onset, 1707.76, 1.0).documented_as("1709.1")]
}

fn shedding() -> Vec<Check> {
    let scratch = Scratch::from_template("cylinder");
    let settings = ["--wavenumber=0", "--steady", "--tolerance=1e-3", WIDE];
    let below = analyse(&scratch, &[&settings[..], &["flow.reynolds=46"]].concat());
    let above = analyse(
        &scratch,
        &[&settings[..], &["flow.reynolds=48", &below.base_flag()]].concat(),
    );
    let onset = zero_crossing(
        [(46.0, below), (48.0, above)]
            .map(|(reynolds, found)| (reynolds, found.leading(0.0, "growth_rate"))),
    );
    vec![Check::between("Re at the onset", onset, [46.0, 48.0]).documented_as("46.6")]
}

/// The onset of a 3D mode of the wake, against the Reynolds number and wavelength of Barkley and Henderson (1996).
/// `documented` has the figures that the docs state for both.
fn floquet_onset(reynolds: f64, wavelength: f64, documented: [&str; 2]) -> Vec<Check> {
    let scratch = Scratch::from_template("cylinder");
    let wavenumbers =
        [0.94, 1.0, 1.06].map(|factor| (factor * 1e3 * TAU / wavelength).round() / 1e3);
    let flag = format!(
        "--wavenumber={},{},{}",
        wavenumbers[0], wavenumbers[1], wavenumbers[2]
    );
    let mesh = [WIDE, "mesh.resolution=2"];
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
    // The wavelength and the growth rate at the vertex of the parabola through the three wavenumbers.
    let peak = |found: &Analysis| {
        let [a, b, c] = wavenumbers.map(|k| found.leading(k, "growth_rate"));
        let shift = 0.5 * (a - c) / (a - 2.0 * b + c);
        (
            TAU / (wavenumbers[1] + shift * (wavenumbers[2] - wavenumbers[0]) / 2.0),
            b - 0.25 * (a - c) * shift,
        )
    };
    let higher = 1.04 * reynolds;
    let first = at(reynolds, &mesh);
    let second = at(higher, &[mesh[0], mesh[1], &first.base_flag()]);
    let (peak_wavelength, lower_rate) = peak(&first);
    let (_, higher_rate) = peak(&second);
    vec![
        Check::below(
            "iterations",
            second.json["iterations"].as_f64().unwrap(),
            100.0,
        ),
        Check::within(
            "Re at the onset",
            zero_crossing([(reynolds, lower_rate), (higher, higher_rate)]),
            reynolds,
            2.0,
        )
        .documented_as(documented[0]),
        Check::within("wavelength", peak_wavelength, wavelength, 4.0).documented_as(documented[1]),
    ]
}

/// Mode A must grow from noise, in a 3D run over one wavelength, at the rate of its Floquet multiplier.
fn growth_from_noise() -> Vec<Check> {
    let scratch = Scratch::from_template("cylinder");
    let wake = [WIDE, "flow.reynolds=240", "statistics={}"];
    let found = analyse(
        &scratch,
        &[&wake[..], &["--wavenumber=1.6", "--tolerance=5e-4"]].concat(),
    );
    let period = found.json["base"]["period"].as_f64().unwrap();
    let step = found.json["step"].as_f64().unwrap();
    let settings = [
        found.base_flag(),
        format!("span={{length={}, planes=4}}", TAU / 1.6),
        format!("time={{end={}, step={step}}}", 32.0 * period),
        "initial.noise=1e-9".into(),
    ];
    let run = scratch.run(&[&wake[..], &settings.each_ref().map(String::as_str)].concat());
    vec![
        Check::within(
            "growth rate at Re 240",
            growth_rate(&run, [28.0 * period, 32.0 * period]),
            found.leading(1.6, "growth_rate"),
            2.0,
        )
        .documented_as("-0.8 %"),
    ]
}

/// The sponge layer must leave the unstable Floquet multipliers as they are, and let a whole curve converge.
fn sponge_layer() -> Vec<Check> {
    let scratch = Scratch::from_template("cylinder");
    let wake = |flags: &[&str]| analyse(&scratch, &[&["flow.reynolds=280"], flags].concat());
    // By default, only the wavenumbers whose multipliers stay below 1.1 get the sponge layer.
    let curve = wake(&["--wavenumber=0.5,1,1.6,2.5,4,6,7.6,9"]);
    let damped = wake(&[
        "--wavenumber=1.6,7.6",
        "--absorb-above=0.5",
        &curve.base_flag(),
    ]);
    // An eigenvalue at the default tolerance is good to about 5e-4, and the iteration count to one or two.
    let iterations = curve.json["iterations"].as_f64().unwrap();
    let mut checks = vec![
        Check::between("iterations of the whole curve", iterations, [21.0, 25.0]),
        Check::within(
            "multiplier at k = 1, with the sponge",
            curve.leading(1.0, "multiplier"),
            1.0379,
            0.1,
        ),
    ];
    for (k, documented) in [(1.6, 1.62456), (7.6, 1.28571)] {
        let with = damped.leading(k, "multiplier");
        let without = curve.leading(k, "multiplier");
        checks.push(Check::within(
            &format!("multiplier at k = {k}, with the sponge"),
            with,
            documented,
            0.01,
        ));
        checks.push(Check::within("and without it", without, with, 0.05));
    }
    checks
}

fn oscillating_cylinder() -> Vec<Check> {
    let [mass, damping] = stokes::added_mass_and_damping(&[]);
    vec![
        Check::within("added mass", mass.computed, mass.exact, 3.0).documented_as("1.573"),
        Check::within("damping", damping.computed, damping.exact, 3.0).documented_as("0.651"),
    ]
}

fn wake_modes() -> Vec<Check> {
    let run = Scratch::from_config("cylinder-2d").run(&[
        "flow.reynolds=100",
        "time.end=160",
        "statistics.start=100",
        "output.snapshot_every=0.25",
    ]);
    run.subcommand("modes", "--json").expect(0, &[]);
    let strouhal = run.strouhal_drag_lift("cylinder")[0];
    let dmd = run.table("modes/dmd.csv");
    let harmonic = |order: usize| {
        Check::within(
            &format!("DMD, {order} St"),
            dmd["strouhal"][order - 1],
            order as f64 * strouhal,
            0.5,
        )
        .documented_at_most("0.01 %")
    };
    // The POD energies must sum to the run's mean energy less the energy of its mean flow. Both are averaged over whole cycles.
    let read = |name| run.field("mean.vtkhdf", name);
    let points = read("Points");
    let velocity = read("PointData/velocity");
    let mut total_area = 0.0;
    let mut mean_flow_energy = 0.0;
    for corners in read("Connectivity").as_chunks::<3>().0 {
        let at = |values: &[f64], c: usize| corners.map(|corner| values[3 * corner as usize + c]);
        let x = at(&points, 0);
        let y = at(&points, 1);
        let area = (x[1] - x[0]) * (y[2] - y[0]) - (x[2] - x[0]) * (y[1] - y[0]);
        let square = |[a, b, c]: [f64; 3]| (a * a + b * b + c * c + (a + b + c).powi(2)) / 12.0;
        total_area += area;
        mean_flow_energy += area * (square(at(&velocity, 0)) + square(at(&velocity, 1))) / 2.0;
    }
    let energy = run.table("energy.csv");
    let means = hdf5_metno::File::open(run.out.join("mean.vtkhdf")).unwrap();
    let end: f64 = means.attr("end").unwrap().read_scalar().unwrap();
    let steps = energy
        .after(100.0, "time")
        .windows(2)
        .zip(&energy.after(100.0, "e0")[1..])
        .take_while(|(times, _)| times[1] <= end);
    let total = steps
        .map(|(times, energy)| (times[1] - times[0]) * energy)
        .sum::<f64>()
        / (end - energy.after(100.0, "time")[0]);
    // The snapshots end within a cycle, so their mean takes a little of the energy.
    let sum = Check::within(
        "sum of the POD energies",
        run.table("modes/pod.csv")["energy"].iter().sum(),
        total - mean_flow_energy / total_area,
        0.5,
    )
    .documented_as("-0.07 %");
    (1..=4).map(harmonic).chain([sum]).collect()
}
