//! The nodes whose rows one rank holds in an iterative solve.

use crate::linalg::SparsityPattern;
use std::collections::BTreeSet;

/// Identifies a node across ranks.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeAddress {
    /// The rank that owns the node.
    pub rank: usize,
    /// The number by which the owner knows the node.
    pub id: u32,
}

/// One rank's owned nodes, with one layer of ghosts.
pub struct Subdomain {
    /// The owned nodes, and then their neighbours on other ranks.
    pub nodes: Vec<u32>,
    /// The number of owned nodes.
    pub owned: usize,
    pub ghosts: Vec<NodeAddress>,
}

impl Subdomain {
    /// The only subdomain of a serial solve.
    pub fn whole(nodes: Vec<u32>) -> Self {
        Self {
            owned: nodes.len(),
            nodes,
            ghosts: Vec::new(),
        }
    }

    /// `owner` gives the rank that has a node of `graph`, in the communicator of the solve.
    pub fn new(graph: &SparsityPattern, owned: &[u32], owner: impl Fn(u32) -> usize) -> Self {
        let this_rank = owner(owned[0]);
        let neighbours = owned.iter().flat_map(|&node| graph.neighbours(node));
        let addresses = neighbours.map(|&id| NodeAddress {
            rank: owner(id),
            id,
        });
        let ghosts: BTreeSet<_> = addresses.filter(|node| node.rank != this_rank).collect();
        let ghost_nodes = ghosts.iter().map(|ghost| ghost.id);
        Self {
            nodes: owned.iter().copied().chain(ghost_nodes).collect(),
            owned: owned.len(),
            ghosts: ghosts.into_iter().collect(),
        }
    }
}
