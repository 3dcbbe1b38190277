//! Run-time choice of the SIMD instruction set that a kernel runs with.
//!
//! Everything that a kernel calls must be `#[inline(always)]`: only code inlined into the
//! dispatched function is compiled with the chosen instructions.

use pulp::{Arch, Simd, WithSimd};

/// An instruction set that this processor has.
#[derive(Clone, Copy)]
pub enum InstructionSet {
    Native(Arch),
    /// The 128-bit half of the AVX2 registers, for ranks that hold two Fourier modes.
    #[cfg(target_arch = "x86_64")]
    HalfAvx2(pulp::x86::V3_128b),
}

impl InstructionSet {
    /// The widest instruction set with no more than `lanes` doubles in a register.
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

    /// The number of doubles in a register.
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

    /// Runs the copy of `kernel` that was compiled for this instruction set.
    #[inline(always)]
    pub fn run<K: WithSimd>(self, kernel: K) -> K::Output {
        match self {
            Self::Native(arch) => arch.dispatch(kernel),
            #[cfg(target_arch = "x86_64")]
            Self::HalfAvx2(half) => Simd::vectorize(half.0, Narrowed(half, kernel)),
        }
    }
}

/// Hands a kernel 128-bit registers, where pulp's own dispatch would hand it 256-bit ones.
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

/// Compiles a closure, which must be `#[inline(always)]`, as a function of its own with the same
/// instruction set. All callers then share one copy, which saves compile time and registers.
#[inline(never)]
pub fn outlined<S: Simd, T>(simd: S, kernel: impl FnOnce() -> T) -> T {
    simd.vectorize(kernel)
}
