//! The part of a checkpoint that is not a field.

use super::controller::StepController;
use serde::{Deserialize, Serialize};

/// All that the next time step needs besides the fields. The serde names are the stored format.
#[derive(Clone, Deserialize, Serialize)]
pub struct TimeState {
    pub time: f64,
    /// The number of steps taken.
    pub steps: u64,
    #[serde(rename = "step")]
    pub last_dt: f64,
    /// The length of the step before the last.
    #[serde(rename = "previous_step")]
    pub(super) previous_dt: f64,
    /// The number of steps and the time at the last change of dt.
    #[serde(rename = "origin")]
    pub(super) last_change: (u64, f64),
    #[serde(rename = "step_changes")]
    pub(super) dt_changes: u64,
    /// The number of steps at which the last backward-Euler start began.
    #[serde(default, rename = "damped_from")]
    pub(super) startup_step: u64,
    /// The last step's [`super::Stage::divergence_time`], unless that was its dt.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) divergence_time: Option<f64>,
    /// The last step's CFL number over dt.
    #[serde(rename = "rate")]
    pub cfl_rate: f64,
    /// Whether the next step forms its nonlinear terms in single precision.
    pub single_products: bool,
    /// The uniform force along x that holds the flow rate.
    #[serde(default, rename = "drive")]
    pub flow_rate_force: f64,
    #[serde(rename = "control")]
    pub(super) controller: Option<StepController>,
}
