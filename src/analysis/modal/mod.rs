//! Proper orthogonal and dynamic mode decomposition of a run's snapshots, for each Fourier mode.

mod dmd;
mod pod;
mod snapshots;

use super::signal::undersampling;
use crate::case::Case;
use crate::error::{Error, Result};
use crate::fourier::Complex;
use crate::linalg::eigen::dense::largest;
use crate::store::shapes::{self, ModeShape};
use crate::store::{Folder, names, write_rows};
use dmd::Dmd;
use faer::Mat;
use pod::Pod;
use serde::{Deserialize, Serialize};
use snapshots::SnapshotSet;

/// The options of a decomposition.
pub struct Request {
    /// The time of the earliest snapshot to use. The default is `statistics.start`.
    pub start: Option<f64>,
    /// How many POD shapes, and how many DMD shapes, are written for each Fourier mode.
    pub shapes: usize,
    /// The Fourier modes to decompose. An empty list selects all of them.
    pub fourier: Vec<usize>,
    /// The truncation rank: the largest number of POD modes in which the DMD is fitted.
    pub rank: Option<usize>,
    /// The available memory in bytes, which limits how many snapshots are read at once.
    pub memory: f64,
}

/// A row of the POD table. Its energy is kinetic energy per volume, averaged over the snapshots.
#[derive(Deserialize, Serialize)]
pub struct PodRow {
    pub fourier: usize,
    pub wavenumber: f64,
    pub mode: usize,
    pub energy: f64,
    /// The mode's fraction of the fluctuation energy of all decomposed Fourier modes.
    #[serde(rename = "share")]
    pub energy_fraction: f64,
}

/// A row of the DMD table. Its energy is kinetic energy per volume, averaged over the snapshots.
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

/// The results of POD and DMD, as `spanwise modes --json` prints them.
#[derive(Serialize)]
pub struct Decomposition {
    pub snapshots: usize,
    pub start: f64,
    pub end: f64,
    /// The kinetic energy per volume of the fluctuations.
    pub energy: f64,
    /// The POD modes, sorted by Fourier mode and then by decreasing energy.
    pub pod: Vec<PodRow>,
    /// The DMD modes, sorted by Fourier mode and then by decreasing energy.
    pub dmd: Vec<DmdRow>,
    pub notices: Vec<String>,
}

/// The name under which a mode's shape is stored.
pub fn shape_name(mode: usize) -> String {
    format!("mode_{mode}")
}

/// Computes the POD and DMD and writes their tables and shapes, replacing any earlier ones.
pub fn decompose(folder: &Folder, case: &Case, request: &Request) -> Result<Decomposition> {
    let snapshots = SnapshotSet::open(folder, case, request.start, &request.fourier)?;
    let times = snapshots.times();
    let mut result = Decomposition {
        snapshots: times.len(),
        start: times[0],
        end: times[times.len() - 1],
        energy: 0.0,
        pod: Vec::new(),
        dmd: Vec::new(),
        notices: Vec::new(),
    };
    let uniform_times = match dmd::uniform_times(&times) {
        Ok(times) => Some(times),
        Err(notice) => {
            result.notices.push(notice);
            None
        }
    };
    let interval = (result.end - result.start) / (times.len() - 1) as f64;
    let aliasing = undersampling(interval, case.settings.lift_period());
    result.notices.extend(aliasing.map(|cause| format!("the DMD frequencies may be aliases: the snapshots {cause}; shorten output.snapshot_every")));
    let time_scale = case.settings.forces.time_scale();
    let mut weights = Vec::new();
    let mut pod_counts = Vec::new();
    for (correlations, &fourier) in snapshots
        .correlations(request.memory)?
        .into_iter()
        .zip(&snapshots.fourier)
    {
        let not_finite = || {
            Error::in_file(
                folder.path(),
                "its snapshots are not finite; repeat the run",
            )
        };
        let pod = Pod::new(correlations, fourier == 0).ok_or_else(not_finite)?;
        let wavenumber = snapshots.span.wavenumbers()[fourier];
        let dmd = uniform_times
            .and_then(|times| Dmd::new(&pod, times, request.rank))
            .unwrap_or_default();
        result.energy += pod.total_energy;
        result
            .pod
            .extend(pod.energies.iter().zip(0..).map(|(&energy, mode)| PodRow {
                fourier,
                wavenumber,
                mode,
                energy,
                energy_fraction: 0.0,
            }));
        result
            .dmd
            .extend(dmd.modes.iter().zip(0..).map(|(dmd_mode, mode)| DmdRow {
                fourier,
                wavenumber,
                mode,
                frequency: dmd_mode.frequency,
                strouhal: dmd_mode.frequency * time_scale,
                growth_rate: dmd_mode.growth_rate,
                energy: dmd_mode.energy,
            }));
        let count = pod.energies.len().min(request.shapes);
        let dmd_weights = dmd
            .modes
            .iter()
            .take(request.shapes)
            .map(|mode| pod.combination(&mode.pod_coefficients));
        let columns: Vec<_> = (0..count)
            .map(|mode| pod.weights(mode))
            .chain(dmd_weights)
            .collect();
        weights.push(Mat::from_fn(times.len(), columns.len(), |row, column| {
            columns[column][row]
        }));
        pod_counts.push(count);
    }
    for row in &mut result.pod {
        row.energy_fraction = row.energy / result.energy;
    }
    if result.pod.is_empty() {
        result
            .notices
            .push("the snapshots are identical, so there are no modes".into());
    }

    let combined = snapshots.combinations(&weights, request.memory)?;
    folder.remove(folder.modal_files())?;
    for ((shape_matrix, count), &fourier) in combined.iter().zip(pod_counts).zip(&snapshots.fourier)
    {
        let attributes = [
            ("wavenumber", snapshots.span.wavenumbers()[fourier]),
            ("start", result.start),
            ("end", result.end),
        ];
        for (name, columns) in [
            (names::pod(fourier as u64), 0..count),
            (names::dmd(fourier as u64), count..shape_matrix.ncols()),
        ] {
            let shape = |(mode, column)| ModeShape {
                name: shape_name(mode),
                values: normalise_phase(shape_matrix.col(column).iter().copied().collect()),
            };
            let shapes: Vec<_> = columns.enumerate().map(shape).collect();
            if !shapes.is_empty() {
                shapes::write(
                    folder,
                    &name,
                    &snapshots.points,
                    &snapshots.triangles,
                    &attributes,
                    &shapes,
                )?;
            }
        }
    }
    write_rows(folder, names::POD, &result.pod)?;
    write_rows(folder, names::DMD, &result.dmd)?;
    Ok(result)
}

/// Rotates the phase of a mode shape so that its entry of largest modulus is real.
fn normalise_phase(mut values: Vec<Complex>) -> Vec<Complex> {
    let rotation = Complex::from_polar(1.0, -largest(&values).arg());
    values.iter_mut().for_each(|value| *value *= rotation);
    values
}
