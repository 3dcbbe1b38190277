//! All that depends on the element, the linear triangle. `phi_i` is the hat function of node i,
//! and `(a, b)` is the integral of `a b` over the plane, which in cylindrical geometry is weighted by the radius.

mod azimuthal;
pub mod convection;
pub mod eddy;
mod locate;
mod operators;
mod side;
mod tallies;
pub mod transport;
mod triangle;

pub use azimuthal::Azimuthal;
pub use locate::{Location, Locator};
pub use operators::{Entry, Operators};
pub use side::Side;
pub use tallies::Tallies;
pub use triangle::{Triangle, mass_entries};

use crate::mesh::{LocalMesh, Mesh, Point};

/// The finite elements on this process's part of the mesh.
pub struct Space {
    pub mesh: Mesh,
    pub local: LocalMesh,
    pub operators: Operators,
    /// `(1, 1)` over the whole mesh.
    pub area: f64,
}

impl Space {
    pub fn new(mesh: Mesh, local: LocalMesh) -> Self {
        Self {
            operators: Operators::new(&mesh, &local),
            area: (0..mesh.triangles.len() as u32)
                .flat_map(|index| Triangle::of(&mesh, index).shares())
                .sum(),
            mesh,
            local,
        }
    }

    /// See [`Mesh::weight`].
    pub fn weight(&self, node: usize) -> f64 {
        self.mesh.weight(self.local.vertices[node])
    }

    pub fn point(&self, node: usize) -> Point {
        self.mesh.points[self.local.vertices[node] as usize]
    }
}
