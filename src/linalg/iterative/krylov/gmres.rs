//! Flexible GMRES (Saad 1993), with modified Gram-Schmidt and restarts.

use super::{Iteration, KrylovMethod, Vector, ratio};

pub struct Gmres {
    /// The Arnoldi vectors after the first, which is the normalised residual.
    basis: Vec<Vector>,
    preconditioned: Vec<Vector>,
    problems: Vec<LeastSquares>,
    sums: Vec<[f64; 1]>,
}

/// One lane's least-squares problem with the Hessenberg matrix, which Givens rotations keep
/// triangular.
#[derive(Clone)]
struct LeastSquares {
    columns: Vec<Vec<f64>>,
    /// The cosine and sine of the rotation of each column so far.
    rotations: Vec<[f64; 2]>,
    /// The rotated right-hand side, and in the end the solution.
    rhs: Vec<f64>,
}

impl LeastSquares {
    /// Rotates the newest column to triangular form, and returns the norm of the residual.
    fn rotate(&mut self) -> f64 {
        let last = self.rotations.len();
        let column = &mut self.columns[last];
        let apply_rotation = |pair: &mut [f64], [cos, sin]: [f64; 2]| {
            (pair[0], pair[1]) = (cos * pair[0] + sin * pair[1], cos * pair[1] - sin * pair[0]);
        };
        for (row, &rotation) in self.rotations.iter().enumerate() {
            apply_rotation(&mut column[row..], rotation);
        }
        let length = column[last].hypot(column[last + 1]);
        let rotation = match length {
            0.0 => [0.0, 1.0],
            _ => [column[last] / length, column[last + 1] / length],
        };
        apply_rotation(&mut column[last..], rotation);
        apply_rotation(&mut self.rhs[last..], rotation);
        self.rotations.push(rotation);
        self.rhs[last + 1].abs()
    }

    /// Solves the triangular system by back substitution.
    fn substitute(&mut self) {
        let used = self.rotations.len();
        self.rhs[used..].fill(0.0);
        for (index, column) in self.columns[..used].iter().enumerate().rev() {
            let value = ratio(self.rhs[index], column[index]);
            self.rhs[index] = value;
            (0..index).for_each(|row| self.rhs[row] -= value * column[row]);
        }
    }
}

impl Gmres {
    pub fn new(lanes: usize, vector: impl Fn() -> Vector, restart: usize) -> Self {
        let problem = |_| LeastSquares {
            columns: (0..restart).map(|column| vec![0.0; column + 2]).collect(),
            rotations: Vec::with_capacity(restart),
            rhs: vec![0.0; restart + 1],
        };
        Self {
            basis: (0..restart).map(|_| vector()).collect(),
            preconditioned: (0..restart).map(|_| vector()).collect(),
            problems: (0..lanes).map(problem).collect(),
            sums: vec![[0.0]; lanes],
        }
    }
}

impl KrylovMethod for Gmres {
    fn iterate(&mut self, it: &mut Iteration, x: &mut Vector, r: &mut Vector) {
        let Self { problems, sums, .. } = self;
        for (problem, lane) in problems.iter_mut().zip(&it.lanes) {
            problem.rotations.clear();
            problem.rhs.fill(0.0);
            problem.rhs[0] = lane.residual;
        }
        it.batch
            .scale(r, |lane| it.step_length(lane, 1.0, it.lanes[lane].residual));
        for (index, z) in self.preconditioned.iter_mut().enumerate() {
            let (earlier, later) = self.basis.split_at_mut(index);
            let next = &mut later[0];
            it.precondition(earlier.last().unwrap_or(r), z);
            it.apply(z, next);
            for (row, vector) in [&*r].into_iter().chain(&*earlier).enumerate() {
                it.batch.dots([(vector, next)], sums);
                it.batch.axpy(next, vector, |lane| -sums[lane][0]);
                problems
                    .iter_mut()
                    .zip(&*sums)
                    .for_each(|(to, [sum])| to.columns[index][row] = *sum);
            }
            it.batch.dots([(next, next)], sums);
            for ((problem, lane), [square]) in problems.iter_mut().zip(&mut it.lanes).zip(&*sums) {
                if lane.iterating {
                    problem.columns[index][index + 1] = square.sqrt();
                    lane.residual = problem.rotate();
                }
            }
            it.count_iteration();
            if !it.test_convergence() {
                break;
            }
            it.batch
                .scale(next, |lane| it.step_length(lane, 1.0, sums[lane][0].sqrt()));
        }
        problems.iter_mut().for_each(LeastSquares::substitute);
        for (index, z) in self.preconditioned.iter().enumerate() {
            it.batch
                .activate(problems, |lane| lane.rotations.len() > index);
            it.batch.axpy(x, z, |lane| problems[lane].rhs[index]);
        }
    }

    fn vectors(&self) -> usize {
        2 * self.basis.len()
    }
}
