//! A linear system read from a file, and its solution by a direct or an iterative solver.

use crate::case::solver::SolverTable;
use crate::error::{Error, Result};
use crate::linalg::iterative::{Recipe, Sizes};
use crate::linalg::standalone::{Given, Standalone};
use crate::linalg::{Properties, Sparse};
use crate::parallel::Communicator;
use std::path::Path;
use std::time::Instant;

/// The largest number of steps of iterative refinement after a direct solve.
const MAX_REFINEMENTS: usize = 3;

/// The system `A x = b`, with `A` and `b` scaled to magnitudes near 1 so that no square overflows.
pub struct LinearSystem {
    pub matrix: Sparse,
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
    pub setup_seconds: f64,
    pub solve_seconds: f64,
    pub sizes: Sizes,
    pub bytes: usize,
    /// The configuration of the iterative solver, or `None` for a direct solve.
    pub recipe: Option<Recipe>,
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
    ) -> Result<(Outcome, Properties)> {
        let started = Instant::now();
        let tolerance = settings.tolerance.0;
        let properties = Properties::of(&self.matrix, self.unknowns);
        let recipe = settings.recipe(properties.symmetric);
        if let Some(row) = properties.empty_row {
            return Err(Error::in_file(
                path,
                format!("the matrix is singular: row {} is all zero", row + 1),
            ));
        }
        if let Some(row) = properties.zero_diagonal
            && recipe.is_some()
        {
            let problem = format!(
                "row {} has a zero on the diagonal, which smoothers divide by; use --solver lu",
                row + 1
            );
            return Err(Error::in_file(path, problem));
        }
        let given = Given {
            matrix: &self.matrix,
            properties: &properties,
            unknowns: self.unknowns,
        };
        if let Some(recipe) = recipe {
            let solver = given.iterative(comm, &recipe, tolerance)?;
            return Ok((
                self.apply_solver(solver, started, Some(recipe), tolerance),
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
                .is_ok_and(|outcome: &Outcome| outcome.residual <= tolerance)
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

    /// Applies a solver that has been set up. A direct solve is followed by iterative refinement.
    fn apply_solver(
        &self,
        mut solver: Standalone,
        started: Instant,
        recipe: Option<Recipe>,
        tolerance: f64,
    ) -> Outcome {
        let setup_seconds = started.elapsed().as_secs_f64();
        let (mut solution, mut iterations) = solver.solve(&self.rhs);
        let mut finished = started.elapsed().as_secs_f64();
        let mut residual = self.residual(&solution);
        let rhs_norm = norm(&self.rhs).max(f64::MIN_POSITIVE);
        while recipe.is_none()
            && iterations < MAX_REFINEMENTS
            && norm(&residual) > tolerance * rhs_norm
        {
            let (correction, _) = solver.solve(&residual);
            for (x, change) in solution.iter_mut().zip(correction) {
                *x += change;
            }
            residual = self.residual(&solution);
            iterations += 1;
            finished = started.elapsed().as_secs_f64();
        }
        Outcome {
            solution,
            iterations: iterations + usize::from(recipe.is_none()),
            residual: norm(&residual) / rhs_norm,
            setup_seconds,
            solve_seconds: finished - setup_seconds,
            bytes: solver.bytes(),
            sizes: solver.sizes,
            recipe,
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
