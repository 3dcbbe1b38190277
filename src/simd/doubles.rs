//! Arithmetic on one SIMD register of double-precision numbers. Each number is a lane.

use pulp::Simd;
use std::ops::{Add, Div, Mul, Sub};

/// Views aligned doubles as SIMD vectors. Their count must be a multiple of the vector width.
#[inline(always)]
pub fn as_vectors<S: Simd>(values: &[f64]) -> &[S::f64s] {
    bytemuck::cast_slice(values)
}

#[inline(always)]
pub fn as_vectors_mut<S: Simd>(values: &mut [f64]) -> &mut [S::f64s] {
    bytemuck::cast_slice_mut(values)
}

/// A SIMD vector of `f64` with the arithmetic operators.
#[derive(Clone, Copy)]
pub struct Doubles<S: Simd> {
    simd: S,
    pub raw: S::f64s,
}

impl<S: Simd> Doubles<S> {
    #[inline(always)]
    pub fn new(simd: S, raw: S::f64s) -> Self {
        Self { simd, raw }
    }

    #[inline(always)]
    pub fn splat(simd: S, value: f64) -> Self {
        Self::new(simd, simd.splat_f64s(value))
    }

    /// `value` in all lanes, with the instruction set of `self`.
    #[inline(always)]
    pub fn splat_like(self, value: f64) -> Self {
        Self::splat(self.simd, value)
    }

    /// Loads vector number `index` of a slice that need not be aligned.
    #[inline(always)]
    pub fn load(simd: S, values: &[f64], index: usize) -> Self {
        let bytes = bytemuck::cast_slice(&values[index * S::F64_LANES..][..S::F64_LANES]);
        Self::new(simd, bytemuck::pod_read_unaligned(bytes))
    }

    /// Fused multiply-add, `self + a * b`.
    #[inline(always)]
    pub fn add_product(self, a: Self, b: Self) -> Self {
        Self::new(self.simd, self.simd.mul_add_e_f64s(a.raw, b.raw, self.raw))
    }

    /// Fused multiply-subtract, `self - a * b`.
    #[inline(always)]
    pub fn sub_product(self, a: Self, b: Self) -> Self {
        let raw = self.simd.negate_mul_add_e_f64s(a.raw, b.raw, self.raw);
        Self::new(self.simd, raw)
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        Self::new(self.simd, self.simd.abs_f64s(self.raw))
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        Self::new(self.simd, self.simd.sqrt_f64s(self.raw))
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        Self::new(self.simd, self.simd.max_f64s(self.raw, other.raw))
    }

    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        Self::new(self.simd, self.simd.min_f64s(self.raw, other.raw))
    }

    /// Keeps the lanes in which `test` is positive, and sets the others to zero.
    #[inline(always)]
    pub fn where_positive(self, test: Self) -> Self {
        let zero = self.simd.splat_f64s(0.0);
        let positive = self.simd.greater_than_f64s(test.raw, zero);
        Self::new(self.simd, self.simd.select_f64s(positive, self.raw, zero))
    }

    #[inline(always)]
    pub fn reduce_sum(self) -> f64 {
        self.simd.reduce_sum_f64s(self.raw)
    }

    #[inline(always)]
    pub fn reduce_max(self) -> f64 {
        self.simd.reduce_max_f64s(self.raw)
    }
}

/// Implements `+`, `-`, `*` and `/` for a vector type with the fields `simd` and `raw`.
macro_rules! operators {
    ($vector:ident, $add:ident, $sub:ident, $mul:ident, $div:ident) => {
        operators!($vector, Add, add, $add);
        operators!($vector, Sub, sub, $sub);
        operators!($vector, Mul, mul, $mul);
        operators!($vector, Div, div, $div);
    };
    ($vector:ident, $name:ident, $method:ident, $instruction:ident) => {
        impl<S: Simd> $name for $vector<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                let simd = self.simd;
                let raw = self.simd.$instruction(self.raw, other.raw);
                Self { simd, raw }
            }
        }
    };
}
pub(super) use operators;

operators!(Doubles, add_f64s, sub_f64s, mul_f64s, div_f64s);
