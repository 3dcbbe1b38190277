//! The mean flow, with its resolved Reynolds stresses and mean subgrid stresses.

use super::Monitor;
use super::averages::{MOMENTS, MOMENTS_LEN, ReynoldsAverages};
use super::averaging::{Averaging, BatchHistory, MomentLayout};
use super::checkpoint_io::{CheckpointReader, write_nodal_array};
use super::statistics_output::StatisticsFile;
use crate::error::Result;
use crate::fem::eddy_viscosity::SUBGRID_STATISTICS;
use crate::flow::Flow;
use crate::store::checkpoint::Writer;
use crate::store::mean::{QUANTITIES, SUBGRID};
use crate::store::{Folder, names};

// Names of the checkpoint's arrays.
const MOMENT_BATCHES: &str = "moment_batches";
const SUBGRID_INTEGRALS: &str = "subgrid_integrals";
const SUBGRID_BATCHES: &str = "subgrid_batches";
/// The means are written after the first averaged step, after this many, and at each doubling, so
/// that a run that is still going or was killed can be sampled.
const EARLY_STEPS: u64 = 128;

pub struct MeanFlowStatistics {
    averages: ReynoldsAverages,
    history: BatchHistory<MOMENTS_LEN>,
    /// Time integrals of the eddy viscosity, subgrid stresses and subgrid dissipation at each owned
    /// node. Empty without a subgrid model.
    subgrid: Vec<[f64; SUBGRID_STATISTICS]>,
    subgrid_history: BatchHistory<SUBGRID_STATISTICS>,
    /// The number of time steps averaged since the run was started or last resumed.
    steps: u64,
    folder: Folder,
}

impl MeanFlowStatistics {
    pub fn new(flow: &Flow, folder: &Folder) -> Self {
        let nodes = flow.discretisation.space.local.owned;
        let subgrid_nodes = if flow.subgrid.is_some() { nodes } else { 0 };
        Self {
            averages: ReynoldsAverages::new(nodes, &flow.discretisation.span),
            history: BatchHistory::new(nodes, MOMENTS),
            subgrid: vec![[0.0; SUBGRID_STATISTICS]; subgrid_nodes],
            subgrid_history: BatchHistory::new(subgrid_nodes, MomentLayout::INTEGRALS),
            steps: 0,
            folder: folder.clone(),
        }
    }
}

impl Monitor for MeanFlowStatistics {
    fn accumulate(&mut self, flow: &Flow, averaging: &Averaging) -> Result<()> {
        self.averages.add_step(flow);
        self.history
            .record(&averaging.schedule, |node| self.averages.row(node));
        if let Some(subgrid) = &flow.subgrid {
            for (node, integrals) in self.subgrid.iter_mut().enumerate() {
                integrals
                    .iter_mut()
                    .zip(subgrid.statistics(node))
                    .for_each(|(integral, value)| *integral += flow.clock.dt() * value);
            }
            self.subgrid_history
                .record(&averaging.schedule, |node| self.subgrid[node]);
        }
        self.steps += 1;
        if self.steps == 1 || (self.steps >= EARLY_STEPS && self.steps.is_power_of_two()) {
            self.write_results(flow, averaging)?;
        }
        Ok(())
    }

    fn save(&self, flow: &Flow, averaging: &Averaging, writer: &mut Writer) {
        if self.averages.duration == 0.0 {
            return;
        }
        let discretisation = &flow.discretisation;
        let schedule = &averaging.schedule;
        self.averages.save(discretisation, writer, "");
        self.history
            .save(schedule, discretisation, writer, MOMENT_BATCHES);
        if flow.subgrid.is_some() {
            write_nodal_array(
                writer,
                discretisation,
                SUBGRID_INTEGRALS,
                SUBGRID_STATISTICS,
                |node| self.subgrid[node],
            );
            self.subgrid_history
                .save(schedule, discretisation, writer, SUBGRID_BATCHES);
        }
    }

    fn restore_statistics(
        &mut self,
        flow: &Flow,
        averaging: &Averaging,
        reader: &CheckpointReader,
    ) -> Result<()> {
        let discretisation = &flow.discretisation;
        let schedule = &averaging.schedule;
        if flow.subgrid.is_some() {
            reader.read_nodes(discretisation, SUBGRID_INTEGRALS, &mut self.subgrid)?;
            self.subgrid_history
                .restore(schedule, discretisation, reader, SUBGRID_BATCHES)?;
        }
        self.history
            .restore(schedule, discretisation, reader, MOMENT_BATCHES)?;
        self.averages.restore(discretisation, reader, "")
    }

    fn write_results(&mut self, flow: &Flow, averaging: &Averaging) -> Result<()> {
        if self.averages.duration == 0.0 {
            return Ok(());
        }
        let mut quantities = QUANTITIES.to_vec();
        if flow.subgrid.is_some() {
            quantities.extend(SUBGRID);
        }
        let file = StatisticsFile {
            folder: &self.folder,
            name: names::MEAN,
            quantities: &quantities,
            flow,
            averaging,
        };
        let batches = averaging.schedule.batches();
        file.write_with_intervals(&batches, |node| {
            let mut row = self
                .history
                .averages(&batches, node, self.averages.row(node))
                .to_vec();
            if let Some(&integrals) = self.subgrid.get(node) {
                row.extend(self.subgrid_history.averages(&batches, node, integrals));
            }
            row
        })
    }
}
