//! The line plots of a run, which both `plots/` and the report show.

use super::plot::{Curve, Marker, Panel};
use super::profile::Profile;
use super::resolution::wall_cell_heights;
use super::stored_run::{Spectra, StoredRun};
use crate::store::mean::{BUDGET, QUANTITIES, SUBGRID};
use crate::store::wall::WallRow;
use crate::store::{Columns, names};

/// Spectra are drawn up to this Strouhal number.
const MAX_STROUHAL: f64 = 2.0;
/// The largest number of Fourier modes whose energy histories are drawn.
const MAX_MODES_DRAWN: usize = 7;

/// A group of panels that share one SVG file.
pub struct Chart {
    /// The stem of the SVG file's name.
    pub name: String,
    /// The heading of the report's section that shows the chart.
    pub heading: &'static str,
    pub panels: Vec<Panel>,
}

/// All charts of a run for which it has data.
pub fn all(run: &StoredRun) -> Vec<Chart> {
    let mut charts = Vec::new();
    let mut add = |name: &str, heading, mut panels: Vec<Panel>| {
        panels.retain(|panel| !panel.curves.is_empty());
        if !panels.is_empty() {
            charts.push(Chart {
                name: name.into(),
                heading,
                panels,
            });
        }
    };
    add("forces", "Force histories", forces(run));
    add("scalars", "Scalar histories", scalars(run));
    add("spectra", "Spectra", spectra(run));
    add("spanwise", "Spectra", spanwise(run));
    add("energy", "Modal energies", energy(run));
    add("dissipation", "Dissipation", dissipation(run));
    add("wall", "Wall distributions", wall(run));
    for (name, line) in &run.profiles {
        add(&format!("profile_{name}"), "Profiles", profile(name, line));
    }
    charts
}

/// A curve against time for each column that `is_drawn` accepts, without the first `skip` rows.
fn histories(table: &Columns, skip: usize, is_drawn: impl Fn(usize, &str) -> bool) -> Vec<Curve> {
    let drawn = table
        .selected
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
    // Omit the first 1 % of rows: the pressure peak of an impulsive start would set the scale.
    let skip = run.forces.time.len().div_ceil(100);
    let panel = |title: &str, y_label, suffix: &str| {
        Panel::new(
            title,
            ["time", y_label],
            histories(&run.forces, skip, |_, name| name.ends_with(suffix)),
        )
    };
    vec![panel("Drag", "Cd", "_cd"), panel("Lift", "Cl", "_cl")]
}

fn scalars(run: &StoredRun) -> Vec<Panel> {
    // Omit the first 2 % of rows: the wall flux after a sudden heating would set the scale.
    let skip = run.scalars.time.len().div_ceil(50);
    let panel = |title: &str, y_label, suffix: &str| {
        let mut curves = histories(&run.scalars, skip, |_, name| name.ends_with(suffix));
        curves
            .iter_mut()
            .for_each(|(name, _)| name.truncate(name.len() - suffix.len()));
        Panel::new(title, ["time", y_label], curves)
    };
    vec![
        panel("Nusselt numbers", "Nu", "_nusselt"),
        panel("Volume averages", "mean", "_mean"),
    ]
}

fn energy(run: &StoredRun) -> Vec<Panel> {
    // Draw the lowest Fourier modes, and the highest, which shows whether the span is resolved.
    let modes = run.energy.selected.len();
    let curves = histories(&run.energy, 0, |mode, _| {
        mode + 1 < MAX_MODES_DRAWN || mode + 1 == modes
    });
    let history = Panel::new(
        "Kinetic energy of the Fourier modes",
        ["time", "energy per volume"],
        curves,
    );
    if modes < 2 {
        return vec![history];
    }
    let by_mode = (0..).map(f64::from).zip(run.modal_energies()).collect();
    let title = format!("Energy by mode, {}", averaging_label(run.window.is_some()));
    let by_mode = Panel::new(
        &title,
        ["mode", "energy per volume"],
        vec![("energy".into(), by_mode)],
    );
    vec![history.logarithmic(), by_mode.logarithmic()]
}

fn averaging_label(is_mean: bool) -> &'static str {
    if is_mean {
        "time average"
    } else {
        "at the final time"
    }
}

fn wall(run: &StoredRun) -> Vec<Panel> {
    let rows = &run.wall;
    let averaging = averaging_label(rows.iter().any(|row| row.cp_mean.is_some()));
    let column =
        |value: fn(&WallRow) -> Option<f64>| rows.iter().map(value).collect::<Option<Vec<f64>>>();
    let panel = |title: &str, y_label, values: Option<Vec<f64>>, errors: Option<Vec<f64>>| {
        let mut values = values?.into_iter();
        let mut errors = errors.into_iter().flatten();
        let curve_and_band = |rows: &[WallRow]| {
            let points = rows.iter().map(|row| row.s).zip(values.by_ref()).collect();
            (
                (rows[0].group.clone(), points),
                errors.by_ref().take(rows.len()).collect(),
            )
        };
        let (curves, bands) = rows
            .chunk_by(|a, b| a.group == b.group)
            .map(curve_and_band)
            .unzip();
        Some(Panel::new(title, ["arc length", y_label], curves).with_bands(bands))
    };
    let panels = [
        panel(
            &format!("Wall pressure, {averaging}"),
            "Cp",
            column(|row| row.cp_mean.or(Some(row.cp))),
            column(|row| row.cp_mean_error),
        ),
        panel(
            &format!("Skin friction, {averaging}"),
            "Cf",
            column(|row| row.cf_mean.or(Some(row.cf))),
            column(|row| row.cf_mean_error),
        ),
        panel(
            "Fluctuation of the wall pressure",
            "rms Cp",
            column(|row| row.cp_rms),
            column(|row| row.cp_rms_error),
        ),
        panel(
            "Height of the wall cells in wall units",
            "y+",
            wall_cell_heights(run),
            None,
        ),
    ];
    panels.into_iter().flatten().collect()
}

fn dissipation(run: &StoredRun) -> Vec<Panel> {
    // Omit the first 2 % of rows: the friction after an impulsive start would set the scale.
    let skip = run.dissipation.time.len() / 50;
    let mut curves = histories(&run.dissipation, skip, |_, name| name != "energy_rate");
    curves.retain(|(_, points)| points.iter().any(|point| point.1 != 0.0));
    vec![Panel::new(
        "Dissipation of kinetic energy",
        ["time", "power per volume"],
        curves,
    )]
}

fn spectra(run: &StoredRun) -> Vec<Panel> {
    let scales = &run.case.settings.forces;
    let panel = |title: &str, spectra: &Spectra| {
        let drawn = spectra
            .iter()
            .filter(|(name, spectrum)| !name.ends_with("_p") && spectrum.density[1] > 0.0);
        let curves = drawn.map(|(name, spectrum)| {
            let max_frequency =
                (MAX_STROUHAL / scales.time_scale()).max(32.0 * spectrum.resolution);
            (
                name.clone(),
                spectrum
                    .bins()
                    .skip(1)
                    .take_while(|bin| bin.0 <= max_frequency)
                    .collect(),
            )
        });
        let mut panel = Panel::new(
            title,
            ["frequency", "power spectral density"],
            curves.collect(),
        )
        .logarithmic();
        panel.marker = run.body_names().find_map(|body| {
            Some(Marker {
                label: format!("St = {:.4}", run.body_statistic(body, "strouhal")?),
                x: run.shedding_frequency(body)?,
            })
        });
        panel
    };
    vec![
        panel("Forces", &run.force_spectra),
        panel("Velocity at the probes", &run.probe_spectra),
    ]
}

/// The spanwise spectra and two-point correlations of the velocity at the probes, and the correlations of the
/// sectional forces.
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
            "Spanwise spectra",
            ["wavenumber", "variance"],
            curves(names::SPANWISE_SPECTRA),
        )
        .logarithmic(),
        Panel::new(
            "Spanwise two-point correlations",
            ["separation", "correlation"],
            curves(names::CORRELATIONS),
        ),
        Panel::new(
            "Spanwise correlations of the sectional forces",
            ["separation", "correlation"],
            curves(names::SECTIONAL_CORRELATIONS),
        ),
    ]
}

fn profile(name: &str, profile: &Profile) -> Vec<Panel> {
    let from = profile.points[0];
    let to = profile.points[profile.points.len() - 1];
    let axis = usize::from((to[1] - from[1]).abs() > (to[0] - from[0]).abs());
    // An entry of `quantities` that begins with `_` is a suffix, and selects that column of every scalar.
    let panel = |title: &str, y_label, quantities: &[&str]| {
        let columns = profile.columns.iter().filter(|(name, _)| {
            quantities.iter().any(|&wanted| {
                name == wanted
                    || (wanted.starts_with('_')
                        && name.ends_with(wanted)
                        && !name.contains("_sgs_"))
            })
        });
        let coordinates = || profile.points.iter().map(|point| point[axis]);
        let bands = columns
            .clone()
            .map(|(name, _)| profile.errors_of(name).unwrap_or_default().to_vec());
        let curves = columns.map(|(name, values)| {
            (
                name.clone(),
                coordinates().zip(values.iter().copied()).collect(),
            )
        });
        Panel::new(
            &format!("{title}: {name}"),
            [["x", "y"][axis], y_label],
            curves.collect(),
        )
        .with_bands(bands.collect())
    };
    vec![
        panel("Mean velocity", "velocity", &QUANTITIES[..3]),
        panel("Reynolds stresses", "stress", &QUANTITIES[4..]),
        panel("Subgrid stresses", "stress", &SUBGRID[1..7]),
        panel("Turbulent kinetic energy budget", "gain", &BUDGET[1..]),
        panel("Mean scalars", "value", &["_value"]),
        panel(
            "Variances and turbulent fluxes",
            "covariance",
            &["_variance", "_flux_u", "_flux_v"],
        ),
    ]
}
