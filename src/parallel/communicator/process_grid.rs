//! The process grid of the linear solves: subdomains of the mesh by groups of Fourier modes.
//!
//! The ranks of a subdomain are consecutive, and divide its nodes for the explicit terms. In the
//! solves, the subdomain's i-th rank takes the modes of group i, and any further ranks are idle.

use serde::Serialize;
use std::ops::Range;

/// A subdomain with fewer nodes spends more time on its separators than on its interior.
const MIN_SUBDOMAIN_NODES: usize = 2000;
/// With more subdomains, ranks wait too long for the separators, which are solved level by level.
const MAX_SUBDOMAINS: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Partition {
    /// Each rank solves whole modes
    Fourier,
    /// All ranks solve each mode together
    Physical,
    /// The modes are divided among groups of ranks, and each group splits the mesh
    Hybrid,
}

/// The arrangement of the ranks as subdomains by mode groups.
#[derive(Clone, Copy, Debug)]
pub struct ProcessGrid {
    pub partition: Partition,
    pub ranks: usize,
    /// The number of mode groups. The ranks of a group solve the same Fourier modes.
    pub mode_groups: usize,
    pub subdomains: usize,
}

impl ProcessGrid {
    /// Without a `partition`, takes the fewest mode groups that leave few and large subdomains,
    /// since only data that moves between groups needs a transpose.
    pub fn new(partition: Option<Partition>, ranks: usize, nodes: usize, modes: usize) -> Self {
        let max_groups = ranks.min(modes);
        let divisors = || (1..=max_groups).filter(|mode_groups| ranks.is_multiple_of(*mode_groups));
        let has_good_subdomains = |mode_groups: &usize| {
            nodes * mode_groups >= MIN_SUBDOMAIN_NODES * ranks
                && ranks <= MAX_SUBDOMAINS * mode_groups
        };
        let mode_groups = match partition {
            Some(Partition::Fourier) => max_groups,
            Some(Partition::Physical) => 1,
            Some(Partition::Hybrid) => {
                let hybrid_divisors =
                    || divisors().filter(|&mode_groups| mode_groups > 1 && mode_groups < ranks);
                hybrid_divisors()
                    .find(has_good_subdomains)
                    .or(hybrid_divisors().next_back())
                    .unwrap_or(ranks.isqrt().min(max_groups))
            }
            None => divisors().find(has_good_subdomains).unwrap_or(max_groups),
        };
        let subdomains = if partition == Some(Partition::Fourier) {
            1
        } else {
            ranks / mode_groups
        };
        let implied = match (mode_groups, subdomains) {
            (_, 1) => Partition::Fourier,
            (1, _) => Partition::Physical,
            _ => Partition::Hybrid,
        };
        Self {
            partition: partition.unwrap_or(implied),
            ranks,
            mode_groups,
            subdomains,
        }
    }

    /// The ranks of a range of subdomains.
    pub fn ranks_of(self, subdomains: Range<usize>) -> Range<usize> {
        subdomains.start * self.ranks / self.subdomains
            ..subdomains.end * self.ranks / self.subdomains
    }

    /// The rank that solves a mode group's modes on a subdomain.
    pub fn rank_at(self, subdomain: usize, group: usize) -> usize {
        self.ranks_of(subdomain..subdomain + 1).start + group
    }

    /// A rank's (subdomain, mode group). The group is `None` if the rank is idle in the solves.
    pub fn coordinates(self, rank: usize) -> (usize, Option<usize>) {
        let subdomain = ((rank + 1) * self.subdomains - 1) / self.ranks;
        let group = rank - self.rank_at(subdomain, 0);
        (subdomain, (group < self.mode_groups).then_some(group))
    }

    /// The Fourier modes of a mode group, out of `modes` in all.
    pub fn modes_of(self, group: usize, modes: usize) -> Range<usize> {
        group * modes / self.mode_groups..(group + 1) * modes / self.mode_groups
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::seeded;
    use proptest::prelude::*;

    #[test]
    fn the_default_splits_the_mesh_while_its_subdomains_stay_large() {
        for (ranks, nodes, modes, expected) in [
            (2, 32_000, 16, (Partition::Physical, 1, 2)),
            (4, 1000, 16, (Partition::Fourier, 4, 1)),
            (8, 5000, 1, (Partition::Physical, 1, 8)),
            (128, 200_000, 128, (Partition::Hybrid, 16, 8)),
            (1024, 200_000, 128, (Partition::Hybrid, 128, 8)),
        ] {
            let grid = ProcessGrid::new(None, ranks, nodes, modes);
            assert_eq!(
                (grid.partition, grid.mode_groups, grid.subdomains),
                expected
            );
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
                let (subdomain, group) = grid.coordinates(rank);
                prop_assert!(grid.ranks_of(subdomain..subdomain + 1).contains(&rank));
                if let Some(group) = group {
                    prop_assert!(grid.rank_at(subdomain, group) == rank && !grid.modes_of(group, modes).is_empty());
                    grid.modes_of(group, modes).for_each(|mode| solvers[subdomain * modes + mode] += 1);
                }
            }
            prop_assert!(solvers.iter().all(|&count| count == 1));
        }
    }
}
