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

pub struct Tile {
    pub visits: Vec<Visit>,
    pub slots: usize,
}

pub struct Visit {
    pub element: Element,
    pub triangle: u32,
    pub nodes: [u32; 3],
    pub slots: [u32; 3],
    /// Whether the front reaches each corner here.
    pub opens: [bool; 3],
    /// Whether each corner is the tile's own and complete after this visit.
    pub closes: [bool; 3],
}

/// A tile costs extra work along its border, so a small mesh is not worth many.
const SMALLEST_TILE: usize = 128;

/// Two for each of several threads, so that one that is held up can be helped.
pub fn tiles(problem: &Problem) -> Vec<Tile> {
    let Space {
        mesh,
        part,
        operators,
        ..
    } = &problem.space;
    let threads = rayon::current_num_threads();
    let count = if threads == 1 { 1 } else { 2 * threads }.min(part.owned.div_ceil(SMALLEST_TILE));
    // By its first neighbour, so that a node of a separator joins one of the sides.
    let tile_of = |node: usize| {
        (node < part.owned).then(|| {
            operators.pattern.columns[operators.pattern.row(node).start] as usize * count
                / part.owned
        })
    };
    let corners_of = |triangle: &u32| part.nodes_of(mesh.triangles[*triangle as usize]);
    let mut triangles = part.triangles.clone();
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

pub fn element(problem: &Problem, triangle: Triangle) -> Element {
    Element {
        triangle,
        inverse_tau_squared_at_rest: triangle
            .inverse_tau_squared_at_rest(problem.step, problem.viscosity),
        pspg: problem.pspg(&triangle),
    }
}

impl Tile {
    fn new(problem: &Problem, owns: impl Fn(usize) -> bool, triangles: Vec<u32>) -> Self {
        let (mesh, part) = (&problem.space.mesh, &problem.space.part);
        let corners_of = |triangle: u32| part.nodes_of(mesh.triangles[triangle as usize]);
        let mut uses_left: HashMap<usize, u32> = HashMap::new();
        for node in triangles.iter().copied().flat_map(corners_of) {
            *uses_left.entry(node).or_default() += 1;
        }
        let (mut slot_of, mut vacant, mut slots) = (HashMap::new(), Vec::new(), 0);
        let mut visits = Vec::with_capacity(triangles.len());
        for index in triangles {
            let corners = corners_of(index);
            let opens = corners.map(|node| {
                let opens = !slot_of.contains_key(&node);
                if opens {
                    let slot = vacant.pop().unwrap_or(slots);
                    slots = slots.max(slot + 1);
                    slot_of.insert(node, slot);
                }
                opens
            });
            let closes = corners.map(|node| {
                let done = *uses_left
                    .entry(node)
                    .and_modify(|uses| *uses -= 1)
                    .or_default()
                    == 0;
                if done {
                    vacant.push(slot_of[&node]);
                }
                done && owns(node)
            });
            visits.push(Visit {
                element: element(problem, Triangle::of(mesh, index)),
                triangle: index,
                nodes: corners.map(|node| node as u32),
                slots: corners.map(|node| slot_of[&node]),
                opens,
                closes,
            });
        }
        Self {
            visits,
            slots: slots as usize,
        }
    }
}
