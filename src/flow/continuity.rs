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
use crate::fem::{Azimuthal, Entry, Side};
use crate::fourier::{Complex, Field, ModeAccess, SpanKernel};
use crate::simd::as_vectors_mut;
use pulp::Simd;

/// The matrix entries of the changes of u, v, `i w` and p, by powers of k. `weighted` is the
/// entry weighted by a local tau.
pub fn matrix_entries(
    problem: &Problem,
    entry: &Entry,
    along: Azimuthal,
    weighted: Option<&Entry>,
) -> [[f64; 3]; 4] {
    let Some(weighted) = weighted else {
        return [
            [0.0; 3],
            [0.0; 3],
            [0.0; 3],
            [entry.stiffness, 0.0, along.inverse],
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
    span.dispatch(Vorticity {
        problem,
        state,
        stage,
        rhs,
    });
    for side in &problem.sides {
        if problem.conditions.kind(side.edge) == Velocity {
            add_flux(problem, state, prescribed, side, rhs);
        }
    }
    if let Some(local) = &problem.local {
        prescribed.for_each_link(&space.operators.entries, span, |link| {
            let [u, v, w, _] = matrix_entries(
                problem,
                link.entry,
                problem.azimuthal(link.position),
                Some(&local[link.position]),
            )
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
            .comm
            .sum([(0..space.local.owned).map(|node| rhs.mean(node)).sum()]);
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
struct Vorticity<'a> {
    problem: &'a Problem,
    state: &'a State,
    stage: Stage,
    rhs: &'a mut Field,
}

impl SpanKernel for Vorticity<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd, const SPAN: bool>(self, simd: S) {
        let Self {
            problem,
            state,
            stage,
            rhs,
        } = self;
        let (waves, state) = (
            ModeAccess::<S, SPAN>::new(simd, &problem.span),
            state.whole::<S>(),
        );
        let (rhs, extrapolation) = (
            as_vectors_mut::<S>(&mut rhs.values),
            waves.splat(stage.extrapolation()),
        );
        for side in problem
            .sides
            .iter()
            .filter(|side| problem.conditions.kind(side.edge) != Outflow)
        {
            let (factor, [nx, ny]) = (
                -stage.share * problem.viscosity * problem.pspg(&side.triangle),
                side.normal,
            );
            let (radius, curving) = (
                side.mean_weight(),
                if problem.span.is_cylindrical { ny } else { 0.0 },
            );
            for pack in 0..waves.packs() {
                let (k, first) = (waves.wavenumber(pack), pack * problem.space.local.nodes());
                let ([mut spanwise, mut normal_slope_of_w], mut normal_velocity) =
                    ([waves.zero(); 2], [waves.zero(); 2]);
                for (node, [dx, dy]) in side.triangle_nodes.into_iter().zip(side.triangle.gradients)
                {
                    let mut velocity = [waves.zero(); 3];
                    for (c, velocity) in velocity.iter_mut().enumerate() {
                        let change =
                            waves.load_increment(state.change[c], first + node, problem.single);
                        *velocity = waves
                            .load(state.values[c], first + node)
                            .add_product(extrapolation, change);
                    }
                    let [u, v, w] = velocity;
                    spanwise = spanwise
                        .add_product(waves.splat(dx), v)
                        .add_product(waves.splat(-dy), u);
                    normal_slope_of_w =
                        normal_slope_of_w.add_product(waves.splat(nx * dx + ny * dy), w);
                    for end in (0..2).filter(|&end| side.nodes[end] == node) {
                        normal_velocity[end] = u
                            .times(waves.splat(nx / radius))
                            .add_product(waves.splat(ny / radius), v);
                        normal_slope_of_w =
                            normal_slope_of_w.add_product(waves.splat(0.5 * curving / radius), w);
                    }
                }
                for (end, sign) in [(0, 1.0), (1, -1.0)] {
                    let mut term = spanwise.times(waves.splat(sign * factor * radius));
                    if SPAN && problem.local.is_none() {
                        // The moment of the tangential vorticity, `(i k u.n - d(r w)/dn) / r`, over the length.
                        let moment = (normal_slope_of_w.times(waves.splat(-0.5)))
                            .add_i_product(k * waves.splat(1.0 / 3.0), normal_velocity[end])
                            .add_i_product(k * waves.splat(1.0 / 6.0), normal_velocity[1 - end]);
                        term = term.add_i_product(k * waves.splat(-factor * side.length), moment);
                    }
                    waves.add_to_increment(rhs, first + side.nodes[end], problem.single, term);
                }
            }
        }
    }
}
