//! Which nodes depend strongly on which, in the primary matrix.

use crate::linalg::Sparse;
use crate::linalg::iterative::operator::Operator;

/// A node whose couplings add up to less than this share of its diagonal is left to the smoother
/// (Notay 2010). So are nodes with a given value, and those where the mass matrix prevails.
const DOMINANT_DIAGONAL: f64 = 0.2;

/// A coupling is an entry whose sign is opposite to the diagonal's.
pub struct Couplings {
    /// For each own node, the sizes of those within `threshold` of its largest.
    pub strong: Sparse,
    /// What the weights of its neighbours must add up to: 1 where the row sums to zero.
    pub reach: Vec<f64>,
}

impl Couplings {
    pub fn new(operator: &Operator, threshold: f64) -> Self {
        let Operator {
            matrix, unknowns, ..
        } = operator;
        let nodes = matrix.rows() / unknowns;
        let mut strong = Sparse::with_room(1, nodes, matrix.entries() / unknowns);
        let (mut reach, mut sizes) = (Vec::with_capacity(nodes), Vec::new());
        for row in (unknowns - 1..matrix.rows()).step_by(*unknowns) {
            let diagonal = matrix.terms_at(operator.diagonal[row] as usize)[0];
            let (mut opposed, mut alike, mut largest) = (0.0, 0.0, 0.0_f64);
            sizes.clear();
            for (column, value) in matrix.row(row) {
                let node = match unknowns {
                    1 => column,
                    _ if column % unknowns == unknowns - 1 => column / unknowns,
                    _ => continue,
                };
                let size = -value * diagonal.signum();
                (opposed, alike) = (opposed + size.max(0.0), alike - size.min(0.0));
                largest = largest.max(size);
                sizes.push((node, size));
            }
            let coupled = diagonal != 0.0 && opposed > DOMINANT_DIAGONAL * diagonal.abs();
            let least = if coupled {
                (threshold * largest).max(f64::MIN_POSITIVE)
            } else {
                f64::INFINITY
            };
            strong.push_row(sizes.iter().copied().filter(|&(_, size)| size >= least));
            reach.push(if coupled {
                (opposed / alike).min(1.0)
            } else {
                0.0
            });
        }
        Self { strong, reach }
    }

    pub fn nodes(&self) -> usize {
        self.reach.len()
    }

    /// Whether a node needs the coarse level at all.
    pub fn involve(&self, node: usize) -> bool {
        self.reach.get(node).is_some_and(|&reach| reach > 0.0)
    }

    /// The strong couplings among the own nodes that are involved.
    pub fn own(&self) -> Sparse {
        let mut own = Sparse::with_room(1, self.nodes(), self.strong.entries());
        for node in 0..self.nodes() {
            own.push_row(
                self.strong
                    .row(node)
                    .filter(|&(other, _)| self.involve(other)),
            );
        }
        own
    }

    /// Likewise, but both ways, since aggregates have no upstream side.
    pub fn among_own(&self, symmetric: bool) -> Sparse {
        let own = self.own();
        if symmetric {
            return own;
        }
        let (back, mut both) = (own.transposed(self.nodes()), Sparse::empty(1));
        (0..self.nodes()).for_each(|node| both.push_row(own.row(node).chain(back.row(node))));
        both.sorted()
    }
}

/// The column of the largest of some couplings.
pub fn strongest(couplings: impl Iterator<Item = (usize, f64)>) -> Option<usize> {
    let larger = |a: (usize, f64), b: (usize, f64)| if b.1 > a.1 { b } else { a };
    couplings.reduce(larger).map(|(node, _)| node)
}
