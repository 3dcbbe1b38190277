//! Nested dissection. As the order of elimination it keeps factors sparse, and as the order of
//! storage it keeps neighbours close in memory.

use super::Pattern;
use crate::error::{Error, Result};
use metis_sys::{
    METIS_NOPTIONS, METIS_NodeND, idx_t, moptions_et_METIS_OPTION_UFACTOR, rstatus_et_METIS_OK,
};
use std::collections::BinaryHeap;
use std::ptr::null_mut;
use std::sync::{Mutex, PoisonError};

/// METIS keeps its random numbers in a global, so only calls made in turn are repeatable.
static METIS: Mutex<()> = Mutex::new(());

/// How much larger than half, in thousandths, one side of a separator may be.
const IMBALANCE: idx_t = 30;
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
    /// `graph` is square and symmetric. Gives about as many domains as are wanted, and none for one.
    pub fn nested_dissection(graph: &Pattern, wanted_domains: usize) -> Result<Self> {
        let tree = Tree::new(graph, &metis_order(graph)?);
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

fn metis_order(graph: &Pattern) -> Result<Vec<usize>> {
    let nodes = graph.rows();
    let mut starts: Vec<idx_t> = vec![0];
    let mut neighbours: Vec<idx_t> = Vec::new();
    for node in 0..nodes {
        let others = graph.entries(node).filter(|&(_, other)| other != node);
        neighbours.extend(others.map(|(_, other)| other as idx_t));
        starts.push(neighbours.len() as idx_t);
    }
    if neighbours.is_empty() {
        return Ok((0..nodes).collect());
    }
    let mut options = [-1; METIS_NOPTIONS as usize];
    options[moptions_et_METIS_OPTION_UFACTOR as usize] = IMBALANCE;
    let (mut order, mut inverse) = (vec![0; nodes], vec![0; nodes]);
    let _turn = METIS.lock().unwrap_or_else(PoisonError::into_inner);
    // SAFETY: `starts` and `neighbours` are a symmetric graph without loops on `nodes` vertices,
    // both outputs have that length, null means unit weights, and -1 is an option's default.
    let status = unsafe {
        METIS_NodeND(
            &mut (nodes as idx_t),
            starts.as_mut_ptr(),
            neighbours.as_mut_ptr(),
            null_mut(),
            options.as_mut_ptr(),
            order.as_mut_ptr(),
            inverse.as_mut_ptr(),
        )
    };
    if status != rstatus_et_METIS_OK {
        return Err(Error::Failed(format!(
            "METIS could not order the mesh (status {status}); check the free memory"
        )));
    }
    Ok(order.into_iter().map(|node| node as usize).collect())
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
