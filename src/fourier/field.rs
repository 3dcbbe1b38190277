//! The Fourier modes of one scalar field at a set of nodes, and parallel loops over them.

use super::Complex;
use crate::linalg::Layout;
use crate::simd::{Aligned, Precision, as_vectors, pair, unpair};
use pulp::Simd;
use rayon::prelude::*;
use std::ops::Range;

/// How many nodes a thread takes at a time: enough to hide the cost of scheduling.
pub const CHUNK_NODES: usize = 512;

/// How many nodes ahead a loop over a field prefetches.
pub const PREFETCH_NODES: usize = 24;

/// Stored pack by pack, in the precision of its layout.
pub struct Field {
    pub values: Aligned,
    nodes: usize,
    pub layout: Layout,
}

impl Field {
    pub fn zeros(nodes: usize, layout: Layout) -> Self {
        Self {
            values: Aligned::zeros(nodes * layout.values_per_node()),
            nodes,
            layout,
        }
    }

    pub fn nodes(&self) -> usize {
        self.nodes
    }

    /// One pack of modes at all nodes.
    #[inline(always)]
    pub fn slab<S: Simd>(&self, pack: usize) -> &[S::f64s] {
        let len = self.nodes * self.layout.node_stride();
        as_vectors::<S>(&self.values[pack * len..][..len])
    }

    /// The mean along z, which is mode 0.
    #[inline(always)]
    pub fn mean(&self, node: usize) -> f64 {
        self.mode(node, 0).re
    }

    #[inline]
    pub fn mode(&self, node: usize, mode: usize) -> Complex {
        let at = self.layout.position(self.nodes, node, mode);
        let [re, im] = match self.layout.precision {
            Precision::Single => unpair(self.values[at]),
            Precision::Double if mode > 0 => [self.values[at], self.values[at + self.layout.width]],
            Precision::Double => [self.values[at], 0.0],
        };
        Complex::new(re, if mode > 0 { im } else { 0.0 })
    }

    #[inline]
    pub fn set_mode(&mut self, node: usize, mode: usize, value: Complex) {
        let at = self.layout.position(self.nodes, node, mode);
        if self.layout.precision == Precision::Single {
            self.values[at] = pair([value.re, if mode > 0 { value.im } else { 0.0 }]);
            return;
        }
        self.values[at] = value.re;
        if mode > 0 {
            self.values[at + self.layout.width] = value.im;
        }
    }

    #[inline]
    pub fn add_to_mode(&mut self, node: usize, mode: usize, amount: Complex) {
        self.set_mode(node, mode, self.mode(node, mode) + amount);
    }

    /// Zeroes the imaginary part of mode 0 at every node.
    pub fn make_mean_real(&mut self) {
        for node in 0..self.nodes {
            let at = self.layout.position(self.nodes, node, 0);
            match self.layout.precision {
                Precision::Single => self.values[at] = pair([self.mean(node), 0.0]),
                Precision::Double if self.layout.parts > 1 => {
                    self.values[at + self.layout.width] = 0.0
                }
                Precision::Double => {}
            }
        }
    }

    pub fn scale(&mut self, factor: f64) {
        match self.layout.precision {
            Precision::Double => self.values.iter_mut().for_each(|value| *value *= factor),
            Precision::Single => bytemuck::cast_slice_mut::<_, f32>(&mut self.values)
                .iter_mut()
                .for_each(|value| *value *= factor as f32),
        }
    }

    /// Sets all modes at a node to zero.
    pub fn clear_node(&mut self, node: usize) {
        let cell = self.layout.node_stride();
        for slab in self.values.chunks_mut(self.nodes * cell) {
            slab[node * cell..][..cell].fill(0.0);
        }
    }
}

/// A thread's unit of work: a range of nodes in one pack of modes.
pub struct Chunk {
    pub pack: usize,
    pub nodes: Range<usize>,
}

/// Runs `work` in parallel on chunks of the first `nodes` nodes of fields that have one layout.
pub fn for_each_chunk<const N: usize>(
    fields: [&mut Field; N],
    nodes: usize,
    work: impl Fn(Chunk, [&mut [f64]; N]) + Sync,
) {
    let layout = fields[0].layout;
    let stored = fields[0].nodes;
    let per_slab = nodes.div_ceil(CHUNK_NODES);
    let chunk = |index: usize| {
        let first = index % per_slab * CHUNK_NODES;
        Chunk {
            pack: index / per_slab,
            nodes: first..nodes.min(first + CHUNK_NODES),
        }
    };
    let start = |index| {
        let Chunk { pack, nodes } = chunk(index);
        (pack * stored + nodes.start) * layout.node_stride()
    };
    let halve = |(indices, values): (Range<usize>, _)| {
        if indices.len() < 2 {
            return ((indices, values), None);
        }
        let middle = indices.start.midpoint(indices.end);
        let [first, second] =
            crate::parallel::split_each_at(values, start(middle) - start(indices.start));
        (
            (indices.start..middle, first),
            Some((middle..indices.end, second)),
        )
    };
    let all = (
        0..layout.packs() * per_slab,
        fields.map(|field| &mut *field.values),
    );
    rayon::iter::split(all, halve).for_each(|(indices, mut values)| {
        for index in indices.clone() {
            let chunk = chunk(index);
            let offset = start(index) - start(indices.start);
            let len = chunk.nodes.len() * layout.node_stride();
            work(
                chunk,
                values.each_mut().map(|values| &mut values[offset..][..len]),
            );
        }
    });
}
