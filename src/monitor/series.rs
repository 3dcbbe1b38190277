//! A time series to which every rank contributes.

use crate::error::Result;
use crate::flow::Flow;
use crate::parallel::Combination;
use crate::store::{Folder, Table};

pub struct Series {
    table: Table,
    every: u64,
    /// The last that was written.
    pub row: Vec<f64>,
}

impl Series {
    pub fn new(
        folder: &Folder,
        name: &str,
        columns: impl Iterator<Item = String>,
        every: u64,
    ) -> Result<Self> {
        let columns: Vec<String> = columns.collect();
        Ok(Self {
            row: vec![0.0; columns.len()],
            table: Table::create(folder, name, columns)?,
            every,
        })
    }

    /// Every so many steps get a row, and the last.
    pub fn is_due(&self, flow: &Flow) -> bool {
        flow.state.steps.is_multiple_of(self.every) || flow.is_finished()
    }

    /// Writes the sum of all ranks' `parts`.
    pub fn push(&mut self, flow: &Flow, parts: impl Iterator<Item = f64>) -> Result<()> {
        self.row
            .iter_mut()
            .zip(parts)
            .for_each(|(value, part)| *value = part);
        flow.problem.team.combine(Combination::Sum, &mut self.row);
        self.table.push(flow.time(), self.row.iter().copied())
    }

    pub fn flush(&mut self) -> Result<()> {
        self.table.flush()
    }
}
