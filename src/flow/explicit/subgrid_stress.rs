//! The subgrid stress's part in a sweep. It has loops and storage of its own, so that a run without a
//! subgrid model pays nothing.

use super::{CflPeak, Front, FrontNode, TriangleBatch};
use crate::fem::NodalAverages;
use crate::fem::convection::StageConstants;
use crate::fem::eddy_viscosity::{Corners, SUBGRID_STATISTICS};
use crate::fem::model_operator::GradientSample;
use crate::flow::les::{EddyViscosityField, SubgridModel};
use crate::flow::setup::Discretisation;
use crate::fourier::{ModeAccess, ModePack, Span, packed_modes_mut};
use crate::parallel::DisjointSlice;
use crate::simd::{Aligned, Real, as_vectors, as_vectors_mut, outlined};
use pulp::Simd;

/// The most velocity gradients, each of one triangle and one vector of planes, whose operators are evaluated together.
const SAMPLES: usize = 24;

/// One thread's storage for the subgrid stress.
pub struct SubgridWorkspace {
    /// For each record of the front: the integrals of the stresses xz, yz and zz, which are still to be
    /// differentiated along z.
    z_fluxes: Aligned,
    /// The modes of `z_fluxes` at the node that is leaving the front.
    z_flux_modes: Aligned,
    averages: NodalAverages<SUBGRID_STATISTICS>,
}

impl SubgridWorkspace {
    pub fn new(span: &Span, slots: usize) -> Self {
        Self {
            z_fluxes: Aligned::zeros(3 * slots * span.padded_planes()),
            z_flux_modes: Aligned::zeros(3 * span.layout.values_per_node()),
            averages: NodalAverages::new(slots),
        }
    }

    /// Adds the z part of `(grad phi, 2 nu_t S)` to the leaving node's `terms`: `-i k` times the stresses,
    /// and in cylindrical geometry the curvature terms.
    #[inline(always)]
    pub fn add_z_derivative<S: Simd, const SPAN: bool, const CYLINDRICAL: bool>(
        &self,
        modes: ModeAccess<S, SPAN>,
        pack: usize,
        terms: &mut [ModePack<S>; 4],
    ) {
        let stored = as_vectors::<S>(&self.z_flux_modes);
        let minus_k = modes.splat(0.0) - modes.wavenumber(pack);
        let fluxes = [
            modes.load(stored, 3 * pack),
            modes.load(stored, 3 * pack + 1),
            modes.load(stored, 3 * pack + 2),
        ];
        for (term, flux) in terms.iter_mut().zip(fluxes) {
            *term = term.add_i_product(minus_k, flux);
        }
        if CYLINDRICAL {
            terms[1] = terms[1].add_scaled(1.0, fluxes[2]);
            terms[2] = terms[2].add_scaled(-1.0, fluxes[1]);
        }
    }
}

/// The subgrid model as all threads of one sweep use it.
pub struct SubgridStress<'a> {
    discretisation: &'a Discretisation,
    viscosity: &'a EddyViscosityField,
    statistics: DisjointSlice<'a>,
}

impl<'a> SubgridStress<'a> {
    pub fn new(discretisation: &'a Discretisation, model: &'a mut SubgridModel) -> Self {
        Self {
            discretisation,
            viscosity: &model.viscosity,
            statistics: DisjointSlice::new(&mut model.statistics),
        }
    }

    /// Adds the stress's integrals over a batch's triangles.
    #[inline(always)]
    pub fn integrate<S: Simd, V: Real<S>, const SPAN: bool>(
        &self,
        simd: S,
        batch: &TriangleBatch,
        constants: StageConstants,
        front: &mut Front,
        workspace: &mut SubgridWorkspace,
        peak: &mut CflPeak,
    ) {
        outlined(
            simd,
            #[inline(always)]
            || {
                let count = front.records_per_node::<S, V, SPAN>();
                let len = front.record_len;
                let records = as_vectors_mut::<S>(&mut front.records);
                let z_fluxes = as_vectors_mut::<S>(&mut workspace.z_fluxes);
                let averages = &mut workspace.averages;
                for node in &batch.tile.entering[batch.entering.clone()] {
                    z_fluxes[3 * count * node.slot()..][..3 * count].fill(simd.splat_f64s(0.0));
                    averages.reset(node.slot(), self.discretisation.space.weight(node.node()));
                }
                let zero = V::splat(simd, 0.0);
                let mut samples = [GradientSample::filled_with(zero); SAMPLES];
                let group_records = count.min(SAMPLES);
                for triangles in batch.triangles.chunks(SAMPLES / group_records) {
                    for first in (0..count).step_by(group_records) {
                        let group = first..count.min(first + group_records);
                        let samples = &mut samples[..triangles.len() * group.len()];
                        for (index, triangle) in triangles.iter().enumerate() {
                            self.viscosity.prefetch(triangle.index);
                            let slots @ [a, b, c] = triangle.slots();
                            let viscosity = self
                                .viscosity
                                .on_triangle(triangle.index, averages.mean_weight(slots));
                            let element = triangle.element.splat(simd);
                            for (record, sample) in
                                group.clone().zip(&mut samples[index * group.len()..])
                            {
                                let starts = [
                                    (a * count + record) * len,
                                    (b * count + record) * len,
                                    (c * count + record) * len,
                                ];
                                sample.gradient =
                                    viscosity.velocity_gradient(simd, &element, records, starts);
                            }
                        }
                        self.viscosity.operator.evaluate_each(simd, samples);
                        for (index, triangle) in triangles.iter().enumerate() {
                            let slots @ [a, b, c] = triangle.slots();
                            let viscosity = self
                                .viscosity
                                .on_triangle(triangle.index, averages.mean_weight(slots));
                            let element = triangle.element.splat(simd);
                            let mut rate = zero;
                            let mut statistics = [zero; SUBGRID_STATISTICS];
                            for (record, sample) in
                                group.clone().zip(&samples[index * group.len()..])
                            {
                                let at =
                                    [a * count + record, b * count + record, c * count + record];
                                let corners = [
                                    Corners {
                                        values: records,
                                        starts: [at[0] * len, at[1] * len, at[2] * len],
                                    },
                                    Corners {
                                        values: z_fluxes,
                                        starts: [3 * at[0], 3 * at[1], 3 * at[2]],
                                    },
                                ];
                                rate = rate.max(viscosity.integrate::<S, V>(
                                    simd,
                                    &element,
                                    constants,
                                    sample,
                                    corners,
                                    &mut statistics,
                                ));
                            }
                            peak.observe(rate.reduce_max(), triangle);
                            let mut sums = [0.0; SUBGRID_STATISTICS];
                            for (sum, statistic) in sums.iter_mut().zip(statistics) {
                                *sum = statistic.reduce_sum();
                            }
                            averages.add(&triangle.element, slots, sums);
                        }
                    }
                }
            },
        );
    }

    /// Stores the statistics of a node that leaves the front, and transforms its stresses for
    /// [`SubgridWorkspace::add_z_derivative`].
    #[inline(always)]
    pub fn leave<S: Simd, V: Real<S>, const SPAN: bool>(
        &self,
        simd: S,
        node: FrontNode,
        front: &mut Front,
        workspace: &mut SubgridWorkspace,
    ) {
        let Discretisation { space, span, .. } = self.discretisation;
        let volume = space.operators.lumped_mass[node.node()] * span.product_planes as f64;
        let means = workspace.averages.means(node.slot(), volume);
        // SAFETY: a node leaves the front of only the one tile that owns it.
        unsafe {
            self.statistics
                .write(SUBGRID_STATISTICS * node.node(), &means)
        };

        let count = front.records_per_node::<S, V, SPAN>();
        let z_fluxes = &as_vectors::<S>(&workspace.z_fluxes)[3 * count * node.slot()..];
        if SPAN {
            let modes = packed_modes_mut::<S, 3>(&mut workspace.z_flux_modes);
            front
                .transform
                .planes_to_modes::<S, V, 3>(simd, z_fluxes, 3, modes);
        } else {
            as_vectors_mut::<S>(&mut workspace.z_flux_modes).copy_from_slice(&z_fluxes[..3]);
        }
    }
}
