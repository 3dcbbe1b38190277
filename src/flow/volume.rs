//! The linear volume terms of all four right-hand sides at a node. The sweep of the explicit terms
//! adds them as it leaves the node, while its neighbours are still in the cache.
//!
//! ```text
//! momentum     -(explicit terms + nu (K + k^2 M) u + (phi, grad p))
//! continuity   (grad q, u) / dt - (tau/dt grad q, R without du/dt)
//! ```

use super::{Problem, Stage};
use crate::fem::{Azimuthal, Entry};
use crate::fourier::{ModeAccess, ModePack};
use crate::parallel::DisjointSlice;
use crate::simd::{Real, Singles};
use pulp::Simd;

#[inline(always)]
pub fn right_hand_sides<S: Simd, const SPAN: bool, const CYLINDRICAL: bool>(
    waves: ModeAccess<S, SPAN>,
    (problem, stage): (&Problem, Stage),
    fields: [&[S::f64s]; 4],
    (pack, node): (usize, usize),
    explicit: [ModePack<S>; 4],
) -> [ModePack<S>; 4] {
    let (operators, first) = (&problem.space.operators, pack * problem.space.local.nodes());
    let (k, viscosity) = (waves.wavenumber(pack), waves.splat(problem.viscosity));
    let [mut on_u, mut on_v, mut on_w, mut residual] = explicit;
    let [mut flux, mut mass_w, mut mass_p, mut stiffness_p] = [waves.zero(); 4];
    let ([mut inverse_v, mut inverse_w, mut inverse_p], mut plain_mass) = ([waves.zero(); 3], 0.0);
    for ((&column, entry), position) in operators.row(node).zip(operators.pattern.row(node).start..)
    {
        let [u, v, w, p] = waves.load_all(fields, first + column as usize);
        let along = if CYLINDRICAL {
            problem.round[position]
        } else {
            Azimuthal::planar(entry)
        };
        let (mass, inverse, stiffness) = (
            waves.splat(along.plain),
            waves.splat(along.inverse),
            waves.splat(entry.stiffness),
        );
        if CYLINDRICAL {
            [inverse_v, inverse_w, inverse_p] = [
                inverse_v.add_product(inverse, v),
                inverse_w.add_product(inverse, w),
                inverse_p.add_product(inverse, p),
            ];
            plain_mass += along.plain;
        }
        let viscous = (viscosity * stiffness).add_product(viscosity * k * k, inverse);
        on_u = on_u
            .add_product(viscous, u)
            .add_product(waves.splat(entry.gradient[0]), p);
        on_v = on_v
            .add_product(viscous, v)
            .add_product(waves.splat(entry.gradient[1]), p);
        on_w = on_w.add_product(viscous, w);
        flux = flux
            .add_product(waves.splat(entry.transposed[0]), u)
            .add_product(waves.splat(entry.transposed[1]), v);
        stiffness_p = stiffness_p.add_product(stiffness, p);
        (mass_w, mass_p) = (mass_w.add_product(mass, w), mass_p.add_product(mass, p));
    }
    let minus_k = waves.splat(0.0) - k;
    if SPAN {
        (on_w, flux) = (
            on_w.add_i_product(k, mass_p),
            flux.add_i_product(minus_k, mass_w),
        );
    }
    let (mut curvature_of_p, mut along_z) = (mass_p, explicit[2]);
    if CYLINDRICAL {
        on_v = on_v
            .add_product(viscosity, inverse_v)
            .add_i_product(viscosity * (k + k), inverse_w);
        on_w = on_w
            .add_product(viscosity, inverse_w)
            .add_i_product(viscosity * (minus_k + minus_k), inverse_v);
        // Without the weight r, to second order.
        (curvature_of_p, along_z) = (
            inverse_p,
            along_z.times(waves.splat(plain_mass / operators.lumped_mass[node])),
        );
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
                .add_product(waves.splat(stiffness), p)
                .add_product(viscosity * k * k * waves.splat(x), u)
                .add_product(viscosity * k * k * waves.splat(y), v)
                .add_i_product(viscosity * k * waves.splat(stiffness), w);
        }
    } else {
        residual = residual.add_product(waves.splat(1.0), stiffness_p);
        if SPAN {
            residual = residual
                .add_product(k * k, curvature_of_p)
                .add_i_product(minus_k, along_z);
        }
    }
    let share = waves.splat(-stage.share);
    let continuity = flux
        .times(waves.splat(1.0 / problem.step))
        .add_product(share, residual);
    [
        on_u.times(share),
        on_v.times(share),
        on_w.times(share),
        continuity,
    ]
}

/// # Safety
/// No other thread may touch this node of the right-hand side.
#[inline(always)]
pub unsafe fn write_side<S: Simd, const SPAN: bool>(
    simd: S,
    problem: &Problem,
    terms: &DisjointSlice,
    (pack, node): (usize, usize),
    side: ModePack<S>,
) {
    let ([re, im], at) = (side.cell(), pack * problem.space.local.nodes() + node);
    let write = |cell: &[f64]| {
        // SAFETY: the caller's promise.
        unsafe { terms.write(at * cell.len(), cell) }
    };
    // Each branch writes a length that is known when compiling.
    match !S::IS_SCALAR && problem.single {
        true => write(bytemuck::cast_slice(&[Singles::interleave(simd, re, im)
            .flushed()
            .into_raw()])),
        false => write(bytemuck::cast_slice(&[re, im][..if SPAN { 2 } else { 1 }])),
    }
}
