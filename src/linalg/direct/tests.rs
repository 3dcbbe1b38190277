use super::{Cholesky, Lu, Ordering};
use crate::linalg::{Layout, ModeMatrix, ModeSolver, Pattern};
use crate::testing::seeded;
use proptest::prelude::*;

/// A ring with chords, so that the graph is connected.
fn graph(nodes: usize, chords: &[(usize, usize)]) -> Pattern {
    let ring = (0..nodes).flat_map(|node| [(node, node), (node, node + 1)]);
    let links = ring.chain(chords.iter().copied());
    let both_ways = links.flat_map(|(a, b)| {
        let (a, b) = ((a % nodes) as u32, (b % nodes) as u32);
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
    let len = matrix.pattern.rows() / unknowns * layout.line();
    let rhs: Vec<Vec<f64>> = (1..=systems * unknowns)
        .map(|vector| (0..len).map(|at| ((at * vector) as f64).cos()).collect())
        .collect();
    let mut solution = vec![vec![0.0; len]; rhs.len()];
    let given: Vec<&[f64]> = rhs.iter().map(Vec::as_slice).collect();
    let mut found: Vec<&mut [f64]> = solution.iter_mut().map(Vec::as_mut_slice).collect();
    solver.solve(&given, &mut found).unwrap();

    let mut largest = 0.0_f64;
    for (rhs, x) in rhs.chunks(unknowns).zip(solution.chunks(unknowns)) {
        for (mode, &k) in wavenumbers.iter().enumerate() {
            let values = matrix.values(k);
            for offset in (0..layout.parts).map(|part| part * layout.padded + mode) {
                let of = |v: &[Vec<f64>], row: usize| {
                    v[row % unknowns][row / unknowns * layout.line() + offset]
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
        nodes in 1..40_usize,
        chords in prop::collection::vec((0..40_usize, 0..40_usize), 0..60),
        modes in 1..20_usize,
        (unknowns, systems) in prop::sample::select(vec![(1, 1), (1, 2), (1, 3), (2, 1), (4, 1)]),
    ) {
        let padded = modes.next_multiple_of(modes.next_power_of_two().min(8));
        let layout = Layout { modes, padded, parts: modes.min(2) };
        let wavenumbers: Vec<f64> = (0..modes).map(|mode| mode as f64).collect();
        let graph = graph(nodes, &chords);
        let ordering = Ordering::nested_dissection(&graph).unwrap();

        let symmetric = matrix(&graph, unknowns, 0.0);
        let mut solver = Cholesky::new(&symmetric, &ordering, &wavenumbers, layout, systems).unwrap();
        prop_assert!(largest_residual(&mut solver, &symmetric, &wavenumbers, layout, systems) < 1e-13);

        let general = matrix(&graph, unknowns, 5.0);
        let mut solver = Lu::new(&general, &ordering, &wavenumbers, layout).unwrap();
        prop_assert!(largest_residual(&mut solver, &general, &wavenumbers, layout, systems) < 1e-12);
    }
}
