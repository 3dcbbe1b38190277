//! A sparse matrix in compressed rows, with the products that multigrid's Galerkin operator needs.

use super::SparsityPattern;

/// A CSR matrix whose entries are numbers, or polynomials in the wavenumber k.
#[derive(Clone, Debug)]
pub struct CsrMatrix {
    pub pattern: SparsityPattern,
    /// The number of values in each entry: 1, or 3 for the coefficients of a polynomial in k.
    pub terms: usize,
    pub values: Vec<f64>,
}

impl CsrMatrix {
    pub fn empty(terms: usize) -> Self {
        Self::with_capacity(terms, 0, 0)
    }

    pub fn with_capacity(terms: usize, rows: usize, entries: usize) -> Self {
        let mut starts = Vec::with_capacity(rows + 1);
        let columns = Vec::with_capacity(entries);
        starts.push(0);
        Self {
            pattern: SparsityPattern { starts, columns },
            terms,
            values: Vec::with_capacity(terms * entries),
        }
    }

    /// A matrix with a 1 in the given column of each row. A row without a column is empty.
    pub fn selection(columns: impl ExactSizeIterator<Item = Option<u32>>) -> Self {
        let mut matrix = Self::with_capacity(1, columns.len(), columns.len());
        columns.for_each(|column| matrix.push_row(column.map(|column| (column as usize, 1.0))));
        matrix
    }

    pub fn rows(&self) -> usize {
        self.pattern.rows()
    }

    pub fn entries(&self) -> usize {
        self.pattern.columns.len()
    }

    pub fn bytes(&self) -> usize {
        self.pattern.bytes() + size_of_val(&*self.values)
    }

    /// The column and the first term of each entry in a row.
    #[inline]
    pub fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        let entries = self.pattern.entries(row);
        entries.map(|(at, column)| (column, self.values[at * self.terms]))
    }

    /// All terms of the entry at `position`.
    #[inline]
    pub fn terms_at(&self, position: usize) -> &[f64] {
        &self.values[position * self.terms..][..self.terms]
    }

    /// Appends an entry to the row that is being built.
    #[inline]
    pub fn push(&mut self, column: usize, terms: &[f64]) {
        self.pattern.columns.push(column as u32);
        terms.iter().for_each(|&term| self.values.push(term));
    }

    #[inline]
    pub fn end_row(&mut self) {
        self.pattern.end_row();
    }

    /// Appends a row of (column, value) to a matrix with one term an entry.
    #[inline]
    pub fn push_row(&mut self, entries: impl IntoIterator<Item = (usize, f64)>) {
        for (column, value) in entries {
            self.push(column, &[value]);
        }
        self.end_row();
    }

    /// `A x`, with the first term of each entry.
    pub fn apply(&self, x: &[f64]) -> Vec<f64> {
        let product = |row| self.row(row).map(|(column, value)| value * x[column]).sum();
        (0..self.rows()).map(product).collect()
    }

    /// Keeps the first `rows` rows.
    pub fn truncate(&mut self, rows: usize) {
        self.pattern.starts.truncate(rows + 1);
        let entries = self.pattern.starts[rows] as usize;
        self.pattern.columns.truncate(entries);
        self.values.truncate(entries * self.terms);
    }

    pub fn shrink_to_fit(&mut self) {
        self.pattern.columns.shrink_to_fit();
        self.values.shrink_to_fit();
    }

    /// Multiplies each entry by `factor(row, column)`.
    pub fn scale(&mut self, factor: impl Fn(usize, usize) -> f64) {
        for row in 0..self.rows() {
            for (at, column) in self.pattern.entries(row) {
                let terms = at * self.terms..(at + 1) * self.terms;
                let factor = factor(row, column);
                self.values[terms].iter_mut().for_each(|a| *a *= factor);
            }
        }
    }

    /// The transpose of this matrix, which has `columns` columns. Columns ascend within its rows.
    pub fn transposed(&self, columns: usize) -> Self {
        let mut starts = vec![0; columns + 1];
        for &column in &self.pattern.columns {
            starts[column as usize + 1] += 1;
        }
        (0..columns).for_each(|column| starts[column + 1] += starts[column]);
        let mut next = starts.clone();
        let terms = self.terms;
        let mut rows = vec![0; self.entries()];
        let mut values = vec![0.0; self.values.len()];
        for row in 0..self.rows() {
            for (from, column) in self.pattern.entries(row) {
                let to = next[column] as usize;
                next[column] += 1;
                rows[to] = row as u32;
                match self.terms_at(from) {
                    &[value] => values[to] = value,
                    all => values[to * terms..][..terms].copy_from_slice(all),
                }
            }
        }
        Self {
            pattern: SparsityPattern {
                starts,
                columns: rows,
            },
            terms,
            values,
        }
    }

    /// The Kronecker product with an identity: the same weights for each unknown of a node.
    pub fn kron_identity(self, unknowns: usize) -> Self {
        if unknowns == 1 {
            return self;
        }
        let mut wide = Self::with_capacity(1, self.rows() * unknowns, self.entries() * unknowns);
        for row in 0..self.rows() * unknowns {
            let entries = self.row(row / unknowns);
            wide.push_row(entries.map(|(node, weight)| (node * unknowns + row % unknowns, weight)));
        }
        wide
    }

    /// The product with `right`, which has `columns` columns. At least one of the two matrices has
    /// one term an entry. The product's rows are unsorted.
    pub fn product(&self, right: &Self, columns: usize) -> Self {
        match (self.terms, right.terms) {
            (1, 1) => self.multiply::<1, 1, 1>(right, columns),
            (1, _) => self.multiply::<1, 3, 3>(right, columns),
            _ => self.multiply::<3, 1, 3>(right, columns),
        }
    }

    /// Gustavson's algorithm, without a branch on whether a column is new to the row.
    fn multiply<const LEFT: usize, const RIGHT: usize, const TERMS: usize>(
        &self,
        right: &Self,
        columns: usize,
    ) -> Self {
        let mut product = Self::with_capacity(TERMS, self.rows(), self.entries());
        let mut sums = vec![[0.0; TERMS]; columns];
        let mut last_row = vec![u32::MAX; columns];
        let mut found = vec![0; columns + 1];
        let left_values = self.values.as_chunks::<LEFT>().0;
        let right_values = right.values.as_chunks::<RIGHT>().0;
        for row in 0..self.rows() {
            let mut count = 0;
            for (at, inner) in self.pattern.entries(row) {
                let a = left_values[at];
                let range = right.pattern.row(inner);
                let entries = right.pattern.columns[range.clone()].iter();
                for (&column, b) in entries.zip(&right_values[range]) {
                    found[count] = column;
                    let before = std::mem::replace(&mut last_row[column as usize], row as u32);
                    count += usize::from(before != row as u32);
                    for (term, sum) in sums[column as usize].iter_mut().enumerate() {
                        *sum += a[term % LEFT] * b[term % RIGHT];
                    }
                }
            }
            for &column in &found[..count] {
                let sum = std::mem::replace(&mut sums[column as usize], [0.0; TERMS]);
                product.push(column as usize, &sum);
            }
            product.end_row();
        }
        product
    }

    /// Sorts each row by column, and sums duplicate entries.
    pub fn sorted(self) -> Self {
        let ascends = |row| {
            self.pattern
                .neighbours(row as u32)
                .is_sorted_by(|a, b| a < b)
        };
        if (0..self.rows()).all(ascends) {
            return self;
        }
        let mut sorted = Self::with_capacity(self.terms, self.rows(), self.entries());
        let mut order = Vec::new();
        for row in 0..self.rows() {
            // A single integer that holds the column and the position is the fastest to sort.
            order.clear();
            order.extend(
                self.pattern
                    .entries(row)
                    .map(|(at, to)| (to as u64) << 32 | at as u64),
            );
            order.sort_unstable();
            let mut last = None;
            for &word in &order {
                let column = (word >> 32) as usize;
                let terms = self.terms_at(word as u32 as usize);
                if last.replace(column) == Some(column) {
                    let sums = sorted.values.iter_mut().rev();
                    sums.zip(terms.iter().rev())
                        .for_each(|(sum, term)| *sum += term);
                } else {
                    sorted.push(column, terms);
                }
            }
            sorted.end_row();
        }
        sorted
    }
}

/// The factor `1 / sqrt(|a_ii|)` by which symmetric scaling makes a diagonal entry's magnitude 1.
pub fn unit_scale(diagonal: f64) -> f64 {
    if diagonal.abs() > 0.0 {
        diagonal.abs().powf(-0.5)
    } else {
        1.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::seeded;
    use proptest::prelude::*;

    const SIZE: usize = 7;

    fn matrices(terms: usize) -> impl Strategy<Value = CsrMatrix> {
        let row = prop::collection::vec((0..SIZE, -9..9_i32), 0..6);
        prop::collection::vec(row, SIZE).prop_map(move |rows| {
            let mut matrix = CsrMatrix::empty(terms);
            for row in rows {
                for (column, a) in row {
                    matrix.push(column, &[a, a + 1, a * a].map(f64::from)[..terms]);
                }
                matrix.end_row();
            }
            matrix
        })
    }

    fn entry(matrix: &CsrMatrix, row: usize, column: usize, term: usize) -> f64 {
        let entries = matrix.pattern.entries(row);
        entries
            .filter(|entry| entry.1 == column)
            .map(|(at, _)| matrix.terms_at(at)[term])
            .sum()
    }

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn the_galerkin_product_equals_the_dense_one(a in matrices(3), p in matrices(1)) {
            let coarse = p.transposed(SIZE).product(&a.clone().sorted().product(&p, SIZE), SIZE).sorted();
            let pairs = || (0..SIZE).flat_map(|i| (0..SIZE).map(move |j| (i, j)));
            for (row, column) in pairs() {
                prop_assert!(coarse.pattern.neighbours(row as u32).is_sorted_by(|a, b| a < b));
                for term in 0..3 {
                    let part = |(i, j)| entry(&p, i, row, 0) * entry(&a, i, j, term) * entry(&p, j, column, 0);
                    prop_assert_eq!(entry(&coarse, row, column, term), pairs().map(part).sum::<f64>());
                }
            }
        }
    }
}
