//! The terms of SUPG and PSPG in the budget of turbulent kinetic energy: `-<u' . F'>` with the SUPG term F
//! of the momentum equation, and the pressure-dilatation `<p' div u'>`.

use super::checkpoint_io::{CheckpointReader, write_nodal_array};
use crate::error::Result;
use crate::flow::{Discretisation, Flow, PRESSURE};
use crate::fourier::CHUNK_NODES;
use crate::store::checkpoint::Writer;
use rayon::prelude::*;

// Offsets into a node's row of time integrals. Entry 0 is the sampled time.
/// Offset of the work of SUPG and of PSPG.
const WORK: usize = 1;
/// Offset of u, v, w and p.
const VALUES: usize = 3;
/// Offset of the factors of u, v, w and p in the work.
const FACTORS: usize = 7;
const ROW_LEN: usize = 11;
/// The name of the checkpoint array.
const INTEGRALS: &str = "stabilisation_integrals";

pub struct StabilisationBudget {
    /// For each owned node.
    integrals: Vec<[f64; ROW_LEN]>,
}

impl StabilisationBudget {
    pub fn new(discretisation: &Discretisation) -> Self {
        Self {
            integrals: vec![[0.0; ROW_LEN]; discretisation.space.local.owned],
        }
    }

    /// Adds the last time step, if it measured the energy balance.
    pub fn add_step(&mut self, flow: &Flow) {
        let Some(balance_at) = flow.energy_balance() else {
            return;
        };
        let dt = flow.clock.dt();
        let rows = self
            .integrals
            .par_iter_mut()
            .enumerate()
            .with_min_len(CHUNK_NODES);
        rows.for_each(|(node, row)| {
            let balance = balance_at(node);
            let integrands = [1.0, balance.supg, balance.pspg]
                .into_iter()
                .chain(balance.mean_values)
                .chain(balance.mean_factors);
            row.iter_mut()
                .zip(integrands)
                .for_each(|(integral, value)| *integral += dt * value);
        });
    }

    /// The gain of k by SUPG and by PSPG at an owned node.
    pub fn terms(&self, discretisation: &Discretisation, node: usize) -> [f64; 2] {
        let means = self.integrals[node].map(|integral| integral / self.integrals[node][0]);
        let mean_flow_work = |field: usize| means[VALUES + field] * means[FACTORS + field];
        let supg = (0..PRESSURE).map(mean_flow_work).sum::<f64>() - means[WORK];
        let pspg = mean_flow_work(PRESSURE) - means[WORK + 1];
        [supg, pspg].map(|term| term / discretisation.space.operators.lumped_mass[node])
    }

    pub fn save(&self, discretisation: &Discretisation, writer: &mut Writer) {
        write_nodal_array(writer, discretisation, INTEGRALS, ROW_LEN, |node| {
            self.integrals[node]
        });
    }

    /// A checkpoint of the first release has no such integrals, and they then start from its time.
    pub fn restore(
        &mut self,
        discretisation: &Discretisation,
        reader: &CheckpointReader,
    ) -> Result<()> {
        if reader.contains(INTEGRALS) {
            reader.read_nodes(discretisation, INTEGRALS, &mut self.integrals)?;
        }
        Ok(())
    }
}
