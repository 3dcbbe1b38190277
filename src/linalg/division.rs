//! One rank's view of a [`Dissection`]: the nodes that it owns, the fronts and modes that it solves,
//! and the routes between them.

use super::dissection::{Dissection, Purpose};
use super::iterative::Subdomain;
use super::scatter::{ScatterMessage, ScatterPlan};
use super::sharing::Shares;
use super::{Layout, Ordering, Pattern};
use crate::error::Result;
use crate::parallel::ProcessGrid;
use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

pub struct Division {
    pub grid: ProcessGrid,
    /// The rank that holds each node's fields.
    pub owner: Vec<u32>,
    /// This rank's nodes, in the order in which to store them.
    pub owned: Vec<u32>,
    pub shares: Shares,
    /// Those that this rank solves, with the layout and the number of nodes of its solvers' vectors.
    pub modes: Range<usize>,
    pub layout: Layout,
    pub rows: usize,
    /// From this rank's subdomain up to the first separator. Empty if it sits the solves out.
    pub levels: Vec<Level>,
    /// For iteration, unless this rank sits the solves out.
    pub subdomain: Option<Subdomain>,
    /// From the fields to the solvers' vectors. On one rank they are the same.
    pub transpose: Option<ScatterPlan>,
}

pub struct Level {
    pub front: Option<HeldFront>,
    /// From the borders of the fronts at this depth into their parents.
    pub upwards: ScatterPlan,
}

pub struct HeldFront {
    /// Its own nodes in the order of elimination, then its border.
    pub nodes: Vec<u32>,
    pub own: usize,
    /// Where its nodes start in the solvers' vectors.
    pub offset: usize,
    /// As in an [`Ordering`].
    pub domains: Vec<usize>,
}

impl HeldFront {
    pub fn border(&self) -> Range<usize> {
        self.offset + self.own..self.offset + self.nodes.len()
    }
}

impl Division {
    /// `nodes` are those of `graph` that are in use, and `fields` is the layout of all modes.
    pub fn new(
        graph: &Pattern,
        nodes: Vec<u32>,
        (grid, rank): (ProcessGrid, usize),
        fields: Layout,
        purpose: Purpose,
    ) -> Result<Self> {
        let Dissection { owner, mut fronts } = Dissection::new(graph, nodes, grid, purpose)?;
        let (subdomain, group) = grid.seat(rank);
        // Its inside, then the separator above that which it may hold.
        let held: Vec<usize> = (0..fronts.len())
            .rev()
            .filter(|&index| fronts[index].holder == subdomain)
            .collect();
        let inside = &mut fronts[held[0]];
        let packs = Layout::new(fields.modes.div_ceil(grid.groups), fields.parts).packs();
        let Ordering { order, mut domains } = match purpose {
            Purpose::Elimination => {
                Ordering::nested_dissection(&graph.among(&inside.own), domains_for(packs))?
            }
            Purpose::Iteration(_) => Ordering::frontal(&graph.among(&inside.own)),
        };
        inside.own = order
            .into_iter()
            .map(|index| inside.own[index as usize])
            .collect();

        let holder = |node: u32| grid.seat(owner[node as usize] as usize).0;
        let iterated = (matches!(purpose, Purpose::Iteration(_)) && group.is_some())
            .then(|| Subdomain::new(graph, &inside.own, holder));

        let mut owned = Vec::new();
        let mut nodes_for: BTreeMap<usize, Vec<u32>> = BTreeMap::new();
        for front in fronts.iter().rev() {
            for &node in front
                .own
                .iter()
                .filter(|&&node| owner[node as usize] as usize == rank)
            {
                nodes_for
                    .entry(front.holder)
                    .or_default()
                    .push(owned.len() as u32);
                owned.push(node);
            }
        }
        let departures = nodes_for.iter().flat_map(|(&holder, nodes)| {
            (0..grid.groups).map(move |group| ScatterMessage {
                rank: grid.solver(holder, group),
                nodes: nodes.clone(),
                modes: grid.modes_of(group, fields.modes),
            })
        });
        let departures = departures.collect();

        let modes = group.map_or(0..0, |group| grid.modes_of(group, fields.modes));
        let leg = |rank, nodes| ScatterMessage {
            rank,
            nodes,
            modes: 0..modes.len(),
        };
        let (mut levels, mut rows, mut rows_from) =
            (Vec::new(), 0, BTreeMap::<usize, Vec<u32>>::new());
        if let Some(group) = group {
            let deepest = fronts[held[0]].depth;
            levels.resize_with(deepest + 1, || Level {
                front: None,
                upwards: ScatterPlan::default(),
            });
            for index in held {
                let (front, level) = (&fronts[index], deepest - fronts[index].depth);
                let nodes = [&front.own[..], &front.border].concat();
                let held = HeldFront {
                    nodes,
                    own: front.own.len(),
                    offset: rows,
                    domains: std::mem::take(&mut domains),
                };
                let numbered = || held.nodes.iter().copied().zip(rows as u32..);
                for (node, row) in numbered().take(held.own) {
                    rows_from
                        .entry(owner[node as usize] as usize)
                        .or_default()
                        .push(row);
                }
                for child in fronts
                    .iter()
                    .filter(|child| child.parent == Some(index) && !child.border.is_empty())
                {
                    let row_of: HashMap<u32, u32> = numbered().collect();
                    let rows = child.border.iter().map(|node| row_of[node]).collect();
                    levels[level - 1]
                        .upwards
                        .arrivals
                        .push(leg(grid.solver(child.holder, group), rows));
                }
                if let Some(parent) = front.parent.filter(|_| !front.border.is_empty()) {
                    let rows = held.border().map(|row| row as u32).collect();
                    levels[level]
                        .upwards
                        .departures
                        .push(leg(grid.solver(fronts[parent].holder, group), rows));
                }
                rows += held.nodes.len();
                levels[level].front = Some(held);
            }
        }
        let arrivals = rows_from
            .into_iter()
            .map(|(rank, rows)| leg(rank, rows))
            .collect();
        let transpose = (grid.ranks > 1).then_some(ScatterPlan {
            departures,
            arrivals,
        });
        Ok(Self {
            grid,
            owner,
            owned,
            shares: (0..=grid.groups)
                .map(|group| grid.modes_of(group, fields.modes).start)
                .collect(),
            subdomain: iterated,
            layout: Layout::new(modes.len(), fields.parts),
            modes,
            rows,
            levels,
            transpose,
        })
    }

    /// Gives the groups other modes. For iteration, where only the transpose has legs.
    pub fn share_modes(&mut self, shares: Shares, rank: usize) {
        let modes_of = |rank| {
            self.grid
                .seat(rank)
                .1
                .map_or(0..0, |group| shares[group]..shares[group + 1])
        };
        self.modes = modes_of(rank);
        self.layout = Layout::new(self.modes.len(), self.layout.parts);
        if let Some(route) = &mut self.transpose {
            (route.departures.iter_mut()).for_each(|leg| leg.modes = modes_of(leg.rank));
            (route.arrivals.iter_mut()).for_each(|leg| leg.modes = 0..self.modes.len());
        }
        self.shares = shares;
    }
}

/// Threads share out the packs of modes, and each pack's domains too where that comes out uneven.
fn domains_for(packs: usize) -> usize {
    let threads = rayon::current_num_threads();
    let even = packs.is_multiple_of(threads) || packs >= 4 * threads;
    if even {
        1
    } else {
        threads.div_ceil(packs).next_power_of_two().max(2)
    }
}
