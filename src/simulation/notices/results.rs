//! Notices about a finished run's results.

use crate::analysis::signal::undersampling;
use crate::case::settings::Settings;
use crate::error::format_number;
use crate::fem::convection::CFL_LIMIT;
use crate::store::summary::{ForceSummary, Summary};

/// Above this CFL number, only strong viscosity keeps a run stable.
const CFL_WARNING_THRESHOLD: f64 = 0.7;

/// The notices about a finished run's results.
pub fn at_end(summary: &Summary, settings: &Settings) -> Vec<String> {
    let high_cfl = (summary.cfl_max > CFL_WARNING_THRESHOLD).then(|| {
        format!(
            "the CFL number reached {}, and above {CFL_LIMIT} a step may be unstable; check the results with a shorter one",
            format_number(summary.cfl_max)
        )
    });
    high_cfl
        .into_iter()
        .chain(missing_force_statistics(summary, settings))
        .collect()
}

/// Explains why the summary lacks mean forces or a Strouhal number.
fn missing_force_statistics(summary: &Summary, settings: &Settings) -> Vec<String> {
    if settings.awaits_statistics_start() {
        return vec!["the run ended before statistics.start = \"auto\" found a start; resume it with a later time.end".into()];
    }
    if summary.statistics_start.is_none() && !summary.forces.is_empty() {
        return vec![
            "mean forces and the Strouhal number need [statistics] with a `start` in the case"
                .into(),
        ];
    }
    let aperiodic = summary
        .forces
        .iter()
        .filter(|(_, force)| force.cd_mean.is_some() && force.strouhal.is_none());
    let notice = |(body, force): (&String, &ForceSummary)| match undersampling(
        force.row_interval,
        summary.lift_period,
    ) {
        Some(cause) => format!(
            "no Strouhal number for {body}: the rows of forces.csv {cause}; lower output.table_every"
        ),
        None => format!(
            "no Strouhal number for {body}: after statistics.start its lift is steady, has under two cycles, or drifts more than it oscillates"
        ),
    };
    aperiodic.map(notice).collect()
}
