//! Flexible conjugate gradients, with each direction conjugate to the one before (Notay 2000).

use super::{Iteration, KrylovMethod, Vector};

pub struct Cg {
    /// `z = M^-1 r`
    preconditioned: Vector,
    /// `p`
    direction: Vector,
    /// `q = A p`
    product: Vector,
    /// The inner product `(z, q)` of each lane.
    z_dot_q: Vec<[f64; 1]>,
    /// The inner products `(p, q)` and `(p, r)` of each lane.
    sums: Vec<[f64; 2]>,
}

impl Cg {
    pub fn new(lanes: usize, vector: impl Fn() -> Vector) -> Self {
        Self {
            preconditioned: vector(),
            direction: vector(),
            product: vector(),
            z_dot_q: vec![[0.0]; lanes],
            sums: vec![[0.0; 2]; lanes],
        }
    }
}

impl KrylovMethod for Cg {
    fn iterate(&mut self, it: &mut Iteration, x: &mut Vector, r: &mut Vector) {
        let z = &mut self.preconditioned;
        let p = &mut self.direction;
        let q = &mut self.product;
        it.precondition(r, p);
        loop {
            it.apply(p, q);
            it.batch.dots([(p, q), (p, r)], &mut self.sums);
            let alpha = |lane: usize| it.step_length(lane, self.sums[lane][1], self.sums[lane][0]);
            it.batch.axpy(x, p, alpha);
            it.batch.axpy(r, q, |lane| -alpha(lane));
            it.count_iteration();
            it.record_residual(r);
            if !it.test_convergence() {
                return;
            }
            it.precondition(r, z);
            it.batch.dots([(z, q)], &mut self.z_dot_q);
            let beta =
                |lane: usize| -it.step_length(lane, self.z_dot_q[lane][0], self.sums[lane][0]);
            it.batch.axpby(p, z, &|lane| [beta(lane), 1.0]);
        }
    }

    fn vectors(&self) -> usize {
        3
    }
}
