//! Pressure and skin-friction coefficients along walls, averaged along z: instantaneous, and
//! averaged over the statistics window.

use super::Monitor;
use super::checkpoint_io::CheckpointReader;
use crate::case::Case;
use crate::case::settings::{ForcesTable, StatisticsWindow};
use crate::error::Result;
use crate::flow::{Flow, PRESSURE, Surface};
use crate::mesh::{Mesh, distance};
use crate::parallel::Reduction;
use crate::store::Folder;
use crate::store::checkpoint::Writer;
use crate::store::wall::{WallRow, write_wall};
use std::collections::{BTreeMap, BTreeSet};

pub struct WallDistributions {
    surfaces: Vec<Surface>,
    /// Time integrals over the statistics window, for each half-edge of each surface in turn.
    integrals: Vec<Stress>,
    duration: f64,
    window: Option<StatisticsWindow>,
    /// The reference velocity of the coefficients, and the centre from which angles are measured.
    scales: ForcesTable,
    folder: Folder,
}

/// The name of the checkpoint array, whose rows hold the integrals at both ends of a boundary edge.
const INTEGRALS: &str = "wall_integrals";

/// The pressure and the wall shear stress.
type Stress = [f64; 2];

impl WallDistributions {
    /// Monitors the groups in `forces.on` and all other walls. Returns `None` if there are none.
    pub fn new(
        case: &Case,
        flow: &Flow,
        folder: &Folder,
        window: Option<StatisticsWindow>,
    ) -> Option<Self> {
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
        (!surfaces.is_empty()).then(|| Self {
            integrals: vec![
                [0.0; 2];
                surfaces
                    .iter()
                    .map(|surface| surface.half_edges.len())
                    .sum()
            ],
            duration: 0.0,
            scales: settings.forces.clone(),
            folder: folder.clone(),
            surfaces,
            window,
        })
    }
}

/// For each half-edge, the index of its boundary edge in the mesh and its end, 0 or 1.
fn edge_ends(surfaces: &[Surface], flow: &Flow) -> impl Iterator<Item = (usize, usize)> {
    let half_edges = surfaces.iter().flat_map(|surface| &surface.half_edges);
    half_edges.map(|half_edge| (flow.boundaries.sides[half_edge.side].edge, half_edge.end))
}

/// The spanwise mean of the pressure and the wall shear stress on each half-edge.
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
            [
                flow.at_end_of_step(PRESSURE, |field| field.mean(side.nodes[half_edge.end])),
                shear_stress,
            ]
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

impl Monitor for WallDistributions {
    fn observe(&mut self, flow: &Flow) -> Result<()> {
        if self
            .window
            .is_some_and(|window| window.contains(flow.clock.time()))
        {
            let dt = flow.clock.dt();
            self.duration += dt;
            for (integral, stress) in self
                .integrals
                .iter_mut()
                .zip(stresses(&self.surfaces, flow))
            {
                *integral = [0, 1].map(|c| integral[c] + dt * stress[c]);
            }
        }
        Ok(())
    }

    fn save(&self, flow: &Flow, writer: &mut Writer) {
        if self.duration == 0.0 {
            return;
        }
        let mut rows = vec![[0.0; 4]; flow.discretisation.space.mesh.boundary.len()];
        for ((edge, end), integral) in edge_ends(&self.surfaces, flow).zip(&self.integrals) {
            rows[edge].as_chunks_mut().0[end] = *integral;
        }
        flow.discretisation
            .comm
            .all_reduce(Reduction::Sum, rows.as_flattened_mut());
        writer.write_array(INTEGRALS, &rows);
    }

    fn restore(&mut self, flow: &Flow, reader: &CheckpointReader) -> Result<()> {
        [self.duration] = reader.array("duration")?[0];
        let rows: Vec<[f64; 4]> = reader.array(INTEGRALS)?;
        for ((edge, end), integral) in edge_ends(&self.surfaces, flow).zip(&mut self.integrals) {
            *integral = rows
                .get(edge)
                .map_or([0.0; 2], |row| row.as_chunks().0[end]);
        }
        Ok(())
    }

    fn write_results(&mut self, flow: &Flow) -> Result<()> {
        let mesh = &flow.discretisation.space.mesh;
        let centre = self.scales.centre.numbers();
        let dynamic_pressure = 0.5 * self.scales.velocity.0.powi(2);
        let mut values = stresses(&self.surfaces, flow).zip(&self.integrals);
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
            // For each vertex: the wall length, then the length-weighted pressure, shear stress and
            // their time integrals.
            let mut sums = vec![[0.0; 5]; path.len()];
            for (half_edge, ([pressure, shear_stress], integral)) in
                surface.half_edges.iter().zip(values.by_ref())
            {
                let parts = [1.0, pressure, shear_stress, integral[0], integral[1]];
                let Some(&row) = row_of.get(&half_edge.vertex) else {
                    continue;
                };
                for (sum, part) in sums[row].iter_mut().zip(parts) {
                    *sum += flow.boundaries.sides[half_edge.side].length * part;
                }
            }
            flow.discretisation
                .comm
                .all_reduce(Reduction::Sum, sums.as_flattened_mut());
            for (vertex, s) in path {
                let [x, y] = mesh.points[vertex as usize];
                let sums = sums[row_of[&vertex]];
                let coefficient = |index: usize| sums[index] / sums[0] / dynamic_pressure;
                let mean =
                    |index| (self.duration > 0.0).then(|| coefficient(index) / self.duration);
                let angle = (y - centre[1]).atan2(centre[0] - x).to_degrees();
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
                    cp: coefficient(1),
                    cf: coefficient(2),
                    cp_mean: mean(3),
                    cf_mean: mean(4),
                });
            }
        }
        write_wall(&self.folder, rows)
    }
}
