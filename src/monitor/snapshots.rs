//! Snapshots of velocity, pressure, vorticity, the Q-criterion, scalars and eddy viscosity on the
//! planes, at regular intervals and at the end of the run.

use super::Monitor;
use super::gather::gather_vertex_blocks;
use crate::case::settings::OutputTable;
use crate::error::Result;
use crate::flow::{Flow, PRESSURE, curl, velocity_gradient};
use crate::fourier::{Complex, Fft};
use crate::store::Folder;
use crate::store::snapshot::{self, SnapshotSeries};
use rayon::prelude::*;

pub struct Snapshots {
    series: SnapshotSeries,
    /// Simulated time between snapshots. Infinite if only the last is written.
    interval: f64,
    /// The last multiple of the interval for which a snapshot was written.
    last_multiple: f64,
}

impl Snapshots {
    pub fn new(output: &OutputTable, flow: &Flow, folder: &Folder) -> Result<Self> {
        let interval = output.snapshot_every.map_or(f64::INFINITY, f64::from);
        let series =
            SnapshotSeries::resume_at(flow.clock.time(), folder, output.snapshot_precision)?;
        series.restore_grid(&flow.discretisation.space.mesh, &flow.discretisation.span)?;
        Ok(Self {
            series,
            last_multiple: flow.clock.multiples_passed(interval),
            interval,
        })
    }
}

impl Monitor for Snapshots {
    fn observe(&mut self, flow: &Flow) -> Result<()> {
        let time = flow.clock.time();
        let multiple = flow.clock.multiples_passed(self.interval);
        let previous_multiple = self.last_multiple;
        self.last_multiple = previous_multiple.max(multiple);
        if multiple <= previous_multiple && !flow.clock.is_finished() {
            return Ok(());
        }
        let space = &flow.discretisation.space;
        let span = &flow.discretisation.span;
        let coefficients = flow
            .subgrid
            .as_ref()
            .map(|subgrid| subgrid.nodal_coefficients(space));
        let scalars = flow.physics.scalars.iter().map(|scalar| &*scalar.name);
        let extras: Vec<&str> = scalars
            .chain(coefficients.as_ref().map(|_| "eddy_viscosity"))
            .collect();
        let width = snapshot::layers(span) * (snapshot::FLOW_VALUES + extras.len());
        let compute = |nodes: &[usize]| {
            let mut values = vec![0.0; nodes.len() * width];
            let columns = values.par_chunks_mut(width).zip(nodes).with_min_len(256);
            columns.for_each_init(
                || NodeEvaluator::new(flow),
                |evaluator, (column, &node)| {
                    evaluator.fill(
                        flow,
                        node,
                        coefficients
                            .as_ref()
                            .map_or(0.0, |coefficients| coefficients[node]),
                        column,
                    )
                },
            );
            values
        };
        gather_vertex_blocks(&flow.discretisation, width, compute, |blocks| {
            self.series.append(&space.mesh, span, time, &extras, blocks)
        })
    }
}

/// The index of `d u_c / d x_axis` among a node's quantities, which begin with u, v, w and p.
const fn derivative(c: usize, axis: usize) -> usize {
    4 + 3 * c + axis
}

/// The number of a node's quantities: u, v, w, p and the nine velocity derivatives.
const QUANTITIES: usize = derivative(3, 0);

/// A thread's workspace for evaluating one node's snapshot values on all planes.
struct NodeEvaluator {
    transform: Fft,
    modes: Vec<[Complex; QUANTITIES]>,
    /// The values on the planes of each quantity, then of each scalar.
    planes: Vec<Vec<f64>>,
}

impl NodeEvaluator {
    fn new(flow: &Flow) -> Self {
        let span = &flow.discretisation.span;
        let planes = if span.is_2d() { 1 } else { span.planes };
        Self {
            transform: Fft::new(span.layout.modes, planes),
            modes: vec![Default::default(); span.layout.modes],
            planes: vec![vec![0.0; planes]; QUANTITIES + flow.state.scalars.len()],
        }
    }

    /// Fills `column` with a node's values, one plane after another. The eddy viscosity is `coefficient`
    /// times the subgrid model's differential operator of the velocity gradient.
    fn fill(&mut self, flow: &Flow, node: usize, coefficient: f64, column: &mut [f64]) {
        for (mode, quantities) in self.modes.iter_mut().enumerate() {
            let k = flow.discretisation.span.wavenumbers()[mode];
            let gradient = velocity_gradient(&flow.discretisation.space, node, k, |c, node| {
                flow.state.values[c].mode(node, mode)
            });
            quantities[..4].copy_from_slice(
                &[0, 1, 2, PRESSURE]
                    .map(|field| flow.at_end_of_step(field, |field| field.mode(node, mode))),
            );
            quantities[4..].copy_from_slice(gradient.as_flattened());
        }
        for (planes, scalar) in self.planes[QUANTITIES..]
            .iter_mut()
            .zip(&flow.state.scalars)
        {
            let fill = |modes: &mut [Complex]| {
                (0..)
                    .zip(modes)
                    .for_each(|(mode, value)| *value = scalar.value.mode(node, mode))
            };
            self.transform.modes_to_planes(fill, planes);
        }
        for (quantity, planes) in self.planes[..QUANTITIES].iter_mut().enumerate() {
            let fill = |modes: &mut [Complex]| {
                modes
                    .iter_mut()
                    .zip(&self.modes)
                    .for_each(|(mode, quantities)| *mode = quantities[quantity])
            };
            self.transform.modes_to_planes(fill, planes);
        }
        let span = &flow.discretisation.span;
        for (layer, point) in column
            .chunks_mut(column.len() / snapshot::layers(span))
            .enumerate()
        {
            let value = |quantity: usize| self.planes[quantity][layer % self.planes[0].len()];
            let gradient = [0, 1, 2].map(|c| [0, 1, 2].map(|axis| value(derivative(c, axis))));
            let q_criterion: f64 = (0..9)
                .map(|index| -0.5 * gradient[index / 3][index % 3] * gradient[index % 3][index / 3])
                .sum();
            let vectors = [[value(0), value(1), value(2)], curl(gradient)];
            let [[u, v, w], [x, y, z]] = vectors.map(|vector| {
                if span.is_cylindrical {
                    snapshot::to_cartesian(vector, snapshot::layer_z(span, layer))
                } else {
                    vector
                }
            });
            let eddy_viscosity = flow
                .subgrid
                .as_ref()
                .map_or(0.0, |subgrid| subgrid.viscosity.at(coefficient, gradient));
            let extras = (QUANTITIES..self.planes.len())
                .map(value)
                .chain([eddy_viscosity]);
            let values = [u, v, w, value(PRESSURE), x, y, z, q_criterion]
                .into_iter()
                .chain(extras);
            point
                .iter_mut()
                .zip(values)
                .for_each(|(target, value)| *target = value);
        }
    }
}
