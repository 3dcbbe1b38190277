//! When a checkpoint is due.

use crate::case::settings::OutputTable;
use crate::flow::Flow;
use std::time::{Duration, Instant};

/// By the clock, the gap is as long as the run so far, within these.
const GAPS: [Duration; 2] = [Duration::from_secs(60), Duration::from_secs(15 * 60)];
/// And at least this many times what the last checkpoint took.
const WORK_OVER_COST: u32 = 30;

pub struct Cadence {
    pub is_on: bool,
    /// In simulated time. Without it, the clock decides.
    interval: Option<f64>,
    /// The multiples of the interval that have had their checkpoint.
    served: f64,
    started: Instant,
    due: Instant,
    /// What the last one took.
    pub cost: Duration,
    /// The steps at the last one.
    pub saved: Option<u64>,
}

impl Cadence {
    pub fn new(output: &OutputTable, flow: &Flow, saved: Option<u64>) -> Self {
        let (interval, started) = (output.checkpoint_every.map(f64::from), Instant::now());
        Self {
            is_on: output.checkpoints,
            served: interval.map_or(0.0, |interval| flow.multiples_passed(interval)),
            due: started + GAPS[0],
            cost: Duration::ZERO,
            interval,
            started,
            saved,
        }
    }

    /// Ranks may differ in this, since each has its own clock.
    pub fn is_due(&self, flow: &Flow) -> bool {
        self.is_on
            && match self.interval {
                Some(interval) => flow.multiples_passed(interval) > self.served,
                None => Instant::now() >= self.due,
            }
    }

    pub fn note_checkpoint(&mut self, flow: &Flow, cost: Duration) {
        let gap = self.started.elapsed().clamp(GAPS[0], GAPS[1]);
        self.due = Instant::now() + gap.max(WORK_OVER_COST * cost);
        self.served = self
            .interval
            .map_or(0.0, |interval| flow.multiples_passed(interval));
        (self.cost, self.saved) = (cost, Some(flow.state.steps));
    }
}
