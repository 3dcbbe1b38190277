//! Takes the gradient of the pressure's change from the momentum equation's right-hand sides.

use super::{NODES_AHEAD, Problem};
use crate::fourier::{Field, Share, SpanKernel, WaveAccess, for_each_share};
use crate::parallel::{Real, Singles, as_vectors_mut, prefetch};
use pulp::Simd;

/// How far ahead the operators are loaded.
const ENTRIES_AHEAD: usize = 96;

pub struct Gradient {
    /// For increments in single precision: each entry's gradient and mass.
    rounded: Vec<[f32; 3]>,
}

impl Gradient {
    pub fn new(problem: &Problem) -> Self {
        let entries = problem
            .space
            .operators
            .entries
            .iter()
            .take_while(|_| problem.single);
        let rounded = entries.map(|entry| {
            [entry.gradient[0], entry.gradient[1], entry.mass].map(|value| value as f32)
        });
        Self {
            rounded: rounded.collect(),
        }
    }

    pub fn subtract(&self, problem: &Problem, change: &Field, rhs: &mut [Field; 4]) {
        let [u, v, w, _] = rhs.each_mut();
        for_each_share([u, v, w], problem.space.part.owned, |share, rhs| {
            problem.span.dispatch(Rows {
                problem,
                rounded: &self.rounded,
                change,
                share,
                rhs,
            });
        });
    }
}

struct Rows<'a> {
    problem: &'a Problem,
    rounded: &'a [[f32; 3]],
    change: &'a Field,
    share: Share,
    rhs: [&'a mut [f64]; 3],
}

impl SpanKernel for Rows<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd, const SPAN: bool>(self, simd: S) {
        if !S::IS_SCALAR && self.problem.single {
            return self.in_single(simd);
        }
        let (waves, operators) = (
            WaveAccess::<S, SPAN>::new(simd, &self.problem.span),
            &self.problem.space.operators,
        );
        let (k, p) = (
            waves.wavenumber(self.share.pack),
            self.change.slab::<S>(self.share.pack),
        );
        let ([u, v, w], minus_one) = (self.rhs.map(as_vectors_mut::<S>), waves.splat(-1.0));
        for (row, node) in self.share.nodes.enumerate() {
            operators.prefetch_row(node + NODES_AHEAD);
            waves.prefetch(p, node + NODES_AHEAD);
            for slab in [&*u, &*v, &*w] {
                waves.prefetch(slab, row + NODES_AHEAD);
            }
            let [mut along_x, mut along_y, mut mass] = [waves.zero(); 3];
            for (&column, entry) in operators.row(node) {
                let p = waves.load(p, column as usize);
                along_x = along_x.plus(waves.splat(entry.gradient[0]), p);
                along_y = along_y.plus(waves.splat(entry.gradient[1]), p);
                mass = mass.plus(waves.splat(entry.mass), p);
            }
            waves.store(u, row, waves.load(u, row).plus(minus_one, along_x));
            waves.store(v, row, waves.load(v, row).plus(minus_one, along_y));
            if SPAN {
                waves.store(w, row, waves.load(w, row).plus_i(minus_one * k, mass));
            }
        }
    }
}

impl Rows<'_> {
    #[inline(always)]
    fn in_single<S: Simd>(self, simd: S) {
        let (pattern, p) = (
            &self.problem.space.operators.pattern,
            self.change.slab::<S>(self.share.pack),
        );
        let k = WaveAccess::<S, true>::new(simd, &self.problem.span)
            .wavenumber(self.share.pack)
            .raw;
        // `i k (a + i b) = (-k b, k a)`
        let turn = Singles::interleave(simd, simd.neg_f64s(k), k);
        let mut rhs = self.rhs.map(as_vectors_mut::<S>);
        for (row, node) in self.share.nodes.enumerate() {
            let (positions, mut sums) = (pattern.row(node), [Singles::splat(simd, 0.0); 3]);
            prefetch(p.as_ptr(), node + NODES_AHEAD, 1);
            prefetch(pattern.columns.as_ptr(), positions.start + ENTRIES_AHEAD, 1);
            prefetch(self.rounded.as_ptr(), positions.start + ENTRIES_AHEAD, 8);
            for (&column, entry) in pattern.columns[positions.clone()]
                .iter()
                .zip(&self.rounded[positions])
            {
                let p = Singles::from_raw(simd, p[column as usize]);
                for (sum, &weight) in sums.iter_mut().zip(entry) {
                    *sum = sum.plus(Singles::splat(simd, weight.into()), p);
                }
            }
            sums[2] = turn * sums[2].swapped();
            for (slab, sum) in rhs.iter_mut().zip(sums) {
                prefetch(slab.as_ptr(), row + NODES_AHEAD, 1);
                slab[row] = (Singles::from_raw(simd, slab[row]) - sum).into_raw();
            }
        }
    }
}
