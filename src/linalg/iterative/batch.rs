//! The systems that iterate in step, and their vector arithmetic.
//!
//! A slab is one pack of modes of one right-hand side, and a lane is one mode of a slab, with its
//! real and imaginary part. Each lane has its own scalars. Slabs that have converged are skipped.

use crate::linalg::Layout;
use crate::parallel::{Communicator, Reduction};
use crate::simd::Aligned;
use rayon::prelude::*;

/// Every width divides this, so a slab's lanes repeat with this period.
const PERIOD: usize = 8;
/// Fewer values are not worth handing to another thread.
const SMALLEST_SHARE: usize = 8192;
/// Several inner products read this many values of their vectors while those are in the cache.
const STRIP: usize = 1024;

pub struct Batch {
    /// The ranks that share the rows.
    pub comm: Communicator,
    pub layout: Layout,
    /// Padded to whole packs with the last one.
    pub wavenumbers: Vec<f64>,
    /// For each slab.
    pub active: Vec<bool>,
}

/// Each slab has the own rows, and then room for the ghosts'.
pub struct Vector {
    values: Aligned,
    own: usize,
    slab: usize,
}

impl Vector {
    pub fn slab(&self, slab: usize) -> &[f64] {
        &self.values[slab * self.slab..][..self.slab]
    }

    pub fn slab_mut(&mut self, slab: usize) -> &mut [f64] {
        &mut self.values[slab * self.slab..][..self.slab]
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&*self.values)
    }
}

impl Batch {
    /// Works on the slabs with a lane that is `wanted`, and returns whether there are any.
    pub fn activate<T>(&mut self, lanes: &[T], wanted: impl Fn(&T) -> bool) -> bool {
        for (active, lanes) in self.active.iter_mut().zip(lanes.chunks(self.layout.width)) {
            *active = lanes.iter().any(&wanted);
        }
        self.active.contains(&true)
    }

    pub fn new(comm: &Communicator, layout: Layout, wavenumbers: &[f64], systems: usize) -> Self {
        let padded = (0..layout.padded()).map(|mode| wavenumbers[mode.min(layout.modes - 1)]);
        Self {
            comm: comm.clone(),
            layout,
            wavenumbers: padded.collect(),
            active: vec![true; systems * layout.packs()],
        }
    }

    pub fn lanes(&self) -> usize {
        self.active.len() * self.layout.width
    }

    pub fn pack_of(&self, slab: usize) -> usize {
        slab % self.layout.packs()
    }

    pub fn active_slabs(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.active.len()).filter(|&slab| self.active[slab])
    }

    /// `rows` are the own ones, and then those with the ghosts.
    pub fn vector(&self, rows: [usize; 2]) -> Vector {
        let [own, all] = rows.map(|rows| rows * self.layout.cell());
        let slab = all.max(1).next_multiple_of(PERIOD);
        Vector {
            values: Aligned::zeros(slab * self.active.len()),
            own,
            slab,
        }
    }

    fn is_worth_sharing(&self, vector: &Vector) -> bool {
        vector.own >= SMALLEST_SHARE
            && rayon::current_num_threads() > 1
            && self.active_slabs().nth(1).is_some()
    }

    /// Gives `work` each active slab, with its index.
    pub fn for_each(&self, vector: &mut Vector, work: &(dyn Fn(usize, &mut [f64]) + Sync)) {
        let (shared, len) = (self.is_worth_sharing(vector), vector.slab);
        self.share(shared, &mut vector.values, len, work);
    }

    fn share(
        &self,
        shared: bool,
        values: &mut [f64],
        len: usize,
        work: &(dyn Fn(usize, &mut [f64]) + Sync),
    ) {
        let visit = |(slab, values): (usize, &mut [f64])| {
            if self.active[slab] {
                work(slab, values);
            }
        };
        if shared {
            (values.par_chunks_mut(len).enumerate().with_max_len(1)).for_each(visit);
        } else {
            values.chunks_mut(len).enumerate().for_each(visit);
        }
    }

    /// Ghosts too.
    pub fn clear(&self, y: &mut Vector) {
        self.for_each(y, &|_, y| y.fill(0.0));
    }

    pub fn copy(&self, y: &mut Vector, x: &Vector) {
        self.for_each(y, &|slab, y| {
            y[..x.own].copy_from_slice(&x.slab(slab)[..x.own]);
        });
    }

    /// `y += a x`, with `a` given for each lane.
    pub fn add(&self, y: &mut Vector, x: &Vector, a: impl Fn(usize) -> f64 + Sync) {
        self.blend(y, x, &|lane| [1.0, a(lane)]);
    }

    /// `y = a y + b x`, with `[a, b]` given for each lane.
    pub fn blend(&self, y: &mut Vector, x: &Vector, factors: &(dyn Fn(usize) -> [f64; 2] + Sync)) {
        self.for_each(y, &|slab, y| {
            let factors = self.repeated(slab, factors);
            let [a, b] = [0, 1].map(|which| factors.map(|pair| pair[which]));
            let ((ys, y_rest), (xs, x_rest)) = (
                y[..x.own].as_chunks_mut::<PERIOD>(),
                x.slab(slab)[..x.own].as_chunks::<PERIOD>(),
            );
            for (y, x) in ys.iter_mut().zip(xs) {
                *y = std::array::from_fn(|at| a[at] * y[at] + b[at] * x[at]);
            }
            for (at, (y, x)) in y_rest.iter_mut().zip(x_rest).enumerate() {
                *y = a[at] * *y + b[at] * x;
            }
        });
    }

    pub fn scale(&self, y: &mut Vector, factor: impl Fn(usize) -> f64 + Sync) {
        self.for_each(y, &|slab, y| {
            let a = self.repeated(slab, &factor);
            for y in y.as_chunks_mut::<PERIOD>().0 {
                *y = std::array::from_fn(|at| a[at] * y[at]);
            }
        });
    }

    fn repeated<T>(&self, slab: usize, of_lane: impl Fn(usize) -> T) -> [T; PERIOD] {
        let width = self.layout.width;
        std::array::from_fn(|at| of_lane(slab * width + at % width))
    }

    /// For each lane of the active slabs, the inner products over all ranks, in one reduction.
    pub fn dots<const N: usize>(&self, pairs: [(&Vector, &Vector); N], sums: &mut [[f64; N]]) {
        let (sums, width, own) = (sums.as_flattened_mut(), self.layout.width, pairs[0].0.own);
        sums.fill(0.0);
        let shared = self.is_worth_sharing(pairs[0].0);
        self.share(shared, sums, N * width, &|slab, sums| {
            let mut partial = [[0.0; PERIOD]; N];
            for start in (0..own).step_by(STRIP) {
                let strip = start..own.min(start + STRIP);
                for ((x, y), partial) in pairs.iter().zip(&mut partial) {
                    let [x, y] = [x, y].map(|vector| &vector.slab(slab)[strip.clone()]);
                    add_products(partial, x, y);
                }
            }
            for (pair, partial) in partial.iter().enumerate() {
                (0..PERIOD).for_each(|at| sums[at % width * N + pair] += partial[at]);
            }
        });
        self.comm.all_reduce(Reduction::Sum, sums);
    }
}

fn add_products(total: &mut [f64; PERIOD], x: &[f64], y: &[f64]) {
    let ((xs, x_rest), (ys, y_rest)) = (x.as_chunks::<PERIOD>(), y.as_chunks::<PERIOD>());
    let mut sums = *total;
    for (x, y) in xs.iter().zip(ys) {
        sums = std::array::from_fn(|at| sums[at] + x[at] * y[at]);
    }
    *total = sums;
    for (sum, (x, y)) in total.iter_mut().zip(x_rest.iter().zip(y_rest)) {
        *sum += x * y;
    }
}

/// `a / b`, or zero in a lane that has nothing left to solve.
pub fn ratio(a: f64, b: f64) -> f64 {
    if b == 0.0 { 0.0 } else { a / b }
}
