//! The two things asked of METIS. Each `graph` is square and symmetric.

use super::Pattern;
use crate::error::{Error, Result};
use metis_sys::{
    METIS_NOPTIONS, METIS_NodeND, METIS_PartGraphRecursive, idx_t,
    moptions_et_METIS_OPTION_UFACTOR, real_t, rstatus_et_METIS_OK,
};
use std::ptr::null_mut;
use std::sync::{Mutex, PoisonError};

/// METIS keeps its random numbers in a global, so only calls made in turn are repeatable.
static METIS: Mutex<()> = Mutex::new(());

/// How much larger than half, in thousandths, one side of a separator may be.
const IMBALANCE: idx_t = 30;

/// Calls `routine` with the graph as METIS takes it: without loops. Does not if it has no links.
fn call(
    graph: &Pattern,
    routine: impl FnOnce(&mut idx_t, &mut [idx_t], &mut [idx_t]) -> i32,
) -> Result<()> {
    let (mut starts, mut neighbours) = (vec![0], Vec::new());
    for node in 0..graph.rows() {
        let others = graph.entries(node).filter(|&(_, other)| other != node);
        neighbours.extend(others.map(|(_, other)| other as idx_t));
        starts.push(neighbours.len() as idx_t);
    }
    if neighbours.is_empty() {
        return Ok(());
    }
    let _turn = METIS.lock().unwrap_or_else(PoisonError::into_inner);
    match routine(&mut (graph.rows() as idx_t), &mut starts, &mut neighbours) {
        status if status == rstatus_et_METIS_OK => Ok(()),
        status => Err(Error::Failed(format!(
            "METIS failed (status {status}); check the free memory"
        ))),
    }
}

/// The nodes in an order of nested dissection.
pub fn order(graph: &Pattern) -> Result<Vec<usize>> {
    let mut order: Vec<idx_t> = (0..graph.rows() as idx_t).collect();
    let (mut inverse, mut options) = (order.clone(), [-1; METIS_NOPTIONS as usize]);
    options[moptions_et_METIS_OPTION_UFACTOR as usize] = IMBALANCE;
    // SAFETY: the graph is valid, both outputs have a place for each node, null means unit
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

/// Whether each node is in the second of two parts with little `weight` between them. The parts' sizes
/// are in the ratio of `shares`, and at least those numbers, for which there must be enough nodes.
pub fn bisect(
    graph: &Pattern,
    shares: [usize; 2],
    weight: impl Fn(usize, usize) -> u32,
) -> Result<Vec<bool>> {
    let links =
        (0..graph.rows()).flat_map(|node| graph.entries(node).map(move |(_, other)| (node, other)));
    let links = links.filter(|(node, other)| node != other);
    let mut link_weights: Vec<idx_t> = links
        .map(|(node, other)| weight(node, other) as idx_t)
        .collect();
    let (mut sides, total) = (vec![0; graph.rows()], shares[0] + shares[1]);
    let mut weights = shares.map(|share| share as real_t / total as real_t);
    // SAFETY: the graph is valid, there is a weight for each of two parts with one constraint and a
    // place in `sides` for each node and a weight for each link, and null means unit weights and default options.
    call(graph, |nodes, starts, neighbours| unsafe {
        let (starts, neighbours, weights, none) = (
            starts.as_mut_ptr(),
            neighbours.as_mut_ptr(),
            weights.as_mut_ptr(),
            null_mut(),
        );
        METIS_PartGraphRecursive(
            nodes,
            &mut 1,
            starts,
            neighbours,
            none,
            none,
            link_weights.as_mut_ptr(),
            &mut 2,
            weights,
            null_mut(),
            none,
            &mut 0,
            sides.as_mut_ptr(),
        )
    })?;
    let second = sides.iter().filter(|&&side| side == 1).count();
    if second < shares[1] || sides.len() - second < shares[0] {
        return Ok((0..sides.len())
            .map(|node| node >= sides.len() * shares[0] / total)
            .collect());
    }
    Ok(sides.into_iter().map(|side| side == 1).collect())
}
