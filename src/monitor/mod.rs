//! Run-time diagnostics: time series, statistics and snapshots. Each is a [`Monitor`] in a file of
//! its own, and [`MonitorPlan`] creates those that the case asks for.

mod averages;
mod averaging;
mod bulk;
pub mod checkpoint_io;
mod dissipation;
mod forces;
mod gather;
mod mean_flow;
mod modal_energy;
mod phase_averages;
mod plan;
mod probes;
mod scalar_statistics;
mod scalars;
mod sectional_forces;
mod snapshots;
mod spanwise_spectra;
mod stabilisation_budget;
mod statistics_output;
mod time_series;
mod tke_budget;
mod wall;

pub use averaging::Averaging;
pub use plan::MonitorPlan;
pub use probes::Probe;

use crate::error::Result;
use crate::flow::Flow;
use crate::store::checkpoint::Writer;
use checkpoint_io::CheckpointReader;

/// A diagnostic that observes the flow after each time step. Methods that take the flow are
/// collective, and complete their communication even if writing fails on the root.
pub trait Monitor: Send {
    /// Samples the flow after a time step. Allocates nothing, unless it writes a new file.
    fn observe(&mut self, _flow: &Flow) -> Result<()> {
        Ok(())
    }

    /// Adds a time step that lies in the averaging window to the statistics. Allocates nothing, unless it
    /// writes a new file.
    fn accumulate(&mut self, _flow: &Flow, _averaging: &Averaging) -> Result<()> {
        Ok(())
    }

    /// Writes buffered rows to disk. Called before a checkpoint, and when the run ends, early or
    /// not.
    fn flush(&mut self) -> Result<()> {
        Ok(())
    }

    /// Adds the accumulated statistics, and what else a resumed run needs, to a checkpoint.
    fn save(&self, _flow: &Flow, _averaging: &Averaging, _writer: &mut Writer) {}

    /// Reads back what the next row of a time series needs from the steps before the checkpoint.
    fn restore_history(&mut self, _flow: &Flow, _reader: &CheckpointReader) -> Result<()> {
        Ok(())
    }

    /// Reads back the statistics. Called only if the averaging window began before the checkpoint.
    fn restore_statistics(
        &mut self,
        _flow: &Flow,
        _averaging: &Averaging,
        _reader: &CheckpointReader,
    ) -> Result<()> {
        Ok(())
    }

    /// Writes the results accumulated so far. Called at each checkpoint and at the end of the run.
    fn write_results(&mut self, _flow: &Flow, _averaging: &Averaging) -> Result<()> {
        Ok(())
    }

    /// Drag and lift coefficients of the first body, for the progress display.
    fn drag_and_lift(&self) -> Option<[f64; 2]> {
        None
    }
}
