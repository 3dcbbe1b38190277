//! Estimates a rank's memory before anything large is allocated, by a lower and an upper bound from measured
//! runs. Only a case whose lower bound does not fit is refused. All else goes by the upper bound.

use crate::case::solver::{Blocks, SolverTable};
use crate::linalg::Layout;
use crate::linalg::direct::Accuracy;
use crate::linalg::iterative::options::{Krylov, SmootherKind};

/// Bytes for each node of the mesh and its graph, which every rank holds whole.
const MESH_BYTES: f64 = 200.0;
/// Bytes for each node of the operators and the sweep's schedule, which are distributed over the ranks.
const OPERATOR_BYTES: f64 = 650.0;

/// The program, its libraries and the report's images.
pub const PROCESS_BYTES: f64 = 100e6;
/// Bytes for each node of what the root holds whole while it orders the mesh, or writes the means and the report.
const OUTPUT_BYTES: f64 = 1200.0;
/// Bytes for each node of the time averages and their batches, for the flow or one scalar.
const STATISTICS_BYTES: f64 = 4000.0;
/// The peak memory of the solvers and operators during their set-up, over what they keep.
const SETUP_FACTOR: f64 = 2.1;
/// The peak memory of the fields with the sweep's buffers and the output's, over that of the fields.
const BUFFER_FACTOR: f64 = 1.5;

/// A rank's memory in bytes, without [`PROCESS_BYTES`].
#[derive(Clone, Copy)]
pub struct MemoryEstimate {
    pub lower: f64,
    pub upper: f64,
}

#[derive(Clone, Copy)]
pub struct CaseSize {
    pub nodes: usize,
    pub layout: Layout,
    pub scalars: usize,
    pub has_statistics: bool,
    pub ranks: usize,
}

/// The bytes of one mode of one field at one node, in double precision.
fn mode_bytes(layout: Layout) -> f64 {
    (layout.parts * size_of::<f64>()) as f64
}

/// The entries in a row of one scalar Cholesky factor, under nested dissection.
fn factor_entries(nodes: usize) -> f64 {
    (3.6 * (nodes as f64).log2() - 22.0).max(4.0)
}

/// The bytes for each node of the coupled factors that the threads are still computing, a pack each and in double precision.
fn factorisation_bytes(size: CaseSize, table: &SolverTable) -> f64 {
    if table.blocks() == Blocks::Split || table.kind.preset().is_some() {
        return 0.0;
    }
    let packs = size
        .layout
        .packs()
        .min(size.ranks.saturating_mul(rayon::current_num_threads()));
    (packs * size.layout.width) as f64 * 8.0 * 26.0 * factor_entries(size.nodes)
}

/// The linear solvers' bytes for each node and mode.
fn solver_bytes(size: CaseSize, table: &SolverTable, accuracy: Accuracy) -> f64 {
    let is_split = table.blocks() == Blocks::Split;
    let entries = factor_entries(size.nodes);
    let Some(method) = table.iterative_options(is_split) else {
        return match (is_split, accuracy) {
            (true, Accuracy::Exact) => 2.0 * 8.0 * entries,
            // A 2D factor is stored with its indices, once for each triangular solve.
            (true, Accuracy::Incomplete(_)) if size.layout.modes == 1 => 16.0 * (entries + 13.0),
            (true, Accuracy::Incomplete(_)) => 4.0 * entries.min(13.0),
            // L and U have 4 x 4 blocks, some of whose entries are zero.
            (false, Accuracy::Exact) => 8.0 * 26.0 * entries,
            (false, Accuracy::Incomplete(_)) => 4.0 * 26.0 * entries,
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

pub fn bytes_per_rank(size: CaseSize, table: &SolverTable, accuracy: Accuracy) -> MemoryEstimate {
    let layout = size.layout;
    // Four increments and four right-hand sides, and on several ranks three transposed copies.
    let mut increments = if size.ranks > 1 { 11.0 } else { 8.0 };
    if accuracy != Accuracy::Exact && layout.width > 1 {
        // They are then in single precision.
        increments /= 2.0;
    }
    // A scalar has a value, an increment and at least a field's worth of factors.
    let fields = 4.0 + 2.5 * size.scalars as f64 + increments;
    let fields = layout.padded_modes() as f64 * fields * mode_bytes(layout);
    let matrices = OPERATOR_BYTES + layout.modes as f64 * solver_bytes(size, table, accuracy);
    let statistics = f64::from(size.has_statistics) * STATISTICS_BYTES * (1 + size.scalars) as f64;
    let total = |whole: f64, distributed: f64| {
        size.nodes as f64 * (whole + distributed / size.ranks as f64)
    };
    MemoryEstimate {
        lower: total(MESH_BYTES, fields + matrices),
        upper: total(
            MESH_BYTES + OUTPUT_BYTES,
            BUFFER_FACTOR * fields
                + SETUP_FACTOR * matrices
                + factorisation_bytes(size, table)
                + statistics,
        ),
    }
}
