//! Phase averages, in equal bins of the phase of a body's lift. Phase 0 is where the lift crosses
//! its mean upwards.

use super::averages::ReynoldsAverages;
use super::checkpoint_io::CheckpointReader;
use super::statistics_output::StatisticsOutput;
use super::{Monitor, forces};
use crate::case::settings::ForcesTable;
use crate::error::Result;
use crate::flow::{Discretisation, Flow, Surface};
use crate::store::checkpoint::{Writer, damaged};
use crate::store::mean::QUANTITIES;
use crate::store::names;
use serde::{Deserialize, Serialize};

/// The name of the [`PhaseDetector`]'s JSON text in a checkpoint.
const DETECTOR_STATE: &str = "phase_clock";

/// Estimates the phase of the lift from its last upward crossing of the mean and its last period,
/// since the next crossing is not yet known.
#[derive(Default, Deserialize, Serialize)]
struct PhaseDetector {
    /// The time and the lift of the previous sample.
    #[serde(rename = "last")]
    previous_sample: Option<[f64; 2]>,
    /// Time integrals of 1, the lift and its square since the last crossing.
    integrals: [f64; 3],
    /// The lift's mean and rms over the previous cycle, or over all samples until two crossings.
    #[serde(rename = "level")]
    mean_and_rms: [f64; 2],
    /// Hysteresis against noise: a crossing counts only after the lift was half an rms below its mean.
    armed: bool,
    #[serde(rename = "rises")]
    crossings: u64,
    /// How many periods were within 20 % of the period before.
    #[serde(rename = "repeats")]
    consistent_periods: u64,
    /// The time of the last upward crossing.
    #[serde(rename = "rise")]
    last_crossing: f64,
    period: f64,
}

impl PhaseDetector {
    fn observe(&mut self, time: f64, lift: f64) {
        let Some([previous_time, previous_lift]) = self.previous_sample.replace([time, lift])
        else {
            return;
        };
        let dt = time - previous_time;
        self.integrals =
            [0, 1, 2].map(|power| self.integrals[power] + dt * lift.powi(power as i32));
        let [duration, first, second] = self.integrals;
        let [mean, rms] = self.mean_and_rms;
        let has_crossed = self.armed && lift >= mean;
        if has_crossed || self.crossings < 2 {
            let variance = second / duration - (first / duration).powi(2);
            self.mean_and_rms = [first / duration, variance.max(0.0).sqrt()];
        }
        self.armed = !has_crossed && (self.armed || lift < mean - 0.5 * rms);
        if has_crossed {
            let crossing = time - dt * ((lift - mean) / (lift - previous_lift)).clamp(0.0, 1.0);
            let period = crossing - self.last_crossing;
            self.consistent_periods += u64::from((period - self.period).abs() < 0.2 * self.period);
            self.period = period;
            self.last_crossing = crossing;
            self.crossings += 1;
            if self.crossings >= 2 {
                self.integrals = [0.0; 3];
            }
        }
    }

    /// The phase in cycles. `None` if a crossing is overdue, and until three periods have been
    /// consistent, because the first crossings are of a mean that is not yet known.
    fn phase(&self, time: f64) -> Option<f64> {
        let phase = (time - self.last_crossing) / self.period;
        (self.consistent_periods >= 3 && phase < 1.25).then_some(phase)
    }
}

/// Reynolds averages for each bin of the lift's phase.
pub struct PhaseAverages {
    body: Surface,
    scales: ForcesTable,
    detector: PhaseDetector,
    bins: Vec<ReynoldsAverages>,
    output: StatisticsOutput,
}

impl PhaseAverages {
    pub fn new(
        discretisation: &Discretisation,
        body: Surface,
        scales: &ForcesTable,
        bins: usize,
        output: StatisticsOutput,
    ) -> Self {
        let bins = (0..bins)
            .map(|_| ReynoldsAverages::new(discretisation.space.local.owned, &discretisation.span));
        Self {
            body,
            scales: scales.clone(),
            detector: PhaseDetector::default(),
            bins: bins.collect(),
            output,
        }
    }
}

impl Monitor for PhaseAverages {
    fn observe(&mut self, flow: &Flow) -> Result<()> {
        if self.output.window.contains(flow.clock.time()) {
            let [lift] = flow.discretisation.comm.sum([forces::coefficients(
                &self.body,
                &self.scales,
                flow,
            )[1]]);
            self.detector
                .observe(flow.clock.time() - flow.clock.dt() / 2.0, lift);
            if let Some(phase) = self.detector.phase(flow.clock.time()) {
                let bins = self.bins.len();
                self.bins[(phase * bins as f64).round() as usize % bins].add_step(flow);
            }
        }
        Ok(())
    }

    fn save(&self, flow: &Flow, writer: &mut Writer) {
        if self.detector.previous_sample.is_some() {
            writer.write_text(
                DETECTOR_STATE,
                &serde_json::to_string(&self.detector).expect("it holds numbers alone"),
            );
            for (bin, averages) in self.bins.iter().enumerate() {
                averages.save(&flow.discretisation, writer, &format!("_of_phase_{bin}"));
            }
        }
    }

    fn restore(&mut self, flow: &Flow, reader: &CheckpointReader) -> Result<()> {
        self.detector = serde_json::from_str(&reader.text(DETECTOR_STATE)?)
            .map_err(|cause| damaged(&reader.path(), cause))?;
        let mut bins = self.bins.iter_mut().enumerate();
        bins.try_for_each(|(bin, averages)| {
            averages.restore(&flow.discretisation, reader, &format!("_of_phase_{bin}"))
        })
    }

    fn write_results(&mut self, flow: &Flow) -> Result<()> {
        let filled = (0..)
            .zip(&self.bins)
            .filter(|(_, averages)| averages.duration > 0.0);
        let written = filled.map(|(bin, averages)| {
            self.output
                .write(flow, &names::phase(bin), &QUANTITIES, |node| {
                    averages.at(node)
                })
        });
        // Every bin is gathered even if writing one fails, because the other ranks carry on.
        written.reduce(Result::and).unwrap_or(Ok(()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::seeded;
    use proptest::prelude::*;
    use std::f64::consts::TAU;

    proptest! {
        #![proptest_config(seeded(100))]

        #[test]
        fn the_detector_locks_to_a_lift_with_a_mean_and_a_ripple(start in 0.0..1.0, mean in -3.0..3.0) {
            let mut detector = PhaseDetector::default();
            for step in 0..2000 {
                let time = start + f64::from(step) / 200.0;
                detector.observe(time, mean + (TAU * time).sin() + 0.1 * (17.0 * TAU * time).sin());
                let error = detector.phase(time).map(|phase| (phase - time + 0.5).rem_euclid(1.0) - 0.5);
                prop_assert!(error.map_or(step < 1500, |error| error.abs() < 0.06), "{error:?} at {time}");
            }
        }
    }
}
