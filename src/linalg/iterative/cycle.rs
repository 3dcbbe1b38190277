//! The multigrid cycles: V, F, W and K.

use super::batch::{Batch, Vector, ratio};
use super::hierarchy::{Correction, Hierarchy, KCycleWork, Level, LevelSolver, SmoothedLevel};
use super::operator::{MultiplyMode, multiply};
use super::options::{CoarseStrategy, Cycle, IterativeOptions};
use super::smoother::Sweep;

/// The smoothing sweeps that replace the direct solve on the coarsest level, in strategies B and C.
const COARSEST_SWEEPS: usize = 5;
/// The K-cycle takes no second step once the first has cut the residual to this fraction (Notay
/// 2010).
const K_CYCLE_REDUCTION: f64 = 0.25;

impl Hierarchy {
    /// Applies one cycle to `A z = r`, starting from `z = 0`.
    pub fn precondition(&mut self, batch: &Batch, r: &Vector, z: &mut Vector) {
        let context = CycleContext {
            batch,
            options: &self.options,
            symmetric: self.symmetric,
            total_levels: self.levels.len(),
            cycle: self.options.cycle,
        };
        context.run(&mut self.levels, r, z, true);
    }
}

/// The parameters of a cycle, passed down its recursion.
#[derive(Clone, Copy)]
struct CycleContext<'a> {
    batch: &'a Batch,
    options: &'a IterativeOptions,
    symmetric: bool,
    total_levels: usize,
    /// The cycle from this level down. An F-cycle's second visit is a V-cycle.
    cycle: Cycle,
}

impl CycleContext<'_> {
    /// Improves `x` by one cycle on `levels`. With `from_zero`, the initial `x` is taken as zero.
    fn run(self, levels: &mut [Level], b: &Vector, x: &mut Vector, mut from_zero: bool) {
        let Self { batch, options, .. } = self;
        let is_finest = levels.len() == self.total_levels;
        let [Level { operator, solver }, coarser @ ..] = levels else {
            return;
        };
        let SmoothedLevel {
            smoother,
            residual,
            correction,
        } = match solver {
            LevelSolver::Direct(inverse) => return inverse.solve(batch, b, x),
            LevelSolver::Smoothed(level) => &mut **level,
        };
        let [pre_sweeps, post_sweeps] = match correction {
            None if options.strategy != CoarseStrategy::A && !is_finest => [COARSEST_SWEEPS, 0],
            _ => [options.pre_sweeps, options.post_sweeps],
        };
        let exchanges_after_correction = options.strategy != CoarseStrategy::C || is_finest;
        if from_zero && (pre_sweeps == 0 && correction.is_some() || !exchanges_after_correction) {
            batch.clear(x);
        }

        // Post-smoothing mirrors the directions of pre-smoothing, so that the cycle is symmetric.
        let mut last = None;
        for index in 0..pre_sweeps {
            let forward = index % 2 == 0;
            if !from_zero {
                operator.fill_ghosts(batch, x);
            }
            let sweep = *last.insert(Sweep { from_zero, forward });
            smoother.sweep(batch, operator, sweep, b, x, residual);
            from_zero = false;
        }
        if let Some(correction) = correction {
            if !from_zero {
                operator.fill_ghosts(batch, x);
                let mode = last.map_or(MultiplyMode::Residual(b), |last| {
                    smoother.residual(operator, last, b)
                });
                multiply(batch, &operator.matrix, x, mode, residual);
            }
            self.correct(correction, coarser, if from_zero { b } else { residual }, x);
            from_zero = false;
        }
        for index in (0..post_sweeps).rev() {
            let forward = index % 2 == 1;
            if !from_zero && exchanges_after_correction {
                operator.fill_ghosts(batch, x);
            }
            smoother.sweep(
                batch,
                operator,
                Sweep { from_zero, forward },
                b,
                x,
                residual,
            );
            from_zero = false;
        }
    }

    /// The coarse-grid correction `x += P A_coarse^-1 P^T residual`, with an approximate inverse.
    fn correct(
        self,
        correction: &mut Correction,
        coarser: &mut [Level],
        residual: &Vector,
        x: &mut Vector,
    ) {
        let Correction {
            transfer,
            revisited,
            rhs,
            solution,
            k_cycle,
        } = correction;
        let batch = self.batch;
        let unknowns = coarser[0].operator.unknowns;
        multiply(
            batch,
            &transfer.restriction,
            residual,
            MultiplyMode::Product,
            rhs,
        );
        transfer.halo.add_to_owners(batch, unknowns, rhs);
        self.run(coarser, rhs, solution, true);
        if *revisited {
            match (k_cycle, self.cycle) {
                (Some(work), _) => self.accelerate(work, coarser, rhs, solution),
                (None, Cycle::W) => self.run(coarser, rhs, solution, false),
                (None, Cycle::F) => Self {
                    cycle: Cycle::V,
                    ..self
                }
                .run(coarser, rhs, solution, false),
                _ => {}
            }
        }
        transfer.halo.exchange(batch, unknowns, solution);
        multiply(
            batch,
            &transfer.prolongation,
            solution,
            MultiplyMode::Sum,
            x,
        );
    }

    /// The K-cycle's one or two steps of a Krylov method on a coarse level (Notay 2010): conjugate
    /// gradients, or conjugate residuals if the matrix is not symmetric. On entry, `c` is the
    /// result of one cycle on the right-hand side `r`, which is overwritten.
    fn accelerate(
        self,
        work: &mut KCycleWork,
        levels: &mut [Level],
        r: &mut Vector,
        c: &mut Vector,
    ) {
        let Self {
            batch, symmetric, ..
        } = self;
        let KCycleWork {
            v,
            d,
            w,
            first_dots,
            second_dots,
        } = work;
        levels[0].operator.apply(batch, c, v);
        let test = if symmetric { &*c } else { &*v };
        batch.dots([(test, v), (test, r), (r, r), (r, v), (v, v)], first_dots);
        let first = &*first_dots;
        let step = |lane: usize| ratio(first[lane][1], first[lane][0]);
        let needs_more = |lane: usize| {
            let [.., rr, rv, vv] = first[lane];
            let step = step(lane);
            rr - step * (2.0 * rv - step * vv) > K_CYCLE_REDUCTION * K_CYCLE_REDUCTION * rr
        };
        if !(0..batch.lanes()).any(needs_more) {
            return batch.scale(c, step);
        }
        batch.axpy(r, v, |lane| -step(lane));
        self.run(levels, r, d, true);
        levels[0].operator.apply(batch, d, w);
        let test = if symmetric { &*d } else { &*w };
        batch.dots([(test, v), (test, w), (test, r)], second_dots);
        batch.axpby(c, d, &|lane| {
            let [overlap, energy, gain] = second_dots[lane];
            let along_first = ratio(overlap, first[lane][0]);
            let second = if needs_more(lane) {
                ratio(gain, energy - along_first * overlap)
            } else {
                0.0
            };
            [step(lane) - along_first * second, second]
        });
    }
}
