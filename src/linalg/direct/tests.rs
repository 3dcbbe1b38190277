use super::{Accuracy, Factorisation, Multifrontal};
use crate::linalg::{Division, Layout, ModeMatrix, ModeSolver, Pattern, Purpose, Shape, Unknowns};
use crate::parallel::{Grid, Team, thread_pool};
use crate::testing::seeded;
use proptest::prelude::*;
use std::sync::Arc;

/// A ring with chords, renumbered by `rank`.
fn graph(rank: &[u32], chords: &[(usize, usize)]) -> Pattern {
    let nodes = rank.len();
    let ring = (0..nodes).flat_map(|node| [(node, node), (node, node + 1)]);
    let links = ring.chain(chords.iter().copied());
    let both_ways = links.flat_map(|(a, b)| {
        let (a, b) = (rank[a % nodes], rank[b % nodes]);
        [(a, b), (b, a)]
    });
    Pattern::from_entries(nodes, both_ways.collect())
}

/// Symmetric and diagonally dominant, plus `skew` times a skew-symmetric part that forces pivoting.
fn matrix(graph: &Pattern, unknowns: usize, skew: f64) -> ModeMatrix {
    let mut matrix = ModeMatrix::empty();
    for row in 0..graph.rows() * unknowns {
        let nodes = graph.entries(row / unknowns);
        let columns = nodes.flat_map(|(_, node)| node * unknowns..(node + 1) * unknowns);
        let degree = (graph.row(row / unknowns).len() * unknowns) as f64;
        matrix.push_row(columns.map(|column| {
            let (sum, difference) = ((row + column) as f64, row as f64 - column as f64);
            match row == column {
                true => (column, [degree, 0.0, 0.1]),
                false => (column, [sum.sin(), skew * difference.sin(), 0.0]),
            }
        }));
    }
    matrix
}

fn largest_residual(
    solver: &mut dyn ModeSolver,
    matrix: &ModeMatrix,
    wavenumbers: &[f64],
    layout: Layout,
    (unknowns, systems): (usize, usize),
) -> f64 {
    let nodes = matrix.pattern.rows() / unknowns;
    let len = nodes * layout.line();
    let rhs: Vec<Vec<f64>> = (1..=systems * unknowns)
        .map(|vector| (0..len).map(|at| ((at * vector) as f64).cos()).collect())
        .collect();
    let mut solution = rhs.clone();
    let mut vectors = Unknowns::default();
    vectors
        .iter_mut()
        .zip(&mut solution)
        .for_each(|(vector, values)| *vector = values);
    solver.solve(vectors).unwrap();

    let mut largest = 0.0_f64;
    for (rhs, x) in rhs.chunks(unknowns).zip(solution.chunks(unknowns)) {
        for (mode, &k) in wavenumbers.iter().enumerate() {
            let values = matrix.values(k);
            for offset in (0..layout.parts).map(|part| part * layout.width) {
                let of = |v: &[Vec<f64>], row: usize| {
                    v[row % unknowns][layout.position(nodes, row / unknowns, mode) + offset]
                };
                for row in 0..matrix.pattern.rows() {
                    let terms = matrix.pattern.entries(row);
                    let product: f64 = terms.map(|(at, column)| values[at] * of(x, column)).sum();
                    assert!(product.is_finite());
                    largest = largest.max((product - of(rhs, row)).abs());
                }
            }
        }
    }
    largest
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn direct_solvers_leave_only_round_off(
        nodes in prop_oneof![1..40_usize, 500..900_usize],
        chords in prop::collection::vec((0..900_usize, 0..900_usize), 0..60),
        modes in 1..20_usize,
        threads in 1..5_usize,
        (unknowns, systems) in prop::sample::select(vec![(1, 1), (1, 2), (1, 3), (2, 1), (4, 1)]),
    ) {
        let (layout, team) = (Layout::new(modes, modes.min(2)), Team::alone());
        let wavenumbers: Vec<f64> = (0..modes).map(|mode| mode as f64).collect();
        let mut rank: Vec<u32> = (0..nodes as u32).collect();
        let (pool, grid) = (thread_pool(Some(threads), &team).unwrap(), Grid::new(None, 1, nodes, modes));
        let division = Arc::new(pool.install(|| Division::new(&graph(&rank, &chords), rank.clone(), (grid, 0), layout, Purpose::Elimination)).unwrap());
        for (position, &node) in division.owned.iter().enumerate() {
            rank[node as usize] = position as u32;
        }
        let (graph, shape) = (graph(&rank, &chords), Shape { layout, unknowns, vectors: systems * unknowns });
        let forms = [
            (Factorisation::Lu, 5.0, 1e-12),
            (Factorisation::Cholesky(Accuracy::Exact), 0.0, 1e-13),
            (Factorisation::Cholesky(Accuracy::Within(1e-3)), 0.0, 1e-3),
        ];
        for (factorisation, skew, limit) in forms.into_iter().take(if unknowns == 4 { 1 } else { 3 }) {
            let whole = |_: &[u32]| matrix(&graph, unknowns, skew);
            let mut solver = Multifrontal::new((&team, &division), &whole, &wavenumbers, shape, factorisation).unwrap();
            prop_assert!(largest_residual(&mut solver, &whole(&[]), &wavenumbers, layout, (unknowns, systems)) < limit);
        }
    }
}
