//! The continuity equation with its PSPG term: its matrix entries and its boundary terms. Divided by
//! dt and integrated by parts, with `u'` the new velocity and `R` the momentum residual, it is
//!
//! ```text
//! (boundary flux of u' - (grad q, u')) / dt + (tau_pspg/dt grad q, R) = 0
//! ```
//!
//! With `tau_pspg = dt` and the full gradient, `u'` cancels from the volume terms, which leaves a
//! pressure Poisson equation. With the local `tau_pspg`, `grad q` is the gradient in the plane.
//!
//! The part of the first term that has the old velocity is divided by [`Stage::divergence_time`] in place of dt.

use super::helmholtz::SCALAR_SYMBOL;
use super::{Equations, OperatorTerms};
use crate::fem::{OperatorEntry, Operators, Side};
use crate::flow::boundary::{Boundaries, Lifting};
use crate::flow::setup::Discretisation;
use crate::flow::state::{FieldSlices, State};
use crate::flow::time::Stage;
use crate::fourier::{Complex, Field, ModeAccess, PrecisionKernel};
use crate::linalg::polynomial;
use crate::simd::{Real, as_vectors_mut};
use pulp::Simd;

/// The matrix entries at a position for the increments of u, v, `i w` and p, each by powers of k.
/// `pspg_operators` are the `operators` weighted by a local `tau_pspg / dt`, if there is one.
pub fn matrix_entries(
    equations: &Equations,
    operators: &Operators,
    pspg_operators: Option<&[OperatorEntry]>,
    position: usize,
) -> [[f64; 3]; 4] {
    let entry = &operators.entries[position];
    let Some(weighted) = pspg_operators.map(|entries| &entries[position]) else {
        let laplacian = OperatorTerms::laplacian(entry, operators.spanwise_mass(position));
        return [
            [0.0; 3],
            [0.0; 3],
            [0.0; 3],
            laplacian.polynomial(SCALAR_SYMBOL),
        ];
    };
    let half_viscosity = equations.viscosity / 2.0;
    let [u, v] = [0, 1].map(|axis| {
        let pspg = weighted.gradient_transpose[axis];
        [
            (pspg - entry.gradient_transpose[axis]) / equations.dt,
            0.0,
            half_viscosity * pspg,
        ]
    });
    let w = [
        0.0,
        entry.mass / equations.dt + half_viscosity * weighted.stiffness,
        0.0,
    ];
    [u, v, w, [weighted.stiffness, 0.0, 0.0]]
}

/// Adds the boundary integrals and the Dirichlet lifting to the volume terms in `rhs`, and makes the
/// result compatible with the pressure's null space, if it has one. Collective.
pub fn add_boundary_terms(
    discretisation: &Discretisation,
    equations: &Equations,
    boundaries: &Boundaries,
    lifting: &Lifting<3>,
    state: &State,
    stage: Stage,
    rhs: &mut Field,
) {
    let Discretisation {
        space, span, comm, ..
    } = discretisation;
    let vorticity = BoundaryVorticity {
        discretisation,
        equations,
        boundaries,
        state,
        stage,
        rhs,
    };
    span.dispatch_in(discretisation.increment_precision, vorticity);
    for side in boundaries.velocity_sides() {
        add_mass_flux(side, state, lifting, stage, rhs);
    }
    if let Some(pspg_operators) = &equations.pspg_operators {
        lifting.terms(span).for_each(|term| {
            let entries = matrix_entries(
                equations,
                &space.operators,
                Some(pspg_operators),
                term.position,
            );
            let [u, v, w, _] = entries.map(|entry| polynomial(&entry, term.wavenumber));
            let [du, dv, dw] = term.increment;
            rhs.add_to_mode(
                term.row,
                term.mode,
                -(u * du + v * dv + Complex::I * w * dw),
            );
        });
    }
    boundaries.constraints.project_pressure(rhs);
    if boundaries.conditions.pressure_has_null_space() {
        // A net inflow through the prescribed velocities is taken out as a uniform sink.
        let [net_inflow] = comm.sum([(0..space.local.owned).map(|node| rhs.mean(node)).sum()]);
        for (node, mass) in space.operators.lumped_mass.iter().enumerate() {
            rhs.add_to_mode(node, 0, (-net_inflow * mass / space.area).into());
        }
    }
}

/// Adds the integral of `-q u'.n / dt` along a side on which the new velocity `u'` is prescribed.
fn add_mass_flux(side: &Side, state: &State, lifting: &Lifting<3>, stage: Stage, rhs: &mut Field) {
    let weight = stage.dt / stage.divergence_time;
    let increments = side.nodes.map(|node| lifting.at_node(node));
    for mode in 0..rhs.layout.modes {
        let outward = [0, 1].map(|end| {
            let increment = increments[end](mode);
            side.normal_component(
                [0, 1].map(|c| weight * state.values[c].mode(side.nodes[end], mode) + increment[c]),
            )
        });
        for (node, flux) in side.nodes.into_iter().zip(side.load_vector(outward)) {
            rhs.add_to_mode(node, mode, -flux / stage.dt);
        }
    }
}

/// The viscous term of the residual R vanishes inside a linear element. This kernel restores it as the
/// boundary integral of `nu (n x vorticity).grad q`, from the extrapolated velocity.
struct BoundaryVorticity<'a> {
    discretisation: &'a Discretisation,
    equations: &'a Equations,
    boundaries: &'a Boundaries,
    state: &'a State,
    stage: Stage,
    rhs: &'a mut Field,
}

impl PrecisionKernel for BoundaryVorticity<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd, I: Real<S>, const SPAN: bool>(self, simd: S) {
        let Self {
            equations, stage, ..
        } = self;
        let Discretisation { space, span, .. } = self.discretisation;
        let modes = ModeAccess::<S, SPAN>::new(simd, span);
        let values = FieldSlices::new(&self.state.values).vectors::<S>();
        let increments = FieldSlices::new(&self.state.increments).vectors::<S>();
        let rhs = as_vectors_mut::<S>(&mut self.rhs.values);
        for (side, condition) in self.boundaries.sides_with_conditions() {
            if condition.fixes_pressure() {
                continue;
            }
            let factor = -stage.dt_fraction
                * equations.viscosity
                * equations.stabilisation.pspg_over_dt(&side.triangle);
            let [nx, ny] = side.normal;
            let radius = side.mean_weight();
            let radial_normal = if span.is_cylindrical { ny } else { 0.0 };
            for pack in 0..modes.packs() {
                let k = modes.wavenumber(pack);
                let first = pack * space.local.nodes();
                let mut spanwise_vorticity = modes.zero();
                // `d(r w)/dn / r` on the side, and `u.n / r` at its two ends.
                let mut dw_dn = modes.zero();
                let mut normal_velocity = [modes.zero(); 2];
                for (node, [dx, dy]) in side.triangle_nodes.into_iter().zip(side.triangle.gradients)
                {
                    let mut velocity = [modes.zero(); 3];
                    for (c, velocity) in velocity.iter_mut().enumerate() {
                        let increment = modes.load_as::<I>(increments[c], first + node);
                        *velocity =
                            stage.extrapolate(modes.load(values[c], first + node), increment);
                    }
                    let [u, v, w] = velocity;
                    spanwise_vorticity = spanwise_vorticity.add_scaled(dx, v).add_scaled(-dy, u);
                    dw_dn = dw_dn.add_scaled(nx * dx + ny * dy, w);
                    for end in (0..2).filter(|&end| side.nodes[end] == node) {
                        normal_velocity[end] = u.scaled(nx / radius).add_scaled(ny / radius, v);
                        dw_dn = dw_dn.add_scaled(0.5 * radial_normal / radius, w);
                    }
                }
                for (end, sign) in [(0, 1.0), (1, -1.0)] {
                    let mut term = spanwise_vorticity.scaled(sign * factor * radius);
                    if SPAN && equations.pspg_operators.is_none() {
                        // The mean along the side of q times the tangential vorticity `(i k u.n - d(r w)/dn) / r`.
                        let tangential_vorticity = dw_dn
                            .scaled(-0.5)
                            .add_i_product(k * modes.splat(1.0 / 3.0), normal_velocity[end])
                            .add_i_product(k * modes.splat(1.0 / 6.0), normal_velocity[1 - end]);
                        term = term.add_i_product(
                            k * modes.splat(-factor * side.length),
                            tangential_vorticity,
                        );
                    }
                    let at = first + side.nodes[end];
                    let sum = modes.load_as::<I>(rhs, at).add_scaled(1.0, term);
                    modes.store_as::<I>(rhs, at, sum);
                }
            }
        }
    }
}
