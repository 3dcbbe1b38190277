//! Checks the iterative solvers with random combinations of their options.

use super::options::{Coarsening, Cycle, Krylov, Preset, SmootherKind};
use super::{ConvergenceTest, IterativeOptions, IterativeSolver, System};
use crate::linalg::distributed::Subdomain;
use crate::linalg::testing::{Trial, graph};
use crate::linalg::{Layout, ModeMatrix, ModeSolver, SparsityPattern, SystemShape};
use crate::parallel::Communicator;
use crate::testing::seeded;
use proptest::prelude::*;
use proptest::sample::select;

/// For each unknown, the graph's Laplacian plus `0.01 + k^2`, and a skew term in k between
/// unknowns.
fn helmholtz(graph: &SparsityPattern, unknowns: usize) -> ModeMatrix {
    let mut matrix = ModeMatrix::empty();
    for row in 0..graph.rows() * unknowns {
        let node = row / unknowns;
        let unknown = row % unknowns;
        let degree = graph.row(node).len() as f64 - 1.0;
        let columns = graph
            .entries(node)
            .flat_map(|(_, other)| other * unknowns..(other + 1) * unknowns);
        matrix.push_row(columns.map(|column| {
            match (column / unknowns == node, column % unknowns == unknown) {
                (true, true) => (column, [degree + 0.01, 0.0, 1.0]),
                (true, false) => (column, [0.0, 0.1 * (row as f64 - column as f64), 0.0]),
                (false, true) => (column, [-1.0, 0.0, 0.0]),
                (false, false) => (column, [0.0; 3]),
            }
        }));
    }
    matrix
}

fn solver(
    graph: &SparsityPattern,
    trial: &Trial,
    options: &IterativeOptions,
    stop: ConvergenceTest,
) -> IterativeSolver {
    let system = System {
        matrix: helmholtz(graph, trial.shape.unknowns).into_csr(trial.wavenumbers),
        wavenumbers: trial.wavenumbers,
        shape: trial.shape,
        symmetric: trial.shape.unknowns == 1,
        has_null_space: false,
    };
    let whole = Subdomain::whole((0..graph.rows() as u32).collect());
    IterativeSolver::new(&Communicator::serial(), &whole, system, options, stop)
}

fn any_options() -> impl Strategy<Value = IterativeOptions> {
    use Coarsening::{Aggressive, Directional, Pairwise, Plain, RugeStueben, Smoothed};
    let parts = (
        select(vec![
            Krylov::Cg,
            Krylov::Bicgstab,
            Krylov::Gmres,
            Krylov::None,
        ]),
        select(vec![
            RugeStueben,
            Aggressive,
            Smoothed,
            Pairwise,
            Plain,
            Directional,
            Coarsening::None,
        ]),
        select(vec![
            SmootherKind::GaussSeidel,
            SmootherKind::Ilu0,
            SmootherKind::Ilut,
        ]),
        select(vec![Cycle::V, Cycle::F, Cycle::W, Cycle::K]),
        select(vec![(1, 1), (2, 2), (0, 1), (1, 0), (3, 2)]),
        (select(vec![2, 4, 8]), 0..2_usize),
    );
    parts.prop_map(
        |(krylov, coarsening, smoother, cycle, sweeps, (aggregate_size, v_levels))| {
            IterativeOptions {
                // Conjugate gradients need a symmetric cycle.
                post_sweeps: if krylov == Krylov::Cg {
                    sweeps.0.max(1)
                } else {
                    sweeps.1
                },
                pre_sweeps: if krylov == Krylov::Cg {
                    sweeps.0.max(1)
                } else {
                    sweeps.0
                },
                krylov,
                coarsening,
                smoother,
                cycle,
                aggregate_size,
                v_levels,
                coarsest_size: 12,
                max_iterations: 20_000,
                ..Preset::Smoothed.options(true)
            }
        },
    )
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn any_options_together_solve_every_mode(
        options in any_options(),
        nodes in 1..200_u32,
        chords in prop::collection::vec((0..200_usize, 0..200_usize), 0..200),
        modes in 1..12_usize,
        (unknowns, systems) in select(vec![(1, 1), (1, 3), (2, 1), (4, 1)]),
        stop in select(vec![ConvergenceTest::Unscaled(1e-10), ConvergenceTest::Scaled(1e-10)]),
    ) {
        let krylov = if unknowns > 1 && options.krylov == Krylov::Cg { Krylov::Gmres } else { options.krylov };
        let graph = graph(&(0..nodes).collect::<Vec<_>>(), &chords);
        let wavenumbers: Vec<f64> = (0..modes).map(|mode| 0.3 * mode as f64).collect();
        let shape = SystemShape { layout: Layout::new(modes, modes.min(2)), unknowns, vectors: systems * unknowns };
        let trial = Trial { matrix: &helmholtz(&graph, unknowns), wavenumbers: &wavenumbers, shape };
        let mut solver = solver(&graph, &trial, &IterativeOptions { krylov, ..options }, stop);
        prop_assert!(trial.largest_residual(&mut solver) < 1e-7);
    }
}

/// A Krylov method ends after as many steps as the preconditioned matrix has distinct eigenvalues.
/// On a ring, ILU(0) misses two entries, which leaves three.
#[test]
fn krylov_methods_terminate_and_the_history_finds_a_solution_again() {
    let graph = graph(&(0..300).collect::<Vec<_>>(), &[]);
    let shape = SystemShape {
        layout: Layout::new(2, 2),
        unknowns: 1,
        vectors: 1,
    };
    let trial = Trial {
        matrix: &helmholtz(&graph, 1),
        wavenumbers: &[0.0, 0.1],
        shape,
    };
    for krylov in [Krylov::Cg, Krylov::Bicgstab, Krylov::Gmres] {
        let options = IterativeOptions {
            krylov,
            smoother: SmootherKind::Ilu0,
            ..Preset::Ilut.options(true)
        };
        let mut solver = solver(&graph, &trial, &options, ConvergenceTest::Scaled(1e-11));
        for expected in [3, 1] {
            assert!(trial.largest_residual(&mut solver) < 1e-9);
            assert_eq!(solver.iterations(), [expected; 2], "{krylov:?}");
        }
    }
}
