//! What a matrix from elsewhere is like, which decides how to solve it and explains a failure.

use super::Sparse;

/// Relative to the diagonal, less than this is round-off.
const ROUND_OFF: f64 = 1e-12;

/// Rows count from zero.
pub struct Properties {
    pub symmetric: bool,
    /// Whether a constant in the last unknown of the nodes solves `A x = 0`.
    pub floating: bool,
    pub empty_row: Option<usize>,
    pub zero_diagonal: Option<usize>,
    /// The first row whose diagonal's sign is not the first row's.
    pub other_sign: Option<usize>,
    /// The row whose other entries outweigh its diagonal the most, and how many times.
    pub least_dominant: (usize, f64),
}

impl Properties {
    /// The rows ascend, and each has its diagonal in the pattern.
    pub fn of(matrix: &Sparse, unknowns: usize) -> Self {
        let (pattern, values) = (&matrix.pattern, &matrix.values);
        let mut found = Self {
            symmetric: true,
            floating: true,
            empty_row: None,
            zero_diagonal: None,
            other_sign: None,
            least_dominant: (0, 0.0),
        };
        // Rows meet their mirror images in ascending order, so each needs only a cursor.
        let mut mirrors = pattern.starts.clone();
        let first = values[0];
        for row in 0..matrix.rows() {
            let (mut sum, mut size, mut diagonal) = (0.0, 0.0, 0.0);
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
            found.floating &= sum.abs() <= ROUND_OFF * size;
            for (first_row, holds) in [
                (&mut found.empty_row, size == 0.0),
                (&mut found.zero_diagonal, diagonal == 0.0),
                (&mut found.other_sign, diagonal * first < 0.0),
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
