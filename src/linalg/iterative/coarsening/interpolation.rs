//! Turns a choice of coarse nodes into an interpolation. Each step gives a node a weighted mean of
//! its strong neighbours' rows, which is a step of Jacobi's method on the primary matrix.

use super::Choice;
use super::strength::Couplings;
use crate::linalg::Sparse;
use crate::linalg::iterative::ghost_rows::Numbering;
use crate::linalg::iterative::halo::Halo;
use crate::parallel::Communicator;

/// `4 / (3 rho)`, with the spectral radius `rho` of a Laplacian over its diagonal at most 2.
const DAMPING: f64 = 2.0 / 3.0;
/// Weights below this share of a row's largest are dropped, and the rest make up for them.
const TRUNCATION: f64 = 0.2;

/// Longer rows, as that of a node linked to all others, would make the coarse matrix dense.
const MAX_WEIGHTS: usize = 8;

pub struct Interpolation<'a> {
    comm: &'a Communicator,
    halo: &'a Halo,
    couplings: &'a Couplings,
    pub matrix: Sparse,
    pub coarse: Numbering,
}

impl<'a> Interpolation<'a> {
    pub(super) fn constant(
        comm: &'a Communicator,
        halo: &'a Halo,
        couplings: &'a Couplings,
        choice: &Choice,
    ) -> Self {
        Self {
            comm,
            halo,
            couplings,
            matrix: choice.matrix(),
            coarse: Numbering::new(comm, choice.count),
        }
    }

    /// For smoothed aggregation.
    pub fn smooth(&mut self) {
        self.relax(|_, _| DAMPING, false, 0.0);
    }

    /// Direct interpolation, in as many passes as it takes to reach all fine nodes, and then one
    /// step of Jacobi's (Stueben 2001).
    pub(super) fn spread(&mut self, choice: &Choice) {
        let mut before = f64::INFINITY;
        loop {
            self.relax(|_, reached| f64::from(!reached), true, 0.0);
            let waits = |&node: &usize| {
                self.couplings.involve(node) && self.matrix.pattern.row(node).is_empty()
            };
            let [waiting] = self
                .comm
                .sum([(0..self.matrix.rows()).filter(waits).count() as f64]);
            if waiting == 0.0 || waiting == before {
                break;
            }
            before = waiting;
        }
        self.relax(
            |node, _| f64::from(choice.coarse[node].is_none()),
            true,
            TRUNCATION,
        );
    }

    /// Replaces a `share` of each row, given its node and whether it has entries, by the mean. With
    /// `skip_empty`, neighbours without entries are left out of that, where else they count as zero.
    fn relax(&mut self, share: impl Fn(usize, bool) -> f64, skip_empty: bool, truncation: f64) {
        let Couplings { strong, reach } = self.couplings;
        self.halo
            .append_rows(self.comm, &mut self.matrix, 1, &mut self.coarse);
        let has_entries = |node: usize| !self.matrix.pattern.row(node).is_empty();
        let mut weights = Sparse::with_room(1, reach.len(), reach.len() + strong.entries());
        for (node, reach) in reach.iter().enumerate() {
            let share = share(node, has_entries(node));
            if share < 1.0 {
                weights.push(node, &[1.0 - share]);
            }
            if share > 0.0 {
                let sources = || {
                    strong
                        .row(node)
                        .filter(|link| !skip_empty || has_entries(link.0))
                };
                let factor = share * reach / sources().map(|link| link.1).sum::<f64>();
                sources().for_each(|(other, size)| weights.push(other, &[factor * size]));
            }
            weights.end_row();
        }
        self.matrix = weights.times(&self.matrix, self.coarse.nodes());
        let is_long = |row| self.matrix.pattern.row(row).len() > MAX_WEIGHTS;
        if truncation > 0.0 || (0..reach.len()).any(is_long) {
            self.matrix = truncated(&self.matrix, truncation);
        }
    }
}

fn truncated(matrix: &Sparse, share: f64) -> Sparse {
    let mut kept = Sparse::with_room(1, matrix.rows(), matrix.entries());
    let mut large = Vec::new();
    for row in 0..matrix.rows() {
        let weights = &matrix.values[matrix.pattern.row(row)];
        let least = share * weights.iter().copied().fold(0.0, f64::max);
        large.extend(matrix.row(row).filter(|entry| entry.1 >= least));
        if large.len() > MAX_WEIGHTS {
            large.select_nth_unstable_by(MAX_WEIGHTS, |a, b| b.1.total_cmp(&a.1));
            large.truncate(MAX_WEIGHTS);
        }
        let factor = weights.iter().sum::<f64>() / large.iter().map(|entry| entry.1).sum::<f64>();
        kept.push_row(
            large
                .drain(..)
                .map(|(column, weight)| (column, factor * weight)),
        );
    }
    kept
}
