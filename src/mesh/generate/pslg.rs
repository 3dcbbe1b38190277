//! The planar straight-line graph (PSLG): the input of the constrained Delaunay triangulation.

use crate::mesh::Point;
use crate::mesh::raw::{Edge, NamedSet};

/// A planar straight-line graph: the points and edges that the mesh must contain.
#[derive(Default)]
pub struct Pslg {
    pub points: Vec<Point>,
    /// The boundary edges by group, each directed with the fluid on its left.
    pub groups: Vec<NamedSet<Edge>>,
    /// The interior edges of the boundary layers.
    pub layer_edges: Vec<Edge>,
}

impl Pslg {
    /// Adds a point, and returns its index.
    pub fn add_point(&mut self, point: Point) -> u32 {
        self.points.push(point);
        self.points.len() as u32 - 1
    }

    /// Adds a group of boundary edges. Groups are numbered from 1.
    pub fn add_group(&mut self, name: &str, members: Vec<Edge>) {
        self.groups.push(NamedSet {
            name: name.into(),
            number: Some(self.groups.len() as i64 + 1),
            members,
        });
    }
}

/// The edges between consecutive vertices.
pub fn polyline_edges(vertices: &[u32]) -> Vec<Edge> {
    vertices.windows(2).map(|pair| [pair[0], pair[1]]).collect()
}
