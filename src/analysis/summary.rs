//! Time averages of the forces and scalars over the statistics window, for `summary.json`.

use super::signal::Signal;
use super::wake;
use crate::case::Case;
use crate::error::Result;
use crate::store::mean::MeanFlow;
use crate::store::summary::{ForceSummary, ScalarSummary};
use crate::store::wall::read_wall;
use crate::store::{Columns, Folder, names};
use std::collections::BTreeMap;

/// A flow counts as steady if the rms of its transverse force is below this fraction of the mean force.
const STEADY_THRESHOLD: f64 = 1e-6;

/// The Strouhal number, force statistics and wake quantities of each body in `forces.on`.
pub fn summarise_forces(folder: &Folder, case: &Case) -> Result<BTreeMap<String, ForceSummary>> {
    let forces = &case.settings.forces;
    let window = case.settings.statistics_window();
    let table = Columns::read(&folder.file(names::FORCES), |column| {
        is_total_force(column) || column.ends_with("_cz") || column.ends_with("_cmx")
    })?;
    let mean = MeanFlow::read_if_exists(folder, names::MEAN)?;
    let walls = read_wall(folder)?;
    let summarise = |body: &str| {
        let signal = |force: &str| {
            Signal::new(
                &table.time,
                table.column(&format!("{body}_{force}"))?,
                window?,
            )
        };
        let drag = signal("cd")?;
        let lift = signal("cl")?;
        let side = signal("cz")?;
        // An axisymmetric body can shed in any plane, so use the stronger transverse force.
        let transverse = if case.is_cylindrical() && side.rms() > lift.rms() {
            &side
        } else {
            &lift
        };
        let is_unsteady =
            transverse.rms() > STEADY_THRESHOLD * drag.mean().hypot(transverse.mean());
        let frequency = if is_unsteady {
            transverse.dominant_frequency()
        } else {
            None
        };
        let wall: Vec<_> = walls.iter().filter(|row| row.group == body).collect();
        let wake = mean.as_ref().map(|mean| {
            let spanwise_load = signal("cmx").as_ref().unwrap_or(&side).mean();
            wake::quantities(&wall, spanwise_load, mean, case)
        });
        Some(ForceSummary {
            strouhal: frequency.map(|frequency| frequency * forces.time_scale()),
            cd_mean: Some(drag.mean()),
            cd_rms: Some(drag.rms()),
            cl_mean: Some(lift.mean()),
            cl_rms: Some(lift.rms()),
            cz_mean: Some(side.mean()),
            cz_rms: Some(side.rms()),
            cd_confidence: drag.confidence_half_width(frequency),
            cl_confidence: lift.confidence_half_width(frequency),
            wake: wake.unwrap_or_default(),
        })
    };
    Ok(forces
        .on
        .iter()
        .map(|body| (body.0.clone(), summarise(&body.0).unwrap_or_default()))
        .collect())
}

/// The time averages of each scalar's volume mean, variance and Nusselt numbers.
pub fn summarise_scalars(folder: &Folder, case: &Case) -> Result<BTreeMap<String, ScalarSummary>> {
    let table = Columns::read(&folder.file(names::SCALARS), |_| true)?;
    let summaries = case.settings.scalars.iter().map(|(name, scalar)| {
        let mean = |suffix: &str| {
            let signal = Signal::new(
                &table.time,
                table.column(&format!("{name}_{suffix}"))?,
                case.settings.statistics_window()?,
            )?;
            Some(signal.mean()).filter(|mean| mean.is_finite())
        };
        let nusselt = scalar
            .boundary
            .keys()
            .map(|group| (group.clone(), mean(&format!("{group}_nusselt"))));
        (
            name.clone(),
            ScalarSummary {
                mean: mean("mean"),
                variance: mean("variance"),
                nusselt: nusselt.collect(),
            },
        )
    });
    Ok(summaries.collect())
}

/// Whether a column of `forces.csv` is a total (pressure plus viscous) drag or lift coefficient.
pub fn is_total_force(column: &str) -> bool {
    column.ends_with("_cd") || column.ends_with("_cl")
}
