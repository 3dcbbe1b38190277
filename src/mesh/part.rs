//! "My part of the mesh": the nodes that this process computes, in the order that it stores them.

use super::{Identification, Mesh};
use crate::error::Result;
use crate::linalg::{Ordering, Pattern};

const ABSENT: u32 = u32::MAX;

/// A node is a vertex, or several that periodicity joins. The owned nodes come first, then the
/// ghosts: other processes' nodes that share a triangle with an owned one.
pub struct Part {
    pub owned: usize,
    /// The leading vertex of each node.
    pub vertices: Vec<u32>,
    /// The triangles that touch an owned node.
    pub triangles: Vec<u32>,
    /// The owned nodes are in the order of elimination, which starts with these domains.
    pub domains: Vec<usize>,
    node_of_vertex: Vec<u32>,
}

impl Part {
    /// `is_mine` is asked about leading vertices.
    pub fn new(
        mesh: &Mesh,
        joined: &Identification,
        is_mine: impl Fn(u32) -> bool,
        domains: usize,
    ) -> Result<Self> {
        let all_vertices = 0..mesh.points.len() as u32;
        let owns = |vertex: &u32| is_mine(joined.leader(*vertex));
        let leaders = all_vertices
            .clone()
            .filter(|&vertex| joined.leader(vertex) == vertex);
        let mine: Vec<u32> = leaders.filter(owns).collect();
        let owned = mine.len();
        let Ordering { order, domains } =
            Ordering::nested_dissection(&graph(mesh, joined, &mine), domains)?;
        let mut vertices: Vec<u32> = order
            .into_iter()
            .map(|index| mine[index as usize])
            .collect();

        let mut node_of_vertex = vec![ABSENT; mesh.points.len()];
        for (node, &vertex) in vertices.iter().enumerate() {
            node_of_vertex[vertex as usize] = node as u32;
        }
        let mut triangles = Vec::new();
        for (triangle, corners) in mesh.triangles.iter().enumerate() {
            if corners.iter().any(owns) {
                triangles.push(triangle as u32);
                for leader in corners.map(|vertex| joined.leader(vertex)) {
                    if node_of_vertex[leader as usize] == ABSENT {
                        node_of_vertex[leader as usize] = vertices.len() as u32;
                        vertices.push(leader);
                    }
                }
            }
        }
        for vertex in all_vertices {
            node_of_vertex[vertex as usize] = node_of_vertex[joined.leader(vertex) as usize];
        }
        Ok(Self {
            owned,
            vertices,
            triangles,
            domains,
            node_of_vertex,
        })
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

/// Which of `leaders`, which ascend, share a triangle.
fn graph(mesh: &Mesh, joined: &Identification, leaders: &[u32]) -> Pattern {
    let mut links = Vec::new();
    for corners in &mesh.triangles {
        let indices = corners.map(|vertex| leaders.binary_search(&joined.leader(vertex)).ok());
        for &row in indices.iter().flatten() {
            links.extend(
                indices
                    .iter()
                    .flatten()
                    .map(|&column| (row as u32, column as u32)),
            );
        }
    }
    Pattern::from_entries(leaders.len(), links)
}
