//! The Fourier modes that a run keeps, and the dispatch of kernels over them.

use super::{Complex, linearised};
use crate::linalg::Layout;
use crate::simd::{Aligned, Doubles, InstructionSet, Precision, Real, Singles, outlined};
use pulp::{Simd, WithSimd};
use std::f64::consts::{PI, TAU};

/// The discretisation of the Fourier direction.
pub struct Span {
    /// The period along z, which is an angle in cylindrical geometry.
    pub length: f64,
    pub planes: usize,
    /// The number of planes on which nonlinear terms are formed, which dealiasing raises.
    pub product_planes: usize,
    pub layout: Layout,
    /// Whether z is the angle about the x axis.
    pub is_cylindrical: bool,
    /// Whether the modes above 0 are small perturbations of mode 0, which do not act on it or on each other.
    pub is_linearised: bool,
    /// The wavenumber of each lane of each pack, with zeros in the padding.
    padded_wavenumbers: Aligned,
    instructions: InstructionSet,
}

/// A loop over modes or planes, compiled for each instruction set and once more for 2D runs.
pub trait SpanKernel {
    type Output;

    /// Without `SPAN` there is only mode 0, and `S` has one lane. Mark this `#[inline(always)]`.
    fn run<S: Simd, const SPAN: bool>(self, simd: S) -> Self::Output;
}

/// A [`SpanKernel`] that is compiled for each precision too.
pub trait PrecisionKernel {
    type Output;

    /// `P` is the vector type of the precision that was asked for. Mark this `#[inline(always)]`.
    fn run<S: Simd, P: Real<S>, const SPAN: bool>(self, simd: S) -> Self::Output;
}

/// Compiles a kernel's work on one node as a function of its own, as [`outlined`] does. A node of a
/// 2D run has too little work to pay for a call, so there it is inlined.
#[inline(always)]
pub fn outlined_in_3d<S: Simd, const SPAN: bool, T>(simd: S, work: impl FnOnce() -> T) -> T {
    if SPAN { outlined(simd, work) } else { work() }
}

impl Span {
    pub fn new(length: f64, planes: usize, dealias: f64) -> Self {
        let modes = (planes / 2).max(1);
        let layout = Layout::new(modes, modes.min(2));
        let mut padded_wavenumbers = Aligned::zeros(layout.padded_modes());
        for (mode, k) in padded_wavenumbers[..modes].iter_mut().enumerate() {
            *k = TAU * mode as f64 / length;
        }
        Self {
            length,
            planes,
            product_planes: if modes == 1 {
                1
            } else {
                (planes as f64 * dealias) as usize
            },
            layout,
            is_cylindrical: false,
            is_linearised: false,
            padded_wavenumbers,
            instructions: InstructionSet::at_most(layout.width),
        }
    }

    /// A base flow in mode 0, and a perturbation for each of these ascending wavenumbers, which may begin with 0.
    pub fn linearised(wavenumbers: &[f64], is_cylindrical: bool) -> Self {
        let planes = 2 * (1 + wavenumbers.len());
        let highest = wavenumbers.last().map_or(0.0, |k| k.max(1e-100));
        // This length makes the spacing half the shortest wavelength, as it is in any span.
        let mut span = Self::new(PI * planes as f64 / highest, planes, 1.0);
        span.padded_wavenumbers[1..=wavenumbers.len()].copy_from_slice(wavenumbers);
        Self {
            product_planes: linearised::planes(span.layout),
            is_linearised: true,
            is_cylindrical,
            ..span
        }
    }

    /// Makes z the azimuthal angle. The length must divide `2 pi`, so that the wavenumbers are whole.
    pub fn around_axis(mut self) -> Self {
        self.padded_wavenumbers
            .iter_mut()
            .for_each(|k| *k = k.round());
        Self {
            is_cylindrical: true,
            ..self
        }
    }

    /// Adds product planes to a dealiased span until they fill single-precision vectors, which is faster than fewer
    /// planes in double precision. The count is the same on every processor.
    pub fn fill_single_precision_vectors(&mut self) {
        if 2 * self.product_planes >= 3 * self.planes {
            self.product_planes = self
                .product_planes
                .next_multiple_of(self.planes.next_power_of_two().min(16));
        }
    }

    /// The distance between planes, which is an angle in cylindrical geometry.
    pub fn spacing(&self) -> f64 {
        self.length / self.planes as f64
    }

    /// Whether there is mode 0 alone.
    pub fn is_2d(&self) -> bool {
        self.layout.modes == 1
    }

    pub fn wavenumbers(&self) -> &[f64] {
        &self.padded_wavenumbers[..self.layout.modes]
    }

    pub fn highest_wavenumber(&self) -> f64 {
        self.padded_wavenumbers[self.layout.modes - 1]
    }

    #[inline(always)]
    pub fn padded_wavenumbers(&self) -> &[f64] {
        &self.padded_wavenumbers
    }

    /// The number of product planes, rounded up to whole SIMD vectors.
    pub fn padded_planes(&self) -> usize {
        self.product_planes.next_multiple_of(self.layout.width)
    }

    pub fn product_plane_z(&self, plane: usize) -> f64 {
        self.length * plane as f64 / self.product_planes as f64
    }

    /// The factor of each mode in `q(z) = sum Re(factor * q_m)`.
    pub fn factors_at(&self, z: f64) -> impl Iterator<Item = Complex> + '_ {
        let factor = move |&k: &f64| Complex::from_polar(if k == 0.0 { 1.0 } else { 2.0 }, k * z);
        self.wavenumbers().iter().map(factor)
    }

    /// Runs a kernel on fields of this precision, which selects its type parameter.
    pub fn dispatch_in<K: PrecisionKernel>(&self, precision: Precision, kernel: K) -> K::Output {
        struct InPrecision<K>(Precision, K);
        impl<K: PrecisionKernel> SpanKernel for InPrecision<K> {
            type Output = K::Output;

            #[inline(always)]
            fn run<S: Simd, const SPAN: bool>(self, simd: S) -> K::Output {
                if const { !S::IS_SCALAR } && self.0 == Precision::Single {
                    self.1.run::<S, Singles<S>, SPAN>(simd)
                } else {
                    self.1.run::<S, Doubles<S>, SPAN>(simd)
                }
            }
        }
        self.dispatch(InPrecision(precision, kernel))
    }

    /// Runs a kernel with the instruction set whose width the layout has.
    pub fn dispatch<K: SpanKernel>(&self, kernel: K) -> K::Output {
        struct Dispatched<K>(K);
        impl<K: SpanKernel> WithSimd for Dispatched<K> {
            type Output = K::Output;

            #[inline(always)]
            fn with_simd<S: Simd>(self, simd: S) -> K::Output {
                self.0.run::<S, true>(simd)
            }
        }
        if self.is_2d() {
            kernel.run::<_, false>(pulp::Scalar)
        } else {
            self.instructions.run(Dispatched(kernel))
        }
    }
}
