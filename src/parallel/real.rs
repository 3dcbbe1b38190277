//! Lets a kernel be written once for doubles and for singles.

use super::Lanes;
use pulp::Simd;
use std::ops::{Add, Div, Mul, Sub};

/// A vector in either precision.
pub trait Real<S: Simd>:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    const SINGLE: bool;

    fn from_raw(simd: S, raw: S::f64s) -> Self;
    fn into_raw(self) -> S::f64s;
    fn splat(simd: S, value: f64) -> Self;
    /// `self + a * b`
    fn plus(self, a: Self, b: Self) -> Self;
    /// `self - a * b`
    fn minus(self, a: Self, b: Self) -> Self;
    fn abs(self) -> Self;
    fn sqrt(self) -> Self;
    fn max(self, other: Self) -> Self;
    fn min(self, other: Self) -> Self;
    fn largest(self) -> f64;
    fn total(self) -> f64;
}

impl<S: Simd> Real<S> for Lanes<S> {
    const SINGLE: bool = false;

    #[inline(always)]
    fn from_raw(simd: S, raw: S::f64s) -> Self {
        Lanes::new(simd, raw)
    }

    #[inline(always)]
    fn into_raw(self) -> S::f64s {
        self.raw
    }

    #[inline(always)]
    fn splat(simd: S, value: f64) -> Self {
        Lanes::splat(simd, value)
    }

    #[inline(always)]
    fn plus(self, a: Self, b: Self) -> Self {
        Lanes::plus(self, a, b)
    }

    #[inline(always)]
    fn minus(self, a: Self, b: Self) -> Self {
        Lanes::minus(self, a, b)
    }

    #[inline(always)]
    fn abs(self) -> Self {
        Lanes::abs(self)
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        Lanes::sqrt(self)
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        Lanes::max(self, other)
    }

    #[inline(always)]
    fn largest(self) -> f64 {
        Lanes::largest(self)
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        Lanes::min(self, other)
    }

    #[inline(always)]
    fn total(self) -> f64 {
        self.sum()
    }
}
