//! Precision as a type parameter, so that a kernel is written once for `f64` and for `f32`.

use super::Doubles;
use pulp::Simd;
use std::ops::{Add, Div, Mul, Sub};

/// A SIMD vector in double precision ([`Doubles`]) or in single precision ([`super::Singles`]).
///
/// Both are stored in the raw type `S::f64s`, so one buffer serves either precision.
pub trait Real<S: Simd>:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    /// Whether the lanes are `f32`.
    const SINGLE: bool;

    fn from_raw(simd: S, raw: S::f64s) -> Self;
    fn into_raw(self) -> S::f64s;
    fn splat(simd: S, value: f64) -> Self;
    /// Fused multiply-add, `self + a * b`.
    fn add_product(self, a: Self, b: Self) -> Self;
    /// Fused multiply-subtract, `self - a * b`.
    fn sub_product(self, a: Self, b: Self) -> Self;
    fn abs(self) -> Self;
    fn sqrt(self) -> Self;
    fn max(self, other: Self) -> Self;
    fn min(self, other: Self) -> Self;
    fn reduce_max(self) -> f64;
    fn reduce_sum(self) -> f64;
}

impl<S: Simd> Real<S> for Doubles<S> {
    const SINGLE: bool = false;

    #[inline(always)]
    fn from_raw(simd: S, raw: S::f64s) -> Self {
        Doubles::new(simd, raw)
    }

    #[inline(always)]
    fn into_raw(self) -> S::f64s {
        self.raw
    }

    #[inline(always)]
    fn splat(simd: S, value: f64) -> Self {
        Doubles::splat(simd, value)
    }

    #[inline(always)]
    fn add_product(self, a: Self, b: Self) -> Self {
        Doubles::add_product(self, a, b)
    }

    #[inline(always)]
    fn sub_product(self, a: Self, b: Self) -> Self {
        Doubles::sub_product(self, a, b)
    }

    #[inline(always)]
    fn abs(self) -> Self {
        Doubles::abs(self)
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        Doubles::sqrt(self)
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        Doubles::max(self, other)
    }

    #[inline(always)]
    fn reduce_max(self) -> f64 {
        Doubles::reduce_max(self)
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        Doubles::min(self, other)
    }

    #[inline(always)]
    fn reduce_sum(self) -> f64 {
        self.reduce_sum()
    }
}
