//! A scalar's mean over time and z, its variance, and its turbulent fluxes. They are gathered as in `averages`.

use super::archive::{Archive, save_nodes};
use super::{Monitor, Output};
use crate::error::Result;
use crate::flow::Flow;
use crate::fourier::CHUNK_NODES;
use crate::store::checkpoint::Writer;
use crate::store::mean::SCALAR;
use crate::store::names;
use rayon::prelude::*;

/// Where each part of [`SCALAR`] begins: the means of u, v, w and the scalar, its products with
/// those, and the fluxes of the wall and of the model.
const PRODUCTS: usize = 4;
const FLUXES: usize = 8;

pub struct ScalarMeans {
    /// Of the scalar.
    index: usize,
    /// For each owned node. All but the means are integrals over time.
    nodes: Vec<[f64; SCALAR.len()]>,
    duration: f64,
    output: Output,
}

impl ScalarMeans {
    pub fn new(flow: &Flow, index: usize, output: Output) -> Self {
        Self {
            index,
            nodes: vec![Default::default(); flow.problem.space.local.owned],
            duration: 0.0,
            output,
        }
    }

    /// In a checkpoint.
    fn array(&self, flow: &Flow) -> String {
        format!("moments_of_{}", flow.problem.scalars[self.index].name)
    }
}

impl Monitor for ScalarMeans {
    fn observe(&mut self, flow: &Flow) -> Result<()> {
        let Some(transport) = flow
            .transport
            .as_ref()
            .filter(|_| self.output.window.holds(flow.time()))
        else {
            return Ok(());
        };
        let (step, ledger, [u, v, w, _]) = (
            flow.problem.step,
            &transport.ledgers[self.index],
            &flow.state.values,
        );
        self.duration += step;
        let (share, fields) = (
            step / self.duration,
            [u, v, w, &flow.state.scalars[self.index].value],
        );
        self.nodes
            .par_iter_mut()
            .enumerate()
            .with_min_len(CHUNK_NODES)
            .for_each(|(node, row)| {
                let deviations = [0, 1, 2, 3].map(|c| fields[c].mean(node) - row[c]);
                for (c, deviation) in deviations.into_iter().enumerate() {
                    let waves = (1..flow.problem.span.layout.modes).map(|mode| {
                        (fields[c].mode(node, mode) * fields[3].mode(node, mode).conj()).re
                    });
                    row[c] += share * deviation;
                    row[PRODUCTS + c] += step
                        * ((1.0 - share) * deviation * deviations[3] + 2.0 * waves.sum::<f64>());
                }
                let subgrid = ledger.subgrid_flux.get(3 * node..).into_iter().flatten();
                for (integral, flux) in row[FLUXES..]
                    .iter_mut()
                    .zip([&ledger.wall_flux[node]].into_iter().chain(subgrid))
                {
                    *integral += step * flux;
                }
            });
        Ok(())
    }

    fn save(&self, flow: &Flow, writer: &mut Writer) {
        if self.duration > 0.0 {
            save_nodes(
                writer,
                &flow.problem,
                (&self.array(flow), SCALAR.len()),
                |node| self.nodes[node],
            );
        }
    }

    fn restore(&mut self, flow: &Flow, archive: &Archive) -> Result<()> {
        [self.duration] = archive.array("duration")?[0];
        archive.fill_nodes(&flow.problem, &self.array(flow), &mut self.nodes)
    }

    fn conclude(&mut self, flow: &Flow) -> Result<()> {
        if self.duration == 0.0 {
            return Ok(());
        }
        let name = names::scalar(&flow.problem.scalars[self.index].name);
        self.output.write(flow, (&name, &SCALAR), |node| {
            let (means, integrals) = self.nodes[node].split_at(PRODUCTS);
            means
                .iter()
                .copied()
                .chain(integrals.iter().map(|integral| integral / self.duration))
        })
    }
}
