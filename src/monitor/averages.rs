//! Means over time and z, and the Reynolds stresses about them.
//!
//! Mode 0 is averaged by West's weighted update, which loses no digits to a large mean. The other
//! modes have no mean along z, so their products add up directly (Parseval).

use super::archive::{Archive, save_nodes};
use crate::error::Result;
use crate::fem::eddy::PAIRS;
use crate::flow::{Flow, NODES_AHEAD, PRESSURE, Problem};
use crate::fourier::{CHUNK_NODES, Field, ModeAccess, Span, SpanKernel};
use crate::simd::{Aligned, Doubles, as_vectors};
use crate::store::checkpoint::Writer;
use pulp::Simd;
use rayon::prelude::*;

#[derive(Clone, Copy, Default)]
struct Moments {
    means: [f64; 4],
    /// The integrals in time of the products of fluctuations.
    products: [f64; 6],
}

pub struct Averages {
    nodes: Vec<Moments>,
    pub duration: f64,
    /// 2 for each mode above 0.
    mode_weights: Aligned,
}

impl Averages {
    pub fn new(nodes: usize, span: &Span) -> Self {
        let mut mode_weights = Aligned::zeros(span.layout.padded());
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
        step: f64,
    ) {
        self.duration += step;
        let (share_of_duration, mode_weights) = (step / self.duration, &*self.mode_weights);
        self.nodes
            .par_chunks_mut(CHUNK_NODES)
            .enumerate()
            .for_each(|(index, nodes)| {
                let first = index * CHUNK_NODES;
                if !span.is_2d() {
                    span.dispatch(SpanwiseProducts {
                        span,
                        velocity,
                        mode_weights,
                        step,
                        first,
                        nodes,
                    });
                }
                for (node, moments) in (first..).zip(nodes) {
                    let values = [
                        velocity[0].mean(node),
                        velocity[1].mean(node),
                        velocity[2].mean(node),
                        pressure(node),
                    ];
                    let deviation: [f64; 4] = std::array::from_fn(|c| values[c] - moments.means[c]);
                    for (mean, deviation) in moments.means.iter_mut().zip(deviation) {
                        *mean += share_of_duration * deviation;
                    }
                    for (product, (a, b)) in moments.products.iter_mut().zip(PAIRS) {
                        *product += step * (1.0 - share_of_duration) * deviation[a] * deviation[b];
                    }
                }
            });
    }

    pub fn add_step(&mut self, flow: &Flow) {
        let pressure = |node| flow.now(PRESSURE, |field| field.mean(node));
        self.add(
            &flow.problem.span,
            &flow.state.values,
            pressure,
            flow.problem.step,
        );
    }

    /// As two arrays whose names have this ending.
    pub fn save(&self, problem: &Problem, writer: &mut Writer, ending: &str) {
        writer.array(&format!("duration{ending}"), &[[self.duration]]);
        save_nodes(writer, problem, (&format!("moments{ending}"), 10), |node| {
            let Moments { means, products } = self.nodes[node];
            means.into_iter().chain(products)
        });
    }

    pub fn restore(&mut self, problem: &Problem, archive: &Archive, ending: &str) -> Result<()> {
        [self.duration] = archive.array(&format!("duration{ending}"))?[0];
        archive.for_each_node(problem, (&format!("moments{ending}"), 10), |node, row| {
            if let Some(Moments { means, products }) = self.nodes.get_mut(node) {
                means
                    .iter_mut()
                    .chain(products)
                    .zip(row)
                    .for_each(|(value, stored)| *value = *stored);
            }
        })
    }

    pub fn at(&self, node: usize) -> [f64; 10] {
        let Moments { means, products } = self.nodes[node];
        std::array::from_fn(|index| {
            if index < 4 {
                means[index]
            } else {
                products[index - 4] / self.duration
            }
        })
    }
}

struct SpanwiseProducts<'a> {
    span: &'a Span,
    velocity: &'a [Field],
    mode_weights: &'a [f64],
    step: f64,
    first: usize,
    nodes: &'a mut [Moments],
}

impl SpanKernel for SpanwiseProducts<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd, const SPAN: bool>(self, simd: S) {
        let waves = ModeAccess::<S, SPAN>::new(simd, self.span);
        for (node, moments) in (self.first..).zip(self.nodes) {
            let mut sums = [waves.splat(0.0); 6];
            for (pack, &weight) in as_vectors::<S>(self.mode_weights).iter().enumerate() {
                let mut modes = [waves.zero(); 3];
                for (mode, field) in modes.iter_mut().zip(self.velocity) {
                    waves.prefetch(field.slab::<S>(pack), node + NODES_AHEAD);
                    *mode = waves.load(field.slab::<S>(pack), node);
                }
                for (sum, (a, b)) in sums.iter_mut().zip(PAIRS) {
                    *sum = sum.add_product(Doubles::new(simd, weight), modes[a].dot(modes[b]));
                }
            }
            for (product, sum) in moments.products.iter_mut().zip(sums) {
                *product += self.step * sum.reduce_sum();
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
        let (a, b, c, d, e) = (1e-3, 0.3, 0.7, 2e-3, 0.2);
        for planes in [4, 8, 20, 32] {
            let span = Span::new(3.0, planes, 1.0);
            let mut averages = Averages::new(1, &span);
            for phase in (0..200).map(|index| TAU * f64::from(index) / 200.0) {
                let (time, step) = (phase + 0.5 * phase.sin(), 1.0 + 0.5 * phase.cos());
                let mut velocity = [0; 3].map(|_| Field::zeros(1, span.layout));
                let means = [1000.0 + a * time.sin(), b * time.sin(), 0.0];
                let waves = [
                    Complex::new(0.0, -d / 2.0),
                    (e / 2.0).into(),
                    (c / 2.0).into(),
                ];
                for ((field, mean), wave) in velocity.iter_mut().zip(means).zip(waves) {
                    field.add_to_mode(0, 0, mean.into());
                    field.add_to_mode(0, planes / 2 - 1, wave);
                }
                averages.add(&span, &velocity, |_| 5.0 + time.cos(), step);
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
