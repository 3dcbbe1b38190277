//! The boundary terms of the momentum equation's right-hand sides.

use super::Equations;
use crate::flow::boundary::{Boundaries, Lifting, TractionTerms};
use crate::flow::setup::Discretisation;
use crate::flow::state::State;
use crate::flow::time::Stage;
use crate::fourier::Field;

/// Adds the Dirichlet lifting and the Neumann terms to the volume terms in `rhs`, and projects out
/// the rows of the constrained unknowns.
pub fn add_boundary_terms(
    discretisation: &Discretisation,
    equations: &Equations,
    boundaries: &Boundaries,
    lifting: &Lifting<3>,
    state: &State,
    stage: Stage,
    rhs: &mut [Field; 4],
) {
    let Discretisation { space, span, .. } = discretisation;
    lifting.terms(span).for_each(|term| {
        let entry = equations.momentum.entry(&space.operators, term.position);
        let lifted = entry.apply_to_velocity(span, term.wavenumber, term.increment);
        for (field, lifted) in rhs.iter_mut().zip(lifted) {
            field.add_to_mode(term.row, term.mode, -lifted);
        }
    });
    let mut terms = TractionTerms {
        span,
        state,
        stage,
        viscosity: equations.viscosity,
        rhs,
    };
    for (side, condition) in boundaries.sides_with_conditions() {
        condition.add_traction(side, &mut terms);
    }
    boundaries.constraints.project_velocity(rhs);
}
