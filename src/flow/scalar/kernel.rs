//! The sweep's kernel for one transported scalar.

use crate::fem::NodalAverages;
use crate::fem::scalar_transport::{ScalarElement, offset};
use crate::flow::equations::{ScalarSlabs, VolumeTerms};
use crate::flow::explicit::{
    CflPeak, Front, FrontNode, Prefetcher, RhsWriter, SweepKernel, TriangleBatch,
};
use crate::flow::les::EddyViscosityField;
use crate::flow::setup::{Discretisation, ScalarProperties};
use crate::flow::state::FieldSlices;
use crate::flow::time::Stage;
use crate::fourier::{Field, ModeAccess, Span};
use crate::parallel::DisjointSlice;
use crate::simd::{Real, as_vectors_mut, outlined};
use pulp::Simd;

/// A record's inputs are transformed in groups of this many values.
const GROUP: usize = 3;
/// The factor of the buoyancy frequency in the CFL number over dt. At the CFL limit, a cycle of that
/// frequency then has about 40 steps.
const BUOYANCY_CFL_FACTOR: f64 = 2.0;

/// One thread's storage.
pub struct Workspace {
    front: Front,
    subgrid_flux: NodalAverages<3>,
}

impl Workspace {
    pub fn new(span: &Span, slots: usize) -> Self {
        Self {
            front: Front::new(span, slots, offset::COUNT),
            subgrid_flux: NodalAverages::new(slots),
        }
    }
}

pub struct ScalarKernel<'a> {
    pub discretisation: &'a Discretisation,
    pub stage: Stage,
    pub properties: &'a ScalarProperties,
    pub viscosity: f64,
    /// u, v, w and the scalar.
    pub values: FieldSlices<'a>,
    pub increments: FieldSlices<'a>,
    pub scalar: &'a Field,
    pub source: Option<&'a Field>,
    pub eddy_viscosity: Option<&'a EddyViscosityField>,
    pub volume_terms: VolumeTerms<'a>,
    pub rhs: &'a [RhsWriter<'a>; 1],
    /// Three components for each owned node, averaged along z.
    pub subgrid_flux: &'a DisjointSlice<'a>,
    pub workspace: &'a mut Workspace,
}

impl SweepKernel for ScalarKernel<'_> {
    fn front(&self) -> &Front {
        &self.workspace.front
    }

    #[inline(always)]
    fn enter<S: Simd, I: Real<S>, V: Real<S>, const SPAN: bool>(
        &mut self,
        simd: S,
        node: FrontNode,
    ) {
        let stage = self.stage;
        let values = self.values.vectors::<S>();
        let increments = self.increments.vectors::<S>();
        let Discretisation { space, span, .. } = self.discretisation;
        let Workspace {
            front,
            subgrid_flux,
        } = self.workspace;
        let modes = ModeAccess::<S, SPAN>::new(simd, span);
        for pack in 0..modes.packs() {
            let k = modes.wavenumber(pack);
            let at = pack * space.local.nodes() + node.node();
            let mut fields = [modes.zero(); 4];
            for (c, field) in fields.iter_mut().enumerate() {
                *field = stage.extrapolate(
                    modes.load(values[c], at),
                    modes.load_as::<I>(increments[c], at),
                );
            }
            let [u, v, w, mut value] = fields;
            if V::SINGLE && pack == 0 {
                // Only the scalar's derivatives count, and an offset such as that of kelvins would cost digits.
                value = value.add_scaled(-self.scalar.mean(0), modes.unit_mean());
            }
            let increment = modes.load_as::<I>(increments[3], at);
            let mut rate = increment.scaled(stage.inverse_previous_length());
            if let Some(source) = self.source {
                rate = rate.add_scaled(-1.0, modes.load(source.slab::<S>(pack), node.node()));
            }
            front.set_modes::<S, SPAN, GROUP>(node, 0, pack, [u.parts(), v.parts(), w.parts()]);
            front.set_modes::<S, SPAN, GROUP>(
                node,
                1,
                pack,
                [
                    value.parts(),
                    modes.zero().add_i_product(k, value).parts(),
                    rate.parts(),
                ],
            );
            if self.eddy_viscosity.is_some() {
                let [u, v, w] = modes.z_derivative_of_vector(k, [u, v, w], span.is_cylindrical);
                front.set_modes::<S, SPAN, GROUP>(node, 2, pack, [u.parts(), v.parts(), w.parts()]);
            }
        }
        front.inverse_transform::<S, V, SPAN, GROUP>(
            simd,
            node,
            2 + usize::from(self.eddy_viscosity.is_some()),
        );
        let zero = simd.splat_f64s(0.0);
        front.for_each_record::<S, V, SPAN>(
            node,
            #[inline(always)]
            |record| record[offset::INTEGRAL..offset::COUNT].fill(zero),
        );
        subgrid_flux.reset(node.slot(), space.weight(node.node()));
    }

    /// Integrates the scalar's convection and subgrid flux. `peak` gets only the time-step limits of buoyancy
    /// and of the subgrid flux, since the momentum kernel has the convective CFL number.
    #[inline(always)]
    fn integrate<S: Simd, V: Real<S>, const SPAN: bool>(
        &mut self,
        simd: S,
        batch: &TriangleBatch,
        peak: &mut CflPeak,
    ) {
        outlined(
            simd,
            #[inline(always)]
            || {
                let Self {
                    stage, properties, ..
                } = *self;
                let Workspace {
                    front,
                    subgrid_flux,
                } = self.workspace;
                let count = front.records_per_node::<S, V, SPAN>();
                let records = as_vectors_mut::<S>(&mut front.records);
                let prandtl = self.viscosity / properties.diffusivity;
                let zero = V::splat(simd, 0.0);
                let prefetcher =
                    Prefetcher::new(self.discretisation, self.values, self.increments, self.rhs);
                let buoyancy = properties
                    .buoyancy
                    .iter()
                    .map(|part| part * part)
                    .sum::<f64>()
                    .sqrt();
                // With this factor, the squared gradient is dimensionless, and within the range of single precision.
                let gradient_scale = V::splat(simd, buoyancy * stage.dt * stage.dt);
                for triangle in batch.triangles {
                    let slots = triangle.slots();
                    let element = ScalarElement::<V>::new(
                        simd,
                        &triangle.element,
                        subgrid_flux.weights(slots),
                        prandtl,
                        stage.dt,
                        stage.extrapolation_time,
                    );
                    let corners = |record| {
                        let start =
                            |corner: usize| (slots[corner] * count + record) * offset::COUNT;
                        [start(0), start(1), start(2)]
                    };
                    let mut gradient_squared = zero;
                    for record in 0..count {
                        if SPAN {
                            prefetcher.request::<S>(triangle, record);
                        }
                        let [x, y] =
                            element.add_convection::<S, SPAN>(simd, records, corners(record));
                        let [x, y] = [x * gradient_scale, y * gradient_scale];
                        gradient_squared = gradient_squared.max((x * x).add_product(y, y));
                    }
                    let mut rate = 0.0;
                    if buoyancy > 0.0 {
                        let buoyancy_frequency =
                            gradient_squared.reduce_max().sqrt().sqrt() / stage.dt;
                        rate = BUOYANCY_CFL_FACTOR * buoyancy_frequency;
                    }
                    if let Some(field) = self.eddy_viscosity {
                        let viscosity =
                            field.on_triangle(triangle.index, subgrid_flux.mean_weight(slots));
                        let inverse_prandtl = 1.0 / properties.turbulent_prandtl;
                        let mut sums = [zero; 3];
                        let mut diffusive_rate = zero;
                        for record in 0..count {
                            let (flux, rate) = element.add_subgrid_flux(
                                simd,
                                viscosity,
                                inverse_prandtl,
                                records,
                                corners(record),
                            );
                            sums = [sums[0] + flux[0], sums[1] + flux[1], sums[2] + flux[2]];
                            diffusive_rate = diffusive_rate.max(rate);
                        }
                        rate += diffusive_rate.reduce_max();
                        let sums = [
                            sums[0].reduce_sum(),
                            sums[1].reduce_sum(),
                            sums[2].reduce_sum(),
                        ];
                        subgrid_flux.add(&triangle.element, slots, sums);
                    }
                    peak.observe(rate, triangle);
                }
            },
        );
    }

    #[inline(always)]
    fn leave<S: Simd, I: Real<S>, V: Real<S>, const SPAN: bool>(
        &mut self,
        simd: S,
        node: FrontNode,
    ) {
        let Discretisation { space, span, .. } = self.discretisation;
        let modes = ModeAccess::<S, SPAN>::new(simd, span);
        let front = &mut self.workspace.front;
        let has_flux = self.eddy_viscosity.is_some();
        let integrals = if has_flux {
            front.forward_transform::<S, V, SPAN, 2>(simd, node, offset::INTEGRAL)
        } else {
            front.forward_transform::<S, V, SPAN, 1>(simd, node, offset::INTEGRAL)
        };
        for pack in 0..modes.packs() {
            let explicit = if has_flux {
                let flux = modes.load(integrals, 2 * pack + 1);
                modes
                    .load(integrals, 2 * pack)
                    .add_i_product(modes.wavenumber(pack), flux)
            } else {
                modes.load(integrals, pack)
            };
            let slabs = ScalarSlabs {
                value: self.scalar.slab::<S>(pack),
                source: self.source.map(|source| source.slab::<S>(pack)),
                diffusivity: self.properties.diffusivity,
            };
            let sum = self
                .volume_terms
                .of_scalar(modes, slabs, pack, node.node(), explicit);
            // SAFETY: a node leaves the front of only the one tile that owns it.
            unsafe { self.rhs[0].write::<S, I, SPAN>(simd, pack, node.node(), sum) }
        }
        if self.eddy_viscosity.is_some() {
            let volume = space.operators.lumped_mass[node.node()] * span.product_planes as f64;
            let means = self.workspace.subgrid_flux.means(node.slot(), volume);
            // SAFETY: a node leaves the front of only the one tile that owns it.
            unsafe { self.subgrid_flux.write(3 * node.node(), &means) }
        }
    }
}
