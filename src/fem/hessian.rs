//! Recovers the second derivatives of a P1 field at the vertices, by a least-squares fit of a quadratic.

use crate::mesh::{Metric, Point, dot, offset};
use faer::Mat;
use faer::linalg::solvers::Solve;

/// The Hessian at one vertex, as a linear combination of the differences to the vertices around it.
pub struct HessianStencil {
    centre: usize,
    weights: Vec<(usize, Metric)>,
}

/// The vertices next to each vertex.
pub fn neighbours(vertices: usize, triangles: &[[u32; 3]]) -> Vec<Vec<u32>> {
    let mut neighbours = vec![Vec::new(); vertices];
    for &[a, b, c] in triangles {
        for (vertex, others) in [(a, [b, c]), (b, [c, a]), (c, [a, b])] {
            neighbours[vertex as usize].extend(others);
        }
    }
    for list in &mut neighbours {
        list.sort_unstable();
        list.dedup();
    }
    neighbours
}

impl HessianStencil {
    /// Fits to the two rings of vertices around `centre`, of which the nearer weigh more.
    pub fn new(points: &[Point], neighbours: &[Vec<u32>], centre: usize) -> Self {
        let mut patch: Vec<usize> = neighbours[centre]
            .iter()
            .flat_map(|&near| &neighbours[near as usize])
            .map(|&vertex| vertex as usize)
            .collect();
        patch.sort_unstable();
        patch.dedup();
        patch.retain(|&vertex| vertex != centre);
        // In these coordinates the patch is round, however its triangles are stretched.
        let spread = patch.iter().fold(Metric::default(), |sum, &vertex| {
            sum + Metric::outer(offset(points[centre], points[vertex]))
        });
        let rounding =
            (spread * (1.0 / patch.len() as f64)).map_eigenvalues(|value| 1.0 / value.sqrt());
        let local: Vec<Point> = patch
            .iter()
            .map(|&vertex| rounding.times(offset(points[centre], points[vertex])))
            .collect();
        let monomial = |term: usize, [x, y]: Point| [x, y, 0.5 * x * x, x * y, 0.5 * y * y][term];
        let weighted = Mat::from_fn(5, patch.len(), |term, row| {
            monomial(term, local[row]) / (0.3 + dot(local[row], local[row])).powi(2)
        });
        // The shift keeps the fit defined where too few vertices determine a quadratic, as in a corner.
        let normal = Mat::from_fn(5, 5, |i, j| {
            (0..patch.len())
                .map(|row| weighted[(i, row)] * monomial(j, local[row]))
                .sum::<f64>()
                + if i == j { 1e-9 } else { 0.0 }
        });
        let fit = normal.partial_piv_lu().solve(&weighted);
        let weights = patch.iter().enumerate().map(|(row, &vertex)| {
            (
                vertex,
                Metric([2, 3, 4].map(|term| fit[(term, row)])).between(rounding),
            )
        });
        Self {
            centre,
            weights: weights.collect(),
        }
    }

    pub fn apply(&self, value: impl Fn(usize) -> f64) -> Metric {
        let at_centre = value(self.centre);
        self.weights
            .iter()
            .fold(Metric::default(), |sum, &(vertex, weight)| {
                sum + weight * (value(vertex) - at_centre)
            })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_quadratic_is_recovered_on_a_stretched_mesh_up_to_its_boundary() {
        let mesh = crate::mesh::rectangle([0.0, 5.0], [0.0, 1.0], [6, 12], [0.0, 2.0]).unwrap();
        let field = |vertex: usize| {
            let [x, y] = mesh.points[vertex];
            1.0 + x - 2.0 * y + 1.5 * x * x - 4.0 * x * y + 3.5 * y * y
        };
        let neighbours = neighbours(mesh.points.len(), &mesh.triangles);
        for vertex in 0..mesh.points.len() {
            let found = HessianStencil::new(&mesh.points, &neighbours, vertex).apply(field);
            assert!(
                (found + Metric([-3.0, 4.0, -7.0]))
                    .0
                    .iter()
                    .all(|error| error.abs() < 1e-2),
                "{found:?}"
            );
        }
    }
}
