//! Properties of a matrix read from a file, which decide how to solve it and explain a failure.

use super::CsrMatrix;

/// A quantity below this fraction of a row's 1-norm is round-off.
const ROUND_OFF: f64 = 1e-12;

/// Symmetry, singularity and diagonal dominance of a matrix. Rows count from zero.
pub struct MatrixProperties {
    pub symmetric: bool,
    /// Whether the matrix has a constant null space: a constant in the last unknown of every node
    /// solves `A x = 0`.
    pub has_null_space: bool,
    /// The first row whose entries are all zero.
    pub empty_row: Option<usize>,
    /// The first row whose diagonal is zero.
    pub zero_diagonal: Option<usize>,
    /// The first row whose diagonal differs in sign from the first row's.
    pub opposite_diagonal: Option<usize>,
    /// The least diagonally dominant row, and its off-diagonal 1-norm divided by its diagonal.
    pub least_dominant: (usize, f64),
}

impl MatrixProperties {
    /// Examines a matrix for symmetry, diagonal dominance and a null space.
    /// Columns must ascend within each row, and each diagonal entry must be in the pattern.
    pub fn of(matrix: &CsrMatrix, unknowns: usize) -> Self {
        let pattern = &matrix.pattern;
        let values = &matrix.values;
        let mut found = Self {
            symmetric: true,
            has_null_space: true,
            empty_row: None,
            zero_diagonal: None,
            opposite_diagonal: None,
            least_dominant: (0, 0.0),
        };
        // The transposed entries of each row are visited in ascending order, so a cursor finds
        // them.
        let mut mirrors = pattern.starts.clone();
        let first = values[0];
        for row in 0..matrix.rows() {
            let mut sum = 0.0;
            let mut size = 0.0;
            let mut diagonal = 0.0;
            let mut mismatch = 0.0_f64;
            for (at, column) in pattern.entries(row) {
                size += values[at].abs();
                if unknowns == 1 || column % unknowns == unknowns - 1 {
                    sum += values[at];
                }
                if column == row {
                    diagonal = values[at];
                }
                if found.symmetric {
                    let mirror = mirrors[column] as usize;
                    mirrors[column] += 1;
                    found.symmetric = pattern.row(column).contains(&mirror)
                        && pattern.columns[mirror] as usize == row;
                    mismatch =
                        mismatch.max((values[at] - values[mirror.min(values.len() - 1)]).abs());
                }
            }
            found.symmetric &= mismatch <= ROUND_OFF * size;
            found.has_null_space &= sum.abs() <= ROUND_OFF * size;
            for (first_row, holds) in [
                (&mut found.empty_row, size == 0.0),
                (&mut found.zero_diagonal, diagonal == 0.0),
                (&mut found.opposite_diagonal, diagonal * first < 0.0),
            ] {
                *first_row = first_row.or(holds.then_some(row));
            }
            if size > (found.least_dominant.1 + 1.0) * diagonal.abs() {
                found.least_dominant = (row, size / diagonal.abs() - 1.0);
            }
        }
        found
    }
}
