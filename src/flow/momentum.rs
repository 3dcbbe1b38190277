//! The momentum equation, for the change of the velocity:
//!
//! ```text
//! (M/dt + nu/2 (K + k^2 M)) du = -(explicit terms + nu (K + k^2 M) u + (phi, grad p))
//! ```

use super::prescribed::Prescribed;
use super::round;
use super::{Problem, Stage, State};
use crate::case::settings::ConditionKind;
use crate::fem::{Azimuthal, Entry};
use crate::fourier::{Complex, Field};
use crate::linalg::direct::Accuracy;

/// An entry of the matrix on the left by powers of k, for one of the solvers' unknowns.
pub fn matrix_entry(
    problem: &Problem,
    entry: &Entry,
    along: Azimuthal,
    unknown: usize,
) -> [f64; 3] {
    let half_viscosity = problem.viscosity / 2.0;
    let in_plane = entry.mass / problem.step + half_viscosity * entry.stiffness;
    if let Some(factor) = spanwise_factor(problem) {
        return factor.map(|term| term * in_plane);
    }
    let spanwise = half_viscosity * along.inverse;
    let [constant, linear, quadratic] = round::FACTORS[if problem.span.is_cylindrical {
        unknown
    } else {
        0
    }]
    .map(|factor| factor * spanwise);
    [in_plane + constant, linear, quadratic]
}

/// `-r^2` times the terms along z in the Laplacian of a velocity's mode.
pub fn spanwise_curvature(problem: &Problem, k: f64, [u, v, w]: [Complex; 3]) -> [Complex; 3] {
    let (own, cross) = if problem.span.is_cylindrical {
        (k * k + 1.0, Complex::new(0.0, 2.0 * k))
    } else {
        (k * k, Complex::ZERO)
    };
    [k * k * u, own * v + cross * w, own * w - cross * v]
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
    (problem.single && !problem.span.is_cylindrical && (quadratic * k * k).powi(2) <= tolerance)
        .then_some([1.0, 0.0, quadratic])
}

/// Completes the volume terms in `rhs` to the right-hand sides.
pub fn add_boundary_terms(
    problem: &Problem,
    (state, stage): (&State, Stage),
    prescribed: &Prescribed,
    rhs: &mut [Field; 4],
) {
    let span = &problem.span;
    prescribed.for_each_link(&problem.space.operators.entries, span, |link| {
        let [in_plane, _, spanwise] =
            matrix_entry(problem, link.entry, problem.azimuthal(link.position), 0);
        let curvature = spanwise_curvature(problem, link.k, link.change);
        for (c, field) in rhs[..3].iter_mut().enumerate() {
            field.add_to_mode(
                link.row,
                link.mode,
                -in_plane * link.change[c] - spanwise * curvature[c],
            );
        }
    });
    if span.is_cylindrical {
        free_of_shear(problem, state, stage, rhs);
    }
    problem.constraints.project_velocity(rhs);
}

/// A slip wall has no shear where the natural `nu (grad u) n` cancels `nu (grad u)^T n`. Along the
/// wall, that has derivatives of `u.n` in the plane, and `-n_r w / r`.
fn free_of_shear(problem: &Problem, state: &State, stage: Stage, rhs: &mut [Field; 4]) {
    let viscosity = stage.share * problem.viscosity;
    for side in problem
        .sides
        .iter()
        .filter(|side| problem.conditions.kind(side.edge) == ConditionKind::Slip)
    {
        for mode in 0..problem.span.layout.modes {
            let ends = side.nodes.map(|node| {
                [0, 1, 2].map(|c| {
                    state.values[c].mode(node, mode)
                        + stage.extrapolation() * state.change[c].mode(node, mode)
                })
            });
            let [along_x, along_y] = side.transposed_gradient(ends).map(|part| -part);
            for (end, node) in side.nodes.into_iter().enumerate() {
                let around = side.normal[1] * side.over_radius(end, ends)[2];
                for (field, term) in rhs.iter_mut().zip([along_x, along_y, around]) {
                    field.add_to_mode(node, mode, viscosity * term);
                }
            }
        }
    }
}
