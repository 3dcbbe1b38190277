//! The linear volume terms of all four right-hand sides at a node. The sweep of the explicit terms
//! adds them as it leaves the node, while its neighbours are still in the cache.
//!
//! ```text
//! momentum     -(explicit terms + nu (K + k^2 M) u + (phi, grad p))
//! continuity   (grad q, u) / dt - (tau/dt grad q, R without du/dt)
//! ```

use super::{Problem, Stage};
use crate::fem::Entry;
use crate::fourier::{Wave, WaveAccess};
use pulp::Simd;

#[inline(always)]
pub fn right_hand_sides<S: Simd, const SPAN: bool>(
    waves: WaveAccess<S, SPAN>,
    (problem, stage): (&Problem, Stage),
    fields: [&[S::f64s]; 4],
    (pack, node): (usize, usize),
    explicit: [Wave<S>; 4],
) -> [Wave<S>; 4] {
    let (operators, first) = (&problem.space.operators, pack * problem.space.part.nodes());
    let (k, viscosity) = (waves.wavenumber(pack), waves.splat(problem.viscosity));
    let [mut on_u, mut on_v, mut on_w, mut residual] = explicit;
    let [mut flux, mut mass_w, mut mass_p, mut stiffness_p] = [waves.zero(); 4];
    for (&column, entry) in operators.row(node) {
        let [u, v, w, p] = waves.load_all(fields, first + column as usize);
        let (mass, stiffness) = (waves.splat(entry.mass), waves.splat(entry.stiffness));
        let viscous = (viscosity * stiffness).plus(viscosity * k * k, mass);
        on_u = on_u
            .plus(viscous, u)
            .plus(waves.splat(entry.gradient[0]), p);
        on_v = on_v
            .plus(viscous, v)
            .plus(waves.splat(entry.gradient[1]), p);
        on_w = on_w.plus(viscous, w);
        flux = flux
            .plus(waves.splat(entry.transposed[0]), u)
            .plus(waves.splat(entry.transposed[1]), v);
        stiffness_p = stiffness_p.plus(stiffness, p);
        (mass_w, mass_p) = (mass_w.plus(mass, w), mass_p.plus(mass, p));
    }
    let minus_k = waves.splat(0.0) - k;
    if SPAN {
        (on_w, flux) = (on_w.plus_i(k, mass_p), flux.plus_i(minus_k, mass_w));
    }
    if let Some(weighted) = &problem.local {
        // In the plane, -lap u = curl of the spanwise vorticity + k^2 u + grad dw/dz.
        for (position, column) in operators.pattern.entries(node) {
            let [u, v, w, p] = waves.load_all(fields, first + column);
            let Entry {
                stiffness,
                transposed: [x, y],
                ..
            } = weighted[position];
            residual = residual
                .plus(waves.splat(stiffness), p)
                .plus(viscosity * k * k * waves.splat(x), u)
                .plus(viscosity * k * k * waves.splat(y), v)
                .plus_i(viscosity * k * waves.splat(stiffness), w);
        }
    } else {
        residual = residual.plus(waves.splat(1.0), stiffness_p);
        if SPAN {
            residual = residual.plus(k * k, mass_p).plus_i(minus_k, explicit[2]);
        }
    }
    let share = waves.splat(-stage.share);
    let continuity = flux
        .times(waves.splat(1.0 / problem.step))
        .plus(share, residual);
    [
        on_u.times(share),
        on_v.times(share),
        on_w.times(share),
        continuity,
    ]
}
