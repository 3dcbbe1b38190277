//! One system from a file, and the attempts to solve it.

use crate::case::solver::SolverTable;
use crate::error::{Error, Result};
use crate::linalg::iterative::{Recipe, Sizes};
use crate::linalg::standalone::{Given, Standalone};
use crate::linalg::{Properties, Sparse};
use crate::parallel::Communicator;
use std::path::Path;
use std::time::Instant;

/// Steps of iterative refinement that a direct solve may take.
const MAX_REFINEMENTS: usize = 3;

pub struct Problem {
    pub matrix: Sparse,
    pub rhs: Vec<f64>,
    pub unknowns: usize,
    /// Matrix and right-hand side were brought near one, so that no square overflows. This undoes that.
    pub solution_scale: f64,
}

pub struct Outcome {
    pub solution: Vec<f64>,
    pub iterations: usize,
    pub residual: f64,
    /// Of the set-up and of the solve.
    pub seconds: [f64; 2],
    pub sizes: Sizes,
    pub bytes: usize,
    pub recipe: Option<Recipe>,
}

pub fn norm(values: &[f64]) -> f64 {
    values.iter().map(|value| value * value).sum::<f64>().sqrt()
}

impl Problem {
    pub fn solve(
        &self,
        path: &Path,
        table: &SolverTable,
        comm: &Communicator,
    ) -> Result<(Outcome, Properties)> {
        let (started, tolerance) = (Instant::now(), table.tolerance.0);
        let properties = Properties::of(&self.matrix, self.unknowns);
        let recipe = table.recipe(properties.symmetric);
        if let Some(row) = properties.empty_row {
            return Err(Error::in_file(
                path,
                format!("the matrix is singular: row {} is all zero", row + 1),
            ));
        }
        if let Some(row) = properties.zero_diagonal.filter(|_| recipe.is_some()) {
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
        let mut outcome = Err(Error::in_file(
            path,
            "the matrix is singular: its factorisation met a zero pivot; check that it fixes every unknown",
        ));
        if let Some(recipe) = recipe {
            outcome = Ok(self.run(
                given.iterative(comm, &recipe, tolerance)?,
                started,
                Some(recipe),
                tolerance,
            ));
        }
        for factorisation in given.factorisations().filter(|_| recipe.is_none()) {
            if outcome
                .as_ref()
                .is_ok_and(|outcome| outcome.residual <= tolerance)
            {
                break;
            }
            if let Ok(solver) = given.direct(comm, factorisation) {
                let found = self.run(solver, started, None, tolerance);
                if found.residual.is_finite() {
                    outcome = Ok(found);
                }
            }
        }
        Ok((outcome?, properties))
    }

    fn run(
        &self,
        mut solver: Standalone,
        started: Instant,
        recipe: Option<Recipe>,
        tolerance: f64,
    ) -> Outcome {
        let ready = started.elapsed().as_secs_f64();
        let (mut solution, mut iterations) = solver.solve(&self.rhs);
        let mut finished = started.elapsed().as_secs_f64();
        let (mut residual, size) = (
            self.residual(&solution),
            norm(&self.rhs).max(f64::MIN_POSITIVE),
        );
        while recipe.is_none() && iterations < MAX_REFINEMENTS && norm(&residual) > tolerance * size
        {
            (solution.iter_mut().zip(solver.solve(&residual).0))
                .for_each(|(x, change)| *x += change);
            (residual, iterations) = (self.residual(&solution), iterations + 1);
            finished = started.elapsed().as_secs_f64();
        }
        Outcome {
            solution,
            iterations: iterations + usize::from(recipe.is_none()),
            residual: norm(&residual) / size,
            seconds: [ready, finished - ready],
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
