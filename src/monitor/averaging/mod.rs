//! What all statistics of a run share: the averaging window, the phase of the lift, and the division of the
//! window into whole cycles and into batches, from which the confidence intervals come.

mod batch_history;
mod batch_schedule;
mod phase_detector;

pub use batch_history::{Average, BatchHistory, MomentLayout};
pub use batch_schedule::{BatchSchedule, Batches};

use super::checkpoint_io::CheckpointReader;
use super::forces;
use crate::case::settings::{ForcesTable, Settings, StatisticsWindow};
use crate::case::stream::StreamAxes;
use crate::error::Result;
use crate::flow::{Flow, Surface};
use crate::store::checkpoint::Writer;
use phase_detector::PhaseDetector;

// Names in a checkpoint.
const DETECTOR: &str = "phase_clock";
const SCHEDULE: &str = "batch_schedule";

pub struct Averaging {
    /// `None` without `[statistics]`, and while an automatic start has not been found.
    pub window: Option<StatisticsWindow>,
    pub schedule: BatchSchedule,
    /// The body whose lift defines the cycles. `None` without `[statistics]` or `forces.on`.
    body: Option<Surface>,
    scales: ForcesTable,
    /// The stream's axes as seen from those of drag and lift. The force across the stream defines the cycles.
    stream: StreamAxes,
    detector: PhaseDetector,
}

impl Averaging {
    pub fn new(settings: &Settings, body: Option<Surface>) -> Self {
        Self {
            window: settings.statistics_window(),
            schedule: BatchSchedule::default(),
            body,
            scales: settings.forces.clone(),
            stream: settings.stream_in_drag_axes(),
            detector: PhaseDetector::default(),
        }
    }

    /// Follows the last time step, and returns whether it is averaged. Collective.
    pub fn observe(&mut self, flow: &Flow) -> bool {
        let time = flow.clock.time();
        let dt = flow.clock.dt();
        let is_averaged = self.window.is_some_and(|window| window.contains(time));
        if let Some(body) = &self.body {
            if !is_averaged {
                self.detector.restart_if_stalled(time);
            } else if self.schedule.duration() == 0.0 {
                self.detector.restart_unless_locking(time);
            }
            let [drag, lift, ..] = forces::coefficients(body, &self.scales, flow);
            let [_, lift] = self.stream.components([drag, lift]);
            let [lift] = flow.discretisation.comm.sum([lift]);
            self.detector.observe(time - dt / 2.0, lift);
        }
        if is_averaged {
            self.schedule.add_step(dt, self.detector.cycles(time));
        }
        is_averaged
    }

    /// The phase of the lift in cycles, if it oscillates.
    pub fn phase(&self, flow: &Flow) -> Option<f64> {
        self.detector.phase(flow.clock.time())
    }

    /// The period of the lift, once that has repeated.
    pub fn period(&self) -> Option<f64> {
        self.detector.period()
    }

    /// The first and the last time of averages that leave out the last `omitted` of the time so far.
    pub fn times(&self, flow: &Flow, omitted: f64) -> [f64; 2] {
        [
            self.window.map_or(0.0, |window| window.0),
            flow.clock.time() - omitted,
        ]
    }

    pub fn save(&self, writer: &mut Writer) {
        if self.body.is_some() {
            writer.write_json(DETECTOR, &self.detector);
        }
        if self.schedule.duration() > 0.0 {
            writer.write_json(SCHEDULE, &self.schedule);
        }
    }

    /// Reads back what [`Self::save`] wrote. The batches are read only if the run `continues_averaging`.
    pub fn restore(&mut self, reader: &CheckpointReader, continues_averaging: bool) -> Result<()> {
        if reader.contains(DETECTOR) {
            self.detector = reader.json(DETECTOR)?;
        }
        if continues_averaging {
            self.schedule = if reader.contains(SCHEDULE) {
                reader.json(SCHEDULE)?
            } else {
                BatchSchedule::after_undivided(reader.array::<1>("duration")?[0][0])
            };
            self.schedule.validate(&reader.path())?;
        }
        Ok(())
    }
}
