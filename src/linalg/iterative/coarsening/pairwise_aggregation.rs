//! Pairwise aggregation (Notay 2010), repeated for aggregates of four or eight nodes.

use super::splitting::Splitting;
use super::strength::{Couplings, strongest};
use crate::linalg::CsrMatrix;

/// Forms aggregates of up to `size` nodes, which is 2, 4 or 8.
pub fn aggregate(couplings: &Couplings, links: &CsrMatrix, size: usize) -> Splitting {
    let mut splitting = pair(links, |node| couplings.needs_coarse_level(node));
    for _ in 1..size.ilog2() {
        let members = splitting.matrix();
        let to_aggregates = links.product(&members, splitting.count);
        let between = members
            .transposed(splitting.count)
            .product(&to_aggregates, splitting.count);
        splitting = splitting.followed_by(&pair(&between, |_| true));
    }
    splitting
}

/// Pairs each node with its strongest free neighbour. Nodes are taken in their order, which sweeps
/// across the mesh as a wavefront and so leaves few unpaired.
fn pair(links: &CsrMatrix, involved: impl Fn(usize) -> bool) -> Splitting {
    let mut splitting = Splitting::none(links.rows());
    for node in (0..links.rows()).filter(|&node| involved(node)) {
        if splitting.coarse[node].is_none() {
            let pair = splitting.add_coarse_node(node);
            let free = links
                .row(node)
                .filter(|link| splitting.coarse[link.0].is_none());
            if let Some(partner) = strongest(free) {
                splitting.coarse[partner] = pair;
            }
        }
    }
    splitting
}
