//! `spanwise solve`

use super::{note, print};
use crate::case::solver::SolverTable;
use crate::error::{Error, Result, brief};

use crate::linalg::iterative::{Recipe, Sizes};
use crate::linalg::standalone::{Given, Standalone};
use crate::linalg::{Properties, Sparse};
use crate::parallel::{Team, thread_pool};
use crate::store::matrix_market::{Contents, vector_text};
use serde_json::json;
use std::path::{Path, PathBuf};
use std::time::Instant;

/// Steps of iterative refinement that a direct solve may take.
const MOST_REFINEMENTS: usize = 3;

#[derive(clap::Args)]
pub struct Arguments {
    /// A square real matrix, as a Matrix Market file
    matrix: PathBuf,
    /// The right-hand side, as a Matrix Market array [default: that of a known solution]
    #[arg(long, value_name = "FILE")]
    rhs: Option<PathBuf>,
    #[arg(long, value_name = "NAME", help = super::SOLVER_HELP)]
    solver: Option<String>,
    /// The relative residual to reach [default: 1e-8]
    #[arg(long, value_name = "T", allow_negative_numbers = true)]
    tolerance: Option<f64>,
    /// Set a part of the solver, as in --set solver.cycle=w
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// How many rows in turn belong to one node [default: 1, or what an exported file says]
    #[arg(long, value_name = "N")]
    unknowns: Option<usize>,
    /// Write the solution, as a Matrix Market array
    #[arg(long, value_name = "FILE")]
    solution: Option<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

struct Problem {
    matrix: Sparse,
    rhs: Vec<f64>,
    unknowns: usize,
    /// Matrix and right-hand side were brought near one, so that no square overflows. This undoes that.
    solution_scale: f64,
}

struct Outcome {
    solution: Vec<f64>,
    iterations: usize,
    residual: f64,
    /// Of the set-up and of the solve.
    seconds: [f64; 2],
    sizes: Sizes,
    bytes: usize,
    recipe: Option<Recipe>,
}

pub fn execute(arguments: Arguments, team: &Team) -> Result<()> {
    let table = arguments.table()?;
    let problem = team.agree(arguments.problem(team.size))?;
    let pool = team.agree(thread_pool(Some(1), team))?;
    let (outcome, properties) = pool.install(|| problem.solve(&arguments.matrix, &table, team))?;
    let converged = outcome.residual <= table.tolerance.0;
    let report = || {
        print(match arguments.json {
            true => outcome.as_json(converged),
            false => outcome.as_text(converged),
        })?;
        let Some(path) = arguments.solution.as_ref().filter(|_| converged) else {
            return Ok(());
        };
        let solution: Vec<f64> = outcome
            .solution
            .iter()
            .map(|x| x * problem.solution_scale)
            .collect();
        if !solution.iter().all(|x| x.is_finite()) {
            return Err(Error::in_file(
                &arguments.matrix,
                "the solution overflows; change the units",
            ));
        }
        std::fs::write(path, vector_text(&solution)).map_err(|cause| Error::writing(path, cause))
    };
    team.agree(if team.is_root() { report() } else { Ok(()) })?;
    if converged {
        return Ok(());
    }
    Err(Error::Diverged(format!(
        "{}: the solve did not converge: the relative residual is {} after {} iterations, and the tolerance is {}. {}",
        arguments.matrix.display(),
        brief(outcome.residual),
        outcome.iterations,
        brief(table.tolerance.0),
        problem.diagnose(&properties, &outcome),
    )))
}

impl Arguments {
    fn table(&self) -> Result<SolverTable> {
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

    fn problem(&self, ranks: usize) -> Result<Problem> {
        let (path, contents) = (&self.matrix, Contents::read(&self.matrix)?);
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
        let inputs = [Some(path), self.rhs.as_ref()].into_iter().flatten();
        let target = self
            .solution
            .as_ref()
            .and_then(|path| path.canonicalize().ok());
        if let Some(input) = inputs
            .into_iter()
            .find(|input| target.is_some() && input.canonicalize().ok() == target)
        {
            return Err(Error::in_file(
                input,
                "--solution would replace this input; name another file",
            ));
        }
        let matrix_scale = normalise(&mut matrix.values);
        let (rhs, solution_scale) = match &self.rhs {
            Some(path) => {
                let rhs = Contents::read(path)?.into_vector(rows);
                let mut rhs = rhs.map_err(|problem| Error::in_file(path, problem))?;
                let scale = normalise(&mut rhs) / matrix_scale;
                (rhs, scale)
            }
            None => {
                note(
                    "without --rhs, the right-hand side is that of the solution x_i = 1 + sin(i), from i = 1",
                );
                let known: Vec<f64> = (1..=rows).map(|row| 1.0 + (row as f64).sin()).collect();
                (matrix.apply(&known), 1.0)
            }
        };
        Ok(Problem {
            matrix,
            rhs,
            unknowns,
            solution_scale,
        })
    }
}

/// Divides by a power of two near the largest value, which is exact, and returns that.
fn normalise(values: &mut [f64]) -> f64 {
    let largest = values
        .iter()
        .fold(f64::MIN_POSITIVE, |most, value| value.abs().max(most));
    let scale = largest.log2().floor().min(1023.0).exp2();
    values.iter_mut().for_each(|value| *value /= scale);
    scale
}

fn norm(values: &[f64]) -> f64 {
    values.iter().map(|value| value * value).sum::<f64>().sqrt()
}

impl Problem {
    fn solve(
        &self,
        path: &Path,
        table: &SolverTable,
        team: &Team,
    ) -> Result<(Outcome, Properties)> {
        let (started, tolerance) = (Instant::now(), table.tolerance.0);
        let properties = Properties::of(&self.matrix);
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
            "the matrix is singular: its factorisation met a zero pivot",
        ));
        if let Some(recipe) = recipe {
            outcome = Ok(self.run(
                given.iterative(team, &recipe, tolerance)?,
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
            if let Ok(solver) = given.direct(team, factorisation) {
                outcome = Ok(self.run(solver, started, None, tolerance));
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
        while recipe.is_none()
            && iterations < MOST_REFINEMENTS
            && norm(&residual) > tolerance * size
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

    /// The likeliest cause of a failure, and the remedy.
    fn diagnose(&self, properties: &Properties, outcome: &Outcome) -> String {
        let mut sizes = self.matrix.clone();
        sizes
            .values
            .iter_mut()
            .for_each(|value| *value = value.abs());
        let magnitudes: Vec<f64> = outcome.solution.iter().map(|x| x.abs()).collect();
        let round_off = f64::EPSILON * norm(&sizes.apply(&magnitudes)) / norm(&self.rhs);
        let excess =
            self.rhs.iter().sum::<f64>() / (self.rhs.len() as f64).sqrt() / norm(&self.rhs);
        let (row, outweighed) = properties.least_dominant;
        let instead = "Use --solver lu, or --solver ilut with --set solver.fill=10";
        if properties.floating
            && (!properties.symmetric || excess.abs() > 0.1 * outcome.residual.min(1e-8))
        {
            "The matrix is singular, since its rows sum to zero, and the right-hand side may be outside its range. Remove the mean from that".into()
        } else if outcome.residual < 10.0 * round_off.min(1e-4) {
            format!(
                "The matrix is ill-conditioned: round-off alone leaves about {}. Raise --tolerance",
                brief(round_off)
            )
        } else if outcome.recipe.is_none() {
            "The matrix is singular, or nearly so. Check that it fixes every unknown".into()
        } else if let Some(row) = properties.other_sign {
            format!(
                "The matrix is indefinite: the diagonal has opposite signs in rows 1 and {}. {instead}",
                row + 1
            )
        } else if !properties.symmetric && outweighed > 1.01 {
            format!(
                "The matrix is not symmetric, and not diagonally dominant: row {}'s other entries add up to {} times its diagonal. {instead}",
                row + 1,
                brief(outweighed)
            )
        } else if outweighed > 1.01 && outcome.residual >= 1.0 {
            format!(
                "The matrix is not diagonally dominant, and may be indefinite: row {}'s other entries add up to {} times its diagonal. {instead}",
                row + 1,
                brief(outweighed)
            )
        } else {
            let kind = if properties.symmetric {
                ""
            } else {
                "not symmetric, and "
            };
            format!(
                "The matrix is {kind}too ill-conditioned or anisotropic for these parts. Raise solver.max_iterations with --set, or use --solver pointwise or lu"
            )
        }
    }
}

impl Outcome {
    fn as_json(&self, converged: bool) -> String {
        let [grid, operator] = self.sizes.complexities();
        let level = |&[rows, entries]: &[usize; 2]| json!({ "rows": rows, "entries": entries });
        let report = json!({
            "converged": converged,
            "iterations": self.iterations,
            "residual": self.residual,
            "setup_seconds": self.seconds[0],
            "solve_seconds": self.seconds[1],
            "levels": self.sizes.0.len(),
            "grid_complexity": grid,
            "operator_complexity": operator,
            "hierarchy": self.sizes.0.iter().map(level).collect::<Vec<_>>(),
            "bytes": self.bytes,
            "parts": self.recipe,
        });
        format!("{report:#}\n")
    }

    fn as_text(&self, converged: bool) -> String {
        let mut text = format!(
            "{}\n\nlevel        rows      entries   a row\n",
            self.recipe
                .map_or("sparse direct".into(), |recipe| recipe.to_string())
        );
        for (level, &[rows, entries]) in self.sizes.0.iter().enumerate() {
            text += &format!(
                "{level:>5}{rows:>12}{entries:>13}{:>8.1}\n",
                entries as f64 / rows as f64
            );
        }
        let ([grid, operator], [setup, solve]) = (self.sizes.complexities(), self.seconds);
        text + &format!(
            "grid complexity {grid:.2}, operator complexity {operator:.2}, memory {:.1} MiB\n\n\
             {} after {} iterations: relative residual {:.2e}\nset-up {setup:.4} s, solve {solve:.4} s\n",
            self.bytes as f64 / f64::from(1 << 20),
            if converged {
                "converged"
            } else {
                "not converged"
            },
            self.iterations,
            self.residual,
        )
    }
}
