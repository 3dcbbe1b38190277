//! Incomplete factors of a rank's own rows and columns, and their substitution.

use super::ilut::{Dropping, Factorise};
use crate::linalg::Pattern;
use crate::linalg::iterative::batch::{Batch, Vector};
use crate::linalg::iterative::kernel::{Cell, SlabKernel, cells_mut, dispatch, minus, times};
use crate::linalg::iterative::operator::Operator;
use crate::parallel::{Aligned, as_vectors};
use pulp::Simd;
use rayon::prelude::*;

pub struct Ilu {
    packs: Vec<Factors>,
}

/// The modes of a pack share a pattern.
pub struct Factors {
    /// Without its unit diagonal.
    pub lower: Triangle,
    /// Without its diagonal, and with descending columns.
    pub upper: Triangle,
    pub inverse_pivots: Aligned,
}

pub struct Triangle {
    pub pattern: Pattern,
    pub values: Aligned,
}

impl Ilu {
    pub fn new(batch: &Batch, operator: &Operator, dropping: Dropping) -> Self {
        let factorise = |pack| {
            let mut factors = None;
            let kernel = Factorise {
                operator,
                dropping,
                factors: &mut factors,
            };
            batch.run_on(&operator.matrix, pack, kernel);
            factors
        };
        let packs = (0..batch.layout.packs()).into_par_iter();
        Self {
            packs: packs.filter_map(factorise).collect(),
        }
    }

    pub fn solve(&self, batch: &Batch, x: &mut Vector) {
        batch.for_each(x, &|slab, x| {
            dispatch(
                batch.layout,
                Substitute(&self.packs[batch.pack_of(slab)], x),
            );
        });
    }

    pub fn bytes(&self) -> usize {
        let triangle = |part: &Triangle| part.pattern.bytes() + size_of_val(&*part.values);
        let pack = |pack: &Factors| {
            triangle(&pack.lower) + triangle(&pack.upper) + size_of_val(&*pack.inverse_pivots)
        };
        self.packs.iter().map(pack).sum()
    }
}

impl Triangle {
    /// `x[row]` less the row's product with `x`.
    #[inline(always)]
    fn reduce<S: Simd, const PARTS: usize>(
        &self,
        simd: S,
        row: usize,
        x: &[Cell<S, PARTS>],
    ) -> Cell<S, PARTS> {
        let (entries, mut sum) = (self.pattern.row(row), x[row]);
        let values = &as_vectors::<S>(&self.values)[entries.clone()];
        for (&column, &value) in self.pattern.columns[entries].iter().zip(values) {
            sum = minus(simd, sum, value, &x[column as usize]);
        }
        sum
    }
}

struct Substitute<'a>(&'a Factors, &'a mut [f64]);

impl SlabKernel for Substitute<'_> {
    #[inline(always)]
    fn run<S: Simd, const PARTS: usize>(self, simd: S) {
        let (factors, x) = (self.0, cells_mut::<S, PARTS>(self.1));
        let inverse_pivots = as_vectors::<S>(&factors.inverse_pivots);
        for row in 0..inverse_pivots.len() {
            x[row] = factors.lower.reduce(simd, row, x);
        }
        for (row, &inverse) in inverse_pivots.iter().enumerate().rev() {
            x[row] = times(simd, factors.upper.reduce(simd, row, x), inverse);
        }
    }
}
