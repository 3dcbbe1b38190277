//! A boundary edge with the element behind it, and the integrals along it.

use super::{Space, Triangle};
use crate::fourier::Complex;
use crate::mesh::{Point, length};

pub struct Side {
    /// Its index in the mesh's boundary.
    pub edge: usize,
    /// With the fluid on the left.
    pub nodes: [usize; 2],
    pub length: f64,
    /// See `Mesh::weight`.
    pub weights: [f64; 2],
    /// Outward, of unit length.
    pub normal: Point,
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

    /// From the first node to the second, of unit length.
    pub fn tangent(&self) -> Point {
        [-self.normal[1], self.normal[0]]
    }

    /// The integrals of `phi_i f` along the side, from `f` at its ends.
    #[inline]
    pub fn moments(&self, [first, second]: [Complex; 2]) -> [Complex; 2] {
        let [a, b] = self.weights.map(|weight| weight * self.length / 12.0);
        [
            (3.0 * a + b) * first + (a + b) * second,
            (a + b) * first + (a + 3.0 * b) * second,
        ]
    }

    /// Those of `phi_i` alone.
    pub fn shares(&self) -> [f64; 2] {
        self.moments([Complex::ONE; 2]).map(|share| share.re)
    }

    /// Its ends among the first `owned` nodes, with their shares.
    pub fn owned_shares(&self, owned: usize) -> impl Iterator<Item = (usize, f64)> {
        let ends = self.nodes.into_iter().zip(self.shares());
        ends.filter(move |(node, _)| *node < owned)
    }

    /// The integral of `phi_i (grad u)^T n` in the plane, which continuity reduces to derivatives along
    /// the side. It is the same at both ends.
    pub fn transposed_gradient(&self, [first, second]: [[Complex; 3]; 2]) -> [Complex; 2] {
        [first[1] - second[1], second[0] - first[0]].map(|part| 0.5 * self.mean_weight() * part)
    }

    /// That of `phi_i u / r` at one end, around an axis.
    pub fn over_radius(&self, end: usize, ends: [[Complex; 3]; 2]) -> [Complex; 3] {
        [0, 1, 2].map(|c| (ends[end][c] + ends[0][c] + ends[1][c]) * self.length / 6.0)
    }

    pub fn mean_weight(&self) -> f64 {
        self.weights[0].midpoint(self.weights[1])
    }

    #[inline]
    pub fn normal_part(&self, [x, y]: [Complex; 2]) -> Complex {
        x * self.normal[0] + y * self.normal[1]
    }
}
