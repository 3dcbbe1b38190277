//! Pressure and skin-friction coefficients along walls, averaged along z: instantaneous, and
//! averaged over the statistics window.

use super::Monitor;
use super::averaging::{Average, Averaging, BatchHistory, MomentLayout};
use super::checkpoint_io::CheckpointReader;
use crate::case::Case;
use crate::case::settings::ForcesTable;
use crate::confidence::{
    CosineCoefficients, half_width, half_width_of_covariance, half_width_of_root,
};
use crate::error::Result;
use crate::flow::{Flow, PRESSURE, Surface};
use crate::mesh::{Mesh, distance};
use crate::parallel::{Communicator, Reduction};
use crate::store::Folder;
use crate::store::checkpoint::{Writer, row_blocks};
use crate::store::wall::{WallRow, write_wall};
use std::collections::{BTreeMap, BTreeSet};

pub struct WallDistributions {
    surfaces: Vec<Surface>,
    /// Time integrals over the statistics window, for each half-edge of each surface in turn.
    integrals: Vec<Stress>,
    history: BatchHistory<STRESS_LEN>,
    /// The reference velocity of the coefficients, and the centre from which angles are measured.
    scales: ForcesTable,
    folder: Folder,
}

/// The name of the checkpoint array with all integrals and their history. The first release did not write it.
const BATCHES: &str = "wall_batches";
/// The name of the checkpoint array with the integrals of the pressure and the shear stress.
const INTEGRALS: &str = "wall_integrals";

const STRESS_LEN: usize = 3;
/// The pressure, the wall shear stress and the squared pressure, each averaged along z.
type Stress = [f64; STRESS_LEN];

impl WallDistributions {
    /// Monitors the groups in `forces.on` and all other walls. Returns `None` if there are none.
    pub fn new(case: &Case, flow: &Flow, folder: &Folder) -> Option<Self> {
        let settings = &case.settings;
        let space = &flow.discretisation.space;
        let walls = settings
            .boundary
            .iter()
            .filter(|(_, condition)| condition.kind.is_wall());
        let mut keys: Vec<&str> = settings.forces.on.iter().map(|name| &*name.0).collect();
        for (key, _) in walls {
            let name = |key: &str| space.mesh.boundary_group(key).map(|group| &group.name).ok();
            if keys.iter().all(|other| name(other) != name(key)) {
                keys.push(key);
            }
        }
        let surfaces: Vec<Surface> = keys
            .iter()
            .filter_map(|key| Surface::new(space, &flow.boundaries, key).ok())
            .collect();
        let half_edges = surfaces
            .iter()
            .map(|surface| surface.half_edges.len())
            .sum();
        (!surfaces.is_empty()).then(|| Self {
            integrals: vec![Stress::default(); half_edges],
            history: BatchHistory::new(half_edges, MomentLayout::INTEGRALS),
            scales: settings.forces.clone(),
            folder: folder.clone(),
            surfaces,
        })
    }
}

/// For each half-edge, the index of its boundary edge in the mesh and its end, 0 or 1.
fn edge_ends(surfaces: &[Surface], flow: &Flow) -> impl Iterator<Item = (usize, usize)> {
    let half_edges = surfaces.iter().flat_map(|surface| &surface.half_edges);
    half_edges.map(|half_edge| (flow.boundaries.sides[half_edge.side].edge, half_edge.end))
}

/// The [`Stress`] on each half-edge.
fn stresses(surfaces: &[Surface], flow: &Flow) -> impl Iterator<Item = Stress> {
    surfaces
        .iter()
        .flat_map(|surface| &surface.half_edges)
        .map(|half_edge| {
            let side = &flow.boundaries.sides[half_edge.side];
            let viscous = flow
                .boundary_stress()
                .load(half_edge, 0)
                .viscous
                .map(|part| part.re);
            let tangent = side.tangent();
            let shear_stress = (viscous[0] * tangent[0] + viscous[1] * tangent[1])
                / side.basis_integrals()[half_edge.end];
            let pressure = |mode| {
                flow.at_end_of_step(PRESSURE, |field| {
                    field.mode(side.nodes[half_edge.end], mode)
                })
            };
            let mean = pressure(0).re;
            let spanwise = (1..flow.discretisation.span.layout.modes)
                .map(|mode| 2.0 * pressure(mode).norm_sqr());
            [mean, shear_stress, mean * mean + spanwise.sum::<f64>()]
        })
}

/// Orders a group's vertices along the wall, with the fluid on the left, and gives each its arc
/// length. A closed loop starts at its smallest x.
fn vertices_along_wall(mesh: &Mesh, edges: &[usize]) -> Vec<(u32, f64)> {
    let mut next: BTreeMap<u32, u32> = edges
        .iter()
        .map(|&edge| mesh.boundary[edge].ends.into())
        .collect();
    let has_predecessor: BTreeSet<u32> = next.values().copied().collect();
    let point = |vertex: u32| mesh.points[vertex as usize];
    let mut starts: Vec<u32> = next.keys().copied().collect();
    starts.sort_by(|a, b| {
        has_predecessor
            .contains(a)
            .cmp(&has_predecessor.contains(b))
            .then(point(*a)[0].total_cmp(&point(*b)[0]))
    });
    let mut path = Vec::new();
    let mut arc = 0.0;
    for start in starts {
        let mut vertex = start;
        while let Some(following) = next.remove(&vertex) {
            if vertex == start {
                path.push((start, arc));
            }
            arc += distance(point(vertex), point(following));
            if following != start {
                path.push((following, arc));
            }
            vertex = following;
        }
    }
    path
}

impl WallDistributions {
    /// The number of values that the array [`BATCHES`] has for each end of an edge.
    fn stored_len(averaging: &Averaging) -> usize {
        STRESS_LEN + BatchHistory::<STRESS_LEN>::stored_len(&averaging.schedule)
    }

    /// Writes an array with a row for each boundary edge, which has `len` values for each end. Collective.
    fn save_by_edge<R: IntoIterator<Item = f64>>(
        &self,
        flow: &Flow,
        writer: &mut Writer,
        name: &str,
        len: usize,
        row: impl Fn(usize) -> R,
    ) {
        let shape = [flow.discretisation.space.mesh.boundary.len(), 2 * len];
        let mut values = vec![0.0; shape[0] * shape[1]];
        for (index, (edge, end)) in edge_ends(&self.surfaces, flow).enumerate() {
            let stored = &mut values[(2 * edge + end) * len..][..len];
            stored
                .iter_mut()
                .zip(row(index))
                .for_each(|(stored, value)| *stored = value);
        }
        flow.discretisation
            .comm
            .all_reduce(Reduction::Sum, &mut values);
        let blocks = row_blocks(shape)
            .map(|rows| values[rows.start * shape[1]..rows.end * shape[1]].to_vec());
        writer.write_blocks(name, shape, blocks);
    }
}

/// The sums over the half-edges that end at one wall vertex, each weighted by its edge's length.
#[derive(Clone, Copy, Default)]
struct VertexSums {
    length: f64,
    instantaneous: Stress,
    means: Stress,
    cosines: [CosineCoefficients; STRESS_LEN],
}

impl VertexSums {
    fn values_mut(&mut self) -> impl Iterator<Item = &mut f64> {
        let stresses = self.instantaneous.iter_mut().chain(&mut self.means);
        stresses
            .chain(self.cosines.as_flattened_mut())
            .chain([&mut self.length])
    }

    /// Sums those of each vertex over the ranks. Collective.
    fn all_reduce(sums: &mut [Self], comm: &Communicator) {
        let mut totals: Vec<f64> = sums
            .iter_mut()
            .flat_map(Self::values_mut)
            .map(|value| *value)
            .collect();
        comm.all_reduce(Reduction::Sum, &mut totals);
        let values = sums.iter_mut().flat_map(Self::values_mut);
        values.zip(totals).for_each(|(value, total)| *value = total);
    }

    fn add(&mut self, length: f64, stress: Stress, averages: [Average; STRESS_LEN]) {
        self.length += length;
        for (c, average) in averages.into_iter().enumerate() {
            self.instantaneous[c] += length * stress[c];
            self.means[c] += length * average.value;
            for (sum, cosine) in self.cosines[c].iter_mut().zip(average.cosines) {
                *sum += length * cosine;
            }
        }
    }

    /// The rms pressure, and the half-width of its confidence interval by linearisation.
    fn rms_pressure(&self) -> [f64; 2] {
        let [mean, _, square] = self.means.map(|sum| sum / self.length);
        // Round-off can make the variance of a steady pressure negative.
        let rms = (square - mean * mean).abs().sqrt();
        let cosines = std::array::from_fn(|j| {
            (self.cosines[2][j] - 2.0 * mean * self.cosines[0][j]) / self.length
        });
        let of_mean = half_width(self.cosines[0]) / self.length;
        [
            rms,
            half_width_of_root(
                rms,
                half_width_of_covariance(half_width(cosines), [of_mean; 2]),
            ),
        ]
    }
}

impl Monitor for WallDistributions {
    fn accumulate(&mut self, flow: &Flow, averaging: &Averaging) -> Result<()> {
        let dt = flow.clock.dt();
        for (integral, stress) in self
            .integrals
            .iter_mut()
            .zip(stresses(&self.surfaces, flow))
        {
            *integral = std::array::from_fn(|c| integral[c] + dt * stress[c]);
        }
        self.history
            .record(&averaging.schedule, |index| self.integrals[index]);
        Ok(())
    }

    fn save(&self, flow: &Flow, averaging: &Averaging, writer: &mut Writer) {
        if averaging.schedule.duration() > 0.0 {
            self.save_by_edge(flow, writer, INTEGRALS, 2, |index| self.integrals[index]);
            self.save_by_edge(
                flow,
                writer,
                BATCHES,
                Self::stored_len(averaging),
                |index| {
                    self.integrals[index]
                        .into_iter()
                        .chain(self.history.stored_row(&averaging.schedule, index))
                },
            );
        }
    }

    fn restore_statistics(
        &mut self,
        flow: &Flow,
        averaging: &Averaging,
        reader: &CheckpointReader,
    ) -> Result<()> {
        let (name, len) = if reader.contains(BATCHES) {
            (BATCHES, Self::stored_len(averaging))
        } else {
            (INTEGRALS, 2)
        };
        let mut values = Vec::new();
        reader.for_each_row(name, 2 * len, |_, row| values.extend(row))?;
        for (index, (edge, end)) in edge_ends(&self.surfaces, flow).enumerate() {
            let stored: &[f64] = values.chunks(len).nth(2 * edge + end).unwrap_or_default();
            self.integrals[index] =
                std::array::from_fn(|c| stored.get(c).copied().unwrap_or(f64::NAN));
            self.history
                .restore_row(index, stored.get(STRESS_LEN..).unwrap_or_default());
        }
        Ok(())
    }

    fn write_results(&mut self, flow: &Flow, averaging: &Averaging) -> Result<()> {
        let mesh = &flow.discretisation.space.mesh;
        let centre = self.scales.centre.numbers();
        let dynamic_pressure = 0.5 * self.scales.velocity.0.powi(2);
        let batches = averaging.schedule.batches();
        let mut values = stresses(&self.surfaces, flow).enumerate();
        let mut rows = Vec::new();
        for surface in &self.surfaces {
            let edges = mesh
                .boundary_group(&surface.name)
                .map_or(&[][..], |group| &group.edges);
            let path = vertices_along_wall(mesh, edges);
            let row_of: BTreeMap<u32, usize> = path
                .iter()
                .zip(0..)
                .map(|(&(vertex, _), row)| (vertex, row))
                .collect();
            let mut sums = vec![VertexSums::default(); path.len()];
            for (half_edge, (index, stress)) in surface.half_edges.iter().zip(values.by_ref()) {
                if let Some(&row) = row_of.get(&half_edge.vertex) {
                    let averages = self
                        .history
                        .averages(&batches, index, self.integrals[index]);
                    sums[row].add(
                        flow.boundaries.sides[half_edge.side].length,
                        stress,
                        averages,
                    );
                }
            }
            VertexSums::all_reduce(&mut sums, &flow.discretisation.comm);
            for (vertex, s) in path {
                let [x, y] = mesh.points[vertex as usize];
                let sums = sums[row_of[&vertex]];
                let coefficient = |sum: f64| sum / sums.length / dynamic_pressure;
                let mean = |value: f64| {
                    Some(value).filter(|value| batches.duration > 0.0 && value.is_finite())
                };
                let error = |value: f64| mean(value).filter(|_| batches.weights.is_some());
                let [rms, rms_error] = sums
                    .rms_pressure()
                    .map(|pressure| pressure / dynamic_pressure);
                let [upstream, across] = self
                    .scales
                    .drag_axes()
                    .components([centre[0] - x, centre[1] - y]);
                let angle = (0.0 - across).atan2(upstream).to_degrees();
                rows.push(WallRow {
                    group: surface.name.clone(),
                    x,
                    y,
                    s,
                    angle: if angle < -1e-9 {
                        angle + 360.0
                    } else {
                        angle.abs()
                    },
                    cp: coefficient(sums.instantaneous[0]),
                    cf: coefficient(sums.instantaneous[1]),
                    cp_mean: mean(coefficient(sums.means[0])),
                    cf_mean: mean(coefficient(sums.means[1])),
                    cp_rms: mean(rms),
                    cp_mean_error: error(coefficient(half_width(sums.cosines[0]))),
                    cf_mean_error: error(coefficient(half_width(sums.cosines[1]))),
                    cp_rms_error: error(rms_error),
                });
            }
        }
        write_wall(&self.folder, rows)
    }
}
