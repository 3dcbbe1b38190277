//! The plane's linear operators, assembled once. A row for each owned node.

use super::Triangle;
use crate::linalg::Pattern;
use crate::mesh::{LocalMesh, Mesh};
use crate::simd::prefetch;

/// Row i, column j of each operator.
#[derive(Clone, Copy, Default, Debug)]
pub struct Entry {
    /// `(phi_i, phi_j)`
    pub mass: f64,
    /// `(grad phi_i, grad phi_j)`
    pub stiffness: f64,
    /// `(phi_i, grad phi_j)`
    pub gradient: [f64; 2],
    /// `(grad phi_i, phi_j)`
    pub transposed: [f64; 2],
}

pub struct Operators {
    pub pattern: Pattern,
    pub entries: Vec<Entry>,
    /// `(phi_i, 1)`
    pub lumped_mass: Vec<f64>,
}

impl Operators {
    pub fn new(mesh: &Mesh, part: &LocalMesh) -> Self {
        let mut links = Vec::with_capacity(9 * part.triangles.len());
        for &triangle in &part.triangles {
            let nodes = part.nodes_of(mesh.triangles[triangle as usize]);
            for row in nodes.into_iter().filter(|&row| row < part.owned) {
                links.extend(nodes.map(|column| (row as u32, column as u32)));
            }
        }
        let pattern = Pattern::from_entries(part.owned, links);
        let entries = Self::weighted(&pattern, mesh, part, |_| 1.0);
        let row_sum = |row| {
            entries[pattern.row(row)]
                .iter()
                .map(|entry| entry.mass)
                .sum()
        };
        let lumped_mass = (0..part.owned).map(row_sum).collect();
        Self {
            pattern,
            entries,
            lumped_mass,
        }
    }

    /// The operators with each triangle's integrals multiplied by its `weight`.
    pub fn weighted(
        pattern: &Pattern,
        mesh: &Mesh,
        part: &LocalMesh,
        weight: impl Fn(&Triangle) -> f64,
    ) -> Vec<Entry> {
        let mut entries = vec![Entry::default(); pattern.columns.len()];
        for &index in &part.triangles {
            let nodes = part.nodes_of(mesh.triangles[index as usize]);
            let triangle = Triangle::of(mesh, index);
            let factor = weight(&triangle);
            let (area, shares) = (
                factor * triangle.area,
                triangle.shares().map(|share| factor * share),
            );
            for i in (0..3).filter(|&i| nodes[i] < part.owned) {
                for j in 0..3 {
                    let (test, trial) = (triangle.gradients[i], triangle.gradients[j]);
                    let entry = &mut entries[pattern.position(nodes[i], nodes[j] as u32)];
                    entry.mass += triangle.mass(factor, i, j);
                    entry.stiffness +=
                        area * triangle.mean_weight() * (test[0] * trial[0] + test[1] * trial[1]);
                    for axis in 0..2 {
                        entry.gradient[axis] += shares[i] * trial[axis];
                        entry.transposed[axis] += shares[j] * test[axis];
                    }
                }
            }
        }
        entries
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
    pub fn row(&self, row: usize) -> impl Iterator<Item = (&u32, &Entry)> {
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
            let part = LocalMesh::new(
                &mesh,
                &PeriodicMap::identity(&mesh),
                (0..30).filter(|vertex| vertex / 16 == half).collect(),
            );
            assert!(part.owned < part.nodes() && part.nodes() < mesh.points.len());
            let operators = Operators::new(&mesh, &part);
            let point = |node: usize| mesh.points[part.vertices[node] as usize];
            for row in 0..part.owned {
                for (&column, entry) in operators.row(row) {
                    let (f, [x, y]) = (point(row)[0], point(column as usize));
                    let operators = [
                        entry.mass,
                        entry.stiffness,
                        entry.gradient[1],
                        entry.transposed[0],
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
