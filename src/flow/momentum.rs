//! The momentum equation, for the change of the velocity:
//!
//! ```text
//! (M/dt + nu/2 (K + k^2 M)) du = -(explicit terms + nu (K + k^2 M) u + (phi, grad p))
//! ```

use super::prescribed::Prescribed;
use super::{NODES_AHEAD, Problem, Stage, State};
use crate::fem::Entry;
use crate::fourier::{Field, Share, SpanKernel, WaveAccess, for_each_share};
use crate::parallel::as_vectors_mut;
use pulp::Simd;

/// An entry of the matrix on the left, by powers of k.
pub fn matrix_entry(problem: &Problem, entry: &Entry) -> [f64; 3] {
    let half_viscosity = problem.viscosity / 2.0;
    [
        entry.mass / problem.step + half_viscosity * entry.stiffness,
        0.0,
        half_viscosity * entry.mass,
    ]
}

/// Turns the explicit terms in `rhs` into the right-hand side.
pub fn right_hand_side(
    problem: &Problem,
    state: &State,
    stage: Stage,
    prescribed: &Prescribed,
    rhs: &mut [Field; 4],
) {
    let span = &problem.span;
    let [u, v, w, _] = rhs.each_mut();
    for_each_share([u, v, w], problem.space.part.owned, |share, rhs| {
        span.dispatch(Rows {
            problem,
            state,
            stage,
            share,
            rhs,
        });
    });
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

struct Rows<'a> {
    problem: &'a Problem,
    state: &'a State,
    stage: Stage,
    share: Share,
    rhs: [&'a mut [f64]; 3],
}

impl SpanKernel for Rows<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd, const SPAN: bool>(self, simd: S) {
        let Problem {
            space,
            span,
            viscosity,
            ..
        } = self.problem;
        let waves = WaveAccess::<S, SPAN>::new(simd, span);
        let k = waves.wavenumber(self.share.pack);
        let [u, v, w, p] = self.state.slabs::<S>(self.share.pack);
        let mut rhs = self.rhs.map(as_vectors_mut::<S>);
        for (row, node) in self.share.nodes.enumerate() {
            for slab in [u, v, w, p] {
                waves.prefetch(slab, node + NODES_AHEAD);
            }
            let mut viscous = [waves.zero(); 3];
            let mut pressure = [waves.zero(); 3];
            for (&column, entry) in space.operators.row(node) {
                let column = column as usize;
                let mass = waves.splat(entry.mass);
                let laplacian = waves.splat(entry.stiffness).plus(k * k, mass);
                for (sum, field) in viscous.iter_mut().zip([u, v, w]) {
                    *sum = sum.plus(laplacian, waves.load(field, column));
                }
                let p = waves.load(p, column);
                pressure[0] = pressure[0].plus(waves.splat(entry.gradient[0]), p);
                pressure[1] = pressure[1].plus(waves.splat(entry.gradient[1]), p);
                if SPAN {
                    pressure[2] = pressure[2].plus_i(k * mass, p);
                }
            }
            for (c, rhs) in rhs.iter_mut().enumerate() {
                let sum = pressure[c]
                    .plus(waves.splat(*viscosity), viscous[c])
                    .plus(waves.splat(1.0), waves.load(rhs, row));
                waves.store(rhs, row, sum.times(waves.splat(-self.stage.share)));
            }
        }
    }
}
