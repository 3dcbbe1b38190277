//! Time series of each scalar: its volume mean and variance, its mean value, flux and Nusselt
//! number on each of its boundaries, and its values at the probes.

use super::Monitor;
use super::probes::Probe;
use super::time_series::{SeriesContext, TimeSeries};
use crate::error::Result;
use crate::flow::{Flow, ScalarBoundary};
use crate::parallel::Reduction;
use crate::store::names;

const VOLUME_COLUMNS: [&str; 2] = ["mean", "variance"];
const BOUNDARY_COLUMNS: [&str; 3] = ["value", "flux", "nusselt"];

pub struct ScalarSeries {
    series: TimeSeries,
    probes: Vec<Probe>,
    /// The reference length of the Nusselt numbers.
    reference_length: f64,
    row: Vec<f64>,
}

impl ScalarSeries {
    pub fn new(probes: Vec<Probe>, reference_length: f64, context: SeriesContext) -> Result<Self> {
        let mut columns = Vec::new();
        let Flow {
            physics,
            boundaries,
            ..
        } = context.flow;
        for (scalar, conditions) in physics.scalars.iter().zip(&boundaries.scalars) {
            let name = &scalar.name;
            columns.extend(VOLUME_COLUMNS.map(|column| format!("{name}_{column}")));
            for ScalarBoundary { group, .. } in &conditions.boundaries {
                columns.extend(BOUNDARY_COLUMNS.map(|column| format!("{name}_{group}_{column}")));
            }
            columns.extend((0..probes.len()).map(|index| format!("p{index}_{name}")));
        }
        Ok(Self {
            row: Vec::with_capacity(columns.len()),
            series: TimeSeries::new(context, names::SCALARS, columns.into_iter())?,
            probes,
            reference_length,
        })
    }

    /// Appends one scalar's columns to the row. `inflows` is this rank's part of the scalar's flux
    /// in through each boundary. Collective.
    fn add_columns(&mut self, flow: &Flow, index: usize, inflows: &[f64]) {
        let discretisation = &flow.discretisation;
        let space = &flow.discretisation.space;
        let first = self.row.len();
        let scalar = &flow.physics.scalars[index];
        let conditions = &flow.boundaries.scalars[index];
        let field = &flow.state.scalars[index].value;
        let masses = || space.operators.lumped_mass.iter().enumerate();
        let [mean] = discretisation.volume_means([field]);
        let variance_at = |node| {
            let mode_squares =
                (1..discretisation.span.layout.modes).map(|mode| field.mode(node, mode).norm_sqr());
            (field.mean(node) - mean).powi(2) + 2.0 * mode_squares.sum::<f64>()
        };
        self.row.extend([
            0.0,
            masses()
                .map(|(node, mass)| mass * variance_at(node))
                .sum::<f64>()
                / space.area,
        ]);
        // Each boundary's columns first hold integrals, with the area in place of the Nusselt
        // number.
        self.row
            .extend(inflows.iter().flat_map(|&inflow| [0.0, inflow, 0.0]));
        self.row.extend(
            self.probes
                .iter()
                .map(|probe| probe.scalar_value(discretisation, field)),
        );
        let (volume, rest) = self.row[first..].split_at_mut(VOLUME_COLUMNS.len());
        for (side, boundary) in conditions.sides(&flow.boundaries.sides) {
            for (node, weight) in side.owned_basis_integrals(space.local.owned) {
                let [value, _, area] = &mut rest.as_chunks_mut().0[boundary];
                *value += weight * field.mean(node);
                *area += weight;
            }
        }
        discretisation.comm.all_reduce(Reduction::Sum, volume);
        discretisation.comm.all_reduce(Reduction::Sum, rest);
        volume[0] = mean;

        let boundaries = &mut rest.as_chunks_mut().0[..inflows.len()];
        for (columns, boundary) in boundaries.iter_mut().zip(&conditions.boundaries) {
            let [value, flux, _] = columns.map(|integral| integral / columns[2]);
            // The driving difference of the Nusselt number: the scalar's range on a Dirichlet
            // boundary, otherwise the boundary's excess over the reference value, or 1 if that is zero.
            let excess = value - scalar.reference;
            let difference = if boundary.is_dirichlet && conditions.dirichlet_range > 0.0 {
                conditions.dirichlet_range
            } else if excess.abs() > 1e-12 * value.abs() {
                excess
            } else {
                1.0
            };
            *columns = [
                value,
                flux,
                flux * self.reference_length / (scalar.diffusivity * difference),
            ];
        }
    }
}

impl Monitor for ScalarSeries {
    fn observe(&mut self, flow: &Flow) -> Result<()> {
        let Some(transport) = &flow.transport else {
            return Ok(());
        };
        if !self.series.is_due(flow) {
            return Ok(());
        }
        self.row.clear();
        for (index, balance) in transport.balances.iter().enumerate() {
            self.add_columns(flow, index, &balance.inflows);
        }
        // The row is already global and `push` sums over the ranks, so only the root contributes.
        let root_weight = f64::from(flow.discretisation.comm.is_root());
        self.series
            .push(flow, self.row.iter().map(|value| root_weight * value))
    }

    fn flush(&mut self) -> Result<()> {
        self.series.flush()
    }
}
