//! The operators of the terms along the angle, whose weights are other powers of the radius r.

use super::{Entry, Triangle};
use crate::linalg::Pattern;
use crate::mesh::{LocalMesh, Mesh};

/// Row i, column j, as integrals without the weight r. In planar geometry both are the mass.
#[derive(Clone, Copy, Default)]
pub struct Azimuthal {
    /// Of `phi_i phi_j`, for first derivatives.
    pub plain: f64,
    /// Of `phi_i phi_j / r`, for second ones.
    pub inverse: f64,
}

/// Radon's seven points, exact to degree 5: a barycentric coordinate that two corners have, and the weight.
const RULE: [(f64, f64); 3] = [
    (1.0 / 3.0, 0.225 / 3.0),
    (0.101_286_507_323_456_34, 0.125_939_180_544_827_14),
    (0.470_142_064_105_115_1, 0.132_394_152_788_506_2),
];

impl Azimuthal {
    pub fn planar(entry: &Entry) -> Self {
        Self {
            plain: entry.mass,
            inverse: entry.mass,
        }
    }

    /// Integrals that diverge on the axis come out finite, and
    /// multiply only what the conditions there hold at zero.
    pub fn assemble(pattern: &Pattern, mesh: &Mesh, part: &LocalMesh) -> Vec<Self> {
        let mut entries = vec![Self::default(); pattern.columns.len()];
        for &index in &part.triangles {
            let (nodes, triangle) = (
                part.nodes_of(mesh.triangles[index as usize]),
                Triangle::of(mesh, index),
            );
            let mut local = [[Self::default(); 3]; 3];
            for ((shared, weight), odd) in RULE
                .into_iter()
                .flat_map(|point| [0, 1, 2].map(|odd| (point, odd)))
            {
                let phi = [0, 1, 2].map(|corner| {
                    if corner == odd {
                        1.0 - 2.0 * shared
                    } else {
                        shared
                    }
                });
                let r: f64 = phi
                    .iter()
                    .zip(triangle.weights)
                    .map(|(phi, r)| phi * r)
                    .sum();
                for (index, entry) in local.as_flattened_mut().iter_mut().enumerate() {
                    let product = triangle.area * weight * phi[index / 3] * phi[index % 3];
                    entry.add(Self {
                        plain: product,
                        inverse: product / r,
                    });
                }
            }
            for (row, local) in nodes
                .into_iter()
                .zip(local)
                .filter(|(row, _)| *row < part.owned)
            {
                for (column, entry) in nodes.into_iter().zip(local) {
                    entries[pattern.position(row, column as u32)].add(entry);
                }
            }
        }
        entries
    }

    fn add(&mut self, other: Self) {
        self.plain += other.plain;
        self.inverse += other.inverse;
    }
}
