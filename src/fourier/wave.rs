//! A vector of complex modes, for the linear terms.

use super::Span;
use crate::parallel::{Lanes, Real, Singles, as_vectors, prefetch};
use pulp::Simd;

/// In a 2D run the imaginary part is never loaded or stored, so its arithmetic compiles away.
#[derive(Clone, Copy)]
pub struct Wave<S: Simd> {
    re: Lanes<S>,
    im: Lanes<S>,
}

impl<S: Simd> Wave<S> {
    /// `self + factor * other`
    #[inline(always)]
    pub fn plus(self, factor: Lanes<S>, other: Self) -> Self {
        Self {
            re: self.re.plus(factor, other.re),
            im: self.im.plus(factor, other.im),
        }
    }

    /// `self + i * factor * other`
    #[inline(always)]
    pub fn plus_i(self, factor: Lanes<S>, other: Self) -> Self {
        Self {
            re: self.re.minus(factor, other.im),
            im: self.im.plus(factor, other.re),
        }
    }

    #[inline(always)]
    pub fn times(self, factor: Lanes<S>) -> Self {
        Self {
            re: self.re * factor,
            im: self.im * factor,
        }
    }

    /// Without the imaginary part that round-off leaves where `k` is zero.
    #[inline(always)]
    pub fn real_in_mean(self, k: Lanes<S>) -> Self {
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
    pub fn dot(self, other: Self) -> Lanes<S> {
        (self.re * other.re).plus(self.im, other.im)
    }
}

/// Finds a pack of modes, one vector wide, in the slabs of a field.
#[derive(Clone, Copy)]
pub struct WaveAccess<'a, S: Simd, const SPAN: bool> {
    simd: S,
    wavenumbers: &'a [S::f64s],
}

impl<'a, S: Simd, const SPAN: bool> WaveAccess<'a, S, SPAN> {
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
    pub fn splat(self, value: f64) -> Lanes<S> {
        Lanes::splat(self.simd, value)
    }

    #[inline(always)]
    pub fn wavenumber(self, pack: usize) -> Lanes<S> {
        Lanes::new(self.simd, self.wavenumbers[pack])
    }

    #[inline(always)]
    pub fn zero(self) -> Wave<S> {
        Wave {
            re: self.splat(0.0),
            im: self.splat(0.0),
        }
    }

    #[inline(always)]
    pub fn load(self, slab: &[S::f64s], node: usize) -> Wave<S> {
        if SPAN {
            let [re, im] = slab.as_chunks().0[node];
            Wave {
                re: Lanes::new(self.simd, re),
                im: Lanes::new(self.simd, im),
            }
        } else {
            Wave {
                re: Lanes::new(self.simd, slab[node]),
                im: self.splat(0.0),
            }
        }
    }

    #[inline(always)]
    pub fn load_all(self, [u, v, w, p]: [&[S::f64s]; 4], node: usize) -> [Wave<S>; 4] {
        [
            self.load(u, node),
            self.load(v, node),
            self.load(w, node),
            self.load(p, node),
        ]
    }

    #[inline(always)]
    pub fn store(self, slab: &mut [S::f64s], node: usize, wave: Wave<S>) {
        if SPAN {
            slab.as_chunks_mut().0[node] = wave.cell();
        } else {
            slab[node] = wave.re.raw;
        }
    }

    /// From increments, which may be in `single` precision.
    #[inline(always)]
    pub fn load_increment(self, slab: &[S::f64s], node: usize, single: bool) -> Wave<S> {
        if !(SPAN && !S::IS_SCALAR && single) {
            return self.load(slab, node);
        }
        let [re, im] = Singles::from_raw(self.simd, slab[node]).deinterleave();
        Wave {
            re: Lanes::new(self.simd, re),
            im: Lanes::new(self.simd, im),
        }
    }

    #[inline(always)]
    pub fn add_to_increment(self, slab: &mut [S::f64s], node: usize, single: bool, wave: Wave<S>) {
        let sum = self
            .load_increment(slab, node, single)
            .plus(self.splat(1.0), wave);
        self.store_increment(slab, node, single, sum);
    }

    #[inline(always)]
    pub fn store_increment(self, slab: &mut [S::f64s], node: usize, single: bool, wave: Wave<S>) {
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
