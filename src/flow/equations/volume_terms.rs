//! The linear volume terms of the right-hand sides at one node. The explicit sweep adds them as its front
//! leaves the node, while the neighbours are still in the cache.
//!
//! ```text
//! momentum     -(explicit terms + nu L u + (phi, grad p))
//! continuity   (grad q, u) / dt - (tau_pspg/dt grad q, R without du/dt)
//! scalar       -(explicit terms + kappa L c - M source)
//! ```

use super::helmholtz::cylindrical_coupling;
use super::{Equations, OperatorTerms};
use crate::fem::{OperatorEntry, Operators, Space, SpanwiseMass};
use crate::flow::time::Stage;
use crate::fourier::{ModeAccess, ModePack};
use pulp::Simd;

/// What the volume terms of one stage depend on besides the fields.
#[derive(Clone, Copy)]
pub struct VolumeTerms<'a> {
    operators: &'a Operators,
    equations: &'a Equations,
    /// The number of owned and ghost nodes, which is the distance between two packs of a field.
    nodes: usize,
    dt_fraction: f64,
    inverse_divergence_time: f64,
}

impl<'a> VolumeTerms<'a> {
    pub fn new(space: &'a Space, equations: &'a Equations, stage: Stage) -> Self {
        Self {
            operators: &space.operators,
            equations,
            nodes: space.local.nodes(),
            dt_fraction: stage.dt_fraction,
            inverse_divergence_time: 1.0 / stage.divergence_time,
        }
    }

    /// The right-hand sides of u, v, w and p in one pack of modes. `fields` are all packs of u, v, w and
    /// p, and `explicit` the node's integrals from the element kernel.
    #[inline(always)]
    pub fn of_flow<S: Simd, const SPAN: bool, const CYLINDRICAL: bool>(
        self,
        modes: ModeAccess<S, SPAN>,
        fields: [&[S::f64s]; 4],
        pack: usize,
        node: usize,
        explicit: [ModePack<S>; 4],
    ) -> [ModePack<S>; 4] {
        let operators = self.operators;
        let first = pack * self.nodes;
        let k = modes.wavenumber(pack);
        let minus_k = modes.splat(0.0) - k;
        let viscosity = modes.splat(self.equations.viscosity);
        let [mut momentum_u, mut momentum_v, mut momentum_w, mut pspg] = explicit;
        // `(grad q, u)` and `L p`.
        let mut divergence = modes.zero();
        let mut laplacian_p = modes.zero();
        // The mass matrices of the first derivative along z times w and p, and of the second times v and w.
        let [mut mass_w, mut mass_p, mut second_v, mut second_w] = [modes.zero(); 4];
        let mut unweighted_mass = 0.0;
        for ((&column, entry), position) in
            operators.row(node).zip(operators.pattern.row(node).start..)
        {
            let [u, v, w, p] = modes.load_all(fields, first + column as usize);
            let mass = if CYLINDRICAL {
                operators.cylindrical_mass[position]
            } else {
                SpanwiseMass::cartesian(entry.mass)
            };
            if CYLINDRICAL {
                second_v = second_v.add_scaled(mass.second_derivative, v);
                second_w = second_w.add_scaled(mass.second_derivative, w);
                unweighted_mass += mass.first_derivative;
            }
            let laplacian = OperatorTerms::laplacian(entry, mass).at(k);
            let viscous = viscosity * laplacian;
            momentum_u = momentum_u
                .add_product(viscous, u)
                .add_scaled(entry.gradient[0], p);
            momentum_v = momentum_v
                .add_product(viscous, v)
                .add_scaled(entry.gradient[1], p);
            momentum_w = momentum_w.add_product(viscous, w);
            divergence = divergence
                .add_scaled(entry.gradient_transpose[0], u)
                .add_scaled(entry.gradient_transpose[1], v);
            laplacian_p = laplacian_p.add_product(laplacian, p);
            mass_w = mass_w.add_scaled(mass.first_derivative, w);
            mass_p = mass_p.add_scaled(mass.first_derivative, p);
        }
        if SPAN {
            momentum_w = momentum_w.add_i_product(k, mass_p);
            divergence = divergence.add_i_product(minus_k, mass_w);
        }
        let mut explicit_w = explicit[2];
        if CYLINDRICAL {
            let [radial, azimuthal] = cylindrical_coupling(k, [second_v, second_w]);
            momentum_v = momentum_v.add_product(viscosity, radial);
            momentum_w = momentum_w.add_product(viscosity, azimuthal);
            // The PSPG term needs this integral without the weight r. The ratio gives that to second order.
            explicit_w = explicit_w.scaled(unweighted_mass / operators.lumped_mass[node]);
        }
        if let Some(weighted) = &self.equations.pspg_operators {
            // In the plane, `-lap u = curl(spanwise vorticity) + k^2 u + grad dw/dz`. The curl is a boundary integral.
            for (position, column) in operators.pattern.entries(node) {
                let [u, v, w, p] = modes.load_all(fields, first + column);
                let OperatorEntry {
                    stiffness,
                    gradient_transpose: [x, y],
                    ..
                } = weighted[position];
                pspg = pspg
                    .add_scaled(stiffness, p)
                    .add_product(viscosity * k * k * modes.splat(x), u)
                    .add_product(viscosity * k * k * modes.splat(y), v)
                    .add_i_product(viscosity * k * modes.splat(stiffness), w);
            }
        } else {
            pspg = pspg.add_scaled(1.0, laplacian_p);
            if SPAN {
                pspg = pspg.add_i_product(minus_k, explicit_w);
            }
        }
        let factor = -self.dt_fraction;
        [
            momentum_u.scaled(factor),
            momentum_v.scaled(factor),
            momentum_w.scaled(factor),
            divergence
                .scaled(self.inverse_divergence_time)
                .add_scaled(factor, pspg),
        ]
    }

    /// A scalar's right-hand side in one pack of modes, from that pack of its value and of its source.
    #[inline(always)]
    pub fn of_scalar<S: Simd, const SPAN: bool>(
        self,
        modes: ModeAccess<S, SPAN>,
        scalar: ScalarSlabs<S>,
        pack: usize,
        node: usize,
        explicit: ModePack<S>,
    ) -> ModePack<S> {
        let k = modes.wavenumber(pack);
        let diffusivity = modes.splat(scalar.diffusivity);
        let mut terms = explicit;
        for (position, column) in self.operators.pattern.entries(node) {
            let entry = &self.operators.entries[position];
            let laplacian =
                OperatorTerms::laplacian(entry, self.operators.spanwise_mass(position)).at(k);
            terms = terms.add_product(diffusivity * laplacian, modes.load(scalar.value, column));
            if let Some(source) = scalar.source {
                terms = terms.add_scaled(-entry.mass, modes.load(source, column));
            }
        }
        terms.scaled(-self.dt_fraction)
    }
}

/// One pack of a scalar and of its source at all nodes, and its diffusivity.
pub struct ScalarSlabs<'a, S: Simd> {
    pub value: &'a [S::f64s],
    pub source: Option<&'a [S::f64s]>,
    pub diffusivity: f64,
}
