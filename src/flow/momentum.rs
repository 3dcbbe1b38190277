//! The momentum equation, for the change of the velocity:
//!
//! ```text
//! (M/dt + nu/2 (K + k^2 M)) du = -(explicit terms + nu (K + k^2 M) u + (phi, grad p))
//! ```

use super::prescribed::Prescribed;
use super::{NODES_AHEAD, Problem};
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

/// Takes the gradient of the pressure's change from the right-hand sides.
pub fn add_pressure_change(problem: &Problem, change: &Field, rhs: &mut [Field; 4]) {
    let [u, v, w, _] = rhs.each_mut();
    for_each_share([u, v, w], problem.space.part.owned, |share, rhs| {
        problem.span.dispatch(Gradient {
            problem,
            change,
            share,
            rhs,
        });
    });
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

struct Gradient<'a> {
    problem: &'a Problem,
    change: &'a Field,
    share: Share,
    rhs: [&'a mut [f64]; 3],
}

impl SpanKernel for Gradient<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd, const SPAN: bool>(self, simd: S) {
        let waves = WaveAccess::<S, SPAN>::new(simd, &self.problem.span);
        let (k, p) = (
            waves.wavenumber(self.share.pack),
            self.change.slab::<S>(self.share.pack),
        );
        let ([u, v, w], minus_one) = (self.rhs.map(as_vectors_mut::<S>), waves.splat(-1.0));
        for (row, node) in self.share.nodes.enumerate() {
            waves.prefetch(p, node + NODES_AHEAD);
            for slab in [&*u, &*v, &*w] {
                waves.prefetch(slab, row + NODES_AHEAD);
            }
            let [mut along_x, mut along_y, mut mass] = [waves.zero(); 3];
            for (&column, entry) in self.problem.space.operators.row(node) {
                let p = waves.load(p, column as usize);
                along_x = along_x.plus(waves.splat(entry.gradient[0]), p);
                along_y = along_y.plus(waves.splat(entry.gradient[1]), p);
                mass = mass.plus(waves.splat(entry.mass), p);
            }
            waves.store(u, row, waves.load(u, row).plus(minus_one, along_x));
            waves.store(v, row, waves.load(v, row).plus(minus_one, along_y));
            if SPAN {
                waves.store(w, row, waves.load(w, row).plus_i(minus_one * k, mass));
            }
        }
    }
}
