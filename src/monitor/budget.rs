//! The budget of the fluctuations' kinetic energy k. With U the mean, and primes on deviations from it,
//!
//! ```text
//! 0 = -<u'u'>:grad U - nu <|grad u'|^2> + <tau':grad u'> - div <u' |u'|^2 / 2> - div <p'u'> + nu lap k - U.grad k
//! ```

use super::archive::{Archive, save_nodes};
use super::{Monitor, Output};
use crate::error::Result;
use crate::fem::eddy::{PAIRS, REPORTED};
use crate::flow::{Flow, PRESSURE, Problem, gradient_at};
use crate::fourier::{CHUNK_NODES, Complex, Transform};
use crate::parallel::PerThread;
use crate::store::checkpoint::Writer;
use crate::store::mean::BUDGET;
use crate::store::names;
use rayon::prelude::*;

/// Triple products need the planes, and neighbouring steps are much alike.
const STEPS_BETWEEN: u64 = 10;

/// Where each integral over time is: of 1, of u and p, of `u u`, of `p u` and `u |u|^2 / 2` in the
/// plane, of `|grad u|^2`, and of what a subgrid model reports. The last two are at owned nodes alone.
const MEANS: usize = 1;
const PRODUCTS: usize = 5;
const WORK: usize = 11;
const TRIPLES: usize = 13;
const SLOPES: usize = 15;
const MODEL: usize = 16;
const LEN: usize = MODEL + REPORTED;
const INTEGRALS: &str = "budget_integrals";

pub struct Budget {
    /// For the owned nodes and the ghosts, whose derivatives then need no message.
    integrals: Vec<[f64; LEN]>,
    lines: PerThread<(Transform, [Vec<f64>; 4])>,
    output: Output,
}

/// An owned node's share of `|grad u|^2` in one mode, as the viscous term removes it.
fn slopes(
    problem: &Problem,
    node: usize,
    mode: usize,
    velocity: impl Fn(usize) -> [Complex; 3],
) -> f64 {
    let (operators, own) = (&problem.space.operators, velocity(node));
    let curvature = crate::flow::spanwise_curvature(problem, problem.span.wavenumbers()[mode], own);
    let link = |(position, column): (usize, usize)| -> f64 {
        let (other, stiffness, along) = (
            velocity(column),
            operators.entries[position].stiffness,
            problem.azimuthal(position).inverse,
        );
        (0..3)
            .map(|c| {
                along * (curvature[c] * other[c].conj()).re
                    - 0.5 * stiffness * (own[c] - other[c]).norm_sqr()
            })
            .sum()
    };
    operators.pattern.entries(node).map(link).sum::<f64>() / operators.lumped_mass[node]
}

impl Budget {
    pub fn new(problem: &Problem, output: Output) -> Self {
        let (modes, planes) = (problem.span.layout.modes, problem.span.product_planes);
        Self {
            integrals: vec![[0.0; LEN]; problem.space.local.nodes()],
            lines: PerThread::new(|| {
                (
                    Transform::new(modes, planes),
                    [0; 4].map(|_| vec![0.0; planes]),
                )
            }),
            output,
        }
    }

    fn means(&self, node: usize) -> [f64; LEN] {
        self.integrals[node].map(|integral| integral / self.integrals[node][0])
    }

    /// The Reynolds stresses, k, and the turbulent and the pressure's flux of it.
    fn fluctuations(&self, node: usize) -> ([[f64; 3]; 3], f64, [[f64; 2]; 2]) {
        let (means, mut stress) = (self.means(node), [[0.0; 3]; 3]);
        let mean = &means[MEANS..];
        for ((a, b), product) in PAIRS.into_iter().zip(&means[PRODUCTS..]) {
            (stress[a][b], stress[b][a]) =
                (product - mean[a] * mean[b], product - mean[a] * mean[b]);
        }
        let energy = means[PRODUCTS..][..3].iter().sum::<f64>() / 2.0;
        let turbulent = [0, 1].map(|j| {
            means[TRIPLES + j]
                - mean[j] * energy
                - (0..3).map(|i| mean[i] * stress[i][j]).sum::<f64>()
        });
        let work = [0, 1].map(|j| means[WORK + j] - mean[PRESSURE] * mean[j]);
        (
            stress,
            (stress[0][0] + stress[1][1] + stress[2][2]) / 2.0,
            [turbulent, work],
        )
    }

    fn terms(&self, problem: &Problem, node: usize) -> [f64; BUDGET.len()] {
        let (operators, means) = (&problem.space.operators, self.means(node));
        let velocity = |node: usize| {
            [0, 1, 2]
                .map(|c| Complex::from(self.integrals[node][MEANS + c] / self.integrals[node][0]))
        };
        let gradient = gradient_at(problem, node, 0.0, |c, node| velocity(node)[c])
            .map(|row| row.map(|slope| slope.re));
        let (stress, k, _) = self.fluctuations(node);
        let production = -(0..9)
            .map(|at| stress[at / 3][at % 3] * gradient[at / 3][at % 3])
            .sum::<f64>();
        let dissipation = -problem.viscosity * (means[SLOPES] - slopes(problem, node, 0, velocity));
        let on_mean = PAIRS
            .into_iter()
            .zip(&means[MODEL + 1..])
            .map(|((a, b), stress)| {
                stress
                    * if a == b {
                        gradient[a][a]
                    } else {
                        gradient[a][b] + gradient[b][a]
                    }
            });
        let subgrid = -means[LEN - 1] - on_mean.sum::<f64>();

        let mut fluxes = [0.0; 4];
        for (position, column) in operators.pattern.entries(node) {
            let (entry, (_, k, [turbulent, work])) =
                (&operators.entries[position], self.fluctuations(column));
            let [x, y] = entry.gradient;
            let hoop = if problem.span.is_cylindrical {
                problem.azimuthal(position).plain
            } else {
                0.0
            };
            let divergence = |flux: [f64; 2]| x * flux[0] + (y + hoop) * flux[1];
            let parts = [
                divergence(turbulent),
                divergence(work),
                problem.viscosity * entry.stiffness * k,
                (means[MEANS] * x + means[MEANS + 1] * y) * k,
            ];
            fluxes
                .iter_mut()
                .zip(parts)
                .for_each(|(sum, part)| *sum -= part / operators.lumped_mass[node]);
        }
        let residual = production + dissipation + subgrid + fluxes.iter().sum::<f64>();
        [
            k,
            production,
            dissipation,
            subgrid,
            fluxes[0],
            fluxes[1],
            fluxes[2],
            fluxes[3],
            residual,
        ]
    }
}

/// The means along z of all that is integrated.
fn sample(
    flow: &Flow,
    node: usize,
    (transform, planes): &mut (Transform, [Vec<f64>; 4]),
) -> [f64; LEN] {
    for (field, planes) in planes.iter_mut().enumerate() {
        let fill = |modes: &mut [Complex]| {
            modes
                .iter_mut()
                .enumerate()
                .for_each(|(mode, value)| *value = flow.now(field, |field| field.mode(node, mode)))
        };
        transform.modes_to_planes(fill, planes);
    }
    let mut sums = [0.0; LEN];
    for plane in 0..planes[0].len() {
        let values = planes.each_ref().map(|line| line[plane]);
        let [u, v, w, p] = values;
        let energy = (u * u + v * v + w * w) / 2.0;
        let parts = [1.0]
            .into_iter()
            .chain(values)
            .chain(PAIRS.map(|(a, b)| values[a] * values[b]))
            .chain([p * u, p * v, energy * u, energy * v]);
        parts.enumerate().for_each(|(at, part)| sums[at] += part);
    }
    let (problem, mut means) = (&flow.problem, sums.map(|sum| sum / sums[0]));
    if node < problem.space.local.owned {
        for mode in 0..problem.span.layout.modes {
            let share = slopes(problem, node, mode, |node| {
                [0, 1, 2].map(|c| flow.state.values[c].mode(node, mode))
            });
            means[SLOPES] += share * if mode == 0 { 1.0 } else { 2.0 };
        }
        flow.subgrid
            .iter()
            .for_each(|subgrid| means[MODEL..].copy_from_slice(&subgrid.reported(node)));
    }
    means
}

impl Monitor for Budget {
    fn observe(&mut self, flow: &Flow) -> Result<()> {
        if self.output.window.holds(flow.time()) && flow.state.steps.is_multiple_of(STEPS_BETWEEN) {
            self.integrals
                .par_chunks_mut(CHUNK_NODES)
                .enumerate()
                .for_each(|(share, integrals)| {
                    let mut line = self.lines.local();
                    for (node, integrals) in (share * CHUNK_NODES..).zip(integrals) {
                        integrals
                            .iter_mut()
                            .zip(sample(flow, node, &mut line))
                            .for_each(|(integral, mean)| *integral += flow.problem.step * mean);
                    }
                });
        }
        Ok(())
    }

    fn save(&self, flow: &Flow, writer: &mut Writer) {
        save_nodes(writer, &flow.problem, (INTEGRALS, LEN), |node| {
            self.integrals[node]
        });
    }

    fn restore(&mut self, flow: &Flow, archive: &Archive) -> Result<()> {
        archive.fill_nodes(&flow.problem, INTEGRALS, &mut self.integrals)
    }

    fn conclude(&mut self, flow: &Flow) -> Result<()> {
        match self.integrals[0][0] > 0.0 {
            true => self.output.write(flow, (names::BUDGET, &BUDGET), |node| {
                self.terms(&flow.problem, node)
            }),
            false => Ok(()),
        }
    }
}
