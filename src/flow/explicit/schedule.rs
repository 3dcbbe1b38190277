//! The order in which a sweep visits the triangles, and the slot that each node on its front occupies.
//!
//! The owned nodes are divided into tiles, which threads sweep independently. A tile visits every triangle
//! that touches its nodes, and writes to no other tile's nodes.

use crate::fem::{Element, Space, Triangle};
use crate::flow::equations::Stabilisation;
use crate::flow::setup::Discretisation;
use rayon::prelude::*;
use std::collections::HashMap;
use std::ops::Range;

/// The triangles in a batch. Longer batches have fewer branches to predict, but a larger front.
const BATCH_TRIANGLES: usize = 8;
/// The triangles in a batch of a 2D run, where a node on the front takes little memory.
const BATCH_TRIANGLES_2D: usize = 256;
/// The triangles along a tile's border are visited twice, so a tile has at least this many nodes.
const MIN_TILE_NODES: usize = 128;

pub struct Schedule {
    pub tiles: Vec<Tile>,
}

pub struct Tile {
    triangles: Vec<ScheduledTriangle>,
    /// The nodes in the order in which the front reaches them.
    pub entering: Vec<FrontNode>,
    /// The tile's own nodes, in the order in which their integrals are complete.
    pub leaving: Vec<FrontNode>,
    batch_triangles: usize,
    /// For each batch, how many nodes enter the front before it, and how many leave after it.
    batch_nodes: Vec<[u32; 2]>,
    /// The most nodes that are on the front at once.
    slots: usize,
}

pub struct ScheduledTriangle {
    pub element: Element<f64>,
    /// Its index in the mesh.
    pub index: u32,
    pub(super) slots: [u32; 3],
    /// A node that will soon enter the front and one that will soon leave it, to be prefetched.
    pub(super) upcoming: [u32; 2],
}

impl ScheduledTriangle {
    /// The slots of its three nodes.
    #[inline(always)]
    pub fn slots(&self) -> [usize; 3] {
        [
            self.slots[0] as usize,
            self.slots[1] as usize,
            self.slots[2] as usize,
        ]
    }
}

/// A node, and the slot of the work space that it occupies while it is on the front.
#[derive(Clone, Copy)]
pub struct FrontNode {
    node: u32,
    slot: u32,
}

impl FrontNode {
    #[inline(always)]
    pub fn node(self) -> usize {
        self.node as usize
    }

    #[inline(always)]
    pub fn slot(self) -> usize {
        self.slot as usize
    }
}

/// One advance of the front: some nodes enter, the triangles are integrated, and some nodes leave.
pub struct TriangleBatch<'a> {
    pub tile: &'a Tile,
    /// A range of [`Tile::entering`].
    pub entering: Range<usize>,
    pub triangles: &'a [ScheduledTriangle],
    /// A range of [`Tile::leaving`].
    pub leaving: Range<usize>,
}

impl Schedule {
    /// With several threads there are two tiles for each, so that one that is held up can be helped.
    pub fn new(discretisation: &Discretisation, stabilisation: Stabilisation) -> Self {
        let Space {
            mesh,
            local,
            operators,
            ..
        } = &discretisation.space;
        let threads = rayon::current_num_threads();
        let count =
            if threads == 1 { 1 } else { 2 * threads }.min(local.owned.div_ceil(MIN_TILE_NODES));
        // A node goes by its first neighbour, so that a separator of the nested dissection joins one of its sides.
        let first_neighbour =
            |node: usize| operators.pattern.columns[operators.pattern.row(node).start] as usize;
        let corners = |triangle: &u32| local.nodes_of(mesh.triangles[*triangle as usize]);
        let mut triangles = local.triangles.clone();
        triangles.sort_by_cached_key(|triangle| corners(triangle).into_iter().min());
        let tile = |index| {
            let owns =
                |node| node < local.owned && first_neighbour(node) * count / local.owned == index;
            let touching: Vec<u32> = triangles
                .iter()
                .copied()
                .filter(|triangle| corners(triangle).into_iter().any(owns))
                .collect();
            Tile::new(discretisation, stabilisation, owns, &touching)
        };
        Self {
            tiles: (0..count).into_par_iter().map(tile).collect(),
        }
    }

    /// Renews the triangles' stabilisation parameters, which depend on dt.
    pub fn update_for_dt(&mut self, space: &Space, stabilisation: Stabilisation) {
        for triangle in self.tiles.iter_mut().flat_map(|tile| &mut tile.triangles) {
            triangle.element = stabilisation.element(&Triangle::of(&space.mesh, triangle.index));
        }
    }

    /// The most nodes that are on the front of any tile at once.
    pub fn slots(&self) -> usize {
        self.tiles.iter().map(|tile| tile.slots).max().unwrap_or(0)
    }
}

impl Tile {
    fn new(
        discretisation: &Discretisation,
        stabilisation: Stabilisation,
        owns: impl Fn(usize) -> bool,
        triangles: &[u32],
    ) -> Self {
        let Space {
            mesh,
            local,
            operators,
            ..
        } = &discretisation.space;
        let is_2d = discretisation.span.is_2d();
        let corners = |triangle: u32| local.nodes_of(mesh.triangles[triangle as usize]);
        let mut triangles_left = vec![0_u32; local.nodes()];
        for node in triangles.iter().copied().flat_map(corners) {
            triangles_left[node] += 1;
        }
        let mut tile = Self {
            triangles: Vec::with_capacity(triangles.len()),
            entering: Vec::new(),
            leaving: Vec::new(),
            batch_triangles: if is_2d {
                BATCH_TRIANGLES_2D
            } else {
                BATCH_TRIANGLES
            },
            batch_nodes: Vec::new(),
            slots: 0,
        };
        let mut slot_of_node = HashMap::new();
        let mut free_slots = Vec::new();
        for batch in triangles.chunks(tile.batch_triangles) {
            let first_entering = tile.entering.len();
            let first_leaving = tile.leaving.len();
            for &index in batch {
                let slots = corners(index).map(|node| {
                    *slot_of_node.entry(node).or_insert_with(|| {
                        let slot = free_slots.pop().unwrap_or(tile.slots as u32);
                        tile.slots = tile.slots.max(slot as usize + 1);
                        tile.entering.push(FrontNode {
                            node: node as u32,
                            slot,
                        });
                        slot
                    })
                });
                let element = stabilisation.element(&Triangle::of(mesh, index));
                tile.triangles.push(ScheduledTriangle {
                    element,
                    index,
                    slots,
                    upcoming: [0; 2],
                });
            }
            for node in batch.iter().copied().flat_map(corners) {
                triangles_left[node] -= 1;
                if triangles_left[node] == 0
                    && let Some(slot) = slot_of_node.remove(&node)
                {
                    free_slots.push(slot);
                    if owns(node) {
                        tile.leaving.push(FrontNode {
                            node: node as u32,
                            slot,
                        });
                    }
                }
            }
            let entering = &mut tile.entering[first_entering..];
            let leaving = &mut tile.leaving[first_leaving..];
            if is_2d {
                // Taking matrix rows of one length in turn spares a mispredicted branch for each.
                entering.sort_unstable_by_key(|node| node.node);
                leaving.sort_unstable_by_key(|node| {
                    (operators.pattern.row(node.node()).len(), node.node)
                });
            }
            tile.batch_nodes
                .push([entering.len() as u32, leaving.len() as u32]);
        }
        tile.assign_upcoming_nodes();
        tile
    }

    /// Spreads the nodes of each batch over the triangles of the batch before. A triangle that gets none keeps
    /// node 0, which stays in the cache.
    fn assign_upcoming_nodes(&mut self) {
        let ranges: Vec<_> = self
            .batches()
            .skip(1)
            .map(|batch| [batch.entering, batch.leaving])
            .collect();
        for (triangles, [entering, leaving]) in
            self.triangles.chunks_mut(self.batch_triangles).zip(ranges)
        {
            for (kind, nodes) in [&self.entering[entering], &self.leaving[leaving]]
                .into_iter()
                .enumerate()
            {
                for (index, node) in nodes.iter().enumerate() {
                    let at = (2 * index + kind) * triangles.len() / (2 * nodes.len());
                    triangles[at].upcoming[kind] = node.node;
                }
            }
        }
    }

    #[inline(always)]
    pub fn batches(&self) -> impl Iterator<Item = TriangleBatch<'_>> {
        let mut entered = 0;
        let mut left = 0;
        let batches = self
            .triangles
            .chunks(self.batch_triangles)
            .zip(&self.batch_nodes);
        batches.map(move |(triangles, &[entering, leaving])| {
            let entering = entered..entered + entering as usize;
            let leaving = left..left + leaving as usize;
            entered = entering.end;
            left = leaving.end;
            TriangleBatch {
                tile: self,
                entering,
                triangles,
                leaving,
            }
        })
    }
}
