//! The mass matrices of the terms with derivatives along z.
//!
//! In cylindrical geometry each azimuthal derivative brings a factor `1 / r`, so these terms have
//! other powers of the radius as their weight. In Cartesian geometry both are the mass matrix.

use super::Triangle;
use crate::linalg::SparsityPattern;
use crate::mesh::{LocalMesh, Mesh};

/// The entries in row i and column j.
#[derive(Clone, Copy, Default)]
pub struct SpanwiseMass {
    /// For terms with one derivative along z: the integral of `phi_i phi_j dx dy`.
    pub first_derivative: f64,
    /// For terms with two derivatives along z: the integral of `phi_i phi_j / r dx dy`.
    pub second_derivative: f64,
}

/// Radon's seven-point quadrature, exact to degree 5. Each entry is the barycentric coordinate that
/// two corners have in common, and the weight. The centroid is counted three times.
const RULE: [(f64, f64); 3] = [
    (1.0 / 3.0, 0.225 / 3.0),
    (0.101_286_507_323_456_34, 0.125_939_180_544_827_14),
    (0.470_142_064_105_115_1, 0.132_394_152_788_506_2),
];

impl SpanwiseMass {
    #[inline(always)]
    pub fn cartesian(mass: f64) -> Self {
        Self {
            first_derivative: mass,
            second_derivative: mass,
        }
    }

    /// For cylindrical geometry. The quadrature makes the integrals finite that diverge on the axis.
    /// Those multiply only unknowns that the axis conditions hold at zero.
    pub fn assemble(pattern: &SparsityPattern, mesh: &Mesh, local: &LocalMesh) -> Vec<Self> {
        let mut entries = vec![Self::default(); pattern.columns.len()];
        for &index in &local.triangles {
            let nodes = local.nodes_of(mesh.triangles[index as usize]);
            let triangle = Triangle::of(mesh, index);
            let mut element_matrix = [[Self::default(); 3]; 3];
            for ((common, weight), distinct) in RULE
                .into_iter()
                .flat_map(|point| [0, 1, 2].map(|distinct| (point, distinct)))
            {
                let phi = [0, 1, 2].map(|corner| {
                    if corner == distinct {
                        1.0 - 2.0 * common
                    } else {
                        common
                    }
                });
                let r: f64 = phi
                    .iter()
                    .zip(triangle.weights)
                    .map(|(phi, r)| phi * r)
                    .sum();
                for (index, entry) in element_matrix.as_flattened_mut().iter_mut().enumerate() {
                    let product = triangle.area * weight * phi[index / 3] * phi[index % 3];
                    entry.add(Self {
                        first_derivative: product,
                        second_derivative: product / r,
                    });
                }
            }
            for (row, element_row) in nodes
                .into_iter()
                .zip(element_matrix)
                .filter(|(row, _)| *row < local.owned)
            {
                for (column, entry) in nodes.into_iter().zip(element_row) {
                    entries[pattern.position(row, column as u32)].add(entry);
                }
            }
        }
        entries
    }

    fn add(&mut self, other: Self) {
        self.first_derivative += other.first_derivative;
        self.second_derivative += other.second_derivative;
    }
}
