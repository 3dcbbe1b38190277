//! Velocity, pressure, vorticity and Q on the planes, at intervals and at the end.

use super::Monitor;
use super::stream::stream_vertices;
use crate::case::settings::OutputTable;
use crate::error::Result;
use crate::flow::{Flow, PRESSURE};
use crate::fourier::{Complex, Transform};
use crate::store::Folder;
use crate::store::snapshot::{self, Series, VALUES};
use rayon::prelude::*;

pub struct Snapshots {
    series: Series,
    interval: f64,
    /// The multiples of the interval that have had their snapshot.
    served: f64,
}

impl Snapshots {
    pub fn new(output: &OutputTable, flow: &Flow, folder: &Folder) -> Result<Self> {
        let interval = output.snapshot_every.map_or(f64::INFINITY, f64::from);
        Ok(Self {
            series: Series::up_to(flow.time(), folder, output.snapshot_precision)?,
            served: flow.multiples_passed(interval),
            interval,
        })
    }
}

impl Monitor for Snapshots {
    fn observe(&mut self, flow: &Flow) -> Result<()> {
        let (time, reached) = (flow.time(), flow.multiples_passed(self.interval));
        let served = self.served;
        self.served = served.max(reached);
        if reached <= served && !flow.is_finished() {
            return Ok(());
        }
        let (space, span) = (&flow.problem.space, &flow.problem.span);
        let width = snapshot::layers(span) * VALUES;
        let compute = |nodes: &[usize]| {
            let mut values = vec![0.0; nodes.len() * width];
            let columns = values.par_chunks_mut(width).zip(nodes).with_min_len(256);
            columns.for_each_init(
                || Deriver::new(flow),
                |deriver, (column, &node)| deriver.fill(flow, node, column.as_chunks_mut().0),
            );
            values
        };
        stream_vertices(&flow.problem, width, compute, |blocks| {
            self.series.append(&space.mesh, span, time, blocks)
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
}

impl Deriver {
    fn new(flow: &Flow) -> Self {
        let span = &flow.problem.span;
        let planes = if span.is_planar() { 1 } else { span.planes };
        Self {
            transform: Transform::new(span.layout.modes, planes),
            planes: vec![vec![0.0; planes]; QUANTITIES],
        }
    }

    /// The in-plane gradient at a node is the mean over its triangles, weighted by area.
    fn fill(&mut self, flow: &Flow, node: usize, column: &mut [[f64; VALUES]]) {
        let (operators, values) = (&flow.problem.space.operators, &flow.state.values);
        let wavenumbers = flow.problem.span.wavenumbers();
        let mut transform = |quantity: usize, mode_value: &dyn Fn(usize) -> Complex| {
            let fill = |modes: &mut [Complex]| {
                modes
                    .iter_mut()
                    .enumerate()
                    .for_each(|(mode, value)| *value = mode_value(mode))
            };
            self.transform
                .modes_to_planes(fill, &mut self.planes[quantity]);
        };
        for field in 0..=PRESSURE {
            transform(field, &|mode| {
                flow.now(field, |field| field.mode(node, mode))
            });
        }
        for (c, field) in values[..PRESSURE].iter().enumerate() {
            for axis in 0..2 {
                transform(derivative(c, axis), &|mode| {
                    let terms = operators.row(node).map(|(&other, entry)| {
                        entry.gradient[axis] * field.mode(other as usize, mode)
                    });
                    terms.sum::<Complex>() / operators.lumped_mass[node]
                });
            }
            transform(derivative(c, 2), &|mode| {
                Complex::new(0.0, wavenumbers[mode]) * field.mode(node, mode)
            });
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
