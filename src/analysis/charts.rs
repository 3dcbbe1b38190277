//! What is plotted of a run, for `plots/` and the report alike.

use super::plot::{Curve, Panel};
use super::sample::Profile;
use super::stored::{Spectra, StoredRun};
use crate::store::mean::{BUDGET, QUANTITIES, SUBGRID};
use crate::store::wall::WallRow;
use crate::store::{Columns, names};

/// Spectra are drawn up to this frequency, in units of the forces' velocity over their length.
const HIGHEST_STROUHAL: f64 = 2.0;
const MODES_DRAWN: usize = 7;

pub struct Chart {
    /// Of its file.
    pub name: String,
    /// Of its part of the report.
    pub heading: &'static str,
    pub panels: Vec<Panel>,
}

/// Those that have something to show.
pub fn all(run: &StoredRun) -> Vec<Chart> {
    let fixed = [
        ("forces", "Force histories", forces(run)),
        ("scalars", "Scalar histories", scalars(run)),
        ("spectra", "Spectra", spectra(run)),
        ("spanwise", "Spectra", spanwise(run)),
        ("energy", "Modal energies", energy(run)),
        ("wall", "Walls", wall(&run.wall)),
    ];
    let profiles = run
        .profiles
        .iter()
        .map(|(name, line)| (format!("profile_{name}"), "Profiles", profile(name, line)));
    let chart = |(name, heading, mut panels): (String, _, Vec<Panel>)| {
        panels.retain(|panel| !panel.curves.is_empty());
        (!panels.is_empty()).then_some(Chart {
            name,
            heading,
            panels,
        })
    };
    let fixed = fixed
        .into_iter()
        .map(|(name, heading, panels)| (name.into(), heading, panels));
    fixed.chain(profiles).filter_map(chart).collect()
}

fn histories(table: &Columns, skip: usize, is_drawn: impl Fn(usize, &str) -> bool) -> Vec<Curve> {
    let drawn = table
        .read
        .iter()
        .enumerate()
        .filter(|(index, (name, _))| is_drawn(*index, name));
    let rows = |values: &[f64]| {
        table
            .time
            .iter()
            .copied()
            .zip(values.iter().copied())
            .skip(skip)
            .collect()
    };
    drawn
        .map(|(_, (name, values))| (name.clone(), rows(values)))
        .collect()
}

fn forces(run: &StoredRun) -> Vec<Panel> {
    // The pressure of an impulsive start would dwarf the rest.
    let skip = run.forces.time.len().div_ceil(100);
    let panel = |(title, y_label, ending): (&str, _, &str)| {
        Panel::new(
            title,
            ["time", y_label],
            histories(&run.forces, skip, |_, name| name.ends_with(ending)),
        )
    };
    [("Drag", "Cd", "_cd"), ("Lift", "Cl", "_cl")]
        .map(panel)
        .into()
}

fn scalars(run: &StoredRun) -> Vec<Panel> {
    // So would the flux of a sudden heating.
    let skip = run.scalars.time.len().div_ceil(50);
    let panel = |(title, y_label, ending): (&str, _, &str)| {
        let mut curves = histories(&run.scalars, skip, |_, name| name.ends_with(ending));
        curves
            .iter_mut()
            .for_each(|(name, _)| name.truncate(name.len() - ending.len()));
        Panel::new(title, ["time", y_label], curves)
    };
    [
        ("Nusselt numbers", "Nu", "_nusselt"),
        ("Means over the volume", "mean", "_mean"),
    ]
    .map(panel)
    .into()
}

fn energy(run: &StoredRun) -> Vec<Panel> {
    // The lowest modes, and the last, which tells whether there are enough planes.
    let modes = run.energy.read.len();
    let curves = histories(&run.energy, 0, |mode, _| {
        mode + 1 < MODES_DRAWN || mode + 1 == modes
    });
    let history = Panel::new(
        "Kinetic energy of the modes",
        ["time", "energy per volume"],
        curves,
    );
    if modes < 2 {
        return vec![history];
    }
    let by_mode = (0..).map(f64::from).zip(run.modal_energies()).collect();
    let title = format!("Energy by mode, {}", when(run.window.is_some()));
    let by_mode = Panel::new(
        &title,
        ["mode", "energy per volume"],
        vec![("energy".into(), by_mode)],
    );
    vec![history.logarithmic(), by_mode.logarithmic()]
}

fn when(is_mean: bool) -> &'static str {
    if is_mean { "mean" } else { "at the end" }
}

fn wall(rows: &[WallRow]) -> Vec<Panel> {
    let when = when(rows.iter().any(|row| row.cp_mean.is_some()));
    let panel = |title: &str, y_label, value: fn(&WallRow) -> f64| {
        let curve = |rows: &[WallRow]| {
            (
                rows[0].group.clone(),
                rows.iter().map(|row| (row.s, value(row))).collect(),
            )
        };
        let curves = rows
            .chunk_by(|a, b| a.group == b.group)
            .map(curve)
            .collect();
        Panel::new(&format!("{title}, {when}"), ["arc length", y_label], curves)
    };
    vec![
        panel("Wall pressure", "Cp", |row| row.cp_mean.unwrap_or(row.cp)),
        panel("Wall friction", "Cf", |row| row.cf_mean.unwrap_or(row.cf)),
    ]
}

fn spectra(run: &StoredRun) -> Vec<Panel> {
    let scales = &run.case.settings.forces;
    let panel = |title: &str, spectra: &Spectra| {
        let drawn = spectra
            .iter()
            .filter(|(name, spectrum)| !name.ends_with("_p") && spectrum.density[1] > 0.0);
        let curves = drawn.map(|(name, spectrum)| {
            let highest = (HIGHEST_STROUHAL / scales.time()).max(32.0 * spectrum.resolution);
            (
                name.clone(),
                spectrum
                    .bins()
                    .skip(1)
                    .take_while(|bin| bin.0 <= highest)
                    .collect(),
            )
        });
        let mut panel = Panel::new(
            title,
            ["frequency", "power spectral density"],
            curves.collect(),
        )
        .logarithmic();
        panel.mark = run.body_names().find_map(|body| {
            Some((
                format!("St = {:.4}", run.figure(body, "strouhal")?),
                run.frequency(body)?,
            ))
        });
        panel
    };
    vec![
        panel("Forces", &run.spectra[0]),
        panel("Velocity at the probes", &run.spectra[1]),
    ]
}

fn spanwise(run: &StoredRun) -> Vec<Panel> {
    let curves = |name: &str| -> Vec<Curve> {
        let Ok(mut table) = csv::Reader::from_path(run.folder.file(name)) else {
            return Vec::new();
        };
        let header = table.headers().cloned().unwrap_or_default();
        let rows: Vec<Vec<f64>> = table.deserialize().filter_map(Result::ok).collect();
        let velocities = header
            .iter()
            .enumerate()
            .skip(1)
            .filter(|(_, name)| !name.ends_with("_p"));
        velocities
            .map(|(index, name)| {
                (
                    name.to_owned(),
                    rows.iter().map(|row| (row[0], row[index])).collect(),
                )
            })
            .collect()
    };
    vec![
        Panel::new(
            "Spectra along z",
            ["wavenumber", "variance"],
            curves(names::SPANWISE),
        )
        .logarithmic(),
        Panel::new(
            "Correlations along z",
            ["separation", "correlation"],
            curves(names::CORRELATIONS),
        ),
    ]
}

fn profile(name: &str, profile: &Profile) -> Vec<Panel> {
    let [from, to] = [profile.points[0], profile.points[profile.points.len() - 1]];
    let axis = usize::from((to[1] - from[1]).abs() > (to[0] - from[0]).abs());
    // A quantity that begins with `_` is any scalar's.
    let panel = |(title, y_label, quantities): (&str, _, &[&str])| {
        let columns = profile.columns.iter().filter(|(name, _)| {
            quantities.iter().any(|&wanted| {
                name == wanted
                    || (wanted.starts_with('_')
                        && name.ends_with(wanted)
                        && !name.contains("_sgs_"))
            })
        });
        let places = || profile.points.iter().map(|point| point[axis]);
        let curves = columns
            .map(|(name, values)| (name.clone(), places().zip(values.iter().copied()).collect()));
        Panel::new(
            &format!("{title}: {name}"),
            [["x", "y"][axis], y_label],
            curves.collect(),
        )
    };
    let panels = [
        ("Mean velocity", "velocity", &QUANTITIES[..3]),
        ("Reynolds stresses", "stress", &QUANTITIES[4..]),
        ("Subgrid stresses", "stress", &SUBGRID[1..7]),
        ("Budget of the kinetic energy", "gain", &BUDGET[1..]),
        ("Mean scalars", "value", &["_value"]),
        (
            "Variances and turbulent fluxes",
            "product",
            &["_variance", "_flux_u", "_flux_v"],
        ),
    ];
    panels.map(panel).into()
}
