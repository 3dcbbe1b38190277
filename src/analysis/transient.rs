//! Decides from a run's time series whether its initial transient has ended.

use super::signal::Signal;
use super::summary::is_total_force;
use super::time_average::batch_means;
use crate::case::Case;
use crate::case::settings::StatisticsWindow;
use crate::error::Result;
use crate::store::{Columns, Folder, names};

/// The fraction of the run so far that is tested for a trend.
const TESTED_FRACTION: f64 = 1.0 / 3.0;
/// The number of blocks in which a signal is averaged, if its cycles allow that many.
const BLOCKS: usize = 8;
/// A trend that changes a signal by less than this fraction of its scale is negligible.
const NEGLIGIBLE_CHANGE: f64 = 2e-3;
/// A trend counts only if it explains this share of the variance of the block means. Otherwise the signal
/// wanders, as it does in developed turbulence.
const DOMINANT_SHARE: f64 = 0.7;
/// An amplitude below this fraction of the mean flow's is round-off, and its growth means nothing.
const ROUND_OFF: f64 = 1e-11;

/// The shortest record whose statistics say anything about the flow: 15 times `forces.length` over
/// `forces.velocity`, which is three shedding cycles, or without bodies two flow-through times.
pub fn shortest_record(case: &Case, energy: &Columns, domain_size: f64) -> f64 {
    let forces = &case.settings.forces;
    if forces.on.is_empty() {
        let last = energy
            .selected
            .iter()
            .filter_map(|(_, values)| values.last());
        2.0 * domain_size / (2.0 * last.sum::<f64>()).sqrt()
    } else {
        15.0 * forces.time_scale()
    }
}

/// The least-squares line through a signal's block means.
struct Trend {
    mean: f64,
    /// The change from the start of the first block to the end of the last.
    change: f64,
    /// The share of the block means' variance that the line explains.
    share: f64,
}

impl Trend {
    fn of(blocks: &[f64]) -> Self {
        let count = blocks.len() as f64;
        let mean = blocks.iter().sum::<f64>() / count;
        let sum = |term: fn(f64, f64) -> f64| -> f64 {
            let points = blocks.iter().enumerate();
            points
                .map(|(index, value)| term(index as f64 - (count - 1.0) / 2.0, value - mean))
                .sum()
        };
        let covariance = sum(|x, y| x * y);
        let slope = covariance / sum(|x, _| x * x);
        Self {
            mean,
            change: slope * count,
            share: slope * covariance / sum(|_, y| y * y),
        }
    }

    /// Whether a signal of the size `scale` drifts. A change beyond that size counts even if it is a jump.
    fn drifts(&self, scale: f64) -> bool {
        let change = self.change.abs();
        change > scale || (change > NEGLIGIBLE_CHANGE * scale && self.share > DOMINANT_SHARE)
    }
}

/// Whether the amplitude of a disturbance changes, in a flow whose own amplitude is `scale`. Growth counts
/// however weak the disturbance still is, since it announces an instability.
fn amplitude_drifts(amplitudes: &[f64], scale: f64) -> bool {
    let trend = Trend::of(amplitudes);
    if trend.mean <= ROUND_OFF * scale {
        return false;
    }
    let logarithms: Vec<f64> = amplitudes.iter().map(|amplitude| amplitude.ln()).collect();
    let growth = Trend::of(&logarithms);
    growth.drifts(1.0) && (growth.change > 0.0 || trend.mean > NEGLIGIBLE_CHANGE * scale)
}

/// The tested part of a run's time series, in blocks.
struct Record {
    window: StatisticsWindow,
    /// The period of the flow, of which a block then holds a whole number.
    period: Option<f64>,
}

impl Record {
    /// The block means of a column. `None` if it has too few rows.
    fn blocks(&self, time: &[f64], values: &[f64]) -> Option<Vec<f64>> {
        let signal = Signal::new(time, values, self.window)?;
        let samples = signal.values.len();
        let len = (samples / BLOCKS) as f64;
        let cycle = self.period.map(|period| period / signal.step);
        let len = cycle.map_or(len, |cycle| cycle * (len / cycle).floor().max(1.0));
        let blocks = (len >= 1.0).then(|| batch_means(samples, len, |index| signal.values[index]));
        blocks.filter(|blocks| blocks.len() >= 2)
    }

    /// Whether the kinetic energy and the amplitude of the 3D modes are both stationary.
    fn has_stationary_energy(&self, energy: &Columns) -> Option<bool> {
        let [total, spanwise] =
            [0, 1].map(|first| self.blocks(&energy.time, &energy.sums_from(first)));
        let total = Trend::of(&total?);
        let amplitudes: Vec<f64> = spanwise?.iter().map(|energy| energy.abs().sqrt()).collect();
        // A fluid at rest has yet to be set in motion.
        Some(
            total.mean > 0.0
                && !total.drifts(total.mean)
                && !amplitude_drifts(&amplitudes, total.mean.sqrt()),
        )
    }

    /// Whether a body's mean drag and lift and its rms lift are all stationary.
    fn has_stationary_forces(&self, forces: &Columns, body: &str) -> Option<bool> {
        let lift = forces.column(&format!("{body}_cl"))?;
        let mean_drag =
            Trend::of(&self.blocks(&forces.time, forces.column(&format!("{body}_cd"))?)?);
        let mean_lift = Trend::of(&self.blocks(&forces.time, lift)?);
        let squares: Vec<f64> = lift
            .iter()
            .map(|lift| (lift - mean_lift.mean).powi(2))
            .collect();
        let amplitudes: Vec<f64> = self
            .blocks(&forces.time, &squares)?
            .iter()
            .map(|square| square.abs().sqrt())
            .collect();
        let force = mean_drag
            .mean
            .hypot(mean_lift.mean)
            .hypot(Trend::of(&amplitudes).mean);
        Some(
            !mean_drag.drifts(force)
                && !mean_lift.drifts(force)
                && !amplitude_drifts(&amplitudes, force),
        )
    }

    /// Whether the volume mean and the variance of each scalar are stationary.
    fn has_stationary_scalar(&self, scalars: &Columns, name: &str) -> Option<bool> {
        let trend = |suffix| {
            Some(Trend::of(&self.blocks(
                &scalars.time,
                scalars.column(&format!("{name}_{suffix}"))?,
            )?))
        };
        let mean = trend("mean")?;
        let variance = trend("variance")?;
        let scale = mean.mean.hypot(variance.mean.abs().sqrt());
        Some(!mean.drifts(scale) && !variance.drifts(variance.mean.max(ROUND_OFF * scale * scale)))
    }
}

/// Whether no time series of the run in `folder` has a trend over the last third of its time so far.
pub fn has_ended(folder: &Folder, case: &Case, domain_size: f64) -> Result<bool> {
    let energy = Columns::read(&folder.file(names::ENERGY), |_| true)?;
    let forces = Columns::read(&folder.file(names::FORCES), is_total_force)?;
    let scalars = Columns::read(&folder.file(names::SCALARS), |_| true)?;
    let end = energy.time.last().copied().unwrap_or(0.0);
    let start = end - shortest_record(case, &energy, domain_size).max(TESTED_FRACTION * end);
    if start <= 0.0 {
        return Ok(false);
    }
    let window = StatisticsWindow(start);
    let bodies = &case.settings.forces.on;
    let frequency = bodies.first().and_then(|body| {
        Signal::new(
            &forces.time,
            forces.column(&format!("{}_cl", body.0))?,
            window,
        )?
        .dominant_frequency()
    });
    // Without an oscillating lift, the period is that of the energy's rate of change, which has little trend.
    let frequency = frequency.or_else(|| {
        let Signal { values, step } = Signal::new(&energy.time, &energy.sums_from(0), window)?;
        let values = values.windows(2).map(|pair| pair[1] - pair[0]).collect();
        Signal { values, step }.dominant_frequency()
    });
    let record = Record {
        window,
        period: frequency.map(f64::recip),
    };
    let mut verdicts = [record.has_stationary_energy(&energy)]
        .into_iter()
        .chain(
            bodies
                .iter()
                .map(|body| record.has_stationary_forces(&forces, &body.0)),
        )
        .chain(
            case.settings
                .scalars
                .keys()
                .map(|name| record.has_stationary_scalar(&scalars, name)),
        );
    Ok(verdicts.all(|is_stationary| is_stationary == Some(true)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::red_noise;

    fn blocks(value: impl Fn(f64) -> f64) -> Vec<f64> {
        (0..8).map(|block| value(f64::from(block))).collect()
    }

    #[test]
    fn a_decay_drifts_until_it_is_negligible() {
        assert!(Trend::of(&blocks(|t| 1.0 + 0.01 * (-0.2 * t).exp())).drifts(1.0));
        assert!(!Trend::of(&blocks(|t| 1.0 + 0.001 * (-0.2 * t).exp())).drifts(1.0));
        assert!(!Trend::of(&blocks(|_| 1.0)).drifts(1.0));
    }

    #[test]
    fn a_weak_disturbance_counts_while_it_grows_but_not_while_it_decays() {
        assert!(amplitude_drifts(&blocks(|t| 1e-10 * (2.0 * t).exp()), 1.0));
        assert!(!amplitude_drifts(&blocks(|t| 1e-4 * (-t).exp()), 1.0));
        assert!(amplitude_drifts(&blocks(|t| 0.1 * (-t).exp()), 1.0));
        assert!(!amplitude_drifts(&blocks(|_| 0.0), 1.0));
    }

    #[test]
    fn stationary_noise_seldom_drifts() {
        let drifts = |&seed: &u64| {
            Trend::of(&red_noise(seed, 1.0).take(BLOCKS).collect::<Vec<_>>()).drifts(10.0)
        };
        assert!((0..1000).filter(drifts).count() < 100);
    }
}
