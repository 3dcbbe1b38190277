//! Means over time and z, and the Reynolds stresses about them.
//!
//! Mode 0 is averaged by West's weighted update, which loses no digits to a large mean. The other
//! modes have no mean along z, so their products add up directly (Parseval).

use super::archive::{Archive, save_nodes};
use super::stream::stream_vertices;
use super::{Monitor, Window};
use crate::error::Result;
use crate::flow::{Flow, NODES_AHEAD, PRESSURE, Problem};
use crate::fourier::{Field, SHARE, Span, SpanKernel, WaveAccess};
use crate::parallel::{Aligned, Lanes, as_vectors};
use crate::store::Folder;
use crate::store::checkpoint::Writer;
use crate::store::mean::{MeanFlow, QUANTITIES};
use pulp::Simd;
use rayon::prelude::*;

/// The components in uu, vv, ww, uv, uw, vw.
const PAIRS: [(usize, usize); 6] = [(0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)];

/// In a checkpoint.
const MOMENTS: (&str, usize) = ("moments", 10);
pub const DURATION: &str = "duration";
/// The means are written after one step, after this many, and at each doubling, so that a run that
/// is still going or was killed can be sampled.
const EARLY_STEPS: u64 = 128;

#[derive(Clone, Copy, Default)]
struct Moments {
    means: [f64; 4],
    /// The integrals in time of the products of fluctuations.
    products: [f64; 6],
}

struct Averages {
    nodes: Vec<Moments>,
    duration: f64,
    /// 2 for each mode above 0.
    mode_weights: Aligned,
}

impl Averages {
    fn new(nodes: usize, span: &Span) -> Self {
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
            .par_chunks_mut(SHARE)
            .enumerate()
            .for_each(|(index, nodes)| {
                let first = index * SHARE;
                if !span.is_planar() {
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

    fn at(&self, node: usize) -> [f64; 10] {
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
        let waves = WaveAccess::<S, SPAN>::new(simd, self.span);
        for (node, moments) in (self.first..).zip(self.nodes) {
            let mut sums = [waves.splat(0.0); 6];
            for (pack, &weight) in as_vectors::<S>(self.mode_weights).iter().enumerate() {
                let mut modes = [waves.zero(); 3];
                for (mode, field) in modes.iter_mut().zip(self.velocity) {
                    waves.prefetch(field.slab::<S>(pack), node + NODES_AHEAD);
                    *mode = waves.load(field.slab::<S>(pack), node);
                }
                for (sum, (a, b)) in sums.iter_mut().zip(PAIRS) {
                    *sum = sum.plus(Lanes::new(simd, weight), modes[a].dot(modes[b]));
                }
            }
            for (product, sum) in moments.products.iter_mut().zip(sums) {
                *product += self.step * sum.sum();
            }
        }
    }
}

pub struct Statistics {
    averages: Averages,
    window: Window,
    /// The steps that this process has averaged.
    steps: u64,
    folder: Folder,
}

impl Statistics {
    pub fn new(problem: &Problem, folder: &Folder, window: Window) -> Self {
        Self {
            averages: Averages::new(problem.space.part.owned, &problem.span),
            window,
            steps: 0,
            folder: folder.clone(),
        }
    }
}

impl Monitor for Statistics {
    fn observe(&mut self, flow: &Flow) -> Result<()> {
        if self.window.holds(flow.time()) {
            let pressure = |node| flow.now(PRESSURE, |field| field.mean(node));
            self.averages.add(
                &flow.problem.span,
                &flow.state.values,
                pressure,
                flow.problem.step,
            );
            self.steps += 1;
            if self.steps == 1 || (self.steps >= EARLY_STEPS && self.steps.is_power_of_two()) {
                return self.conclude(flow);
            }
        }
        Ok(())
    }

    fn save(&self, flow: &Flow, writer: &mut Writer) {
        if self.averages.duration > 0.0 {
            writer.array(DURATION, &[[self.averages.duration]]);
            save_nodes(writer, &flow.problem, MOMENTS, |node| {
                let Moments { means, products } = self.averages.nodes[node];
                means.into_iter().chain(products)
            });
        }
    }

    fn restore(&mut self, flow: &Flow, archive: &Archive) -> Result<()> {
        [self.averages.duration] = archive.array(DURATION)?[0];
        archive.for_each_node(&flow.problem, MOMENTS, |node, row| {
            if let Some(Moments { means, products }) = self.averages.nodes.get_mut(node) {
                means
                    .iter_mut()
                    .chain(products)
                    .zip(row)
                    .for_each(|(value, stored)| *value = *stored);
            }
        })
    }

    fn conclude(&mut self, flow: &Flow) -> Result<()> {
        if self.averages.duration == 0.0 {
            return Ok(());
        }
        let compute = |nodes: &[usize]| {
            nodes
                .iter()
                .flat_map(|&node| self.averages.at(node))
                .collect()
        };
        stream_vertices(&flow.problem, QUANTITIES.len(), compute, |blocks| {
            MeanFlow::write(
                &self.folder,
                &flow.problem.space.mesh,
                [self.window.0, flow.time()],
                blocks,
            )
        })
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
