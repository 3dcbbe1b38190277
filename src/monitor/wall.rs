//! Pressure and friction along walls, averaged along z: at the end, and over the statistics window.

use super::Monitor;
use super::archive::Archive;
use super::surface::Surface;
use crate::case::Case;
use crate::case::settings::Window;
use crate::case::settings::{ConditionKind, ForcesTable};
use crate::error::Result;
use crate::flow::{Flow, PRESSURE, Problem};
use crate::mesh::{Mesh, distance};
use crate::parallel::Reduction;
use crate::store::Folder;
use crate::store::checkpoint::Writer;
use crate::store::wall::{WallRow, write_wall};
use std::collections::BTreeMap;

pub struct Wall {
    surfaces: Vec<Surface>,
    /// For each piece of each surface in turn: its integrals over the window.
    integrals: Vec<Stress>,
    duration: f64,
    window: Option<Window>,
    scales: ForcesTable,
    folder: Folder,
}

/// In a checkpoint: for each boundary edge, the integrals  at its two ends.
const INTEGRALS: &str = "wall_integrals";

/// The pressure, and the friction along the wall.
type Stress = [f64; 2];

impl Wall {
    /// For the groups in `forces.on` and all other walls. `None` if there are none.
    pub fn new(
        case: &Case,
        problem: &Problem,
        folder: &Folder,
        window: Option<Window>,
    ) -> Option<Self> {
        let settings = &case.settings;
        let walls = settings
            .boundary
            .iter()
            .filter(|(_, condition)| condition.kind == ConditionKind::Wall);
        let mut keys: Vec<&str> = settings.forces.on.iter().map(|name| &*name.0).collect();
        for (key, _) in walls {
            let name = |key: &str| {
                problem
                    .space
                    .mesh
                    .boundary_group(key)
                    .map(|group| &group.name)
                    .ok()
            };
            if keys.iter().all(|other| name(other) != name(key)) {
                keys.push(key);
            }
        }
        let surfaces: Vec<Surface> = keys
            .iter()
            .filter_map(|key| Surface::new(problem, key).ok())
            .collect();
        (!surfaces.is_empty()).then(|| Self {
            integrals: vec![[0.0; 2]; surfaces.iter().map(|surface| surface.pieces.len()).sum()],
            duration: 0.0,
            scales: settings.forces.clone(),
            folder: folder.clone(),
            surfaces,
            window,
        })
    }
}

/// Each piece's boundary edge, and its end of that.
fn places(surfaces: &[Surface], flow: &Flow) -> impl Iterator<Item = (usize, usize)> {
    let pieces = surfaces.iter().flat_map(|surface| &surface.pieces);
    pieces.map(|piece| (flow.problem.sides[piece.side].edge, piece.end))
}

fn stresses(surfaces: &[Surface], flow: &Flow) -> impl Iterator<Item = Stress> {
    surfaces
        .iter()
        .flat_map(|surface| &surface.pieces)
        .map(|piece| {
            let side = &flow.problem.sides[piece.side];
            let (viscous, tangent) = (
                piece.load(flow, 0).viscous.map(|part| part.re),
                side.tangent(),
            );
            let friction =
                (viscous[0] * tangent[0] + viscous[1] * tangent[1]) / side.shares()[piece.end];
            [
                flow.now(PRESSURE, |field| field.mean(side.nodes[piece.end])),
                friction,
            ]
        })
}

/// A group's vertices along the wall with the fluid on the left, each with its arc length. A closed
/// loop starts at its front.
fn walk(mesh: &Mesh, edges: &[usize]) -> Vec<(u32, f64)> {
    let mut next: BTreeMap<u32, u32> = edges
        .iter()
        .map(|&edge| mesh.boundary[edge].ends.into())
        .collect();
    let reached: std::collections::BTreeSet<u32> = next.values().copied().collect();
    let point = |vertex: u32| mesh.points[vertex as usize];
    let mut starts: Vec<u32> = next.keys().copied().collect();
    starts.sort_by(|a, b| {
        reached
            .contains(a)
            .cmp(&reached.contains(b))
            .then(point(*a)[0].total_cmp(&point(*b)[0]))
    });
    let (mut path, mut arc) = (Vec::new(), 0.0);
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

impl Monitor for Wall {
    fn observe(&mut self, flow: &Flow) -> Result<()> {
        if self.window.is_some_and(|window| window.holds(flow.time())) {
            let step = flow.problem.step;
            self.duration += step;
            for (integral, stress) in self
                .integrals
                .iter_mut()
                .zip(stresses(&self.surfaces, flow))
            {
                *integral = [0, 1].map(|c| integral[c] + step * stress[c]);
            }
        }
        Ok(())
    }

    fn save(&self, flow: &Flow, writer: &mut Writer) {
        if self.duration == 0.0 {
            return;
        }
        let mut rows = vec![[0.0; 4]; flow.problem.space.mesh.boundary.len()];
        for ((edge, end), integral) in places(&self.surfaces, flow).zip(&self.integrals) {
            rows[edge].as_chunks_mut().0[end] = *integral;
        }
        flow.problem
            .comm
            .all_reduce(Reduction::Sum, rows.as_flattened_mut());
        writer.array(INTEGRALS, &rows);
    }

    fn restore(&mut self, flow: &Flow, archive: &Archive) -> Result<()> {
        [self.duration] = archive.array("duration")?[0];
        let rows: Vec<[f64; 4]> = archive.array(INTEGRALS)?;
        for ((edge, end), integral) in places(&self.surfaces, flow).zip(&mut self.integrals) {
            *integral = rows
                .get(edge)
                .map_or([0.0; 2], |row| row.as_chunks().0[end]);
        }
        Ok(())
    }

    fn conclude(&mut self, flow: &Flow) -> Result<()> {
        let mesh = &flow.problem.space.mesh;
        let (centre, dynamic_pressure) = (
            self.scales.centre.numbers(),
            0.5 * self.scales.velocity.0.powi(2),
        );
        let mut values = stresses(&self.surfaces, flow).zip(&self.integrals);
        let mut rows = Vec::new();
        for surface in &self.surfaces {
            // The length of wall at each vertex, then the four results weighted by it.
            let edges = mesh
                .boundary_group(&surface.name)
                .map_or(&[][..], |group| &group.edges);
            let path = walk(mesh, edges);
            let row_of: BTreeMap<u32, usize> = path
                .iter()
                .zip(0..)
                .map(|(&(vertex, _), row)| (vertex, row))
                .collect();
            let mut sums = vec![[0.0; 5]; path.len()];
            for (piece, ([pressure, friction], integral)) in
                surface.pieces.iter().zip(values.by_ref())
            {
                let parts = [1.0, pressure, friction, integral[0], integral[1]];
                for (sum, part) in row_of
                    .get(&piece.vertex)
                    .map_or(&mut [][..], |&row| &mut sums[row])
                    .iter_mut()
                    .zip(parts)
                {
                    *sum += flow.problem.sides[piece.side].length * part;
                }
            }
            flow.problem
                .comm
                .all_reduce(Reduction::Sum, sums.as_flattened_mut());
            for (vertex, s) in path {
                let ([x, y], sums) = (mesh.points[vertex as usize], sums[row_of[&vertex]]);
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
