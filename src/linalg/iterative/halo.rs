//! The other ranks' nodes that a level reads, and their values in a solve.

use super::batch::{Batch, Vector};
use crate::parallel::{Communicator, Mail};
use std::collections::BTreeMap;

/// A node's owner, and the name by which that rank knows it.
pub type Address = (usize, u32);

/// Nodes that go to one rank, or come from it.
pub(super) type Link = (usize, Vec<u32>);

pub struct Halo {
    pub ghosts: usize,
    /// Own nodes that are ghosts elsewhere.
    pub(super) lent: Vec<Link>,
    pub(super) borrowed: Vec<Link>,
}

impl Halo {
    /// The ghosts come after the `own` nodes. `node_named` finds an own node by its name. Collective.
    pub fn new(
        comm: &Communicator,
        own: usize,
        ghosts: &[Address],
        node_named: impl Fn(u32) -> u32,
    ) -> Self {
        let mut borrowed = BTreeMap::<usize, Vec<u32>>::new();
        for (node, &(rank, _)) in (own as u32..).zip(ghosts) {
            borrowed.entry(rank).or_default().push(node);
        }
        let name = |&node: &u32| f64::from(ghosts[node as usize - own].1);
        let requests =
            (borrowed.iter()).map(|(&rank, nodes)| (rank, nodes.iter().map(name).collect()));
        let lent = comm.deliver(requests.collect()).into_iter();
        let nodes = |names: Vec<f64>| names.iter().map(|&name| node_named(name as u32)).collect();
        Self {
            ghosts: ghosts.len(),
            lent: lent.map(|(rank, names)| (rank, nodes(names))).collect(),
            borrowed: borrowed.into_iter().collect(),
        }
    }

    /// Copies the owners' values to the ghosts. All active slabs travel in one message.
    pub fn fill(&self, batch: &Batch, unknowns: usize, vector: &mut Vector) {
        Parcels::send(batch, [&self.lent, &self.borrowed], unknowns, vector, false);
    }

    /// Adds the ghosts' values to the owners'.
    pub fn sum_up(&self, batch: &Batch, unknowns: usize, vector: &mut Vector) {
        Parcels::send(batch, [&self.borrowed, &self.lent], unknowns, vector, true);
    }
}

struct Parcels<'a> {
    batch: &'a Batch,
    out: &'a [Link],
    into: &'a [Link],
    /// The values of a node in a slab.
    len: usize,
    vector: &'a mut Vector,
    add: bool,
}

impl Parcels<'_> {
    fn send(
        batch: &Batch,
        [out, into]: [&[Link]; 2],
        unknowns: usize,
        vector: &mut Vector,
        add: bool,
    ) {
        if !out.is_empty() || !into.is_empty() {
            batch.comm.exchange(&mut Parcels {
                batch,
                out,
                into,
                len: unknowns * batch.layout.cell(),
                vector,
                add,
            });
        }
    }
}

impl Mail for Parcels<'_> {
    fn outgoing(&self) -> impl Iterator<Item = (usize, usize)> {
        let each = self.len * self.batch.active_slabs().count();
        (self.out.iter()).map(move |(rank, nodes)| (*rank, each * nodes.len()))
    }

    fn pack(&self, index: usize, values: &mut [f64]) {
        let mut pieces = values.chunks_mut(self.len);
        for slab in self.batch.active_slabs() {
            let slab = self.vector.slab(slab);
            for (&node, piece) in self.out[index].1.iter().zip(&mut pieces) {
                piece.copy_from_slice(&slab[node as usize * self.len..][..self.len]);
            }
        }
    }

    fn sender(&self, index: usize) -> Option<usize> {
        self.into.get(index).map(|link| link.0)
    }

    fn unpack(&mut self, index: usize, values: &[f64]) {
        let mut pieces = values.chunks(self.len);
        for slab in self.batch.active_slabs() {
            let slab = self.vector.slab_mut(slab);
            for (&node, piece) in self.into[index].1.iter().zip(&mut pieces) {
                for (here, value) in slab[node as usize * self.len..].iter_mut().zip(piece) {
                    *here = if self.add { *here + value } else { *value };
                }
            }
        }
    }
}
