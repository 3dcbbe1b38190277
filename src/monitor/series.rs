//! A time series to which every rank contributes.

use crate::error::Result;
use crate::flow::Flow;
use crate::parallel::Reduction;
use crate::store::{Folder, Table};

pub struct Series {
    table: Table,
    every: u64,
    /// The last that was written.
    pub row: Vec<f64>,
}

/// Where and how often a run's time series are written, and the flow that they start from.
#[derive(Clone, Copy)]
pub struct Tables<'a> {
    pub folder: &'a Folder,
    pub flow: &'a Flow,
    pub every: u64,
}

/// Every so many steps get a row, and the last.
fn is_due(flow: &Flow, every: u64) -> bool {
    flow.state.steps.is_multiple_of(every) || flow.is_finished()
}

impl Series {
    pub fn new(
        Tables {
            folder,
            flow,
            every,
        }: Tables,
        name: &str,
        columns: impl Iterator<Item = String>,
    ) -> Result<Self> {
        let columns: Vec<String> = columns.collect();
        // A row that only marked an earlier end goes too.
        let keeps = |time| time < flow.time() || (time == flow.time() && is_due(flow, every));
        Ok(Self {
            row: vec![0.0; columns.len()],
            table: Table::open(folder, name, columns, keeps)?,
            every,
        })
    }

    pub fn is_due(&self, flow: &Flow) -> bool {
        is_due(flow, self.every)
    }

    /// Writes the sum of all ranks' `parts`.
    pub fn push(&mut self, flow: &Flow, parts: impl Iterator<Item = f64>) -> Result<()> {
        self.row
            .iter_mut()
            .zip(parts)
            .for_each(|(value, part)| *value = part);
        flow.problem.comm.all_reduce(Reduction::Sum, &mut self.row);
        self.table.push(flow.time(), self.row.iter().copied())
    }

    pub fn flush(&mut self) -> Result<()> {
        self.table.sync()
    }
}
