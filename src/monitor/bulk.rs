//! Time series of volume averages: the bulk velocity, the force that holds it constant, and the
//! subgrid dissipation.

use super::Monitor;
use super::time_series::{SeriesContext, TimeSeries};
use crate::case::settings::Settings;
use crate::error::Result;
use crate::fem::eddy_viscosity::SUBGRID_STATISTICS;
use crate::flow::Flow;
use crate::store::names;

pub struct BulkSeries {
    series: TimeSeries,
    /// Whether a uniform force holds the bulk velocity at `flow.bulk_velocity`.
    is_driven: bool,
}

impl BulkSeries {
    /// Returns `None` if the case has neither a prescribed bulk velocity nor a subgrid model.
    pub fn new(settings: &Settings, context: SeriesContext) -> Result<Option<Self>> {
        let is_driven = settings.flow.bulk_velocity.is_some();
        if !is_driven && settings.les.is_none() {
            return Ok(None);
        }
        let columns = [
            ("bulk_velocity", is_driven),
            ("driving_force", is_driven),
            ("subgrid_dissipation", settings.les.is_some()),
        ];
        let columns = columns
            .into_iter()
            .filter(|(_, is_written)| *is_written)
            .map(|(name, _)| name.to_owned());
        let series = TimeSeries::new(context, names::BULK, columns)?;
        Ok(Some(Self { series, is_driven }))
    }
}

impl Monitor for BulkSeries {
    fn observe(&mut self, flow: &Flow) -> Result<()> {
        if !self.series.is_due(flow) {
            return Ok(());
        }
        let space = &flow.discretisation.space;
        // The row is summed over the ranks, so only the root contributes values that are already global.
        let root_weight = f64::from(flow.discretisation.comm.is_root());
        let driven = self.is_driven.then(|| {
            [
                root_weight * flow.state.bulk_velocity(&flow.discretisation)[0],
                root_weight * flow.flow_rate.force,
            ]
        });
        let dissipation = flow.subgrid.as_ref().map(|subgrid| {
            let masses = space.operators.lumped_mass.iter().enumerate();
            masses
                .map(|(node, mass)| mass * subgrid.statistics(node)[SUBGRID_STATISTICS - 1])
                .sum::<f64>()
                / space.area
        });
        self.series
            .push(flow, driven.into_iter().flatten().chain(dissipation))
    }

    fn flush(&mut self) -> Result<()> {
        self.series.flush()
    }
}
