//! Estimates a rank's memory before anything large is allocated. The figures are rounded down from
//! measured runs, so that a case that fits is not refused.

use crate::case::solver::{Blocks, SolverTable};
use crate::linalg::Layout;
use crate::linalg::direct::Accuracy;
use crate::linalg::iterative::recipe::{Krylov, Smoothing};

/// For each node: the mesh and its graph, which every rank holds.
const MESH: f64 = 200.0;
/// And the operators and the schedule, which they share out.
const OPERATORS: f64 = 650.0;

/// Bytes for each node and mode.
fn solver((table, accuracy): (&SolverTable, Accuracy), nodes: f64, cell: f64) -> f64 {
    let split = table.blocks() == Blocks::Split;
    // Of one scalar factor, under nested dissection.
    let entries = (3.6 * nodes.log2() - 22.0).max(4.0);
    let Some(recipe) = table.recipe(split) else {
        return match (split, accuracy) {
            (true, Accuracy::Exact) => 2.0 * 8.0 * entries,
            // In 2D, a copy with its indices for each direction.
            (true, Accuracy::Within(_)) if cell == 8.0 => 16.0 * (entries + 13.0),
            (true, Accuracy::Within(_)) => 4.0 * entries.min(13.0),
            (false, _) => 240.0 * entries,
        };
    };
    let vectors = if recipe.krylov == Krylov::Gmres {
        11 + 2 * recipe.restart
    } else {
        13
    };
    let factors = match (recipe.smoother, split) {
        (Smoothing::GaussSeidel, _) => 0.0,
        (_, true) => 100.0,
        (_, false) => 400.0,
    };
    4.0 * cell * vectors as f64 + factors
}

pub fn bytes(
    (layout, scalars): (Layout, usize),
    choice: (&SolverTable, Accuracy),
    nodes: usize,
    ranks: usize,
) -> f64 {
    let nodes = nodes as f64;
    let cell = (layout.parts * size_of::<f64>()) as f64;
    // Values, changes and right-hand sides, and between ranks the solvers' copies.
    let increments = if ranks > 1 { 11.0 } else { 8.0 };
    let single = choice.1 != Accuracy::Exact && layout.width > 1;
    // A scalar has a value, a change and at least a field's worth of factors.
    let fields = 4.0 + 2.5 * scalars as f64 + if single { increments / 2.0 } else { increments };
    let modes =
        layout.padded() as f64 * fields * cell + layout.modes as f64 * solver(choice, nodes, cell);
    nodes * (MESH + (OPERATORS + modes) / ranks as f64)
}
