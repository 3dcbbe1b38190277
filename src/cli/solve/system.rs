//! A linear system read from a file, and its solution by a direct or an iterative solver.

use crate::case::solver::SolverTable;
use crate::error::{Error, Result};
use crate::linalg::iterative::{IterativeOptions, LevelSizes};
use crate::linalg::standalone::{ReplicatedMatrix, StandaloneSolver};
use crate::linalg::{CsrMatrix, MatrixProperties};
use crate::parallel::Communicator;
use std::path::Path;
use std::time::Instant;

/// The largest number of steps of iterative refinement after a direct solve.
const MAX_REFINEMENTS: usize = 3;
/// The largest number of further solves that make the small rows of an unevenly scaled system converge.
const MAX_RESTARTS: usize = 12;
/// The residual of the equilibrated rows may exceed the tolerance by this factor, as it does on a graded mesh.
const EQUILIBRATED_MARGIN: f64 = 100.0;

/// The system `A x = b`, with `A` and `b` scaled to magnitudes near 1 so that no square overflows.
pub struct LinearSystem {
    pub matrix: CsrMatrix,
    pub rhs: Vec<f64>,
    /// The number of unknowns at each node.
    pub unknowns: usize,
    /// The factor that converts the scaled system's solution to that of the original system.
    pub solution_scale: f64,
}

/// The solution of a system, and the cost of finding it.
pub struct Outcome {
    pub solution: Vec<f64>,
    pub iterations: usize,
    /// The norm of the residual, relative to that of the right-hand side.
    pub residual: f64,
    /// The relative residual with each row divided by its largest entry. Rows with a penalty cannot dominate it.
    pub equilibrated_residual: f64,
    pub setup_seconds: f64,
    pub solve_seconds: f64,
    pub sizes: LevelSizes,
    pub bytes: usize,
    /// The configuration of the iterative solver, or `None` for a direct solve.
    pub options: Option<IterativeOptions>,
}

impl Outcome {
    /// Whether both the residual and that of the equilibrated rows are small enough.
    pub fn meets(&self, tolerance: f64) -> bool {
        self.residual <= tolerance
            && self.equilibrated_residual <= equilibrated_tolerance(tolerance)
    }
}

fn equilibrated_tolerance(tolerance: f64) -> f64 {
    (EQUILIBRATED_MARGIN * tolerance).min(tolerance.sqrt())
}

pub fn norm(values: &[f64]) -> f64 {
    values.iter().map(|value| value * value).sum::<f64>().sqrt()
}

impl LinearSystem {
    /// Solves with the iterative solver that `settings` selects, or else tries direct factorisations
    /// in turn until one meets the tolerance. `path` names the matrix in errors.
    pub fn solve(
        &self,
        path: &Path,
        settings: &SolverTable,
        comm: &Communicator,
    ) -> Result<(Outcome, MatrixProperties)> {
        let started = Instant::now();
        let tolerance = settings.tolerance.0;
        let properties = MatrixProperties::of(&self.matrix, self.unknowns);
        let options = settings.iterative_options(properties.symmetric);
        if let Some(row) = properties.empty_row {
            return Err(Error::in_file(
                path,
                format!("the matrix is singular: row {} is all zero", row + 1),
            ));
        }
        if let Some(row) = properties.zero_diagonal
            && options.is_some()
        {
            let problem = format!(
                "row {} has a zero on the diagonal, which smoothers divide by; use --solver lu",
                row + 1
            );
            return Err(Error::in_file(path, problem));
        }
        let given = ReplicatedMatrix {
            matrix: &self.matrix,
            properties: &properties,
            unknowns: self.unknowns,
        };
        if let Some(options) = options {
            let solver = given.iterative(comm, &options, tolerance)?;
            return Ok((
                self.apply_solver(solver, started, Some(options), tolerance),
                properties,
            ));
        }
        let mut outcome = Err(Error::in_file(
            path,
            "the matrix is singular: its factorisation met a zero pivot; check that it determines every unknown",
        ));
        for factorisation in given.factorisations() {
            if outcome
                .as_ref()
                .is_ok_and(|outcome: &Outcome| outcome.meets(tolerance))
            {
                break;
            }
            if let Ok(solver) = given.direct(comm, factorisation) {
                let attempt = self.apply_solver(solver, started, None, tolerance);
                if attempt.residual.is_finite() {
                    outcome = Ok(attempt);
                }
            }
        }
        Ok((outcome?, properties))
    }

    /// Applies a solver that has been set up. Iterative refinement follows a direct solve, and any solve
    /// that has converged only in the large rows.
    fn apply_solver(
        &self,
        mut solver: StandaloneSolver,
        started: Instant,
        options: Option<IterativeOptions>,
        tolerance: f64,
    ) -> Outcome {
        let setup_seconds = started.elapsed().as_secs_f64();
        let (mut solution, mut iterations) = solver.solve(&self.rhs);
        let mut finished = started.elapsed().as_secs_f64();
        let mut residual = self.residual(&solution);
        let rhs_norm = norm(&self.rhs).max(f64::MIN_POSITIVE);
        for restart in 0..MAX_RESTARTS {
            if norm(&residual) > tolerance * rhs_norm {
                if options.is_some() || restart >= MAX_REFINEMENTS {
                    break;
                }
            } else if self.equilibrated_residual(&residual) > equilibrated_tolerance(tolerance) {
                self.drop_round_off(&mut residual, &solution);
            } else {
                break;
            }
            let (correction, more) = solver.solve(&residual);
            for (x, change) in solution.iter_mut().zip(correction) {
                *x += change;
            }
            residual = self.residual(&solution);
            iterations += more.max(1);
            finished = started.elapsed().as_secs_f64();
        }
        Outcome {
            solution,
            iterations: iterations + usize::from(options.is_none()),
            residual: norm(&residual) / rhs_norm,
            equilibrated_residual: self.equilibrated_residual(&residual),
            setup_seconds,
            solve_seconds: finished - setup_seconds,
            bytes: solver.bytes(),
            sizes: solver.level_sizes,
            options,
        }
    }

    fn equilibrated_residual(&self, residual: &[f64]) -> f64 {
        let equilibrated_norm = |vector: &[f64]| {
            let largest = |row| {
                self.matrix
                    .row(row)
                    .map(|(_, a)| a.abs())
                    .fold(f64::MIN_POSITIVE, f64::max)
            };
            vector
                .iter()
                .enumerate()
                .map(|(row, value)| value / largest(row))
                .fold(0.0, f64::hypot)
        };
        equilibrated_norm(residual) / equilibrated_norm(&self.rhs).max(f64::MIN_POSITIVE)
    }

    /// The rounding error of each row of `A x`: `eps |A| |x|`.
    pub fn round_off(&self, solution: &[f64]) -> Vec<f64> {
        let of_row = |row| {
            self.matrix
                .row(row)
                .map(|(column, a)| f64::EPSILON * (a * solution[column]).abs())
                .sum()
        };
        (0..solution.len()).map(of_row).collect()
    }

    /// Zeroes the residual in the rows where it is round-off, so that the next solve attends to the others.
    fn drop_round_off(&self, residual: &mut [f64], solution: &[f64]) {
        for (residual, round_off) in residual.iter_mut().zip(self.round_off(solution)) {
            if residual.abs() < 16.0 * round_off {
                *residual = 0.0;
            }
        }
    }

    fn residual(&self, solution: &[f64]) -> Vec<f64> {
        let products = self.matrix.apply(solution);
        self.rhs
            .iter()
            .zip(products)
            .map(|(b, ax)| b - ax)
            .collect()
    }
}
