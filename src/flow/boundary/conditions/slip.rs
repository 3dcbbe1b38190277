//! A slip wall: zero normal velocity (Dirichlet), and a Neumann condition on the tangential velocity.

use super::{BoundaryCondition, NodeConstraint, TractionTerms};
use crate::fem::Side;
use crate::fourier::Complex;
use crate::mesh::Point;

pub struct Slip;

impl BoundaryCondition for Slip {
    fn kind(&self) -> &'static str {
        "slip"
    }

    fn constrain(&self, node: &mut NodeConstraint, normal: Point) {
        node.slip_normals.push(normal);
    }

    /// The natural condition is `(grad u) n = 0`. In cylindrical geometry, even a straight wall is then
    /// not free of shear, so `nu (grad u)^T n` is cancelled explicitly. Along the wall, that term has
    /// the derivatives of `u.n` in the plane, and `-n_r w / r`.
    fn add_traction(&self, side: &Side, terms: &mut TractionTerms) {
        let TractionTerms {
            span, state, stage, ..
        } = *terms;
        if !span.is_cylindrical {
            return;
        }
        let viscosity = stage.dt_fraction * terms.viscosity;
        for mode in 0..span.layout.modes {
            let velocity = |node: usize, c: usize| {
                let value = state.values[c].mode(node, mode);
                let increment = state.increments[c].mode(node, mode);
                Complex::from(stage.extrapolate(value.into(), increment.into()))
            };
            let ends = side.nodes.map(|node| [0, 1, 2].map(|c| velocity(node, c)));
            let [axial, radial] = side.transposed_gradient(ends).map(|term| -term);
            for (end, node) in side.nodes.into_iter().enumerate() {
                let azimuthal = side.normal[1] * side.integral_over_radius(end, ends)[2];
                for (field, term) in terms.rhs.iter_mut().zip([axial, radial, azimuthal]) {
                    field.add_to_mode(node, mode, viscosity * term);
                }
            }
        }
    }
}
