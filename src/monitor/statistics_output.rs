//! Writes time-averaged fields on the plane mesh.

use super::averaging::{Average, Averaging, Batches};
use super::gather::gather_vertex_blocks;
use crate::error::Result;
use crate::flow::Flow;
use crate::store::Folder;
use crate::store::mean::{MeanFlow, MeanHeader};

/// A file of statistics, and the run whose averages it gets.
pub struct StatisticsFile<'a> {
    pub folder: &'a Folder,
    pub name: &'a str,
    pub quantities: &'a [&'static str],
    pub flow: &'a Flow,
    pub averaging: &'a Averaging,
}

impl StatisticsFile<'_> {
    /// Writes averages over the whole window. `row` returns the quantities at an owned node. Collective.
    pub fn write<R: IntoIterator<Item = f64>>(&self, row: impl Fn(usize) -> R) -> Result<()> {
        self.gather_and_write(0.0, false, row)
    }

    /// Writes averages over the `batches`, with confidence intervals if those are enough. Collective.
    pub fn write_with_intervals(
        &self,
        batches: &Batches,
        row: impl Fn(usize) -> Vec<Average>,
    ) -> Result<()> {
        let has_cosines = batches.weights.is_some();
        self.gather_and_write(batches.omitted.unwrap_or(0.0), has_cosines, |node| {
            let averages = row(node);
            let mut values: Vec<f64> = averages.iter().map(|average| average.value).collect();
            if has_cosines {
                values.extend(averages.iter().flat_map(|average| average.cosines));
            }
            values
        })
    }

    fn gather_and_write<R: IntoIterator<Item = f64>>(
        &self,
        omitted: f64,
        has_cosines: bool,
        row: impl Fn(usize) -> R,
    ) -> Result<()> {
        let discretisation = &self.flow.discretisation;
        let header = MeanHeader {
            quantities: self.quantities,
            has_cosines,
            window: self.averaging.times(self.flow, omitted),
        };
        let compute = |nodes: &[usize]| nodes.iter().flat_map(|&node| row(node)).collect();
        gather_vertex_blocks(discretisation, header.row_len(), compute, |blocks| {
            MeanFlow::write(
                self.folder,
                self.name,
                header,
                &discretisation.space.mesh,
                blocks,
            )
        })
    }
}
