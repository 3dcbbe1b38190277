//! "My part of the mesh": the nodes that this process computes, in the order that it stores them.

use super::{Identification, Mesh, longer_axis};

/// A tile costs extra work along its border, and a thread needs at least one to itself.
const LARGEST_TILE: usize = 4096;
const SMALLEST_TILE: usize = 128;

const ABSENT: u32 = u32::MAX;

/// A node is a vertex, or several that periodicity joins. The owned nodes come first, then the
/// ghosts: other processes' nodes that share a triangle with an owned one.
pub struct Part {
    pub owned: usize,
    /// The leading vertex of each node.
    pub vertices: Vec<u32>,
    /// The triangles that touch an owned node.
    pub triangles: Vec<u32>,
    /// Each run of this many owned nodes is a compact tile, sorted along its longer side.
    pub tile_len: usize,
    node_of_vertex: Vec<u32>,
}

impl Part {
    /// `is_mine` is asked about leading vertices.
    pub fn new(mesh: &Mesh, joined: &Identification, is_mine: impl Fn(u32) -> bool) -> Self {
        let all_vertices = 0..mesh.points.len() as u32;
        let owns = |vertex: &u32| is_mine(joined.leader(*vertex));
        let leaders = all_vertices
            .clone()
            .filter(|&vertex| joined.leader(vertex) == vertex);
        let mut vertices: Vec<u32> = leaders.filter(owns).collect();
        let owned = vertices.len();
        let tiles = owned
            .div_ceil(LARGEST_TILE)
            .max(1)
            .next_multiple_of(rayon::current_num_threads());
        let tile_len = owned.div_ceil(tiles).max(SMALLEST_TILE);
        bisect(mesh, &mut vertices, tile_len);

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
        Self {
            owned,
            vertices,
            triangles,
            tile_len,
            node_of_vertex,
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

/// Recursive coordinate bisection into runs of `tile_len`.
fn bisect(mesh: &Mesh, vertices: &mut [u32], tile_len: usize) {
    let point = |vertex: &u32| mesh.points[*vertex as usize];
    let axis = longer_axis(vertices.iter().map(point));
    vertices.sort_by(|a, b| {
        let along = |axis: usize| point(a)[axis].total_cmp(&point(b)[axis]);
        along(axis).then(along(1 - axis))
    });
    let tiles = vertices.len().div_ceil(tile_len);
    if tiles > 1 {
        let (first, second) = vertices.split_at_mut(tiles / 2 * tile_len);
        bisect(mesh, first, tile_len);
        bisect(mesh, second, tile_len);
    }
}
