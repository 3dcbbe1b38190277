//! The sweep's kernel for the momentum and the continuity equation.

use super::body_force::add_body_force;
use super::subgrid_stress::{SubgridStress, SubgridWorkspace};
use super::{
    CflPeak, Front, FrontNode, Prefetcher, RhsWriter, SweepKernel, TriangleBatch, convection_2d,
};
use crate::fem::convection::{StageConstants, integrate, offset};
use crate::flow::equations::VolumeTerms;
use crate::flow::forcing::BodyForce;
use crate::flow::setup::Discretisation;
use crate::flow::state::{FieldSlices, PRESSURE};
use crate::flow::time::Stage;
use crate::fourier::{ModeAccess, Span, outlined_in_3d};
use crate::mesh::Point;
use crate::simd::{Aligned, Doubles, Real, as_vectors_mut, outlined, prefetch};
use pulp::Simd;

/// A record's inputs are transformed in two groups of this many values, whose sums fill the registers.
const GROUP: usize = offset::INTEGRALS / 2;
/// How many triangles ahead their constants are prefetched.
const PREFETCH_TRIANGLES: usize = 16;
/// Modes above 0 with less than this fraction of the energy would drown in single-precision round-off.
const MIN_3D_ENERGY_FRACTION: f64 = 1e-10;

/// Which values a record has. The element kernel is compiled for each kind, so an unforced flow pays for no force.
#[derive(Clone, Copy, PartialEq)]
pub enum RecordKind {
    Unforced,
    Forced,
    /// With a force and the radius.
    Cylindrical,
}

/// One thread's storage.
pub struct Workspace {
    front: Front,
    /// One component of the body force on the planes, and then zeros in the padding.
    force: Vec<f64>,
    subgrid: SubgridWorkspace,
    /// For each mode of the first pack, `|u|^2` summed over the tile's nodes.
    energy: Aligned,
}

impl Workspace {
    pub fn new(span: &Span, slots: usize, kind: RecordKind, has_subgrid_model: bool) -> Self {
        let record_len = offset::count(
            kind != RecordKind::Unforced,
            kind == RecordKind::Cylindrical,
        );
        Self {
            front: Front::new(span, slots, record_len),
            force: vec![0.0; span.padded_planes()],
            subgrid: SubgridWorkspace::new(span, if has_subgrid_model { slots } else { 0 }),
            energy: Aligned::zeros(span.layout.width),
        }
    }

    pub fn reset_energy(&mut self) {
        self.energy.fill(0.0);
    }

    /// Whether the modes above 0 had enough energy for single precision, since [`Self::reset_energy`].
    pub fn has_seen_3d_flow(&self) -> bool {
        self.energy[1..].iter().sum::<f64>() > MIN_3D_ENERGY_FRACTION * self.energy[0]
    }
}

pub struct MomentumKernel<'a> {
    pub discretisation: &'a Discretisation,
    pub stage: Stage,
    pub constants: StageConstants,
    pub record_kind: RecordKind,
    pub values: FieldSlices<'a>,
    pub increments: FieldSlices<'a>,
    pub force: &'a BodyForce<'a>,
    pub subgrid: Option<&'a SubgridStress<'a>>,
    pub outflow_normals: &'a [Point],
    pub volume_terms: VolumeTerms<'a>,
    pub rhs: &'a [RhsWriter<'a>; 4],
    pub workspace: &'a mut Workspace,
}

impl SweepKernel for MomentumKernel<'_> {
    fn front(&self) -> &Front {
        &self.workspace.front
    }

    #[inline(always)]
    fn enter<S: Simd, I: Real<S>, V: Real<S>, const SPAN: bool>(
        &mut self,
        simd: S,
        node: FrontNode,
    ) {
        self.gather_modes::<S, I, SPAN>(simd, node);
        let Workspace { front, force, .. } = self.workspace;
        front.inverse_transform::<S, V, SPAN, GROUP>(simd, node, 2);
        let zero = simd.splat_f64s(0.0);
        front.for_each_record::<S, V, SPAN>(
            node,
            #[inline(always)]
            |record| record[offset::INTEGRALS..][..4].fill(zero),
        );
        if self.record_kind == RecordKind::Cylindrical {
            let radius = V::splat(simd, self.discretisation.space.weight(node.node())).into_raw();
            front.for_each_record::<S, V, SPAN>(
                node,
                #[inline(always)]
                |record| record[offset::RADIUS] = radius,
            );
        }
        if self.record_kind != RecordKind::Unforced {
            add_body_force::<S, I, V, SPAN>(
                simd,
                self.discretisation,
                self.force,
                node,
                front,
                force,
            );
        }
    }

    #[inline(always)]
    fn integrate<S: Simd, V: Real<S>, const SPAN: bool>(
        &mut self,
        simd: S,
        batch: &TriangleBatch,
        peak: &mut CflPeak,
    ) {
        match self.record_kind {
            RecordKind::Unforced => {
                self.integrate_convection::<S, V, SPAN, false, false>(simd, batch, peak)
            }
            RecordKind::Forced => {
                self.integrate_convection::<S, V, SPAN, true, false>(simd, batch, peak)
            }
            RecordKind::Cylindrical => {
                self.integrate_convection::<S, V, SPAN, true, true>(simd, batch, peak)
            }
        }
        if let Some(stress) = self.subgrid {
            let Workspace { front, subgrid, .. } = self.workspace;
            stress.integrate::<S, V, SPAN>(simd, batch, self.constants, front, subgrid, peak);
        }
    }

    #[inline(always)]
    fn leave<S: Simd, I: Real<S>, V: Real<S>, const SPAN: bool>(
        &mut self,
        simd: S,
        node: FrontNode,
    ) {
        let Workspace { front, subgrid, .. } = self.workspace;
        let normal = self.outflow_normals[node.node()];
        if normal != [0.0; 2] {
            stabilise_backflow::<S, V, SPAN>(simd, normal, node, front);
        }
        if let Some(stress) = self.subgrid {
            stress.leave::<S, V, SPAN>(simd, node, front, subgrid);
        }
        let finish = FinishNode {
            span: &self.discretisation.span,
            values: &self.values,
            volume_terms: &self.volume_terms,
            integrals: front.forward_transform::<S, V, SPAN, 4>(simd, node, offset::INTEGRALS),
            subgrid: self.subgrid.is_some().then_some(subgrid),
            rhs: self.rhs,
        };
        if self.record_kind == RecordKind::Cylindrical {
            finish.write_right_hand_sides::<I, SPAN, true>(simd, node.node());
        } else {
            finish.write_right_hand_sides::<I, SPAN, false>(simd, node.node());
        }
    }
}

impl MomentumKernel<'_> {
    /// Forms the modes of a record's inputs: the extrapolated velocity, its derivative along z, and the
    /// lagged terms of the SUPG residual.
    #[inline(always)]
    fn gather_modes<S: Simd, I: Real<S>, const SPAN: bool>(&mut self, simd: S, node: FrontNode) {
        outlined_in_3d::<S, SPAN, _>(
            simd,
            #[inline(always)]
            || {
                let Discretisation { space, span, .. } = self.discretisation;
                let stage = self.stage;
                let modes = ModeAccess::<S, SPAN>::new(simd, span);
                let values = self.values.vectors::<S>();
                let increments = self.increments.vectors::<S>();
                let is_cylindrical = self.record_kind == RecordKind::Cylindrical;
                let inverse_radius = if SPAN && is_cylindrical {
                    let radius = space.weight(node.node());
                    if radius > 0.0 { 1.0 / radius } else { 0.0 }
                } else {
                    1.0
                };
                for pack in 0..modes.packs() {
                    let k = modes.wavenumber(pack);
                    let at = pack * space.local.nodes() + node.node();
                    let pressure = stage.lagged_pressure(
                        modes.load(values[PRESSURE], at),
                        modes.load_as::<I>(increments[PRESSURE], at),
                    );
                    let mut velocity = [pressure; 3];
                    let mut rate = [pressure; 3];
                    for c in 0..3 {
                        let increment = modes.load_as::<I>(increments[c], at);
                        velocity[c] = stage.extrapolate(modes.load(values[c], at), increment);
                        rate[c] = increment.scaled(stage.inverse_previous_length());
                    }
                    if SPAN {
                        rate[2] = rate[2].add_i_product(k * modes.splat(inverse_radius), pressure);
                    }
                    let z_derivative = modes.z_derivative_of_vector(k, velocity, is_cylindrical);
                    let mut inputs = [pressure.parts(); offset::INTEGRALS];
                    for c in 0..3 {
                        inputs[offset::VELOCITY + c] = velocity[c].parts();
                        inputs[offset::Z_DERIVATIVE + c] = z_derivative[c].parts();
                        inputs[offset::LAGGED_RATE + c] = rate[c].parts();
                    }
                    for (group, &packs) in inputs.as_chunks().0.iter().enumerate() {
                        self.workspace
                            .front
                            .set_modes::<S, SPAN, GROUP>(node, group, pack, packs);
                    }
                }
                if SPAN {
                    let [u, v, w, _] = modes.load_all(values, node.node());
                    let energy = &mut as_vectors_mut::<S>(&mut self.workspace.energy)[0];
                    *energy = (Doubles::new(simd, *energy) + u.dot(u) + v.dot(v) + w.dot(w)).raw;
                }
            },
        );
    }

    /// Runs the element kernel on a batch's triangles.
    #[inline(always)]
    fn integrate_convection<
        S: Simd,
        V: Real<S>,
        const SPAN: bool,
        const FORCED: bool,
        const CYLINDRICAL: bool,
    >(
        &mut self,
        simd: S,
        batch: &TriangleBatch,
        peak: &mut CflPeak,
    ) {
        let constants = self.constants;
        let front = &mut self.workspace.front;
        if SPAN {
            let prefetcher =
                Prefetcher::new(self.discretisation, self.values, self.increments, self.rhs);
            outlined(
                simd,
                #[inline(always)]
                move || {
                    let len = offset::count(FORCED, CYLINDRICAL);
                    let count = front.records_per_node::<S, V, SPAN>();
                    let records = as_vectors_mut::<S>(&mut front.records);
                    for triangle in batch.triangles {
                        prefetch(triangle, PREFETCH_TRIANGLES, 1);
                        let [a, b, c] = triangle.slots();
                        let starts = [a * count * len, b * count * len, c * count * len];
                        let element = triangle.element.splat(simd);
                        let mut rate = V::splat(simd, 0.0);
                        for record in 0..count {
                            prefetcher.request::<S>(triangle, record);
                            let records = &mut records[record * len..];
                            rate = rate.max(integrate::<S, V, SPAN, FORCED, CYLINDRICAL>(
                                simd, &element, constants, records, starts,
                            ));
                        }
                        peak.observe(rate.reduce_max(), triangle);
                    }
                },
            );
        } else {
            convection_2d::integrate_batch::<FORCED, CYLINDRICAL>(
                batch.triangles,
                constants,
                &mut front.records,
                peak,
            );
        }
    }
}

/// Adds the lumped outflow term `-min(u.n, 0) u / 2`, which cancels the kinetic energy that backflow would
/// bring in. `normal` is the integral of `phi n` over the outflow.
#[inline(always)]
fn stabilise_backflow<S: Simd, V: Real<S>, const SPAN: bool>(
    simd: S,
    normal: Point,
    node: FrontNode,
    front: &mut Front,
) {
    let x = V::splat(simd, -0.5 * normal[0]);
    let y = V::splat(simd, -0.5 * normal[1]);
    front.for_each_record::<S, V, SPAN>(
        node,
        #[inline(always)]
        |record| {
            let u = V::from_raw(simd, record[offset::VELOCITY]);
            let v = V::from_raw(simd, record[offset::VELOCITY + 1]);
            let inflow = (x * u).add_product(y, v).max(V::splat(simd, 0.0));
            for c in 0..3 {
                let integral = V::from_raw(simd, record[offset::INTEGRALS + c]);
                let velocity = V::from_raw(simd, record[offset::VELOCITY + c]);
                record[offset::INTEGRALS + c] = integral.add_product(inflow, velocity).into_raw();
            }
        },
    );
}

/// What completes the right-hand sides of a node that leaves the front.
struct FinishNode<'a, S: Simd> {
    span: &'a Span,
    values: &'a FieldSlices<'a>,
    volume_terms: &'a VolumeTerms<'a>,
    /// The modes of the element kernel's four integrals, pack by pack.
    integrals: &'a [S::f64s],
    subgrid: Option<&'a SubgridWorkspace>,
    rhs: &'a [RhsWriter<'a>; 4],
}

impl<S: Simd> FinishNode<'_, S> {
    /// Adds the linear terms to the integrals, and writes the sums.
    #[inline(always)]
    fn write_right_hand_sides<I: Real<S>, const SPAN: bool, const CYLINDRICAL: bool>(
        self,
        simd: S,
        node: usize,
    ) {
        outlined_in_3d::<S, SPAN, _>(
            simd,
            #[inline(always)]
            move || {
                let modes = ModeAccess::<S, SPAN>::new(simd, self.span);
                let values = self.values.vectors::<S>();
                for pack in 0..modes.packs() {
                    let mut explicit = [modes.zero(); 4];
                    for (field, term) in explicit.iter_mut().enumerate() {
                        *term = modes.load(self.integrals, 4 * pack + field);
                    }
                    if let Some(subgrid) = self.subgrid {
                        subgrid.add_z_derivative::<S, SPAN, CYLINDRICAL>(
                            modes,
                            pack,
                            &mut explicit,
                        );
                    }
                    let sums = self
                        .volume_terms
                        .of_flow::<S, SPAN, CYLINDRICAL>(modes, values, pack, node, explicit);
                    for (sum, rhs) in sums.into_iter().zip(self.rhs) {
                        // SAFETY: a node leaves the front of only the one tile that owns it.
                        unsafe { rhs.write::<S, I, SPAN>(simd, pack, node, sum) }
                    }
                }
            },
        );
    }
}
