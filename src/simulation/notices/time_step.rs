//! A notice that a few cells limit the time step.

use crate::error::format_point;
use crate::fem::Triangle;
use crate::flow::Flow;
use crate::mesh::dot;

/// Up to this many cells count as a few.
const FEW_CELLS: f64 = 12.0;
/// They limit the step if all other cells would allow one this many times as long.
const MIN_GAIN: f64 = 1.5;

/// Judges by the mean along z, in which a turbulent flow's passing peaks hardly show. Collective.
pub fn few_limiting_cells(flow: &Flow) -> Option<String> {
    let space = &flow.discretisation.space;
    let comm = &flow.discretisation.comm;
    let rate = |&index: &u32| {
        let nodes = space.local.nodes_of(space.mesh.triangles[index as usize]);
        let velocity = [0, 1].map(|c| {
            nodes
                .iter()
                .map(|&node| flow.state.values[c].mean(node))
                .sum::<f64>()
                / 3.0
        });
        // The rank that owns a triangle's first corner counts it.
        (nodes[0] < space.local.owned).then(|| {
            Triangle::of(&space.mesh, index)
                .gradients
                .iter()
                .map(|&gradient| dot(velocity, gradient).abs())
                .sum::<f64>()
                / 2.0
        })
    };
    let rates: Vec<f64> = space.local.triangles.iter().filter_map(rate).collect();
    let [peak] = comm.max([rates.iter().copied().fold(0.0, f64::max)]);
    let [count] = comm.sum([rates.iter().filter(|&&rate| MIN_GAIN * rate > peak).count() as f64]);
    let place = flow.place_of_max_cfl();
    let is_limit =
        flow.clock.is_automatic() && peak * flow.clock.dt() > 0.7 * flow.cfl() && flow.cfl() > 0.15;
    (is_limit && count <= FEW_CELLS && space.mesh.triangles.len() as f64 > 20.0 * FEW_CELLS).then_some(format!(
        "{count} cells limit the time step, the worst at {}; all others would allow {MIN_GAIN} times as long a step, so enlarge those or use `spanwise adapt`",
        format_point(&place?)
    ))
}
