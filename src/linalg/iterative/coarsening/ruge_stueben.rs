//! The classical splitting into coarse and fine nodes (Ruge and Stueben 1987).

use super::Choice;
use super::strength::Couplings;
use crate::linalg::Sparse;
use std::collections::VecDeque;

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Undecided,
    Coarse,
    Fine,
}

pub fn split(couplings: &Couplings) -> Choice {
    first_pass(&couplings.own(), |node| couplings.involve(node))
}

/// Splits the coarse nodes again, as linked by paths of one or two strong couplings.
pub fn split_aggressively(couplings: &Couplings) -> Choice {
    let (links, nodes) = (couplings.own(), couplings.nodes());
    let choice = first_pass(&links, |node| couplings.involve(node));
    let mut paths = Sparse::empty(1);
    for node in (0..nodes).filter(|&node| choice.coarse[node].is_some()) {
        let near = (links.row(node)).flat_map(|link| links.row(link.0).chain([link]));
        let others = near.filter(|link| link.0 != node);
        paths.push_row(others.filter_map(|link| Some((choice.coarse[link.0]? as usize, 1.0))));
    }
    choice.followed_by(&first_pass(&paths.sorted(), |_| true))
}

/// Takes the node that most others depend on, makes those fine, and so on. Fine dependants count
/// twice, so the coarse nodes grow as one even pattern.
fn first_pass(depends_on: &Sparse, involved: impl Fn(usize) -> bool) -> Choice {
    let nodes = depends_on.rows();
    let (dependants, depends_on) = (depends_on.transposed(nodes).pattern, &depends_on.pattern);
    let role = |node| {
        if involved(node) {
            Role::Undecided
        } else {
            Role::Fine
        }
    };
    let mut roles: Vec<Role> = (0..nodes).map(role).collect();
    let mut worth: Vec<u32> = (0..nodes)
        .map(|node| dependants.row(node).len() as u32)
        .collect();
    let most = 2 * worth.iter().copied().max().unwrap_or(0) as usize;
    // A node is queued anew whenever its worth changes. Entries that are out of date are passed over.
    let (mut queues, mut top) = (vec![VecDeque::new(); most + 1], most);
    (0..nodes as u32).for_each(|node| queues[worth[node as usize] as usize].push_back(node));
    loop {
        let Some(node) = queues[top].pop_front() else {
            if top == 0 {
                break;
            }
            top -= 1;
            continue;
        };
        if roles[node as usize] != Role::Undecided || worth[node as usize] as usize != top {
            continue;
        }
        roles[node as usize] = Role::Coarse;
        let mut revalue = |roles: &[Role], of: u32, change: i32| {
            for &other in depends_on.neighbours(of) {
                if roles[other as usize] == Role::Undecided {
                    let worth = &mut worth[other as usize];
                    *worth = worth.saturating_add_signed(change);
                    queues[*worth as usize].push_back(other);
                    top = top.max(*worth as usize);
                }
            }
        };
        for &fine in dependants.neighbours(node) {
            if roles[fine as usize] == Role::Undecided {
                roles[fine as usize] = Role::Fine;
                revalue(&roles, fine, 1);
            }
        }
        revalue(&roles, node, -1);
    }
    let mut choice = Choice::none(nodes);
    for node in (0..nodes).filter(|&node| roles[node] == Role::Coarse) {
        choice.found(node);
    }
    choice
}
