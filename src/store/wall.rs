//! `wall.csv`: pressure and friction at each wall node.

use super::table::{guarded, unguarded};
use super::{Folder, names};
use crate::error::{Error, Result};
use serde::{Deserialize, Serialize};

#[derive(Deserialize, Serialize)]
pub struct WallRow {
    pub group: String,
    pub x: f64,
    pub y: f64,
    /// The arc length along the group.
    pub s: f64,
    /// In degrees about `forces.centre`, from the front over the top.
    pub angle: f64,
    pub cp: f64,
    pub cf: f64,
    pub cp_mean: Option<f64>,
    pub cf_mean: Option<f64>,
}

pub fn write_wall(folder: &Folder, mut rows: Vec<WallRow>) -> Result<()> {
    rows.iter_mut()
        .for_each(|row| row.group = guarded(&row.group));
    folder.replace(names::WALL, |path| {
        let mut writer = csv::Writer::from_path(path)?;
        rows.iter().try_for_each(|row| writer.serialize(row))?;
        writer.flush().map_err(csv::Error::from)
    })
}

/// No rows if the run has no walls.
pub fn read_wall(folder: &Folder) -> Result<Vec<WallRow>> {
    let path = folder.file(names::WALL);
    if !path.exists() {
        return Ok(Vec::new());
    }
    let plain = |row: WallRow| WallRow {
        group: unguarded(&row.group),
        ..row
    };
    let rows = csv::Reader::from_path(&path).and_then(|reader| {
        reader
            .into_deserialize()
            .map(|row| row.map(plain))
            .collect()
    });
    rows.map_err(|cause| Error::in_file(&path, cause))
}
