//! The V-, F-, W- and K-cycle.

use super::batch::{Batch, Vector, ratio};
use super::hierarchy::{Correction, Hierarchy, Level, Smoothed, Treatment};
use super::operator::{Operator, Outcome, multiply};
use super::recipe::{Cycle, Recipe, Strategy};
use super::smoother::Sweep;

/// On the coarsest level, in strategies B and C.
const COARSEST_SWEEPS: usize = 5;
/// The K-cycle takes no second step once the first has cut the residual to this (Notay 2010).
const ENOUGH: f64 = 0.25;

pub struct Rules {
    pub recipe: Recipe,
    pub symmetric: bool,
    pub levels: usize,
}

impl Hierarchy {
    /// One cycle on `A z = r`, from zero.
    pub fn precondition(&mut self, batch: &Batch, r: &Vector, z: &mut Vector) {
        let visit = Visit {
            batch,
            rules: &self.rules,
            cycle: self.rules.recipe.cycle,
        };
        visit.run(&mut self.levels, r, z, true);
    }
}

#[derive(Clone, Copy)]
struct Visit<'a> {
    batch: &'a Batch,
    rules: &'a Rules,
    cycle: Cycle,
}

impl Visit<'_> {
    /// Improves `x` on the first of `levels`.
    fn run(self, levels: &mut [Level], b: &Vector, x: &mut Vector, mut from_zero: bool) {
        let (batch, recipe, is_finest) = (
            self.batch,
            &self.rules.recipe,
            levels.len() == self.rules.levels,
        );
        let [
            Level {
                operator,
                treatment,
            },
            coarser @ ..,
        ] = levels
        else {
            return;
        };
        let Smoothed {
            smoother,
            residual,
            correction,
        } = match treatment {
            Treatment::Direct(gathered) => return gathered.solve(batch, b, x),
            Treatment::Smoothed(level) => &mut **level,
        };
        let [down, up] = match correction {
            None if recipe.strategy != Strategy::A && !is_finest => [COARSEST_SWEEPS, 0],
            _ => [recipe.pre_sweeps, recipe.post_sweeps],
        };
        let exchanges_upwards = recipe.strategy != Strategy::C || is_finest;
        if from_zero && (down == 0 && correction.is_some() || !exchanges_upwards) {
            batch.clear(x);
        }

        // The way up mirrors the way down, so that the cycle is symmetric.
        let mut last = None;
        for index in 0..down {
            let forward = index % 2 == 0;
            if !from_zero {
                operator.fill_ghosts(batch, x);
            }
            let sweep = *last.insert(Sweep { from_zero, forward });
            smoother.sweep((batch, operator), sweep, b, x, residual);
            from_zero = false;
        }
        if let Some(correction) = correction {
            if !from_zero {
                operator.fill_ghosts(batch, x);
                let outcome = last.map_or(Outcome::Residual(b), |last| {
                    smoother.residual(operator, last, b)
                });
                multiply(batch, &operator.matrix, x, outcome, residual);
            }
            self.correct(correction, coarser, if from_zero { b } else { residual }, x);
            from_zero = false;
        }
        for index in (0..up).rev() {
            let forward = index % 2 == 1;
            if !from_zero && exchanges_upwards {
                operator.fill_ghosts(batch, x);
            }
            smoother.sweep(
                (batch, operator),
                Sweep { from_zero, forward },
                b,
                x,
                residual,
            );
            from_zero = false;
        }
    }

    /// `x += P A_coarse^-1 P^T residual`, roughly.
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
            acceleration,
        } = correction;
        let (batch, unknowns) = (self.batch, coarser[0].operator.unknowns);
        multiply(
            batch,
            &transfer.restriction,
            residual,
            Outcome::Product,
            rhs,
        );
        transfer.halo.sum_up(batch, unknowns, rhs);
        self.run(coarser, rhs, solution, true);
        if *revisited {
            match (acceleration, self.cycle) {
                (Some(acceleration), _) => acceleration.improve(self, coarser, rhs, solution),
                (None, Cycle::W) => self.run(coarser, rhs, solution, false),
                (None, Cycle::F) => Self {
                    cycle: Cycle::V,
                    ..self
                }
                .run(coarser, rhs, solution, false),
                _ => {}
            }
        }
        transfer.halo.fill(batch, unknowns, solution);
        multiply(batch, &transfer.prolongation, solution, Outcome::Sum, x);
    }
}

/// One or two steps of a Krylov method on a coarse level (Notay 2010): conjugate gradients, or
/// conjugate residuals if the matrix is not symmetric.
pub struct Acceleration {
    first_image: Vector,
    second: Vector,
    second_image: Vector,
    first_sums: Vec<[f64; 5]>,
    second_sums: Vec<[f64; 3]>,
}

impl Acceleration {
    pub const VECTORS: usize = 3;

    pub fn new(batch: &Batch, operator: &Operator) -> Self {
        Self {
            first_image: operator.vector(batch),
            second: operator.vector(batch),
            second_image: operator.vector(batch),
            first_sums: vec![[0.0; 5]; batch.lanes()],
            second_sums: vec![[0.0; 3]; batch.lanes()],
        }
    }

    /// `c` comes as one cycle's answer to `r`, which is used up.
    fn improve(&mut self, visit: Visit, levels: &mut [Level], r: &mut Vector, c: &mut Vector) {
        let (batch, symmetric) = (visit.batch, visit.rules.symmetric);
        let (v, d, w) = (
            &mut self.first_image,
            &mut self.second,
            &mut self.second_image,
        );
        levels[0].operator.apply(batch, c, v);
        let test = if symmetric { &*c } else { &*v };
        batch.dots(
            [(test, v), (test, r), (r, r), (r, v), (v, v)],
            &mut self.first_sums,
        );
        let first = &self.first_sums;
        let step = |lane: usize| ratio(first[lane][1], first[lane][0]);
        let needs_more = |lane: usize| {
            let ([.., rr, rv, vv], step) = (first[lane], step(lane));
            rr - step * (2.0 * rv - step * vv) > ENOUGH * ENOUGH * rr
        };
        if !(0..batch.lanes()).any(needs_more) {
            return batch.scale(c, step);
        }
        batch.add(r, v, |lane| -step(lane));
        visit.run(levels, r, d, true);
        levels[0].operator.apply(batch, d, w);
        let test = if symmetric { &*d } else { &*w };
        batch.dots([(test, v), (test, w), (test, r)], &mut self.second_sums);
        batch.blend(c, d, &|lane| {
            let [overlap, energy, gain] = self.second_sums[lane];
            let along_first = ratio(overlap, first[lane][0]);
            let second = match needs_more(lane) {
                true => ratio(gain, energy - along_first * overlap),
                false => 0.0,
            };
            [step(lane) - along_first * second, second]
        });
    }
}
