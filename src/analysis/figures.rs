//! The spectra, profiles and plots that a finished run leaves.

use super::plot::{Curve, Panel, write_plot};
use super::sample::Profile;
use super::signal::Signal;
use super::spectrum::{DEFAULT_SEGMENTS, Spectrum, Taper};
use super::{is_total_force, picture};
use crate::case::settings::{Settings, StatisticsTable};
use crate::error::Result;
use crate::flow::Problem;
use crate::monitor::Window;
use crate::store::mean::{BUDGET, MeanFlow, QUANTITIES, SUBGRID};
use crate::store::summary::Summary;
use crate::store::wall::{WallRow, read_wall};
use crate::store::{Columns, Folder, names, write_csv};

/// Spectra are drawn up to this frequency, in units of the forces' velocity over their length.
const HIGHEST_STROUHAL: f64 = 2.0;
const MODES_DRAWN: usize = 7;

pub fn write_figures(
    folder: &Folder,
    settings: &Settings,
    problem: &Problem,
    summary: &Summary,
) -> Result<()> {
    let forces = Columns::read(&folder.file(names::FORCES), is_total_force)?;
    histories(folder, &forces, problem)?;
    wall(folder)?;
    picture::write_vorticity(folder, settings, problem)?;
    match &settings.statistics {
        Some(statistics) if Window(statistics.start.0).holds(problem.end) => {
            spectra(folder, &forces, settings, Window(statistics.start.0))?;
            spanwise(folder)?;
            profiles(folder, statistics, summary)
        }
        _ => Ok(()),
    }
}

fn histories(folder: &Folder, forces: &Columns, problem: &Problem) -> Result<()> {
    let curves = |table: &Columns, ending: &str, skip: usize| -> Vec<Curve> {
        let columns = table.read.iter().filter(|(name, _)| name.ends_with(ending));
        let rows = |values: &[f64]| {
            table
                .time
                .iter()
                .copied()
                .zip(values.iter().copied())
                .skip(skip)
                .collect()
        };
        columns
            .map(|(name, values)| (name.clone(), rows(values)))
            .collect()
    };
    // The pressure of an impulsive start would dwarf the rest.
    let skip = forces.time.len().div_ceil(100);
    let force = |(title, y_label, ending): (&str, _, _)| Panel {
        title: title.into(),
        x_label: "time",
        y_label,
        logarithmic: false,
        curves: curves(forces, ending, skip),
    };
    write_plot(
        folder,
        "forces",
        [("Drag", "Cd", "_cd"), ("Lift", "Cl", "_cl")]
            .map(force)
            .into(),
    )?;

    // The lowest modes, and the last, which tells whether there are enough planes.
    let last = problem.span.layout.modes - 1;
    let drawn = |name: &str| {
        name[1..]
            .parse()
            .is_ok_and(|mode: usize| mode + 1 < MODES_DRAWN || mode == last)
    };
    let energy = Columns::read(&folder.file(names::ENERGY), drawn)?;
    let panel = Panel {
        title: "Kinetic energy of the modes".into(),
        x_label: "time",
        y_label: "energy per volume",
        logarithmic: last > 0,
        curves: curves(&energy, "", 0),
    };
    write_plot(folder, "energy", vec![panel])
}

fn wall(folder: &Folder) -> Result<()> {
    let rows = read_wall(folder)?;
    let when = if rows.iter().any(|row| row.cp_mean.is_some()) {
        "mean"
    } else {
        "at the end"
    };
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
        Panel {
            title: format!("{title}, {when}"),
            x_label: "arc length",
            y_label,
            logarithmic: false,
            curves,
        }
    };
    let pressure = panel("Wall pressure", "Cp", |row| row.cp_mean.unwrap_or(row.cp));
    let friction = panel("Wall friction", "Cf", |row| row.cf_mean.unwrap_or(row.cf));
    write_plot(folder, "wall", vec![pressure, friction])
}

fn spectra(folder: &Folder, forces: &Columns, settings: &Settings, window: Window) -> Result<()> {
    let probes = Columns::read(&folder.file(names::PROBES), |_| true)?;
    let of_table = |table: &Columns| -> Vec<(String, Spectrum)> {
        let spectrum = |(name, values): &(String, Vec<f64>)| {
            let signal = Signal::new(&table.time, values, window)?;
            Some((
                name.clone(),
                Spectrum::welch(&signal, DEFAULT_SEGMENTS, Taper::Hann)?,
            ))
        };
        table.read.iter().filter_map(spectrum).collect()
    };
    let (forces, probes) = (of_table(forces), of_table(&probes));
    let all = || forces.iter().chain(&probes);
    let Some((_, first)) = all().next() else {
        return Ok(());
    };

    let header: Vec<&str> = ["frequency"]
        .into_iter()
        .chain(all().map(|(name, _)| &**name))
        .collect();
    let rows = first.bins().enumerate().map(|(bin, (frequency, _))| {
        [frequency]
            .into_iter()
            .chain(all().map(move |(_, spectrum)| spectrum.density[bin]))
    });
    folder.write(names::SPECTRA, write_csv(&header, rows))?;

    let highest = (HIGHEST_STROUHAL * settings.forces.velocity.0 / settings.forces.length.0)
        .max(32.0 * first.resolution);
    let panel = |title: &str, spectra: &[(String, Spectrum)]| {
        let drawn = spectra
            .iter()
            .filter(|(name, spectrum)| !name.ends_with("_p") && spectrum.density[1] > 0.0);
        let shown = |spectrum: &Spectrum| {
            spectrum
                .bins()
                .skip(1)
                .take_while(|bin| bin.0 <= highest)
                .collect()
        };
        let curves = drawn
            .map(|(name, spectrum)| (name.clone(), shown(spectrum)))
            .collect();
        Panel {
            title: title.into(),
            x_label: "frequency",
            y_label: "power spectral density",
            logarithmic: true,
            curves,
        }
    };
    write_plot(
        folder,
        "spectra",
        vec![
            panel("Forces", &forces),
            panel("Velocity at the probes", &probes),
        ],
    )
}

fn spanwise(folder: &Folder) -> Result<()> {
    let panel = |(name, title, x_label, y_label, logarithmic): (&str, &str, _, _, _)| {
        let (mut curves, path): (Vec<Curve>, _) = (Vec::new(), folder.file(name));
        if let Ok(mut table) = csv::Reader::from_path(&path) {
            let header = table.headers().cloned().unwrap_or_default();
            let rows: Vec<Vec<f64>> = table.deserialize().filter_map(Result::ok).collect();
            let velocities = header
                .iter()
                .enumerate()
                .skip(1)
                .filter(|(_, name)| !name.ends_with("_p"));
            curves.extend(velocities.map(|(index, name)| {
                (
                    name.to_owned(),
                    rows.iter().map(|row| (row[0], row[index])).collect(),
                )
            }));
        }
        Panel {
            title: title.into(),
            x_label,
            y_label,
            logarithmic,
            curves,
        }
    };
    let panels = [
        (
            names::SPANWISE,
            "Spectra along z",
            "wavenumber",
            "variance",
            true,
        ),
        (
            names::CORRELATIONS,
            "Correlations along z",
            "separation",
            "correlation",
            false,
        ),
    ];
    write_plot(folder, "spanwise", panels.map(panel).into())
}

fn profiles(folder: &Folder, statistics: &StatisticsTable, summary: &Summary) -> Result<()> {
    let mean = MeanFlow::read(folder, names::MEAN)?;
    let budget = (statistics.budget && folder.file(names::BUDGET).exists())
        .then(|| MeanFlow::read(folder, names::BUDGET))
        .transpose()?;
    for (name, line) in &statistics.profiles {
        let (from, to) = (line.from.numbers(), line.to.numbers());
        let sample = |mean| Profile::new(mean, [from, to], line.points, line.along_x);
        let mut profile = sample(&mean);
        profile
            .columns
            .extend(budget.iter().flat_map(|budget| sample(budget).columns));
        let wall = line
            .wall_units
            .as_ref()
            .and_then(|wall| summary.forces.get(&wall.0));
        if let Some(friction_velocity) = wall.and_then(|wall| wall.wake.friction_velocity) {
            profile.add_wall_units(friction_velocity, summary.scales.viscosity);
        }
        folder.write(&format!("{}/{name}.csv", names::PROFILES), profile.to_csv())?;

        let axis = usize::from((to[1] - from[1]).abs() > (to[0] - from[0]).abs());
        let panel = |(title, y_label, quantities): (&str, _, &[&str])| {
            let columns = profile
                .columns
                .iter()
                .filter(|(name, _)| quantities.contains(&&**name));
            let places = || profile.points.iter().map(|point| point[axis]);
            Panel {
                title: format!("{title}: {name}"),
                x_label: ["x", "y"][axis],
                y_label,
                logarithmic: false,
                curves: columns
                    .map(|(name, values)| {
                        (name.clone(), places().zip(values.iter().copied()).collect())
                    })
                    .collect(),
            }
        };
        let panels = [
            ("Mean velocity", "velocity", &QUANTITIES[..3]),
            ("Reynolds stresses", "stress", &QUANTITIES[4..]),
            ("Subgrid stresses", "stress", &SUBGRID[1..7]),
            ("Budget of the kinetic energy", "gain", &BUDGET[1..]),
        ];
        write_plot(folder, &format!("profile_{name}"), panels.map(panel).into())?;
    }
    Ok(())
}
