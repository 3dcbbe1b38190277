//! Balances the load of iterative solves among mode groups, since high modes converge sooner.

use crate::linalg::Layout;
use std::ops::Range;

/// Reading the matrix costs a pack about as much as this many lanes.
const LANES_OF_OVERHEAD: usize = 2;
/// A new partition must cut the time to this fraction, since the solvers are then set up again.
const MAX_REBALANCED_TIME_RATIO: f64 = 0.9;

/// A partition of the modes: the first mode of each group, and then the number of modes.
pub type ModePartition = Vec<usize>;

/// A partition of the modes that is clearly faster than `current`, if there is one. `work` is the
/// iteration count of each block and mode.
pub fn rebalance(work: &[Vec<f64>], current: &[usize]) -> Option<ModePartition> {
    let groups = current.len() - 1;
    let modes = current[current.len() - 1];
    let total = |modes: Range<usize>| {
        work.iter()
            .map(|block| cost(&block[modes.clone()]))
            .sum::<f64>()
    };
    // Each group takes all the modes that fit within the limit, but leaves one for each later
    // group.
    let within = |limit: f64| {
        let mut partition = vec![0];
        for group in 0..groups {
            let start = partition[group];
            let mut end = partition[group] + 1;
            while end < modes - (groups - group - 1) && total(start..end + 1) <= limit {
                end += 1;
            }
            partition.push(end);
        }
        (partition[groups] == modes).then_some(partition)
    };
    // Bisection on the limit of a group's cost.
    let mut low = 0.0_f64;
    let mut high = 2.0 * total(0..modes);
    let mut best = None;
    for _ in 0..30 {
        let limit = low.midpoint(high);
        match within(limit) {
            Some(partition) => (high, best) = (limit, Some(partition)),
            None => low = limit,
        }
    }
    best.filter(|partition| time(work, partition) < MAX_REBALANCED_TIME_RATIO * time(work, current))
}

/// The cost of one group's modes in one block. A pack iterates until its slowest mode converges.
fn cost(work: &[f64]) -> f64 {
    let width = Layout::new(work.len(), 2).width;
    let slowest = |pack: &[f64]| pack.iter().copied().fold(0.0, f64::max);
    work.chunks(width).map(slowest).sum::<f64>() * (width + LANES_OF_OVERHEAD) as f64
}

/// The time of all solves. In each block, all groups wait for the slowest.
fn time(work: &[Vec<f64>], partition: &[usize]) -> f64 {
    let slowest = |block: &Vec<f64>| {
        let costs = partition
            .windows(2)
            .map(|ends| cost(&block[ends[0]..ends[1]]));
        costs.fold(0.0, f64::max)
    };
    work.iter().map(slowest).sum()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::seeded;
    use proptest::prelude::*;

    #[test]
    fn a_slow_first_mode_gets_a_smaller_group() {
        let mut work = vec![vec![2.0; 32]];
        assert_eq!(rebalance(&work, &[0, 16, 32]), None);
        work[0][0] = 100.0;
        assert!(rebalance(&work, &[0, 16, 32]).unwrap()[1] < 16);
    }

    proptest! {
            #![proptest_config(seeded(200))]

            #[test]
    fn a_new_partition_covers_all_modes_and_is_faster(
                work in prop::collection::vec(1.0..50.0, 8..70),
                groups in 2..8_usize,
            ) {
                let even: ModePartition = (0..=groups).map(|group| group * work.len() / groups).collect();
                let work = [work];
                if let Some(partition) = rebalance(&work, &even) {
                    prop_assert!(partition.is_sorted_by(|a, b| a < b));
                    prop_assert_eq!((partition.len(), partition[0], partition[groups]), (groups + 1, 0, work[0].len()));
                    prop_assert!(time(&work, &partition) < time(&work, &even));
                }
            }
        }
}
