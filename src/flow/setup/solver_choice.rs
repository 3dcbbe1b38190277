//! What `solver.kind = "auto"` stands for: the fastest linear solver that fits the memory.

use super::memory_estimate::{self, MemoryEstimate, PROCESS_BYTES};
use crate::case::Case;
use crate::case::solver::{Blocks, SolverKind, SolverTable};
use crate::error::Result;
use crate::fem::Triangle;
use crate::fourier::Span;
use crate::linalg::direct::Accuracy;
use crate::linalg::iterative::IterativeOptions;
use crate::mesh::Mesh;
use crate::parallel::{GIB, MEMORY_VARIABLE};

/// Up to this many nodes, exact factors stay in the cache, and incomplete ones gain little.
const MAX_EXACT_NODES: usize = 10_000;
/// Up to this product of nodes and Fourier modes, exact factors stay in the cache.
const MAX_EXACT_UNKNOWNS: usize = 40_000;
/// Incomplete factors are stored in single precision, and cannot meet a tighter tolerance than this.
const MIN_INCOMPLETE_TOLERANCE: f64 = 1e-5;
/// Cell sizes, time steps and the speeds that they make, if in this range, keep the element kernel within the range of `f32`.
const SINGLE_PRECISION_RANGE: std::ops::Range<f64> = 1e-7..1e7;

#[derive(Clone)]
pub struct SolverChoice {
    /// The case's `[solver]`, with `kind` changed if `auto` has fallen back on multigrid.
    pub table: SolverTable,
    /// Whether a direct solver's factors are exact, or incomplete with a drop tolerance.
    pub accuracy: Accuracy,
    memory: MemoryEstimate,
    /// Whether the upper bound of the memory exceeds what is available.
    pub may_not_fit: bool,
    /// Whether `auto` would have chosen another solver, had there been the memory.
    pub is_fallback: bool,
}

impl SolverChoice {
    /// `memory` is what each of the ranks has available, in bytes. Refuses a case that cannot fit.
    pub fn new(case: &Case, span: &Span, nodes: usize, ranks: usize, memory: f64) -> Result<Self> {
        let size = memory_estimate::CaseSize {
            nodes,
            layout: span.layout,
            scalars: case.settings.scalars.len(),
            has_statistics: case.settings.statistics.is_some(),
            ranks,
        };
        let best_that_fits = |table: &SolverTable| {
            let choices = candidates(table, nodes, span.layout.modes)
                .into_iter()
                .enumerate();
            let mut choices: Vec<Self> = choices
                .map(|(index, (table, accuracy))| {
                    let estimate = memory_estimate::bytes_per_rank(size, &table, accuracy);
                    Self {
                        table,
                        accuracy,
                        memory: estimate,
                        may_not_fit: estimate.upper > memory,
                        is_fallback: index > 0,
                    }
                })
                .collect();
            // If no solver is sure to fit, the smallest is the best hope.
            let sure = choices.iter().position(|choice| !choice.may_not_fit);
            let smallest = (0..choices.len())
                .min_by(|&a, &b| choices[a].memory.lower.total_cmp(&choices[b].memory.lower));
            let choice = choices.swap_remove(sure.or(smallest).unwrap_or(0));
            if choice.memory.lower <= memory {
                Ok(choice)
            } else {
                Err(choice.memory.lower)
            }
        };
        best_that_fits(&case.settings.solver).map_err(|needed| {
            let otherwise = best_that_fits(&SolverTable::default()).map_or(String::new(), |default| {
                format!("leave out [solver] and --solver, so that the default solver needs at least {:.2} GiB, or ", default.memory.lower / GIB)
            });
            let problem = format!(
                "{nodes} nodes x {} planes need at least {:.2} GiB of memory{}, and {:.2} GiB are available; {otherwise}use \
                 fewer nodes or planes, or more machines with MPI. {MEMORY_VARIABLE} overrules the available memory",
                span.planes,
                needed / GIB,
                if ranks > 1 { " on each rank" } else { "" },
                memory / GIB,
            );
            let table = case.settings.span.as_ref().map_or("mesh", |_| "span");
            case.error(&[table], problem)
        })
    }

    /// The upper bound of each rank's memory, in bytes.
    pub fn peak_memory(&self) -> f64 {
        PROCESS_BYTES + self.memory.upper
    }

    /// Whether the pressure and the velocity are solved for in turn, and not as one coupled system.
    pub fn is_split(&self) -> bool {
        self.table.blocks() == Blocks::Split
    }

    pub fn is_iterative(&self) -> bool {
        self.table.kind.preset().is_some()
    }

    /// The Krylov method and the preconditioner of the flow's systems. `None` for the direct solvers.
    pub fn iterative_method(&self) -> Option<IterativeOptions> {
        self.table.iterative_options(self.is_split())
    }

    /// Whether the solves leave only round-off.
    pub fn is_exact(&self) -> bool {
        self.accuracy == Accuracy::Exact && !self.is_iterative()
    }

    /// Whether mixed precision is allowed: `auto` has chosen incomplete factors, and the units are moderate.
    pub fn allows_single_precision(&self, mesh: &Mesh, viscosity: f64, dt: f64) -> bool {
        let sizes = (0..mesh.triangles.len() as u32).map(|index| Triangle::of(mesh, index).size());
        let smallest = sizes.clone().fold(f64::MAX, f64::min);
        self.accuracy != Accuracy::Exact
            && sizes
                .chain([dt, smallest / dt])
                .all(|size| SINGLE_PRECISION_RANGE.contains(&size))
            && viscosity < SINGLE_PRECISION_RANGE.end
    }
}

/// The solvers that a `[solver]` table may stand for, in the order of preference.
fn candidates(table: &SolverTable, nodes: usize, modes: usize) -> Vec<(SolverTable, Accuracy)> {
    let tolerance = table.tolerance.0;
    let exact = (table.clone(), Accuracy::Exact);
    let incomplete = (table.clone(), Accuracy::Incomplete(tolerance));
    let is_large = nodes > MAX_EXACT_NODES || nodes * modes > MAX_EXACT_UNKNOWNS;
    match (table.kind, table.blocks()) {
        (SolverKind::Auto, Blocks::Split) if tolerance < MIN_INCOMPLETE_TOLERANCE => vec![exact],
        (SolverKind::Auto, Blocks::Split) if is_large => vec![incomplete],
        (SolverKind::Auto, Blocks::Split) => vec![exact, incomplete],
        (SolverKind::Auto, Blocks::Coupled) => {
            let mut multigrid = table.clone();
            multigrid.kind = SolverKind::Smoothed;
            let is_incomplete = is_large && tolerance >= MIN_INCOMPLETE_TOLERANCE;
            vec![
                if is_incomplete { incomplete } else { exact },
                (multigrid, Accuracy::Exact),
            ]
        }
        _ => vec![exact],
    }
}
