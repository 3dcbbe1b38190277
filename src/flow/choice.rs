//! What `auto` stands for: the fastest solver that fits the memory. The factorisation then decides
//! for each block and mode how many entries to keep.

use super::footprint;
use crate::case::Case;
use crate::case::solver::Blocks;
use crate::case::solver::{SolverKind, SolverTable};
use crate::error::Result;
use crate::linalg::direct::Accuracy;
use crate::parallel::{GIB, MEMORY_VARIABLE};

/// Up to these sizes, exact factors stay in the cache, and thinning them gains little.
const MAX_EXACT_NODES: usize = 10_000;
const MAX_EXACT_UNKNOWNS: usize = 40_000;
/// Thinned factors cannot meet a tighter tolerance.
const SINGLE_PRECISION: f64 = 1e-5;

pub struct Choice {
    pub solver: SolverTable,
    pub accuracy: Accuracy,
    /// In bytes, for each rank.
    pub memory: f64,
    /// Whether a faster or more exact one would not fit.
    pub is_second_best: bool,
}

/// The best first.
fn candidates(case: &Case, table: &SolverTable, nodes: usize) -> Vec<(SolverTable, Accuracy)> {
    let (exact, tolerance) = ((table.clone(), Accuracy::Exact), table.tolerance.0);
    let thinned = (table.clone(), Accuracy::Within(tolerance));
    let large = nodes > MAX_EXACT_NODES || nodes * case.span().layout.modes > MAX_EXACT_UNKNOWNS;
    match (table.kind, table.blocks()) {
        (SolverKind::Auto, Blocks::Split) if tolerance < SINGLE_PRECISION => vec![exact],
        (SolverKind::Auto, Blocks::Split) if large => vec![thinned],
        (SolverKind::Auto, Blocks::Split) => vec![exact, thinned],
        (SolverKind::Auto, Blocks::Coupled) => {
            let mut multigrid = table.clone();
            multigrid.kind = SolverKind::Smoothed;
            vec![exact, (multigrid, Accuracy::Exact)]
        }
        _ => vec![exact],
    }
}

/// `memory` is what each of the ranks has at hand. Refuses a case that cannot fit.
pub fn choose(case: &Case, nodes: usize, ranks: usize, memory: f64) -> Result<Choice> {
    let best_that_fits = |table: &SolverTable| {
        let mut least = f64::INFINITY;
        for (index, (solver, accuracy)) in candidates(case, table, nodes).into_iter().enumerate() {
            let needed = footprint::bytes(
                (case.span().layout, case.settings.scalars.len()),
                (&solver, accuracy),
                nodes,
                ranks,
            );
            if needed <= memory {
                return Ok(Choice {
                    solver,
                    accuracy,
                    memory: needed,
                    is_second_best: index > 0,
                });
            }
            least = least.min(needed);
        }
        Err(least)
    };
    best_that_fits(&case.settings.solver).map_err(|needed| {
        let otherwise = best_that_fits(&SolverTable::default()).map_or(String::new(), |lean| {
            format!("leave out [solver] and --solver, which needs about {:.2} GiB, or ", lean.memory / GIB)
        });
        let problem = format!(
            "{nodes} nodes x {} planes need about {:.2} GiB of memory{}, and {:.2} GiB are at hand; {otherwise}use \
             fewer nodes or planes, or more machines with MPI. {MEMORY_VARIABLE} overrules what is at hand",
            case.span().planes,
            needed / GIB,
            if ranks > 1 { " on each rank" } else { "" },
            memory / GIB,
        );
        let table = case.settings.span.as_ref().map_or("mesh", |_| "span");
        case.error(&[table], problem)
    })
}
