//! A vector of complex modes, for the linear terms.

use super::Span;
use crate::simd::{Doubles, Real, Singles, as_vectors, prefetch};
use pulp::Simd;

/// In a 2D run the imaginary part is never loaded or stored, so its arithmetic compiles away.
#[derive(Clone, Copy)]
pub struct ModePack<S: Simd> {
    re: Doubles<S>,
    im: Doubles<S>,
}

impl<S: Simd> ModePack<S> {
    /// `self + factor * other`
    #[inline(always)]
    pub fn add_product(self, factor: Doubles<S>, other: Self) -> Self {
        Self {
            re: self.re.add_product(factor, other.re),
            im: self.im.add_product(factor, other.im),
        }
    }

    /// `self + i * factor * other`
    #[inline(always)]
    pub fn add_i_product(self, factor: Doubles<S>, other: Self) -> Self {
        Self {
            re: self.re.sub_product(factor, other.im),
            im: self.im.add_product(factor, other.re),
        }
    }

    #[inline(always)]
    pub fn times(self, factor: Doubles<S>) -> Self {
        Self {
            re: self.re * factor,
            im: self.im * factor,
        }
    }

    /// Without the imaginary part that round-off leaves where `k` is zero.
    #[inline(always)]
    pub fn real_in_mean(self, k: Doubles<S>) -> Self {
        Self {
            im: self.im.where_positive(k),
            ..self
        }
    }

    #[inline(always)]
    pub fn cell(self) -> [S::f64s; 2] {
        [self.re.raw, self.im.raw]
    }

    /// `Re(self * conj(other))`
    #[inline(always)]
    pub fn dot(self, other: Self) -> Doubles<S> {
        (self.re * other.re).add_product(self.im, other.im)
    }
}

/// Finds a pack of modes, one vector wide, in the slabs of a field.
#[derive(Clone, Copy)]
pub struct ModeAccess<'a, S: Simd, const SPAN: bool> {
    simd: S,
    wavenumbers: &'a [S::f64s],
}

impl<'a, S: Simd, const SPAN: bool> ModeAccess<'a, S, SPAN> {
    #[inline(always)]
    pub fn new(simd: S, span: &'a Span) -> Self {
        Self {
            simd,
            wavenumbers: as_vectors::<S>(span.padded_wavenumbers()),
        }
    }

    #[inline(always)]
    pub fn packs(self) -> usize {
        if SPAN { self.wavenumbers.len() } else { 1 }
    }

    #[inline(always)]
    pub fn splat(self, value: f64) -> Doubles<S> {
        Doubles::splat(self.simd, value)
    }

    #[inline(always)]
    pub fn wavenumber(self, pack: usize) -> Doubles<S> {
        Doubles::new(self.simd, self.wavenumbers[pack])
    }

    #[inline(always)]
    pub fn zero(self) -> ModePack<S> {
        ModePack {
            re: self.splat(0.0),
            im: self.splat(0.0),
        }
    }

    #[inline(always)]
    pub fn load(self, slab: &[S::f64s], node: usize) -> ModePack<S> {
        if SPAN {
            let [re, im] = slab.as_chunks().0[node];
            ModePack {
                re: Doubles::new(self.simd, re),
                im: Doubles::new(self.simd, im),
            }
        } else {
            ModePack {
                re: Doubles::new(self.simd, slab[node]),
                im: self.splat(0.0),
            }
        }
    }

    #[inline(always)]
    pub fn load_all(self, [u, v, w, p]: [&[S::f64s]; 4], node: usize) -> [ModePack<S>; 4] {
        [
            self.load(u, node),
            self.load(v, node),
            self.load(w, node),
            self.load(p, node),
        ]
    }

    #[inline(always)]
    pub fn store(self, slab: &mut [S::f64s], node: usize, wave: ModePack<S>) {
        if SPAN {
            slab.as_chunks_mut().0[node] = wave.cell();
        } else {
            slab[node] = wave.re.raw;
        }
    }

    /// From increments, which may be in `single` precision.
    #[inline(always)]
    pub fn load_increment(self, slab: &[S::f64s], node: usize, single: bool) -> ModePack<S> {
        if !(SPAN && !S::IS_SCALAR && single) {
            return self.load(slab, node);
        }
        let [re, im] = Singles::from_raw(self.simd, slab[node]).deinterleave();
        ModePack {
            re: Doubles::new(self.simd, re),
            im: Doubles::new(self.simd, im),
        }
    }

    #[inline(always)]
    pub fn add_to_increment(
        self,
        slab: &mut [S::f64s],
        node: usize,
        single: bool,
        wave: ModePack<S>,
    ) {
        let sum = self
            .load_increment(slab, node, single)
            .add_product(self.splat(1.0), wave);
        self.store_increment(slab, node, single, sum);
    }

    #[inline(always)]
    pub fn store_increment(
        self,
        slab: &mut [S::f64s],
        node: usize,
        single: bool,
        wave: ModePack<S>,
    ) {
        match SPAN && !S::IS_SCALAR && single {
            true => {
                slab[node] = Singles::interleave(self.simd, wave.re.raw, wave.im.raw).into_raw()
            }
            false => self.store(slab, node, wave),
        }
    }

    /// Starts loading a node's cell into the cache.
    #[inline(always)]
    pub fn prefetch(self, slab: &[S::f64s], node: usize) {
        if SPAN {
            prefetch(slab.as_ptr(), 2 * node, 2);
        }
    }
}
