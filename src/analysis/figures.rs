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
use crate::store::mean::{MeanFlow, QUANTITIES};
use crate::store::wall::{WallRow, read_wall};
use crate::store::{Columns, Folder, names, write_csv};

/// Spectra are drawn up to this frequency, in units of the forces' velocity over their length.
const HIGHEST_STROUHAL: f64 = 2.0;
const MODES_DRAWN: usize = 7;

pub fn write_figures(folder: &Folder, settings: &Settings, problem: &Problem) -> Result<()> {
    let forces = Columns::read(&folder.file(names::FORCES), is_total_force)?;
    histories(folder, &forces, problem)?;
    wall(folder)?;
    picture::write_vorticity(folder, settings, problem)?;
    match &settings.statistics {
        Some(statistics) if Window(statistics.start.0).holds(problem.end) => {
            spectra(folder, &forces, settings, Window(statistics.start.0))?;
            profiles(folder, statistics)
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

fn profiles(folder: &Folder, statistics: &StatisticsTable) -> Result<()> {
    let mean = MeanFlow::read(folder)?;
    for (name, line) in &statistics.profiles {
        let (from, to) = (line.from.numbers(), line.to.numbers());
        let profile = Profile::new(&mean, from, to, line.points);
        folder.write(&format!("{}/{name}.csv", names::PROFILES), profile.to_csv())?;

        let axis = usize::from((to[1] - from[1]).abs() > (to[0] - from[0]).abs());
        let panel = |title: &str, y_label, quantities: std::ops::Range<usize>| {
            let points = |index: usize| {
                profile
                    .0
                    .iter()
                    .map(|(point, values)| (point[axis], values[index]))
                    .collect()
            };
            let curves = quantities
                .map(|index| (QUANTITIES[index].to_owned(), points(index)))
                .collect();
            Panel {
                title: format!("{title}: {name}"),
                x_label: ["x", "y"][axis],
                y_label,
                logarithmic: false,
                curves,
            }
        };
        let panels = vec![
            panel("Mean velocity", "velocity", 0..3),
            panel("Reynolds stresses", "stress", 4..10),
        ];
        write_plot(folder, &format!("profile_{name}"), panels)?;
    }
    Ok(())
}
