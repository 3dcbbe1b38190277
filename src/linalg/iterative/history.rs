//! The first guess: the combination of the last solutions that leaves the least residual (Fischer
//! 1998). Unlike an extrapolation, it is never worse than zero.

use super::batch::{Batch, Vector};

const DEPTH: usize = 3;
/// An image whose square is this close to the span of the newer ones adds only round-off.
const DEPENDENT: f64 = 1e-11;

pub struct History {
    /// The newest first.
    solutions: [Vector; DEPTH],
    /// Their products with the matrix.
    images: [Vector; DEPTH],
    /// For each lane, the inner products of the images.
    grams: Vec<[[f64; DEPTH]; DEPTH]>,
    sums: Vec<[f64; DEPTH]>,
}

impl History {
    pub const VECTORS: usize = 2 * DEPTH;

    pub fn new(lanes: usize, vector: impl Fn() -> Vector) -> Self {
        Self {
            solutions: std::array::from_fn(|_| vector()),
            images: std::array::from_fn(|_| vector()),
            grams: vec![Default::default(); lanes],
            sums: vec![Default::default(); lanes],
        }
    }

    /// Sets `x`, and takes its image from `r`.
    pub fn guess(&mut self, batch: &Batch, x: &mut Vector, r: &mut Vector) {
        batch.dots(
            self.images.each_ref().map(|image| (image, &*r)),
            &mut self.sums,
        );
        for (sums, &gram) in self.sums.iter_mut().zip(&self.grams) {
            *sums = least_squares(gram, *sums);
        }
        for (age, (solution, image)) in self.solutions.iter().zip(&self.images).enumerate() {
            batch.blend(x, solution, &|lane| {
                [f64::from(age > 0), self.sums[lane][age]]
            });
            batch.add(r, image, |lane| -self.sums[lane][age]);
        }
    }

    /// Swaps the two for the oldest. They must be zero in the slabs that are not active.
    pub fn keep(&mut self, batch: &Batch, solution: &mut Vector, image: &mut Vector) {
        for (kept, new) in [(&mut self.solutions, solution), (&mut self.images, image)] {
            kept.rotate_right(1);
            std::mem::swap(&mut kept[0], new);
        }
        batch.dots(
            self.images.each_ref().map(|image| (image, &self.images[0])),
            &mut self.sums,
        );
        for (gram, sums) in self.grams.iter_mut().zip(&self.sums) {
            gram.rotate_right(1);
            for (row, &sum) in gram.iter_mut().zip(sums) {
                row.rotate_right(1);
                row[0] = sum;
            }
            gram[0] = *sums;
        }
    }
}

/// Solves the normal equations, with zero for each image that depends on the newer ones.
fn least_squares(mut gram: [[f64; DEPTH]; DEPTH], mut rhs: [f64; DEPTH]) -> [f64; DEPTH] {
    let least: [f64; DEPTH] = std::array::from_fn(|age| DEPENDENT * gram[age][age]);
    let mut inverse_pivots = [0.0; DEPTH];
    for age in 0..DEPTH {
        let pivot_row = gram[age];
        if pivot_row[age] > least[age] {
            inverse_pivots[age] = 1.0 / pivot_row[age];
        }
        for row in age + 1..DEPTH {
            let factor = gram[row][age] * inverse_pivots[age];
            gram[row] =
                std::array::from_fn(|column| gram[row][column] - factor * pivot_row[column]);
            rhs[row] -= factor * rhs[age];
        }
    }
    for age in (0..DEPTH).rev() {
        let known: f64 = (age + 1..DEPTH)
            .map(|older| gram[age][older] * rhs[older])
            .sum();
        rhs[age] = (rhs[age] - known) * inverse_pivots[age];
    }
    rhs
}
