//! The gradient of the pressure increment, which the split form subtracts from the momentum equation's
//! right-hand sides between its two solves.

use crate::flow::setup::Discretisation;
use crate::fourier::{
    Chunk, Field, ModeAccess, PREFETCH_NODES, PrecisionKernel, Span, for_each_chunk,
};
use crate::linalg::SparsityPattern;
use crate::simd::{Precision, Real, Singles, as_vectors_mut, prefetch};
use pulp::Simd;

/// How many entries ahead the matrix is prefetched.
const PREFETCH_ENTRIES: usize = 96;

/// For each entry of the operators: `(phi_i, d phi_j/dx)`, `(phi_i, d phi_j/dy)`, and the mass that
/// multiplies `i k`. They are a compact copy in the increments' precision, as the product is memory bound.
pub enum PressureGradient {
    Double(Vec<[f64; 3]>),
    Single(Vec<[f32; 3]>),
}

impl PressureGradient {
    pub fn new(discretisation: &Discretisation) -> Self {
        let operators = &discretisation.space.operators;
        let entries = operators
            .entries
            .iter()
            .enumerate()
            .map(|(position, entry)| {
                [
                    entry.gradient[0],
                    entry.gradient[1],
                    operators.spanwise_mass(position).first_derivative,
                ]
            });
        match discretisation.increment_precision {
            Precision::Double => Self::Double(entries.collect()),
            Precision::Single => Self::Single(
                entries
                    .map(|entry| entry.map(|value| value as f32))
                    .collect(),
            ),
        }
    }

    /// Subtracts `(phi, grad dp)` from the right-hand sides of u, v and w.
    pub fn subtract(&self, discretisation: &Discretisation, dp: &Field, rhs: &mut [Field; 4]) {
        let Discretisation { space, span, .. } = discretisation;
        let [u, v, w, _] = rhs.each_mut();
        for_each_chunk([u, v, w], space.local.owned, |chunk, rhs| {
            let rows = Rows {
                matrix: self,
                pattern: &space.operators.pattern,
                span,
                dp,
                chunk,
                rhs,
            };
            span.dispatch_in(discretisation.increment_precision, rows);
        });
    }
}

/// The product for one chunk of rows.
struct Rows<'a> {
    matrix: &'a PressureGradient,
    pattern: &'a SparsityPattern,
    span: &'a Span,
    dp: &'a Field,
    chunk: Chunk,
    rhs: [&'a mut [f64]; 3],
}

impl PrecisionKernel for Rows<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd, I: Real<S>, const SPAN: bool>(self, simd: S) {
        match self.matrix {
            PressureGradient::Single(entries) if I::SINGLE => {
                self.in_single_precision(simd, entries)
            }
            PressureGradient::Double(entries) if const { !I::SINGLE } => {
                self.in_double_precision::<S, SPAN>(simd, entries)
            }
            _ => unreachable!("the matrix has the increments' precision"),
        }
    }
}

impl Rows<'_> {
    #[inline(always)]
    fn in_double_precision<S: Simd, const SPAN: bool>(self, simd: S, entries: &[[f64; 3]]) {
        let modes = ModeAccess::<S, SPAN>::new(simd, self.span);
        let minus_k = modes.splat(-1.0) * modes.wavenumber(self.chunk.pack);
        let dp = self.dp.slab::<S>(self.chunk.pack);
        let [u, v, w] = self.rhs.map(as_vectors_mut::<S>);
        for (row, node) in self.chunk.nodes.enumerate() {
            let positions = self.pattern.row(node);
            prefetch(entries.as_ptr(), positions.start + PREFETCH_ENTRIES, 8);
            modes.prefetch(dp, node + PREFETCH_NODES);
            for slab in [&*u, &*v, &*w] {
                modes.prefetch(slab, row + PREFETCH_NODES);
            }
            let [mut along_x, mut along_y, mut mass] = [modes.zero(); 3];
            for (&column, entry) in self.pattern.columns[positions.clone()]
                .iter()
                .zip(&entries[positions])
            {
                let p = modes.load(dp, column as usize);
                along_x = along_x.add_scaled(entry[0], p);
                along_y = along_y.add_scaled(entry[1], p);
                mass = mass.add_scaled(entry[2], p);
            }
            modes.store(u, row, modes.load(u, row).add_scaled(-1.0, along_x));
            modes.store(v, row, modes.load(v, row).add_scaled(-1.0, along_y));
            if SPAN {
                modes.store(w, row, modes.load(w, row).add_i_product(minus_k, mass));
            }
        }
    }

    /// Works on the interleaved real and imaginary parts as they are stored, without converting them.
    #[inline(always)]
    fn in_single_precision<S: Simd>(self, simd: S, entries: &[[f32; 3]]) {
        let dp = self.dp.slab::<S>(self.chunk.pack);
        let k = ModeAccess::<S, true>::new(simd, self.span)
            .wavenumber(self.chunk.pack)
            .raw;
        // `i k (a + i b) = -k b + i k a`, which is this vector times the swapped parts.
        let signed_k = Singles::interleave(simd, simd.neg_f64s(k), k);
        let mut rhs = self.rhs.map(as_vectors_mut::<S>);
        for (row, node) in self.chunk.nodes.enumerate() {
            let positions = self.pattern.row(node);
            let mut sums = [Singles::splat(simd, 0.0); 3];
            prefetch(dp.as_ptr(), node + PREFETCH_NODES, 1);
            prefetch(
                self.pattern.columns.as_ptr(),
                positions.start + PREFETCH_ENTRIES,
                1,
            );
            prefetch(entries.as_ptr(), positions.start + PREFETCH_ENTRIES, 8);
            for (&column, entry) in self.pattern.columns[positions.clone()]
                .iter()
                .zip(&entries[positions])
            {
                let p = Singles::from_raw(simd, dp[column as usize]);
                for (sum, &weight) in sums.iter_mut().zip(entry) {
                    *sum = sum.add_product(Singles::splat(simd, weight.into()), p);
                }
            }
            sums[2] = signed_k * sums[2].swapped();
            for (slab, sum) in rhs.iter_mut().zip(sums) {
                prefetch(slab.as_ptr(), row + PREFETCH_NODES, 1);
                slab[row] = (Singles::from_raw(simd, slab[row]) - sum).into_raw();
            }
        }
    }
}
