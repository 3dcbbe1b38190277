//! The eigenvalues of largest modulus, by Arnoldi's iteration with thick restarts. The caller applies
//! the operator, so that it can do so for several problems at once.
//!
//! It keeps `A V = V' H`, where `V'` has one more orthonormal column than `V`.

use super::dense::{eigen, orthonormal};
use faer::{Mat, c64};

/// A new vector this much shorter than its image is round-off: the space is invariant.
const EXHAUSTED: f64 = 1e-13;

pub struct Arnoldi {
    basis: Vec<Vec<c64>>,
    projection: Mat<c64>,
    /// The inner product is that of so many first entries. The others are carried along.
    measured: usize,
}

pub struct Ritz {
    pub value: c64,
    /// `|A x - value x| / |value x|`
    pub residual: f64,
    weights: Vec<c64>,
}

pub fn inner(a: &[c64], b: &[c64]) -> c64 {
    a.iter().zip(b).map(|(a, b)| a.conj() * b).sum()
}

fn add_multiple(sum: &mut [c64], factor: c64, other: &[c64]) {
    sum.iter_mut()
        .zip(other)
        .for_each(|(sum, other)| *sum += factor * other);
}

impl Arnoldi {
    /// With room for `size` vectors before a restart.
    pub fn new(start: Vec<c64>, measured: usize, size: usize) -> Self {
        let mut arnoldi = Self {
            basis: Vec::new(),
            projection: Mat::zeros(size + 1, size),
            measured,
        };
        arnoldi.append(start);
        arnoldi
    }

    fn norm(&self, vector: &[c64]) -> f64 {
        inner(&vector[..self.measured], vector).re.sqrt()
    }

    fn append(&mut self, mut vector: Vec<c64>) {
        let inverse = 1.0 / self.norm(&vector).max(f64::MIN_POSITIVE);
        vector.iter_mut().for_each(|value| *value *= inverse);
        self.basis.push(vector);
    }

    /// What the operator is to be applied to next.
    pub fn vector(&self) -> &[c64] {
        &self.basis[self.basis.len() - 1]
    }

    /// Takes the image of that. Returns whether there is a new direction to go on in.
    pub fn extend(&mut self, mut image: Vec<c64>) -> bool {
        let (column, before) = (self.basis.len() - 1, self.norm(&image));
        // Twice is enough (Kahan, in Parlett 1980).
        for (row, vector) in self
            .basis
            .iter()
            .enumerate()
            .cycle()
            .take(2 * self.basis.len())
        {
            let share = inner(&vector[..self.measured], &image);
            add_multiple(&mut image, -share, vector);
            self.projection[(row, column)] += share;
        }
        let rest = self.norm(&image);
        self.projection[(column + 1, column)] = rest.into();
        self.append(image);
        if self.basis.len() == self.projection.nrows() {
            self.restart();
        }
        rest > EXHAUSTED * before
    }

    /// Keeps the space of the better half of the Ritz vectors.
    fn restart(&mut self) {
        let (size, all) = (self.projection.ncols(), self.ritz());
        let kept = all.len().min(size / 2);
        let turn = orthonormal(&Mat::from_fn(size, kept, |row, column| {
            all[column].weights[row]
        }));
        let (turned, mut projection) = (&self.projection * &turn, Mat::zeros(size + 1, size));
        projection
            .get_mut(..kept, ..kept)
            .copy_from(turn.adjoint() * turned.get(..size, ..));
        projection.get_mut(kept, ..kept).copy_from(turned.row(size));
        let basis = turn.col_iter().map(|column| self.sum(column.iter()));
        self.basis = basis.chain([self.vector().to_vec()]).collect();
        self.projection = projection;
    }

    fn sum<'a>(&self, weights: impl Iterator<Item = &'a c64>) -> Vec<c64> {
        let mut sum = vec![c64::ZERO; self.vector().len()];
        weights
            .zip(&self.basis)
            .for_each(|(&weight, vector)| add_multiple(&mut sum, weight, vector));
        sum
    }

    /// The estimates so far, with the largest modulus first.
    pub fn ritz(&self) -> Vec<Ritz> {
        let count = self.basis.len() - 1;
        let Some((values, vectors)) = eigen(self.projection.get(..count, ..count).to_owned())
        else {
            return Vec::new();
        };
        let ritz = |(index, value): (usize, c64)| {
            let weights: Vec<c64> = vectors.col(index).iter().copied().collect();
            let rest: c64 = self
                .projection
                .row(count)
                .iter()
                .zip(&weights)
                .map(|(entry, weight)| entry * weight)
                .sum();
            Ritz {
                value,
                residual: rest.norm() / value.norm(),
                weights,
            }
        };
        values.into_iter().enumerate().map(ritz).collect()
    }

    /// The sum of so many leading estimates' vectors, to start again from.
    pub fn blend(&self, count: usize) -> Vec<c64> {
        let mut sum = vec![c64::ZERO; self.vector().len()];
        for ritz in self.ritz().iter().take(count) {
            add_multiple(&mut sum, c64::ONE, &self.eigenvector(ritz));
        }
        sum
    }

    /// For an estimate since the last [`Self::extend`].
    pub fn eigenvector(&self, ritz: &Ritz) -> Vec<c64> {
        self.sum(ritz.weights.iter())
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
            for (index, ritz) in arnoldi.ritz().iter().enumerate() {
                let vector = arnoldi.eigenvector(ritz);
                let mut rest = apply(&vector);
                add_multiple(&mut rest, -ritz.value, &vector);
                prop_assert!((arnoldi.norm(&rest) / ritz.value.norm() - ritz.residual).abs() < 1e-9);
                prop_assert!(index > 2 || (ritz.value - diagonal[index]).norm() < 1e-7);
            }
        }
    }
}
