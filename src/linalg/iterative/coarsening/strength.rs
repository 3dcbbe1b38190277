//! The strength of connection between nodes in the primary matrix: the rows and columns of each
//! node's last unknown, at k = 0 unless the solver has only one mode.

use crate::linalg::CsrMatrix;
use crate::linalg::iterative::operator::Operator;
use std::cmp::Ordering;

/// A node whose couplings add up to less than this fraction of its diagonal is left to the smoother
/// (Notay 2010). That includes Dirichlet nodes, and those where the mass matrix dominates.
const DOMINANT_DIAGONAL: f64 = 0.2;

/// The strong couplings of the owned nodes. A coupling is an entry whose sign is opposite to the
/// diagonal's.
pub struct Couplings {
    /// For each owned node, the magnitudes of the couplings that are at least `threshold` times its
    /// largest.
    pub strong: CsrMatrix,
    /// What each node's interpolation weights must add up to: 1 where its row sums to zero.
    pub weight_sums: Vec<f64>,
}

impl Couplings {
    pub fn new(operator: &Operator, threshold: f64) -> Self {
        let Operator {
            matrix, unknowns, ..
        } = operator;
        let nodes = matrix.rows() / unknowns;
        let mut strong = CsrMatrix::with_capacity(1, nodes, matrix.entries() / unknowns);
        let mut weight_sums = Vec::with_capacity(nodes);
        let mut sizes = Vec::new();
        for row in (unknowns - 1..matrix.rows()).step_by(*unknowns) {
            let diagonal = matrix.terms_at(operator.diagonal[row] as usize)[0];
            let mut opposite_sign = 0.0;
            let mut same_sign = 0.0;
            let mut largest = 0.0_f64;
            sizes.clear();
            for (column, value) in matrix.row(row) {
                let node = match unknowns {
                    1 => column,
                    _ if column % unknowns == unknowns - 1 => column / unknowns,
                    _ => continue,
                };
                let size = -value * diagonal.signum();
                opposite_sign += size.max(0.0);
                same_sign -= size.min(0.0);
                largest = largest.max(size);
                sizes.push((node, size));
            }
            let coupled = diagonal != 0.0 && opposite_sign > DOMINANT_DIAGONAL * diagonal.abs();
            let least = if coupled {
                (threshold * largest).max(f64::MIN_POSITIVE)
            } else {
                f64::INFINITY
            };
            strong.push_row(sizes.iter().copied().filter(|&(_, size)| size >= least));
            weight_sums.push(if coupled {
                (opposite_sign / same_sign).min(1.0)
            } else {
                0.0
            });
        }
        Self {
            strong,
            weight_sums,
        }
    }

    pub fn nodes(&self) -> usize {
        self.weight_sums.len()
    }

    /// False for a ghost node, and for a row so diagonally dominant that it is left to the smoother.
    pub fn needs_coarse_level(&self, node: usize) -> bool {
        self.weight_sums.get(node).is_some_and(|&sum| sum > 0.0)
    }

    /// The strong couplings among the owned nodes that need the coarse level.
    pub fn owned(&self) -> CsrMatrix {
        let mut owned = CsrMatrix::with_capacity(1, self.nodes(), self.strong.entries());
        for node in 0..self.nodes() {
            owned.push_row(
                self.strong
                    .row(node)
                    .filter(|&(other, _)| self.needs_coarse_level(other)),
            );
        }
        owned
    }

    /// The strong couplings among the owned nodes, symmetrised, since aggregation ignores
    /// direction.
    pub fn symmetrised(&self, symmetric: bool) -> CsrMatrix {
        let owned = self.owned();
        if symmetric {
            return owned;
        }
        let back = owned.transposed(self.nodes());
        let mut both = CsrMatrix::empty(1);
        (0..self.nodes()).for_each(|node| both.push_row(owned.row(node).chain(back.row(node))));
        both.sorted()
    }
}

/// Orders (column, magnitude) pairs by descending magnitude.
pub fn strongest_first(a: &(usize, f64), b: &(usize, f64)) -> Ordering {
    b.1.total_cmp(&a.1)
}

/// The column of the largest of some couplings.
pub fn strongest(couplings: impl Iterator<Item = (usize, f64)>) -> Option<usize> {
    let larger = |a: (usize, f64), b: (usize, f64)| if b.1 > a.1 { b } else { a };
    couplings.reduce(larger).map(|(node, _)| node)
}
