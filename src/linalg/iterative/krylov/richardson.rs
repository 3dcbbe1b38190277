//! Richardson iteration: one multigrid cycle after another, without Krylov acceleration.

use super::{Iteration, KrylovMethod, Vector};

pub struct Richardson {
    correction: Vector,
    product: Vector,
}

impl Richardson {
    pub fn new(vector: impl Fn() -> Vector) -> Self {
        Self {
            correction: vector(),
            product: vector(),
        }
    }
}

impl KrylovMethod for Richardson {
    fn iterate(&mut self, it: &mut Iteration, x: &mut Vector, r: &mut Vector) {
        loop {
            it.precondition(r, &mut self.correction);
            it.apply(&mut self.correction, &mut self.product);
            it.batch
                .axpy(x, &self.correction, |lane| it.step_length(lane, 1.0, 1.0));
            it.batch
                .axpy(r, &self.product, |lane| it.step_length(lane, -1.0, 1.0));
            it.count_iteration();
            it.record_residual(r);
            if !it.test_convergence() {
                return;
            }
        }
    }

    fn vectors(&self) -> usize {
        2
    }
}
