//! Factors as faer gives them, and which of their entries are worth keeping.

use crate::linalg::Pattern;

/// Entries of the scaled factor below this change no digit of a solution. Leaving them out
/// saves memory traffic and keeps subnormal numbers away.
const BELOW_ROUND_OFF: f64 = 1e-17;

/// Many dropped entries add up, so each must be this much smaller than the tolerance.
const MARGIN: f64 = 0.03;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Accuracy {
    Exact,
    /// In single precision, and without entries that change a solution by less than this share.
    Within(f64),
}

/// The factors of a pack's modes on one pattern, by columns. `D` takes the place of the diagonal,
/// which is first in each column.
pub struct Factors<'a> {
    pub starts: &'a [u32],
    pub rows: &'a [u32],
    pub modes: Vec<Vec<f64>>,
}

/// For each row, the size below which an entry of the scaled factor is dropped.
///
/// An error in the matrix counts against its smallest eigenvalue. Near a row, and with the
/// diagonal scaled to one, that is about the row's sum: the mass term. A Laplacian has none, and
/// keeps all its entries.
pub fn drop_limits(pattern: &Pattern, values: &[f64], accuracy: Accuracy) -> Vec<f64> {
    let tolerance = if let Accuracy::Within(tolerance) = accuracy {
        tolerance
    } else {
        0.0
    };
    let limit = |row: usize| {
        let sum: f64 = values[pattern.row(row)].iter().sum();
        let diagonal = values[pattern.position(row, row as u32)];
        (MARGIN * tolerance * (sum / diagonal).min(1.0)).max(BELOW_ROUND_OFF)
    };
    (0..pattern.rows()).map(limit).collect()
}

/// Sets the entries of one mode's factor that are below the limits to zero.
pub fn drop_small_entries(starts: &[u32], rows: &[u32], factor: &mut [f64], limits: &[f64]) {
    for (column, range) in starts.windows(2).enumerate() {
        let diagonal = factor[range[0] as usize];
        for at in range[0] as usize + 1..range[1] as usize {
            let row = rows[at] as usize;
            let limit = limits[row].min(limits[column]);
            if factor[at].powi(2) * diagonal < limit * limit * factor[starts[row] as usize] {
                factor[at] = 0.0;
            }
        }
    }
}

impl Factors<'_> {
    pub fn size(&self) -> usize {
        self.starts.len() - 1
    }

    /// The (position, row) of a column's entries, the diagonal first.
    pub fn column(&self, column: usize) -> impl Iterator<Item = (usize, u32)> {
        (self.starts[column] as usize..self.starts[column + 1] as usize)
            .map(|at| (at, self.rows[at]))
    }

    /// The rows below the diagonal in which some mode has an entry.
    pub fn rows_in_use(&self, column: usize) -> Vec<u32> {
        let used = self
            .column(column)
            .skip(1)
            .filter(|&(at, _)| self.modes.iter().any(|mode| mode[at] != 0.0));
        used.map(|(_, row)| row).collect()
    }

    /// Whether `1 / D` is well within the range of single precision, in the case's units.
    pub fn fit_single_precision(&self) -> bool {
        let diagonals = &self.starts[..self.size()];
        self.modes.iter().all(|mode| {
            diagonals
                .iter()
                .all(|&at| (1e-30..1e30).contains(&mode[at as usize]))
        })
    }
}
