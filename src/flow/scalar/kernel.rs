//! The sweep's kernel for one transported scalar. Its products are always in double precision.

use crate::fem::NodalAverages;
use crate::fem::scalar_transport::{ScalarElement, offset};
use crate::flow::equations::{ScalarSlabs, VolumeTerms};
use crate::flow::explicit::{CflPeak, Front, FrontNode, RhsWriter, SweepKernel, TriangleBatch};
use crate::flow::les::EddyViscosityField;
use crate::flow::setup::{Discretisation, ScalarProperties};
use crate::flow::state::{ScalarState, State};
use crate::flow::time::Stage;
use crate::fourier::{Field, ModeAccess, Span};
use crate::parallel::DisjointSlice;
use crate::simd::{Doubles, Real, as_vectors_mut, outlined};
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
    pub state: &'a State,
    pub scalar: &'a ScalarState,
    pub source: Option<&'a Field>,
    pub eddy_viscosity: Option<&'a EddyViscosityField>,
    pub volume_terms: VolumeTerms<'a>,
    pub rhs: &'a RhsWriter<'a>,
    /// Three components for each owned node, averaged along z.
    pub subgrid_flux: &'a DisjointSlice<'a>,
    pub workspace: &'a mut Workspace,
}

impl SweepKernel for ScalarKernel<'_> {
    const HAS_SINGLE_PRODUCTS: bool = false;

    #[inline(always)]
    fn enter<S: Simd, I: Real<S>, V: Real<S>, const SPAN: bool>(
        &mut self,
        simd: S,
        node: FrontNode,
    ) {
        let Self {
            stage,
            state,
            scalar,
            ..
        } = *self;
        let Discretisation { space, span, .. } = self.discretisation;
        let Workspace {
            front,
            subgrid_flux,
        } = self.workspace;
        let modes = ModeAccess::<S, SPAN>::new(simd, span);
        for pack in 0..modes.packs() {
            let k = modes.wavenumber(pack);
            let mut velocity = [modes.zero(); 3];
            for (c, velocity) in velocity.iter_mut().enumerate() {
                let value = modes.load(state.values[c].slab::<S>(pack), node.node());
                *velocity = stage.extrapolate(
                    value,
                    modes.load_as::<I>(state.increments[c].slab::<S>(pack), node.node()),
                );
            }
            let increment = modes.load_as::<I>(scalar.increment.slab::<S>(pack), node.node());
            let value = stage.extrapolate(
                modes.load(scalar.value.slab::<S>(pack), node.node()),
                increment,
            );
            let mut rate = increment.scaled(stage.inverse_previous_length());
            if let Some(source) = self.source {
                rate = rate.add_scaled(-1.0, modes.load(source.slab::<S>(pack), node.node()));
            }
            let [u, v, w] = velocity;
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
                let [u, v, w] = modes.z_derivative_of_vector(k, velocity, span.is_cylindrical);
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
                let count = front.records_per_node::<S, Doubles<S>, SPAN>();
                let records = as_vectors_mut::<S>(&mut front.records);
                let prandtl = self.viscosity / properties.diffusivity;
                let zero = Doubles::splat(simd, 0.0);
                for triangle in batch.triangles {
                    let slots = triangle.slots();
                    let element = ScalarElement::new(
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
                        gradient_squared = gradient_squared.max(element.add_convection::<SPAN>(
                            simd,
                            records,
                            corners(record),
                        ));
                    }
                    let mut rate = 0.0;
                    if properties.buoyancy != [0.0; 3] {
                        let [x, y, z] = properties.buoyancy;
                        let buoyancy_frequency = ((x * x + y * y + z * z)
                            * gradient_squared.reduce_max())
                        .sqrt()
                        .sqrt();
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
        let integrals =
            self.workspace
                .front
                .forward_transform::<S, V, SPAN, 2>(simd, node, offset::INTEGRAL);
        for pack in 0..modes.packs() {
            let explicit = modes
                .load(integrals, 2 * pack)
                .add_i_product(modes.wavenumber(pack), modes.load(integrals, 2 * pack + 1));
            let slabs = ScalarSlabs {
                value: self.scalar.value.slab::<S>(pack),
                source: self.source.map(|source| source.slab::<S>(pack)),
                diffusivity: self.properties.diffusivity,
            };
            let sum = self
                .volume_terms
                .of_scalar(modes, slabs, pack, node.node(), explicit);
            // SAFETY: a node leaves the front of only the one tile that owns it.
            unsafe { self.rhs.write::<S, I, SPAN>(simd, pack, node.node(), sum) }
        }
        if self.eddy_viscosity.is_some() {
            let volume = space.operators.lumped_mass[node.node()] * span.product_planes as f64;
            let means = self.workspace.subgrid_flux.means(node.slot(), volume);
            // SAFETY: a node leaves the front of only the one tile that owns it.
            unsafe { self.subgrid_flux.write(3 * node.node(), &means) }
        }
    }
}
