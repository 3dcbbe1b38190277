//! A rank's local mesh: its owned and ghost nodes in storage order, and their halo exchange.

use super::{Mesh, PeriodicMap};
use crate::linalg::{ScatterMessage, ScatterPlan, SparsityPattern};
use std::collections::{BTreeMap, BTreeSet};

/// The node of a vertex that is neither owned by this rank nor one of its ghosts.
const ABSENT: u32 = u32::MAX;

/// One rank's part of the mesh. A node is a vertex, or a set of vertices that periodicity
/// identifies. The owned nodes come first, then the ghosts: other ranks' nodes that share a
/// triangle with an owned node.
pub struct LocalMesh {
    /// The number of owned nodes.
    pub owned: usize,
    /// The mesh vertex of each node. For a periodic node it is the master.
    pub vertices: Vec<u32>,
    /// The triangles that touch an owned node.
    pub triangles: Vec<u32>,
    node_of_vertex: Vec<u32>,
}

impl LocalMesh {
    /// `vertices` holds the master vertex of each owned node, in storage order.
    pub fn new(mesh: &Mesh, periodic: &PeriodicMap, mut vertices: Vec<u32>) -> Self {
        let owned = vertices.len();
        let mut node_of_vertex = vec![ABSENT; mesh.points.len()];
        for (node, &vertex) in vertices.iter().enumerate() {
            node_of_vertex[vertex as usize] = node as u32;
        }
        let mut triangles = Vec::new();
        for (triangle, corners) in mesh.triangles.iter().enumerate() {
            if corners
                .iter()
                .any(|&vertex| (node_of_vertex[periodic.master(vertex) as usize] as usize) < owned)
            {
                triangles.push(triangle as u32);
                for master in corners.map(|vertex| periodic.master(vertex)) {
                    if node_of_vertex[master as usize] == ABSENT {
                        node_of_vertex[master as usize] = vertices.len() as u32;
                        vertices.push(master);
                    }
                }
            }
        }
        for vertex in 0..mesh.points.len() as u32 {
            node_of_vertex[vertex as usize] = node_of_vertex[periodic.master(vertex) as usize];
        }
        Self {
            owned,
            vertices,
            triangles,
            node_of_vertex,
        }
    }

    /// The scatter plan of the halo exchange, which copies owned nodes to their ghosts on other
    /// ranks. `graph` and `owner` are indexed by master vertex.
    pub fn halo_plan(&self, graph: &SparsityPattern, owner: &[u32], modes: usize) -> ScatterPlan {
        // For each neighbouring rank, the master vertices to send and to receive.
        let mut sends = BTreeMap::<u32, BTreeSet<u32>>::new();
        let mut receives = BTreeMap::<u32, BTreeSet<u32>>::new();
        for &vertex in &self.vertices[..self.owned] {
            for &neighbour in graph.neighbours(vertex) {
                if self.owned_node(neighbour).is_none() {
                    let rank = owner[neighbour as usize];
                    sends.entry(rank).or_default().insert(vertex);
                    receives.entry(rank).or_default().insert(neighbour);
                }
            }
        }
        let message = |(rank, vertices): (u32, BTreeSet<u32>)| ScatterMessage {
            rank: rank as usize,
            nodes: vertices
                .into_iter()
                .map(|vertex| self.node_of_vertex[vertex as usize])
                .collect(),
            modes: 0..modes,
        };
        ScatterPlan {
            sends: sends.into_iter().map(message).collect(),
            receives: receives.into_iter().map(message).collect(),
        }
    }

    /// The number of nodes, owned and ghost.
    pub fn nodes(&self) -> usize {
        self.vertices.len()
    }

    /// The local node of a mesh vertex, if it is owned or a ghost.
    pub fn node(&self, vertex: u32) -> Option<usize> {
        let node = self.node_of_vertex[vertex as usize];
        (node != ABSENT).then_some(node as usize)
    }

    /// The local node of a mesh vertex, if this rank owns it.
    pub fn owned_node(&self, vertex: u32) -> Option<usize> {
        self.node(vertex).filter(|&node| node < self.owned)
    }

    /// The nodes of a triangle or an edge that touches an owned node.
    pub fn nodes_of<const N: usize>(&self, vertices: [u32; N]) -> [usize; N] {
        vertices.map(|vertex| self.node_of_vertex[vertex as usize] as usize)
    }
}
