//! The momentum equation, for the change of the velocity:
//!
//! ```text
//! (M/dt + nu/2 (K + k^2 M)) du = -(explicit terms + nu (K + k^2 M) u + (phi, grad p))
//! ```

use super::Problem;
use super::prescribed::Prescribed;
use crate::fem::Entry;
use crate::fourier::Field;
use crate::linalg::direct::Accuracy;

/// An entry of the matrix on the left, by powers of k.
pub fn matrix_entry(problem: &Problem, entry: &Entry) -> [f64; 3] {
    let half_viscosity = problem.viscosity / 2.0;
    let in_plane = entry.mass / problem.step + half_viscosity * entry.stiffness;
    match spanwise_factor(problem) {
        Some(factor) => factor.map(|term| term * in_plane),
        None => [in_plane, 0.0, half_viscosity * entry.mass],
    }
}

/// `1 + a` with `a = nu k^2 dt / 2`, by powers of k, where it may be taken out of the matrix. One
/// factor then serves all modes. With `b` the like of `a` in the plane, an increment changes by the
/// share `a b`, and Crank-Nicolson's own error is `(a + b)^2 / 3`.
pub fn spanwise_factor(problem: &Problem) -> Option<[f64; 3]> {
    let Accuracy::Within(tolerance) = problem.accuracy else {
        return None;
    };
    let (quadratic, k) = (
        problem.viscosity * problem.step / 2.0,
        problem.span.wavenumbers().last()?,
    );
    (problem.single && (quadratic * k * k).powi(2) <= tolerance).then_some([1.0, 0.0, quadratic])
}

/// Completes the volume terms in `rhs` to the right-hand sides.
pub fn add_boundary_terms(problem: &Problem, prescribed: &Prescribed, rhs: &mut [Field; 4]) {
    let span = &problem.span;
    prescribed.for_each_link(&problem.space.operators.entries, span, |link| {
        let [constant, _, quadratic] = matrix_entry(problem, link.entry);
        for (field, change) in rhs.iter_mut().zip(link.change) {
            field.add_to_mode(
                link.row,
                link.mode,
                -(constant + link.k * link.k * quadratic) * change,
            );
        }
    });
    problem.constraints.project_velocity(rhs);
}
