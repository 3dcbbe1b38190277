//! Brings values at the vertices to the root a block at a time, so that no rank holds a whole field.

use crate::flow::Problem;
use crate::store::checkpoint::blocks;

/// Hands `write` the `width` values of each vertex, in blocks and in the mesh's order. `compute` gives
/// those of some owned nodes. Collective, however few blocks `write` takes.
pub fn stream_vertices<T>(
    problem: &Problem,
    width: usize,
    compute: impl Fn(&[usize]) -> Vec<f64>,
    write: impl FnOnce(&mut dyn Iterator<Item = Vec<f64>>) -> T,
) -> T {
    let (comm, part, vertices) = (
        &problem.comm,
        &problem.space.local,
        problem.space.mesh.points.len(),
    );
    let mut blocks = blocks([vertices, width]).map(|block| {
        let first = block.start;
        let owned = block
            .clone()
            .filter_map(|vertex| Some(((vertex - first) as f64, part.owned_node(vertex as u32)?)));
        let (places, nodes): (Vec<f64>, Vec<usize>) = owned.unzip();
        let (places, values) = (comm.gather(places), comm.gather(compute(&nodes)));
        let mut ordered = vec![0.0; values.len()];
        for (&place, values) in places.iter().zip(values.chunks(width)) {
            ordered[place as usize * width..][..width].copy_from_slice(values);
        }
        ordered
    });
    let outcome = write(&mut blocks);
    blocks.for_each(drop);
    outcome
}
