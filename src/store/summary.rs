//! `summary.json`: a run's settings, its main results and its timings.

use super::{Folder, names};
use crate::case::settings::{Geometry, LesModel};
use crate::case::solver::{Blocks, Pspg, SolverKind};
use crate::error::{Error, Result};
use crate::linalg::FactorStorage;
use crate::linalg::iterative::IterativeOptions;
use crate::parallel::Partition;
use serde::Serialize;
use serde_json::{Map, Value};
use std::collections::BTreeMap;

/// Format version of the summary, and of the CSV tables beside it, which cannot carry their own.
pub const FORMAT_VERSION: u32 = 1;

/// The results of a run, as in its `summary.json`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Summary {
    pub(crate) format_version: u32,
    /// The release of Spanwise that wrote the summary.
    pub(crate) version: &'static str,
    pub(crate) status: Status,
    /// The simulated time that was reached.
    pub time: f64,
    /// The number of time steps that were taken.
    pub steps: u64,
    /// The time step, dt.
    pub(crate) step: f64,
    /// How often the automatic time step changed. `None` if the time step is fixed.
    pub(crate) step_changes: Option<u64>,
    pub(crate) cfl_max: f64,
    /// Where the last step had its largest CFL number.
    pub(crate) cfl_at: Option<[f64; 2]>,
    pub(crate) nodes: usize,
    pub(crate) triangles: usize,
    pub(crate) planes: usize,
    pub(crate) geometry: Geometry,
    pub(crate) les: Option<LesModel>,
    pub(crate) ranks: usize,
    pub(crate) threads: usize,
    pub(crate) scales: Scales,
    pub(crate) statistics_start: Option<f64>,
    /// The last period of the first body's lift, from every time step. It tells whether samples are too sparse.
    pub(crate) lift_period: Option<f64>,
    /// The force coefficients of each group in `forces.on`.
    pub forces: BTreeMap<String, ForceSummary>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) scalars: BTreeMap<String, ScalarSummary>,
    pub(crate) solver: SolverSummary,
    pub(crate) parallel: ParallelSummary,
    pub(crate) timing: Map<String, Value>,
    /// The notes that the run printed, and the error that stopped it.
    pub(crate) notices: Vec<String>,
    /// The warnings that the report shows.
    pub(crate) warnings: Vec<String>,
}

#[derive(Clone, Copy, Debug, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    Running,
    /// Stopped cleanly before the end time.
    Stopped,
    Finished,
    Diverged,
    Failed,
}

/// A body's force coefficients over the statistics window. `None` where the window is too short.
#[derive(Clone, Copy, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct ForceSummary {
    /// The Strouhal number of the lift's dominant frequency.
    pub strouhal: Option<f64>,
    /// The mean drag coefficient.
    pub cd_mean: Option<f64>,
    /// The drag coefficient's rms about its mean.
    pub cd_rms: Option<f64>,
    /// The mean lift coefficient.
    pub cl_mean: Option<f64>,
    /// The lift coefficient's rms about its mean.
    pub cl_rms: Option<f64>,
    /// The time from which the statistics are taken, if missing rows of the table make that later than `statistics_start`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) start: Option<f64>,
    /// The time between the table's rows.
    #[serde(skip)]
    pub(crate) row_interval: f64,
    pub(crate) cd_max: Option<f64>,
    pub(crate) cl_max: Option<f64>,
    pub(crate) cz_mean: Option<f64>,
    pub(crate) cz_rms: Option<f64>,
    /// The half-width of the 95 % confidence interval of `cd_mean`. The next six are those of the other statistics.
    pub(crate) cd_confidence: Option<f64>,
    pub(crate) cl_confidence: Option<f64>,
    pub(crate) cz_confidence: Option<f64>,
    pub(crate) strouhal_confidence: Option<f64>,
    pub(crate) cd_rms_confidence: Option<f64>,
    pub(crate) cl_rms_confidence: Option<f64>,
    pub(crate) cz_rms_confidence: Option<f64>,
    #[serde(flatten)]
    pub(crate) wake: WakeSummary,
    /// `None` without `forces.sectional`.
    #[serde(flatten)]
    pub(crate) sectional: Option<SectionalSummary>,
}

/// The rms over time and z of the force coefficients in a plane, with half-widths of 95 % confidence intervals.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct SectionalSummary {
    pub cd_rms_sectional: f64,
    pub cl_rms_sectional: f64,
    pub cd_rms_sectional_confidence: Option<f64>,
    pub cl_rms_sectional_confidence: Option<f64>,
}

/// A transported scalar's statistics, averaged over the statistics window.
#[derive(Clone, Debug, Serialize)]
pub struct ScalarSummary {
    pub mean: Option<f64>,
    pub variance: Option<f64>,
    /// The Nusselt number on each of the scalar's boundaries.
    pub nusselt: BTreeMap<String, Option<f64>>,
    /// This and the next two are half-widths of 95 % confidence intervals.
    pub mean_confidence: Option<f64>,
    pub variance_confidence: Option<f64>,
    pub nusselt_confidence: BTreeMap<String, Option<f64>>,
}

/// Properties of the mean flow around a body, as docs/turbulence.md defines them.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct WakeSummary {
    pub recirculation_length: Option<f64>,
    pub separation_angle: Option<f64>,
    pub base_pressure: Option<f64>,
    pub friction_velocity: Option<f64>,
    /// This and the next two are half-widths of 95 % confidence intervals.
    pub recirculation_length_confidence: Option<f64>,
    pub separation_angle_confidence: Option<f64>,
    pub base_pressure_confidence: Option<f64>,
}

/// The reference scales of the force coefficients and of the Reynolds number.
#[derive(Clone, Debug, Serialize)]
pub struct Scales {
    pub length: f64,
    pub velocity: f64,
    pub viscosity: f64,
    pub reynolds: f64,
    /// The period along z. `None` without `[span]`.
    pub span: Option<f64>,
    /// The reference area `pi length^2 / 4` of the coefficients, in cylindrical geometry.
    pub area: Option<f64>,
}

/// The linear solvers that the run used.
#[derive(Clone, Debug, Serialize)]
pub struct SolverSummary {
    pub kind: SolverKind,
    /// Whether the solves are direct, with exact factors.
    pub exact: bool,
    pub blocks: Blocks,
    pub pspg: Pspg,
    /// The number of Fourier modes in one SIMD vector.
    pub vector_lanes: usize,
    /// The solvers' memory, summed over the ranks.
    pub bytes: usize,
    /// The iterative solver's options. `None` for the direct solvers.
    pub parts: Option<IterativeOptions>,
    /// The mean number of iterations of a solve, for each block and Fourier mode.
    pub iterations: BTreeMap<String, Vec<f64>>,
    /// The factors of each block of the split form that is solved directly.
    pub factors: BTreeMap<String, FactorSummary>,
}

/// The size of one block's LDL^T factors.
#[derive(Clone, Debug, Serialize)]
pub struct FactorSummary {
    pub storage: FactorStorage,
    /// The entries of each Fourier mode's factor, over the number of nodes.
    pub entries_per_node: Vec<f64>,
}

/// The process grid and the cost of communication. Times are means over the ranks, and counts are
/// totals.
#[derive(Clone, Debug, Default, Serialize)]
pub struct ParallelSummary {
    /// How the work is partitioned. `None` on one rank.
    pub partition: Option<Partition>,
    /// The number of mode groups.
    pub groups: usize,
    pub subdomains: usize,
    /// The number of Fourier modes that each mode group solves.
    pub modes_of_groups: Vec<usize>,
    pub compute_seconds: f64,
    pub communication_seconds: f64,
    pub waiting_seconds: f64,
    pub messages_per_step: f64,
    pub bytes_per_step: f64,
    pub reductions_per_step: f64,
    /// Load imbalance: the longest compute time of a rank over the mean.
    pub imbalance: f64,
    /// Ghost nodes over owned nodes.
    pub halo_ratio: f64,
    /// The memory of fields, factors and message buffers on the rank that has most.
    pub largest_rank_bytes: u64,
}

impl Summary {
    pub(crate) fn write(&self, folder: &Folder) -> Result<()> {
        folder.write_with(names::SUMMARY, |path| {
            std::fs::write(path, serde_json::to_string_pretty(self)? + "\n")
        })
    }
}

/// Reads a run's summary as JSON. `None` if there is none, and an error if a later release wrote
/// it.
pub fn read(folder: &Folder) -> Result<Option<Value>> {
    let path = folder.file(names::SUMMARY);
    let Ok(text) = std::fs::read(&path) else {
        return Ok(None);
    };
    let summary = serde_json::from_slice(&text)
        .map(Value::Object)
        .map_err(|cause| {
            Error::in_file(&path, format!("{cause}; restore it as the run wrote it"))
        })?;
    if summary["format_version"].as_u64() > Some(FORMAT_VERSION.into()) {
        return Err(Error::in_file(
            &path,
            "a later release wrote this run; upgrade spanwise",
        ));
    }
    Ok(Some(summary))
}
