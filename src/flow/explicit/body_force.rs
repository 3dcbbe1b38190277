//! Puts the body force on the planes of a node that enters the front.

use super::{Front, FrontNode};
use crate::fem::convection::offset;
use crate::flow::forcing::{BodyForce, ModalForces};
use crate::flow::setup::{Discretisation, evaluate_on_planes};
use crate::fourier::{outlined_in_3d, packed_modes_mut};
use crate::simd::{Real, as_vectors_mut, outlined};
use pulp::Simd;

/// Evaluates the body force at one node on every plane, and stores it in the node's records.
/// `planes` is work space, with zeros in its padding.
#[inline(always)]
pub fn add_body_force<S: Simd, I: Real<S>, V: Real<S>, const SPAN: bool>(
    simd: S,
    discretisation: &Discretisation,
    force: &BodyForce,
    node: FrontNode,
    front: &mut Front,
    planes: &mut [f64],
) {
    fill_from_formulas::<S, V, SPAN>(simd, discretisation, force, node, front, planes);
    if let Some(modal) = &force.modal {
        form_modes::<S, I, SPAN>(simd, modal, node, front);
        add_modes::<S, V, SPAN>(simd, discretisation.span.layout.packs(), node, front);
    }
}

/// Sets the force to the value of the case's formulas, plus the force that holds the flow rate.
#[inline(always)]
fn fill_from_formulas<S: Simd, V: Real<S>, const SPAN: bool>(
    simd: S,
    discretisation: &Discretisation,
    force: &BodyForce,
    node: FrontNode,
    front: &mut Front,
    planes: &mut [f64],
) {
    outlined_in_3d::<S, SPAN, _>(
        simd,
        #[inline(always)]
        || {
            let Discretisation { space, span, .. } = discretisation;
            let point = space.point(node.node());
            for (component, formula) in force.formulas.0.iter().enumerate() {
                let uniform = if component == 0 {
                    force.flow_rate_force
                } else {
                    0.0
                };
                // One value serves all lanes, unless some are padding, which must stay zero.
                if !formula.varies_along_z() && planes.len() == span.product_planes {
                    let value = V::splat(
                        simd,
                        formula.evaluate([point[0], point[1], 0.0, force.time]) + uniform,
                    )
                    .into_raw();
                    front.for_each_record::<S, V, SPAN>(
                        node,
                        #[inline(always)]
                        |record| record[offset::FORCE + component] = value,
                    );
                    continue;
                }
                evaluate_on_planes(
                    formula,
                    span,
                    point,
                    force.time,
                    &mut planes[..span.product_planes],
                );
                for value in &mut planes[..span.product_planes] {
                    *value += uniform;
                }
                let range = front.range_of::<S, V, SPAN>(node);
                let records = as_vectors_mut::<S>(&mut front.records)[range]
                    .chunks_exact_mut(front.record_len);
                for (vector, record) in records.enumerate() {
                    let lanes =
                        bytemuck::cast_slice_mut(&mut record[offset::FORCE + component..][..1]);
                    for (lane, value) in lanes.iter_mut().enumerate() {
                        *value = front.transform.lane::<S, V>(planes, vector, lane);
                    }
                }
            }
        },
    );
}

/// Leaves the modes of buoyancy and of the frame's forces in the front's buffer of modes.
#[inline(always)]
fn form_modes<S: Simd, I: Real<S>, const SPAN: bool>(
    simd: S,
    modal: &ModalForces,
    node: FrontNode,
    front: &mut Front,
) {
    outlined(
        simd,
        #[inline(always)]
        || modal.at_node::<S, I, SPAN>(simd, node.node(), &mut front.modes),
    );
}

/// Transforms the `packs` packs in the front's buffer of modes, and adds them to the force. The records'
/// integrals serve as work space, and end as zeros.
#[inline(always)]
fn add_modes<S: Simd, V: Real<S>, const SPAN: bool>(
    simd: S,
    packs: usize,
    node: FrontNode,
    front: &mut Front,
) {
    let start = front.range_of::<S, V, SPAN>(node).start;
    let modes = &packed_modes_mut::<S, 3>(&mut front.modes)[..packs];
    let planes = &mut as_vectors_mut::<S>(&mut front.records)[start + offset::INTEGRALS..];
    front
        .transform
        .modes_to_planes::<S, V, SPAN, 3>(simd, modes, planes, front.record_len);
    front.for_each_record::<S, V, SPAN>(
        node,
        #[inline(always)]
        |record| {
            for c in 0..3 {
                let added =
                    std::mem::replace(&mut record[offset::INTEGRALS + c], simd.splat_f64s(0.0));
                record[offset::FORCE + c] = (V::from_raw(simd, record[offset::FORCE + c])
                    + V::from_raw(simd, added))
                .into_raw();
            }
        },
    );
}
