//! A batch of systems that iterate in lockstep, and their vector arithmetic (level-1 BLAS).
//!
//! Here a slab is one pack of modes of one right-hand side, and a lane is one mode of a slab, with
//! its real and imaginary part. Each lane has its own scalars. Converged slabs are skipped.

use crate::linalg::Layout;
use crate::parallel::{Communicator, Reduction};
use crate::simd::Aligned;
use rayon::prelude::*;

/// A multiple of every pack width, so the lanes of a slab's values repeat with this period.
const PERIOD: usize = 8;
/// A slab of fewer values is not worth handing to another thread.
const MIN_PARALLEL_VALUES: usize = 8192;
/// Inner products work in strips of this many values, so that vectors common to several stay in the
/// cache.
const STRIP: usize = 1024;

/// All packs and right-hand sides of one block of unknowns.
pub struct Batch {
    /// The ranks among which the rows are distributed.
    pub comm: Communicator,
    pub layout: Layout,
    /// The wavenumber of each mode, padded to whole packs with the last one.
    pub wavenumbers: Vec<f64>,
    /// For each slab, whether it still takes part in operations.
    pub active: Vec<bool>,
}

/// A vector for every system of a batch. Each slab has the owned rows, and then the ghost rows.
pub struct Vector {
    values: Aligned,
    /// The number of owned values in a slab.
    owned: usize,
    /// The length of a slab.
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
    /// Activates just the slabs with a lane that is `wanted`, and returns whether there are any.
    pub fn activate<T>(&mut self, lanes: &[T], wanted: impl Fn(&T) -> bool) -> bool {
        for (active, lanes) in self.active.iter_mut().zip(lanes.chunks(self.layout.width)) {
            *active = lanes.iter().any(&wanted);
        }
        self.active.contains(&true)
    }

    pub fn new(comm: &Communicator, layout: Layout, wavenumbers: &[f64], systems: usize) -> Self {
        let padded = (0..layout.padded_modes()).map(|mode| wavenumbers[mode.min(layout.modes - 1)]);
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

    /// A zero vector with `owned_rows` rows, and room for `all_rows` with the ghosts.
    pub fn vector(&self, owned_rows: usize, all_rows: usize) -> Vector {
        let owned = owned_rows * self.layout.node_stride();
        let all = all_rows * self.layout.node_stride();
        let slab = all.max(1).next_multiple_of(PERIOD);
        Vector {
            values: Aligned::zeros(slab * self.active.len()),
            owned,
            slab,
        }
    }

    fn is_worth_threads(&self, vector: &Vector) -> bool {
        vector.owned >= MIN_PARALLEL_VALUES
            && rayon::current_num_threads() > 1
            && self.active_slabs().nth(1).is_some()
    }

    /// Calls `work` with the index and the values of each active slab, in parallel where that pays.
    pub fn for_each_slab(&self, vector: &mut Vector, work: &(dyn Fn(usize, &mut [f64]) + Sync)) {
        let in_parallel = self.is_worth_threads(vector);
        let len = vector.slab;
        self.visit_slabs(in_parallel, &mut vector.values, len, work);
    }

    fn visit_slabs(
        &self,
        in_parallel: bool,
        values: &mut [f64],
        len: usize,
        work: &(dyn Fn(usize, &mut [f64]) + Sync),
    ) {
        let visit = |(slab, values): (usize, &mut [f64])| {
            if self.active[slab] {
                work(slab, values);
            }
        };
        if in_parallel {
            values
                .par_chunks_mut(len)
                .enumerate()
                .with_max_len(1)
                .for_each(visit);
        } else {
            values.chunks_mut(len).enumerate().for_each(visit);
        }
    }

    /// `y = 0`, ghost rows included.
    pub fn clear(&self, y: &mut Vector) {
        self.for_each_slab(y, &|_, y| y.fill(0.0));
    }

    /// `y = x` in the owned rows.
    pub fn copy(&self, y: &mut Vector, x: &Vector) {
        self.for_each_slab(y, &|slab, y| {
            y[..x.owned].copy_from_slice(&x.slab(slab)[..x.owned]);
        });
    }

    /// `y += a x`, with `a` given for each lane.
    pub fn axpy(&self, y: &mut Vector, x: &Vector, a: impl Fn(usize) -> f64 + Sync) {
        self.axpby(y, x, &|lane| [1.0, a(lane)]);
    }

    /// `y = a y + b x`, with `[a, b]` given for each lane.
    pub fn axpby(&self, y: &mut Vector, x: &Vector, factors: &(dyn Fn(usize) -> [f64; 2] + Sync)) {
        self.for_each_slab(y, &|slab, y| {
            let factors = self.repeated(slab, factors);
            let [a, b] = [0, 1].map(|which| factors.map(|pair| pair[which]));
            let (ys, y_rest) = y[..x.owned].as_chunks_mut::<PERIOD>();
            let (xs, x_rest) = x.slab(slab)[..x.owned].as_chunks::<PERIOD>();
            for (y, x) in ys.iter_mut().zip(xs) {
                *y = std::array::from_fn(|at| a[at] * y[at] + b[at] * x[at]);
            }
            for (at, (y, x)) in y_rest.iter_mut().zip(x_rest).enumerate() {
                *y = a[at] * *y + b[at] * x;
            }
        });
    }

    /// `y = a y`, with the factor `a` given for each lane.
    pub fn scale(&self, y: &mut Vector, factor: impl Fn(usize) -> f64 + Sync) {
        self.for_each_slab(y, &|slab, y| {
            let a = self.repeated(slab, &factor);
            for y in y.as_chunks_mut::<PERIOD>().0 {
                *y = std::array::from_fn(|at| a[at] * y[at]);
            }
        });
    }

    /// The scalars of a slab's lanes, repeated to fill one period.
    fn repeated<T>(&self, slab: usize, of_lane: impl Fn(usize) -> T) -> [T; PERIOD] {
        let width = self.layout.width;
        std::array::from_fn(|at| of_lane(slab * width + at % width))
    }

    /// The inner products of `pairs` over all ranks, for each lane of the active slabs, in one
    /// all-reduce.
    pub fn dots<const N: usize>(&self, pairs: [(&Vector, &Vector); N], sums: &mut [[f64; N]]) {
        let sums = sums.as_flattened_mut();
        let width = self.layout.width;
        let owned = pairs[0].0.owned;
        sums.fill(0.0);
        let in_parallel = self.is_worth_threads(pairs[0].0);
        self.visit_slabs(in_parallel, sums, N * width, &|slab, sums| {
            let mut partial = [[0.0; PERIOD]; N];
            for start in (0..owned).step_by(STRIP) {
                let strip = start..owned.min(start + STRIP);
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
    let (xs, x_rest) = x.as_chunks::<PERIOD>();
    let (ys, y_rest) = y.as_chunks::<PERIOD>();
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
