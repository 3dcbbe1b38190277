//! Arithmetic on one vector register, with the instruction set chosen at run time.
//!
//! Everything that a kernel calls must be `#[inline(always)]`: only code inlined into the
//! dispatched function is compiled with the chosen instructions.

use pulp::{Arch, Simd, WithSimd};
use std::ops::{Add, Div, Mul, Sub};

/// An instruction set that this processor has.
#[derive(Clone, Copy)]
pub enum InstructionSet {
    Native(Arch),
    /// Half an AVX2 register, for ranks with two modes each.
    #[cfg(target_arch = "x86_64")]
    HalfAvx2(pulp::x86::V3_128b),
}

impl InstructionSet {
    /// The widest set with no more than `lanes` doubles in a register.
    pub fn at_most(lanes: usize) -> Self {
        let widest = Self::Native(Arch::new());
        if widest.width() <= lanes {
            return widest;
        }
        #[cfg(target_arch = "x86_64")]
        if let Some(avx2) = pulp::x86::V3::try_new().filter(|_| lanes >= 2) {
            return if lanes >= 4 {
                Self::Native(Arch::V3(avx2))
            } else {
                Self::HalfAvx2(pulp::x86::V3_128b(avx2))
            };
        }
        Self::Native(Arch::Scalar)
    }

    pub fn width(self) -> usize {
        struct Width;
        impl WithSimd for Width {
            type Output = usize;
            fn with_simd<S: Simd>(self, _: S) -> usize {
                S::F64_LANES
            }
        }
        self.run(Width)
    }

    #[inline(always)]
    pub fn run<K: WithSimd>(self, kernel: K) -> K::Output {
        match self {
            Self::Native(arch) => arch.dispatch(kernel),
            #[cfg(target_arch = "x86_64")]
            Self::HalfAvx2(pairs) => Simd::vectorize(pairs.0, Narrowed(pairs, kernel)),
        }
    }
}

/// pulp's own dispatch of half registers hands the kernel whole ones.
#[cfg(target_arch = "x86_64")]
struct Narrowed<K>(pulp::x86::V3_128b, K);

#[cfg(target_arch = "x86_64")]
impl<K: WithSimd> WithSimd for Narrowed<K> {
    type Output = K::Output;

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> K::Output {
        self.1.with_simd(self.0)
    }
}

/// Compiles a closure, which must be `#[inline(always)]`, as a function of its own. Many variants of
/// a kernel in one function take minutes to compile, and compete for registers.
#[inline(never)]
pub fn outlined<S: Simd, T>(simd: S, kernel: impl FnOnce() -> T) -> T {
    simd.vectorize(kernel)
}

/// The length of `values` must be a multiple of the width.
#[inline(always)]
pub fn as_vectors<S: Simd>(values: &[f64]) -> &[S::f64s] {
    bytemuck::cast_slice(values)
}

#[inline(always)]
pub fn as_vectors_mut<S: Simd>(values: &mut [f64]) -> &mut [S::f64s] {
    bytemuck::cast_slice_mut(values)
}

/// A vector of doubles with the usual operators.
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

    /// The vector at `index` of values that need not be aligned.
    #[inline(always)]
    pub fn load(simd: S, values: &[f64], index: usize) -> Self {
        let bytes = bytemuck::cast_slice(&values[index * S::F64_LANES..][..S::F64_LANES]);
        Self::new(simd, bytemuck::pod_read_unaligned(bytes))
    }

    /// `self + a * b`
    #[inline(always)]
    pub fn add_product(self, a: Self, b: Self) -> Self {
        Self::new(self.simd, self.simd.mul_add_e_f64s(a.raw, b.raw, self.raw))
    }

    /// `self - a * b`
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

    /// Zero in the other lanes.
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

/// Gives a vector with `simd` and `raw` its four operators.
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
                let (simd, raw) = (self.simd, self.simd.$instruction(self.raw, other.raw));
                Self { simd, raw }
            }
        }
    };
}
pub(super) use operators;

operators!(Doubles, add_f64s, sub_f64s, mul_f64s, div_f64s);
