//! The kinetic energy per volume in each mode.

use super::Monitor;
use super::series::{Series, Tables};
use crate::error::Result;
use crate::fem::Space;
use crate::flow::{Flow, NODES_AHEAD, Problem};
use crate::fourier::{CHUNK_NODES, Chunk, ModeAccess, SpanKernel};
use crate::linalg::Sparse;
use crate::simd::{as_vectors_mut, prefetch};
use crate::store::names;
use pulp::Simd;
use rayon::prelude::*;

pub struct Energy {
    series: Series,
    /// Half of the symmetric mass matrix, weighted to stand for all of it.
    half_mass: Sparse,
    /// The integral of `|u_m|^2` over each share of nodes, summed in a fixed order afterwards.
    partial: Vec<f64>,
}

impl Energy {
    pub fn new(problem: &Problem, tables: Tables) -> Result<Self> {
        let span = &problem.span;
        let columns = (0..span.layout.modes).map(|mode| format!("e{mode}"));
        let partial =
            vec![0.0; problem.space.local.owned.div_ceil(CHUNK_NODES) * span.layout.padded()];
        Ok(Self {
            series: Series::new(tables, names::ENERGY, columns)?,
            partial,
            half_mass: half_mass(&problem.space),
        })
    }
}

fn half_mass(
    Space {
        local, operators, ..
    }: &Space,
) -> Sparse {
    let mut half = Sparse::empty(1);
    for node in 0..local.owned {
        for (&column, entry) in operators.row(node) {
            // A ghost's owner adds the other half.
            let weight = match column as usize {
                other if other < node => 2.0,
                other if other == node || other >= local.owned => 1.0,
                _ => continue,
            };
            half.push(column as usize, &[weight * entry.mass]);
        }
        half.end_row();
    }
    half
}

impl Monitor for Energy {
    fn observe(&mut self, flow: &Flow) -> Result<()> {
        if !self.series.is_due(flow) {
            return Ok(());
        }
        let Problem { space, span, .. } = &flow.problem;
        let (width, per_slab) = (span.layout.width, space.local.owned.div_ceil(CHUNK_NODES));
        self.partial
            .par_chunks_mut(width)
            .enumerate()
            .for_each(|(index, sums)| {
                let first = index % per_slab * CHUNK_NODES;
                let share = Chunk {
                    pack: index / per_slab,
                    nodes: first..space.local.owned.min(first + CHUNK_NODES),
                };
                span.dispatch(Squares {
                    flow,
                    half_mass: &self.half_mass,
                    share,
                    sums,
                });
            });
        let energies = (0..span.layout.modes).map(|mode| {
            let shares = self
                .partial
                .chunks(width)
                .skip(mode / width * per_slab)
                .take(per_slab);
            let integral: f64 = shares.map(|sums| sums[mode % width]).sum();
            // A mode above 0 stands for its conjugate too.
            integral / space.area * if mode == 0 { 0.5 } else { 1.0 }
        });
        self.series.push(flow, energies)
    }

    fn flush(&mut self) -> Result<()> {
        self.series.flush()
    }
}

struct Squares<'a> {
    flow: &'a Flow,
    half_mass: &'a Sparse,
    share: Chunk,
    sums: &'a mut [f64],
}

impl SpanKernel for Squares<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd, const SPAN: bool>(self, simd: S) {
        let Sparse {
            pattern, values, ..
        } = self.half_mass;
        let waves = ModeAccess::<S, SPAN>::new(simd, &self.flow.problem.span);
        let [u, v, w, _] = self.flow.state.slabs::<S>(self.share.pack);
        let mut sum = waves.splat(0.0);
        for node in self.share.nodes {
            prefetch(
                values.as_ptr(),
                pattern.row(node).start + 4 * NODES_AHEAD,
                1,
            );
            let mut weighted = [waves.zero(); 3];
            for (&column, &mass) in pattern
                .neighbours(node as u32)
                .iter()
                .zip(&values[pattern.row(node)])
            {
                for (weighted, slab) in weighted.iter_mut().zip([u, v, w]) {
                    *weighted =
                        weighted.add_product(waves.splat(mass), waves.load(slab, column as usize));
                }
            }
            for (weighted, slab) in weighted.into_iter().zip([u, v, w]) {
                waves.prefetch(slab, node + NODES_AHEAD);
                sum = sum + weighted.dot(waves.load(slab, node));
            }
        }
        as_vectors_mut::<S>(self.sums)[0] = sum.raw;
    }
}
