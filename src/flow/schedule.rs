//! The order in which a tile's triangles are visited, and where each node's planes are meanwhile.
//!
//! A front sweeps the tile in the order of the nodes. A node is transformed into a slot when the front reaches it and back
//! when the front leaves it, so values on planes exist only along the front and stay in the cache.
//! A tile visits every triangle that touches its nodes, and writes to no other tile's nodes.

use super::Problem;
use crate::fem::convection::Element;
use crate::fem::{Space, Triangle};
use rayon::prelude::*;
use std::collections::HashMap;
use std::ops::Range;

pub struct Tile {
    /// The front moves in legs of this many visits.
    stride: usize,
    pub visits: Vec<Visit>,
    /// The nodes in the order in which the front reaches them.
    pub opens: Vec<Stop>,
    /// The tile's own nodes, in the order in which they are complete.
    pub closes: Vec<Stop>,
    /// How many of either each leg has.
    counts: Vec<[u32; 2]>,
    pub slots: usize,
}

pub struct Visit {
    pub element: Element<f64>,
    pub triangle: u32,
    pub slots: [u32; 3],
}

#[derive(Clone, Copy)]
pub struct Stop {
    pub node: u32,
    pub slot: u32,
}

/// Nodes to open, triangles to visit, and then nodes to close.
pub struct Leg<'a> {
    pub opens: Range<usize>,
    pub visits: &'a [Visit],
    pub closes: Range<usize>,
}

/// Longer legs have fewer branches to predict, but more nodes open. In 2D those are small.
const STRIDE: usize = 8;
const PLANAR_STRIDE: usize = 256;

/// A tile costs extra work along its border, so a small mesh is not worth many.
const SMALLEST_TILE: usize = 128;

/// Two for each of several threads, so that one that is held up can be helped.
pub fn tiles(problem: &Problem) -> Vec<Tile> {
    let Space {
        mesh,
        local,
        operators,
        ..
    } = &problem.space;
    let threads = rayon::current_num_threads();
    let count = if threads == 1 { 1 } else { 2 * threads }.min(local.owned.div_ceil(SMALLEST_TILE));
    // By its first neighbour, so that a node of a separator joins one of the sides.
    let tile_of = |node: usize| {
        (node < local.owned).then(|| {
            operators.pattern.columns[operators.pattern.row(node).start] as usize * count
                / local.owned
        })
    };
    let corners_of = |triangle: &u32| local.nodes_of(mesh.triangles[*triangle as usize]);
    let mut triangles = local.triangles.clone();
    triangles.sort_by_cached_key(|triangle| corners_of(triangle).into_iter().min());
    let tile = |index| {
        let owns = |node| tile_of(node) == Some(index);
        let touching = triangles
            .iter()
            .filter(|triangle| corners_of(triangle).into_iter().any(owns));
        Tile::new(problem, owns, touching.copied().collect())
    };
    (0..count).into_par_iter().map(tile).collect()
}

pub fn element(problem: &Problem, index: u32) -> Element<f64> {
    let triangle = Triangle::of(&problem.space.mesh, index);
    let at_rest = triangle.inverse_tau_squared_at_rest(problem.step, problem.viscosity);
    Element::new(&triangle, at_rest, problem.pspg(&triangle))
}

impl Tile {
    fn new(problem: &Problem, owns: impl Fn(usize) -> bool, triangles: Vec<u32>) -> Self {
        let (mesh, part) = (&problem.space.mesh, &problem.space.local);
        let corners_of = |triangle: u32| part.nodes_of(mesh.triangles[triangle as usize]);
        let mut uses_left = vec![0_u32; part.nodes()];
        for node in triangles.iter().copied().flat_map(corners_of) {
            uses_left[node] += 1;
        }
        let mut tile = Self {
            stride: if problem.span.is_2d() {
                PLANAR_STRIDE
            } else {
                STRIDE
            },
            visits: Vec::with_capacity(triangles.len()),
            opens: Vec::new(),
            closes: Vec::new(),
            counts: Vec::new(),
            slots: 0,
        };
        let (mut slot_of, mut vacant) = (HashMap::new(), Vec::new());
        for leg in triangles.chunks(tile.stride) {
            let before = [tile.opens.len(), tile.closes.len()];
            for &triangle in leg {
                let slots = corners_of(triangle).map(|node| {
                    *slot_of.entry(node).or_insert_with(|| {
                        let slot = vacant.pop().unwrap_or(tile.slots as u32);
                        tile.slots = tile.slots.max(slot as usize + 1);
                        tile.opens.push(Stop {
                            node: node as u32,
                            slot,
                        });
                        slot
                    })
                });
                tile.visits.push(Visit {
                    element: element(problem, triangle),
                    triangle,
                    slots,
                });
            }
            for node in leg.iter().copied().flat_map(corners_of) {
                uses_left[node] -= 1;
                if uses_left[node] == 0
                    && let Some(slot) = slot_of.remove(&node)
                {
                    vacant.push(slot);
                    tile.closes.extend(owns(node).then_some(Stop {
                        node: node as u32,
                        slot,
                    }));
                }
            }
            if problem.span.is_2d() {
                // Rows of one length in turn spare a mispredicted branch each.
                let row = |stop: &Stop| problem.space.operators.pattern.row(stop.node as usize);
                tile.opens[before[0]..].sort_unstable_by_key(|stop| stop.node);
                tile.closes[before[1]..].sort_unstable_by_key(|stop| (row(stop).len(), stop.node));
            }
            let counts = [tile.opens.len() - before[0], tile.closes.len() - before[1]];
            tile.counts.push(counts.map(|count| count as u32));
        }
        tile
    }

    #[inline(always)]
    pub fn legs(&self) -> impl Iterator<Item = Leg<'_>> {
        let (mut opened, mut closed) = (0, 0);
        let legs = self.visits.chunks(self.stride).zip(&self.counts);
        legs.map(move |(visits, &[opens, closes])| {
            let (opens, closes) = (
                opened..opened + opens as usize,
                closed..closed + closes as usize,
            );
            (opened, closed) = (opens.end, closes.end);
            Leg {
                opens,
                visits,
                closes,
            }
        })
    }
}

/// How many nodes are open at once, at most.
pub fn most_slots(tiles: &[Tile]) -> usize {
    tiles.iter().map(|tile| tile.slots).max().unwrap_or(0)
}
