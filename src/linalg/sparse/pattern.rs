//! The sparsity pattern of a matrix, which also serves as the adjacency structure of a graph.

use std::ops::Range;

/// A pattern in compressed sparse rows (CSR). Columns ascend within a row, unless the function that
/// made the pattern says otherwise.
#[derive(Clone, Debug)]
pub struct SparsityPattern {
    /// The position in `columns` at which each row starts, and then the number of entries.
    pub starts: Vec<u32>,
    pub columns: Vec<u32>,
}

impl SparsityPattern {
    /// `entries` are (row, column) in any order, and may repeat.
    pub fn from_entries(rows: usize, mut entries: Vec<(u32, u32)>) -> Self {
        entries.sort_unstable();
        entries.dedup();
        let mut starts = vec![0; rows + 1];
        for &(row, _) in &entries {
            starts[row as usize + 1] += 1;
        }
        for row in 0..rows {
            starts[row + 1] += starts[row];
        }
        let columns = entries.iter().map(|&(_, column)| column).collect();
        Self { starts, columns }
    }

    /// A pattern without rows. To add one, push its columns and call [`Self::end_row`].
    pub fn empty() -> Self {
        Self::from_entries(0, Vec::new())
    }

    #[inline]
    pub fn end_row(&mut self) {
        self.starts.push(self.columns.len() as u32);
    }

    /// The pattern of a dense square matrix.
    pub fn dense(size: usize) -> Self {
        let size = size as u32;
        Self {
            starts: (0..=size).map(|row| row * size).collect(),
            columns: (0..size).flat_map(|_| 0..size).collect(),
        }
    }

    /// The subgraph of `nodes`, which ascend. Its rows and columns are numbered by position in
    /// `nodes`.
    pub fn subgraph(&self, nodes: &[u32]) -> Self {
        let mut among = Self::empty();
        for &node in nodes {
            let positions = self
                .neighbours(node)
                .iter()
                .filter_map(|other| nodes.binary_search(other).ok());
            among
                .columns
                .extend(positions.map(|position| position as u32));
            among.end_row();
        }
        among
    }

    /// The columns of a row.
    pub fn neighbours(&self, row: u32) -> &[u32] {
        &self.columns[self.row(row as usize)]
    }

    pub fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&*self.starts) + size_of_val(&*self.columns)
    }

    /// The positions of a row's entries.
    #[inline(always)]
    pub fn row(&self, row: usize) -> Range<usize> {
        self.starts[row] as usize..self.starts[row + 1] as usize
    }

    /// The (position, column) of each entry in a row.
    #[inline(always)]
    pub fn entries(&self, row: usize) -> impl Iterator<Item = (usize, usize)> + '_ {
        let columns = self.columns[self.row(row)].iter();
        self.row(row).zip(columns.map(|&column| column as usize))
    }

    /// The position of an entry, which must exist, in a row whose columns ascend.
    pub fn position(&self, row: usize, column: u32) -> usize {
        let range = self.row(row);
        range.start + self.columns[range].partition_point(|&other| other < column)
    }
}
