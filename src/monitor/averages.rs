//! Reynolds averages: means over time and z, and the Reynolds stresses about them.
//!
//! Mode 0 is averaged by West's weighted incremental algorithm, which loses no digits to a large
//! mean. The other modes have zero mean along z, so their products are summed directly (Parseval's
//! theorem).

use super::averaging::MomentLayout;
use super::checkpoint_io::{CheckpointReader, write_nodal_array};
use crate::error::Result;
use crate::fem::eddy_viscosity::SYMMETRIC_COMPONENTS;
use crate::flow::{Discretisation, Flow, PRESSURE};
use crate::fourier::{CHUNK_NODES, Field, ModeAccess, PREFETCH_NODES, Span, SpanKernel};
use crate::simd::{Aligned, Doubles, as_vectors};
use crate::store::checkpoint::Writer;
use pulp::Simd;
use rayon::prelude::*;

/// The number of values in [`Moments`].
pub const MOMENTS_LEN: usize = 10;
/// What the entries of [`ReynoldsAverages::row`] are.
pub const MOMENTS: MomentLayout = MomentLayout {
    means: 4,
    products: &SYMMETRIC_COMPONENTS,
};

/// First and second statistical moments at one node.
#[derive(Clone, Copy, Default)]
struct Moments {
    /// Running means of u, v, w and p.
    means: [f64; 4],
    /// Time integrals of the products of velocity fluctuations: uu, vv, ww, uv, uw, vw.
    products: [f64; 6],
}

/// Running means and Reynolds stresses at the owned nodes.
pub struct ReynoldsAverages {
    nodes: Vec<Moments>,
    /// The time averaged so far.
    pub duration: f64,
    /// Parseval weights: 2 for each mode above 0, and 0 for mode 0 and the padding lanes.
    mode_weights: Aligned,
}

impl ReynoldsAverages {
    pub fn new(nodes: usize, span: &Span) -> Self {
        let mut mode_weights = Aligned::zeros(span.layout.padded_modes());
        mode_weights[1..span.layout.modes].fill(2.0);
        Self {
            nodes: vec![Moments::default(); nodes],
            duration: 0.0,
            mode_weights,
        }
    }

    fn add(
        &mut self,
        span: &Span,
        velocity: &[Field],
        pressure: impl Fn(usize) -> f64 + Sync,
        dt: f64,
    ) {
        self.duration += dt;
        let weight_fraction = dt / self.duration;
        let mode_weights = &*self.mode_weights;
        self.nodes
            .par_chunks_mut(CHUNK_NODES)
            .enumerate()
            .for_each(|(index, nodes)| {
                let first_node = index * CHUNK_NODES;
                if !span.is_2d() {
                    span.dispatch(SpanwiseProducts {
                        span,
                        velocity,
                        mode_weights,
                        dt,
                        first_node,
                        nodes,
                    });
                }
                for (node, moments) in (first_node..).zip(nodes) {
                    let values = [
                        velocity[0].mean(node),
                        velocity[1].mean(node),
                        velocity[2].mean(node),
                        pressure(node),
                    ];
                    let deviation: [f64; 4] = std::array::from_fn(|c| values[c] - moments.means[c]);
                    for (mean, deviation) in moments.means.iter_mut().zip(deviation) {
                        *mean += weight_fraction * deviation;
                    }
                    for (product, (a, b)) in moments.products.iter_mut().zip(SYMMETRIC_COMPONENTS) {
                        *product += dt * (1.0 - weight_fraction) * deviation[a] * deviation[b];
                    }
                }
            });
    }

    /// Adds the flow at the end of the last time step, weighted by dt.
    pub fn add_step(&mut self, flow: &Flow) {
        let pressure = |node| flow.at_end_of_step(PRESSURE, |field| field.mean(node));
        self.add(
            &flow.discretisation.span,
            &flow.state.values,
            pressure,
            flow.clock.dt(),
        );
    }

    /// Writes the checkpoint arrays `duration{suffix}` and `moments{suffix}`.
    pub fn save(&self, discretisation: &Discretisation, writer: &mut Writer, suffix: &str) {
        writer.write_array(&format!("duration{suffix}"), &[[self.duration]]);
        write_nodal_array(
            writer,
            discretisation,
            &format!("moments{suffix}"),
            MOMENTS_LEN,
            |node| self.row(node),
        );
    }

    pub fn restore(
        &mut self,
        discretisation: &Discretisation,
        reader: &CheckpointReader,
        suffix: &str,
    ) -> Result<()> {
        [self.duration] = reader.array(&format!("duration{suffix}"))?[0];
        reader.for_each_node(
            discretisation,
            &format!("moments{suffix}"),
            MOMENTS_LEN,
            |node, row| {
                if let Some(Moments { means, products }) = self.nodes.get_mut(node) {
                    means
                        .iter_mut()
                        .chain(products)
                        .zip(row)
                        .for_each(|(value, stored)| *value = *stored);
                }
            },
        )
    }

    /// The running means and the integrals of the products at an owned node.
    pub fn row(&self, node: usize) -> [f64; MOMENTS_LEN] {
        let Moments { means, products } = self.nodes[node];
        std::array::from_fn(|index| {
            if index < 4 {
                means[index]
            } else {
                products[index - 4]
            }
        })
    }

    /// The means of u, v, w and p at an owned node, then its six Reynolds stresses.
    pub fn at(&self, node: usize) -> [f64; MOMENTS_LEN] {
        let mut row = self.row(node);
        row[MOMENTS.means..]
            .iter_mut()
            .for_each(|product| *product /= self.duration);
        row
    }
}

/// SIMD kernel that adds the modes above 0 to the Reynolds stresses of a chunk of nodes.
struct SpanwiseProducts<'a> {
    span: &'a Span,
    velocity: &'a [Field],
    mode_weights: &'a [f64],
    dt: f64,
    first_node: usize,
    nodes: &'a mut [Moments],
}

impl SpanKernel for SpanwiseProducts<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd, const SPAN: bool>(self, simd: S) {
        let access = ModeAccess::<S, SPAN>::new(simd, self.span);
        for (node, moments) in (self.first_node..).zip(self.nodes) {
            let mut sums = [access.splat(0.0); 6];
            for (pack, &weight) in as_vectors::<S>(self.mode_weights).iter().enumerate() {
                let mut modes = [access.zero(); 3];
                for (mode, field) in modes.iter_mut().zip(self.velocity) {
                    access.prefetch(field.slab::<S>(pack), node + PREFETCH_NODES);
                    *mode = access.load(field.slab::<S>(pack), node);
                }
                for (sum, (a, b)) in sums.iter_mut().zip(SYMMETRIC_COMPONENTS) {
                    *sum = sum.add_product(Doubles::new(simd, weight), modes[a].dot(modes[b]));
                }
            }
            for (product, sum) in moments.products.iter_mut().zip(sums) {
                *product += self.dt * sum.reduce_sum();
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fourier::Complex;
    use std::f64::consts::TAU;

    /// u = 1000 + a sin t + d sin kz, v = b sin t + e cos kz, w = c cos kz, on uneven steps.
    #[test]
    fn known_signals_give_their_stresses() {
        let a = 1e-3;
        let b = 0.3;
        let c = 0.7;
        let d = 2e-3;
        let e = 0.2;
        for planes in [4, 8, 20, 32] {
            let span = Span::new(3.0, planes, 1.0);
            let mut averages = ReynoldsAverages::new(1, &span);
            for phase in (0..200).map(|index| TAU * f64::from(index) / 200.0) {
                let time = phase + 0.5 * phase.sin();
                let dt = 1.0 + 0.5 * phase.cos();
                let mut velocity = [0; 3].map(|_| Field::zeros(1, span.layout));
                let means = [1000.0 + a * time.sin(), b * time.sin(), 0.0];
                let amplitudes = [
                    Complex::new(0.0, -d / 2.0),
                    (e / 2.0).into(),
                    (c / 2.0).into(),
                ];
                for ((field, mean), amplitude) in velocity.iter_mut().zip(means).zip(amplitudes) {
                    field.add_to_mode(0, 0, mean.into());
                    field.add_to_mode(0, planes / 2 - 1, amplitude);
                }
                averages.add(&span, &velocity, |_| 5.0 + time.cos(), dt);
            }
            let stresses =
                [a * a + d * d, b * b + e * e, c * c, a * b, 0.0, e * c].map(|twice| twice / 2.0);
            let exact = [1000.0, 0.0, 0.0, 5.0].into_iter().chain(stresses);
            for (found, exact) in averages.at(0).into_iter().zip(exact) {
                assert!(
                    (found - exact).abs() <= 1e-8 * exact.abs() + 1e-14,
                    "{found} for {exact}"
                );
            }
        }
    }
}
