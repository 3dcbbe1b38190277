//! Small dense complex eigenvalue and least-squares problems, solved by faer.

use faer::linalg::solvers::SolveLstsq;
use faer::{Mat, c64};

/// The eigenvalues, with the largest modulus first, and their unit eigenvectors as columns.
/// `None` if the matrix is not finite.
pub fn eigen(matrix: Mat<c64>) -> Option<(Vec<c64>, Mat<c64>)> {
    if !matrix.is_all_finite() {
        return None;
    }
    let solution = matrix.eigen().ok()?;
    let values = solution.S();
    let vectors = solution.U();
    let mut order: Vec<usize> = (0..vectors.ncols()).collect();
    order.sort_by(|&a, &b| values[b].norm().total_cmp(&values[a].norm()));
    let norms: Vec<f64> = vectors.col_iter().map(|column| column.norm_l2()).collect();
    Some((
        order.iter().map(|&index| values[index]).collect(),
        Mat::from_fn(order.len(), order.len(), |row, column| {
            vectors[(row, order[column])] / norms[order[column]]
        }),
    ))
}

/// The `x` that minimises `|a x - b|`, by QR factorisation. `a` has no more columns than rows.
pub fn least_squares(a: &Mat<c64>, b: &Mat<c64>) -> Mat<c64> {
    a.qr().solve_lstsq(b)
}

/// An orthonormal basis of the span of `columns`.
pub fn orthonormal(columns: &Mat<c64>) -> Mat<c64> {
    columns.qr().compute_thin_Q()
}

/// The entry of largest modulus, or zero if there is none.
pub fn largest(values: &[c64]) -> c64 {
    let by_size = |a: &c64, b: &c64| a.norm_sqr().total_cmp(&b.norm_sqr());
    values.iter().copied().max_by(by_size).unwrap_or_default()
}
