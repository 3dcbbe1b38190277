//! Time series of the kinetic energy that viscosity, the subgrid model and the stabilisation remove.

use super::Monitor;
use super::time_series::{SeriesContext, TimeSeries};
use crate::error::Result;
use crate::flow::Flow;
use crate::fourier::CHUNK_NODES;
use crate::store::names;
use rayon::prelude::*;

/// Time steps between rows, in an LES without a budget. A row costs about as much as a step.
pub const SAMPLE_INTERVAL: u64 = 50;

const COLUMNS: [&str; 5] = ["energy_rate", "viscous", "subgrid", "supg", "pspg"];

pub struct DissipationSeries {
    series: TimeSeries,
    /// The sums over each chunk of the owned nodes. They are added in order, whatever the threads do.
    chunk_sums: Vec<[f64; COLUMNS.len()]>,
}

impl DissipationSeries {
    pub fn new(context: SeriesContext) -> Result<Self> {
        let nodes = context.flow.discretisation.space.local.owned;
        let context = SeriesContext {
            every: 1,
            ..context
        };
        Ok(Self {
            series: TimeSeries::new(
                context,
                names::DISSIPATION,
                COLUMNS.into_iter().map(str::to_owned),
            )?,
            chunk_sums: vec![Default::default(); nodes.div_ceil(CHUNK_NODES)],
        })
    }
}

impl Monitor for DissipationSeries {
    fn observe(&mut self, flow: &Flow) -> Result<()> {
        let Some(balance_at) = flow.energy_balance() else {
            return Ok(());
        };
        let space = &flow.discretisation.space;
        let nodes = space.local.owned;
        self.chunk_sums
            .par_iter_mut()
            .enumerate()
            .for_each(|(chunk, sums)| {
                *sums = Default::default();
                for balance in (chunk * CHUNK_NODES..nodes)
                    .take(CHUNK_NODES)
                    .map(&balance_at)
                {
                    let terms = [
                        balance.rate,
                        balance.viscous,
                        balance.subgrid,
                        balance.supg,
                        balance.pspg,
                    ];
                    sums.iter_mut()
                        .zip(terms)
                        .for_each(|(sum, term)| *sum += term);
                }
            });
        let total = |column: usize| self.chunk_sums.iter().map(|sums| sums[column]).sum::<f64>();
        self.series.push(
            flow,
            (0..COLUMNS.len()).map(|column| total(column) / space.area),
        )
    }

    fn flush(&mut self) -> Result<()> {
        self.series.flush()
    }
}
