//! One scalar's modes at a set of nodes.

use super::Complex;
use crate::linalg::Layout;
use crate::simd::{Aligned, as_vectors, pair, unpair};
use pulp::Simd;
use rayon::prelude::*;
use std::ops::Range;

/// How many nodes a thread takes at a time: enough to hide the cost of handing them over.
pub const CHUNK_NODES: usize = 512;

pub struct Field {
    pub values: Aligned,
    nodes: usize,
    pub layout: Layout,
}

impl Field {
    pub fn zeros(nodes: usize, layout: Layout) -> Self {
        Self {
            values: Aligned::zeros(nodes * layout.line()),
            nodes,
            layout,
        }
    }

    #[inline(always)]
    pub fn slab<S: Simd>(&self, pack: usize) -> &[S::f64s] {
        let len = self.nodes * self.layout.cell();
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
        let [re, im] = match self.layout.precision == crate::simd::Precision::Single {
            true => unpair(self.values[at]),
            false if mode > 0 => [self.values[at], self.values[at + self.layout.width]],
            false => [self.values[at], 0.0],
        };
        Complex::new(re, if mode > 0 { im } else { 0.0 })
    }

    #[inline]
    pub fn set_mode(&mut self, node: usize, mode: usize, value: Complex) {
        let at = self.layout.position(self.nodes, node, mode);
        if self.layout.precision == crate::simd::Precision::Single {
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

    /// A node's values in each slab.
    pub fn cells_mut(&mut self, node: usize) -> impl Iterator<Item = &mut [f64]> {
        let cell = self.layout.cell();
        self.values
            .chunks_mut(self.nodes * cell)
            .map(move |slab| &mut slab[node * cell..][..cell])
    }
}

/// Some nodes of one pack.
pub struct Chunk {
    pub pack: usize,
    pub nodes: Range<usize>,
}

/// Shares out the first `nodes` nodes of each slab of like fields among the threads.
pub fn for_each_chunk<const N: usize>(
    fields: [&mut Field; N],
    nodes: usize,
    work: impl Fn(Chunk, [&mut [f64]; N]) + Sync,
) {
    let (layout, stored) = (fields[0].layout, fields[0].nodes);
    let per_slab = nodes.div_ceil(CHUNK_NODES);
    let share = |index: usize| {
        let first = index % per_slab * CHUNK_NODES;
        Chunk {
            pack: index / per_slab,
            nodes: first..nodes.min(first + CHUNK_NODES),
        }
    };
    let start = |index| {
        let Chunk { pack, nodes } = share(index);
        (pack * stored + nodes.start) * layout.cell()
    };
    let halve = |(indices, values): (Range<usize>, _)| {
        if indices.len() < 2 {
            return ((indices, values), None);
        }
        let middle = indices.start.midpoint(indices.end);
        let [first, second] =
            crate::parallel::split_all(values, start(middle) - start(indices.start));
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
            let (share, offset) = (share(index), start(index) - start(indices.start));
            let len = share.nodes.len() * layout.cell();
            work(
                share,
                values.each_mut().map(|values| &mut values[offset..][..len]),
            );
        }
    });
}
