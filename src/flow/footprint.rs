//! Estimates a rank's memory before anything large is allocated. The figures are rounded down from
//! measured runs, so that a case that fits is not refused.

use crate::case::Case;
use crate::case::settings::Blocks;
use crate::error::Result;
use crate::linalg::direct::Accuracy;
use crate::linalg::iterative::recipe::{Krylov, Smoothing};
use crate::parallel::{GIB, MEMORY_VARIABLE};

/// For each node: the mesh and its graph, which every rank holds.
const MESH: f64 = 200.0;
/// And the operators and the schedule, which they share out.
const OPERATORS: f64 = 650.0;

/// Bytes for each node and mode.
fn solver(case: &Case, nodes: f64, cell: f64) -> f64 {
    let table = &case.settings.solver;
    let split = table.blocks() == Blocks::Split;
    // Of one scalar factor, under nested dissection.
    let entries = (3.6 * nodes.log2() - 22.0).max(4.0);
    let Some(recipe) = table.recipe(split) else {
        return match (split, super::problem::accuracy(case, nodes as usize)) {
            (true, Accuracy::Exact) => 2.0 * 8.0 * entries,
            (true, Accuracy::Within(_)) => 2.0 * 4.0 * entries.min(13.0),
            (false, _) => 120.0 * entries,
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

fn bytes(case: &Case, nodes: usize, ranks: usize) -> f64 {
    let (layout, nodes) = (case.span().layout, nodes as f64);
    let cell = (layout.parts * size_of::<f64>()) as f64;
    // Values, changes and right-hand sides, and between ranks the solvers' copies.
    let fields = if ranks > 1 { 15.0 } else { 12.0 };
    let modes =
        layout.padded() as f64 * fields * cell + layout.modes as f64 * solver(case, nodes, cell);
    nodes * (MESH + (OPERATORS + modes) / ranks as f64)
}

/// `memory` is what each of the ranks has at hand.
pub fn check(case: &Case, nodes: usize, ranks: usize, memory: f64) -> Result<()> {
    let needed = bytes(case, nodes, ranks);
    if needed <= memory {
        return Ok(());
    }
    let mut lean = case.clone();
    lean.settings.solver = Default::default();
    let otherwise = match bytes(&lean, nodes, ranks) {
        less if less <= memory => format!(
            "leave out [solver] and --solver, which needs about {:.2} GiB, or ",
            less / GIB
        ),
        _ => String::new(),
    };
    let problem = format!(
        "{nodes} nodes x {} planes need about {:.2} GiB of memory{}, and {:.2} GiB are at hand; {otherwise}use \
         fewer nodes or planes, or more machines with MPI. {MEMORY_VARIABLE} overrules what is at hand",
        case.span().planes,
        needed / GIB,
        if ranks > 1 { " on each rank" } else { "" },
        memory / GIB,
    );
    Err(case.error(
        &[if case.settings.span.is_some() {
            "span"
        } else {
            "mesh"
        }],
        problem,
    ))
}
