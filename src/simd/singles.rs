//! Arithmetic on one SIMD register of single-precision numbers. In memory, a pair of `f32` takes
//! the place of each `f64`, such as the real and the imaginary part of one Fourier mode.

use super::Real;
use super::doubles::operators;
use pulp::Simd;
use std::ops::{Add, Div, Mul, Sub};

/// A SIMD vector of `f32`. The scalar instruction set has none, since its one `f32` is no pair.
#[derive(Clone, Copy)]
pub struct Singles<S: Simd> {
    simd: S,
    raw: S::f32s,
}

impl<S: Simd> Singles<S> {
    #[inline(always)]
    fn with(self, raw: S::f32s) -> Self {
        Self { raw, ..self }
    }

    /// Rounds two vectors of doubles, so that pair `j` holds lane `j` of `first` and of `second`.
    #[inline(always)]
    pub fn interleave(simd: S, first: S::f64s, second: S::f64s) -> Self {
        let mut raw = [simd.splat_f32s(0.0)];
        let both = [first, second];
        let doubles: &[f64] = bytemuck::cast_slice(&both);
        for (at, single) in bytemuck::cast_slice_mut::<_, f32>(&mut raw)
            .iter_mut()
            .enumerate()
        {
            *single = doubles[at % 2 * S::F64_LANES + at / 2] as f32;
        }
        Self { simd, raw: raw[0] }
    }

    /// The inverse of [`Self::interleave`].
    #[inline(always)]
    pub fn deinterleave(self) -> [S::f64s; 2] {
        let mut both = [self.simd.splat_f64s(0.0); 2];
        // Without this sum, the compiler takes the odd lanes by a load that straddles two cache lines.
        let raw = [self.simd.add_f32s(self.raw, self.simd.splat_f32s(0.0))];
        let singles: &[f32] = bytemuck::cast_slice(&raw);
        for (at, double) in bytemuck::cast_slice_mut::<_, f64>(&mut both)
            .iter_mut()
            .enumerate()
        {
            *double = singles[at % S::F64_LANES * 2 + at / S::F64_LANES].into();
        }
        both
    }

    /// Repeats one pair, as [`pair`] makes it, over the whole vector.
    #[inline(always)]
    pub fn splat_pair(simd: S, pair: f64) -> Self {
        Self::from_raw(simd, simd.splat_f64s(pair))
    }

    /// Each pair `(a, b)` becomes `(b, a)`.
    #[inline(always)]
    pub fn swapped(self) -> Self {
        self.with(bytemuck::cast(
            self.simd.swap_re_im_c32s(bytemuck::cast(self.raw)),
        ))
    }

    /// Repeats two pairs over the whole vector.
    #[inline(always)]
    pub fn splat_quad(simd: S, [first, second]: [f64; 2]) -> Self {
        let raw = simd.splat_c64s(pulp::c64::new(first, second));
        Self {
            simd,
            raw: bytemuck::cast(raw),
        }
    }

    /// Each four lanes `(a, b, c, d)` become `(a + b + c + d, a - b + c - d, a + b - c - d, a - b - c + d)`.
    #[inline(always)]
    pub fn hadamard(self) -> Self {
        let simd = self.simd;
        let pairs = self
            .swapped()
            .add_product(Self::splat_pair(simd, pair([1.0, -1.0])), self);
        let exchanged = self.with(bytemuck::cast(
            simd.swap_re_im_c64s(bytemuck::cast(pairs.raw)),
        ));
        exchanged.add_product(
            Self::splat_quad(simd, [pair([1.0; 2]), pair([-1.0; 2])]),
            pairs,
        )
    }

    /// Flushes values below 1e-32 to zero, since subnormal numbers are very slow on some processors.
    #[inline(always)]
    pub fn flushed(self) -> Self {
        let simd = self.simd;
        let threshold = self.simd.splat_f32s(1e-32);
        let tiny = simd.less_than_f32s(simd.abs_f32s(self.raw), threshold);
        self.with(simd.select_f32s(tiny, simd.splat_f32s(0.0), self.raw))
    }
}

/// Rounds two numbers to `f32`, and stores them in the bits of one `f64`.
#[inline(always)]
pub fn pair(values: [f64; 2]) -> f64 {
    bytemuck::cast([values[0] as f32, values[1] as f32])
}

/// The two numbers that [`pair`] stored.
#[inline(always)]
pub fn unpair(pair: f64) -> [f64; 2] {
    bytemuck::cast::<_, [f32; 2]>(pair).map(f64::from)
}

impl<S: Simd> Real<S> for Singles<S> {
    const SINGLE: bool = true;

    #[inline(always)]
    fn from_raw(simd: S, raw: S::f64s) -> Self {
        Self {
            simd,
            raw: bytemuck::cast(raw),
        }
    }

    #[inline(always)]
    fn into_raw(self) -> S::f64s {
        bytemuck::cast(self.raw)
    }

    #[inline(always)]
    fn splat(simd: S, value: f64) -> Self {
        Self {
            simd,
            raw: simd.splat_f32s(value as f32),
        }
    }

    #[inline(always)]
    fn add_product(self, a: Self, b: Self) -> Self {
        self.with(self.simd.mul_add_e_f32s(a.raw, b.raw, self.raw))
    }

    #[inline(always)]
    fn sub_product(self, a: Self, b: Self) -> Self {
        self.with(self.simd.negate_mul_add_e_f32s(a.raw, b.raw, self.raw))
    }

    #[inline(always)]
    fn abs(self) -> Self {
        self.with(self.simd.abs_f32s(self.raw))
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        self.with(self.simd.sqrt_f32s(self.raw))
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        self.with(self.simd.max_f32s(self.raw, other.raw))
    }

    #[inline(always)]
    fn reduce_max(self) -> f64 {
        self.simd.reduce_max_f32s(self.raw).into()
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        self.with(self.simd.min_f32s(self.raw, other.raw))
    }

    #[inline(always)]
    fn reduce_sum(self) -> f64 {
        self.simd.reduce_sum_f32s(self.raw).into()
    }
}

operators!(Singles, add_f32s, sub_f32s, mul_f32s, div_f32s);
