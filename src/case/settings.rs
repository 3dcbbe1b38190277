//! The tables and keys of a case file, as docs/case.md lists them.

use super::Expression;
use super::bodies::{Body, Domain};
use super::frame::FrameTable;
use super::scalars::ScalarTable;
use super::solver::SolverTable;
use super::values::{GroupName, NonNegative, Pair, Point3, Positive, Real, Regions, Step, Vector};
use crate::fem::convection::CFL_LIMIT;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::num::NonZeroU64;
use std::path::PathBuf;

pub const FORMAT_VERSION: u32 = 1;

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Settings {
    pub format_version: Option<u32>,
    pub mesh: MeshTable,
    pub span: Option<SpanTable>,
    pub flow: FlowTable,
    pub time: TimeTable,
    #[serde(default)]
    pub initial: InitialTable,
    #[serde(default)]
    pub boundary: BTreeMap<String, Condition>,
    #[serde(default)]
    pub forces: ForcesTable,
    #[serde(default)]
    pub probes: ProbesTable,
    pub statistics: Option<StatisticsTable>,
    pub les: Option<LesTable>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub scalars: BTreeMap<String, ScalarTable>,
    pub frame: Option<FrameTable>,
    #[serde(default)]
    pub solver: SolverTable,
    #[serde(default)]
    pub output: OutputTable,
}

impl Settings {
    pub fn window(&self) -> Option<Window> {
        Some(Window(self.statistics.as_ref()?.start.0))
    }
}

/// The times that count for the statistics: those after its start.
#[derive(Clone, Copy, PartialEq)]
pub struct Window(pub f64);

impl Window {
    pub fn holds(self, time: f64) -> bool {
        time > self.0 + 1e-12 * self.0.abs()
    }
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields, expecting = "a table")]
pub struct MeshTable {
    pub file: Option<PathBuf>,
    pub rectangle: Option<Rectangle>,
    #[serde(rename = "box")]
    pub domain: Option<Domain>,
    pub bodies: Option<BTreeMap<String, Body>>,
    pub resolution: Option<Positive>,
    pub region: Option<Regions>,
    /// Conditions on x and y.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub groups: BTreeMap<String, Expression>,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields, expecting = "a table")]
pub struct Rectangle {
    pub x: Pair<Real>,
    pub y: Pair<Real>,
    pub cells: Pair<usize>,
    #[serde(default)]
    pub stretch: Pair<NonNegative>,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields, expecting = "a table")]
pub struct SpanTable {
    /// A cylindrical case may leave it out, for the whole circle.
    pub length: Option<Positive>,
    pub planes: usize,
    #[serde(default = "three_halves")]
    pub dealias: f64,
}

fn three_halves() -> f64 {
    1.5
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields, expecting = "a table")]
pub struct FlowTable {
    pub reynolds: Option<Positive>,
    pub viscosity: Option<Positive>,
    pub force: Option<Vector>,
    pub bulk_velocity: Option<Real>,
    #[serde(default)]
    pub geometry: Geometry,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Geometry {
    #[default]
    Planar,
    Cylindrical,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields, expecting = "a table")]
pub struct LesTable {
    pub model: LesModel,
    pub constant: Option<Positive>,
    #[serde(default)]
    pub wall_damping: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum LesModel {
    Smagorinsky,
    Wale,
    Vreman,
    Dynamic,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields, expecting = "a table")]
pub struct TimeTable {
    pub end: Positive,
    #[serde(default)]
    pub step: Step,
    #[serde(default = "cfl_limit")]
    pub cfl: Positive,
    pub max_step: Option<Positive>,
}

fn cfl_limit() -> Positive {
    Positive(CFL_LIMIT)
}

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct InitialTable {
    pub velocity: Vector,
    pub noise: NonNegative,
    pub seed: u64,
}

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields, expecting = "a table such as { type = \"wall\" }")]
pub struct Condition {
    #[serde(rename = "type")]
    pub kind: ConditionKind,
    pub value: Option<Vector>,
    pub with: Option<GroupName>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum ConditionKind {
    Velocity,
    Wall,
    Slip,
    Outflow,
    Periodic,
    Axis,
    /// Each edge becomes a velocity or an outflow.
    Farfield,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct ForcesTable {
    pub on: Vec<GroupName>,
    pub length: Positive,
    pub velocity: Positive,
    pub centre: Pair<Real>,
}

impl ForcesTable {
    /// The unit of the Strouhal number's period.
    pub fn time(&self) -> f64 {
        self.length.0 / self.velocity.0
    }
}

impl Default for ForcesTable {
    fn default() -> Self {
        let (length, velocity) = (Positive(1.0), Positive(1.0));
        Self {
            on: Vec::new(),
            length,
            velocity,
            centre: Default::default(),
        }
    }
}

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct ProbesTable {
    pub points: Vec<Point3>,
}

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct StatisticsTable {
    pub start: NonNegative,
    pub budget: bool,
    /// How many bins a cycle of the lift has.
    pub phases: usize,
    pub profiles: BTreeMap<String, Profile>,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(
    deny_unknown_fields,
    expecting = "a table such as { from = [0, 0], to = [1, 0] }"
)]
pub struct Profile {
    pub from: Pair<Real>,
    pub to: Pair<Real>,
    #[serde(default = "profile_points")]
    pub points: usize,
    #[serde(default)]
    pub along_x: bool,
    /// The wall whose friction gives the units.
    pub wall_units: Option<GroupName>,
}

fn profile_points() -> usize {
    201
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct OutputTable {
    pub table_every: NonZeroU64,
    pub snapshots: bool,
    pub snapshot_every: Option<Positive>,
    pub snapshot_precision: Precision,
    pub checkpoints: bool,
    pub checkpoint_every: Option<Positive>,
}

impl Default for OutputTable {
    fn default() -> Self {
        Self {
            table_every: NonZeroU64::MIN,
            snapshots: true,
            snapshot_every: None,
            snapshot_precision: Precision::Single,
            checkpoints: true,
            checkpoint_every: None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Precision {
    Single,
    Double,
}
