//! The Dirichlet constraints of the flow, as a projection at each boundary node.
//!
//! With `P` the projection onto the free unknowns, a system `A x = b` is solved as
//! `(P A P + (I - P) diag A) x = P b`. Every node keeps its unknowns, and the matrix its symmetry.

use super::EdgeConditions;
use super::node_constraint::{IDENTITY, NodeConstraint, Projection};
use crate::fem::Space;
use crate::flow::state::PRESSURE;
use crate::fourier::Field;
use std::collections::BTreeMap;

pub struct Constraints {
    /// The projection at each boundary vertex of the whole mesh, by its periodic master.
    of_vertex: BTreeMap<u32, Projection>,
    /// The owned boundary nodes, each with its projection.
    of_node: Vec<(usize, Projection)>,
}

impl Constraints {
    pub fn new(space: &Space, conditions: &EdgeConditions) -> Self {
        let mut nodes: BTreeMap<u32, NodeConstraint> = BTreeMap::new();
        for edge in conditions.edges(|condition| !condition.is_periodic()) {
            for vertex in space.mesh.boundary[edge].ends {
                let node = nodes.entry(conditions.periodic.master(vertex)).or_default();
                conditions
                    .on_edge(edge)
                    .constrain(node, space.mesh.normal(edge));
            }
        }
        let of_vertex: BTreeMap<_, _> = nodes
            .iter()
            .map(|(&vertex, node)| (vertex, node.projection()))
            .collect();
        let owned = |(&vertex, &projection)| Some((space.local.owned_node(vertex)?, projection));
        Self {
            of_node: of_vertex.iter().filter_map(owned).collect(),
            of_vertex,
        }
    }

    /// The projection at a vertex that is its own periodic master.
    pub fn at_vertex(&self, master: u32) -> &Projection {
        self.of_vertex.get(&master).unwrap_or(&IDENTITY)
    }

    /// The owned nodes on a boundary that is not periodic.
    pub fn owned_nodes(&self) -> impl Iterator<Item = usize> {
        self.of_node.iter().map(|&(node, _)| node)
    }

    /// Whether a slip wall that is not parallel to x or y ties u to v.
    pub fn couple_u_and_v(&self) -> bool {
        self.of_vertex
            .values()
            .any(|projection| projection[0][1] != 0.0)
    }

    /// Whether two uncoupled velocity components are free at the same nodes, and so have the same matrix.
    pub fn are_equal_for(&self, a: usize, b: usize) -> bool {
        self.of_vertex
            .values()
            .all(|projection| projection[a][a] == projection[b][b])
    }

    /// Applies `P` to u, v and w at the owned nodes.
    pub fn project_velocity(&self, [u, v, w, _]: &mut [Field; 4]) {
        for &(node, p) in &self.of_node {
            if p[0][1] != 0.0 {
                for mode in 0..u.layout.modes {
                    let along_x = u.mode(node, mode);
                    let along_y = v.mode(node, mode);
                    u.set_mode(node, mode, p[0][0] * along_x + p[0][1] * along_y);
                    v.set_mode(node, mode, p[1][0] * along_x + p[1][1] * along_y);
                }
            }
            for (c, field) in [&mut *u, v, w].into_iter().enumerate() {
                if p[c][c] == 0.0 {
                    field.clear_node(node);
                }
            }
        }
    }

    /// Zeroes the pressure at the owned nodes where it is Dirichlet.
    pub fn project_pressure(&self, pressure: &mut Field) {
        for (node, projection) in &self.of_node {
            if projection[PRESSURE][PRESSURE] == 0.0 {
                pressure.clear_node(*node);
            }
        }
    }
}
