//! What the boundary conditions leave free at each node.
//!
//! With `P` the projection onto what is free, a system `A x = b` is solved as
//! `(P A P + (I - P) diag A) x = P b`. Every node keeps its unknowns, and the matrix its symmetry.

use super::PRESSURE;
use super::conditions::Conditions;
use crate::case::settings::ConditionKind::{
    Axis, Farfield, Outflow, Periodic, Slip, Velocity, Wall,
};
use crate::fem::Space;
use crate::fourier::Field;
use crate::mesh::{Point, length};
use std::collections::BTreeMap;

/// Slip edges that meet at more than 40 degrees make a corner, where the flow stops in the plane.
const CORNER_COSINE: f64 = 0.766;
/// A normal this close to an axis is on it, but for round-off in the mesh file.
const ON_AXIS: f64 = 1e-8;

/// `P` at one node, over u, v, w and p.
pub type Projection = [[f64; 4]; 4];

pub const FREE: Projection = diagonal([1.0; 4]);

const fn diagonal([u, v, w, p]: [f64; 4]) -> Projection {
    [
        [u, 0.0, 0.0, 0.0],
        [0.0, v, 0.0, 0.0],
        [0.0, 0.0, w, 0.0],
        [0.0, 0.0, 0.0, p],
    ]
}

pub struct Constraints {
    /// For the boundary's leading vertices on the whole mesh.
    of_vertex: BTreeMap<u32, Projection>,
    /// For the owned boundary nodes.
    of_node: Vec<(usize, Projection)>,
    /// The leading vertices on the axis, ascending.
    pub axis: Vec<u32>,
}

/// What meets at a node.
#[derive(Default)]
struct Meeting {
    velocity_given: bool,
    outflow: bool,
    axis: bool,
    slip_normals: Vec<Point>,
}

impl Constraints {
    pub fn new(space: &Space, conditions: &Conditions) -> Self {
        let mut meetings: BTreeMap<u32, Meeting> = BTreeMap::new();
        for edge in conditions.edges(|kind| kind != Periodic) {
            for vertex in space.mesh.boundary[edge].ends {
                let meeting = meetings
                    .entry(conditions.periodic.master(vertex))
                    .or_default();
                match conditions.kind(edge) {
                    Velocity | Wall => meeting.velocity_given = true,
                    Outflow => meeting.outflow = true,
                    Slip => meeting.slip_normals.push(space.mesh.normal(edge)),
                    Axis => meeting.axis = true,
                    Periodic | Farfield => {}
                }
            }
        }
        let projections = meetings
            .iter()
            .map(|(&vertex, meeting)| (vertex, meeting.projection()));
        let of_vertex: BTreeMap<_, _> = projections.collect();
        let owned = |(&vertex, &projection)| Some((space.local.owned_node(vertex)?, projection));
        let of_node = of_vertex.iter().filter_map(owned).collect();
        let axis = meetings
            .iter()
            .filter(|(_, meeting)| meeting.axis)
            .map(|(&vertex, _)| vertex)
            .collect();
        Self {
            of_vertex,
            of_node,
            axis,
        }
    }

    pub fn at_vertex(&self, master: u32) -> &Projection {
        self.of_vertex.get(&master).unwrap_or(&FREE)
    }

    pub fn owned_nodes(&self) -> impl Iterator<Item = usize> {
        self.of_node.iter().map(|&(node, _)| node)
    }

    /// Whether a slip wall at an angle ties u to v.
    pub fn couple_u_and_v(&self) -> bool {
        self.of_vertex
            .values()
            .any(|projection| projection[0][1] != 0.0)
    }

    /// Whether two uncoupled fields are free at the same nodes, and so share a matrix.
    pub fn are_alike(&self, a: usize, b: usize) -> bool {
        self.of_vertex
            .values()
            .all(|projection| projection[a][a] == projection[b][b])
    }

    pub fn project_velocity(&self, [u, v, w, _]: &mut [Field; 4]) {
        for &(node, p) in &self.of_node {
            if p[0][1] != 0.0 {
                for mode in 0..u.layout.modes {
                    let (along_x, along_y) = (u.mode(node, mode), v.mode(node, mode));
                    u.set_mode(node, mode, p[0][0] * along_x + p[0][1] * along_y);
                    v.set_mode(node, mode, p[1][0] * along_x + p[1][1] * along_y);
                }
            }
            for (c, field) in [&mut *u, v, w].into_iter().enumerate() {
                if p[c][c] == 0.0 {
                    field.cells_mut(node).for_each(|cell| cell.fill(0.0));
                }
            }
        }
    }

    pub fn project_pressure(&self, pressure: &mut Field) {
        for (node, _) in self
            .of_node
            .iter()
            .filter(|(_, p)| p[PRESSURE][PRESSURE] == 0.0)
        {
            pressure.cells_mut(*node).for_each(|cell| cell.fill(0.0));
        }
    }
}

impl Meeting {
    fn projection(&self) -> Projection {
        let pressure = if self.outflow { 0.0 } else { 1.0 };
        if self.velocity_given {
            return diagonal([0.0, 0.0, 0.0, pressure]);
        }
        let Some(&first) = self.slip_normals.first() else {
            return diagonal([1.0, 1.0, 1.0, pressure]);
        };
        let cosine = |n: &Point| (n[0] * first[0] + n[1] * first[1]) / length(*n) / length(first);
        if self
            .slip_normals
            .iter()
            .any(|normal| cosine(normal) < CORNER_COSINE)
        {
            return diagonal([0.0, 0.0, 1.0, pressure]);
        }
        // Weighted by length, so that no mass crosses the two edges together.
        let sum: Point =
            [0, 1].map(|axis| self.slip_normals.iter().map(|normal| normal[axis]).sum());
        let [x, y] = match sum.map(|part| part / length(sum)) {
            // A smooth surface meets the axis at right angles.
            _ if self.axis => [1.0, 0.0],
            [x, _] if x.abs() < ON_AXIS => [0.0, 1.0],
            [_, y] if y.abs() < ON_AXIS => [1.0, 0.0],
            normal => normal,
        };
        let mut projection = diagonal([y * y, x * x, 1.0, pressure]);
        (projection[0][1], projection[1][0]) = (-x * y, -x * y);
        projection
    }
}
