//! Estimates a rank's memory before anything large is allocated. The figures are rounded down from
//! measured runs, so that a case that fits is not refused.

use crate::case::solver::{Blocks, SolverTable};
use crate::linalg::Layout;
use crate::linalg::direct::Accuracy;
use crate::linalg::iterative::options::{Krylov, SmootherKind};

/// Bytes for each node of the mesh and its graph, which every rank holds whole.
const MESH_BYTES: f64 = 200.0;
/// Bytes for each node of the operators and the sweep's schedule, which are distributed over the ranks.
const OPERATOR_BYTES: f64 = 650.0;

#[derive(Clone, Copy)]
pub struct CaseSize {
    pub nodes: usize,
    pub layout: Layout,
    pub scalars: usize,
    pub ranks: usize,
}

/// The bytes of one mode of one field at one node, in double precision.
fn mode_bytes(layout: Layout) -> f64 {
    (layout.parts * size_of::<f64>()) as f64
}

/// The linear solvers' bytes for each node and mode.
fn solver_bytes(size: CaseSize, table: &SolverTable, accuracy: Accuracy) -> f64 {
    let is_split = table.blocks() == Blocks::Split;
    // The entries in a row of one scalar Cholesky factor, under nested dissection.
    let entries = (3.6 * (size.nodes as f64).log2() - 22.0).max(4.0);
    let Some(method) = table.iterative_options(is_split) else {
        return match (is_split, accuracy) {
            (true, Accuracy::Exact) => 2.0 * 8.0 * entries,
            // A 2D factor is stored with its indices, once for each triangular solve.
            (true, Accuracy::Incomplete(_)) if size.layout.modes == 1 => 16.0 * (entries + 13.0),
            (true, Accuracy::Incomplete(_)) => 4.0 * entries.min(13.0),
            (false, _) => 240.0 * entries,
        };
    };
    let work_vectors = if method.krylov == Krylov::Gmres {
        11 + 2 * method.restart
    } else {
        13
    };
    let smoother_factors = match (method.smoother, is_split) {
        (SmootherKind::GaussSeidel, _) => 0.0,
        (_, true) => 100.0,
        (_, false) => 400.0,
    };
    4.0 * mode_bytes(size.layout) * work_vectors as f64 + smoother_factors
}

pub fn bytes_per_rank(size: CaseSize, table: &SolverTable, accuracy: Accuracy) -> f64 {
    let layout = size.layout;
    // Four increments and four right-hand sides, and on several ranks three transposed copies.
    let mut increments = if size.ranks > 1 { 11.0 } else { 8.0 };
    if accuracy != Accuracy::Exact && layout.width > 1 {
        // They are then in single precision.
        increments /= 2.0;
    }
    // A scalar has a value, an increment and at least a field's worth of factors.
    let fields = 4.0 + 2.5 * size.scalars as f64 + increments;
    let all_modes = layout.padded_modes() as f64 * fields * mode_bytes(layout)
        + layout.modes as f64 * solver_bytes(size, table, accuracy);
    size.nodes as f64 * (MESH_BYTES + (OPERATOR_BYTES + all_modes) / size.ranks as f64)
}
