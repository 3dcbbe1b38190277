//! Exchanges the matrix rows of a level's ghost nodes between ranks, at set-up.

use super::halo::{Halo, NeighbourNodes};
use crate::linalg::CsrMatrix;
use crate::linalg::distributed::NodeAddress;
use crate::parallel::Communicator;
use std::collections::HashMap;

/// One rank's local numbering of a level's nodes: the owned ones, and then the ghosts in the order
/// in which they are first met.
pub struct Numbering {
    rank: usize,
    pub owned: usize,
    pub ghosts: Vec<NodeAddress>,
    /// The local number of each ghost.
    numbers: HashMap<NodeAddress, usize>,
}

impl Numbering {
    pub fn new(comm: &Communicator, owned: usize) -> Self {
        Self {
            rank: comm.rank,
            owned,
            ghosts: Vec::new(),
            numbers: HashMap::new(),
        }
    }

    pub fn nodes(&self) -> usize {
        self.owned + self.ghosts.len()
    }

    /// The halo exchange for the ghosts met so far. Collective.
    pub fn halo(&self, comm: &Communicator) -> Halo {
        Halo::new(comm, self.owned, &self.ghosts, |index| index)
    }

    fn address(&self, node: usize) -> NodeAddress {
        match node.checked_sub(self.owned) {
            Some(ghost) => self.ghosts[ghost],
            None => NodeAddress {
                rank: self.rank,
                id: node as u32,
            },
        }
    }

    /// The local number of a node, which becomes a new ghost if it is not known yet.
    fn local_number(&mut self, address: NodeAddress) -> usize {
        if address.rank == self.rank {
            return address.id as usize;
        }
        *self.numbers.entry(address).or_insert_with(|| {
            self.ghosts.push(address);
            self.owned + self.ghosts.len() - 1
        })
    }
}

impl Halo {
    /// The numbering of this halo's level. `number` gives each ghost's local number on its owner.
    pub fn numbering(
        &self,
        comm: &Communicator,
        owned: usize,
        number: impl Fn(usize) -> u32,
    ) -> Numbering {
        let mut owners = vec![0; self.ghosts];
        for link in &self.receives {
            for &node in &link.nodes {
                owners[node as usize - owned] = link.rank;
            }
        }
        let mut numbering = Numbering::new(comm, owned);
        for (node, owner) in (owned..).zip(owners) {
            numbering.local_number(NodeAddress {
                rank: owner,
                id: number(node),
            });
        }
        numbering
    }

    /// Appends the ghost nodes' rows, fetched from their owners, to the owned rows. Collective.
    pub fn append_ghost_rows(
        &self,
        comm: &Communicator,
        matrix: &mut CsrMatrix,
        unknowns: usize,
        columns: &mut Numbering,
    ) {
        let owned = matrix.rows();
        let received = send_rows(comm, &self.sends, &self.receives, unknowns, matrix, columns);
        received.append_to(matrix, owned..owned + self.ghosts * unknowns, None);
    }

    /// Sends the ghost nodes' rows to their owners, which add them to their own. Returns the owned
    /// rows, unsorted and with duplicate columns. Collective.
    pub fn add_rows_to_owners(
        &self,
        comm: &Communicator,
        mut matrix: CsrMatrix,
        unknowns: usize,
        columns: &mut Numbering,
    ) -> CsrMatrix {
        let owned = columns.owned * unknowns;
        let received = send_rows(
            comm,
            &self.receives,
            &self.sends,
            unknowns,
            &matrix,
            columns,
        );
        matrix.truncate(owned);
        if received.targets.is_empty() {
            return matrix;
        }
        let mut sum = CsrMatrix::with_capacity(
            matrix.terms,
            owned,
            matrix.entries() + received.rows.entries(),
        );
        received.append_to(&mut sum, 0..owned, Some(&matrix));
        sum
    }
}

/// Matrix rows that other ranks have sent.
struct ReceivedRows {
    rows: CsrMatrix,
    /// For each received row, the local row that it belongs to and its index in `rows`, ascending.
    targets: Vec<(usize, usize)>,
}

/// Exchanges rows. Each travels as its length, and then for each entry the column's address and
/// unknown, and the terms.
fn send_rows(
    comm: &Communicator,
    outgoing: &[NeighbourNodes],
    incoming: &[NeighbourNodes],
    unknowns: usize,
    matrix: &CsrMatrix,
    columns: &mut Numbering,
) -> ReceivedRows {
    let rows = |nodes: &[u32]| -> Vec<usize> {
        let of_node = |&node: &u32| node as usize * unknowns..(node as usize + 1) * unknowns;
        nodes.iter().flat_map(of_node).collect()
    };
    let encode = |NeighbourNodes { rank, nodes }: &NeighbourNodes| {
        let mut words = Vec::new();
        for row in rows(nodes) {
            words.push(matrix.pattern.row(row).len() as f64);
            for (at, column) in matrix.pattern.entries(row) {
                let address = columns.address(column / unknowns);
                words.extend([
                    address.rank as f64,
                    address.id.into(),
                    (column % unknowns) as f64,
                ]);
                words.extend(matrix.terms_at(at));
            }
        }
        (*rank, words)
    };
    let messages = comm.sparse_all_to_all(outgoing.iter().map(encode).collect());
    let mut targets = Vec::new();
    let mut received = CsrMatrix::empty(matrix.terms);
    for (NeighbourNodes { nodes, .. }, (_, words)) in incoming.iter().zip(&messages) {
        let mut words = &words[..];
        for row in rows(nodes) {
            let (entries, rest) = words[1..].split_at(words[0] as usize * (3 + matrix.terms));
            for entry in entries.chunks(3 + matrix.terms) {
                let node = columns.local_number(NodeAddress {
                    rank: entry[0] as usize,
                    id: entry[1] as u32,
                });
                received.push(node * unknowns + entry[2] as usize, &entry[3..]);
            }
            targets.push((row, received.rows()));
            received.end_row();
            words = rest;
        }
    }
    targets.sort_unstable();
    ReceivedRows {
        rows: received,
        targets,
    }
}

impl ReceivedRows {
    /// Appends `rows` to `matrix`, each with the entries that it has in `base` and then those
    /// received for it.
    fn append_to(
        &self,
        matrix: &mut CsrMatrix,
        rows: std::ops::Range<usize>,
        base: Option<&CsrMatrix>,
    ) {
        let copy = |matrix: &mut CsrMatrix, source: &CsrMatrix, row: usize| {
            for (at, column) in source.pattern.entries(row) {
                matrix.push(column, source.terms_at(at));
            }
        };
        let mut targets = self.targets.iter().peekable();
        for row in rows {
            if let Some(base) = base {
                copy(matrix, base, row);
            }
            while let Some(&(_, index)) = targets.next_if(|&&(target, _)| target == row) {
                copy(matrix, &self.rows, index);
            }
            matrix.end_row();
        }
    }
}
