//! The result of a coarsening: a coarse/fine splitting, or a distribution into aggregates.

use crate::linalg::CsrMatrix;

/// The coarse node that each owned node becomes or joins, if any.
pub struct Splitting {
    pub coarse: Vec<Option<u32>>,
    /// The number of coarse nodes.
    pub count: usize,
}

impl Splitting {
    pub fn none(nodes: usize) -> Self {
        Self {
            coarse: vec![None; nodes],
            count: 0,
        }
    }

    /// Starts a new coarse node from `node`, and returns its number.
    pub fn add_coarse_node(&mut self, node: usize) -> Option<u32> {
        self.coarse[node] = Some(self.count as u32);
        self.count += 1;
        self.coarse[node]
    }

    /// The piecewise constant interpolation from the coarse nodes.
    pub fn matrix(&self) -> CsrMatrix {
        CsrMatrix::selection(self.coarse.iter().copied())
    }

    /// The composition with `next`, which coarsens the coarse nodes again.
    pub fn followed_by(mut self, next: &Self) -> Self {
        for coarse in &mut self.coarse {
            *coarse = coarse.and_then(|node| next.coarse[node as usize]);
        }
        self.count = next.count;
        self
    }
}
