//! A vector of complex modes, for the linear terms.

use super::Span;
use crate::parallel::{Lanes, as_vectors};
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

    /// `Re(self * conj(other))`
    #[inline(always)]
    pub fn dot(self, other: Self) -> Lanes<S> {
        (self.re * other.re).plus(self.im, other.im)
    }
}

/// Finds a pack of modes, one vector wide, in the lines of a field.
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
    pub fn load(self, field: &[S::f64s], node: usize, pack: usize) -> Wave<S> {
        if SPAN {
            let at = 2 * node * self.packs() + pack;
            let im = Lanes::new(self.simd, field[at + self.packs()]);
            Wave {
                re: Lanes::new(self.simd, field[at]),
                im,
            }
        } else {
            Wave {
                re: Lanes::new(self.simd, field[node]),
                im: self.splat(0.0),
            }
        }
    }

    #[inline(always)]
    pub fn store(self, field: &mut [S::f64s], node: usize, pack: usize, wave: Wave<S>) {
        if SPAN {
            let at = 2 * node * self.packs() + pack;
            field[at + self.packs()] = wave.im.raw;
            field[at] = wave.re.raw;
        } else {
            field[node] = wave.re.raw;
        }
    }
}
