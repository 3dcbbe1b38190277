//! `wall.csv`: the pressure and skin-friction coefficients at each wall node.

use super::table::{escape_formula, unescape_formula};
use super::{Folder, names, read_rows, write_rows};
use crate::error::Result;
use serde::{Deserialize, Serialize};

/// One wall node. The means are over the statistics window.
#[derive(Deserialize, Serialize)]
pub struct WallRow {
    pub group: String,
    pub x: f64,
    pub y: f64,
    /// The arc length along the group.
    pub s: f64,
    /// The angle in degrees about `forces.centre`, from the front over the top.
    pub angle: f64,
    pub cp: f64,
    pub cf: f64,
    pub cp_mean: Option<f64>,
    pub cf_mean: Option<f64>,
    /// The rms of the pressure coefficient about its mean, over time and z.
    #[serde(default)]
    pub cp_rms: Option<f64>,
    /// This and the next two are half-widths of 95 % confidence intervals.
    #[serde(default)]
    pub cp_mean_error: Option<f64>,
    #[serde(default)]
    pub cf_mean_error: Option<f64>,
    #[serde(default)]
    pub cp_rms_error: Option<f64>,
}

pub fn write_wall(folder: &Folder, mut rows: Vec<WallRow>) -> Result<()> {
    rows.iter_mut()
        .for_each(|row| row.group = escape_formula(&row.group));
    write_rows(folder, names::WALL, &rows)
}

/// Reads `wall.csv`. There are no rows if the run has no walls.
pub fn read_wall(folder: &Folder) -> Result<Vec<WallRow>> {
    let mut rows: Vec<WallRow> = read_rows(folder, names::WALL)?;
    rows.iter_mut()
        .for_each(|row| row.group = unescape_formula(&row.group));
    Ok(rows)
}
