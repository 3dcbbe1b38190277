//! A CSV time series whose rows are summed over the ranks.

use crate::error::Result;
use crate::flow::Flow;
use crate::parallel::Reduction;
use crate::store::{Folder, TableWriter};

pub struct TimeSeries {
    table: TableWriter,
    /// Time steps between rows.
    every: u64,
    /// The last row written, without its time.
    pub last_row: Vec<f64>,
}

/// What every time series of a run is opened with: the folder, the initial flow and the number of
/// time steps between rows.
#[derive(Clone, Copy)]
pub struct SeriesContext<'a> {
    pub folder: &'a Folder,
    pub flow: &'a Flow,
    pub every: u64,
}

/// Whether this time step gets a row: every `every`-th step does, and the run's last.
fn is_due(flow: &Flow, every: u64) -> bool {
    flow.clock.steps().is_multiple_of(every) || flow.clock.is_finished()
}

impl TimeSeries {
    /// Opens the table `name`, and removes any rows later than the flow's time.
    pub fn new(
        context: SeriesContext,
        name: &str,
        columns: impl Iterator<Item = String>,
    ) -> Result<Self> {
        let SeriesContext {
            folder,
            flow,
            every,
        } = context;
        let columns: Vec<String> = columns.collect();
        // A row that was written only because an earlier run ended there is removed too.
        let keep_row =
            |time| time < flow.clock.time() || (time == flow.clock.time() && is_due(flow, every));
        Ok(Self {
            last_row: vec![0.0; columns.len()],
            table: TableWriter::open(folder, name, columns, keep_row)?,
            every,
        })
    }

    pub fn is_due(&self, flow: &Flow) -> bool {
        is_due(flow, self.every)
    }

    /// Appends a row: the sum of `parts` over all ranks. Collective.
    pub fn push(&mut self, flow: &Flow, parts: impl Iterator<Item = f64>) -> Result<()> {
        self.last_row
            .iter_mut()
            .zip(parts)
            .for_each(|(value, part)| *value = part);
        flow.discretisation
            .comm
            .all_reduce(Reduction::Sum, &mut self.last_row);
        self.table
            .push(flow.clock.time(), self.last_row.iter().copied())
    }

    pub fn flush(&mut self) -> Result<()> {
        self.table.sync()
    }
}
