//! Bindings to METIS: nested-dissection ordering and bisection. Each `graph` is square and
//! symmetric.

use super::SparsityPattern;
use crate::error::{Error, Result};
use crate::parallel::signals::with_handlers_restored;
use metis_sys::{
    METIS_NOPTIONS, METIS_NodeND, METIS_PartGraphRecursive, idx_t,
    moptions_et_METIS_OPTION_UFACTOR, real_t, rstatus_et_METIS_OK,
};
use std::ptr::null_mut;

/// How much larger than half, in thousandths, one side of a separator may be.
const IMBALANCE: idx_t = 30;

/// Calls `routine` with the graph in METIS's format, which has no self-loops. Skips the call if the
/// graph has no edges.
fn call(
    graph: &SparsityPattern,
    routine: impl FnOnce(&mut idx_t, &mut [idx_t], &mut [idx_t]) -> i32,
) -> Result<()> {
    let mut starts = vec![0];
    let mut neighbours = Vec::new();
    for node in 0..graph.rows() {
        let others = graph.entries(node).filter(|&(_, other)| other != node);
        neighbours.extend(others.map(|(_, other)| other as idx_t));
        starts.push(neighbours.len() as idx_t);
    }
    if neighbours.is_empty() {
        return Ok(());
    }
    // METIS keeps its random state in a global. The calls are repeatable because these do not overlap.
    match with_handlers_restored(|| {
        routine(&mut (graph.rows() as idx_t), &mut starts, &mut neighbours)
    }) {
        status if status == rstatus_et_METIS_OK => Ok(()),
        status => Err(Error::Failed(format!(
            "METIS failed (status {status}); check the free memory"
        ))),
    }
}

/// A fill-reducing order of the nodes, by nested dissection.
pub fn order(graph: &SparsityPattern) -> Result<Vec<usize>> {
    let mut order: Vec<idx_t> = (0..graph.rows() as idx_t).collect();
    let mut inverse = order.clone();
    let mut options = [-1; METIS_NOPTIONS as usize];
    options[moptions_et_METIS_OPTION_UFACTOR as usize] = IMBALANCE;
    // SAFETY: the graph is valid, both outputs have an entry for each node, null means unit
    // weights, and -1 is an option's default.
    call(graph, |nodes, starts, neighbours| unsafe {
        METIS_NodeND(
            nodes,
            starts.as_mut_ptr(),
            neighbours.as_mut_ptr(),
            null_mut(),
            options.as_mut_ptr(),
            order.as_mut_ptr(),
            inverse.as_mut_ptr(),
        )
    })?;
    Ok(order.into_iter().map(|node| node as usize).collect())
}

/// Bisects the graph so that the cut edges have little `weight`, and returns whether each node is
/// in the second part. The parts' sizes are in the ratio of `ratio`, and no smaller than those two
/// numbers, for which there must be enough nodes.
pub fn bisect(
    graph: &SparsityPattern,
    ratio: [usize; 2],
    weight: impl Fn(usize, usize) -> u32,
) -> Result<Vec<bool>> {
    let edges =
        (0..graph.rows()).flat_map(|node| graph.entries(node).map(move |(_, other)| (node, other)));
    let edges = edges.filter(|(node, other)| node != other);
    let mut edge_weights: Vec<idx_t> = edges
        .map(|(node, other)| weight(node, other) as idx_t)
        .collect();
    let mut sides = vec![0; graph.rows()];
    let total = ratio[0] + ratio[1];
    let mut weights = ratio.map(|part| part as real_t / total as real_t);
    // SAFETY: the graph is valid. There is a target weight for each of two parts with one
    // constraint, an entry of `sides` for each node, and a weight for each edge. Null means unit
    // weights and default options.
    call(graph, |nodes, starts, neighbours| unsafe {
        METIS_PartGraphRecursive(
            nodes,
            &mut 1,
            starts.as_mut_ptr(),
            neighbours.as_mut_ptr(),
            null_mut(),
            null_mut(),
            edge_weights.as_mut_ptr(),
            &mut 2,
            weights.as_mut_ptr(),
            null_mut(),
            null_mut(),
            &mut 0,
            sides.as_mut_ptr(),
        )
    })?;
    let second = sides.iter().filter(|&&side| side == 1).count();
    if second < ratio[1] || sides.len() - second < ratio[0] {
        return Ok((0..sides.len())
            .map(|node| node >= sides.len() * ratio[0] / total)
            .collect());
    }
    Ok(sides.into_iter().map(|side| side == 1).collect())
}
