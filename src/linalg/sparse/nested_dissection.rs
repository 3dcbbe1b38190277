//! The nested-dissection ordering, which keeps factors sparse, and as the order of storage keeps
//! neighbours close in memory. Independent subtrees of its elimination tree are put first.

use super::{SparsityPattern, metis};
use crate::error::Result;
use std::collections::BinaryHeap;

/// A subtree may exceed an even split of the nodes by this factor.
const SUBTREE_SLACK: f64 = 1.15;
/// A subtree of fewer nodes is not worth a thread.
const MIN_SUBTREE_NODES: usize = 200;

/// An order of elimination.
pub struct Ordering {
    /// The nodes, in the order of elimination.
    pub order: Vec<u32>,
    /// The order starts with subtrees (or groups of small ones) of these sizes. Threads can
    /// eliminate them concurrently, since they are coupled only through the nodes that follow them
    /// all.
    pub subtrees: Vec<usize>,
}

/// Orders a square, symmetric `graph`, with about `wanted_subtrees` independent subtrees, or with
/// none if one is wanted.
pub fn nested_dissection(graph: &SparsityPattern, wanted_subtrees: usize) -> Result<Ordering> {
    let tree = EliminationTree::new(graph, &metis::order(graph)?);
    let mut order = Vec::new();
    let mut subtrees = Vec::new();
    let mut placed = vec![false; graph.rows()];
    let even_size = (graph.rows() / wanted_subtrees).max(MIN_SUBTREE_NODES);
    let largest = (SUBTREE_SLACK * even_size as f64) as usize;
    if largest < graph.rows() {
        for root in tree.subtrees_of_at_most(largest) {
            tree.postorder(root, &mut placed, &mut order);
            match subtrees.last_mut() {
                Some(last) if *last + tree.sizes[root] <= largest => *last += tree.sizes[root],
                _ => subtrees.push(tree.sizes[root]),
            }
        }
    }
    for &root in &tree.roots {
        tree.postorder(root, &mut placed, &mut order);
    }
    Ok(Ordering { order, subtrees })
}

/// The elimination tree. Any order that puts children before their parent has the same fill.
struct EliminationTree {
    roots: Vec<usize>,
    children: Vec<Vec<usize>>,
    /// The number of nodes in each node's subtree.
    sizes: Vec<usize>,
}

impl EliminationTree {
    /// Liu's algorithm, with path compression.
    fn new(graph: &SparsityPattern, order: &[usize]) -> Self {
        let mut children = vec![Vec::new(); order.len()];
        let mut sizes = vec![1; order.len()];
        // For each eliminated node, one of its ancestors, or the node itself if it is a root so
        // far.
        let mut ancestor: Vec<Option<usize>> = vec![None; order.len()];
        for &node in order {
            ancestor[node] = Some(node);
            for (_, mut other) in graph.entries(node) {
                while let Some(next) = ancestor[other].filter(|&next| next != node) {
                    ancestor[other] = Some(node);
                    if next == other {
                        children[node].push(other);
                        sizes[node] += sizes[other];
                    }
                    other = next;
                }
            }
        }
        let roots = order
            .iter()
            .copied()
            .filter(|&node| ancestor[node] == Some(node))
            .collect();
        Self {
            roots,
            children,
            sizes,
        }
    }

    /// The roots of the maximal subtrees with at most `largest` nodes, the largest first.
    fn subtrees_of_at_most(&self, largest: usize) -> Vec<usize> {
        let sized = |&node: &usize| (self.sizes[node], node);
        let mut heap: BinaryHeap<_> = self.roots.iter().map(sized).collect();
        while let Some(&(_, root)) = heap.peek().filter(|(size, _)| *size > largest) {
            heap.pop();
            heap.extend(self.children[root].iter().map(sized));
        }
        heap.into_sorted_vec()
            .into_iter()
            .rev()
            .map(|(_, root)| root)
            .collect()
    }

    /// Appends the nodes of a subtree that are not yet placed, children first.
    fn postorder(&self, root: usize, placed: &mut [bool], order: &mut Vec<u32>) {
        let start = order.len();
        let mut pending = vec![root];
        while let Some(node) = pending.pop() {
            if !std::mem::replace(&mut placed[node], true) {
                order.push(node as u32);
                pending.extend(&self.children[node]);
            }
        }
        order[start..].reverse();
    }
}
