//! Each scalar's mean and variance, its value, flux and Nusselt number on its boundaries, and its probes.

use super::series::{Series, Tables};
use super::{Monitor, Probe};
use crate::error::Result;
use crate::flow::{Boundary, Flow};
use crate::parallel::Reduction;
use crate::store::names;

const OF_VOLUME: [&str; 2] = ["mean", "variance"];
const OF_BOUNDARY: [&str; 3] = ["value", "flux", "nusselt"];

pub struct Scalars {
    series: Series,
    probes: Vec<Probe>,
    /// That of the Nusselt numbers.
    length: f64,
    row: Vec<f64>,
}

impl Scalars {
    pub fn new(probes: Vec<Probe>, length: f64, tables: Tables) -> Result<Self> {
        let mut columns = Vec::new();
        for scalar in &tables.flow.problem.scalars {
            let name = &scalar.name;
            columns.extend(OF_VOLUME.map(|column| format!("{name}_{column}")));
            for Boundary { group, .. } in &scalar.boundaries {
                columns.extend(OF_BOUNDARY.map(|column| format!("{name}_{group}_{column}")));
            }
            columns.extend((0..probes.len()).map(|index| format!("p{index}_{name}")));
        }
        Ok(Self {
            row: Vec::with_capacity(columns.len()),
            series: Series::new(tables, names::SCALARS, columns.into_iter())?,
            probes,
            length,
        })
    }

    /// Adds a scalar's columns to the row. Collective.
    fn add_columns(&mut self, flow: &Flow, index: usize, inflows: &[f64]) {
        let (problem, space, first) = (&flow.problem, &flow.problem.space, self.row.len());
        let (scalar, field) = (&problem.scalars[index], &flow.state.scalars[index].value);
        let masses = || space.operators.lumped_mass.iter().enumerate();
        let [mean] = problem.comm.sum([masses()
            .map(|(node, mass)| mass * field.mean(node))
            .sum::<f64>()
            / space.area]);
        let squares = |node| {
            let waves =
                (1..problem.span.layout.modes).map(|mode| field.mode(node, mode).norm_sqr());
            (field.mean(node) - mean).powi(2) + 2.0 * waves.sum::<f64>()
        };
        self.row.extend([
            0.0,
            masses()
                .map(|(node, mass)| mass * squares(node))
                .sum::<f64>()
                / space.area,
        ]);
        // Integrals first, with the area in the Nusselt number's place.
        self.row
            .extend(inflows.iter().flat_map(|&inflow| [0.0, inflow, 0.0]));
        self.row
            .extend(self.probes.iter().map(|probe| probe.value(problem, field)));
        let (volume, rest) = self.row[first..].split_at_mut(OF_VOLUME.len());
        for (side, boundary) in scalar.sides(problem) {
            for (node, share) in side.owned_shares(space.local.owned) {
                let [value, _, area] = &mut rest.as_chunks_mut().0[boundary];
                (*value, *area) = (*value + share * field.mean(node), *area + share);
            }
        }
        problem.comm.all_reduce(Reduction::Sum, volume);
        problem.comm.all_reduce(Reduction::Sum, rest);
        volume[0] = mean;

        let boundaries = &mut rest.as_chunks_mut().0[..inflows.len()];
        for (columns, boundary) in boundaries.iter_mut().zip(&scalar.boundaries) {
            let [value, flux, _] = columns.map(|integral| integral / columns[2]);
            let difference = match value - scalar.table.reference.0 {
                _ if boundary.is_fixed && scalar.range > 0.0 => scalar.range,
                own if own.abs() > 1e-12 * value.abs() => own,
                _ => 1.0,
            };
            *columns = [
                value,
                flux,
                flux * self.length / (scalar.diffusivity * difference),
            ];
        }
    }
}

impl Monitor for Scalars {
    fn observe(&mut self, flow: &Flow) -> Result<()> {
        let Some(transport) = flow.transport.as_ref().filter(|_| self.series.is_due(flow)) else {
            return Ok(());
        };
        self.row.clear();
        for (index, ledger) in transport.ledgers.iter().enumerate() {
            self.add_columns(flow, index, &ledger.inflows);
        }
        let once = f64::from(flow.problem.comm.is_root());
        self.series
            .push(flow, self.row.iter().map(|value| once * value))
    }

    fn flush(&mut self) -> Result<()> {
        self.series.flush()
    }
}
