//! Names the property of a matrix that most likely kept a solve from converging, and the remedy.

use super::problem::{Outcome, Problem, norm};
use crate::error::brief;
use crate::linalg::Properties;

const DIRECT: &str = "Use --solver lu";

pub fn diagnose(problem: &Problem, properties: &Properties, outcome: &Outcome) -> String {
    let (rhs, (row, outweighed)) = (&problem.rhs, properties.least_dominant);
    // The part of the right-hand side that lies along the constant.
    let excess = rhs.iter().sum::<f64>().abs() / (rhs.len() as f64).sqrt() / norm(rhs);
    let round_off = round_off(problem, &outcome.solution);
    let at_limit = outcome
        .recipe
        .is_some_and(|recipe| outcome.iterations >= recipe.max_iterations);
    let (dominant, row, outweighed) = (outweighed < 1.01, row + 1, brief(outweighed));
    let dominance = format!("row {row}'s other entries add up to {outweighed} times its diagonal");
    let floating = "The matrix is singular, since its rows sum to zero";
    if properties.floating && properties.symmetric && excess > 1e-12 {
        format!("{floating}, and the right-hand side does not. Take its mean from it")
    } else if outcome.residual < (10.0 * round_off).min(1e-3) {
        format!(
            "The matrix is too ill-conditioned for that: round-off alone leaves about {round_off:.0e}. Raise --tolerance"
        )
    } else if at_limit && outcome.residual < 1.0 {
        "That is the limit on iterations. Raise solver.max_iterations with --set, or pick stronger parts".into()
    } else if properties.floating {
        format!("{floating}. Check that the right-hand side lies in its range")
    } else if outcome.recipe.is_none() {
        "The matrix is singular, or nearly so. Check that it fixes every unknown".into()
    } else if let Some(other) = properties.other_sign {
        format!(
            "The matrix is indefinite: its diagonal has opposite signs in rows 1 and {}. {DIRECT}",
            other + 1
        )
    } else if !dominant && !properties.symmetric {
        format!("The matrix is neither symmetric nor diagonally dominant: {dominance}. {DIRECT}")
    } else if !dominant {
        format!(
            "The matrix is not diagonally dominant, and may be indefinite: {dominance}. {DIRECT}"
        )
    } else {
        format!(
            "The matrix may be singular in some of its unknowns, or too ill-conditioned for these parts. {DIRECT} to tell which"
        )
    }
}

/// `eps |A| |x|`, relative to the right-hand side.
fn round_off(problem: &Problem, solution: &[f64]) -> f64 {
    let size = |row| {
        problem
            .matrix
            .row(row)
            .map(|(column, a)| (a * solution[column]).abs())
            .sum()
    };
    let sizes: Vec<f64> = (0..solution.len()).map(size).collect();
    f64::EPSILON * norm(&sizes) / norm(&problem.rhs)
}
