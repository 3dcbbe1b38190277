//! Directional agglomeration as in Darwish, Saad and Hamdan (2008), with the matrix's couplings in
//! place of the areas of faces.

use super::Choice;
use super::strength::{Couplings, strongest};
use crate::linalg::Sparse;
use crate::linalg::iterative::Recipe;

/// Grows each seed outwards along the links that are strong for both of their nodes.
pub fn agglomerate(couplings: &Couplings, links: &Sparse, recipe: &Recipe) -> Choice {
    let nodes = links.rows();
    let largest = |node| links.row(node).map(|link| link.1).fold(0.0, f64::max);
    let least: Vec<f64> = (0..nodes)
        .map(|node| recipe.strength * largest(node))
        .collect();
    let involved = || (0..nodes).filter(|&node| couplings.involve(node));
    let (mut choice, mut members, mut reached) = (Choice::none(nodes), Vec::new(), Vec::new());
    for seed in involved() {
        if choice.coarse[seed].is_some() {
            continue;
        }
        members.clear();
        members.push(seed);
        let mut next = 0;
        while next < members.len() && members.len() < recipe.aggregate_size {
            let node = members[next];
            reached.extend(links.row(node).filter(|&(other, size)| {
                size >= least[node].max(least[other])
                    && choice.coarse[other].is_none()
                    && !members.contains(&other)
            }));
            reached.sort_unstable_by(|a, b| b.1.total_cmp(&a.1));
            let room = recipe.aggregate_size - members.len();
            members.extend(reached.drain(..).take(room).map(|link| link.0));
            next += 1;
        }
        if members.len() > 1 {
            let agglomerate = choice.found(seed);
            (members.iter()).for_each(|&node| choice.coarse[node] = agglomerate);
        }
    }
    for node in involved() {
        if choice.coarse[node].is_none() {
            let taken = links
                .row(node)
                .filter(|link| choice.coarse[link.0].is_some());
            choice.coarse[node] = match strongest(taken) {
                Some(neighbour) => choice.coarse[neighbour],
                None => choice.found(node),
            };
        }
    }
    choice
}
