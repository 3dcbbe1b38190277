//! The nodes whose rows one rank holds in an iterative solve.

use super::halo::{Address, Halo};
use crate::linalg::Pattern;
use crate::parallel::Communicator;
use std::collections::{BTreeSet, HashMap};

pub struct Subdomain {
    /// The own nodes, then their neighbours on other ranks.
    pub nodes: Vec<u32>,
    pub own: usize,
    ghosts: Vec<Address>,
}

impl Subdomain {
    pub fn whole(nodes: Vec<u32>) -> Self {
        Self {
            own: nodes.len(),
            nodes,
            ghosts: Vec::new(),
        }
    }

    /// `holder` gives the rank that has a node of `graph`, among those that share the solve.
    pub fn new(graph: &Pattern, own: &[u32], holder: impl Fn(u32) -> usize) -> Self {
        let (me, neighbours) = (
            holder(own[0]),
            own.iter().flat_map(|&node| graph.neighbours(node)),
        );
        let ghosts: BTreeSet<Address> = (neighbours.map(|&node| (holder(node), node)))
            .filter(|&(rank, _)| rank != me)
            .collect();
        Self {
            nodes: (own
                .iter()
                .copied()
                .chain(ghosts.iter().map(|ghost| ghost.1)))
            .collect(),
            own: own.len(),
            ghosts: ghosts.into_iter().collect(),
        }
    }

    /// Collective.
    pub(super) fn halo(&self, comm: &Communicator) -> Halo {
        let shared = if comm.size > 1 { self.own } else { 0 };
        let places: HashMap<u32, u32> = self.nodes[..shared].iter().copied().zip(0..).collect();
        Halo::new(comm, self.own, &self.ghosts, |node| places[&node])
    }
}
