//! Checks the residuals of the direct solvers on random graphs.

use super::substitution::MAX_EXACT_SCHEDULED;
use super::{Accuracy, Factorisation, Multifrontal};
use crate::linalg::testing::{Trial, graph};
use crate::linalg::{Distribution, Layout, ModeMatrix, PartitionFor, SparsityPattern, SystemShape};
use crate::parallel::{Communicator, ProcessGrid, thread_pool};
use crate::simd::Precision;
use crate::testing::seeded;
use proptest::prelude::*;
use std::sync::Arc;

/// Symmetric and diagonally dominant, plus `skew` times a skew-symmetric part that makes partial pivoting swap rows.
fn matrix(graph: &SparsityPattern, unknowns: usize, skew: f64) -> ModeMatrix {
    let mut matrix = ModeMatrix::empty();
    for row in 0..graph.rows() * unknowns {
        let nodes = graph.entries(row / unknowns);
        let columns = nodes.flat_map(|(_, node)| node * unknowns..(node + 1) * unknowns);
        let degree = (graph.row(row / unknowns).len() * unknowns) as f64;
        matrix.push_row(columns.map(|column| {
            let sum = (row + column) as f64;
            let difference = row as f64 - column as f64;
            if row == column {
                (column, [degree, 0.0, 0.1])
            } else {
                (column, [sum.sin(), skew * difference.sin(), 0.0])
            }
        }));
    }
    matrix
}

fn assert_only_round_off_is_left(
    nodes: usize,
    chords: &[(usize, usize)],
    modes: usize,
    threads: usize,
    unknowns: usize,
    systems: usize,
) {
    let layout = Layout::new(modes, modes.min(2));
    let comm = Communicator::serial();
    let wavenumbers: Vec<f64> = (0..modes).map(|mode| mode as f64).collect();
    let mut rank: Vec<u32> = (0..nodes as u32).collect();
    let pool = thread_pool(Some(threads), &comm).unwrap();
    let grid = ProcessGrid::new(None, 1, nodes, modes);
    let distribution = Arc::new(
        pool.install(|| {
            Distribution::new(
                &graph(&rank, chords),
                rank.clone(),
                grid,
                0,
                layout,
                PartitionFor::Direct,
            )
        })
        .unwrap(),
    );
    for (position, &node) in distribution.owned.iter().enumerate() {
        rank[node as usize] = position as u32;
    }
    let graph = graph(&rank, chords);
    let shape = SystemShape {
        layout,
        unknowns,
        vectors: systems * unknowns,
    };
    let forms = [
        (Factorisation::Lu, 5.0, 1e-12),
        (Factorisation::Ldu(Accuracy::Exact), 5.0, 1e-10),
        (Factorisation::Ldu(Accuracy::Incomplete(1e-3)), 0.02, 1e-3),
        (Factorisation::Cholesky(Accuracy::Exact), 0.0, 1e-13),
        (
            Factorisation::Cholesky(Accuracy::Incomplete(1e-3)),
            0.0,
            1e-3,
        ),
    ];
    for (factorisation, skew, limit) in forms {
        let whole = |_: &[u32]| matrix(&graph, unknowns, skew);
        let mut solver = Multifrontal::new(
            &comm,
            &distribution,
            &whole,
            &wavenumbers,
            shape,
            factorisation,
        )
        .unwrap();
        let trial = Trial {
            matrix: &whole(&[]),
            wavenumbers: &wavenumbers,
            shape,
        };
        assert!(trial.largest_residual(&mut solver) < limit);
    }
    if layout.width > 1 {
        let shape = SystemShape {
            layout: layout.with_precision(Precision::Single),
            ..shape
        };
        for common_factor in [None, Some([1.0, 0.0, 0.3])] {
            let multiples = |_: &[u32]| {
                let mut matrix = ModeMatrix {
                    common_factor,
                    ..matrix(&graph, unknowns, 0.0)
                };
                matrix
                    .coefficients
                    .iter_mut()
                    .for_each(|terms| terms[2] = 0.3 * terms[0]);
                matrix
            };
            let mut solver = Multifrontal::new(
                &comm,
                &distribution,
                &multiples,
                &wavenumbers,
                shape,
                Factorisation::Cholesky(Accuracy::Exact),
            )
            .unwrap();
            let trial = Trial {
                matrix: &multiples(&[]),
                wavenumbers: &wavenumbers,
                shape,
            };
            assert!(trial.largest_residual(&mut solver) < 1e-5);
        }
    }
}

#[test]
fn a_2d_mesh_too_large_for_a_level_schedule_is_solved_too() {
    for systems in 1..=3 {
        let nodes = MAX_EXACT_SCHEDULED + 1;
        assert_only_round_off_is_left(nodes, &[(3, 700)], 1, systems, 1, systems);
    }
}

proptest! {
    #![proptest_config(seeded(96))]

    #[test]
    fn direct_solvers_leave_only_round_off(
        nodes in prop_oneof![1..40_usize, 500..900_usize],
        chords in prop::collection::vec((0..900_usize, 0..900_usize), 0..60),
        modes in prop_oneof![1 => Just(1), 2 => 1..20_usize],
        threads in 1..5_usize,
        (unknowns, systems) in prop::sample::select(vec![(1, 1), (1, 2), (1, 3), (2, 1), (3, 1), (4, 1)]),
    ) {
        assert_only_round_off_is_left(nodes, &chords, modes, threads, unknowns, systems);
    }
}
