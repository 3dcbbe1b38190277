//! BiCGStab (van der Vorst 1992), preconditioned on the right. An iteration takes two cycles, and
//! may end after the first.

use super::{Iteration, Method, Vector};

/// Its residual drifts from the true one and can run away, which a restart notices and mends.
const LONGEST_PASS: usize = 50;

pub struct Bicgstab {
    shadow: Vector,
    direction: Vector,
    preconditioned: Vector,
    first_image: Vector,
    second_image: Vector,
    /// Of the shadow residual with the residual and with the first image.
    first: Vec<[f64; 2]>,
    /// Of the second image with the residual, itself and the shadow residual.
    second: Vec<[f64; 3]>,
}

impl Bicgstab {
    pub fn new(lanes: usize, vector: impl Fn() -> Vector) -> Self {
        Self {
            shadow: vector(),
            direction: vector(),
            preconditioned: vector(),
            first_image: vector(),
            second_image: vector(),
            first: vec![[0.0; 2]; lanes],
            second: vec![[0.0; 3]; lanes],
        }
    }
}

impl Method for Bicgstab {
    fn improve(&mut self, it: &mut Iteration, x: &mut Vector, r: &mut Vector) {
        let (p, z) = (&mut self.direction, &mut self.preconditioned);
        let (v, t) = (&mut self.first_image, &mut self.second_image);
        it.batch.copy(&mut self.shadow, r);
        it.batch.copy(p, r);
        for _ in 0..LONGEST_PASS {
            it.precondition(p, z);
            it.apply(z, v);
            it.batch
                .dots([(&self.shadow, r), (&self.shadow, v)], &mut self.first);
            let alpha = |lane: usize| it.step(lane, self.first[lane][0], self.first[lane][1]);
            it.batch.add(x, z, alpha);
            it.batch.add(r, v, |lane| -alpha(lane));
            it.count();
            it.measure(r);
            if !it.goes_on() {
                return;
            }

            it.precondition(r, z);
            it.apply(z, t);
            it.batch
                .dots([(t, r), (t, t), (t, &self.shadow)], &mut self.second);
            let omega = |it: &Iteration, lane: usize| {
                it.step(lane, self.second[lane][0], self.second[lane][1])
            };
            it.batch.add(x, z, |lane| omega(it, lane));
            it.batch.add(r, t, |lane| -omega(it, lane));
            it.measure(r);
            let broke_down = |lane: usize| it.lanes[lane].open && self.first[lane].contains(&0.0);
            if (0..it.lanes.len()).any(broke_down) || !it.goes_on() {
                return;
            }
            // The half step left the residual orthogonal to the shadow, so rho' = -omega (shadow, t).
            let beta = |lane: usize| -it.step(lane, self.second[lane][2], self.first[lane][1]);
            it.batch.add(p, v, |lane| -omega(it, lane));
            it.batch.blend(p, r, &|lane| [beta(lane), 1.0]);
        }
    }

    fn vectors(&self) -> usize {
        5
    }
}
