//! SIMD dispatch and building blocks for the loops over a matrix's rows. All building blocks are
//! inlined into the dispatched function.

use super::batch::Batch;
use crate::linalg::{CsrMatrix, Layout};
use crate::simd::{Doubles, InstructionSet, as_vectors};
use pulp::{Scalar, Simd, WithSimd};
use std::ops::Range;

/// One row of a slab: its real part, and its imaginary part unless the run is 2D.
pub type SlabRow<S, const PARTS: usize> = [<S as Simd>::f64s; PARTS];

/// A loop over one slab, which is compiled for each instruction set.
pub trait SlabKernel {
    fn run<S: Simd, const PARTS: usize>(self, simd: S);
}

/// Runs `kernel` with the instruction set whose SIMD vectors hold one pack of `layout`.
pub fn dispatch(layout: Layout, kernel: impl SlabKernel) {
    struct Complex<K>(K);
    impl<K: SlabKernel> WithSimd for Complex<K> {
        type Output = ();

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) {
            self.0.run::<S, 2>(simd);
        }
    }
    match layout.parts {
        1 => kernel.run::<_, 1>(Scalar::new()),
        _ => InstructionSet::at_most(layout.width).run(Complex(kernel)),
    }
}

#[inline(always)]
pub fn slab_rows<S: Simd, const PARTS: usize>(slab: &[f64]) -> &[SlabRow<S, PARTS>] {
    as_vectors::<S>(slab).as_chunks().0
}

#[inline(always)]
pub fn slab_rows_mut<S: Simd, const PARTS: usize>(slab: &mut [f64]) -> &mut [SlabRow<S, PARTS>] {
    crate::simd::as_vectors_mut::<S>(slab).as_chunks_mut().0
}

/// `factor * row`
#[inline(always)]
pub fn scaled<S: Simd, const PARTS: usize>(
    simd: S,
    mut row: SlabRow<S, PARTS>,
    factor: S::f64s,
) -> SlabRow<S, PARTS> {
    for part in &mut row {
        *part = simd.mul_f64s(*part, factor);
    }
    row
}

/// `sum - factor * x`
#[inline(always)]
pub fn sub_product<S: Simd, const PARTS: usize>(
    simd: S,
    mut sum: SlabRow<S, PARTS>,
    factor: S::f64s,
    x: &SlabRow<S, PARTS>,
) -> SlabRow<S, PARTS> {
    for (sum, &x) in sum.iter_mut().zip(x) {
        *sum = simd.negate_mul_add_e_f64s(factor, x, *sum);
    }
    sum
}

/// A matrix with `TERMS` terms an entry, evaluated on the fly at the wavenumbers of one pack.
#[derive(Clone, Copy)]
pub struct PackMatrix<'a, S: Simd, const TERMS: usize> {
    pub simd: S,
    k: Doubles<S>,
    columns: &'a [u32],
    values: &'a [[f64; TERMS]],
}

impl<'a, S: Simd, const TERMS: usize> PackMatrix<'a, S, TERMS> {
    #[inline(always)]
    pub fn new(simd: S, matrix: &'a CsrMatrix, wavenumbers: &[f64], pack: usize) -> Self {
        Self {
            simd,
            k: Doubles::load(simd, wavenumbers, pack),
            columns: &matrix.pattern.columns,
            values: matrix.values.as_chunks().0,
        }
    }

    /// Evaluates an entry's polynomial in k by Horner's rule.
    #[inline(always)]
    fn value(self, terms: &[f64; TERMS]) -> Doubles<S> {
        let mut value = Doubles::splat(self.simd, terms[TERMS - 1]);
        for &term in terms[..TERMS - 1].iter().rev() {
            value = Doubles::splat(self.simd, term).add_product(self.k, value);
        }
        value
    }

    /// `sum` minus the product of some entries of a row with `x`.
    #[inline(always)]
    pub fn subtract<const PARTS: usize>(
        self,
        mut sum: SlabRow<S, PARTS>,
        entries: Range<usize>,
        x: &[SlabRow<S, PARTS>],
    ) -> SlabRow<S, PARTS> {
        let columns = self.columns[entries.clone()].iter();
        for (&column, terms) in columns.zip(&self.values[entries]) {
            sum = sub_product(self.simd, sum, self.value(terms).raw, &x[column as usize]);
        }
        sum
    }

    /// [`Self::subtract`], with the entries taken in reverse order.
    #[inline(always)]
    pub fn subtract_backwards<const PARTS: usize>(
        self,
        mut sum: SlabRow<S, PARTS>,
        entries: Range<usize>,
        x: &[SlabRow<S, PARTS>],
    ) -> SlabRow<S, PARTS> {
        let columns = self.columns[entries.clone()].iter();
        for (&column, terms) in columns.zip(&self.values[entries]).rev() {
            sum = sub_product(self.simd, sum, self.value(terms).raw, &x[column as usize]);
        }
        sum
    }
}

/// A loop over one slab that reads one matrix. It is compiled for one and for three terms an entry.
pub trait MatrixKernel {
    fn run<S: Simd, const PARTS: usize, const TERMS: usize>(self, matrix: PackMatrix<S, TERMS>);
}

impl Batch {
    /// Runs `kernel` on `matrix` at the wavenumbers of `pack`.
    pub fn run_on(&self, matrix: &CsrMatrix, pack: usize, kernel: impl MatrixKernel) {
        struct Bound<'a, K>(&'a CsrMatrix, &'a [f64], usize, K);
        impl<K: MatrixKernel> SlabKernel for Bound<'_, K> {
            #[inline(always)]
            fn run<S: Simd, const PARTS: usize>(self, simd: S) {
                let Self(matrix, k, pack, kernel) = self;
                match matrix.terms {
                    1 => kernel.run::<S, PARTS, 1>(PackMatrix::new(simd, matrix, k, pack)),
                    _ => kernel.run::<S, PARTS, 3>(PackMatrix::new(simd, matrix, k, pack)),
                }
            }
        }
        dispatch(self.layout, Bound(matrix, &self.wavenumbers, pack, kernel));
    }
}
