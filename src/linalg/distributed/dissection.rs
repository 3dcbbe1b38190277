//! Partitions a graph among ranks by recursive bisection. Every rank computes the same partition.
//!
//! For a direct solver, each cut between subdomains gets a vertex separator. The interior of a
//! subdomain, and each separator, is a front: nodes that one rank eliminates, which leaves a Schur
//! complement on the separators around them.

use crate::error::Result;
use crate::linalg::sparse::{SparsityPattern, metis};
use crate::parallel::ProcessGrid;
use std::ops::Range;

/// Cutting an edge of full strength costs this many times more than cutting the weakest.
const MAX_EDGE_WEIGHT: f64 = 16.0;

/// The kind of solver that a partition is made for.
#[derive(Clone, Copy)]
pub enum PartitionFor<'a> {
    /// A direct solver, for which separators lie between the subdomains.
    Direct,
    /// An iterative solver, for which separators are empty. Smoothers need thin layers in one
    /// piece, so cuts avoid the edges that this function rates as strong, on a scale from 0 to 1.
    Iterative(&'a dyn Fn(u32, u32) -> f64),
}

/// The owner of each node, and the tree of separators.
pub struct Dissection {
    /// The rank that owns each node's fields.
    pub owner: Vec<u32>,
    /// The tree of fronts. Children come after their parents.
    pub fronts: Vec<Front>,
}

/// A subdomain's interior or a separator: the nodes that are eliminated together.
pub struct Front {
    /// The distance from the root of the tree.
    pub depth: usize,
    pub parent: Option<usize>,
    /// The subdomain whose ranks eliminate this front. Each subdomain has its interior, and at most
    /// one separator above that.
    pub subdomain: usize,
    /// The nodes that this front eliminates.
    pub eliminated: Vec<u32>,
    /// The nodes of ancestor fronts that the elimination updates, in ascending order.
    pub border: Vec<u32>,
}

/// The depth of a node that is in no front yet.
const UNPLACED: usize = usize::MAX;

struct Builder<'a> {
    graph: &'a SparsityPattern,
    grid: ProcessGrid,
    purpose: PartitionFor<'a>,
    /// For each node, the depth of its front.
    depth: Vec<usize>,
    result: Dissection,
}

impl Dissection {
    /// `nodes` ascend, and are at least as many as the ranks. All other rows of `graph` are empty.
    pub fn new(
        graph: &SparsityPattern,
        nodes: Vec<u32>,
        grid: ProcessGrid,
        purpose: PartitionFor,
    ) -> Result<Self> {
        let result = Self {
            owner: vec![0; graph.rows()],
            fronts: Vec::new(),
        };
        let mut builder = Builder {
            graph,
            grid,
            purpose,
            depth: vec![UNPLACED; graph.rows()],
            result,
        };
        builder.dissect(nodes, 0..grid.subdomains, None)?;
        Ok(builder.result)
    }
}

impl Builder<'_> {
    /// Splits `nodes` into two parts whose sizes are in the given ratio.
    fn halves(&self, nodes: &[u32], ratio: [usize; 2]) -> Result<[Vec<u32>; 2]> {
        let weight = |a: usize, b: usize| match self.purpose {
            PartitionFor::Direct => 1,
            PartitionFor::Iterative(strength) => {
                let both = strength(nodes[a], nodes[b]).max(strength(nodes[b], nodes[a]));
                1 + (MAX_EDGE_WEIGHT * both.min(1.0)) as u32
            }
        };
        let in_second = metis::bisect(&self.graph.subgraph(nodes), ratio, weight)?;
        let mut halves = [Vec::new(), Vec::new()];
        for (&node, second) in nodes.iter().zip(in_second) {
            halves[usize::from(second)].push(node);
        }
        Ok(halves)
    }

    fn is_unplaced(&self, node: u32) -> bool {
        self.depth[node as usize] == UNPLACED
    }

    /// Adds the fronts of a range of subdomains, and returns the index of their root.
    fn dissect(
        &mut self,
        nodes: Vec<u32>,
        subdomains: Range<usize>,
        parent: Option<usize>,
    ) -> Result<usize> {
        let index = self.result.fronts.len();
        let depth = parent.map_or(0, |parent| self.result.fronts[parent].depth + 1);
        let subdomain = subdomains.start.midpoint(subdomains.end);
        let (eliminated, children) = if subdomains.len() == 1 {
            self.assign_owners(&nodes, self.grid.ranks_of(subdomains))?;
            (
                nodes
                    .into_iter()
                    .filter(|&node| self.is_unplaced(node))
                    .collect(),
                Vec::new(),
            )
        } else {
            let sides = [subdomains.start..subdomain, subdomain..subdomains.end];
            let halves = self.halves(
                &nodes,
                sides.clone().map(|side| self.grid.ranks_of(side).len()),
            )?;
            (
                self.separator(&halves),
                halves.into_iter().zip(sides).collect(),
            )
        };
        eliminated
            .iter()
            .for_each(|&node| self.depth[node as usize] = depth);
        let mut border: Vec<u32> = eliminated
            .iter()
            .flat_map(|&node| self.graph.neighbours(node))
            .copied()
            .collect();
        self.result.fronts.push(Front {
            depth,
            parent,
            subdomain,
            eliminated,
            border: Vec::new(),
        });
        for (half, side) in children {
            let child = self.dissect(half, side, Some(index))?;
            border.extend(&self.result.fronts[child].border);
        }
        let eliminates = matches!(self.purpose, PartitionFor::Direct);
        border.retain(|&node| eliminates && self.depth[node as usize] < depth);
        border.sort_unstable();
        border.dedup();
        self.result.fronts[index].border = border;
        Ok(index)
    }

    /// A vertex separator: the nodes along the cut, on the side that has fewer.
    fn separator(&self, halves: &[Vec<u32>; 2]) -> Vec<u32> {
        if let PartitionFor::Iterative(_) = self.purpose {
            return Vec::new();
        }
        let [first, second] = [0, 1].map(|side| {
            let across = |other: &u32| {
                self.is_unplaced(*other) && halves[1 - side].binary_search(other).is_ok()
            };
            let on_cut = |node: &u32| {
                self.is_unplaced(*node) && self.graph.neighbours(*node).iter().any(across)
            };
            halves[side]
                .iter()
                .copied()
                .filter(on_cut)
                .collect::<Vec<_>>()
        });
        if first.len() <= second.len() {
            first
        } else {
            second
        }
    }

    /// Divides the nodes of one subdomain among its ranks, by recursive bisection.
    fn assign_owners(&mut self, nodes: &[u32], ranks: Range<usize>) -> Result<()> {
        if ranks.len() == 1 {
            nodes
                .iter()
                .for_each(|&node| self.result.owner[node as usize] = ranks.start as u32);
            return Ok(());
        }
        let middle = ranks.start.midpoint(ranks.end);
        let [first, second] = self.halves(nodes, [middle - ranks.start, ranks.end - middle])?;
        self.assign_owners(&first, ranks.start..middle)?;
        self.assign_owners(&second, middle..ranks.end)
    }
}
