//! The initial guess by projection on previous solutions (Fischer 1998): the combination of them
//! that leaves the least residual. Unlike an extrapolation, it is never worse than zero.

use super::batch::{Batch, Vector};

/// The number of previous solutions that are kept.
const DEPTH: usize = 3;
/// A product `A x` counts as linearly dependent on the newer ones if no more than this fraction of
/// its squared norm lies outside their span.
const LINEAR_DEPENDENCE_TOLERANCE: f64 = 1e-11;

/// The last solutions of a sequence of solves.
pub struct SolutionHistory {
    /// The solutions, with the newest first.
    solutions: [Vector; DEPTH],
    /// The product `A x` of each solution.
    products: [Vector; DEPTH],
    /// For each lane, the Gram matrix of those products.
    grams: Vec<[[f64; DEPTH]; DEPTH]>,
    sums: Vec<[f64; DEPTH]>,
}

impl SolutionHistory {
    pub const VECTORS: usize = 2 * DEPTH;

    pub fn new(lanes: usize, vector: impl Fn() -> Vector) -> Self {
        Self {
            solutions: std::array::from_fn(|_| vector()),
            products: std::array::from_fn(|_| vector()),
            grams: vec![Default::default(); lanes],
            sums: vec![Default::default(); lanes],
        }
    }

    /// Sets `x` to the initial guess, and subtracts `A x` from the right-hand side `r`.
    pub fn guess(&mut self, batch: &Batch, x: &mut Vector, r: &mut Vector) {
        batch.dots(
            self.products.each_ref().map(|product| (product, &*r)),
            &mut self.sums,
        );
        for (sums, &gram) in self.sums.iter_mut().zip(&self.grams) {
            *sums = least_squares(gram, *sums);
        }
        for (age, (solution, product)) in self.solutions.iter().zip(&self.products).enumerate() {
            batch.axpby(x, solution, &|lane| {
                [f64::from(age > 0), self.sums[lane][age]]
            });
            batch.axpy(r, product, |lane| -self.sums[lane][age]);
        }
    }

    /// Stores a solution and its product `A x` by swapping them with the oldest. Both must be zero
    /// in the inactive slabs.
    pub fn push(&mut self, batch: &Batch, solution: &mut Vector, product: &mut Vector) {
        for (kept, new) in [
            (&mut self.solutions, solution),
            (&mut self.products, product),
        ] {
            kept.rotate_right(1);
            std::mem::swap(&mut kept[0], new);
        }
        batch.dots(
            self.products
                .each_ref()
                .map(|product| (product, &self.products[0])),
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

/// Solves the normal equations. A solution whose product depends linearly on the newer ones gets
/// the weight zero.
fn least_squares(mut gram: [[f64; DEPTH]; DEPTH], mut rhs: [f64; DEPTH]) -> [f64; DEPTH] {
    let least: [f64; DEPTH] =
        std::array::from_fn(|age| LINEAR_DEPENDENCE_TOLERANCE * gram[age][age]);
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
