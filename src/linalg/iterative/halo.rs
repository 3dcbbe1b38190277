//! The halo exchange of one multigrid level.

use super::batch::{Batch, Vector};
use crate::linalg::distributed::{NodeAddress, Subdomain};
use crate::parallel::{Communicator, Exchange};
use std::collections::{BTreeMap, HashMap};

/// The nodes whose values are sent to one rank, or received from it.
pub struct NeighbourNodes {
    pub rank: usize,
    pub nodes: Vec<u32>,
}

/// The communication pattern between a level's ghost nodes and their owners.
pub struct Halo {
    /// The number of ghost nodes.
    pub ghosts: usize,
    /// The owned nodes that are ghosts on other ranks.
    pub(super) sends: Vec<NeighbourNodes>,
    /// The ghost nodes, by owner.
    pub(super) receives: Vec<NeighbourNodes>,
}

impl Halo {
    /// The ghosts are numbered after the `owned` nodes. `local_number` finds an owned node from the
    /// id in its address. Collective.
    pub fn new(
        comm: &Communicator,
        owned: usize,
        ghosts: &[NodeAddress],
        local_number: impl Fn(u32) -> u32,
    ) -> Self {
        let mut by_owner = BTreeMap::<usize, Vec<u32>>::new();
        for (node, ghost) in (owned as u32..).zip(ghosts) {
            by_owner.entry(ghost.rank).or_default().push(node);
        }
        let id = |&node: &u32| f64::from(ghosts[node as usize - owned].id);
        let requests = by_owner
            .iter()
            .map(|(&rank, nodes)| (rank, nodes.iter().map(id).collect()));
        let requested = comm.sparse_all_to_all(requests.collect()).into_iter();
        let link = |(rank, ids): (usize, Vec<f64>)| NeighbourNodes {
            rank,
            nodes: ids.iter().map(|&id| local_number(id as u32)).collect(),
        };
        Self {
            ghosts: ghosts.len(),
            sends: requested.map(link).collect(),
            receives: by_owner
                .into_iter()
                .map(|(rank, nodes)| NeighbourNodes { rank, nodes })
                .collect(),
        }
    }

    /// The halo of the finest level. Collective.
    pub fn of_subdomain(comm: &Communicator, subdomain: &Subdomain) -> Self {
        // On one rank, no node is ever asked for.
        let shared = if comm.size > 1 { subdomain.owned } else { 0 };
        let numbers: HashMap<u32, u32> =
            subdomain.nodes[..shared].iter().copied().zip(0..).collect();
        Self::new(comm, subdomain.owned, &subdomain.ghosts, |node| {
            numbers[&node]
        })
    }

    /// Copies the owners' values to the ghosts. All active slabs travel in one message.
    pub fn exchange(&self, batch: &Batch, unknowns: usize, vector: &mut Vector) {
        HaloExchange::send(batch, &self.sends, &self.receives, unknowns, vector, false);
    }

    /// Adds the ghosts' values to the owners'.
    pub fn add_to_owners(&self, batch: &Batch, unknowns: usize, vector: &mut Vector) {
        HaloExchange::send(batch, &self.receives, &self.sends, unknowns, vector, true);
    }
}

/// One halo exchange in progress, which packs and unpacks the communicator's buffers.
struct HaloExchange<'a> {
    batch: &'a Batch,
    outgoing: &'a [NeighbourNodes],
    incoming: &'a [NeighbourNodes],
    /// The number of values of one node in a slab.
    len: usize,
    vector: &'a mut Vector,
    add: bool,
}

impl HaloExchange<'_> {
    fn send(
        batch: &Batch,
        outgoing: &[NeighbourNodes],
        incoming: &[NeighbourNodes],
        unknowns: usize,
        vector: &mut Vector,
        add: bool,
    ) {
        if !outgoing.is_empty() || !incoming.is_empty() {
            batch.comm.exchange(&mut HaloExchange {
                batch,
                outgoing,
                incoming,
                len: unknowns * batch.layout.node_stride(),
                vector,
                add,
            });
        }
    }
}

impl Exchange for HaloExchange<'_> {
    fn outgoing(&self) -> impl Iterator<Item = (usize, usize)> {
        let each = self.len * self.batch.active_slabs().count();
        self.outgoing
            .iter()
            .map(move |link| (link.rank, each * link.nodes.len()))
    }

    fn pack(&self, index: usize, values: &mut [f64]) {
        let mut pieces = values.chunks_mut(self.len);
        for slab in self.batch.active_slabs() {
            let slab = self.vector.slab(slab);
            for (&node, piece) in self.outgoing[index].nodes.iter().zip(&mut pieces) {
                piece.copy_from_slice(&slab[node as usize * self.len..][..self.len]);
            }
        }
    }

    fn sender(&self, index: usize) -> Option<usize> {
        self.incoming.get(index).map(|link| link.rank)
    }

    fn unpack(&mut self, index: usize, values: &[f64]) {
        let mut pieces = values.chunks(self.len);
        for slab in self.batch.active_slabs() {
            let slab = self.vector.slab_mut(slab);
            for (&node, piece) in self.incoming[index].nodes.iter().zip(&mut pieces) {
                for (here, value) in slab[node as usize * self.len..].iter_mut().zip(piece) {
                    *here = if self.add { *here + value } else { *value };
                }
            }
        }
    }
}
