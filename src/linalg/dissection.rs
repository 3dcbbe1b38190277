//! Divides a graph among ranks by recursive bisection. Every rank works out the same division.
//!
//! Each cut between subdomains gets a separator. A subdomain's inside and each separator is a
//! front: nodes that one rank eliminates, leaving an update on the separators around them.

use super::{Pattern, metis};
use crate::error::Result;
use crate::parallel::ProcessGrid;
use std::ops::Range;

/// Cutting a link at full strength costs this many times more than cutting the weakest.
const STRONGEST_LINK: f64 = 16.0;

#[derive(Clone, Copy)]
pub enum Purpose<'a> {
    Elimination,
    /// The separators are empty, and a subdomain keeps all of its nodes. Smoothers need thin layers
    /// in one piece, so cuts avoid the links that this calls strong, on a scale from 0 to 1.
    Iteration(&'a dyn Fn(u32, u32) -> f64),
}

pub struct Dissection {
    /// The rank that holds each node's fields.
    pub owner: Vec<u32>,
    /// Children come after their parents.
    pub fronts: Vec<Front>,
}

pub struct Front {
    pub depth: usize,
    pub parent: Option<usize>,
    /// The subdomain whose ranks hold it. Each has its inside, and at most one separator above that.
    pub holder: usize,
    pub own: Vec<u32>,
    /// The nodes of earlier fronts that its elimination reaches, ascending.
    pub border: Vec<u32>,
}

const UNPLACED: usize = usize::MAX;

struct Builder<'a> {
    graph: &'a Pattern,
    grid: ProcessGrid,
    purpose: Purpose<'a>,
    /// Of the front that has each node.
    depth: Vec<usize>,
    result: Dissection,
}

impl Dissection {
    /// `nodes` ascend, and are at least as many as the ranks. No other row of `graph` has entries.
    pub fn new(
        graph: &Pattern,
        nodes: Vec<u32>,
        grid: ProcessGrid,
        purpose: Purpose,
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
    fn halves(&self, nodes: &[u32], shares: [usize; 2]) -> Result<[Vec<u32>; 2]> {
        let weight = |a: usize, b: usize| match self.purpose {
            Purpose::Elimination => 1,
            Purpose::Iteration(strength) => {
                let both = strength(nodes[a], nodes[b]).max(strength(nodes[b], nodes[a]));
                1 + (STRONGEST_LINK * both.min(1.0)) as u32
            }
        };
        let mut halves = [Vec::new(), Vec::new()];
        for (&node, second) in
            nodes
                .iter()
                .zip(metis::bisect(&self.graph.among(nodes), shares, weight)?)
        {
            halves[usize::from(second)].push(node);
        }
        Ok(halves)
    }

    fn is_unplaced(&self, node: u32) -> bool {
        self.depth[node as usize] == UNPLACED
    }

    /// Adds the fronts of some subdomains, and returns the index of the topmost.
    fn dissect(
        &mut self,
        nodes: Vec<u32>,
        subdomains: Range<usize>,
        parent: Option<usize>,
    ) -> Result<usize> {
        let (index, depth) = (
            self.result.fronts.len(),
            parent.map_or(0, |parent| self.result.fronts[parent].depth + 1),
        );
        let holder = subdomains.start.midpoint(subdomains.end);
        let (own, children) = if subdomains.len() == 1 {
            self.assign_owners(&nodes, self.grid.ranks_of(subdomains))?;
            (
                nodes
                    .into_iter()
                    .filter(|&node| self.is_unplaced(node))
                    .collect(),
                Vec::new(),
            )
        } else {
            let sides = [subdomains.start..holder, holder..subdomains.end];
            let halves = self.halves(
                &nodes,
                sides.clone().map(|side| self.grid.ranks_of(side).len()),
            )?;
            (
                self.separator(&halves),
                halves.into_iter().zip(sides).collect(),
            )
        };
        own.iter()
            .for_each(|&node| self.depth[node as usize] = depth);
        let mut border: Vec<u32> = own
            .iter()
            .flat_map(|&node| self.graph.neighbours(node))
            .copied()
            .collect();
        self.result.fronts.push(Front {
            depth,
            parent,
            holder,
            own,
            border: Vec::new(),
        });
        for (half, side) in children {
            let child = self.dissect(half, side, Some(index))?;
            border.extend(&self.result.fronts[child].border);
        }
        let eliminates = matches!(self.purpose, Purpose::Elimination);
        border.retain(|&node| eliminates && self.depth[node as usize] < depth);
        border.sort_unstable();
        border.dedup();
        self.result.fronts[index].border = border;
        Ok(index)
    }

    /// The nodes along the cut, on the side that has fewer.
    fn separator(&self, halves: &[Vec<u32>; 2]) -> Vec<u32> {
        if let Purpose::Iteration(_) = self.purpose {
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
