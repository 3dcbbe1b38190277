//! Gathers nodal values on the root one block at a time, so that no rank holds a whole field.

use crate::flow::Discretisation;
use crate::store::checkpoint::row_blocks;

/// Passes `write` the `width` values of every vertex, in blocks and in the mesh's order. `compute`
/// returns the values of a list of owned nodes. Collective, even if `write` stops reading early.
pub fn gather_vertex_blocks<T>(
    discretisation: &Discretisation,
    width: usize,
    compute: impl Fn(&[usize]) -> Vec<f64>,
    write: impl FnOnce(&mut dyn Iterator<Item = Vec<f64>>) -> T,
) -> T {
    let comm = &discretisation.comm;
    let part = &discretisation.space.local;
    let vertices = discretisation.space.mesh.points.len();
    let mut blocks = row_blocks([vertices, width]).map(|block| {
        let first = block.start;
        let owned = block
            .clone()
            .filter_map(|vertex| Some(((vertex - first) as f64, part.owned_node(vertex as u32)?)));
        let (offsets, nodes): (Vec<f64>, Vec<usize>) = owned.unzip();
        let offsets = comm.gather(offsets);
        let values = comm.gather(compute(&nodes));
        let mut ordered = vec![0.0; values.len()];
        for (&offset, values) in offsets.iter().zip(values.chunks(width)) {
            ordered[offset as usize * width..][..width].copy_from_slice(values);
        }
        ordered
    });
    let outcome = write(&mut blocks);
    // Every rank must take part in the gathers of the blocks that `write` left.
    blocks.for_each(drop);
    outcome
}
