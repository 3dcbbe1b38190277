//! Builds the interpolation from a choice of coarse nodes. Each step replaces a node's row by a
//! weighted mean of its strong neighbours' rows, which is a Jacobi step on the primary matrix.

use super::splitting::Splitting;
use super::strength::{Couplings, strongest_first};
use crate::linalg::CsrMatrix;
use crate::linalg::iterative::ghost_rows::Numbering;
use crate::linalg::iterative::halo::Halo;
use crate::parallel::Communicator;

/// The Jacobi damping `4 / (3 rho)` of smoothed aggregation. For a Laplacian, the spectral radius
/// `rho` of `D^-1 A` is at most 2.
const DAMPING: f64 = 2.0 / 3.0;
/// Weights below this fraction of a row's largest are dropped, and the rest are rescaled to the
/// same sum.
const TRUNCATION: f64 = 0.2;
/// The most weights in a row. Longer rows, such as that of a node coupled to all others, would make
/// the coarse matrix dense.
const MAX_WEIGHTS: usize = 8;

/// An interpolation matrix under construction.
pub struct Interpolation<'a> {
    comm: &'a Communicator,
    halo: &'a Halo,
    couplings: &'a Couplings,
    pub matrix: CsrMatrix,
    /// The numbering of the matrix's columns, which are the coarse nodes.
    pub coarse: Numbering,
}

impl<'a> Interpolation<'a> {
    /// The tentative, piecewise constant interpolation.
    pub(super) fn piecewise_constant(
        comm: &'a Communicator,
        halo: &'a Halo,
        couplings: &'a Couplings,
        splitting: &Splitting,
    ) -> Self {
        Self {
            comm,
            halo,
            couplings,
            matrix: splitting.matrix(),
            coarse: Numbering::new(comm, splitting.count),
        }
    }

    /// Smooths the interpolation by one damped Jacobi step, as in smoothed aggregation.
    pub fn smooth(&mut self) {
        self.relax(|_, _| DAMPING, false, 0.0);
    }

    /// Multi-pass direct interpolation, until all fine nodes are reached, and then one Jacobi step
    /// (Stueben 2001).
    pub(super) fn interpolate_directly(&mut self, splitting: &Splitting) {
        let mut before = f64::INFINITY;
        loop {
            self.relax(|_, reached| f64::from(!reached), true, 0.0);
            let waits = |&node: &usize| {
                self.couplings.needs_coarse_level(node) && self.matrix.pattern.row(node).is_empty()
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
            |node, _| f64::from(splitting.coarse[node].is_none()),
            true,
            TRUNCATION,
        );
    }

    /// Replaces a fraction of each row by the mean of its strong neighbours' rows. `fraction` is
    /// given the node and whether its row has entries. With `skip_empty`, neighbours with empty
    /// rows are left out of the mean; otherwise they count as zero.
    fn relax(&mut self, fraction: impl Fn(usize, bool) -> f64, skip_empty: bool, truncation: f64) {
        let Couplings {
            strong,
            weight_sums,
        } = self.couplings;
        self.halo
            .append_ghost_rows(self.comm, &mut self.matrix, 1, &mut self.coarse);
        let has_entries = |node: usize| !self.matrix.pattern.row(node).is_empty();
        let mut weights =
            CsrMatrix::with_capacity(1, weight_sums.len(), weight_sums.len() + strong.entries());
        for (node, weight_sum) in weight_sums.iter().enumerate() {
            let fraction = fraction(node, has_entries(node));
            if fraction < 1.0 {
                weights.push(node, &[1.0 - fraction]);
            }
            if fraction > 0.0 {
                let sources = || {
                    strong
                        .row(node)
                        .filter(|link| !skip_empty || has_entries(link.0))
                };
                let factor = fraction * weight_sum / sources().map(|link| link.1).sum::<f64>();
                sources().for_each(|(other, size)| weights.push(other, &[factor * size]));
            }
            weights.end_row();
        }
        self.matrix = weights.product(&self.matrix, self.coarse.nodes());
        let is_long = |row| self.matrix.pattern.row(row).len() > MAX_WEIGHTS;
        if truncation > 0.0 || (0..weight_sums.len()).any(is_long) {
            self.matrix = truncated(&self.matrix, truncation);
        }
    }
}

/// Drops the weights below a fraction of each row's largest, and keeps the row sums.
fn truncated(matrix: &CsrMatrix, fraction: f64) -> CsrMatrix {
    let mut kept = CsrMatrix::with_capacity(1, matrix.rows(), matrix.entries());
    let mut large = Vec::new();
    for row in 0..matrix.rows() {
        let weights = &matrix.values[matrix.pattern.row(row)];
        let least = fraction * weights.iter().copied().fold(0.0, f64::max);
        large.extend(matrix.row(row).filter(|entry| entry.1 >= least));
        if large.len() > MAX_WEIGHTS {
            large.select_nth_unstable_by(MAX_WEIGHTS, strongest_first);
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
