//! Warnings that a run's statistics are not stationary or rest on too few rows, or that its span is under-resolved.

use super::signal::{Signal, late_start, undersampling};
use super::stored_run::StoredRun;
use crate::error::format_number;
use crate::store::names;

/// The limit on the change of mean drag between the halves of the statistics window, relative to the force.
const MAX_DRAG_DRIFT: f64 = 0.01;
/// The limit on the relative change of rms lift between the halves of the statistics window.
const MAX_LIFT_DRIFT: f64 = 0.05;
/// The limit on the relative change of kinetic energy between the halves of the statistics window.
const MAX_ENERGY_DRIFT: f64 = 0.01;
/// The limit on the growth factor of the 3D modes' energy between the halves of the statistics window.
/// It is loose because that energy is intermittent.
const MAX_SPANWISE_GROWTH: f64 = 2.0;
/// The fewest shedding cycles that the statistics window should hold.
const MIN_CYCLES: f64 = 10.0;
/// The limit on the energy of the highest Fourier mode, relative to that of the strongest 3D mode.
const MAX_HIGHEST_MODE_ENERGY: f64 = 0.01;
/// Below this fraction of the total energy, the 3D modes are round-off.
const ROUND_OFF_ENERGY: f64 = 1e-14;

const REMEDY: &str = "start the statistics later, or run longer";

/// The warnings about a run's statistics and resolution, as text for the user.
pub fn all(run: &StoredRun) -> Vec<String> {
    let drifts: Vec<String> = run
        .body_names()
        .flat_map(|body| force_drifts(run, body))
        .chain(energy_drifts(run))
        .collect();
    let nonstationary = (!drifts.is_empty()).then(|| {
        format!(
            "the averages have not settled: {}; {REMEDY}",
            drifts.join("; ")
        )
    });
    nonstationary
        .into_iter()
        .chain(incomplete_tables(run))
        .chain(sparse_rows(run))
        .chain(under_resolved_span(&run.modal_energies()))
        .chain(super::interpolation_error::warning(run))
        .chain(super::resolution::warnings(run))
        .collect()
}

/// Says what the figures cover for each time series that lacks rows in the statistics window.
fn incomplete_tables(run: &StoredRun) -> impl Iterator<Item = String> {
    let tables = [
        (names::FORCES, &run.forces.time),
        (names::PROBES, &run.probe_times),
        (names::ENERGY, &run.energy.time),
        (names::SCALARS, &run.scalars.time),
    ];
    tables.into_iter().filter_map(|(name, time)| {
        let start = late_start(time, run.window?);
        let &[.., before, last] = &time[..] else {
            return None;
        };
        let is_cut_short = run.summary["status"] == "finished" && last + (last - before) < run.summary_number("time");
        (start.is_some() || is_cut_short).then_some(format!(
            "{name} lacks rows, so the figures and spectra from it cover only the time from {} to {}",
            format_number(start.unwrap_or(run.window?.0)),
            format_number(last)
        ))
    })
}

fn sparse_rows(run: &StoredRun) -> Option<String> {
    let interval = run.signal(&run.energy, &run.energy.time)?.step;
    let cause = undersampling(interval, run.case.settings.lift_period())?;
    Some(format!(
        "the spectra are aliased: the tables' rows {cause}; lower output.table_every"
    ))
}

/// The first and second halves of a signal, each cut to whole cycles if `frequency` is given.
fn halves(signal: &Signal, frequency: Option<f64>) -> Option<[Signal; 2]> {
    let rows = signal.values.len();
    let len = signal.whole_cycles(2, frequency)?;
    Some([0, rows - len].map(|first| Signal {
        values: signal.values[first..first + len].to_vec(),
        step: signal.step,
    }))
}

/// Describes the change of `quantity` between the halves of the window, if it exceeds `limit * scale`.
fn drift(quantity: &str, [first, last]: [f64; 2], scale: f64, limit: f64) -> Option<String> {
    let change = (last - first).abs() / scale;
    (change > limit).then(|| {
        format!(
            "{quantity} differs by {:.1} % between the halves of the statistics window",
            100.0 * change
        )
    })
}

fn force_drifts(run: &StoredRun, body: &str) -> Vec<String> {
    let signal = |force| run.signal(&run.forces, run.forces.column(&format!("{body}_{force}"))?);
    let frequency = run.shedding_frequency(body);
    let (Some(drag), Some(lift)) = (signal("cd"), signal("cl")) else {
        return Vec::new();
    };
    let force = drag.mean().hypot(lift.mean()).hypot(lift.rms());
    let drag_drift = halves(&drag, frequency).and_then(|halves| {
        drift(
            &format!("the mean Cd of {body}"),
            halves.map(|half| half.mean()),
            force,
            MAX_DRAG_DRIFT,
        )
    });
    let lift_drift = frequency
        .and_then(|frequency| halves(&lift, Some(frequency)))
        .and_then(|halves| {
            drift(
                &format!("the rms Cl of {body}"),
                halves.map(|half| half.rms()),
                lift.rms(),
                MAX_LIFT_DRIFT,
            )
        });
    let cycles = frequency.map(|frequency| frequency * lift.step * lift.values.len() as f64);
    let short_window = cycles.filter(|&cycles| cycles < MIN_CYCLES).map(|cycles| {
        format!("the statistics window holds only {cycles:.1} shedding cycles of {body}")
    });
    [drag_drift, lift_drift, short_window]
        .into_iter()
        .flatten()
        .collect()
}

fn energy_drifts(run: &StoredRun) -> Vec<String> {
    let half_means = |first_mode: usize| {
        let sums = run.energy.sums_from(first_mode);
        Some(halves(&run.signal(&run.energy, &sums)?, None)?.map(|half| half.mean()))
    };
    let (Some(total), Some([first, last])) = (half_means(0), half_means(1)) else {
        return Vec::new();
    };
    let grows = last > MAX_SPANWISE_GROWTH * first && last > ROUND_OFF_ENERGY * total[1];
    let total_drift = drift(
        "the kinetic energy",
        total,
        total[0].max(total[1]),
        MAX_ENERGY_DRIFT,
    );
    total_drift
        .into_iter()
        .chain(grows.then(|| "the 3D modes are still growing".into()))
        .collect()
}

fn under_resolved_span(energies: &[f64]) -> Option<String> {
    let (mean, spanwise) = energies.split_first()?;
    let strongest = spanwise.iter().copied().fold(0.0, f64::max);
    let ratio = spanwise.last()? / strongest;
    (ratio > MAX_HIGHEST_MODE_ENERGY && strongest > ROUND_OFF_ENERGY * mean).then(|| {
        format!("the highest Fourier mode holds {:.1} % of the energy of the strongest 3D mode, and should hold under {} %; raise span.planes", 100.0 * ratio, 100.0 * MAX_HIGHEST_MODE_ENERGY)
    })
}
