//! Test matrices and a residual check, shared by the tests of all solvers.

use super::{ModeMatrix, ModeSolver, SolveVectors, SparsityPattern, SystemShape};
use crate::simd::{Precision, pair, unpair};

/// The graph of a ring with chords, in which node `i` gets the number `rank[i]`.
pub fn graph(rank: &[u32], chords: &[(usize, usize)]) -> SparsityPattern {
    let nodes = rank.len();
    let ring = (0..nodes).flat_map(|node| [(node, node), (node, node + 1)]);
    let links = ring.chain(chords.iter().copied());
    let both_ways = links.flat_map(|(a, b)| {
        let a = rank[a % nodes];
        let b = rank[b % nodes];
        [(a, b), (b, a)]
    });
    SparsityPattern::from_entries(nodes, both_ways.collect())
}

/// A system on which to test a solver.
pub struct Trial<'a> {
    pub matrix: &'a ModeMatrix,
    pub wavenumbers: &'a [f64],
    pub shape: SystemShape,
}

impl Trial<'_> {
    /// Solves for right-hand sides of order one, and returns the largest residual of any row, mode
    /// and right-hand side.
    pub fn largest_residual(&self, solver: &mut dyn ModeSolver) -> f64 {
        let Self {
            matrix,
            wavenumbers,
            shape:
                SystemShape {
                    layout,
                    unknowns,
                    vectors,
                },
        } = *self;
        let nodes = matrix.pattern.rows() / unknowns;
        let len = nodes * layout.values_per_node();
        let rhs: Vec<Vec<f64>> = (1..=vectors)
            .map(|vector| {
                let value = |at| ((at * vector) as f64).cos();
                (0..len)
                    .map(|at| match layout.precision {
                        Precision::Double => value(at),
                        Precision::Single => pair([value(at), value(len + at)]),
                    })
                    .collect()
            })
            .collect();
        let mut solution = rhs.clone();
        let mut given = SolveVectors::default();
        given
            .iter_mut()
            .zip(&mut solution)
            .for_each(|(vector, values)| *vector = values);
        solver.solve(given).unwrap();

        let parts = match layout.precision {
            Precision::Double => layout.parts,
            Precision::Single => 2,
        };
        let mut largest = 0.0_f64;
        for (rhs, x) in rhs.chunks(unknowns).zip(solution.chunks(unknowns)) {
            for (mode, &k) in wavenumbers.iter().enumerate() {
                let values = matrix.values(k);
                for part in 0..parts {
                    let of = |v: &[Vec<f64>], row: usize| {
                        let from =
                            &v[row % unknowns][layout.position(nodes, row / unknowns, mode)..];
                        match layout.precision {
                            Precision::Double => from[part * layout.width],
                            Precision::Single => unpair(from[0])[part],
                        }
                    };
                    for row in 0..matrix.pattern.rows() {
                        let terms = matrix.pattern.entries(row);
                        let product: f64 =
                            terms.map(|(at, column)| values[at] * of(x, column)).sum();
                        assert!(product.is_finite());
                        largest = largest.max((product - of(rhs, row)).abs());
                    }
                }
            }
        }
        largest
    }
}
