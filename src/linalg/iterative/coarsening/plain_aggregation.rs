//! Plain aggregation of a node with its neighbours (Vanek, Mandel and Brezina 1996), with the bound
//! on the size from Emans's "Aggregation schemes for k-cycle AMG".

use super::splitting::Splitting;
use super::strength::{Couplings, strongest, strongest_first};
use crate::linalg::CsrMatrix;

/// Forms aggregates that start with up to `size` nodes, and may then grow to twice that.
pub fn aggregate(couplings: &Couplings, links: &CsrMatrix, size: usize) -> Splitting {
    let mut splitting = Splitting::none(links.rows());
    let mut sizes = Vec::new();
    let involved = || (0..links.rows()).filter(|&node| couplings.needs_coarse_level(node));
    let mut free = Vec::new();
    let mut gather = |splitting: &mut Splitting, node: usize, least: usize, most: usize| {
        free.clear();
        free.extend(
            links
                .row(node)
                .filter(|link| splitting.coarse[link.0].is_none()),
        );
        if free.len() < least {
            return None;
        }
        if free.len() >= most {
            free.sort_unstable_by(strongest_first);
            free.truncate(most - 1);
        }
        let aggregate = splitting.add_coarse_node(node);
        free.iter()
            .for_each(|&(other, _)| splitting.coarse[other] = aggregate);
        Some(free.len() + 1)
    };
    for node in involved() {
        if splitting.coarse[node].is_none() {
            let least = links.pattern.row(node).len().clamp(1, size - 1);
            sizes.extend(gather(&mut splitting, node, least, size));
        }
    }
    let first_members = splitting.coarse.clone();
    let most = size.saturating_mul(2);
    for node in involved().filter(|&node| first_members[node].is_none()) {
        let has_room =
            |link: &(usize, f64)| first_members[link.0].is_some_and(|to| sizes[to as usize] < most);
        splitting.coarse[node] =
            strongest(links.row(node).filter(has_room)).and_then(|to| first_members[to]);
        if let Some(aggregate) = splitting.coarse[node] {
            sizes[aggregate as usize] += 1;
        }
    }
    for node in involved() {
        if splitting.coarse[node].is_none() {
            gather(&mut splitting, node, 0, most);
        }
    }
    splitting
}
