//! The budget of the turbulent kinetic energy (TKE) k. With U the mean velocity, primes on
//! fluctuations and tau the subgrid stress,
//!
//! ```text
//! 0 = -<u'u'>:grad U - nu <|grad u'|^2> + <tau':grad u'> - div <u' |u'|^2 / 2> - div <p'u'> + nu lap k - U.grad k
//! ```
//!
//! The discrete equations have two more terms, which [`StabilisationBudget`] gives.

use super::Monitor;
use super::averaging::Averaging;
use super::checkpoint_io::{CheckpointReader, write_nodal_array};
use super::stabilisation_budget::StabilisationBudget;
use super::statistics_output::StatisticsFile;
use crate::error::Result;
use crate::fem::eddy_viscosity::{SUBGRID_STATISTICS, SYMMETRIC_COMPONENTS};
use crate::flow::{Discretisation, Flow, PRESSURE, velocity_gradient};
use crate::fourier::{CHUNK_NODES, Complex, Fft};
use crate::parallel::PerThread;
use crate::store::checkpoint::Writer;
use crate::store::mean::BUDGET;
use crate::store::{Folder, names};
use rayon::prelude::*;

/// Time steps between samples. Triple products need a transform to the planes, and consecutive
/// steps are strongly correlated.
pub const SAMPLE_INTERVAL: u64 = 10;

// Offsets into a node's row of time integrals. Entry 0 is the integral of 1, the sampled time.
/// Offset of u, v, w and p.
const MEANS: usize = 1;
/// Offset of the six products `u_i u_j`.
const PRODUCTS: usize = 5;
/// Offset of the two in-plane components of `p u`.
const PRESSURE_VELOCITY: usize = 11;
/// Offset of the two in-plane components of `u |u|^2 / 2`.
const TRIPLE_PRODUCTS: usize = 13;
/// Offset of `|grad u|^2`, which is sampled at owned nodes only.
const GRADIENT_SQUARED: usize = 15;
/// Offset of the eddy viscosity, the six subgrid stresses and the subgrid dissipation, which are
/// sampled at owned nodes only.
const SUBGRID: usize = 16;
const ROW_LEN: usize = SUBGRID + SUBGRID_STATISTICS;
/// The name of the checkpoint array.
const INTEGRALS: &str = "budget_integrals";

/// Accumulates the moments that the TKE budget needs, and writes its terms.
pub struct TkeBudget {
    /// Time integrals at the owned and ghost nodes, so that their derivatives need no halo
    /// exchange.
    integrals: Vec<[f64; ROW_LEN]>,
    stabilisation: StabilisationBudget,
    workspaces: PerThread<Workspace>,
    folder: Folder,
}

/// A thread's scratch space for transforming one node.
struct Workspace {
    transform: Fft,
    /// u, v, w and p on the dealiased planes.
    planes: [Vec<f64>; 4],
}

/// Central moments of the fluctuations at one node.
struct Fluctuations {
    reynolds_stress: [[f64; 3]; 3],
    /// The turbulent kinetic energy.
    k: f64,
    /// In-plane components of `<u' |u'|^2 / 2>`.
    turbulent_flux: [f64; 2],
    /// In-plane components of `<p' u'>`.
    pressure_flux: [f64; 2],
}

/// One mode's `|grad u|^2` at an owned node, consistent with the discrete viscous term.
fn gradient_squared(
    discretisation: &Discretisation,
    node: usize,
    mode: usize,
    velocity: impl Fn(usize) -> [Complex; 3],
) -> f64 {
    let operators = &discretisation.space.operators;
    let at_node = velocity(node);
    let curvature = crate::flow::spanwise_curvature(
        &discretisation.span,
        discretisation.span.wavenumbers()[mode],
        at_node,
    );
    let edge_term = |(position, column): (usize, usize)| -> f64 {
        let at_neighbour = velocity(column);
        let stiffness = operators.entries[position].stiffness;
        let azimuthal_weight = operators.spanwise_mass(position).second_derivative;
        (0..3)
            .map(|c| {
                azimuthal_weight * (curvature[c] * at_neighbour[c].conj()).re
                    - 0.5 * stiffness * (at_node[c] - at_neighbour[c]).norm_sqr()
            })
            .sum()
    };
    operators.pattern.entries(node).map(edge_term).sum::<f64>() / operators.lumped_mass[node]
}

impl TkeBudget {
    pub fn new(discretisation: &Discretisation, folder: &Folder) -> Self {
        let modes = discretisation.span.layout.modes;
        let planes = discretisation.span.product_planes;
        Self {
            integrals: vec![[0.0; ROW_LEN]; discretisation.space.local.nodes()],
            stabilisation: StabilisationBudget::new(discretisation),
            workspaces: PerThread::new(|| Workspace {
                transform: Fft::new(modes, planes),
                planes: [0; 4].map(|_| vec![0.0; planes]),
            }),
            folder: folder.clone(),
        }
    }

    fn means(&self, node: usize) -> [f64; ROW_LEN] {
        self.integrals[node].map(|integral| integral / self.integrals[node][0])
    }

    /// Converts a node's raw moments to central moments.
    fn fluctuations(&self, node: usize) -> Fluctuations {
        let means = self.means(node);
        let mut stress = [[0.0; 3]; 3];
        let mean = &means[MEANS..];
        for ((a, b), product) in SYMMETRIC_COMPONENTS.into_iter().zip(&means[PRODUCTS..]) {
            stress[a][b] = product - mean[a] * mean[b];
            stress[b][a] = stress[a][b];
        }
        let energy = means[PRODUCTS..][..3].iter().sum::<f64>() / 2.0;
        let turbulent_flux = [0, 1].map(|j| {
            means[TRIPLE_PRODUCTS + j]
                - mean[j] * energy
                - (0..3).map(|i| mean[i] * stress[i][j]).sum::<f64>()
        });
        let pressure_flux = [0, 1].map(|j| means[PRESSURE_VELOCITY + j] - mean[PRESSURE] * mean[j]);
        Fluctuations {
            reynolds_stress: stress,
            k: (stress[0][0] + stress[1][1] + stress[2][2]) / 2.0,
            turbulent_flux,
            pressure_flux,
        }
    }

    /// k and the terms of its budget at an owned node, in the order of [`BUDGET`].
    fn terms(
        &self,
        discretisation: &Discretisation,
        viscosity: f64,
        node: usize,
    ) -> [f64; BUDGET.len()] {
        let operators = &discretisation.space.operators;
        let means = self.means(node);
        let velocity = |node: usize| {
            [0, 1, 2]
                .map(|c| Complex::from(self.integrals[node][MEANS + c] / self.integrals[node][0]))
        };
        let gradient = velocity_gradient(&discretisation.space, node, 0.0, |c, node| {
            velocity(node)[c]
        })
        .map(|row| row.map(|derivative| derivative.re));
        let Fluctuations {
            reynolds_stress, k, ..
        } = self.fluctuations(node);
        let production = -(0..9)
            .map(|at| reynolds_stress[at / 3][at % 3] * gradient[at / 3][at % 3])
            .sum::<f64>();
        let dissipation = -viscosity
            * (means[GRADIENT_SQUARED] - gradient_squared(discretisation, node, 0, velocity));
        // The subgrid term is the model's whole dissipation, less the part that acts on the mean flow.
        let mean_flow_work = SYMMETRIC_COMPONENTS
            .into_iter()
            .zip(&means[SUBGRID + 1..])
            .map(|((a, b), stress)| {
                stress
                    * if a == b {
                        gradient[a][a]
                    } else {
                        gradient[a][b] + gradient[b][a]
                    }
            });
        let subgrid = -means[ROW_LEN - 1] - mean_flow_work.sum::<f64>();

        // Turbulent transport, pressure transport, viscous diffusion and convection.
        let mut transport = [0.0; 4];
        for (position, column) in operators.pattern.entries(node) {
            let entry = &operators.entries[position];
            let neighbour = self.fluctuations(column);
            let [x, y] = entry.gradient;
            let hoop = if discretisation.span.is_cylindrical {
                operators.spanwise_mass(position).first_derivative
            } else {
                0.0
            };
            let divergence = |flux: [f64; 2]| x * flux[0] + (y + hoop) * flux[1];
            let parts = [
                divergence(neighbour.turbulent_flux),
                divergence(neighbour.pressure_flux),
                viscosity * entry.stiffness * neighbour.k,
                (means[MEANS] * x + means[MEANS + 1] * y) * neighbour.k,
            ];
            transport
                .iter_mut()
                .zip(parts)
                .for_each(|(sum, part)| *sum -= part / operators.lumped_mass[node]);
        }
        let residual = production + dissipation + subgrid + transport.iter().sum::<f64>();
        let [supg, pspg] = self.stabilisation.terms(discretisation, node);
        [
            k,
            production,
            dissipation,
            subgrid,
            transport[0],
            transport[1],
            transport[2],
            transport[3],
            residual,
            supg,
            pspg,
            residual + supg + pspg,
        ]
    }
}

/// The spanwise means of all integrands at a node, at the end of the last time step.
fn sample(
    flow: &Flow,
    node: usize,
    Workspace { transform, planes }: &mut Workspace,
) -> [f64; ROW_LEN] {
    for (field, planes) in planes.iter_mut().enumerate() {
        let fill = |modes: &mut [Complex]| {
            modes.iter_mut().enumerate().for_each(|(mode, value)| {
                *value = flow.at_end_of_step(field, |field| field.mode(node, mode))
            })
        };
        transform.modes_to_planes(fill, planes);
    }
    let mut sums = [0.0; ROW_LEN];
    for plane in 0..planes[0].len() {
        let values = planes.each_ref().map(|line| line[plane]);
        let [u, v, w, p] = values;
        let energy = (u * u + v * v + w * w) / 2.0;
        let parts = [1.0]
            .into_iter()
            .chain(values)
            .chain(SYMMETRIC_COMPONENTS.map(|(a, b)| values[a] * values[b]))
            .chain([p * u, p * v, energy * u, energy * v]);
        parts.enumerate().for_each(|(at, part)| sums[at] += part);
    }
    let discretisation = &flow.discretisation;
    let mut means = sums.map(|sum| sum / sums[0]);
    if node < discretisation.space.local.owned {
        for mode in 0..discretisation.span.layout.modes {
            let of_mode = gradient_squared(discretisation, node, mode, |node| {
                [0, 1, 2].map(|c| flow.state.values[c].mode(node, mode))
            });
            means[GRADIENT_SQUARED] += of_mode * if mode == 0 { 1.0 } else { 2.0 };
        }
        if let Some(subgrid) = &flow.subgrid {
            means[SUBGRID..].copy_from_slice(&subgrid.statistics(node));
        }
    }
    means
}

impl Monitor for TkeBudget {
    fn accumulate(&mut self, flow: &Flow, _averaging: &Averaging) -> Result<()> {
        self.stabilisation.add_step(flow);
        if flow.clock.steps().is_multiple_of(SAMPLE_INTERVAL) {
            self.integrals
                .par_chunks_mut(CHUNK_NODES)
                .enumerate()
                .for_each(|(chunk, integrals)| {
                    let mut workspace = self.workspaces.local();
                    for (node, integrals) in (chunk * CHUNK_NODES..).zip(integrals) {
                        integrals
                            .iter_mut()
                            .zip(sample(flow, node, &mut workspace))
                            .for_each(|(integral, mean)| *integral += flow.clock.dt() * mean);
                    }
                });
        }
        Ok(())
    }

    fn save(&self, flow: &Flow, _averaging: &Averaging, writer: &mut Writer) {
        self.stabilisation.save(&flow.discretisation, writer);
        write_nodal_array(writer, &flow.discretisation, INTEGRALS, ROW_LEN, |node| {
            self.integrals[node]
        });
    }

    fn restore_statistics(
        &mut self,
        flow: &Flow,
        _averaging: &Averaging,
        reader: &CheckpointReader,
    ) -> Result<()> {
        self.stabilisation.restore(&flow.discretisation, reader)?;
        reader.read_nodes(&flow.discretisation, INTEGRALS, &mut self.integrals)
    }

    fn write_results(&mut self, flow: &Flow, averaging: &Averaging) -> Result<()> {
        let sampled_time = self.integrals[0][0];
        if sampled_time > 0.0 {
            let file = StatisticsFile {
                folder: &self.folder,
                name: names::BUDGET,
                quantities: &BUDGET,
                flow,
                averaging,
            };
            file.write(|node| self.terms(&flow.discretisation, flow.physics.viscosity, node))
        } else {
            Ok(())
        }
    }
}
