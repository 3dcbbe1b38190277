//! Shares modes out among groups by what they cost, since high ones converge sooner.

use super::Layout;
use std::ops::Range;

/// Reading the matrix costs a pack about as much as this many lanes.
const LANES_OF_OVERHEAD: usize = 2;
/// New shares must cut the time to this, since the solvers are then built again.
const WORTHWHILE: f64 = 0.9;

/// The first mode of each group, and then the number of all.
pub type Shares = Vec<usize>;

/// Better shares than `current`, if there are any. `work` is that of each block and mode.
pub fn by_cost(work: &[Vec<f64>], current: &[usize]) -> Option<Shares> {
    let (groups, modes) = (current.len() - 1, current[current.len() - 1]);
    let total = |modes: Range<usize>| {
        work.iter()
            .map(|block| cost(&block[modes.clone()]))
            .sum::<f64>()
    };
    // Each group takes what it can within the limit, and leaves a mode for each later one.
    let within = |limit: f64| {
        let mut shares = vec![0];
        for group in 0..groups {
            let (start, mut end) = (shares[group], shares[group] + 1);
            while end < modes - (groups - group - 1) && total(start..end + 1) <= limit {
                end += 1;
            }
            shares.push(end);
        }
        Some(shares).filter(|shares| shares[groups] == modes)
    };
    let (mut low, mut high, mut best): (f64, f64, _) = (0.0, 2.0 * total(0..modes), None);
    for _ in 0..30 {
        let limit = low.midpoint(high);
        match within(limit) {
            Some(shares) => (high, best) = (limit, Some(shares)),
            None => low = limit,
        }
    }
    best.filter(|shares| time(work, shares) < WORTHWHILE * time(work, current))
}

/// A pack iterates until its slowest mode has converged.
fn cost(work: &[f64]) -> f64 {
    let width = Layout::new(work.len(), 2).width;
    let slowest = |pack: &[f64]| pack.iter().copied().fold(0.0, f64::max);
    work.chunks(width).map(slowest).sum::<f64>() * (width + LANES_OF_OVERHEAD) as f64
}

/// All groups wait for the slowest in each block.
fn time(work: &[Vec<f64>], shares: &[usize]) -> f64 {
    let slowest = |block: &Vec<f64>| {
        let costs = shares.windows(2).map(|ends| cost(&block[ends[0]..ends[1]]));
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
    fn a_slow_first_mode_gets_a_smaller_share() {
        let mut work = vec![vec![2.0; 32]];
        assert_eq!(by_cost(&work, &[0, 16, 32]), None);
        work[0][0] = 100.0;
        assert!(by_cost(&work, &[0, 16, 32]).unwrap()[1] < 16);
    }

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn new_shares_cover_all_modes_and_are_faster(
            work in prop::collection::vec(1.0..50.0, 8..70),
            groups in 2..8_usize,
        ) {
            let even: Shares = (0..=groups).map(|group| group * work.len() / groups).collect();
            let work = [work];
            if let Some(shares) = by_cost(&work, &even) {
                prop_assert!(shares.is_sorted_by(|a, b| a < b));
                prop_assert_eq!((shares.len(), shares[0], shares[groups]), (groups + 1, 0, work[0].len()));
                prop_assert!(time(&work, &shares) < time(&work, &even));
            }
        }
    }
}
