//! Carries the matrix rows of a level's ghosts between ranks, at set-up.

use super::halo::{Address, Halo, Link};
use crate::linalg::Sparse;
use crate::parallel::Communicator;
use std::collections::HashMap;

/// A level's nodes as one rank numbers them: its own, then the ghosts as it comes across them.
pub struct Numbering {
    rank: usize,
    pub own: usize,
    pub ghosts: Vec<Address>,
    places: HashMap<Address, usize>,
}

impl Numbering {
    pub fn new(comm: &Communicator, own: usize) -> Self {
        Self {
            rank: comm.rank,
            own,
            ghosts: Vec::new(),
            places: HashMap::new(),
        }
    }

    pub fn nodes(&self) -> usize {
        self.own + self.ghosts.len()
    }

    pub fn halo(&self, comm: &Communicator) -> Halo {
        Halo::new(comm, self.own, &self.ghosts, |index| index)
    }

    fn address(&self, node: usize) -> Address {
        let ghost = node.checked_sub(self.own);
        ghost.map_or((self.rank, node as u32), |ghost| self.ghosts[ghost])
    }

    fn place(&mut self, address: Address) -> usize {
        if address.0 == self.rank {
            return address.1 as usize;
        }
        *self.places.entry(address).or_insert_with(|| {
            self.ghosts.push(address);
            self.own + self.ghosts.len() - 1
        })
    }
}

impl Halo {
    /// Of this halo's level, given each ghost's number on its own rank.
    pub fn numbering(
        &self,
        comm: &Communicator,
        own: usize,
        number: impl Fn(usize) -> u32,
    ) -> Numbering {
        let mut owners = vec![0; self.ghosts];
        for (rank, nodes) in &self.borrowed {
            (nodes.iter()).for_each(|&node| owners[node as usize - own] = *rank);
        }
        let mut numbering = Numbering::new(comm, own);
        for (node, owner) in (own..).zip(owners) {
            numbering.place((owner, number(node)));
        }
        numbering
    }

    /// Appends the ghosts' rows to the own ones. Collective.
    pub fn append_rows(
        &self,
        comm: &Communicator,
        matrix: &mut Sparse,
        unknowns: usize,
        columns: &mut Numbering,
    ) {
        let own = matrix.rows();
        let (places, arrived) = send_rows(
            comm,
            [&self.lent, &self.borrowed],
            unknowns,
            matrix,
            columns,
        );
        append(
            matrix,
            own..own + self.ghosts * unknowns,
            &places,
            &arrived,
            None,
        );
    }

    /// Adds the rows that follow the `own` first to those of their owners. Collective.
    pub fn return_rows(
        &self,
        comm: &Communicator,
        mut matrix: Sparse,
        unknowns: usize,
        columns: &mut Numbering,
    ) -> Sparse {
        let (links, own) = ([&self.borrowed, &self.lent], columns.own * unknowns);
        let (places, arrived) = send_rows(comm, links, unknowns, &matrix, columns);
        matrix.truncate(own);
        if places.is_empty() {
            return matrix;
        }
        let mut sum = Sparse::with_room(matrix.terms, own, matrix.entries() + arrived.entries());
        append(&mut sum, 0..own, &places, &arrived, Some(&matrix));
        sum
    }
}

/// The rows that arrived, and for each its (row here, row among them), ascending.
fn send_rows(
    comm: &Communicator,
    [out, into]: [&Vec<Link>; 2],
    unknowns: usize,
    matrix: &Sparse,
    columns: &mut Numbering,
) -> (Vec<(usize, usize)>, Sparse) {
    let rows = |nodes: &[u32]| -> Vec<usize> {
        let of_node = |&node: &u32| node as usize * unknowns..(node as usize + 1) * unknowns;
        nodes.iter().flat_map(of_node).collect()
    };
    let encode = |(rank, nodes): &Link| {
        let mut words = Vec::new();
        for row in rows(nodes) {
            words.push(matrix.pattern.row(row).len() as f64);
            for (at, column) in matrix.pattern.entries(row) {
                let (owner, name) = columns.address(column / unknowns);
                words.extend([owner as f64, name.into(), (column % unknowns) as f64]);
                words.extend(matrix.terms_at(at));
            }
        }
        (*rank, words)
    };
    let letters = comm.deliver(out.iter().map(encode).collect());
    let (mut places, mut arrived) = (Vec::new(), Sparse::empty(matrix.terms));
    for ((_, nodes), (_, words)) in into.iter().zip(&letters) {
        let mut words = &words[..];
        for row in rows(nodes) {
            let (entries, rest) = words[1..].split_at(words[0] as usize * (3 + matrix.terms));
            for entry in entries.chunks(3 + matrix.terms) {
                let node = columns.place((entry[0] as usize, entry[1] as u32));
                arrived.push(node * unknowns + entry[2] as usize, &entry[3..]);
            }
            places.push((row, arrived.rows()));
            arrived.end_row();
            words = rest;
        }
    }
    places.sort_unstable();
    (places, arrived)
}

/// Each of `rows` gets the entries that arrived for it, after those of `base`.
fn append(
    target: &mut Sparse,
    rows: std::ops::Range<usize>,
    places: &[(usize, usize)],
    arrived: &Sparse,
    base: Option<&Sparse>,
) {
    let mut places = places.iter().peekable();
    for row in rows {
        let added = std::iter::from_fn(|| Some((arrived, places.next_if(|to| to.0 == row)?.1)));
        for (source, row) in base.map(|base| (base, row)).into_iter().chain(added) {
            for (at, column) in source.pattern.entries(row) {
                target.push(column, source.terms_at(at));
            }
        }
        target.end_row();
    }
}
