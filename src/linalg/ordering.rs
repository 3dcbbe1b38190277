//! Orders of nodes. Nested dissection keeps factors sparse, and a front that crosses the mesh suits
//! smoothers and aggregation. As the order of storage, either keeps neighbours close in memory.

use super::{Pattern, metis};
use crate::error::Result;
use std::collections::BinaryHeap;

/// A domain may exceed its even share by this factor.
const DOMAIN_SLACK: f64 = 1.15;
/// A smaller domain is not worth a thread.
const SMALLEST_DOMAIN: usize = 200;

pub struct Ordering {
    /// The nodes, in the order of elimination.
    pub order: Vec<u32>,
    /// The order starts with domains of these sizes, which can be eliminated at the same time:
    /// they are linked only through the nodes that come after all of them.
    pub domains: Vec<usize>,
}

impl Ordering {
    /// Cuthill and McKee's, from the far end of each connected piece.
    pub fn frontal(graph: &Pattern) -> Self {
        let (mut order, mut seen) = (Vec::new(), vec![false; graph.rows()]);
        for node in 0..graph.rows() as u32 {
            if !seen[node as usize] {
                let start = order.len();
                spread(graph, node, &mut seen, &mut order);
                let farthest = order[order.len() - 1];
                (order.drain(start..)).for_each(|node| seen[node as usize] = false);
                spread(graph, farthest, &mut seen, &mut order);
            }
        }
        Self {
            order,
            domains: Vec::new(),
        }
    }

    /// `graph` is square and symmetric. Gives about as many domains as are wanted, and none for one.
    pub fn nested_dissection(graph: &Pattern, wanted_domains: usize) -> Result<Self> {
        let tree = Tree::new(graph, &metis::order(graph)?);
        let mut ordering = Self {
            order: Vec::new(),
            domains: Vec::new(),
        };
        let mut placed = vec![false; graph.rows()];
        let share = (graph.rows() / wanted_domains).max(SMALLEST_DOMAIN);
        let largest = (DOMAIN_SLACK * share as f64) as usize;
        if largest < graph.rows() {
            for root in tree.subtrees_of_at_most(largest) {
                tree.postorder(root, &mut placed, &mut ordering.order);
                match ordering.domains.last_mut() {
                    Some(last) if *last + tree.sizes[root] <= largest => *last += tree.sizes[root],
                    _ => ordering.domains.push(tree.sizes[root]),
                }
            }
        }
        for &root in &tree.roots {
            tree.postorder(root, &mut placed, &mut ordering.order);
        }
        Ok(ordering)
    }
}

/// Appends the nodes that `start` reaches, the nearest first.
fn spread(graph: &Pattern, start: u32, seen: &mut [bool], order: &mut Vec<u32>) {
    let mut next = order.len();
    order.push(start);
    seen[start as usize] = true;
    while let Some(&node) = order.get(next) {
        let (reached, others) = (order.len(), graph.neighbours(node).iter());
        order.extend(others.filter(|&&other| !std::mem::replace(&mut seen[other as usize], true)));
        order[reached..].sort_by_key(|&other| graph.neighbours(other).len());
        next += 1;
    }
}

/// The elimination tree. Any order that puts children before their parent has the same fill.
struct Tree {
    roots: Vec<usize>,
    children: Vec<Vec<usize>>,
    sizes: Vec<usize>,
}

impl Tree {
    /// Liu's algorithm, with path compression.
    fn new(graph: &Pattern, order: &[usize]) -> Self {
        let (mut children, mut sizes) = (vec![Vec::new(); order.len()], vec![1; order.len()]);
        // For an eliminated node, a later one in its tree, or itself if it is the root.
        let mut above: Vec<Option<usize>> = vec![None; order.len()];
        for &node in order {
            above[node] = Some(node);
            for (_, mut other) in graph.entries(node) {
                while let Some(next) = above[other].filter(|&next| next != node) {
                    above[other] = Some(node);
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
            .filter(|&node| above[node] == Some(node))
            .collect();
        Self {
            roots,
            children,
            sizes,
        }
    }

    /// Their roots, the largest first.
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

    /// Appends what is not yet placed of a subtree, children first.
    fn postorder(&self, root: usize, placed: &mut [bool], order: &mut Vec<u32>) {
        let (start, mut pending) = (order.len(), vec![root]);
        while let Some(node) = pending.pop() {
            if !std::mem::replace(&mut placed[node], true) {
                order.push(node as u32);
                pending.extend(&self.children[node]);
            }
        }
        order[start..].reverse();
    }
}
