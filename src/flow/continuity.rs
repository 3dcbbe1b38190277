//! The continuity equation with its PSPG term, divided by dt:
//!
//! ```text
//! (boundary flux of u' - (grad q, u')) / dt + (tau/dt grad q, R) = 0
//! ```
//!
//! With `tau = dt` and the full gradient, the new velocity `u'` cancels from the volume terms.
//! The local tau goes with the in-plane gradient.

use super::prescribed::Prescribed;
use super::{Problem, Stage, State};
use crate::case::settings::ConditionKind::{Outflow, Velocity};
use crate::fem::{Entry, Side};
use crate::fourier::{Complex, Field};

/// The matrix entries of the changes of u, v, `i w` and p, by powers of k. `weighted` is the
/// entry weighted by a local tau.
pub fn matrix_entries(problem: &Problem, entry: &Entry, weighted: Option<&Entry>) -> [[f64; 3]; 4] {
    let Some(weighted) = weighted else {
        return [
            [0.0; 3],
            [0.0; 3],
            [0.0; 3],
            [entry.stiffness, 0.0, entry.mass],
        ];
    };

    let (dt, half_viscosity) = (problem.step, problem.viscosity / 2.0);
    let [u, v] = [0, 1].map(|axis| {
        let (plain, weighted) = (entry.transposed[axis], weighted.transposed[axis]);
        [(weighted - plain) / dt, 0.0, half_viscosity * weighted]
    });
    let w = [
        0.0,
        entry.mass / dt + half_viscosity * weighted.stiffness,
        0.0,
    ];
    [u, v, w, [weighted.stiffness, 0.0, 0.0]]
}

/// Completes the volume terms in `rhs` to the right-hand side.
pub fn add_boundary_terms(
    problem: &Problem,
    state: &State,
    stage: Stage,
    prescribed: &Prescribed,
    rhs: &mut Field,
) {
    let Problem { space, span, .. } = problem;
    for side in problem
        .sides
        .iter()
        .filter(|side| problem.conditions.kind(side.edge) != Outflow)
    {
        add_vorticity_term(problem, state, stage, side, rhs);
        if problem.conditions.kind(side.edge) == Velocity {
            add_flux(problem, state, prescribed, side, rhs);
        }
    }
    if let Some(local) = &problem.local {
        prescribed.for_each_link(&space.operators.entries, span, |link| {
            let [u, v, w, _] = matrix_entries(problem, link.entry, Some(&local[link.position]))
                .map(|[a, b, c]| a + link.k * (b + link.k * c));
            let [du, dv, dw] = link.change;
            rhs.add_to_mode(
                link.row,
                link.mode,
                -(u * du + v * dv + Complex::I * w * dw),
            );
        });
    }
    problem.constraints.project_pressure(rhs);
    if problem.conditions.are_closed() {
        // What the given velocities leave of a net inflow is spread evenly as a sink.
        let [total] = problem
            .team
            .sum([(0..space.part.owned).map(|node| rhs.mean(node)).sum()]);
        for (node, mass) in space.operators.lumped_mass.iter().enumerate() {
            rhs.add_to_mode(node, 0, (-total * mass / space.area).into());
        }
    }
}

/// `-q u'.n / dt` along a side where the new velocity is given.
fn add_flux(
    problem: &Problem,
    state: &State,
    prescribed: &Prescribed,
    side: &Side,
    rhs: &mut Field,
) {
    let ends = side.nodes.map(|node| (node, prescribed.index_of(node)));
    for mode in 0..problem.span.layout.modes {
        let outward = ends.map(|(node, moving)| {
            let change = moving.map_or([Complex::ZERO; 3], |index| prescribed.change(index, mode));
            side.normal_part([0, 1].map(|c| state.values[c].mode(node, mode) + change[c]))
        });
        for (node, flux) in side.nodes.into_iter().zip(side.moments(outward)) {
            rhs.add_to_mode(node, mode, -flux / problem.step);
        }
    }
}

/// The viscous part of R vanishes inside a linear element. It is restored here, as
/// `nu (n x vorticity).grad q` along the boundary, from the extrapolated velocity.
fn add_vorticity_term(
    problem: &Problem,
    state: &State,
    stage: Stage,
    side: &Side,
    rhs: &mut Field,
) {
    let factor = -stage.share * problem.viscosity * problem.pspg(&side.triangle);
    let extrapolation = stage.extrapolation();
    for (mode, &k) in problem.span.wavenumbers().iter().enumerate() {
        let velocity = |c: usize, node| {
            state.values[c].mode(node, mode) + extrapolation * state.change[c].mode(node, mode)
        };
        let [u, v, w] = [0, 1, 2].map(|c| side.gradient(|node| velocity(c, node)));
        let spanwise_vorticity = v[0] - u[1];
        let mut terms = [spanwise_vorticity, -spanwise_vorticity];
        if problem.local.is_none() {
            let ik = Complex::new(0.0, k);
            let tangential_vorticity = side.nodes.map(|node| {
                ik * side.normal_part([0, 1].map(|c| velocity(c, node))) - side.normal_part(w)
            });
            for (term, moment) in terms.iter_mut().zip(side.moments(tangential_vorticity)) {
                *term -= ik * moment;
            }
        }
        for (node, term) in side.nodes.into_iter().zip(terms) {
            rhs.add_to_mode(node, mode, factor * term);
        }
    }
}
