//! The eigenvalues of largest modulus, by Arnoldi's iteration with thick restarts. The caller
//! applies the operator, so that it can do so for several problems at once.
//!
//! The Arnoldi relation `A V = V' H` always holds, where `V'` has one more orthonormal column than
//! `V`.

use super::dense::{eigen, orthonormal};
use faer::{Mat, c64};

/// Breakdown: if orthogonalisation shrinks `A v` by this factor, the Krylov space is invariant.
const BREAKDOWN: f64 = 1e-13;

/// The state of one Arnoldi iteration.
pub struct Arnoldi {
    /// The columns of `V'`.
    basis: Vec<Vec<c64>>,
    /// `H`, the operator projected on the basis. It is Hessenberg until the first restart.
    projection: Mat<c64>,
    /// The inner product covers this many leading entries of a vector. The rest are carried along.
    inner_product_len: usize,
}

/// A Ritz pair: an approximate eigenvalue with its eigenvector.
pub struct RitzPair {
    pub value: c64,
    /// `|A x - value x| / |value x|`
    pub residual: f64,
    /// The Ritz vector's coordinates in the basis.
    weights: Vec<c64>,
}

/// The inner product `a^H b`, over the length of the shorter vector.
pub fn inner_product(a: &[c64], b: &[c64]) -> c64 {
    a.iter().zip(b).map(|(a, b)| a.conj() * b).sum()
}

fn add_multiple(sum: &mut [c64], factor: c64, other: &[c64]) {
    sum.iter_mut()
        .zip(other)
        .for_each(|(sum, other)| *sum += factor * other);
}

impl Arnoldi {
    /// Starts from the vector `start`, and restarts whenever the basis has `size` vectors.
    pub fn new(start: Vec<c64>, inner_product_len: usize, size: usize) -> Self {
        let mut arnoldi = Self {
            basis: Vec::new(),
            projection: Mat::zeros(size + 1, size),
            inner_product_len,
        };
        arnoldi.append(start);
        arnoldi
    }

    fn norm(&self, vector: &[c64]) -> f64 {
        inner_product(&vector[..self.inner_product_len], vector)
            .re
            .sqrt()
    }

    fn append(&mut self, mut vector: Vec<c64>) {
        let inverse = 1.0 / self.norm(&vector).max(f64::MIN_POSITIVE);
        vector.iter_mut().for_each(|value| *value *= inverse);
        self.basis.push(vector);
    }

    /// The newest basis vector, to which the caller must apply the operator next.
    pub fn vector(&self) -> &[c64] {
        &self.basis[self.basis.len() - 1]
    }

    /// Extends the basis by `image`, the operator applied to [`Self::vector`]. False on breakdown.
    pub fn extend(&mut self, mut image: Vec<c64>) -> bool {
        let column = self.basis.len() - 1;
        let before = self.norm(&image);
        // Modified Gram-Schmidt with one reorthogonalisation: twice is enough (Kahan, in Parlett
        // 1980).
        for (row, vector) in self
            .basis
            .iter()
            .enumerate()
            .cycle()
            .take(2 * self.basis.len())
        {
            let coefficient = inner_product(&vector[..self.inner_product_len], &image);
            add_multiple(&mut image, -coefficient, vector);
            self.projection[(row, column)] += coefficient;
        }
        let remainder = self.norm(&image);
        self.projection[(column + 1, column)] = remainder.into();
        self.append(image);
        if self.basis.len() == self.projection.nrows() {
            self.restart();
        }
        remainder > BREAKDOWN * before
    }

    /// Thick restart: keeps the span of the leading half of the Ritz vectors.
    fn restart(&mut self) {
        let size = self.projection.ncols();
        let all = self.ritz_pairs();
        let kept = all.len().min(size / 2);
        let rotation = orthonormal(&Mat::from_fn(size, kept, |row, column| {
            all[column].weights[row]
        }));
        let rotated = &self.projection * &rotation;
        let mut projection = Mat::zeros(size + 1, size);
        projection
            .get_mut(..kept, ..kept)
            .copy_from(rotation.adjoint() * rotated.get(..size, ..));
        projection
            .get_mut(kept, ..kept)
            .copy_from(rotated.row(size));
        let basis = rotation
            .col_iter()
            .map(|column| self.combine(column.iter()));
        self.basis = basis.chain([self.vector().to_vec()]).collect();
        self.projection = projection;
    }

    /// The linear combination of the basis vectors with these weights.
    fn combine<'a>(&self, weights: impl Iterator<Item = &'a c64>) -> Vec<c64> {
        let mut sum = vec![c64::ZERO; self.vector().len()];
        weights
            .zip(&self.basis)
            .for_each(|(&weight, vector)| add_multiple(&mut sum, weight, vector));
        sum
    }

    /// The current Ritz pairs, with the largest modulus first.
    pub fn ritz_pairs(&self) -> Vec<RitzPair> {
        let count = self.basis.len() - 1;
        let Some((values, vectors)) = eigen(self.projection.get(..count, ..count).to_owned())
        else {
            return Vec::new();
        };
        let ritz = |(index, value): (usize, c64)| {
            let weights: Vec<c64> = vectors.col(index).iter().copied().collect();
            let remainder: c64 = self
                .projection
                .row(count)
                .iter()
                .zip(&weights)
                .map(|(entry, weight)| entry * weight)
                .sum();
            RitzPair {
                value,
                residual: remainder.norm() / value.norm(),
                weights,
            }
        };
        values.into_iter().enumerate().map(ritz).collect()
    }

    /// The sum of the `count` leading Ritz vectors, as the start of a new iteration.
    pub fn sum_of_ritz_vectors(&self, count: usize) -> Vec<c64> {
        let mut sum = vec![c64::ZERO; self.vector().len()];
        for ritz in self.ritz_pairs().iter().take(count) {
            add_multiple(&mut sum, c64::ONE, &self.eigenvector(ritz));
        }
        sum
    }

    /// The Ritz vector of a pair that was computed since the last [`Self::extend`].
    pub fn eigenvector(&self, ritz: &RitzPair) -> Vec<c64> {
        self.combine(ritz.weights.iter())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::seeded;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(seeded(20))]

        /// A bidiagonal matrix is far from normal, and has its eigenvalues on its diagonal.
        #[test]
        fn restarts_find_the_largest_eigenvalues_and_tell_their_true_residuals(angles in prop::collection::vec(0.0..6.3, 100)) {
            let diagonal: Vec<c64> = (0..).zip(angles).map(|(index, angle)| c64::from_polar(0.95_f64.powi(index), angle)).collect();
            let apply = |x: &[c64]| -> Vec<c64> { (0..100).map(|row| diagonal[row] * x[row] + 0.2 * x.get(row + 1).unwrap_or(&c64::ZERO)).collect() };
            let mut arnoldi = Arnoldi::new(vec![c64::ONE; 100], 100, 16);
            for _ in 0..150 {
                prop_assert!(arnoldi.extend(apply(arnoldi.vector())));
            }
            for (index, ritz) in arnoldi.ritz_pairs().iter().enumerate() {
                let vector = arnoldi.eigenvector(ritz);
                let mut remainder = apply(&vector);
                add_multiple(&mut remainder, -ritz.value, &vector);
                prop_assert!((arnoldi.norm(&remainder) / ritz.value.norm() - ritz.residual).abs() < 1e-9);
                prop_assert!(index > 2 || (ritz.value - diagonal[index]).norm() < 1e-7);
            }
        }
    }
}
