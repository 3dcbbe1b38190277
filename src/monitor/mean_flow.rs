//! The mean flow, with its resolved Reynolds stresses and mean subgrid stresses.

use super::Monitor;
use super::averages::ReynoldsAverages;
use super::checkpoint_io::{CheckpointReader, write_nodal_array};
use super::statistics_output::StatisticsOutput;
use crate::error::Result;
use crate::fem::eddy_viscosity::SUBGRID_STATISTICS;
use crate::flow::Flow;
use crate::store::checkpoint::Writer;
use crate::store::mean::{QUANTITIES, SUBGRID};
use crate::store::names;

/// The name of the checkpoint array.
const SUBGRID_INTEGRALS: &str = "subgrid_integrals";
/// The means are written after the first averaged step, after this many, and at each doubling, so
/// that a run that is still going or was killed can be sampled.
const EARLY_STEPS: u64 = 128;

pub struct MeanFlowStatistics {
    averages: ReynoldsAverages,
    /// Time integrals of the eddy viscosity, subgrid stresses and subgrid dissipation at each owned
    /// node. Empty without a subgrid model.
    subgrid: Vec<[f64; SUBGRID_STATISTICS]>,
    /// The number of time steps averaged since the run was started or last resumed.
    steps: u64,
    output: StatisticsOutput,
}

impl MeanFlowStatistics {
    pub fn new(flow: &Flow, output: StatisticsOutput) -> Self {
        let nodes = flow.discretisation.space.local.owned;
        Self {
            averages: ReynoldsAverages::new(nodes, &flow.discretisation.span),
            subgrid: vec![
                [0.0; SUBGRID_STATISTICS];
                if flow.subgrid.is_some() { nodes } else { 0 }
            ],
            steps: 0,
            output,
        }
    }
}

impl Monitor for MeanFlowStatistics {
    fn observe(&mut self, flow: &Flow) -> Result<()> {
        if !self.output.window.contains(flow.clock.time()) {
            return Ok(());
        }
        self.averages.add_step(flow);
        if let Some(subgrid) = &flow.subgrid {
            for (node, integrals) in self.subgrid.iter_mut().enumerate() {
                integrals
                    .iter_mut()
                    .zip(subgrid.statistics(node))
                    .for_each(|(integral, value)| *integral += flow.clock.dt() * value);
            }
        }
        self.steps += 1;
        if self.steps == 1 || (self.steps >= EARLY_STEPS && self.steps.is_power_of_two()) {
            self.write_results(flow)?;
        }
        Ok(())
    }

    fn save(&self, flow: &Flow, writer: &mut Writer) {
        if self.averages.duration > 0.0 {
            self.averages.save(&flow.discretisation, writer, "");
            if flow.subgrid.is_some() {
                write_nodal_array(
                    writer,
                    &flow.discretisation,
                    SUBGRID_INTEGRALS,
                    SUBGRID_STATISTICS,
                    |node| self.subgrid[node],
                );
            }
        }
    }

    fn restore(&mut self, flow: &Flow, reader: &CheckpointReader) -> Result<()> {
        if flow.subgrid.is_some() {
            reader.read_nodes(&flow.discretisation, SUBGRID_INTEGRALS, &mut self.subgrid)?;
        }
        self.averages.restore(&flow.discretisation, reader, "")
    }

    fn write_results(&mut self, flow: &Flow) -> Result<()> {
        let duration = self.averages.duration;
        if duration == 0.0 {
            return Ok(());
        }
        let mut quantities = QUANTITIES.to_vec();
        if flow.subgrid.is_some() {
            quantities.extend(SUBGRID);
        }
        self.output.write(flow, names::MEAN, &quantities, |node| {
            let subgrid = self.subgrid.get(node).into_iter().flatten();
            self.averages
                .at(node)
                .into_iter()
                .chain(subgrid.map(move |integral| integral / duration))
        })
    }
}
