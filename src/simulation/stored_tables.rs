//! Checks the time series that a resumed run appends to.

use super::checkpoint::Checkpoint;
use crate::analysis::signal::GAP_FACTOR;
use crate::error::{Error, Result, format_number};
use crate::store::{Columns, Folder, names};

/// Refuses a table that is damaged, or ends before the checkpoint. Returns a notice for each missing table.
pub fn check(resumed: &Checkpoint, folder: &Folder) -> Result<Vec<String>> {
    let settings = &resumed.case.settings;
    let state = &resumed.header.time_state;
    let time = format_number(state.time);
    let tables = [
        (names::FORCES, !settings.forces.on.is_empty()),
        (names::PROBES, !settings.probes.points.is_empty()),
        (names::ENERGY, true),
        (
            names::BULK,
            settings.flow.bulk_velocity.is_some() || settings.les.is_some(),
        ),
        (names::SCALARS, !settings.scalars.is_empty()),
        (names::SECTIONAL_FORCES, settings.forces.sectional),
    ];
    let every = settings.output.table_every.get();
    let mut notices = Vec::new();
    for (name, _) in tables
        .into_iter()
        .filter(|&(_, is_written)| is_written && state.steps >= every)
    {
        let path = folder.file(name);
        if !path.exists() {
            notices.push(format!(
                "{name} is missing, so it and the figures and spectra from it start at time {time}"
            ));
            continue;
        }
        let remedy = format!(
            "Without this file, the run can go on, and the figures from it then start at time {time}"
        );
        let times = Columns::checked_times(&path, state.time)
            .map_err(|error| Error::Input(format!("{error}. {remedy}")))?;
        let (last, last_interval) = match times[..] {
            [] => (0.0, 0.0),
            [last] => (last, 0.0),
            [.., before, last] => (last, last - before),
        };
        if state.time - last > GAP_FACTOR * last_interval.max(every as f64 * state.last_dt) {
            let problem = format!(
                "its rows end at time {}, before the checkpoint; restore the table as the run wrote it. {remedy}",
                format_number(last)
            );
            return Err(Error::in_file(&path, problem));
        }
    }
    Ok(notices)
}
