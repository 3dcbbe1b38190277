//! Writes time-averaged fields on the plane mesh.

use super::gather::gather_vertex_blocks;
use crate::case::settings::StatisticsWindow;
use crate::error::Result;
use crate::flow::Flow;
use crate::store::Folder;
use crate::store::mean::MeanFlow;

/// The folder that statistics are written to, and their averaging window.
#[derive(Clone)]
pub struct StatisticsOutput {
    pub folder: Folder,
    pub window: StatisticsWindow,
}

impl StatisticsOutput {
    /// Writes the file `name`. `row` returns the values of `quantities` at an owned node. Collective.
    pub fn write<R: IntoIterator<Item = f64>>(
        &self,
        flow: &Flow,
        name: &str,
        quantities: &[&'static str],
        row: impl Fn(usize) -> R,
    ) -> Result<()> {
        let compute = |nodes: &[usize]| nodes.iter().flat_map(|&node| row(node)).collect();
        gather_vertex_blocks(&flow.discretisation, quantities.len(), compute, |blocks| {
            MeanFlow::write(
                &self.folder,
                name,
                quantities,
                &flow.discretisation.space.mesh,
                [self.window.0, flow.clock.time()],
                blocks,
            )
        })
    }
}
