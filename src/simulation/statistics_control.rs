//! Starts the statistics when the transient has ended (`statistics.start = "auto"`), and ends the run when
//! the means are known well enough (`statistics.tolerance`). Both judge from the files that the run has written.

use crate::analysis::{largest_relative_error, transient};
use crate::case::Case;
use crate::error::{Result, format_number};
use crate::flow::{Clock, Flow};
use crate::mesh::bounds;
use crate::monitor::Averaging;
use crate::monitor::checkpoint_io::CheckpointReader;
use crate::store::checkpoint::Writer;
use crate::store::{Columns, Folder, names};
use serde::{Deserialize, Serialize};

/// The name of the JSON text in a checkpoint.
const NAME: &str = "statistics_control";
/// The transient is first tested after this many steps.
const FIRST_TEST: u64 = 64;
/// The number of tests of the transient while the number of steps doubles.
const TESTS_PER_DOUBLING: u64 = 16;
/// If the transient has not ended by this fraction of `time.end`, the statistics start all the same.
const LATEST_START: f64 = 0.75;
/// The tolerance must be met at the ends of this many batches in a row, since one interval can be narrow by chance.
const CONFIRMATIONS: u32 = 2;
/// The tolerance is not tested until the averages cover this many of the shortest records.
const MIN_RECORDS: f64 = 4.0;

/// What has been decided so far. All ranks hold the same.
#[derive(Clone, Copy, Default, Deserialize, Serialize)]
pub struct StatisticsControl {
    /// The time that `statistics.start = "auto"` chose.
    pub start: Option<f64>,
    /// The tolerance that was last tested.
    tolerance: Option<f64>,
    /// At the ends of how many batches in a row it was met.
    confirmations: u32,
    /// The number of steps with which the run ends, once that has happened often enough.
    #[serde(default)]
    final_step: Option<u64>,
}

/// The larger side of the mesh's bounding box.
fn domain_size(flow: &Flow) -> f64 {
    let [low, high] = bounds(flow.discretisation.space.mesh.points.iter().copied());
    (high[0] - low[0]).max(high[1] - low[1])
}

/// Evaluates `test` on the root, and tells all ranks the answer. Collective.
fn decide(flow: &Flow, test: impl FnOnce() -> Result<bool>) -> Result<bool> {
    let comm = &flow.discretisation.comm;
    Ok(comm.any(comm.on_root(test)? == Some(true)))
}

impl StatisticsControl {
    pub fn read(reader: &CheckpointReader) -> Result<Self> {
        if reader.contains(NAME) {
            reader.json(NAME)
        } else {
            Ok(Self::default())
        }
    }

    pub fn save(&self, writer: &mut Writer) {
        if self.start.is_some() || self.tolerance.is_some() {
            writer.write_json(NAME, self);
        }
    }

    /// What still holds when a run is resumed with `case`.
    pub fn resumed(self, case: &Case, continues_averaging: bool) -> Self {
        let table = case.settings.statistics.as_ref();
        let start = table.and_then(|table| table.detected_start);
        if continues_averaging && self.tolerance == case.settings.statistics_tolerance() {
            Self { start, ..self }
        } else {
            Self {
                start,
                ..Self::default()
            }
        }
    }

    /// Whether [`Self::find_start`] is due after the last step.
    pub fn should_seek_start(case: &Case, clock: &Clock) -> bool {
        let steps = clock.steps();
        let is_test =
            steps >= FIRST_TEST && steps.is_multiple_of((1 << steps.ilog2()) / TESTS_PER_DOUBLING);
        case.settings.awaits_statistics_start()
            && !clock.is_finished()
            && (is_test || clock.time() >= LATEST_START * clock.end())
    }

    /// Sets `start` and returns a notice, if the statistics are to start now. The time series must have been
    /// flushed. Collective.
    pub fn find_start(
        &mut self,
        case: &Case,
        folder: &Folder,
        flow: &Flow,
    ) -> Result<Option<String>> {
        let time = flow.clock.time();
        let reason = if decide(flow, || {
            transient::has_ended(folder, case, domain_size(flow))
        })? {
            "the transient has ended"
        } else if time >= LATEST_START * flow.clock.end() {
            "no end of the transient was found in three quarters of the run, which is too short or does not settle (if you extend it, give statistics.start a later time)"
        } else {
            return Ok(None);
        };
        self.start = Some(time);
        Ok(Some(format!(
            "{reason}; the statistics start at time {}",
            format_number(time)
        )))
    }

    /// Whether [`Self::test_tolerance`] is due after the last step, which was averaged.
    pub fn should_test_tolerance(&self, case: &Case, averaging: &Averaging) -> bool {
        case.settings.statistics_tolerance().is_some()
            && averaging.schedule.last_step.ended_batch.is_some()
            && !self.has_converged()
    }

    /// Compares the confidence intervals with the tolerance. The results must have been written. Collective.
    pub fn test_tolerance(
        &mut self,
        case: &Case,
        folder: &Folder,
        flow: &Flow,
        averaged_time: f64,
    ) -> Result<()> {
        self.tolerance = case.settings.statistics_tolerance();
        let is_met = decide(flow, || {
            let energy = Columns::read(&folder.file(names::ENERGY), |_| true)?;
            if averaged_time
                < MIN_RECORDS * transient::shortest_record(case, &energy, domain_size(flow))
            {
                return Ok(false);
            }
            let error = largest_relative_error(folder, case)?;
            Ok(error.is_some() && error <= self.tolerance)
        })?;
        self.confirmations = if is_met { self.confirmations + 1 } else { 0 };
        // One more step follows, in which the monitors write their last rows and snapshot.
        self.final_step = (self.confirmations >= CONFIRMATIONS).then(|| flow.clock.steps() + 1);
        Ok(())
    }

    fn has_converged(&self) -> bool {
        self.final_step.is_some()
    }

    /// Brings the clock's end forward if the tolerance has been met.
    pub fn limit_end(&self, clock: &mut Clock) {
        if let Some(final_step) = self.final_step {
            clock.end_after(final_step.saturating_sub(clock.steps()));
        }
    }

    /// The notice at the end of a run that has a tolerance.
    pub fn final_notice(&self, case: &Case) -> Option<String> {
        let tolerance = format_number(case.settings.statistics_tolerance()?);
        Some(if self.has_converged() {
            format!(
                "the means are known to statistics.tolerance = {tolerance}, which ended the run; a smaller tolerance takes it further"
            )
        } else {
            format!(
                "the run reached time.end before its means were known to statistics.tolerance = {tolerance}; resume it with a later end"
            )
        })
    }
}
