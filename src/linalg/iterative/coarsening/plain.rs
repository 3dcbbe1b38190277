//! Aggregates of a node and its neighbours (Vanek, Mandel and Brezina 1996), of bounded size as in
//! Emans's "Aggregation schemes for k-cycle AMG".

use super::Choice;
use super::strength::{Couplings, strongest};
use crate::linalg::Sparse;

/// An aggregate starts with up to `size` nodes, and may take in as many again.
pub fn aggregate(couplings: &Couplings, links: &Sparse, size: usize) -> Choice {
    let (mut choice, mut sizes) = (Choice::none(links.rows()), Vec::new());
    let involved = || (0..links.rows()).filter(|&node| couplings.involve(node));
    let mut free = Vec::new();
    let mut gather = |choice: &mut Choice, node: usize, least: usize, most: usize| {
        free.clear();
        free.extend(
            links
                .row(node)
                .filter(|link| choice.coarse[link.0].is_none()),
        );
        if free.len() < least {
            return None;
        }
        if free.len() >= most {
            free.sort_unstable_by(|a, b| b.1.total_cmp(&a.1));
            free.truncate(most - 1);
        }
        let aggregate = choice.found(node);
        (free.iter()).for_each(|&(other, _)| choice.coarse[other] = aggregate);
        Some(free.len() + 1)
    };
    for node in involved() {
        if choice.coarse[node].is_none() {
            let least = links.pattern.row(node).len().clamp(1, size - 1);
            sizes.extend(gather(&mut choice, node, least, size));
        }
    }
    // Joining only the founding members keeps aggregates from growing into chains.
    let (founded, most) = (choice.coarse.clone(), size.saturating_mul(2));
    for node in involved().filter(|&node| founded[node].is_none()) {
        let has_room =
            |link: &(usize, f64)| founded[link.0].is_some_and(|to| sizes[to as usize] < most);
        choice.coarse[node] =
            strongest(links.row(node).filter(has_room)).and_then(|to| founded[to]);
        if let Some(aggregate) = choice.coarse[node] {
            sizes[aggregate as usize] += 1;
        }
    }
    for node in involved() {
        if choice.coarse[node].is_none() {
            gather(&mut choice, node, 0, most);
        }
    }
    choice
}
