//! Pairs, pairs of pairs, and pairs of those (Notay 2010).

use super::Choice;
use super::strength::{Couplings, strongest};
use crate::linalg::Sparse;

/// `size` is 2, 4 or 8.
pub fn aggregate(couplings: &Couplings, links: &Sparse, size: usize) -> Choice {
    let mut choice = pair(links, |node| couplings.involve(node));
    for _ in 1..size.ilog2() {
        let members = choice.matrix();
        let to_aggregates = links.times(&members, choice.count);
        let between = members
            .transposed(choice.count)
            .times(&to_aggregates, choice.count);
        choice = choice.followed_by(&pair(&between, |_| true));
    }
    choice
}

/// Nodes are taken in their order, which runs across the mesh in fronts and so leaves few alone.
fn pair(links: &Sparse, involved: impl Fn(usize) -> bool) -> Choice {
    let mut choice = Choice::none(links.rows());
    for node in (0..links.rows()).filter(|&node| involved(node)) {
        if choice.coarse[node].is_none() {
            let pair = choice.found(node);
            let free = links
                .row(node)
                .filter(|link| choice.coarse[link.0].is_none());
            if let Some(partner) = strongest(free) {
                choice.coarse[partner] = pair;
            }
        }
    }
    choice
}
