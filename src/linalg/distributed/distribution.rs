//! One rank's view of a [`Dissection`]: the nodes that it owns, the fronts and modes that it
//! solves, and the scatter plans between the two distributions.

use super::dissection::{Dissection, PartitionFor};
use super::load_balance::ModePartition;
use super::scatter::{ScatterMessage, ScatterPlan};
use super::subdomain::Subdomain;
use crate::error::Result;
use crate::linalg::Layout;
use crate::linalg::sparse::{Ordering, SparsityPattern, cuthill_mckee, nested_dissection};
use crate::parallel::ProcessGrid;
use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

/// How the fields (by nodes) and the solves (by subdomains and modes) are distributed over ranks.
pub struct Distribution {
    pub grid: ProcessGrid,
    /// The rank that owns each node's fields.
    pub owner: Vec<u32>,
    /// The nodes that this rank owns, in the order of storage.
    pub owned: Vec<u32>,
    /// The modes of each mode group.
    pub mode_partition: ModePartition,
    /// The modes that this rank solves.
    pub modes: Range<usize>,
    /// The layout of the solvers' vectors on this rank.
    pub layout: Layout,
    /// The number of nodes in the solvers' vectors on this rank.
    pub solver_nodes: usize,
    /// The levels of the separator tree, from this rank's subdomain up to the root. Empty if the
    /// rank is idle during solves.
    pub levels: Vec<Level>,
    /// The rows of an iterative solver. `None` for a direct one, or if the rank is idle during
    /// solves.
    pub subdomain: Option<Subdomain>,
    /// The scatter from the fields to the solvers' vectors. On one rank the two are the same.
    pub transpose: Option<ScatterPlan>,
}

/// What this rank does at one depth of the separator tree.
pub struct Level {
    pub front: Option<LocalFront>,
    /// The scatter from the borders of the fronts at this depth into their parents.
    pub to_parent: ScatterPlan,
}

/// A front that this rank eliminates.
pub struct LocalFront {
    /// The nodes to eliminate, in that order, and then the border.
    pub nodes: Vec<u32>,
    /// The number of nodes to eliminate.
    pub eliminated: usize,
    /// The position of the front's first node in the solvers' vectors.
    pub offset: usize,
    /// The sizes of the independent subtrees, as in [`Ordering::subtrees`].
    pub subtrees: Vec<usize>,
}

impl LocalFront {
    /// The positions of the border's nodes in the solvers' vectors.
    pub fn border(&self) -> Range<usize> {
        self.offset + self.eliminated..self.offset + self.nodes.len()
    }
}

impl Distribution {
    /// `nodes` are the rows of `graph` that are in use, and `fields` is the layout of all modes.
    pub fn new(
        graph: &SparsityPattern,
        nodes: Vec<u32>,
        grid: ProcessGrid,
        rank: usize,
        fields: Layout,
        purpose: PartitionFor,
    ) -> Result<Self> {
        let Dissection { owner, mut fronts } = Dissection::new(graph, nodes, grid, purpose)?;
        let (subdomain, group) = grid.coordinates(rank);
        // The subdomain's interior, and then its separator if it has one.
        let local_fronts: Vec<usize> = (0..fronts.len())
            .rev()
            .filter(|&index| fronts[index].subdomain == subdomain)
            .collect();
        let interior = &mut fronts[local_fronts[0]];
        let packs = Layout::new(fields.modes.div_ceil(grid.mode_groups), fields.parts).packs();
        let Ordering {
            order,
            mut subtrees,
        } = match purpose {
            PartitionFor::Direct => {
                nested_dissection(&graph.subgraph(&interior.eliminated), subtrees_for(packs))?
            }
            PartitionFor::Iterative(_) => Ordering {
                order: cuthill_mckee(&graph.subgraph(&interior.eliminated)),
                subtrees: Vec::new(),
            },
        };
        interior.eliminated = order
            .into_iter()
            .map(|index| interior.eliminated[index as usize])
            .collect();

        let subdomain_of = |node: u32| grid.coordinates(owner[node as usize] as usize).0;
        let iterative_rows = (matches!(purpose, PartitionFor::Iterative(_)) && group.is_some())
            .then(|| Subdomain::new(graph, &interior.eliminated, subdomain_of));

        // Owned nodes are stored in the order of elimination, and sent to their fronts' ranks.
        let mut owned = Vec::new();
        let mut nodes_for: BTreeMap<usize, Vec<u32>> = BTreeMap::new();
        for front in fronts.iter().rev() {
            for &node in front
                .eliminated
                .iter()
                .filter(|&&node| owner[node as usize] as usize == rank)
            {
                nodes_for
                    .entry(front.subdomain)
                    .or_default()
                    .push(owned.len() as u32);
                owned.push(node);
            }
        }
        let sends = nodes_for.iter().flat_map(|(&subdomain, nodes)| {
            (0..grid.mode_groups).map(move |group| ScatterMessage {
                rank: grid.rank_at(subdomain, group),
                nodes: nodes.clone(),
                modes: grid.modes_of(group, fields.modes),
            })
        });
        let sends = sends.collect();

        let modes = group.map_or(0..0, |group| grid.modes_of(group, fields.modes));
        let message = |rank, nodes| ScatterMessage {
            rank,
            nodes,
            modes: 0..modes.len(),
        };
        // The solvers' vectors hold this rank's fronts in turn, each with its border.
        let mut levels = Vec::new();
        let mut solver_nodes = 0;
        let mut rows_from = BTreeMap::<usize, Vec<u32>>::new();
        if let Some(group) = group {
            let deepest = fronts[local_fronts[0]].depth;
            levels.resize_with(deepest + 1, || Level {
                front: None,
                to_parent: ScatterPlan::default(),
            });
            for index in local_fronts {
                let front = &fronts[index];
                let level = deepest - fronts[index].depth;
                let nodes = [&front.eliminated[..], &front.border].concat();
                let local = LocalFront {
                    nodes,
                    eliminated: front.eliminated.len(),
                    offset: solver_nodes,
                    subtrees: std::mem::take(&mut subtrees),
                };
                let numbered = || local.nodes.iter().copied().zip(solver_nodes as u32..);
                for (node, row) in numbered().take(local.eliminated) {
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
                    let solver_nodes = child.border.iter().map(|node| row_of[node]).collect();
                    levels[level - 1]
                        .to_parent
                        .receives
                        .push(message(grid.rank_at(child.subdomain, group), solver_nodes));
                }
                if let Some(parent) = front.parent
                    && !front.border.is_empty()
                {
                    let solver_nodes = local.border().map(|row| row as u32).collect();
                    levels[level].to_parent.sends.push(message(
                        grid.rank_at(fronts[parent].subdomain, group),
                        solver_nodes,
                    ));
                }
                solver_nodes += local.nodes.len();
                levels[level].front = Some(local);
            }
        }
        let receives = rows_from
            .into_iter()
            .map(|(rank, solver_nodes)| message(rank, solver_nodes))
            .collect();
        let transpose = (grid.ranks > 1).then_some(ScatterPlan { sends, receives });
        Ok(Self {
            grid,
            owner,
            owned,
            mode_partition: (0..=grid.mode_groups)
                .map(|group| grid.modes_of(group, fields.modes).start)
                .collect(),
            subdomain: iterative_rows,
            layout: Layout::new(modes.len(), fields.parts),
            modes,
            solver_nodes,
            levels,
            transpose,
        })
    }

    /// Assigns other modes to the mode groups. Only for iterative solvers, where the transpose is
    /// the only scatter plan with messages.
    pub fn repartition_modes(&mut self, partition: ModePartition, rank: usize) {
        let modes_of = |rank| {
            let (_, group) = self.grid.coordinates(rank);
            group.map_or(0..0, |group| partition[group]..partition[group + 1])
        };
        self.modes = modes_of(rank);
        self.layout = Layout::new(self.modes.len(), self.layout.parts);
        if let Some(plan) = &mut self.transpose {
            for message in &mut plan.sends {
                message.modes = modes_of(message.rank);
            }
            for message in &mut plan.receives {
                message.modes = 0..self.modes.len();
            }
        }
        self.mode_partition = partition;
    }
}

/// The number of independent subtrees to cut each factor into. Threads take whole packs of modes if
/// those divide evenly among them, and otherwise subtrees of each pack.
fn subtrees_for(packs: usize) -> usize {
    let threads = rayon::current_num_threads();
    let even = packs.is_multiple_of(threads) || packs >= 4 * threads;
    if even {
        1
    } else {
        threads.div_ceil(packs).next_power_of_two().max(2)
    }
}
