//! The Cuthill-McKee ordering. It sweeps across the mesh as a wavefront, which suits smoothers and
//! aggregation, and as the order of storage keeps neighbours close in memory.

use super::SparsityPattern;

/// Orders each connected component of `graph`, starting from a pseudo-peripheral node.
pub fn cuthill_mckee(graph: &SparsityPattern) -> Vec<u32> {
    let mut order = Vec::new();
    let mut seen = vec![false; graph.rows()];
    for node in 0..graph.rows() as u32 {
        if !seen[node as usize] {
            let start = order.len();
            breadth_first(graph, node, &mut seen, &mut order);
            let farthest = order[order.len() - 1];
            for node in order.drain(start..) {
                seen[node as usize] = false;
            }
            breadth_first(graph, farthest, &mut seen, &mut order);
        }
    }
    order
}

/// Appends the nodes that `start` reaches, breadth first, with each node's neighbours by degree.
fn breadth_first(graph: &SparsityPattern, start: u32, seen: &mut [bool], order: &mut Vec<u32>) {
    let mut next = order.len();
    order.push(start);
    seen[start as usize] = true;
    while let Some(&node) = order.get(next) {
        let reached = order.len();
        let others = graph.neighbours(node).iter();
        order.extend(others.filter(|&&other| !std::mem::replace(&mut seen[other as usize], true)));
        order[reached..].sort_by_key(|&other| graph.neighbours(other).len());
        next += 1;
    }
}
