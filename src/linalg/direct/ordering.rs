//! Nested dissection, which keeps the factors sparse.

use crate::error::{Error, Result};
use crate::linalg::Pattern;
use metis_sys::{METIS_NodeND, idx_t, rstatus_et_METIS_OK};
use std::ptr::null_mut;
use std::sync::{Mutex, PoisonError};

/// METIS keeps its random numbers in a global, so only calls made in turn are repeatable.
static METIS: Mutex<()> = Mutex::new(());

pub struct Ordering {
    /// When each node is eliminated.
    rank: Vec<u32>,
}

impl Ordering {
    /// `graph` is square and symmetric.
    pub fn nested_dissection(graph: &Pattern) -> Result<Self> {
        let nodes = graph.rows();
        let mut starts: Vec<idx_t> = vec![0];
        let mut neighbours: Vec<idx_t> = Vec::new();
        for node in 0..nodes {
            let others = graph.entries(node).filter(|&(_, other)| other != node);
            neighbours.extend(others.map(|(_, other)| other as idx_t));
            starts.push(neighbours.len() as idx_t);
        }
        if neighbours.is_empty() {
            let rank = (0..nodes as u32).collect();
            return Ok(Self { rank });
        }
        let (mut order, mut rank) = (vec![0; nodes], vec![0; nodes]);
        let _turn = METIS.lock().unwrap_or_else(PoisonError::into_inner);
        // SAFETY: `starts` and `neighbours` are a symmetric graph without loops on `nodes`
        // vertices, both outputs have that length, and null asks for default weights and options.
        let status = unsafe {
            METIS_NodeND(
                &mut (nodes as idx_t),
                starts.as_mut_ptr(),
                neighbours.as_mut_ptr(),
                null_mut(),
                null_mut(),
                order.as_mut_ptr(),
                rank.as_mut_ptr(),
            )
        };
        if status != rstatus_et_METIS_OK {
            return Err(Error::Failed(format!(
                "METIS could not order the mesh (status {status}); check the free memory"
            )));
        }
        let rank = rank.into_iter().map(|rank| rank as u32).collect();
        Ok(Self { rank })
    }

    /// When each row of a matrix is eliminated. The unknowns of a node stay together.
    pub fn row_ranks(&self, unknowns: usize) -> Vec<u32> {
        let unknowns = unknowns as u32;
        let rows = |&rank: &u32| rank * unknowns..(rank + 1) * unknowns;
        self.rank.iter().flat_map(rows).collect()
    }
}

/// A pattern with rows and columns renumbered by rank, stored by columns as faer wants it.
pub struct Permuted {
    pub by_column: Pattern,
    /// Each entry's position in the original pattern.
    source: Vec<usize>,
}

impl Permuted {
    /// Keeps the entries for which `keep(new row, new column, old position)` holds.
    pub fn new(pattern: &Pattern, rank: &[u32], keep: impl Fn(u32, u32, usize) -> bool) -> Self {
        let mut entries = Vec::new();
        for row in 0..pattern.rows() {
            for (at, column) in pattern.entries(row) {
                if keep(rank[row], rank[column], at) {
                    entries.push(((rank[column], rank[row]), at));
                }
            }
        }
        entries.sort_unstable();
        let (places, source) = entries.into_iter().unzip();
        let by_column = Pattern::from_entries(pattern.rows(), places);
        Self { by_column, source }
    }

    pub fn symbolic(&self) -> faer::sparse::SymbolicSparseColMatRef<'_, u32> {
        let Pattern { starts, columns } = &self.by_column;
        let size = self.by_column.rows();
        faer::sparse::SymbolicSparseColMatRef::new_checked(size, size, starts, None, columns)
    }

    pub fn values(&self, original: &[f64]) -> Vec<f64> {
        self.source.iter().map(|&at| original[at]).collect()
    }
}
