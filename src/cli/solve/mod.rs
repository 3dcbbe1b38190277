//! `spanwise solve`: solves a linear system from a Matrix Market file.

mod diagnosis;
mod report;
mod system;

use super::console::{note, print};
use super::files::{check_free, write_new};
use crate::case::solver::SolverTable;
use crate::error::{Error, Result, format_number};
use crate::parallel::{Communicator, thread_pool};
use crate::store::check_is_not_input;
use crate::store::matrix_market::{MatrixFile, vector_text};
use std::path::PathBuf;
use system::LinearSystem;

#[derive(clap::Args)]
pub struct Arguments {
    /// A square real matrix, as a Matrix Market file
    matrix: PathBuf,
    /// Read the right-hand side from this Matrix Market array [default: the matrix times a known solution]
    #[arg(long, value_name = "FILE")]
    rhs: Option<PathBuf>,
    #[arg(long, value_name = "NAME", help = super::SOLVER_HELP)]
    solver: Option<String>,
    /// Solve to this relative residual [default: 1e-8]
    #[arg(long, value_name = "T", allow_negative_numbers = true)]
    tolerance: Option<f64>,
    /// Set an option of the solver, as in --set solver.cycle=w
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// Treat this many consecutive rows as the unknowns of one node (the block size) [default: 1, or the number in an exported file]
    #[arg(long, value_name = "N")]
    unknowns: Option<usize>,
    /// Write the solution to this file, as a Matrix Market array
    #[arg(long, value_name = "FILE")]
    solution: Option<PathBuf>,
    /// Replace an earlier solution
    #[arg(long, requires = "solution")]
    overwrite: bool,
    /// Print the results as JSON
    #[arg(long)]
    json: bool,
}

pub fn execute(arguments: Arguments, comm: &Communicator) -> Result<()> {
    let settings = comm.propagate_error(arguments.solver_settings())?;
    let system = comm.propagate_error(arguments.read_system(comm.size))?;
    let numbers =
        [&system.matrix.values, &system.rhs].map(|values| bytemuck::cast_slice::<f64, u64>(values));
    comm.check_all_same(
        "systems or solvers",
        (
            numbers,
            &system.matrix.pattern.columns,
            system.unknowns,
            toml::to_string(&settings).ok(),
        ),
    )?;
    let pool = comm.propagate_error(thread_pool(Some(1), comm))?;
    let (outcome, properties) =
        pool.install(|| system.solve(&arguments.matrix, &settings, comm))?;
    let converged = outcome.meets(settings.tolerance.0);
    let report = || {
        print(if arguments.json {
            outcome.as_json(converged)
        } else {
            outcome.as_text(converged)
        })?;
        if !converged {
            return Ok(());
        }
        let Some(path) = &arguments.solution else {
            return Ok(());
        };
        let solution: Vec<f64> = outcome
            .solution
            .iter()
            .map(|x| x * system.solution_scale)
            .collect();
        if !solution.iter().all(|x| x.is_finite()) {
            return Err(Error::in_file(
                &arguments.matrix,
                "the solution overflows; change the units",
            ));
        }
        write_new(path, &vector_text(&solution), arguments.overwrite)
    };
    comm.propagate_error(if comm.is_root() { report() } else { Ok(()) })?;
    if converged {
        return Ok(());
    }
    Err(Error::Diverged(format!(
        "{}: the solve did not converge: the relative residual is {} after {} iterations, and the tolerance is {}. {}",
        arguments.matrix.display(),
        format_number(outcome.residual),
        outcome.iterations,
        format_number(settings.tolerance.0),
        diagnosis::diagnose(&system, &properties, &outcome, settings.tolerance.0),
    )))
}

impl Arguments {
    /// The `[solver]` table that `--solver`, `--tolerance` and `--set` describe.
    fn solver_settings(&self) -> Result<SolverTable> {
        let affects_assembly = |set: &&String| {
            ["blocks", "pspg", "reference_speed"]
                .iter()
                .any(|key| set.contains(key))
        };
        if let Some(set) = self.set.iter().find(affects_assembly) {
            return Err(Error::Input(format!(
                "--set {set}: this setting determines a case's matrices; give it to `spanwise export`"
            )));
        }
        let qualified =
            |set: &String| format!("solver.{}", set.strip_prefix("solver.").unwrap_or(set));
        let overrides: Vec<String> = ["solver.tolerance=1e-8".into()]
            .into_iter()
            .chain(self.set.iter().map(qualified))
            .chain(self.solver.iter().map(|name| format!("solver.kind={name}")))
            .chain(
                self.tolerance
                    .map(|value| format!("solver.tolerance={value:e}").to_lowercase()),
            )
            .collect();
        SolverTable::from_overrides(&overrides.iter().map(String::as_str).collect::<Vec<_>>())
    }

    /// Reads, checks and scales the matrix and the right-hand side.
    fn read_system(&self, ranks: usize) -> Result<LinearSystem> {
        let path = &self.matrix;
        let contents = MatrixFile::read(&self.matrix)?;
        let unknowns = self.unknowns.or(contents.unknowns).unwrap_or(1);
        let mut matrix = contents
            .into_square()
            .map_err(|problem| Error::in_file(path, problem))?;
        let rows = matrix.rows();
        if !(1..=4).contains(&unknowns) || rows % unknowns != 0 {
            let problem = format!(
                "{rows} rows do not make nodes of {unknowns} unknowns; give --unknowns 1 to 4, and a divisor of the rows"
            );
            return Err(Error::in_file(path, problem));
        }
        if rows / unknowns < ranks {
            return Err(Error::in_file(
                path,
                format!("{rows} rows cannot be shared by {ranks} ranks; use fewer"),
            ));
        }
        if let Some(solution) = &self.solution {
            let inputs: Vec<PathBuf> = [path].into_iter().chain(&self.rhs).cloned().collect();
            check_is_not_input(solution, &inputs)?;
            check_free(solution, self.overwrite)?;
        }
        let matrix_scale = normalise(&mut matrix.values);
        let (rhs, solution_scale) = match &self.rhs {
            Some(path) => {
                let rhs = MatrixFile::read(path)?.into_vector(rows);
                let mut rhs = rhs.map_err(|problem| Error::in_file(path, problem))?;
                let scale = normalise(&mut rhs) / matrix_scale;
                (rhs, scale)
            }
            None => {
                note(
                    "without --rhs, the right-hand side is computed from the solution x_i = 1 + sin(i), from i = 1",
                );
                let known: Vec<f64> = (1..=rows).map(|row| 1.0 + (row as f64).sin()).collect();
                (matrix.apply(&known), 1.0)
            }
        };
        Ok(LinearSystem {
            matrix,
            rhs,
            unknowns,
            solution_scale,
        })
    }
}

/// Divides `values` by a power of two near their largest magnitude, which is exact, and returns the divisor.
fn normalise(values: &mut [f64]) -> f64 {
    let largest = values
        .iter()
        .fold(f64::MIN_POSITIVE, |largest, value| value.abs().max(largest));
    let scale = largest.log2().floor().min(1023.0).exp2();
    values.iter_mut().for_each(|value| *value /= scale);
    scale
}
