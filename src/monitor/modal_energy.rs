//! Time series of the kinetic energy per unit volume in each Fourier mode.

use super::Monitor;
use super::time_series::{SeriesContext, TimeSeries};
use crate::error::Result;
use crate::fem::Space;
use crate::flow::{Discretisation, Flow};
use crate::fourier::{CHUNK_NODES, Chunk, ModeAccess, PREFETCH_NODES, SpanKernel};
use crate::linalg::CsrMatrix;
use crate::simd::{as_vectors_mut, prefetch};
use crate::store::names;
use pulp::Simd;
use rayon::prelude::*;

pub struct ModalEnergy {
    series: TimeSeries,
    /// The lower triangle of the symmetric mass matrix, weighted to give the whole quadratic form.
    triangular_mass: CsrMatrix,
    /// The integral of `|u_m|^2` over each chunk of nodes. The chunks are summed in a fixed order,
    /// so the result does not depend on the threads.
    partial_sums: Vec<f64>,
}

impl ModalEnergy {
    pub fn new(discretisation: &Discretisation, context: SeriesContext) -> Result<Self> {
        let span = &discretisation.span;
        let columns = (0..span.layout.modes).map(|mode| format!("e{mode}"));
        let partial_sums = vec![
            0.0;
            discretisation.space.local.owned.div_ceil(CHUNK_NODES)
                * span.layout.padded_modes()
        ];
        Ok(Self {
            series: TimeSeries::new(context, names::ENERGY, columns)?,
            partial_sums,
            triangular_mass: triangular_mass(&discretisation.space),
        })
    }
}

/// The mass matrix's diagonal and ghost columns, and twice its strictly lower triangle. Summed over the
/// ranks, it gives the same `u^H M u` from about half the entries.
fn triangular_mass(space: &Space) -> CsrMatrix {
    let Space {
        local, operators, ..
    } = space;
    let mut half = CsrMatrix::empty(1);
    for node in 0..local.owned {
        for (&column, entry) in operators.row(node) {
            // The rank that owns a ghost node adds the transposed entry.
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

impl Monitor for ModalEnergy {
    fn observe(&mut self, flow: &Flow) -> Result<()> {
        if !self.series.is_due(flow) {
            return Ok(());
        }
        let Discretisation { space, span, .. } = &flow.discretisation;
        let width = span.layout.width;
        let chunks_per_pack = space.local.owned.div_ceil(CHUNK_NODES);
        self.partial_sums
            .par_chunks_mut(width)
            .enumerate()
            .for_each(|(index, sums)| {
                let first = index % chunks_per_pack * CHUNK_NODES;
                let chunk = Chunk {
                    pack: index / chunks_per_pack,
                    nodes: first..space.local.owned.min(first + CHUNK_NODES),
                };
                span.dispatch(EnergyKernel {
                    flow,
                    triangular_mass: &self.triangular_mass,
                    chunk,
                    sums,
                });
            });
        let energies = (0..span.layout.modes).map(|mode| {
            let chunk_sums = self
                .partial_sums
                .chunks(width)
                .skip(mode / width * chunks_per_pack)
                .take(chunks_per_pack);
            let integral: f64 = chunk_sums.map(|sums| sums[mode % width]).sum();
            // The energy is `|u|^2 / 2`, and a mode above 0 also stands for its complex conjugate.
            integral / space.area * if mode == 0 { 0.5 } else { 1.0 }
        });
        self.series.push(flow, energies)
    }

    fn flush(&mut self) -> Result<()> {
        self.series.flush()
    }
}

/// SIMD kernel for `u^H M u` of one mode pack over a chunk of nodes.
struct EnergyKernel<'a> {
    flow: &'a Flow,
    triangular_mass: &'a CsrMatrix,
    chunk: Chunk,
    sums: &'a mut [f64],
}

impl SpanKernel for EnergyKernel<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd, const SPAN: bool>(self, simd: S) {
        let CsrMatrix {
            pattern, values, ..
        } = self.triangular_mass;
        let access = ModeAccess::<S, SPAN>::new(simd, &self.flow.discretisation.span);
        let [u, v, w, _] = self.flow.state.slabs::<S>(self.chunk.pack);
        let mut sum = access.splat(0.0);
        for node in self.chunk.nodes {
            prefetch(
                values.as_ptr(),
                pattern.row(node).start + 4 * PREFETCH_NODES,
                1,
            );
            let mut weighted = [access.zero(); 3];
            for (&column, &mass) in pattern
                .neighbours(node as u32)
                .iter()
                .zip(&values[pattern.row(node)])
            {
                for (weighted, slab) in weighted.iter_mut().zip([u, v, w]) {
                    *weighted = weighted
                        .add_product(access.splat(mass), access.load(slab, column as usize));
                }
            }
            for (weighted, slab) in weighted.into_iter().zip([u, v, w]) {
                access.prefetch(slab, node + PREFETCH_NODES);
                sum = sum + weighted.dot(access.load(slab, node));
            }
        }
        as_vectors_mut::<S>(self.sums)[0] = sum.raw;
    }
}
