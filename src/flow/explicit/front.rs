//! One thread's storage for the nodes on the front of a sweep, and their way to the planes and back.

use super::FrontNode;
use crate::fourier::{BatchTransform, Field, ModePack, PackedModes, Span, packed_modes_mut};
use crate::parallel::DisjointSlice;
use crate::simd::{Aligned, Precision, Real, Singles, as_vectors, as_vectors_mut};
use pulp::Simd;

/// A record holds all values of one node on one SIMD vector of planes. A node's records are consecutive.
/// In its methods, `V` is the precision of the values on the planes.
pub struct Front {
    pub records: Aligned,
    /// The number of values in a record.
    pub record_len: usize,
    /// Work space for one node's Fourier modes, before an inverse transform or after a forward one.
    pub modes: Aligned,
    pub transform: BatchTransform,
    packs: usize,
}

impl Front {
    pub fn new(span: &Span, slots: usize, record_len: usize) -> Self {
        Self {
            records: Aligned::zeros(slots * record_len * span.padded_planes()),
            record_len,
            modes: Aligned::zeros(2 * record_len * span.layout.padded_modes()),
            transform: BatchTransform::new(span),
            packs: span.layout.packs(),
        }
    }

    /// The precision of the values on the planes: `wanted`, if the transform supports it.
    pub fn precision(&self, wanted: Precision) -> Precision {
        if self.transform.supports_single_precision() {
            wanted
        } else {
            Precision::Double
        }
    }

    /// The number of records of a node.
    #[inline(always)]
    pub fn records_per_node<S: Simd, V: Real<S>, const SPAN: bool>(&self) -> usize {
        self.transform.vectors::<S, V, SPAN>()
    }

    /// The range of a node's records, in SIMD vectors.
    #[inline(always)]
    pub fn range_of<S: Simd, V: Real<S>, const SPAN: bool>(
        &self,
        node: FrontNode,
    ) -> std::ops::Range<usize> {
        let len = self.records_per_node::<S, V, SPAN>() * self.record_len;
        node.slot() * len..(node.slot() + 1) * len
    }

    /// Runs `work` on each of a node's records. It must be `#[inline(always)]`.
    #[inline(always)]
    pub fn for_each_record<S: Simd, V: Real<S>, const SPAN: bool>(
        &mut self,
        node: FrontNode,
        mut work: impl FnMut(&mut [S::f64s]),
    ) {
        let count = self.records_per_node::<S, V, SPAN>();
        let records = as_vectors_mut::<S>(&mut self.records);
        for record in node.slot() * count..(node.slot() + 1) * count {
            work(&mut records[record * self.record_len..][..self.record_len]);
        }
    }

    /// Stores one pack of the `F` values from `group * F` on, for [`Self::inverse_transform`]. In 2D the
    /// one mode is the one plane, and goes straight to the record.
    #[inline(always)]
    pub fn set_modes<S: Simd, const SPAN: bool, const F: usize>(
        &mut self,
        node: FrontNode,
        group: usize,
        pack: usize,
        packs: PackedModes<S::f64s, F>,
    ) {
        if SPAN {
            packed_modes_mut::<S, F>(&mut self.modes)[group * self.packs + pack] = packs;
        } else {
            let record = &mut as_vectors_mut::<S>(&mut self.records)
                [node.slot() * self.record_len + group * F..][..F];
            for (value, [mean, _]) in record.iter_mut().zip(packs) {
                *value = mean;
            }
        }
    }

    /// Transforms the first `groups` groups of `F` values, as [`Self::set_modes`] stored them, to the start
    /// of a node's records.
    #[inline(always)]
    pub fn inverse_transform<S: Simd, V: Real<S>, const SPAN: bool, const F: usize>(
        &mut self,
        simd: S,
        node: FrontNode,
        groups: usize,
    ) {
        if SPAN {
            let start = self.range_of::<S, V, SPAN>(node).start;
            for group in 0..groups {
                let modes =
                    &packed_modes_mut::<S, F>(&mut self.modes)[group * self.packs..][..self.packs];
                let planes = &mut as_vectors_mut::<S>(&mut self.records)[start + group * F..];
                self.transform.modes_to_planes::<S, V, SPAN, F>(
                    simd,
                    modes,
                    planes,
                    self.record_len,
                );
            }
        }
    }

    /// Transforms the `F` values from `offset` on in a node's records to modes. Pack `a` of value `f` is
    /// then at `a * F + f` in the result.
    #[inline(always)]
    pub fn forward_transform<S: Simd, V: Real<S>, const SPAN: bool, const F: usize>(
        &mut self,
        simd: S,
        node: FrontNode,
        offset: usize,
    ) -> &[S::f64s] {
        let start = self.range_of::<S, V, SPAN>(node).start;
        let planes = &as_vectors::<S>(&self.records)[start + offset..];
        if SPAN {
            let modes = &mut packed_modes_mut::<S, F>(&mut self.modes)[..self.packs];
            self.transform
                .planes_to_modes::<S, V, F>(simd, planes, self.record_len, modes);
            modes.as_flattened().as_flattened()
        } else {
            &planes[..F]
        }
    }
}

/// A right-hand side that all tiles write at once, each at its own nodes. `I` is its precision.
pub struct RhsWriter<'a> {
    values: DisjointSlice<'a>,
    nodes: usize,
}

impl<'a> RhsWriter<'a> {
    pub fn new(field: &'a mut Field) -> Self {
        Self {
            nodes: field.nodes(),
            values: DisjointSlice::new(&mut field.values),
        }
    }

    /// # Safety
    /// No other thread may touch this node of the right-hand side.
    #[inline(always)]
    pub unsafe fn write<S: Simd, I: Real<S>, const SPAN: bool>(
        &self,
        simd: S,
        pack: usize,
        node: usize,
        modes: ModePack<S>,
    ) {
        let [re, im] = modes.parts();
        let vectors = if I::SINGLE {
            [Singles::interleave(simd, re, im).flushed().into_raw(), im]
        } else {
            [re, im]
        };
        let cell: &[f64] = bytemuck::cast_slice(&vectors[..if SPAN && !I::SINGLE { 2 } else { 1 }]);
        // SAFETY: the caller promises that no other thread touches these entries.
        unsafe {
            self.values
                .write((pack * self.nodes + node) * cell.len(), cell)
        }
    }

    /// Starts loading the pack of modes at `index`, which takes `len` doubles, into the cache.
    #[inline(always)]
    pub fn prefetch(&self, index: usize, len: usize) {
        self.values.prefetch(index * len, len);
    }
}
