//! Signs that a run's figures are not yet fit to publish.

use super::signal::Signal;
use super::stored::StoredRun;

/// By how much the two halves of the statistics window may differ.
const DRAG_DRIFT: f64 = 0.01;
const LIFT_DRIFT: f64 = 0.05;
const ENERGY_DRIFT: f64 = 0.01;
/// The factor, likewise, for the energy of the 3D modes, which comes in bursts.
const SPANWISE_GROWTH: f64 = 2.0;
const MIN_CYCLES: f64 = 10.0;
/// The last mode's energy over that of the strongest 3D mode, at most.
const LAST_MODE: f64 = 0.01;
/// Below this share of the whole energy, the 3D modes are round-off.
const NEGLIGIBLE: f64 = 1e-14;

const REMEDY: &str = "start the statistics later, or run longer";

pub fn all(run: &StoredRun) -> Vec<String> {
    let signs: Vec<String> = run
        .body_names()
        .flat_map(|body| unsettled_forces(run, body))
        .chain(unsettled_energy(run))
        .collect();
    let unsettled = (!signs.is_empty()).then(|| {
        format!(
            "the averages have not settled: {}; {REMEDY}",
            signs.join("; ")
        )
    });
    unsettled
        .into_iter()
        .chain(too_few_planes(&run.modal_energies()))
        .collect()
}

/// The first and the last half, each of whole cycles if there is a `frequency`.
fn halves(signal: &Signal, frequency: Option<f64>) -> Option<[Signal; 2]> {
    let (rows, len) = (signal.values.len(), signal.whole_cycles(2, frequency)?);
    Some([0, rows - len].map(|first| Signal {
        values: signal.values[first..first + len].to_vec(),
        step: signal.step,
    }))
}

fn drift(what: &str, [first, last]: [f64; 2], scale: f64, most: f64) -> Option<String> {
    let share = (last - first).abs() / scale;
    (share > most).then(|| {
        format!(
            "{what} differs by {:.1} % between the halves of the window",
            100.0 * share
        )
    })
}

fn unsettled_forces(run: &StoredRun, body: &str) -> Vec<String> {
    let signal = |force| run.signal(&run.forces, run.forces.column(&format!("{body}_{force}"))?);
    let (Some(drag), Some(lift), frequency) = (signal("cd"), signal("cl"), run.frequency(body))
    else {
        return Vec::new();
    };
    let force = drag.mean().hypot(lift.mean()).hypot(lift.rms());
    let of_drag = halves(&drag, frequency).and_then(|halves| {
        drift(
            &format!("the mean Cd of {body}"),
            halves.map(|half| half.mean()),
            force,
            DRAG_DRIFT,
        )
    });
    let of_lift = halves(&lift, frequency)
        .filter(|_| frequency.is_some())
        .and_then(|halves| {
            drift(
                &format!("the rms Cl of {body}"),
                halves.map(|half| half.rms()),
                lift.rms(),
                LIFT_DRIFT,
            )
        });
    let cycles = frequency.map(|frequency| frequency * lift.step * lift.values.len() as f64);
    let short = cycles
        .filter(|&cycles| cycles < MIN_CYCLES)
        .map(|cycles| format!("the window has only {cycles:.1} cycles of {body}"));
    [of_drag, of_lift, short].into_iter().flatten().collect()
}

fn unsettled_energy(run: &StoredRun) -> Vec<String> {
    let means = |first_mode: usize| {
        let modes = || run.energy.read.iter().skip(first_mode);
        let sums: Vec<f64> = (0..run.energy.time.len())
            .map(|row| modes().map(|(_, values)| values[row]).sum())
            .collect();
        Some(halves(&run.signal(&run.energy, &sums)?, None)?.map(|half| half.mean()))
    };
    let (Some(whole), Some([first, last])) = (means(0), means(1)) else {
        return Vec::new();
    };
    let grows = last > SPANWISE_GROWTH * first && last > NEGLIGIBLE * whole[1];
    let of_whole = drift(
        "the kinetic energy",
        whole,
        whole[0].max(whole[1]),
        ENERGY_DRIFT,
    );
    of_whole
        .into_iter()
        .chain(grows.then(|| "the 3D modes are still growing".into()))
        .collect()
}

fn too_few_planes(energies: &[f64]) -> Option<String> {
    let (mean, spanwise) = energies.split_first()?;
    let strongest = spanwise.iter().copied().fold(0.0, f64::max);
    let share = spanwise.last()? / strongest;
    (share > LAST_MODE && strongest > NEGLIGIBLE * mean).then(|| {
        format!("the last mode holds {:.1} % of the energy of the strongest 3D mode, and should hold under {} %; raise span.planes", 100.0 * share, 100.0 * LAST_MODE)
    })
}
