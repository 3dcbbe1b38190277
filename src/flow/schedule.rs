//! The order in which a tile's triangles are visited, and where each node's planes are meanwhile.
//!
//! A front sweeps the tile. A node is transformed into a slot when the front reaches it and back
//! when the front leaves it, so values on planes exist only along the front and stay in the cache.
//! A tile visits every triangle that touches its nodes, and writes to no other tile's nodes.

use super::Problem;
use crate::fem::Triangle;
use crate::fem::convection::Element;
use rayon::prelude::*;
use std::collections::HashMap;
use std::ops::Range;

pub struct Tile {
    pub nodes: Range<usize>,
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

pub fn tiles(problem: &Problem) -> Vec<Tile> {
    let (mesh, part) = (&problem.space.mesh, &problem.space.part);
    // For each tile, its triangles with the last of their nodes that is in it.
    let mut lists = vec![Vec::new(); part.owned.div_ceil(part.tile_len)];
    for &triangle in &part.triangles {
        let mut nodes = part.nodes_of(mesh.triangles[triangle as usize]);
        nodes.sort_unstable();
        let mut listed_in = None;
        for node in nodes.into_iter().rev().filter(|&node| node < part.owned) {
            let tile = node / part.tile_len;
            if listed_in.replace(tile) != Some(tile) {
                lists[tile].push((node, triangle));
            }
        }
    }
    let tile = |(index, mut list): (usize, Vec<(usize, u32)>)| {
        list.sort_unstable();
        let start = index * part.tile_len;
        let nodes = start..part.owned.min(start + part.tile_len);
        Tile::new(
            problem,
            nodes,
            list.into_iter().map(|(_, triangle)| triangle).collect(),
        )
    };
    lists.into_par_iter().enumerate().map(tile).collect()
}

impl Tile {
    fn new(problem: &Problem, nodes: Range<usize>, triangles: Vec<u32>) -> Self {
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
                done && nodes.contains(&node)
            });
            let triangle = Triangle::of(mesh, index);
            visits.push(Visit {
                element: Element {
                    triangle,
                    inverse_tau_squared_at_rest: triangle
                        .inverse_tau_squared_at_rest(problem.step, problem.viscosity),
                    pspg: problem.pspg(&triangle),
                },
                triangle: index,
                nodes: corners.map(|node| node as u32),
                slots: corners.map(|node| slot_of[&node]),
                opens,
                closes,
            });
        }
        Self {
            nodes,
            visits,
            slots: slots as usize,
        }
    }
}
