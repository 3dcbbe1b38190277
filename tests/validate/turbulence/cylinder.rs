//! The turbulent wake of the circular cylinder.

use super::{columns, curve, published, rms_difference, run_or_resume, run_or_resume_case};
use crate::common::check::Check;
use crate::common::{Run, Scratch};
use crate::plot::{Panel, Points, write_plot};

/// The stations at which Parnaudeau et al. (2008) measured.
const STATIONS: [f64; 3] = [1.06, 1.54, 2.02];

/// A quantity that they measured.
struct Measured {
    column: &'static str,
    title: &'static str,
    /// How far each station's profile is drawn below the last.
    gap: f64,
    /// The limit on the rms difference at each station.
    limit: f64,
}

const MEASURED: [Measured; 5] = [
    Measured {
        column: "u",
        title: "u, shifted by 1",
        gap: 1.0,
        limit: 0.07,
    },
    Measured {
        column: "v",
        title: "v, shifted by 0.4",
        gap: 0.4,
        limit: 0.045,
    },
    Measured {
        column: "uu",
        title: "uu, shifted by 0.15",
        gap: 0.15,
        limit: 0.025,
    },
    Measured {
        column: "vv",
        title: "vv, shifted by 0.3",
        gap: 0.3,
        limit: 0.04,
    },
    Measured {
        column: "uv",
        title: "uv, shifted by 0.15",
        gap: 0.15,
        limit: 0.02,
    },
];

/// The profile of `column` across the wake at `x`.
fn across(run: &Run, x: f64, column: &str) -> Points {
    let line = run.sample([x, -3.0], [x, 3.0], 601);
    curve(&line["y"], &line[column])
}

/// The y and the value of each published row `x y value` at the station `x`.
fn at_station(rows: &[Vec<f64>], x: f64) -> Points {
    rows.iter()
        .filter(|row| row[0] == x)
        .map(|row| (row[1], row[2]))
        .collect()
}

/// Draws each pair of profiles `gap` below the last.
fn stacked(pairs: impl IntoIterator<Item = [Points; 2]>, gap: f64) -> Vec<[Points; 2]> {
    let shifted = |(pair, index): ([Points; 2], u32)| {
        pair.map(|points| {
            points
                .into_iter()
                .map(|(y, value)| (y, value - gap * f64::from(index)))
                .collect()
        })
    };
    pairs.into_iter().zip(0..).map(shifted).collect()
}

/// The panels of the wall pressure and of the velocity on the centreline.
fn wall_and_centreline(run: &Run, checks: &mut Vec<Check>) -> Vec<Panel> {
    let wall = run.table("wall.csv");
    let mut upper = curve(&wall["angle"], &wall["cp_mean"]);
    upper.retain(|point| point.0 <= 180.0);
    let centreline = run.sample([0.5, 0.0], [10.0, 0.0], 201);
    let mut panel = |title, x, ours, name| Panel {
        title,
        x,
        pairs: vec![[
            ours,
            columns(&published(name, checks), |row| (row[0], row[1])),
        ]],
    };
    vec![
        panel("Cp", "angle", upper, "norberg_cp"),
        panel(
            "u on the centreline",
            "x",
            curve(&centreline["x"], &centreline["u"]),
            "parnaudeau2008_piv_u_centreline",
        ),
    ]
}

fn cycles_averaged(run: &Run) -> f64 {
    let [start, end] = ["statistics_start", "time"].map(|key| run.summary()[key].as_f64().unwrap());
    run.force_statistic("cylinder", "strouhal") * (end - start)
}

/// `configs/cylinder-les.toml`, at Re 3900.
pub fn les() -> Vec<Check> {
    let run = run_or_resume("cylinder-les");
    let figure = |key| run.force_statistic("cylinder", key);
    let mut checks = vec![
        Check::above("cycles averaged", cycles_averaged(&run), 120.0),
        Check::between("St", figure("strouhal"), [0.204, 0.214]),
        Check::between("mean Cd", figure("cd_mean"), [0.96, 1.04]),
        Check::between(
            "recirculation length",
            figure("recirculation_length"),
            [1.40, 1.62],
        ),
    ];
    let mut panels = wall_and_centreline(&run, &mut checks);
    for Measured {
        column,
        title,
        gap,
        limit,
    } in MEASURED
    {
        let rows = published(&format!("parnaudeau2008_piv_{column}"), &mut checks);
        let pairs = STATIONS.map(|x| [across(&run, x, column), at_station(&rows, x)]);
        for (x, [ours, measured]) in STATIONS.iter().zip(&pairs).filter(|_| !rows.is_empty()) {
            let quantity = format!("rms difference of {column} at x = {x}");
            checks.push(Check::below(
                &quantity,
                rms_difference(ours, measured),
                limit,
            ));
        }
        panels.push(Panel {
            title,
            x: "y, at x = 1.06, 1.54 and 2.02",
            pairs: stacked(pairs, gap),
        });
    }
    write_plot("cylinder-les", &panels);
    checks
}

/// The template `cylinder-les`, on the mesh of the built-in mesher.
pub fn template() -> Vec<Check> {
    let run = run_or_resume_case(
        "cylinder-template",
        &Scratch::from_template("cylinder-les"),
        Vec::new(),
    );
    let length = run.force_statistic("cylinder", "recirculation_length");
    let mut checks = vec![Check::between("recirculation length", length, [1.35, 1.65])];
    let mut panels = wall_and_centreline(&run, &mut checks);
    let rows = published("ong_wallace1996_u", &mut checks);
    // Those profiles were digitised from a stacked plot, so only their deficit from the edge is known.
    let deficit = |x: f64| {
        let ours = across(&run, x, "u");
        let edge = ours[0].1;
        let measured = rows
            .iter()
            .filter(|row| row[0] == x)
            .map(|row| (row[1], row[3]));
        [
            ours.into_iter().map(|(y, u)| (y, edge - u)).collect(),
            measured.collect(),
        ]
    };
    let spectra = run.table("spectra.csv");
    let logarithm = |&(frequency, density): &(f64, f64)| (frequency.log10(), density.log10());
    let spectrum = curve(&spectra["frequency"], &spectra["p0_v"]);
    // Bins at about equal intervals of the logarithm of the frequency.
    let bins = (0..).map(|step| 1.03_f64.powi(step) as usize * 4);
    let spectrum = bins
        .map_while(|bin| spectrum.get(bin).filter(|point| point.0 < 20.0))
        .map(logarithm);
    panels.extend([
        Panel {
            title: "Velocity deficit, shifted by 0.2",
            x: "y, at x = 4, 7 and 10",
            pairs: stacked([4.0, 7.0, 10.0].map(deficit), 0.2),
        },
        Panel {
            title: "log10 of the spectrum of v at x = 3",
            x: "log10 of the frequency",
            pairs: vec![[spectrum.collect(), Vec::new()]],
        },
    ]);
    write_plot("cylinder-template", &panels);
    checks
}

/// The DNS at Re 1000, against Jiang and Cheng (2017).
pub fn dns() -> Vec<Check> {
    let run = run_or_resume("cylinder-1000");
    let [strouhal, drag, lift] = run.strouhal_drag_lift("cylinder");
    vec![
        Check::within("St", strouhal, 0.2105, 1.5),
        Check::within("mean Cd", drag, 1.014, 4.0),
        Check::between("rms Cl", lift, [0.09, 0.17]),
    ]
}
