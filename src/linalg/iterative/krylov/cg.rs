//! Flexible conjugate gradients, with each direction conjugate to the one before (Notay 2000).

use super::{Iteration, Method, Vector};

pub struct Cg {
    preconditioned: Vector,
    direction: Vector,
    image: Vector,
    overlaps: Vec<[f64; 1]>,
    /// Of the direction with its image and with the residual.
    sums: Vec<[f64; 2]>,
}

impl Cg {
    pub fn new(lanes: usize, vector: impl Fn() -> Vector) -> Self {
        Self {
            preconditioned: vector(),
            direction: vector(),
            image: vector(),
            overlaps: vec![[0.0]; lanes],
            sums: vec![[0.0; 2]; lanes],
        }
    }
}

impl Method for Cg {
    fn improve(&mut self, it: &mut Iteration, x: &mut Vector, r: &mut Vector) {
        let (z, p, q) = (
            &mut self.preconditioned,
            &mut self.direction,
            &mut self.image,
        );
        it.precondition(r, p);
        loop {
            it.apply(p, q);
            it.batch.dots([(p, q), (p, r)], &mut self.sums);
            let alpha = |lane: usize| it.step(lane, self.sums[lane][1], self.sums[lane][0]);
            it.batch.add(x, p, alpha);
            it.batch.add(r, q, |lane| -alpha(lane));
            it.count();
            it.measure(r);
            if !it.goes_on() {
                return;
            }
            it.precondition(r, z);
            it.batch.dots([(z, q)], &mut self.overlaps);
            let beta = |lane: usize| -it.step(lane, self.overlaps[lane][0], self.sums[lane][0]);
            it.batch.blend(p, z, &|lane| [beta(lane), 1.0]);
        }
    }

    fn vectors(&self) -> usize {
        3
    }
}
