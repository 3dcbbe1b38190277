//! The assembled mass, stiffness and gradient matrices of the plane, with a row for each owned node.

use super::{SpanwiseMass, Triangle};
use crate::linalg::SparsityPattern;
use crate::mesh::{LocalMesh, Mesh};
use crate::simd::prefetch;

/// The entry in row i and column j of each matrix.
#[derive(Clone, Copy, Default, Debug)]
pub struct OperatorEntry {
    /// `(phi_i, phi_j)`
    pub mass: f64,
    /// `(grad phi_i, grad phi_j)`
    pub stiffness: f64,
    /// `(phi_i, grad phi_j)`
    pub gradient: [f64; 2],
    /// `(grad phi_i, phi_j)`
    pub gradient_transpose: [f64; 2],
}

/// The matrices on one sparsity pattern. A position is an index into that pattern's entries.
pub struct Operators {
    pub pattern: SparsityPattern,
    pub entries: Vec<OperatorEntry>,
    /// The mass matrices with the radial weights of [`SpanwiseMass`]. Empty in Cartesian geometry, where
    /// they equal the ordinary mass matrix.
    pub cylindrical_mass: Vec<SpanwiseMass>,
    /// `(phi_i, 1)`
    pub lumped_mass: Vec<f64>,
}

impl Operators {
    pub fn new(mesh: &Mesh, local: &LocalMesh) -> Self {
        let mut entries = Vec::with_capacity(9 * local.triangles.len());
        for &triangle in &local.triangles {
            let nodes = local.nodes_of(mesh.triangles[triangle as usize]);
            for row in nodes.into_iter().filter(|&row| row < local.owned) {
                entries.extend(nodes.map(|column| (row as u32, column as u32)));
            }
        }
        let pattern = SparsityPattern::from_entries(local.owned, entries);
        let entries = Self::weighted(&pattern, mesh, local, |_| 1.0);
        let row_sum = |row| {
            entries[pattern.row(row)]
                .iter()
                .map(|entry| entry.mass)
                .sum()
        };
        let lumped_mass = (0..local.owned).map(row_sum).collect();
        let cylindrical_mass = if mesh.is_cylindrical {
            SpanwiseMass::assemble(&pattern, mesh, local)
        } else {
            Vec::new()
        };
        Self {
            pattern,
            entries,
            cylindrical_mass,
            lumped_mass,
        }
    }

    /// The operators with each triangle's integrals multiplied by its `weight`.
    pub fn weighted(
        pattern: &SparsityPattern,
        mesh: &Mesh,
        local: &LocalMesh,
        weight: impl Fn(&Triangle) -> f64,
    ) -> Vec<OperatorEntry> {
        let mut entries = vec![OperatorEntry::default(); pattern.columns.len()];
        for &index in &local.triangles {
            let nodes = local.nodes_of(mesh.triangles[index as usize]);
            let triangle = Triangle::of(mesh, index);
            let factor = weight(&triangle);
            let area = factor * triangle.area;
            let basis_integrals = triangle.basis_integrals().map(|integral| factor * integral);
            for i in (0..3).filter(|&i| nodes[i] < local.owned) {
                for j in 0..3 {
                    let test = triangle.gradients[i];
                    let trial = triangle.gradients[j];
                    let entry = &mut entries[pattern.position(nodes[i], nodes[j] as u32)];
                    entry.mass += triangle.mass(factor, i, j);
                    entry.stiffness +=
                        area * triangle.mean_weight() * (test[0] * trial[0] + test[1] * trial[1]);
                    for axis in 0..2 {
                        entry.gradient[axis] += basis_integrals[i] * trial[axis];
                        entry.gradient_transpose[axis] += basis_integrals[j] * test[axis];
                    }
                }
            }
        }
        entries
    }

    /// The mass entries of the terms with derivatives along z, in either geometry.
    #[inline(always)]
    pub fn spanwise_mass(&self, position: usize) -> SpanwiseMass {
        match self.cylindrical_mass.get(position) {
            Some(&mass) => mass,
            None => SpanwiseMass::cartesian(self.entries[position].mass),
        }
    }

    #[inline(always)]
    pub fn prefetch_row(&self, row: usize) {
        const USUAL_ENTRIES: usize = 8;
        if let Some(&start) = self.pattern.starts.get(row) {
            prefetch(self.entries.as_ptr(), start as usize, USUAL_ENTRIES);
            prefetch(
                self.pattern.columns.as_ptr(),
                start as usize + USUAL_ENTRIES / 2,
                1,
            );
        }
    }

    /// The columns and the entries of a row.
    #[inline(always)]
    pub fn row(&self, row: usize) -> impl Iterator<Item = (&u32, &OperatorEntry)> {
        let range = self.pattern.row(row);
        self.pattern.columns[range.clone()]
            .iter()
            .zip(&self.entries[range])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::{PeriodicMap, rectangle};

    #[test]
    fn two_parts_together_integrate_linear_functions_exactly() {
        let mesh = rectangle([0.0, 2.0], [0.0, 1.0], [5, 4], [1.0, 0.5]).unwrap();
        let mut integrals = [0.0; 4];
        for half in 0..2 {
            let local = LocalMesh::new(
                &mesh,
                &PeriodicMap::identity(&mesh),
                (0..30).filter(|vertex| vertex / 16 == half).collect(),
            );
            assert!(local.owned < local.nodes() && local.nodes() < mesh.points.len());
            let operators = Operators::new(&mesh, &local);
            let point = |node: usize| mesh.points[local.vertices[node] as usize];
            for row in 0..local.owned {
                for (&column, entry) in operators.row(row) {
                    let f = point(row)[0];
                    let [x, y] = point(column as usize);
                    let operators = [
                        entry.mass,
                        entry.stiffness,
                        entry.gradient[1],
                        entry.gradient_transpose[0],
                    ];
                    for (integral, operator) in integrals.iter_mut().zip(operators) {
                        *integral += f * operator * (3.0 * x + 5.0 * y);
                    }
                }
            }
        }
        // With f = x and g = 3x + 5y: (f, g), (grad f, grad g), (f, dg/dy), (df/dx, g).
        for (found, exact) in integrals.iter().zip([13.0, 6.0, 10.0, 11.0]) {
            assert!((found - exact).abs() < 1e-12, "{integrals:?}");
        }
    }
}
