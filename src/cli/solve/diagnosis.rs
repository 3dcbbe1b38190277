//! Names the property of a matrix that most likely kept a solve from converging, and the remedy.

use super::system::{LinearSystem, Outcome, norm};
use crate::error::format_number;
use crate::linalg::MatrixProperties;

const USE_DIRECT_SOLVER: &str = "Use --solver lu";

/// A sentence or two for the error message of a solve that did not converge.
pub fn diagnose(
    system: &LinearSystem,
    properties: &MatrixProperties,
    outcome: &Outcome,
    tolerance: f64,
) -> String {
    let rhs = &system.rhs;
    let (row, off_diagonal_ratio) = properties.least_dominant;
    // The relative component of the right-hand side along the constant vector, which must vanish
    // if the matrix is symmetric and has a constant null space.
    let incompatibility = rhs.iter().sum::<f64>().abs() / (rhs.len() as f64).sqrt() / norm(rhs);
    let round_off = norm(&system.round_off(&outcome.solution)) / norm(rhs);
    let at_limit = outcome
        .options
        .is_some_and(|options| outcome.iterations >= options.max_iterations);
    let is_dominant = off_diagonal_ratio < 1.01;
    let row = row + 1;
    let off_diagonal_ratio = format_number(off_diagonal_ratio);
    let dominance =
        format!("row {row}'s other entries add up to {off_diagonal_ratio} times its diagonal");
    let singular = "The matrix is singular, since its rows sum to zero";
    if outcome.residual <= tolerance {
        format!(
            "That residual is small only because the rows are scaled unevenly: with each divided by its largest entry, it is {}. Scale the rows, or use --solver lu",
            format_number(outcome.equilibrated_residual)
        )
    } else if properties.has_null_space && properties.symmetric && incompatibility > 1e-12 {
        format!("{singular}, and the right-hand side does not. Subtract the right-hand side's mean")
    } else if outcome.residual < (10.0 * round_off).min(1e-3) {
        format!(
            "The matrix is too ill-conditioned for that tolerance: round-off alone leaves about {round_off:.0e}. Raise --tolerance"
        )
    } else if at_limit && outcome.residual < 1.0 {
        "The iteration limit was reached. Raise solver.max_iterations with --set, or choose a stronger preconditioner".into()
    } else if properties.has_null_space {
        format!("{singular}. Check that the right-hand side lies in its range")
    } else if outcome.options.is_none() {
        "The matrix is singular, or nearly so. Check that it determines every unknown".into()
    } else if let Some(other) = properties.opposite_diagonal {
        format!(
            "The matrix is indefinite: its diagonal has opposite signs in rows 1 and {}. {USE_DIRECT_SOLVER}",
            other + 1
        )
    } else if !is_dominant && !properties.symmetric {
        format!(
            "The matrix is neither symmetric nor diagonally dominant: {dominance}. {USE_DIRECT_SOLVER}"
        )
    } else if !is_dominant {
        format!(
            "The matrix is not diagonally dominant, and may be indefinite: {dominance}. {USE_DIRECT_SOLVER}"
        )
    } else {
        format!(
            "The matrix may be singular in some of its unknowns, or too ill-conditioned for this preconditioner. {USE_DIRECT_SOLVER} to tell which"
        )
    }
}
