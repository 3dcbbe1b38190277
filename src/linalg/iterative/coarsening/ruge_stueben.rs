//! The classical splitting into coarse and fine nodes (Ruge and Stueben 1987).

use super::splitting::Splitting;
use super::strength::Couplings;
use crate::linalg::CsrMatrix;
use std::collections::VecDeque;

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Undecided,
    Coarse,
    Fine,
}

pub fn split(couplings: &Couplings) -> Splitting {
    first_pass(&couplings.owned(), |node| {
        couplings.needs_coarse_level(node)
    })
}

/// Aggressive coarsening: splits the coarse nodes again, as linked by paths of one or two strong
/// couplings.
pub fn split_aggressively(couplings: &Couplings) -> Splitting {
    let links = couplings.owned();
    let nodes = couplings.nodes();
    let splitting = first_pass(&links, |node| couplings.needs_coarse_level(node));
    let mut paths = CsrMatrix::empty(1);
    for node in (0..nodes).filter(|&node| splitting.coarse[node].is_some()) {
        let near = links
            .row(node)
            .flat_map(|link| links.row(link.0).chain([link]));
        let others = near.filter(|link| link.0 != node);
        paths.push_row(others.filter_map(|link| Some((splitting.coarse[link.0]? as usize, 1.0))));
    }
    splitting.followed_by(&first_pass(&paths.sorted(), |_| true))
}

/// Makes the node that most others depend on coarse, makes those dependants fine, and repeats. Fine
/// dependants count twice in a node's measure, so the coarse nodes grow as one regular pattern.
fn first_pass(depends_on: &CsrMatrix, involved: impl Fn(usize) -> bool) -> Splitting {
    let nodes = depends_on.rows();
    let dependants = depends_on.transposed(nodes).pattern;
    let depends_on = &depends_on.pattern;
    let role = |node| {
        if involved(node) {
            Role::Undecided
        } else {
            Role::Fine
        }
    };
    let mut roles: Vec<Role> = (0..nodes).map(role).collect();
    let mut measure: Vec<u32> = (0..nodes)
        .map(|node| dependants.row(node).len() as u32)
        .collect();
    let most = 2 * measure.iter().copied().max().unwrap_or(0) as usize;
    let mut queues = vec![VecDeque::new(); most + 1];
    let mut top = most;
    (0..nodes as u32).for_each(|node| queues[measure[node as usize] as usize].push_back(node));
    loop {
        let Some(node) = queues[top].pop_front() else {
            if top == 0 {
                break;
            }
            top -= 1;
            continue;
        };
        if roles[node as usize] != Role::Undecided || measure[node as usize] as usize != top {
            continue;
        }
        roles[node as usize] = Role::Coarse;
        let mut update_measures = |roles: &[Role], of: u32, change: i32| {
            for &other in depends_on.neighbours(of) {
                if roles[other as usize] == Role::Undecided {
                    let measure = &mut measure[other as usize];
                    *measure = measure.saturating_add_signed(change);
                    queues[*measure as usize].push_back(other);
                    top = top.max(*measure as usize);
                }
            }
        };
        for &fine in dependants.neighbours(node) {
            if roles[fine as usize] == Role::Undecided {
                roles[fine as usize] = Role::Fine;
                update_measures(&roles, fine, 1);
            }
        }
        update_measures(&roles, node, -1);
    }
    let mut splitting = Splitting::none(nodes);
    for node in (0..nodes).filter(|&node| roles[node] == Role::Coarse) {
        splitting.add_coarse_node(node);
    }
    splitting
}
