//! Decides when a checkpoint is due, by simulated time or by wall-clock time.

use crate::case::settings::OutputTable;
use crate::flow::Clock;
use std::time::{Duration, Instant};

/// By default, the wall-clock time between checkpoints equals the time run so far, clamped to
/// between this and [`MAX_GAP`].
const MIN_GAP: Duration = Duration::from_secs(60);
const MAX_GAP: Duration = Duration::from_secs(15 * 60);
/// The wall-clock time between checkpoints is at least this multiple of the time to write one.
const MIN_GAP_TO_COST_RATIO: u32 = 30;

pub struct CheckpointSchedule {
    pub is_enabled: bool,
    /// Simulated time between checkpoints. If `None`, wall-clock time decides.
    interval: Option<f64>,
    /// The last multiple of the interval for which a checkpoint was written.
    last_multiple: f64,
    started: Instant,
    /// When the next checkpoint is due by wall-clock time.
    due: Instant,
    /// The wall-clock time that the last checkpoint took to write.
    pub cost: Duration,
    /// The step number of the last checkpoint.
    pub last_step: Option<u64>,
}

impl CheckpointSchedule {
    pub fn new(output: &OutputTable, clock: &Clock, last_step: Option<u64>) -> Self {
        let interval = output.checkpoint_every.map(f64::from);
        let started = Instant::now();
        Self {
            is_enabled: output.checkpoints,
            last_multiple: interval.map_or(0.0, |interval| clock.multiples_passed(interval)),
            due: started + MIN_GAP,
            cost: Duration::ZERO,
            interval,
            started,
            last_step,
        }
    }

    /// Whether a checkpoint is due. Ranks may disagree, since each reads its own wall clock.
    pub fn is_due(&self, clock: &Clock) -> bool {
        self.is_enabled
            && match self.interval {
                Some(interval) => clock.multiples_passed(interval) > self.last_multiple,
                None => Instant::now() >= self.due,
            }
    }

    /// Records that a checkpoint was just written in the time `cost`, and schedules the next.
    pub fn record_checkpoint(&mut self, clock: &Clock, cost: Duration) {
        let gap = self.started.elapsed().clamp(MIN_GAP, MAX_GAP);
        self.due = Instant::now() + gap.max(MIN_GAP_TO_COST_RATIO * cost);
        self.last_multiple = self
            .interval
            .map_or(0.0, |interval| clock.multiples_passed(interval));
        self.cost = cost;
        self.last_step = Some(clock.steps());
    }
}
