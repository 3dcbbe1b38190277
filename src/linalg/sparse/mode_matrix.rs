//! The matrices of all modes at once: `A_k = A_0 + k A_1 + k^2 A_2` on one pattern.

use super::{CsrMatrix, SparsityPattern};

/// A sparse matrix whose entries are quadratic polynomials in the wavenumber k.
pub struct ModeMatrix {
    /// With n unknowns a node, row and column `node * n + c` belong to unknown `c` of that node.
    pub pattern: SparsityPattern,
    /// The entries of `A_0`, `A_1` and `A_2`.
    pub coefficients: Vec<[f64; 3]>,
    /// A row whose diagonal is doubled at k = 0, to remove a constant null space. For a compatible
    /// right-hand side, this picks the exact solution that is zero in that row.
    pub pinned_row: Option<usize>,
    /// If every `A_k` is a multiple `c(k) A_0`, the coefficients of the polynomial `c`.
    pub common_factor: Option<[f64; 3]>,
}

impl ModeMatrix {
    pub fn empty() -> Self {
        Self {
            pattern: SparsityPattern::empty(),
            coefficients: Vec::new(),
            pinned_row: None,
            common_factor: None,
        }
    }

    /// Appends a row from its (column, coefficients) in ascending order. Zeros are left out.
    pub fn push_row(&mut self, entries: impl IntoIterator<Item = (usize, [f64; 3])>) {
        for (column, coefficients) in entries {
            if coefficients != [0.0; 3] {
                self.pattern.columns.push(column as u32);
                self.coefficients.push(coefficients);
            }
        }
        self.pattern.end_row();
    }

    /// The entries of `A_k`, in the pattern's order.
    pub fn values(&self, k: f64) -> Vec<f64> {
        let mut values = self.unpinned_values(k);
        if let Some(row) = self.pinned_row
            && k == 0.0
        {
            values[self.pattern.position(row, row as u32)] *= 2.0;
        }
        values
    }

    fn unpinned_values(&self, k: f64) -> Vec<f64> {
        self.coefficients
            .iter()
            .map(|terms| polynomial(terms, k))
            .collect()
    }

    /// Converts to a [`CsrMatrix`] matrix, without the pinned row's change. It has the three
    /// coefficients of each entry, or the entry's value if there is only one wavenumber.
    pub fn into_csr(self, wavenumbers: &[f64]) -> CsrMatrix {
        let (terms, values) = match *wavenumbers {
            [k] => (1, self.unpinned_values(k)),
            _ => (3, self.coefficients.into_flattened()),
        };
        CsrMatrix {
            pattern: self.pattern,
            terms,
            values,
        }
    }
}

/// `terms[0] + k terms[1] + k^2 terms[2]`
pub fn polynomial(terms: &[f64], k: f64) -> f64 {
    terms.iter().rev().fold(0.0, |sum, term| term + k * sum)
}
