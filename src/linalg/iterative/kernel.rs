//! What the loops over a matrix's rows share. All of it is inlined into the dispatched function.

use crate::linalg::{Layout, Sparse};
use crate::simd::{Doubles, InstructionSet, as_vectors};
use pulp::{Scalar, Simd, WithSimd};
use std::ops::Range;

/// A row of a slab: its real part, and its imaginary part unless the run is 2D.
pub type Cell<S, const PARTS: usize> = [<S as Simd>::f64s; PARTS];

pub trait SlabKernel {
    fn run<S: Simd, const PARTS: usize>(self, simd: S);
}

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
pub fn cells<S: Simd, const PARTS: usize>(slab: &[f64]) -> &[Cell<S, PARTS>] {
    as_vectors::<S>(slab).as_chunks().0
}

#[inline(always)]
pub fn cells_mut<S: Simd, const PARTS: usize>(slab: &mut [f64]) -> &mut [Cell<S, PARTS>] {
    crate::simd::as_vectors_mut::<S>(slab).as_chunks_mut().0
}

#[inline(always)]
pub fn times<S: Simd, const PARTS: usize>(
    simd: S,
    mut cell: Cell<S, PARTS>,
    factor: S::f64s,
) -> Cell<S, PARTS> {
    for part in &mut cell {
        *part = simd.mul_f64s(*part, factor);
    }
    cell
}

/// `sum - factor * x`
#[inline(always)]
pub fn minus<S: Simd, const PARTS: usize>(
    simd: S,
    mut sum: Cell<S, PARTS>,
    factor: S::f64s,
    x: &Cell<S, PARTS>,
) -> Cell<S, PARTS> {
    for (sum, &x) in sum.iter_mut().zip(x) {
        *sum = simd.negate_mul_add_e_f64s(factor, x, *sum);
    }
    sum
}

/// A matrix at the wavenumbers of one pack.
#[derive(Clone, Copy)]
pub struct Evaluated<'a, S: Simd, const TERMS: usize> {
    pub simd: S,
    k: Doubles<S>,
    columns: &'a [u32],
    values: &'a [[f64; TERMS]],
}

impl<'a, S: Simd, const TERMS: usize> Evaluated<'a, S, TERMS> {
    #[inline(always)]
    pub fn new(simd: S, matrix: &'a Sparse, wavenumbers: &[f64], pack: usize) -> Self {
        let mut k = Doubles::splat(simd, 0.0);
        bytemuck::cast_slice_mut(std::slice::from_mut(&mut k.raw))
            .copy_from_slice(&wavenumbers[pack * S::F64_LANES..][..S::F64_LANES]);
        Self {
            simd,
            k,
            columns: &matrix.pattern.columns,
            values: matrix.values.as_chunks().0,
        }
    }

    /// By Horner's rule.
    #[inline(always)]
    fn value(self, terms: &[f64; TERMS]) -> Doubles<S> {
        let mut value = Doubles::splat(self.simd, terms[TERMS - 1]);
        for &term in terms[..TERMS - 1].iter().rev() {
            value = Doubles::splat(self.simd, term).add_product(self.k, value);
        }
        value
    }

    #[inline(always)]
    pub fn at(self, position: usize) -> Doubles<S> {
        self.value(&self.values[position])
    }

    /// `sum` less the product of some entries of a row with `x`.
    #[inline(always)]
    pub fn subtract<const PARTS: usize>(
        self,
        mut sum: Cell<S, PARTS>,
        entries: Range<usize>,
        x: &[Cell<S, PARTS>],
    ) -> Cell<S, PARTS> {
        let columns = self.columns[entries.clone()].iter();
        for (&column, terms) in columns.zip(&self.values[entries]) {
            sum = minus(self.simd, sum, self.value(terms).raw, &x[column as usize]);
        }
        sum
    }

    #[inline(always)]
    pub fn subtract_backwards<const PARTS: usize>(
        self,
        mut sum: Cell<S, PARTS>,
        entries: Range<usize>,
        x: &[Cell<S, PARTS>],
    ) -> Cell<S, PARTS> {
        let columns = self.columns[entries.clone()].iter();
        for (&column, terms) in columns.zip(&self.values[entries]).rev() {
            sum = minus(self.simd, sum, self.value(terms).raw, &x[column as usize]);
        }
        sum
    }
}

/// A kernel that reads one matrix.
pub trait MatrixKernel {
    fn run<S: Simd, const PARTS: usize, const TERMS: usize>(self, matrix: Evaluated<S, TERMS>);
}

impl super::batch::Batch {
    pub fn run_on(&self, matrix: &Sparse, pack: usize, kernel: impl MatrixKernel) {
        struct Bound<'a, K>(&'a Sparse, &'a [f64], usize, K);
        impl<K: MatrixKernel> SlabKernel for Bound<'_, K> {
            #[inline(always)]
            fn run<S: Simd, const PARTS: usize>(self, simd: S) {
                let Self(matrix, k, pack, kernel) = self;
                match matrix.terms {
                    1 => kernel.run::<S, PARTS, 1>(Evaluated::new(simd, matrix, k, pack)),
                    _ => kernel.run::<S, PARTS, 3>(Evaluated::new(simd, matrix, k, pack)),
                }
            }
        }
        dispatch(self.layout, Bound(matrix, &self.wavenumbers, pack, kernel));
    }
}
