//! A SIMD vector of complex Fourier modes, in which the linear terms are formed.

use super::{Complex, Span};
use crate::simd::{Doubles, Real, Singles, as_vectors, prefetch};
use pulp::{Scalar, Simd};

/// One complex mode in each lane. In a 2D run the imaginary part is never loaded or stored, so its arithmetic compiles away.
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

    /// `self + factor * other`, with one factor for all modes.
    #[inline(always)]
    pub fn add_scaled(self, factor: f64, other: Self) -> Self {
        self.add_product(self.re.splat_like(factor), other)
    }

    /// `factor * self`, with one factor for all modes.
    #[inline(always)]
    pub fn scaled(self, factor: f64) -> Self {
        self.times(self.re.splat_like(factor))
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

    /// Removes the imaginary part that round-off leaves in the lanes where the wavenumber `k` is zero.
    #[inline(always)]
    pub fn make_mode_zero_real(self, k: Doubles<S>) -> Self {
        Self {
            im: self.im.where_positive(k),
            ..self
        }
    }

    /// The real and the imaginary parts, as a field stores them.
    #[inline(always)]
    pub fn parts(self) -> [S::f64s; 2] {
        [self.re.raw, self.im.raw]
    }

    /// `Re(self * conj(other))`
    #[inline(always)]
    pub fn dot(self, other: Self) -> Doubles<S> {
        (self.re * other.re).add_product(self.im, other.im)
    }
}

/// Loads and stores packs of modes in the slabs of fields. Without `SPAN`, a slab has real parts alone.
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

    /// The first pack of a field that is 1 everywhere.
    #[inline(always)]
    pub fn unit_mean(self) -> ModePack<S> {
        const FIRST_LANE: [f64; 8] = [1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0];
        ModePack {
            re: Doubles::load(self.simd, &FIRST_LANE, 0),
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
    pub fn store(self, slab: &mut [S::f64s], node: usize, pack: ModePack<S>) {
        if SPAN {
            slab.as_chunks_mut().0[node] = pack.parts();
        } else {
            slab[node] = pack.re.raw;
        }
    }

    /// A vector's derivative along z. In cylindrical geometry it is r times that, and has the terms
    /// `(0, -w, v)` from the turning of the radial and azimuthal unit vectors.
    #[inline(always)]
    pub fn z_derivative_of_vector(
        self,
        k: Doubles<S>,
        [u, v, w]: [ModePack<S>; 3],
        is_cylindrical: bool,
    ) -> [ModePack<S>; 3] {
        let zero = self.zero();
        let [radial, azimuthal] = if is_cylindrical {
            [w.scaled(-1.0), v]
        } else {
            [zero; 2]
        };
        [
            zero.add_i_product(k, u),
            radial.add_i_product(k, v),
            azimuthal.add_i_product(k, w),
        ]
    }

    /// Loads from a field that is stored in the precision `P`.
    #[inline(always)]
    pub fn load_as<P: Real<S>>(self, slab: &[S::f64s], node: usize) -> ModePack<S> {
        if P::SINGLE {
            let [re, im] = Singles::from_raw(self.simd, slab[node]).deinterleave();
            ModePack {
                re: Doubles::new(self.simd, re),
                im: Doubles::new(self.simd, im),
            }
        } else {
            self.load(slab, node)
        }
    }

    /// Stores to a field of the precision `P`.
    #[inline(always)]
    pub fn store_as<P: Real<S>>(self, slab: &mut [S::f64s], node: usize, pack: ModePack<S>) {
        if P::SINGLE {
            slab[node] = Singles::interleave(self.simd, pack.re.raw, pack.im.raw).into_raw();
        } else {
            self.store(slab, node, pack);
        }
    }

    /// Starts loading a node's double-precision pack into the cache.
    #[inline(always)]
    pub fn prefetch(self, slab: &[S::f64s], node: usize) {
        if SPAN {
            prefetch(slab.as_ptr(), 2 * node, 2);
        }
    }
}

impl From<Complex> for ModePack<Scalar> {
    fn from(mode: Complex) -> Self {
        Self {
            re: Doubles::new(Scalar, mode.re),
            im: Doubles::new(Scalar, mode.im),
        }
    }
}

impl From<ModePack<Scalar>> for Complex {
    fn from(pack: ModePack<Scalar>) -> Self {
        Self::new(pack.re.raw, pack.im.raw)
    }
}
