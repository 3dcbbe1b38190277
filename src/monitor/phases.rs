//! Averages at even phases of a body's lift. Phase 0 is where it rises through its mean.

use super::archive::Archive;
use super::averages::Averages;
use super::surface::Surface;
use super::{Monitor, Output, forces};
use crate::case::settings::ForcesTable;
use crate::error::Result;
use crate::flow::{Flow, Problem};
use crate::store::checkpoint::{Writer, damaged};
use crate::store::mean::QUANTITIES;
use crate::store::names;
use serde::{Deserialize, Serialize};

const CLOCK: &str = "phase_clock";

/// Finds the phase from the last rise and the last period, since later ones are not yet known.
#[derive(Default, Deserialize, Serialize)]
struct Clock {
    /// The last time and lift.
    last: Option<[f64; 2]>,
    /// The integrals of 1, the lift and its square since the last rise.
    integrals: [f64; 3],
    /// The mean and rms of the cycle before, or at first of all so far.
    level: [f64; 2],
    /// Whether the lift has been well below its mean, so that noise makes no rise.
    armed: bool,
    rises: u64,
    /// How many periods were within a fifth of the one before.
    repeats: u64,
    rise: f64,
    period: f64,
}

impl Clock {
    fn observe(&mut self, time: f64, lift: f64) {
        let Some([before, earlier_lift]) = self.last.replace([time, lift]) else {
            return;
        };
        self.integrals = [0, 1, 2]
            .map(|power| self.integrals[power] + (time - before) * lift.powi(power as i32));
        let ([duration, first, second], [mean, rms]) = (self.integrals, self.level);
        let rises = self.armed && lift >= mean;
        if rises || self.rises < 2 {
            self.level = [
                first / duration,
                (second / duration - (first / duration).powi(2))
                    .max(0.0)
                    .sqrt(),
            ];
        }
        self.armed = !rises && (self.armed || lift < mean - 0.5 * rms);
        if rises {
            let rise =
                time - (time - before) * ((lift - mean) / (lift - earlier_lift)).clamp(0.0, 1.0);
            self.repeats += u64::from((rise - self.rise - self.period).abs() < 0.2 * self.period);
            (self.period, self.rise, self.rises) = (rise - self.rise, rise, self.rises + 1);
            if self.rises >= 2 {
                self.integrals = [0.0; 3];
            }
        }
    }

    /// In cycles. The first rises are against a mean that is still unknown.
    fn phase(&self, time: f64) -> Option<f64> {
        Some((time - self.rise) / self.period).filter(|&phase| self.repeats >= 3 && phase < 1.25)
    }
}

pub struct Phases {
    body: Surface,
    scales: ForcesTable,
    clock: Clock,
    bins: Vec<Averages>,
    output: Output,
}

impl Phases {
    pub fn new(
        problem: &Problem,
        (body, scales): (Surface, &ForcesTable),
        bins: usize,
        output: Output,
    ) -> Self {
        let bins = (0..bins).map(|_| Averages::new(problem.space.local.owned, &problem.span));
        Self {
            body,
            scales: scales.clone(),
            clock: Clock::default(),
            bins: bins.collect(),
            output,
        }
    }
}

impl Monitor for Phases {
    fn observe(&mut self, flow: &Flow) -> Result<()> {
        if self.output.window.holds(flow.time()) {
            let [lift] =
                flow.problem
                    .comm
                    .sum([forces::coefficients(&self.body, &self.scales, flow)[1]]);
            self.clock
                .observe(flow.time() - flow.problem.step / 2.0, lift);
            if let Some(phase) = self.clock.phase(flow.time()) {
                let bins = self.bins.len();
                self.bins[(phase * bins as f64).round() as usize % bins].add_step(flow);
            }
        }
        Ok(())
    }

    fn save(&self, flow: &Flow, writer: &mut Writer) {
        if self.clock.last.is_some() {
            writer.text(
                CLOCK,
                &serde_json::to_string(&self.clock).expect("it holds numbers alone"),
            );
            for (bin, averages) in self.bins.iter().enumerate() {
                averages.save(&flow.problem, writer, &format!("_of_phase_{bin}"));
            }
        }
    }

    fn restore(&mut self, flow: &Flow, archive: &Archive) -> Result<()> {
        self.clock = serde_json::from_str(&archive.text(CLOCK)?)
            .map_err(|cause| damaged(&archive.path(), cause))?;
        let mut bins = self.bins.iter_mut().enumerate();
        bins.try_for_each(|(bin, averages)| {
            averages.restore(&flow.problem, archive, &format!("_of_phase_{bin}"))
        })
    }

    fn conclude(&mut self, flow: &Flow) -> Result<()> {
        let filled = (0..)
            .zip(&self.bins)
            .filter(|(_, averages)| averages.duration > 0.0);
        let written = filled.map(|(bin, averages)| {
            self.output
                .write(flow, (&names::phase(bin), &QUANTITIES), |node| {
                    averages.at(node)
                })
        });
        // All are sent even if one fails, because the other ranks do.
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
        fn the_clock_locks_to_a_lift_with_a_mean_and_a_ripple(start in 0.0..1.0, mean in -3.0..3.0) {
            let mut clock = Clock::default();
            for step in 0..2000 {
                let time = start + f64::from(step) / 200.0;
                clock.observe(time, mean + (TAU * time).sin() + 0.1 * (17.0 * TAU * time).sin());
                let error = clock.phase(time).map(|phase| (phase - time + 0.5).rem_euclid(1.0) - 0.5);
                prop_assert!(error.map_or(step < 1500, |error| error.abs() < 0.06), "{error:?} at {time}");
            }
        }
    }
}
