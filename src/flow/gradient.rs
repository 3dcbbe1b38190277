//! Takes the gradient of the pressure's change from the momentum equation's right-hand sides.

use super::{NODES_AHEAD, Problem};
use crate::fourier::{Chunk, Field, ModeAccess, SpanKernel, for_each_chunk};
use crate::simd::{Real, Singles, as_vectors_mut, prefetch};
use pulp::Simd;

/// How far ahead the operators are loaded.
const ENTRIES_AHEAD: usize = 96;

pub struct Gradient {
    /// Each entry's gradient and its factor of `i k`, in the increments' precision.
    exact: Vec<[f64; 3]>,
    rounded: Vec<[f32; 3]>,
}

impl Gradient {
    pub fn new(problem: &Problem) -> Self {
        let entries = problem.space.operators.entries.iter().enumerate();
        let entries = entries.map(|(position, entry)| {
            [
                entry.gradient[0],
                entry.gradient[1],
                problem.azimuthal(position).plain,
            ]
        });
        Self {
            exact: entries.clone().take_while(|_| !problem.single).collect(),
            rounded: entries
                .take_while(|_| problem.single)
                .map(|entry| entry.map(|value| value as f32))
                .collect(),
        }
    }

    pub fn subtract(&self, problem: &Problem, change: &Field, rhs: &mut [Field; 4]) {
        let [u, v, w, _] = rhs.each_mut();
        for_each_chunk([u, v, w], problem.space.local.owned, |share, rhs| {
            problem.span.dispatch(Rows {
                problem,
                exact: &self.exact,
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
    exact: &'a [[f64; 3]],
    rounded: &'a [[f32; 3]],
    change: &'a Field,
    share: Chunk,
    rhs: [&'a mut [f64]; 3],
}

impl SpanKernel for Rows<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd, const SPAN: bool>(self, simd: S) {
        if !S::IS_SCALAR && self.problem.single {
            return self.in_single(simd);
        }
        let (waves, pattern) = (
            ModeAccess::<S, SPAN>::new(simd, &self.problem.span),
            &self.problem.space.operators.pattern,
        );
        let (k, p) = (
            waves.wavenumber(self.share.pack),
            self.change.slab::<S>(self.share.pack),
        );
        let ([u, v, w], minus_one) = (self.rhs.map(as_vectors_mut::<S>), waves.splat(-1.0));
        for (row, node) in self.share.nodes.enumerate() {
            let positions = pattern.row(node);
            prefetch(self.exact.as_ptr(), positions.start + ENTRIES_AHEAD, 8);
            waves.prefetch(p, node + NODES_AHEAD);
            for slab in [&*u, &*v, &*w] {
                waves.prefetch(slab, row + NODES_AHEAD);
            }
            let [mut along_x, mut along_y, mut mass] = [waves.zero(); 3];
            for (&column, entry) in pattern.columns[positions.clone()]
                .iter()
                .zip(&self.exact[positions])
            {
                let p = waves.load(p, column as usize);
                along_x = along_x.add_product(waves.splat(entry[0]), p);
                along_y = along_y.add_product(waves.splat(entry[1]), p);
                mass = mass.add_product(waves.splat(entry[2]), p);
            }
            waves.store(u, row, waves.load(u, row).add_product(minus_one, along_x));
            waves.store(v, row, waves.load(v, row).add_product(minus_one, along_y));
            if SPAN {
                waves.store(
                    w,
                    row,
                    waves.load(w, row).add_i_product(minus_one * k, mass),
                );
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
        let k = ModeAccess::<S, true>::new(simd, &self.problem.span)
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
                    *sum = sum.add_product(Singles::splat(simd, weight.into()), p);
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
