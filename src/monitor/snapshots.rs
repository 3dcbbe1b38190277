//! Velocity, pressure, vorticity and Q on the planes, at intervals and at the end.

use super::Monitor;
use crate::case::settings::OutputTable;
use crate::error::Result;
use crate::flow::{Flow, PRESSURE};
use crate::fourier::{Complex, Field, Transform};
use crate::store::Folder;
use crate::store::snapshot::{self, Series, VALUES};
use rayon::prelude::*;

pub struct Snapshots {
    series: Series,
    interval: Option<f64>,
}

impl Snapshots {
    pub fn new(output: &OutputTable, folder: &Folder) -> Self {
        Self {
            series: Series::new(folder, output.snapshot_precision),
            interval: output.snapshot_every.map(f64::from),
        }
    }
}

impl Monitor for Snapshots {
    fn observe(&mut self, flow: &Flow) -> Result<()> {
        // At the step that ends nearest to each multiple of the interval.
        let (time, half_step) = (flow.time(), flow.problem.step / 2.0);
        let due = |interval: f64| {
            ((time + half_step) / interval).floor() > ((time - half_step) / interval).floor()
        };
        if !self.interval.is_some_and(due) && !flow.is_finished() {
            return Ok(());
        }
        let (space, span) = (&flow.problem.space, &flow.problem.span);
        self.series
            .append(&space.mesh, span, time, |vertices, values| {
                let columns = values
                    .par_chunks_mut(snapshot::layers(span))
                    .zip(vertices)
                    .with_min_len(256);
                columns.for_each_init(
                    || Deriver::new(flow),
                    |deriver, (column, vertex)| {
                        if let Some(node) = space.part.owned_node(vertex as u32) {
                            deriver.fill(flow, node, column);
                        }
                    },
                );
            })
    }
}

/// Where the derivative of component c along an axis is, after u, v, w and p.
const fn derivative(c: usize, axis: usize) -> usize {
    4 + 3 * c + axis
}

const QUANTITIES: usize = derivative(3, 0);

struct Deriver {
    transform: Transform,
    planes: Vec<Vec<f64>>,
    modes: Field,
}

impl Deriver {
    fn new(flow: &Flow) -> Self {
        let span = &flow.problem.span;
        let planes = if span.is_planar() { 1 } else { span.planes };
        Self {
            transform: Transform::new(span.layout, planes),
            planes: vec![vec![0.0; planes]; QUANTITIES],
            modes: Field::zeros(QUANTITIES, span.layout),
        }
    }

    /// The in-plane gradient at a node is the mean over its triangles, weighted by area.
    fn fill(&mut self, flow: &Flow, node: usize, column: &mut [[f64; VALUES]]) {
        let (operators, values) = (&flow.problem.space.operators, &flow.state.values);
        self.modes.values.fill(0.0);
        for field in 0..=PRESSURE {
            for (at, mode) in self.modes.line_mut(field).iter_mut().enumerate() {
                *mode = flow.now(field, |field| field.line(node)[at]);
            }
        }
        for (c, field) in values[..PRESSURE].iter().enumerate() {
            for (&other, entry) in operators.row(node) {
                for (axis, gradient) in entry.gradient.into_iter().enumerate() {
                    let weight = gradient / operators.lumped_mass[node];
                    for (sum, value) in self
                        .modes
                        .line_mut(derivative(c, axis))
                        .iter_mut()
                        .zip(field.line(other as usize))
                    {
                        *sum += weight * value;
                    }
                }
            }
            for (mode, &k) in flow.problem.span.wavenumbers().iter().enumerate() {
                self.modes.add_to_mode(
                    derivative(c, 2),
                    mode,
                    Complex::new(0.0, k) * field.mode(node, mode),
                );
            }
        }
        for (quantity, planes) in self.planes.iter_mut().enumerate() {
            self.transform
                .modes_to_planes(self.modes.line(quantity), planes);
        }
        for (layer, point) in column.iter_mut().enumerate() {
            let value = |quantity: usize| self.planes[quantity][layer % self.planes[0].len()];
            let d = |c, axis| value(derivative(c, axis));
            let q: f64 = (0..9)
                .map(|index| -0.5 * d(index / 3, index % 3) * d(index % 3, index / 3))
                .sum();
            let [x, y, z] = [d(2, 1) - d(1, 2), d(0, 2) - d(2, 0), d(1, 0) - d(0, 1)];
            *point = [value(0), value(1), value(2), value(PRESSURE), x, y, z, q];
        }
    }
}
