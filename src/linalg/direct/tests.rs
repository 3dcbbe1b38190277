use super::{Accuracy, Cholesky, Lu, Shape};
use crate::linalg::{Layout, ModeMatrix, ModeSolver, Ordering, Pattern, Unknowns};
use crate::parallel::Vectors;
use crate::testing::seeded;
use proptest::prelude::*;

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
    let mut matrix = ModeMatrix::new(unknowns);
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
    systems: usize,
) -> f64 {
    let unknowns = matrix.unknowns;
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
        domains in 1..5_usize,
        (unknowns, systems) in prop::sample::select(vec![(1, 1), (1, 2), (1, 3), (2, 1), (4, 1)]),
    ) {
        let layout = Layout { modes, width: Vectors::at_most(modes).width(), parts: modes.min(2) };
        let wavenumbers: Vec<f64> = (0..modes).map(|mode| mode as f64).collect();
        let mut rank: Vec<u32> = (0..nodes as u32).collect();
        let ordering = Ordering::nested_dissection(&graph(&rank, &chords), domains).unwrap();
        prop_assert_eq!(ordering.domains.len() > 1, nodes >= 500 && domains > 1);
        for (position, &node) in ordering.order.iter().enumerate() {
            rank[node as usize] = position as u32;
        }
        let graph = graph(&rank, &chords);

        if unknowns < 4 {
            let symmetric = matrix(&graph, unknowns, 0.0);
            let shape = Shape { layout, unknowns, vectors: systems * unknowns };
            for (accuracy, limit) in [(Accuracy::Exact, 1e-13), (Accuracy::Within(1e-3), 1e-3)] {
                let mut solver = Cholesky::new(&symmetric, &ordering.domains, &wavenumbers, shape, accuracy).unwrap();
                prop_assert!(largest_residual(&mut solver, &symmetric, &wavenumbers, layout, systems) < limit);
            }
        }
        let general = matrix(&graph, unknowns, 5.0);
        let mut solver = Lu::new(&general, &wavenumbers, layout).unwrap();
        prop_assert!(largest_residual(&mut solver, &general, &wavenumbers, layout, systems) < 1e-12);
    }
}
