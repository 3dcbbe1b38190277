//! Time averages of the forces and scalars over the statistics window, for `summary.json`.

use super::sectional::SectionalForces;
use super::signal::{Signal, late_start, undersampling};
use super::time_average::{Estimate, TimeAverage, frequency_estimate};
use super::wake;
use crate::case::Case;
use crate::error::Result;
use crate::store::mean::MeanFlow;
use crate::store::summary::{ForceSummary, ScalarSummary, SectionalSummary};
use crate::store::wall::read_wall;
use crate::store::{Columns, Folder, names};
use std::collections::BTreeMap;

/// A flow counts as steady if the rms of its transverse force is below this fraction of the mean force.
const STEADY_THRESHOLD: f64 = 1e-6;

/// A force coefficient below this is round-off, as is a speed below this fraction of the reference velocity.
const ROUND_OFF: f64 = 1e-9;

/// A body's force coefficients over the statistics window.
struct BodySignals {
    drag: Signal,
    lift: Signal,
    side: Signal,
    /// The shedding frequency. `None` in a steady flow, and if the rows are too sparse for it.
    frequency: Option<Estimate>,
    average: TimeAverage,
}

fn read_forces(folder: &Folder) -> Result<Columns> {
    Columns::read(&folder.file(names::FORCES), |column| {
        is_total_force(column) || column.ends_with("_cz") || column.ends_with("_cmx")
    })
}

/// The column `{prefix}_{suffix}` over the statistics window.
fn signal(table: &Columns, case: &Case, prefix: &str, suffix: &str) -> Option<Signal> {
    let values = table.column(&format!("{prefix}_{suffix}"))?;
    Signal::new(&table.time, values, case.settings.statistics_window()?)
}

impl BodySignals {
    fn new(table: &Columns, case: &Case, body: &str) -> Option<Self> {
        let drag = signal(table, case, body, "cd")?;
        let lift = signal(table, case, body, "cl")?;
        let side = signal(table, case, body, "cz")?;
        let stream = case.settings.stream_in_drag_axes();
        let across_stream = Signal {
            values: drag
                .values
                .iter()
                .zip(&lift.values)
                .map(|(&drag, &lift)| stream.components([drag, lift])[1])
                .collect(),
            step: lift.step,
        };
        // An axisymmetric body can shed in any plane, so use the stronger transverse force.
        let transverse = if case.is_cylindrical() && side.rms() > lift.rms() {
            &side
        } else {
            &across_stream
        };
        let is_unsteady =
            transverse.rms() > STEADY_THRESHOLD * drag.mean().hypot(lift.mean()).hypot(side.mean());
        let is_resolved = undersampling(lift.step, case.settings.lift_period()).is_none();
        let frequency = (is_unsteady && is_resolved)
            .then(|| transverse.dominant_frequency())
            .flatten();
        let frequency = frequency.map(|frequency| frequency_estimate(transverse, frequency));
        Some(Self {
            average: TimeAverage::following(transverse, frequency),
            drag,
            lift,
            side,
            frequency,
        })
    }
}

/// The Strouhal number, force statistics and wake quantities of each body in `forces.on`.
pub fn summarise_forces(folder: &Folder, case: &Case) -> Result<BTreeMap<String, ForceSummary>> {
    let forces = &case.settings.forces;
    let table = read_forces(folder)?;
    let sectional = SectionalForces::read(folder, case)?;
    let mean = MeanFlow::read_if_exists(folder, names::MEAN)?;
    let walls = read_wall(folder)?;
    let summarise = |body: &str| {
        let BodySignals {
            drag,
            lift,
            side,
            frequency,
            average,
        } = BodySignals::new(&table, case, body)?;
        let [cd_mean, cl_mean, cz_mean] = [&drag, &lift, &side].map(|force| average.mean(force));
        let [cd_rms, cl_rms, cz_rms] = [&drag, &lift, &side].map(|force| average.rms(force));
        let wall: Vec<_> = walls.iter().filter(|row| row.group == body).collect();
        let wake = mean.as_ref().map(|mean| {
            let spanwise_load =
                signal(&table, case, body, "cmx").map_or(cz_mean, |moment| average.mean(&moment));
            wake::quantities(&wall, spanwise_load.value, mean, case)
        });
        let sectional = sectional
            .signals(body, "cd")
            .zip(sectional.signals(body, "cl"));
        let sectional = sectional.map(|(drag, lift)| {
            let [drag, lift] = [drag, lift].map(|planes| average.pooled_rms(&planes));
            SectionalSummary {
                cd_rms_sectional: drag.value,
                cl_rms_sectional: lift.value,
                cd_rms_sectional_confidence: drag.half_width,
                cl_rms_sectional_confidence: lift.half_width,
            }
        });
        Some(ForceSummary {
            strouhal: frequency.map(|frequency| frequency.value * forces.time_scale()),
            cd_mean: Some(cd_mean.value),
            cd_rms: Some(cd_rms.value),
            cl_mean: Some(cl_mean.value),
            cl_rms: Some(cl_rms.value),
            start: late_start(&table.time, case.settings.statistics_window()?),
            row_interval: lift.step,
            cd_max: drag.values.iter().copied().reduce(f64::max),
            cl_max: lift.values.iter().copied().reduce(f64::max),
            cz_mean: Some(cz_mean.value),
            cz_rms: Some(cz_rms.value),
            strouhal_confidence: frequency
                .and_then(|frequency| Some(frequency.half_width? * forces.time_scale())),
            cd_confidence: cd_mean.half_width,
            cl_confidence: cl_mean.half_width,
            cz_confidence: cz_mean.half_width,
            cd_rms_confidence: cd_rms.half_width,
            cl_rms_confidence: cl_rms.half_width,
            cz_rms_confidence: cz_rms.half_width,
            wake: wake.unwrap_or_default(),
            sectional,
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
    if case.settings.scalars.is_empty() {
        return Ok(BTreeMap::new());
    }
    let table = Columns::read(&folder.file(names::SCALARS), |_| true)?;
    let forces = read_forces(folder)?;
    let first_body = case
        .settings
        .forces
        .on
        .first()
        .and_then(|body| BodySignals::new(&forces, case, &body.0));
    let average = first_body.map(|body| body.average).unwrap_or_default();
    let summaries = case.settings.scalars.iter().map(|(name, scalar)| {
        let estimate = |suffix: &str| {
            Some(average.mean(&signal(&table, case, name, suffix)?))
                .filter(|mean| mean.value.is_finite())
        };
        let value = |suffix: &str| Some(estimate(suffix)?.value);
        let half_width = |suffix: &str| estimate(suffix)?.half_width;
        let on_boundaries = |statistic: &dyn Fn(&str) -> Option<f64>| {
            let groups = scalar.boundary.keys();
            groups
                .map(|group| (group.clone(), statistic(&format!("{group}_nusselt"))))
                .collect()
        };
        let summary = ScalarSummary {
            mean: value("mean"),
            variance: value("variance"),
            nusselt: on_boundaries(&value),
            mean_confidence: half_width("mean"),
            variance_confidence: half_width("variance"),
            nusselt_confidence: on_boundaries(&half_width),
        };
        (name.clone(), summary)
    });
    Ok(summaries.collect())
}

/// The widest confidence interval, as a half-width, of each body's mean drag and lift relative to its
/// rms force, and of the mean velocity at any node relative to the largest rms speed. `None` if one of
/// them has no interval yet, or if the fluid is at rest.
pub fn largest_relative_error(folder: &Folder, case: &Case) -> Result<Option<f64>> {
    let table = read_forces(folder)?;
    let of_body = |body: &str| {
        let BodySignals {
            drag,
            lift,
            average,
            ..
        } = BodySignals::new(&table, case, body)?;
        let force = drag
            .mean()
            .hypot(drag.rms())
            .hypot(lift.mean().hypot(lift.rms()));
        Some(
            average
                .mean(&drag)
                .half_width?
                .max(average.mean(&lift).half_width?)
                / force.max(ROUND_OFF),
        )
    };
    let of_velocity = MeanFlow::read_if_exists(folder, names::MEAN)?.and_then(|mean| {
        let mut error: f64 = 0.0;
        let mut squared_speed: f64 = 0.0;
        for vertex in 0..mean.points.len() {
            let row = mean.row(vertex);
            squared_speed = squared_speed.max((0..3).map(|c| row[c] * row[c] + row[4 + c]).sum());
            for &cosines in &mean.cosines_at(vertex)?[..3] {
                error = error.max(crate::confidence::half_width(cosines));
            }
        }
        let scale = squared_speed
            .sqrt()
            .max(ROUND_OFF * case.settings.forces.velocity.0);
        (squared_speed > 0.0).then_some(error / scale)
    });
    let mut errors = case
        .settings
        .forces
        .on
        .iter()
        .map(|body| of_body(&body.0))
        .chain([of_velocity]);
    Ok(errors.try_fold(0.0, |largest: f64, error| Some(largest.max(error?))))
}

/// Whether a column of `forces.csv` is a total (pressure plus viscous) drag or lift coefficient.
pub fn is_total_force(column: &str) -> bool {
    column.ends_with("_cd") || column.ends_with("_cl")
}
