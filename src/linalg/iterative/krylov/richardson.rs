//! No Krylov method: one cycle after another.

use super::{Iteration, Method, Vector};

pub struct Richardson {
    correction: Vector,
    image: Vector,
}

impl Richardson {
    pub fn new(vector: impl Fn() -> Vector) -> Self {
        Self {
            correction: vector(),
            image: vector(),
        }
    }
}

impl Method for Richardson {
    fn improve(&mut self, it: &mut Iteration, x: &mut Vector, r: &mut Vector) {
        loop {
            it.precondition(r, &mut self.correction);
            it.apply(&mut self.correction, &mut self.image);
            it.batch
                .add(x, &self.correction, |lane| it.step(lane, 1.0, 1.0));
            it.batch
                .add(r, &self.image, |lane| it.step(lane, -1.0, 1.0));
            it.count();
            it.measure(r);
            if !it.goes_on() {
                return;
            }
        }
    }

    fn vectors(&self) -> usize {
        2
    }
}
