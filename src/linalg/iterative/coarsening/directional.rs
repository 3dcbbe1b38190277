//! Directional agglomeration as in Darwish, Saad and Hamdan (2008), with the matrix's couplings in
//! place of the areas of faces.

use super::splitting::Splitting;
use super::strength::{Couplings, strongest, strongest_first};
use crate::linalg::CsrMatrix;
use crate::linalg::iterative::IterativeOptions;

/// Grows an agglomerate from each seed, along the couplings that are strong for both of their
/// nodes.
pub fn agglomerate(
    couplings: &Couplings,
    links: &CsrMatrix,
    options: &IterativeOptions,
) -> Splitting {
    let nodes = links.rows();
    let largest = |node| links.row(node).map(|link| link.1).fold(0.0, f64::max);
    let least: Vec<f64> = (0..nodes)
        .map(|node| options.strength * largest(node))
        .collect();
    let involved = || (0..nodes).filter(|&node| couplings.needs_coarse_level(node));
    let mut splitting = Splitting::none(nodes);
    let mut members = Vec::new();
    let mut reached = Vec::new();
    for seed in involved() {
        if splitting.coarse[seed].is_some() {
            continue;
        }
        members.clear();
        members.push(seed);
        let mut next = 0;
        while next < members.len() && members.len() < options.aggregate_size {
            let node = members[next];
            reached.extend(links.row(node).filter(|&(other, size)| {
                size >= least[node].max(least[other])
                    && splitting.coarse[other].is_none()
                    && !members.contains(&other)
            }));
            reached.sort_unstable_by(strongest_first);
            let room = options.aggregate_size - members.len();
            members.extend(reached.drain(..).take(room).map(|link| link.0));
            next += 1;
        }
        if members.len() > 1 {
            let agglomerate = splitting.add_coarse_node(seed);
            members
                .iter()
                .for_each(|&node| splitting.coarse[node] = agglomerate);
        }
    }
    for node in involved() {
        if splitting.coarse[node].is_none() {
            let taken = links
                .row(node)
                .filter(|link| splitting.coarse[link.0].is_some());
            splitting.coarse[node] = match strongest(taken) {
                Some(neighbour) => splitting.coarse[neighbour],
                None => splitting.add_coarse_node(node),
            };
        }
    }
    splitting
}
