//! Results from the files of a run: spectra, profiles, plots and the report.

mod charts;
mod convergence;
pub mod doubts;
mod figures;
mod maps;
pub mod modal;
mod picture;
pub mod plot;
pub mod report;
pub mod sample;
pub mod signal;
pub mod spectrum;
mod stored;
mod wake;

pub use figures::write_figures;
pub use maps::Maps;
pub use stored::StoredRun;

use crate::case::Case;
use crate::error::Result;
use crate::store::mean::MeanFlow;
use crate::store::summary::{ForceSummary, ScalarSummary};
use crate::store::wall::read_wall;
use crate::store::{Columns, Folder, names};
use signal::Signal;
use std::collections::BTreeMap;

/// A lift that varies by less than this share of the mean force is steady.
const STEADY: f64 = 1e-6;

/// Each body's figures over the statistics window.
pub fn summarise_forces(folder: &Folder, case: &Case) -> Result<BTreeMap<String, ForceSummary>> {
    let (forces, window) = (&case.settings.forces, case.settings.window());
    let table = Columns::read(&folder.file(names::FORCES), |column| {
        is_total_force(column) || column.ends_with("_cz") || column.ends_with("_cmx")
    })?;
    let (mean, walls) = (
        MeanFlow::read_if_there(folder, names::MEAN)?,
        read_wall(folder)?,
    );
    let summarise = |body: &str| {
        let signal = |force: &str| {
            Signal::new(
                &table.time,
                table.column(&format!("{body}_{force}"))?,
                window?,
            )
        };
        let (drag, lift, side) = (signal("cd")?, signal("cl")?, signal("cz")?);
        // Around an axis, a wake sheds in any plane.
        let across = if case.is_cylindrical() && side.rms() > lift.rms() {
            &side
        } else {
            &lift
        };
        let unsteady = across.rms() > STEADY * drag.mean().hypot(across.mean());
        let frequency = across.strongest_frequency().filter(|_| unsteady);
        let wall: Vec<_> = walls.iter().filter(|row| row.group == body).collect();
        Some(ForceSummary {
            strouhal: frequency.map(|frequency| frequency * forces.time()),
            cd_mean: Some(drag.mean()),
            cd_rms: Some(drag.rms()),
            cl_mean: Some(lift.mean()),
            cl_rms: Some(lift.rms()),
            cz_mean: Some(side.mean()),
            cz_rms: Some(side.rms()),
            cd_confidence: drag.confidence(frequency),
            cl_confidence: lift.confidence(frequency),
            wake: mean
                .as_ref()
                .map(|mean| {
                    wake::figures(
                        &wall,
                        signal("cmx").as_ref().unwrap_or(&side).mean(),
                        mean,
                        case,
                    )
                })
                .unwrap_or_default(),
        })
    };
    Ok(forces
        .on
        .iter()
        .map(|body| (body.0.clone(), summarise(&body.0).unwrap_or_default()))
        .collect())
}

pub fn summarise_scalars(folder: &Folder, case: &Case) -> Result<BTreeMap<String, ScalarSummary>> {
    let table = Columns::read(&folder.file(names::SCALARS), |_| true)?;
    let summaries = case.settings.scalars.iter().map(|(name, scalar)| {
        let mean = |ending: &str| {
            let signal = Signal::new(
                &table.time,
                table.column(&format!("{name}_{ending}"))?,
                case.settings.window()?,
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

fn is_total_force(column: &str) -> bool {
    column.ends_with("_cd") || column.ends_with("_cl")
}
