//! One scalar's modes at a set of nodes.

use super::Complex;
use crate::linalg::Layout;
use crate::parallel::{Aligned, prefetch};

pub struct Field {
    /// One line after another.
    pub values: Aligned,
    layout: Layout,
}

impl Field {
    pub fn zeros(nodes: usize, layout: Layout) -> Self {
        Self {
            values: Aligned::zeros(nodes * layout.line()),
            layout,
        }
    }

    #[inline(always)]
    pub fn line(&self, node: usize) -> &[f64] {
        &self.values[node * self.layout.line()..][..self.layout.line()]
    }

    pub fn line_mut(&mut self, node: usize) -> &mut [f64] {
        &mut self.values[node * self.layout.line()..][..self.layout.line()]
    }

    /// Starts loading a node's line into the cache.
    #[inline(always)]
    pub fn prefetch(&self, node: usize) {
        prefetch(&self.values, node * self.layout.line(), self.layout.line());
    }

    /// The mean along z, which is mode 0.
    #[inline(always)]
    pub fn mean(&self, node: usize) -> f64 {
        self.values[node * self.layout.line()]
    }

    #[inline]
    pub fn mode(&self, node: usize, mode: usize) -> Complex {
        let line = self.line(node);
        Complex::new(
            line[mode],
            line.get(self.layout.padded + mode).copied().unwrap_or(0.0),
        )
    }

    #[inline]
    pub fn add_to_mode(&mut self, node: usize, mode: usize, amount: Complex) {
        let padded = self.layout.padded;
        let line = self.line_mut(node);
        line[mode] += amount.re;
        if mode > 0 {
            line[padded + mode] += amount.im;
        }
    }
}
