//! Run-time diagnostics: time series, statistics and snapshots. Each is a [`Monitor`] in a file of
//! its own, and [`Plan`] creates those that the case asks for.

pub mod archive;
mod averages;
mod budget;
mod bulk;
mod energy;
mod forces;
mod phases;
mod plan;
mod probes;
mod scalar_means;
mod scalars;
mod series;
mod snapshots;
mod spanwise;
mod statistics;
mod statistics_output;
mod stream;
mod surface;
mod wall;

pub use plan::Plan;
pub use probes::Probe;

use crate::error::Result;
use crate::flow::Flow;

use crate::store::checkpoint::Writer;

use archive::Archive;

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
    fn restore(&mut self, _flow: &Flow, _archive: &Archive) -> Result<()> {
        Ok(())
    }

    /// Writes the results accumulated so far. Called at each checkpoint and at the end of the run.
    fn conclude(&mut self, _flow: &Flow) -> Result<()> {
        Ok(())
    }

    /// Drag and lift coefficients of the first body, for the progress display.
    fn headline(&self) -> Option<[f64; 2]> {
        None
    }
}
