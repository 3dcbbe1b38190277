//! A scalar's mean over time and z, its variance and its turbulent fluxes. As for the Reynolds
//! stresses, mode 0 is averaged by West's algorithm and the other modes by Parseval's theorem.

use super::Monitor;
use super::averaging::{Averaging, BatchHistory, MomentLayout};
use super::checkpoint_io::{CheckpointReader, write_nodal_array};
use super::statistics_output::StatisticsFile;
use crate::error::Result;
use crate::flow::Flow;
use crate::fourier::CHUNK_NODES;
use crate::store::checkpoint::Writer;
use crate::store::mean::{SCALAR, SCALAR_PRODUCTS};
use crate::store::{Folder, names};
use rayon::prelude::*;

/// Offset in a row of [`SCALAR`] of the scalar's covariances with u, v, w and itself. The means of
/// these four come first.
const PRODUCTS: usize = 4;
/// Offset in a row of [`SCALAR`] of the wall flux, which the three subgrid fluxes follow.
const FLUXES: usize = 8;

const LAYOUT: MomentLayout = MomentLayout {
    means: PRODUCTS,
    products: &SCALAR_PRODUCTS,
};

pub struct ScalarStatistics {
    /// Which of the case's scalars this is.
    index: usize,
    /// A row for each owned node: running means, then time integrals.
    nodes: Vec<[f64; SCALAR.len()]>,
    history: BatchHistory<{ SCALAR.len() }>,
    duration: f64,
    folder: Folder,
}

impl ScalarStatistics {
    pub fn new(flow: &Flow, index: usize, folder: &Folder) -> Self {
        Self {
            index,
            nodes: vec![Default::default(); flow.discretisation.space.local.owned],
            history: BatchHistory::new(flow.discretisation.space.local.owned, LAYOUT),
            duration: 0.0,
            folder: folder.clone(),
        }
    }

    /// The name of this scalar's array of `moments` or of `batches` in a checkpoint.
    fn array_name(&self, kind: &str, flow: &Flow) -> String {
        format!("{kind}_of_{}", flow.physics.scalars[self.index].name)
    }
}

impl Monitor for ScalarStatistics {
    fn accumulate(&mut self, flow: &Flow, averaging: &Averaging) -> Result<()> {
        let Some(transport) = &flow.transport else {
            return Ok(());
        };
        let dt = flow.clock.dt();
        let balance = &transport.balances[self.index];
        let [u, v, w, _] = &flow.state.values;
        self.duration += dt;
        let weight_fraction = dt / self.duration;
        let fields = [u, v, w, &flow.state.scalars[self.index].value];
        self.nodes
            .par_iter_mut()
            .enumerate()
            .with_min_len(CHUNK_NODES)
            .for_each(|(node, row)| {
                let deviations = [0, 1, 2, 3].map(|c| fields[c].mean(node) - row[c]);
                for (c, deviation) in deviations.into_iter().enumerate() {
                    let mode_products = (1..flow.discretisation.span.layout.modes).map(|mode| {
                        (fields[c].mode(node, mode) * fields[3].mode(node, mode).conj()).re
                    });
                    row[c] += weight_fraction * deviation;
                    row[PRODUCTS + c] += dt
                        * ((1.0 - weight_fraction) * deviation * deviations[3]
                            + 2.0 * mode_products.sum::<f64>());
                }
                let subgrid = balance.subgrid_flux.get(3 * node..).into_iter().flatten();
                for (integral, flux) in row[FLUXES..]
                    .iter_mut()
                    .zip([&balance.wall_flux[node]].into_iter().chain(subgrid))
                {
                    *integral += dt * flux;
                }
            });
        self.history
            .record(&averaging.schedule, |node| self.nodes[node]);
        Ok(())
    }

    fn save(&self, flow: &Flow, averaging: &Averaging, writer: &mut Writer) {
        if self.duration > 0.0 {
            write_nodal_array(
                writer,
                &flow.discretisation,
                &self.array_name("moments", flow),
                SCALAR.len(),
                |node| self.nodes[node],
            );
            self.history.save(
                &averaging.schedule,
                &flow.discretisation,
                writer,
                &self.array_name("batches", flow),
            );
        }
    }

    fn restore_statistics(
        &mut self,
        flow: &Flow,
        averaging: &Averaging,
        reader: &CheckpointReader,
    ) -> Result<()> {
        [self.duration] = reader.array("duration")?[0];
        let batches = self.array_name("batches", flow);
        self.history
            .restore(&averaging.schedule, &flow.discretisation, reader, &batches)?;
        reader.read_nodes(
            &flow.discretisation,
            &self.array_name("moments", flow),
            &mut self.nodes,
        )
    }

    fn write_results(&mut self, flow: &Flow, averaging: &Averaging) -> Result<()> {
        if self.duration == 0.0 {
            return Ok(());
        }
        let name = names::scalar_means(&flow.physics.scalars[self.index].name);
        let file = StatisticsFile {
            folder: &self.folder,
            name: &name,
            quantities: &SCALAR,
            flow,
            averaging,
        };
        let batches = averaging.schedule.batches();
        file.write_with_intervals(&batches, |node| {
            self.history
                .averages(&batches, node, self.nodes[node])
                .to_vec()
        })
    }
}
