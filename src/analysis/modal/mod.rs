//! Proper orthogonal and dynamic mode decomposition of a run's snapshots, for each Fourier mode.

mod dmd;
mod pod;
mod record;

use crate::case::Case;
use crate::error::{Error, Result};
use crate::fourier::Complex;
use crate::linalg::dense::largest;
use crate::store::shapes::{self, Shape};
use crate::store::{Folder, names, write_rows};
use dmd::Dmd;
use faer::Mat;
use pod::Pod;
use record::Record;
use serde::{Deserialize, Serialize};

pub struct Request {
    /// Only the snapshots from this time on.
    pub start: Option<f64>,
    /// How many shapes of either kind are written for each Fourier mode.
    pub shapes: usize,
    /// All if empty.
    pub fourier: Vec<usize>,
    /// The most POD modes in which the DMD is fitted.
    pub rank: Option<usize>,
    /// In bytes.
    pub memory: f64,
}

/// Energies are kinetic, per volume, and means over the snapshots.
#[derive(Deserialize, Serialize)]
pub struct PodRow {
    pub fourier: usize,
    pub wavenumber: f64,
    pub mode: usize,
    pub energy: f64,
    /// Of the fluctuations in all the Fourier modes that were decomposed.
    pub share: f64,
}

#[derive(Deserialize, Serialize)]
pub struct DmdRow {
    pub fourier: usize,
    pub wavenumber: f64,
    pub mode: usize,
    pub frequency: f64,
    pub strouhal: f64,
    pub growth_rate: f64,
    pub energy: f64,
}

#[derive(Serialize)]
pub struct Decomposition {
    pub snapshots: usize,
    pub start: f64,
    pub end: f64,
    /// Of the fluctuations.
    pub energy: f64,
    /// By Fourier mode, and then with the most energy first.
    pub pod: Vec<PodRow>,
    pub dmd: Vec<DmdRow>,
    pub notices: Vec<String>,
}

pub fn shape_name(mode: usize) -> String {
    format!("mode_{mode}")
}

/// Replaces the folder's earlier decomposition.
pub fn decompose(folder: &Folder, case: &Case, request: &Request) -> Result<Decomposition> {
    let record = Record::open(folder, case, request)?;
    let times = record.times();
    let mut found = Decomposition {
        snapshots: times.len(),
        start: times[0],
        end: times[times.len() - 1],
        energy: 0.0,
        pod: Vec::new(),
        dmd: Vec::new(),
        notices: Vec::new(),
    };
    let even = dmd::even_part(&times)
        .map_err(|notice| found.notices.push(notice))
        .ok();
    let unit = case.settings.forces.time();
    let (mut weights, mut counts) = (Vec::new(), Vec::new());
    for (products, &fourier) in record
        .products(request.memory)?
        .into_iter()
        .zip(&record.fourier)
    {
        let failed = || {
            Error::in_file(
                folder.path(),
                "its snapshots are not finite; repeat the run",
            )
        };
        let (pod, wavenumber) = (
            Pod::new(products, fourier == 0).ok_or_else(failed)?,
            record.span.wavenumbers()[fourier],
        );
        let dmd = even
            .and_then(|times| Dmd::new(&pod, times, request.rank))
            .unwrap_or_default();
        found.energy += pod.total;
        found
            .pod
            .extend(pod.energies.iter().zip(0..).map(|(&energy, mode)| PodRow {
                fourier,
                wavenumber,
                mode,
                energy,
                share: 0.0,
            }));
        found
            .dmd
            .extend(dmd.modes.iter().zip(0..).map(|(own, mode)| DmdRow {
                fourier,
                wavenumber,
                mode,
                frequency: own.frequency,
                strouhal: own.frequency * unit,
                growth_rate: own.growth_rate,
                energy: own.energy,
            }));
        let count = pod.energies.len().min(request.shapes);
        let of_dmd = dmd
            .modes
            .iter()
            .take(request.shapes)
            .map(|mode| pod.combination(&mode.in_pod));
        let columns: Vec<_> = (0..count)
            .map(|mode| pod.weights(mode))
            .chain(of_dmd)
            .collect();
        weights.push(Mat::from_fn(times.len(), columns.len(), |row, column| {
            columns[column][row]
        }));
        counts.push(count);
    }
    found
        .pod
        .iter_mut()
        .for_each(|row| row.share = row.energy / found.energy);
    if found.pod.is_empty() {
        found
            .notices
            .push("the snapshots do not differ, so there are no modes".into());
    }

    let combined = record.combinations(&weights, request.memory)?;
    folder.remove(folder.decompositions())?;
    for ((all, count), &fourier) in combined.iter().zip(counts).zip(&record.fourier) {
        let attributes = [
            ("wavenumber", record.span.wavenumbers()[fourier]),
            ("start", found.start),
            ("end", found.end),
        ];
        for (name, columns) in [
            (names::pod(fourier as u64), 0..count),
            (names::dmd(fourier as u64), count..all.ncols()),
        ] {
            let shape = |(mode, column)| Shape {
                name: shape_name(mode),
                values: turned_real(all.col(column).iter().copied().collect()),
            };
            let shapes: Vec<_> = columns.enumerate().map(shape).collect();
            if !shapes.is_empty() {
                shapes::write(
                    folder,
                    &name,
                    (&record.points, &record.triangles),
                    &attributes,
                    &shapes,
                )?;
            }
        }
    }
    write_rows(folder, names::POD, &found.pod)?;
    write_rows(folder, names::DMD, &found.dmd).map(|()| found)
}

/// With the phase that makes the largest value real.
fn turned_real(mut values: Vec<Complex>) -> Vec<Complex> {
    let turn = Complex::from_polar(1.0, -largest(&values).arg());
    values.iter_mut().for_each(|value| *value *= turn);
    values
}
