//! `summary.json`: what was run, what came of it, and where the time went.

use super::{Folder, names};
use crate::case::settings::{Geometry, LesModel};
use crate::case::solver::SolverKind;
use crate::case::solver::{Blocks, Pspg};
use crate::error::{Error, Result};
use crate::linalg::direct::Storage;
use crate::linalg::iterative::Recipe;
use crate::parallel::Partition;
use serde::Serialize;
use serde_json::{Map, Value};
use std::collections::BTreeMap;

/// Of the summary itself and of the CSV tables beside it, which have no room for a stamp.
pub const FORMAT_VERSION: u32 = 1;

/// The results of a run, as in its `summary.json`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Summary {
    pub(crate) format_version: u32,
    pub(crate) version: &'static str,
    pub(crate) status: Status,
    /// The simulated time that was reached.
    pub time: f64,
    /// The steps that were taken.
    pub steps: u64,
    pub(crate) step: f64,
    /// `None` where the step is fixed.
    pub(crate) step_changes: Option<u64>,
    pub(crate) cfl_max: f64,
    pub(crate) nodes: usize,
    pub(crate) triangles: usize,
    pub(crate) planes: usize,
    pub(crate) geometry: Geometry,
    pub(crate) les: Option<LesModel>,
    pub(crate) ranks: usize,
    pub(crate) threads: usize,
    pub(crate) scales: Scales,
    pub(crate) statistics_start: Option<f64>,
    /// For each group in `forces.on`.
    pub forces: BTreeMap<String, ForceSummary>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) scalars: BTreeMap<String, ScalarSummary>,
    pub(crate) solver: SolverSummary,
    pub(crate) parallel: ParallelSummary,
    pub(crate) timing: Map<String, Value>,
    pub(crate) notices: Vec<String>,
    /// Those of the report.
    pub(crate) warnings: Vec<String>,
}

#[derive(Clone, Copy, Debug, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    Running,
    /// Cleanly, before the end.
    Stopped,
    Finished,
    Diverged,
    Failed,
}

/// A body's force coefficients over the statistics window. `None` where the window is too short.
#[derive(Clone, Copy, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct ForceSummary {
    /// From the lift's strongest frequency.
    pub strouhal: Option<f64>,
    /// The mean drag coefficient.
    pub cd_mean: Option<f64>,
    /// The drag coefficient's rms about its mean.
    pub cd_rms: Option<f64>,
    /// The mean lift coefficient.
    pub cl_mean: Option<f64>,
    /// The lift coefficient's rms about its mean.
    pub cl_rms: Option<f64>,
    pub(crate) cz_mean: Option<f64>,
    pub(crate) cz_rms: Option<f64>,
    /// Half the width of the means' 95 % intervals.
    pub(crate) cd_confidence: Option<f64>,
    pub(crate) cl_confidence: Option<f64>,
    #[serde(flatten)]
    pub(crate) wake: Wake,
}

/// Means over the statistics window.
#[derive(Clone, Debug, Serialize)]
pub struct ScalarSummary {
    pub mean: Option<f64>,
    pub variance: Option<f64>,
    /// For each of its boundaries.
    pub nusselt: BTreeMap<String, Option<f64>>,
}

/// From the mean flow.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct Wake {
    pub recirculation_length: Option<f64>,
    pub separation_angle: Option<f64>,
    pub base_pressure: Option<f64>,
    pub friction_velocity: Option<f64>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Scales {
    pub length: f64,
    pub velocity: f64,
    pub viscosity: f64,
    pub reynolds: f64,
    pub span: Option<f64>,
    /// Of the coefficients, in cylindrical geometry.
    pub area: Option<f64>,
}

#[derive(Clone, Debug, Serialize)]
pub struct SolverSummary {
    pub kind: SolverKind,
    pub exact: bool,
    pub blocks: Blocks,
    pub pspg: Pspg,
    pub vector_lanes: usize,
    pub bytes: usize,
    /// `None` for the direct solvers.
    pub parts: Option<Recipe>,
    /// For each block and mode, the mean of a solve.
    pub iterations: BTreeMap<String, Vec<f64>>,
    /// For each block of the split form that is solved directly.
    pub factors: BTreeMap<String, FactorSummary>,
}

#[derive(Clone, Debug, Serialize)]
pub struct FactorSummary {
    pub storage: Storage,
    /// For each mode.
    pub entries_per_node: Vec<f64>,
}

/// Times are means over the ranks, and counts are totals.
#[derive(Clone, Debug, Default, Serialize)]
pub struct ParallelSummary {
    /// `None` on one rank.
    pub partition: Option<Partition>,
    pub groups: usize,
    pub subdomains: usize,
    /// How many modes each group solves.
    pub modes_of_groups: Vec<usize>,
    pub compute_seconds: f64,
    pub communication_seconds: f64,
    pub waiting_seconds: f64,
    pub messages_per_step: f64,
    pub bytes_per_step: f64,
    pub reductions_per_step: f64,
    /// The longest compute time over the mean.
    pub imbalance: f64,
    pub halo_ratio: f64,
    /// Of fields, factors and message buffers.
    pub largest_rank_bytes: u64,
}

impl Summary {
    pub(crate) fn write(&self, folder: &Folder) -> Result<()> {
        folder.replace(names::SUMMARY, |path| {
            std::fs::write(path, serde_json::to_string_pretty(self)? + "\n")
        })
    }
}

/// `None` if there is none. Refuses a later release's folder.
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
