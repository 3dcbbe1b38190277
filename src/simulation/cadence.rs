//! Decides when a checkpoint is due, by simulated time or by wall-clock time.

use crate::case::settings::OutputTable;
use crate::flow::Flow;
use std::time::{Duration, Instant};

/// By default, the wall-clock time between checkpoints equals the time run so far, clamped to
/// between this and [`MAX_GAP`].
const MIN_GAP: Duration = Duration::from_secs(60);
const MAX_GAP: Duration = Duration::from_secs(15 * 60);
/// The wall-clock time between checkpoints is at least this multiple of the time to write one.
const MIN_GAP_TO_COST_RATIO: u32 = 30;

pub struct Cadence {
    pub is_on: bool,
    /// Simulated time between checkpoints. If `None`, wall-clock time decides.
    interval: Option<f64>,
    /// The last multiple of the interval for which a checkpoint was written.
    served: f64,
    started: Instant,
    /// When the next checkpoint is due by wall-clock time.
    due: Instant,
    /// The wall-clock time that the last checkpoint took to write.
    pub cost: Duration,
    /// The step number of the last checkpoint.
    pub saved: Option<u64>,
}

impl Cadence {
    pub fn new(output: &OutputTable, flow: &Flow, saved: Option<u64>) -> Self {
        let interval = output.checkpoint_every.map(f64::from);
        let started = Instant::now();
        Self {
            is_on: output.checkpoints,
            served: interval.map_or(0.0, |interval| flow.multiples_passed(interval)),
            due: started + MIN_GAP,
            cost: Duration::ZERO,
            interval,
            started,
            saved,
        }
    }

    /// Whether a checkpoint is due. Ranks may disagree, since each reads its own wall clock.
    pub fn is_due(&self, flow: &Flow) -> bool {
        self.is_on
            && match self.interval {
                Some(interval) => flow.multiples_passed(interval) > self.served,
                None => Instant::now() >= self.due,
            }
    }

    /// Records that a checkpoint was just written in the time `cost`, and schedules the next.
    pub fn note_checkpoint(&mut self, flow: &Flow, cost: Duration) {
        let gap = self.started.elapsed().clamp(MIN_GAP, MAX_GAP);
        self.due = Instant::now() + gap.max(MIN_GAP_TO_COST_RATIO * cost);
        self.served = self
            .interval
            .map_or(0.0, |interval| flow.multiples_passed(interval));
        self.cost = cost;
        self.saved = Some(flow.state.steps);
    }
}
