//! The P1 finite-element space on this rank's part of the mesh.

use super::{Operators, Triangle};
use crate::mesh::{LocalMesh, Mesh, Point};

pub struct Space {
    /// The whole mesh, which every rank holds.
    pub mesh: Mesh,
    /// This rank's owned and ghost nodes, and their triangles.
    pub local: LocalMesh,
    pub operators: Operators,
    /// `(1, 1)` over the whole mesh: its area, weighted by the radius in cylindrical geometry.
    pub area: f64,
}

impl Space {
    pub fn new(mesh: Mesh, local: LocalMesh) -> Self {
        Self {
            operators: Operators::new(&mesh, &local),
            area: (0..mesh.triangles.len() as u32)
                .flat_map(|index| Triangle::of(&mesh, index).basis_integrals())
                .sum(),
            mesh,
            local,
        }
    }

    /// The weight of integrals at a local node: its radius in cylindrical geometry, and otherwise 1.
    pub fn weight(&self, node: usize) -> f64 {
        self.mesh.weight(self.local.vertices[node])
    }

    /// The position of a local node.
    pub fn point(&self, node: usize) -> Point {
        self.mesh.points[self.local.vertices[node] as usize]
    }
}
