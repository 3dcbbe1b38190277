//! Small dense complex problems, by faer.

use faer::linalg::solvers::SolveLstsq;
use faer::{Mat, c64};

/// The eigenvalues with the largest modulus first, and a unit column for each. `None` if the matrix is not finite.
pub fn eigen(matrix: Mat<c64>) -> Option<(Vec<c64>, Mat<c64>)> {
    let solution = Some(matrix)
        .filter(|matrix| matrix.is_all_finite())?
        .eigen()
        .ok()?;
    let (values, vectors) = (solution.S(), solution.U());
    let mut order: Vec<usize> = (0..vectors.ncols()).collect();
    order.sort_by(|&a, &b| values[b].norm().total_cmp(&values[a].norm()));
    let sizes: Vec<f64> = vectors.col_iter().map(|column| column.norm_l2()).collect();
    Some((
        order.iter().map(|&index| values[index]).collect(),
        Mat::from_fn(order.len(), order.len(), |row, column| {
            vectors[(row, order[column])] / sizes[order[column]]
        }),
    ))
}

/// The `x` that makes `a x - b` least, for no more columns in `a` than rows.
pub fn least_squares(a: &Mat<c64>, b: &Mat<c64>) -> Mat<c64> {
    a.qr().solve_lstsq(b)
}

/// Orthonormal columns that span those given.
pub fn orthonormal(columns: &Mat<c64>) -> Mat<c64> {
    columns.qr().compute_thin_Q()
}

/// The entry of largest modulus, or zero.
pub fn largest(values: &[c64]) -> c64 {
    let by_size = |a: &c64, b: &c64| a.norm_sqr().total_cmp(&b.norm_sqr());
    values.iter().copied().max_by(by_size).unwrap_or_default()
}
