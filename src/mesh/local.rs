//! "My part of the mesh": the nodes that this process computes, in the order that it stores them.

use super::{Mesh, PeriodicMap};
use crate::linalg::{Pattern, ScatterMessage, ScatterPlan};
use std::collections::{BTreeMap, BTreeSet};

const ABSENT: u32 = u32::MAX;

/// A node is a vertex, or several that periodicity joins. The owned nodes come first, then the
/// ghosts: other processes' nodes that share a triangle with an owned one.
pub struct LocalMesh {
    pub owned: usize,
    /// The leading vertex of each node.
    pub vertices: Vec<u32>,
    /// The triangles that touch an owned node.
    pub triangles: Vec<u32>,
    node_of_vertex: Vec<u32>,
}

impl LocalMesh {
    /// `vertices` are the leading vertices of the owned nodes.
    pub fn new(mesh: &Mesh, joined: &PeriodicMap, mut vertices: Vec<u32>) -> Self {
        let owned = vertices.len();
        let mut node_of_vertex = vec![ABSENT; mesh.points.len()];
        for (node, &vertex) in vertices.iter().enumerate() {
            node_of_vertex[vertex as usize] = node as u32;
        }
        let mut triangles = Vec::new();
        for (triangle, corners) in mesh.triangles.iter().enumerate() {
            if corners
                .iter()
                .any(|&vertex| (node_of_vertex[joined.master(vertex) as usize] as usize) < owned)
            {
                triangles.push(triangle as u32);
                for master in corners.map(|vertex| joined.master(vertex)) {
                    if node_of_vertex[master as usize] == ABSENT {
                        node_of_vertex[master as usize] = vertices.len() as u32;
                        vertices.push(master);
                    }
                }
            }
        }
        for vertex in 0..mesh.points.len() as u32 {
            node_of_vertex[vertex as usize] = node_of_vertex[joined.master(vertex) as usize];
        }
        Self {
            owned,
            vertices,
            triangles,
            node_of_vertex,
        }
    }

    /// From the owned nodes that other ranks have as ghosts, and to the ghosts here. `graph` and
    /// `owner` are over the leading vertices.
    pub fn halo(&self, graph: &Pattern, owner: &[u32], modes: usize) -> ScatterPlan {
        let (mut wanted_by, mut ghosts_of) = (
            BTreeMap::<u32, BTreeSet<u32>>::new(),
            BTreeMap::<u32, BTreeSet<u32>>::new(),
        );
        for &vertex in &self.vertices[..self.owned] {
            for &ghost in graph
                .neighbours(vertex)
                .iter()
                .filter(|&&other| self.owned_node(other).is_none())
            {
                wanted_by
                    .entry(owner[ghost as usize])
                    .or_default()
                    .insert(vertex);
                ghosts_of
                    .entry(owner[ghost as usize])
                    .or_default()
                    .insert(ghost);
            }
        }
        let leg = |(rank, vertices): (u32, BTreeSet<u32>)| ScatterMessage {
            rank: rank as usize,
            nodes: vertices
                .into_iter()
                .map(|vertex| self.node_of_vertex[vertex as usize])
                .collect(),
            modes: 0..modes,
        };
        ScatterPlan {
            departures: wanted_by.into_iter().map(leg).collect(),
            arrivals: ghosts_of.into_iter().map(leg).collect(),
        }
    }

    /// Owned nodes and ghosts.
    pub fn nodes(&self) -> usize {
        self.vertices.len()
    }

    pub fn node(&self, vertex: u32) -> Option<usize> {
        let node = self.node_of_vertex[vertex as usize];
        (node != ABSENT).then_some(node as usize)
    }

    pub fn owned_node(&self, vertex: u32) -> Option<usize> {
        self.node(vertex).filter(|&node| node < self.owned)
    }

    /// The nodes of a triangle or an edge that touches an owned node.
    pub fn nodes_of<const N: usize>(&self, vertices: [u32; N]) -> [usize; N] {
        vertices.map(|vertex| self.node_of_vertex[vertex as usize] as usize)
    }
}
