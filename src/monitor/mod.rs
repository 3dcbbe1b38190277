//! Run-time diagnostics: time series, statistics and snapshots. Each is a [`Monitor`] in a file of
//! its own, and [`MonitorPlan`] creates those that the case asks for.

mod averages;
mod bulk;
pub mod checkpoint_io;
mod forces;
mod gather;
mod mean_flow;
mod modal_energy;
mod phase_averages;
mod plan;
mod probes;
mod scalar_statistics;
mod scalars;
mod snapshots;
mod spanwise_spectra;
mod statistics_output;
mod time_series;
mod tke_budget;
mod wall;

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
    fn observe(&mut self, flow: &Flow) -> Result<()>;

    /// Writes buffered rows to disk. Called before a checkpoint, and when the run ends, early or
    /// not.
    fn flush(&mut self) -> Result<()> {
        Ok(())
    }

    /// Adds the accumulated statistics to a checkpoint.
    fn save(&self, _flow: &Flow, _writer: &mut Writer) {}

    /// Reads back what `save` wrote. Called only if the averaging window began before the
    /// checkpoint.
    fn restore(&mut self, _flow: &Flow, _reader: &CheckpointReader) -> Result<()> {
        Ok(())
    }

    /// Writes the results accumulated so far. Called at each checkpoint and at the end of the run.
    fn write_results(&mut self, _flow: &Flow) -> Result<()> {
        Ok(())
    }

    /// Drag and lift coefficients of the first body, for the progress display.
    fn drag_and_lift(&self) -> Option<[f64; 2]> {
        None
    }
}
