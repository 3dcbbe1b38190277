//! The kinetic energy per volume in each mode.

use super::{Monitor, Rows};
use crate::error::Result;
use crate::flow::{Flow, Problem};
use crate::fourier::{SpanKernel, WaveAccess};
use crate::parallel::{Lanes, as_vectors, as_vectors_mut};
use crate::store::{Folder, Table, names};
use pulp::Simd;
use rayon::prelude::*;

pub struct Energy {
    table: Table,
    rows: Rows,
    /// The integral of `|u_m|^2` over each share of nodes, summed in a fixed order afterwards.
    partial: Vec<f64>,
}

impl Energy {
    pub fn new(problem: &Problem, folder: &Folder, rows: Rows) -> Result<Self> {
        let span = &problem.span;
        let columns = (0..span.layout.modes).map(|mode| format!("e{mode}"));
        let partial =
            vec![0.0; problem.space.part.owned.div_ceil(span.share()) * span.layout.padded];
        Ok(Self {
            table: Table::create(folder, names::ENERGY, columns)?,
            rows,
            partial,
        })
    }
}

impl Monitor for Energy {
    fn observe(&mut self, flow: &Flow) -> Result<()> {
        if !self.rows.due(flow) {
            return Ok(());
        }
        let Problem { space, span, .. } = &flow.problem;
        self.partial
            .par_chunks_mut(span.layout.padded)
            .enumerate()
            .for_each(|(index, sums)| {
                span.dispatch(Share {
                    flow,
                    first: index * span.share(),
                    sums,
                });
            });
        let energies = (0..span.layout.modes).map(|mode| {
            let integral: f64 = self
                .partial
                .chunks(span.layout.padded)
                .map(|sums| sums[mode])
                .sum();
            // A mode above 0 stands for its conjugate too.
            integral / space.area * if mode == 0 { 0.5 } else { 1.0 }
        });
        self.table.push(flow.time(), energies)
    }

    fn flush(&mut self) -> Result<()> {
        self.table.flush()
    }
}

struct Share<'a> {
    flow: &'a Flow,
    first: usize,
    sums: &'a mut [f64],
}

impl SpanKernel for Share<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd, const SPAN: bool>(self, simd: S) {
        let Problem { space, span, .. } = &self.flow.problem;
        let waves = WaveAccess::<S, SPAN>::new(simd, span);
        let [u, v, w, _] = self
            .flow
            .state
            .values
            .each_ref()
            .map(|field| as_vectors::<S>(&field.values));
        self.sums.fill(0.0);
        for node in self.first..space.part.owned.min(self.first + span.share()) {
            for (pack, sum) in as_vectors_mut::<S>(self.sums).iter_mut().enumerate() {
                let mut weighted = [waves.zero(); 3];
                for (&column, entry) in space.operators.row(node) {
                    for (weighted, field) in weighted.iter_mut().zip([u, v, w]) {
                        *weighted = weighted.plus(
                            waves.splat(entry.mass),
                            waves.load(field, column as usize, pack),
                        );
                    }
                }
                for (weighted, field) in weighted.into_iter().zip([u, v, w]) {
                    *sum =
                        (Lanes::new(simd, *sum) + weighted.dot(waves.load(field, node, pack))).raw;
                }
            }
        }
    }
}
