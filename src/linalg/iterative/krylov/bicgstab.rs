//! BiCGStab (van der Vorst 1992), preconditioned on the right. An iteration takes two cycles, and
//! may end after the first.

use super::{Iteration, KrylovMethod, Vector};

/// The iterations between restarts. The recursive residual drifts from the true one and can run
/// away, which a restart corrects.
const RESTART: usize = 50;

pub struct Bicgstab {
    /// The shadow residual.
    shadow: Vector,
    /// `p`
    direction: Vector,
    /// `z`, the preconditioned direction or residual.
    preconditioned: Vector,
    /// `v = A M^-1 p`
    first_product: Vector,
    /// `t = A M^-1 r`
    second_product: Vector,
    /// The inner products `(shadow, r)` and `(shadow, v)` of each lane.
    first: Vec<[f64; 2]>,
    /// The inner products `(t, r)`, `(t, t)` and `(t, shadow)` of each lane.
    second: Vec<[f64; 3]>,
}

impl Bicgstab {
    pub fn new(lanes: usize, vector: impl Fn() -> Vector) -> Self {
        Self {
            shadow: vector(),
            direction: vector(),
            preconditioned: vector(),
            first_product: vector(),
            second_product: vector(),
            first: vec![[0.0; 2]; lanes],
            second: vec![[0.0; 3]; lanes],
        }
    }
}

impl KrylovMethod for Bicgstab {
    fn iterate(&mut self, it: &mut Iteration, x: &mut Vector, r: &mut Vector) {
        let p = &mut self.direction;
        let z = &mut self.preconditioned;
        let v = &mut self.first_product;
        let t = &mut self.second_product;
        it.batch.copy(&mut self.shadow, r);
        it.batch.copy(p, r);
        for _ in 0..RESTART {
            it.precondition(p, z);
            it.apply(z, v);
            it.batch
                .dots([(&self.shadow, r), (&self.shadow, v)], &mut self.first);
            let alpha =
                |lane: usize| it.step_length(lane, self.first[lane][0], self.first[lane][1]);
            it.batch.axpy(x, z, alpha);
            it.batch.axpy(r, v, |lane| -alpha(lane));
            it.count_iteration();
            it.record_residual(r);
            if !it.test_convergence() {
                return;
            }

            it.precondition(r, z);
            it.apply(z, t);
            it.batch
                .dots([(t, r), (t, t), (t, &self.shadow)], &mut self.second);
            let omega = |it: &Iteration, lane: usize| {
                it.step_length(lane, self.second[lane][0], self.second[lane][1])
            };
            it.batch.axpy(x, z, |lane| omega(it, lane));
            it.batch.axpy(r, t, |lane| -omega(it, lane));
            it.record_residual(r);
            let broke_down =
                |lane: usize| it.lanes[lane].iterating && self.first[lane].contains(&0.0);
            if (0..it.lanes.len()).any(broke_down) || !it.test_convergence() {
                return;
            }
            // The half step left the residual orthogonal to the shadow, so rho' = -omega (shadow,
            // t).
            let beta =
                |lane: usize| -it.step_length(lane, self.second[lane][2], self.first[lane][1]);
            it.batch.axpy(p, v, |lane| -omega(it, lane));
            it.batch.axpby(p, r, &|lane| [beta(lane), 1.0]);
        }
    }

    fn vectors(&self) -> usize {
        5
    }
}
