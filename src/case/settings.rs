//! The tables and keys of a case file, as docs/case.md lists them.

use super::Expression;
use super::bodies::{Body, Domain};
use super::frame::FrameTable;
use super::outline::{PieceTable, RefineTable, WakeTable};
use super::scalars::ScalarTable;
use super::solver::SolverTable;
use super::values::{
    GroupName, NonNegative, Pair, Point3, Positive, Real, Regions, StartTime, TimeStep, Vector,
};
use crate::fem::convection::CFL_LIMIT;
use crate::fem::eddy_viscosity::FilterWidth;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::num::NonZeroU64;
use std::path::PathBuf;

/// Version of the case file format.
pub const FORMAT_VERSION: u32 = 1;

/// The contents of a case file, with a field for each table.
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
    /// The boundary condition of each mesh group.
    #[serde(default)]
    pub boundary: BTreeMap<String, ConditionTable>,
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
    /// The statistics window. `None` without `[statistics]`, and until an automatic start has been found.
    pub fn statistics_window(&self) -> Option<StatisticsWindow> {
        let table = self.statistics.as_ref()?;
        table.start.0.or(table.detected_start).map(StatisticsWindow)
    }

    /// Whether `statistics.start` is "auto", and has not been found yet.
    pub fn awaits_statistics_start(&self) -> bool {
        self.statistics.is_some() && self.statistics_window().is_none()
    }

    /// Records the time that `statistics.start = "auto"` stands for. Any other start stays as it is.
    pub fn set_detected_start(&mut self, start: Option<f64>) {
        if let Some(table) = self
            .statistics
            .as_mut()
            .filter(|table| table.start.0.is_none())
        {
            table.detected_start = start;
        }
    }

    pub fn lift_period(&self) -> Option<f64> {
        self.statistics.as_ref()?.lift_period
    }

    pub fn set_lift_period(&mut self, period: Option<f64>) {
        if let Some(table) = &mut self.statistics {
            table.lift_period = period;
        }
    }

    pub fn statistics_tolerance(&self) -> Option<f64> {
        self.statistics.as_ref()?.tolerance.map(f64::from)
    }

    pub fn has_budget(&self) -> bool {
        self.statistics.as_ref().is_some_and(|table| table.budget)
    }

    /// Whether the run measures what removes its kinetic energy.
    pub fn energy_balance_is_measured(&self) -> bool {
        self.les.is_some() || self.has_budget()
    }
}

/// The statistics window: all times after this start time.
#[derive(Clone, Copy, PartialEq)]
pub struct StatisticsWindow(pub f64);

impl StatisticsWindow {
    /// Whether `time` is after the start by more than round-off.
    pub fn contains(self, time: f64) -> bool {
        time > self.0 + 1e-12 * self.0.abs()
    }
}

/// `[mesh]`, which has exactly one of `file`, `rectangle`, `box` and `outline`.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(deny_unknown_fields, expecting = "a table")]
pub struct MeshTable {
    pub file: Option<PathBuf>,
    pub rectangle: Option<Rectangle>,
    #[serde(rename = "box")]
    pub domain: Option<Domain>,
    pub outline: Option<Vec<PieceTable>>,
    pub bodies: Option<BTreeMap<String, Body>>,
    /// Divides the cell sizes of the generated mesh.
    pub resolution: Option<Positive>,
    /// The largest cell of the generated mesh, at resolution 1.
    pub size: Option<Positive>,
    /// The thickness of the first layer of cells on its walls, at resolution 1.
    pub first_layer: Option<Positive>,
    pub wake: Option<WakeTable>,
    pub refine: Option<Vec<RefineTable>>,
    /// Whether a symmetric geometry gets a symmetric mesh, as it does by default.
    pub symmetric: Option<bool>,
    /// Multiplies the coordinates of the mesh file.
    pub scale: Option<Positive>,
    /// The regions of the mesh file that are fluid. All of them by default.
    pub region: Option<Regions>,
    /// Boundary groups to create, each with a condition on x and y that selects its edges.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub groups: BTreeMap<String, Expression>,
}

impl MeshTable {
    /// Whether the built-in mesher makes the mesh.
    pub fn is_generated(&self) -> bool {
        self.domain.is_some() || self.outline.is_some()
    }
}

/// A structured mesh of a rectangle.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields, expecting = "a table")]
pub struct Rectangle {
    pub x: Pair<Real>,
    pub y: Pair<Real>,
    pub cells: Pair<usize>,
    /// Strength of the tanh clustering towards both ends of x and of y.
    #[serde(default)]
    pub stretch: Pair<NonNegative>,
}

/// `[span]`: the Fourier direction z. Without it the run is 2D.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields, expecting = "a table")]
pub struct SpanTable {
    /// The period in z. In cylindrical geometry it is an angle, by default the whole circle.
    pub length: Option<Positive>,
    pub planes: usize,
    /// Nonlinear terms are evaluated on `dealias * planes` planes; 1.5 is the 3/2 rule.
    #[serde(default = "default_dealias")]
    pub dealias: f64,
}

fn default_dealias() -> f64 {
    1.5
}

/// `[flow]`, which has either `reynolds` or `viscosity`.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields, expecting = "a table")]
pub struct FlowTable {
    pub reynolds: Option<Positive>,
    pub viscosity: Option<Positive>,
    /// Body force per unit mass.
    pub force: Option<Vector>,
    /// The bulk velocity along a periodic x, which a uniform force holds constant.
    pub bulk_velocity: Option<Real>,
    #[serde(default)]
    pub geometry: Geometry,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Geometry {
    /// Cartesian coordinates.
    #[default]
    Planar,
    /// x is the axis, y the radius and z the azimuthal angle.
    Cylindrical,
}

/// `[les]`: the subgrid model of a large-eddy simulation.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields, expecting = "a table")]
pub struct LesTable {
    pub model: LesModel,
    /// Overrides the model's default constant.
    pub constant: Option<Positive>,
    /// Van Driest damping, for the Smagorinsky model only.
    #[serde(default)]
    pub wall_damping: bool,
    /// By default the smallest size of a cell for the sigma model, and the cube root of its volume for the others.
    filter_width: Option<FilterWidth>,
    /// The correction of Meyers and Sagaut (2006). By default, the sigma model alone has it.
    low_reynolds_correction: Option<bool>,
}

impl LesTable {
    pub fn filter_width(&self) -> FilterWidth {
        self.filter_width
            .unwrap_or(if self.model == LesModel::Sigma {
                FilterWidth::Smallest
            } else {
                FilterWidth::Volume
            })
    }

    pub fn corrects_for_low_reynolds(&self) -> bool {
        self.low_reynolds_correction
            .unwrap_or(self.model == LesModel::Sigma)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum LesModel {
    Smagorinsky,
    Wale,
    Vreman,
    Sigma,
    Dynamic,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields, expecting = "a table")]
pub struct TimeTable {
    pub end: Positive,
    #[serde(default)]
    pub step: TimeStep,
    /// Limit on the CFL number, for the automatic time step.
    #[serde(default = "default_cfl")]
    pub cfl: Positive,
    /// Upper limit of the time step.
    pub max_step: Option<Positive>,
}

fn default_cfl() -> Positive {
    Positive(CFL_LIMIT)
}

/// `[initial]`: the initial condition.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct InitialTable {
    pub velocity: Vector,
    /// The rms of the white noise that is added to each velocity component.
    pub noise: NonNegative,
    pub seed: u64,
}

/// The boundary condition of one mesh group.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields, expecting = "a table such as { type = \"wall\" }")]
pub struct ConditionTable {
    #[serde(rename = "type")]
    pub kind: ConditionKind,
    /// The prescribed velocity, if [`ConditionKind::needs_value`].
    pub value: Option<Vector>,
    /// The partner group of a periodic boundary.
    pub with: Option<GroupName>,
}

/// The `type` of a boundary condition.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum ConditionKind {
    /// Dirichlet velocity: an inflow or a moving wall.
    Velocity,
    /// No slip.
    Wall,
    /// Zero normal velocity, and zero normal gradient of the tangential velocity.
    Slip,
    /// Zero pressure, and zero normal gradient of the velocity.
    Outflow,
    Periodic,
    /// The axis of a cylindrical case.
    Axis,
    /// Free stream: an outflow on the edges through which it leaves, and a Dirichlet velocity on
    /// the others.
    Farfield,
}

// The matches are exhaustive, so that a new kind does not compile until each method handles it.
impl ConditionKind {
    /// The kinds for which [`Self::needs_value`] holds, as error messages list them.
    pub(super) const NAMES_WITH_VALUE: &str = r#""velocity" or "farfield""#;
    /// The kinds for which [`Self::is_periodic`] holds, as error messages list them.
    pub(super) const NAMES_OF_PERIODIC: &str = r#""periodic""#;

    /// Whether the condition takes a velocity in the key `value`.
    pub fn needs_value(self) -> bool {
        match self {
            Self::Velocity | Self::Farfield => true,
            Self::Wall | Self::Slip | Self::Outflow | Self::Periodic | Self::Axis => false,
        }
    }

    /// Whether the boundary is joined to a partner group, which the key `with` names.
    pub fn is_periodic(self) -> bool {
        match self {
            Self::Periodic => true,
            Self::Velocity
            | Self::Wall
            | Self::Slip
            | Self::Outflow
            | Self::Axis
            | Self::Farfield => false,
        }
    }

    /// Whether the boundary is a no-slip wall.
    pub fn is_wall(self) -> bool {
        match self {
            Self::Wall => true,
            Self::Velocity
            | Self::Slip
            | Self::Outflow
            | Self::Periodic
            | Self::Axis
            | Self::Farfield => false,
        }
    }

    /// Whether the boundary is the axis, which only cylindrical geometry has.
    pub fn is_axis(self) -> bool {
        match self {
            Self::Axis => true,
            Self::Velocity
            | Self::Wall
            | Self::Slip
            | Self::Outflow
            | Self::Periodic
            | Self::Farfield => false,
        }
    }

    /// Whether the condition's velocity is a free stream, given in the laboratory frame.
    pub fn is_farfield(self) -> bool {
        match self {
            Self::Farfield => true,
            Self::Velocity
            | Self::Wall
            | Self::Slip
            | Self::Outflow
            | Self::Periodic
            | Self::Axis => false,
        }
    }
}

/// `[forces]`: the bodies whose forces are recorded, and the reference scales of the coefficients.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct ForcesTable {
    pub on: Vec<GroupName>,
    pub length: Positive,
    pub velocity: Positive,
    /// The origin of moments and of wall angles.
    pub centre: Pair<Real>,
    /// The direction of the drag, by default +x. The lift is a right angle anticlockwise from it.
    pub direction: Option<Pair<Real>>,
    /// Whether to record the forces in each plane too.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub sectional: bool,
}

impl ForcesTable {
    /// The convective time scale `length / velocity`, as in the Strouhal number.
    pub fn time_scale(&self) -> f64 {
        self.length.0 / self.velocity.0
    }
}

impl Default for ForcesTable {
    fn default() -> Self {
        Self {
            on: Vec::new(),
            length: Positive(1.0),
            velocity: Positive(1.0),
            centre: Default::default(),
            direction: None,
            sectional: false,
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
    pub start: StartTime,
    /// The start that the run has found, if `start` is automatic.
    #[serde(skip)]
    pub detected_start: Option<f64>,
    /// The period of the first body's lift, as the run has measured it from every time step.
    #[serde(skip)]
    pub lift_period: Option<f64>,
    /// The run ends once the confidence intervals of the means are this narrow, relative to their scales.
    pub tolerance: Option<Positive>,
    /// Whether to accumulate the budget of turbulent kinetic energy.
    pub budget: bool,
    /// Number of phase-average bins in a cycle of the lift; 0 for none.
    pub phases: usize,
    pub profiles: BTreeMap<String, Profile>,
}

/// A straight line along which the statistics are written.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(
    deny_unknown_fields,
    expecting = "a table such as { from = [0, 0], to = [1, 0] }"
)]
pub struct Profile {
    pub from: Pair<Real>,
    pub to: Pair<Real>,
    #[serde(default = "default_profile_points")]
    pub points: usize,
    /// Whether to average along a periodic x as well as along z.
    #[serde(default)]
    pub along_x: bool,
    /// The wall whose friction velocity scales the profile to wall units.
    pub wall_units: Option<GroupName>,
}

fn default_profile_points() -> usize {
    201
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct OutputTable {
    /// Time steps between rows of the CSV tables.
    pub table_every: NonZeroU64,
    pub snapshots: bool,
    /// Simulated time between snapshots.
    pub snapshot_every: Option<Positive>,
    pub snapshot_precision: Precision,
    pub checkpoints: bool,
    /// Simulated time between checkpoints. By default they follow the wall clock.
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

/// Floating-point precision of stored fields.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Precision {
    Single,
    Double,
}
