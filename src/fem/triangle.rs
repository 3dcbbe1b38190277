//! The geometry of one element.

use crate::mesh::{Mesh, Point, length, signed_area};

#[derive(Clone, Copy, Debug)]
pub struct Triangle {
    pub area: f64,
    /// Gradients of the three P1 basis functions.
    pub gradients: [[f64; 2]; 3],
    /// The weight of integrals at each corner: its radius in cylindrical geometry, and otherwise 1.
    pub weights: [f64; 3],
}

impl Triangle {
    pub fn new(corners: [Point; 3]) -> Self {
        let area = signed_area(corners);
        let gradients = [0, 1, 2].map(|corner| {
            let next = corners[(corner + 1) % 3];
            let last = corners[(corner + 2) % 3];
            [next[1] - last[1], last[0] - next[0]].map(|part| part / (2.0 * area))
        });
        Self {
            area,
            gradients,
            weights: [1.0; 3],
        }
    }

    pub fn of(mesh: &Mesh, triangle: u32) -> Self {
        let weights = mesh.triangles[triangle as usize].map(|vertex| mesh.weight(vertex));
        Self {
            weights,
            ..Self::new(mesh.corners(triangle as usize))
        }
    }

    pub fn mean_weight(&self) -> f64 {
        self.weights.iter().sum::<f64>() / 3.0
    }

    /// The integrals `(phi_i, 1)` of the three basis functions.
    pub fn basis_integrals(&self) -> [f64; 3] {
        self.weights
            .map(|weight| self.area * (3.0 * self.mean_weight() + weight) / 12.0)
    }

    /// The mass matrix's entry `(phi_i, phi_j)`, with the area multiplied by `factor`.
    #[inline]
    pub fn mass(&self, factor: f64, i: usize, j: usize) -> f64 {
        factor * self.area * (3.0 * self.mean_weight() + self.weights[i] + self.weights[j])
            / if i == j { 30.0 } else { 60.0 }
    }

    /// The smallest height, which is the `h` of the stabilisation.
    pub fn size(&self) -> f64 {
        1.0 / self.gradients.into_iter().map(length).fold(0.0, f64::max)
    }

    /// The part of `1 / tau^2` that does not depend on the flow: `4/dt^2 + 9 (4 nu/h^2)^2`.
    pub fn inverse_tau_squared_at_rest(&self, dt: f64, viscosity: f64) -> f64 {
        (2.0 / dt).powi(2) + (12.0 * viscosity / self.size().powi(2)).powi(2)
    }
}

/// The unassembled mass matrix, as the vertices i and j and `(phi_i, phi_j)` on each triangle.
pub fn mass_entries<'a>(
    points: &'a [Point],
    triangles: &'a [[u32; 3]],
    is_cylindrical: bool,
) -> impl Iterator<Item = (usize, usize, f64)> + 'a {
    triangles.iter().flat_map(move |corners| {
        let points = corners.map(|vertex| points[vertex as usize]);
        let triangle = Triangle {
            weights: points.map(|[_, y]| if is_cylindrical { y } else { 1.0 }),
            ..Triangle::new(points)
        };
        let pairs = (0..9).map(|index| (index / 3, index % 3));
        pairs.map(move |(i, j)| {
            (
                corners[i] as usize,
                corners[j] as usize,
                triangle.mass(1.0, i, j),
            )
        })
    })
}
