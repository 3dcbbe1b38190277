//! Results from the files of a run: spectra, profiles and plots.

mod figures;
mod picture;
mod plot;
pub mod sample;
pub mod signal;
pub mod spectrum;

pub use figures::write_figures;

use crate::case::settings::ForcesTable;
use crate::error::Result;
use crate::monitor::Window;
use crate::store::summary::ForceSummary;
use crate::store::{Columns, Folder, names};
use signal::Signal;
use std::collections::BTreeMap;

/// A lift that varies by less than this share of the mean force is steady.
const STEADY: f64 = 1e-6;

/// Each body's figures over the statistics window.
pub fn summarise_forces(
    folder: &Folder,
    forces: &ForcesTable,
    window: Option<Window>,
) -> Result<BTreeMap<String, ForceSummary>> {
    let table = Columns::read(&folder.file(names::FORCES), is_total_force)?;
    let summarise = |body: &str| {
        let signal = |force: &str| {
            Signal::new(
                &table.time,
                table.column(&format!("{body}_{force}"))?,
                window?,
            )
        };
        let (drag, lift) = (signal("cd")?, signal("cl")?);
        let unsteady = lift.rms() > STEADY * drag.mean().hypot(lift.mean());
        let frequency = lift.strongest_frequency().filter(|_| unsteady);
        Some(ForceSummary {
            strouhal: frequency.map(|frequency| frequency * forces.length.0 / forces.velocity.0),
            cd_mean: Some(drag.mean()),
            cd_rms: Some(drag.rms()),
            cl_mean: Some(lift.mean()),
            cl_rms: Some(lift.rms()),
        })
    };
    Ok(forces
        .on
        .iter()
        .map(|body| (body.0.clone(), summarise(&body.0).unwrap_or_default()))
        .collect())
}

fn is_total_force(column: &str) -> bool {
    column.ends_with("_cd") || column.ends_with("_cl")
}
