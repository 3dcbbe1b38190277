//! How ranks share out the solves: groups take modes, and a group's ranks take subdomains.
//!
//! The ranks of a subdomain are consecutive. They split its nodes for the explicit terms, and in
//! the solves the first of them is in the first group, and so on. Any left over sit the solves out.

use serde::Serialize;
use std::ops::Range;

/// A smaller subdomain spends more on its separators than on its inside.
const SMALLEST_SUBDOMAIN: usize = 2000;
/// With more, ranks wait too long for the separators, which are solved one level after another.
const MAX_SUBDOMAINS: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Partition {
    /// Each rank solves whole modes
    Fourier,
    /// All ranks solve each mode together
    Physical,
    /// Groups of ranks share out the modes, and each group splits the mesh
    Hybrid,
}

#[derive(Clone, Copy, Debug)]
pub struct ProcessGrid {
    pub partition: Partition,
    pub ranks: usize,
    pub groups: usize,
    pub subdomains: usize,
}

impl ProcessGrid {
    /// Without a `partition`, takes the fewest groups that leave few and large subdomains, since
    /// only what crosses groups needs a transpose.
    pub fn new(partition: Option<Partition>, ranks: usize, nodes: usize, modes: usize) -> Self {
        let most = ranks.min(modes);
        let dividing = || (1..=most).filter(|groups| ranks.is_multiple_of(*groups));
        let suitable = |groups: &usize| {
            nodes * groups >= SMALLEST_SUBDOMAIN * ranks && ranks <= MAX_SUBDOMAINS * groups
        };
        let groups = match partition {
            Some(Partition::Fourier) => most,
            Some(Partition::Physical) => 1,
            Some(Partition::Hybrid) => {
                let mixed = || dividing().filter(|&groups| groups > 1 && groups < ranks);
                mixed()
                    .find(suitable)
                    .or(mixed().next_back())
                    .unwrap_or(ranks.isqrt().min(most))
            }
            None => dividing().find(suitable).unwrap_or(most),
        };
        let subdomains = if partition == Some(Partition::Fourier) {
            1
        } else {
            ranks / groups
        };
        let chosen = match (groups, subdomains) {
            (_, 1) => Partition::Fourier,
            (1, _) => Partition::Physical,
            _ => Partition::Hybrid,
        };
        Self {
            partition: partition.unwrap_or(chosen),
            ranks,
            groups,
            subdomains,
        }
    }

    /// The ranks of some subdomains.
    pub fn ranks_of(self, subdomains: Range<usize>) -> Range<usize> {
        subdomains.start * self.ranks / self.subdomains
            ..subdomains.end * self.ranks / self.subdomains
    }

    pub fn solver(self, subdomain: usize, group: usize) -> usize {
        self.ranks_of(subdomain..subdomain + 1).start + group
    }

    /// A rank's subdomain, and its group if it has one.
    pub fn seat(self, rank: usize) -> (usize, Option<usize>) {
        let subdomain = ((rank + 1) * self.subdomains - 1) / self.ranks;
        (
            subdomain,
            Some(rank - self.solver(subdomain, 0)).filter(|&group| group < self.groups),
        )
    }

    pub fn modes_of(self, group: usize, modes: usize) -> Range<usize> {
        group * modes / self.groups..(group + 1) * modes / self.groups
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::seeded;
    use proptest::prelude::*;

    #[test]
    fn the_default_splits_the_mesh_while_its_pieces_stay_large() {
        for (ranks, nodes, modes, expected) in [
            (2, 32_000, 16, (Partition::Physical, 1, 2)),
            (4, 1000, 16, (Partition::Fourier, 4, 1)),
            (8, 5000, 1, (Partition::Physical, 1, 8)),
            (128, 200_000, 128, (Partition::Hybrid, 16, 8)),
            (1024, 200_000, 128, (Partition::Hybrid, 128, 8)),
        ] {
            let grid = ProcessGrid::new(None, ranks, nodes, modes);
            assert_eq!((grid.partition, grid.groups, grid.subdomains), expected);
        }
    }

    proptest! {
        #![proptest_config(seeded(500))]

        #[test]
        fn every_subdomain_and_mode_has_one_solver(
            partition in prop::option::of(prop::sample::select(vec![Partition::Fourier, Partition::Physical, Partition::Hybrid])),
            (ranks, nodes, modes) in (1..70_usize, 100..50_000_usize, 1..40_usize),
        ) {
            let grid = ProcessGrid::new(partition, ranks, nodes, modes);
            let mut solvers = vec![0; grid.subdomains * modes];
            for rank in 0..ranks {
                let (subdomain, group) = grid.seat(rank);
                prop_assert!(grid.ranks_of(subdomain..subdomain + 1).contains(&rank));
                if let Some(group) = group {
                    prop_assert!(grid.solver(subdomain, group) == rank && !grid.modes_of(group, modes).is_empty());
                    grid.modes_of(group, modes).for_each(|mode| solvers[subdomain * modes + mode] += 1);
                }
            }
            prop_assert!(solvers.iter().all(|&count| count == 1));
        }
    }
}
