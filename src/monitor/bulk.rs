//! Means over the volume: the flow rate with the force that holds it, and what a subgrid model removes.

use super::Monitor;
use super::series::{Series, Tables};
use crate::case::settings::Settings;
use crate::error::Result;
use crate::fem::eddy::REPORTED;
use crate::flow::Flow;
use crate::store::names;

pub struct Bulk {
    series: Series,
    is_driven: bool,
}

impl Bulk {
    pub fn new(settings: &Settings, tables: Tables) -> Result<Option<Self>> {
        let is_driven = settings.flow.bulk_velocity.is_some();
        let columns = [
            ("bulk_velocity", is_driven),
            ("driving_force", is_driven),
            ("subgrid_dissipation", settings.les.is_some()),
        ];
        let columns = columns
            .into_iter()
            .filter(|column| column.1)
            .map(|column| column.0.to_owned());
        let series = (is_driven || settings.les.is_some())
            .then(|| Series::new(tables, names::BULK, columns));
        Ok(series.transpose()?.map(|series| Self { series, is_driven }))
    }
}

impl Monitor for Bulk {
    fn observe(&mut self, flow: &Flow) -> Result<()> {
        if !self.series.is_due(flow) {
            return Ok(());
        }
        let (space, once) = (&flow.problem.space, f64::from(flow.problem.comm.is_root()));
        let driven = self
            .is_driven
            .then(|| [once * flow.state.bulk(&flow.problem)[0], once * flow.drive]);
        let dissipation = flow.subgrid.as_ref().map(|subgrid| {
            let masses = space.operators.lumped_mass.iter().enumerate();
            masses
                .map(|(node, mass)| mass * subgrid.reported(node)[REPORTED - 1])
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
