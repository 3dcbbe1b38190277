//! A boundary edge with the element behind it, and the integrals along it.

use super::{Space, Triangle};
use crate::fourier::Complex;
use crate::mesh::{Point, length};

/// A boundary edge of the local mesh.
pub struct Side {
    /// The edge's index in the mesh's boundary.
    pub edge: usize,
    /// The local nodes at its ends, in the direction that has the fluid on the left.
    pub nodes: [usize; 2],
    pub length: f64,
    /// The radius of each end in cylindrical geometry, and otherwise 1.
    pub weights: [f64; 2],
    /// The outward unit normal.
    pub normal: Point,
    /// The triangle that the edge belongs to.
    pub triangle: Triangle,
    pub triangle_nodes: [usize; 3],
}

impl Side {
    /// `None` if neither end is an owned node.
    pub fn new(space: &Space, edge: usize) -> Option<Self> {
        let Space { mesh, local, .. } = space;
        let boundary = mesh.boundary[edge];
        boundary
            .ends
            .iter()
            .find_map(|&vertex| local.owned_node(vertex))?;
        let length = length(mesh.normal(edge));
        Some(Self {
            edge,
            nodes: local.nodes_of(boundary.ends),
            length,
            weights: boundary.ends.map(|vertex| mesh.weight(vertex)),
            normal: mesh.normal(edge).map(|local| local / length),
            triangle: Triangle::of(mesh, boundary.triangle),
            triangle_nodes: local.nodes_of(mesh.triangles[boundary.triangle as usize]),
        })
    }

    /// The unit tangent, from the first node to the second.
    pub fn tangent(&self) -> Point {
        [-self.normal[1], self.normal[0]]
    }

    /// The integrals of `phi_i f` along the side, from `f` at its ends.
    #[inline]
    pub fn load_vector(&self, [first, second]: [Complex; 2]) -> [Complex; 2] {
        let [a, b] = self.weights.map(|weight| weight * self.length / 12.0);
        [
            (3.0 * a + b) * first + (a + b) * second,
            (a + b) * first + (a + 3.0 * b) * second,
        ]
    }

    /// The integrals of the two basis functions along the side.
    pub fn basis_integrals(&self) -> [f64; 2] {
        self.load_vector([Complex::ONE; 2])
            .map(|integral| integral.re)
    }

    /// The ends that are among the `owned` first nodes, each with the integral of its basis function.
    pub fn owned_basis_integrals(&self, owned: usize) -> impl Iterator<Item = (usize, f64)> {
        let ends = self.nodes.into_iter().zip(self.basis_integrals());
        ends.filter(move |(node, _)| *node < owned)
    }

    /// The integral of `phi_i (grad u)^T n` in the plane, which continuity reduces to derivatives along
    /// the side. It is the same at both ends.
    pub fn transposed_gradient(&self, [first, second]: [[Complex; 3]; 2]) -> [Complex; 2] {
        [first[1] - second[1], second[0] - first[0]].map(|part| 0.5 * self.mean_weight() * part)
    }

    /// In cylindrical geometry, the integral of `phi_i u / r` along the side, for the basis function of one end.
    pub fn integral_over_radius(&self, end: usize, ends: [[Complex; 3]; 2]) -> [Complex; 3] {
        [0, 1, 2].map(|c| (ends[end][c] + ends[0][c] + ends[1][c]) * self.length / 6.0)
    }

    pub fn mean_weight(&self) -> f64 {
        self.weights[0].midpoint(self.weights[1])
    }

    #[inline]
    pub fn normal_component(&self, [x, y]: [Complex; 2]) -> Complex {
        x * self.normal[0] + y * self.normal[1]
    }
}
