//! The multifrontal solver over a rank's fronts. Without subdomains there is only one front.
//!
//! A solve goes up the tree of separators (forward substitution) and down again (backward). Each
//! level takes one message, which holds all modes and right-hand sides.

use super::front::{FactorisedFront, FrontMatrix, Sweeps, UpdateMatrix};
use super::ldu::Accuracy;
use super::lu::Lu;
use super::packed::PackedFront;
use crate::error::Result;
use crate::linalg::distributed::LocalFront;
use crate::linalg::solver::FactorStorage;
use crate::linalg::{
    Distribution, ModeMatrix, ModeSolver, ScatterMode, ScatterVectors, SolveVectors,
    SparsityPattern, SystemShape, Unconverged, polynomial, reborrow,
};
use crate::parallel::Communicator;
use std::sync::Arc;

/// How each front is factorised.
#[derive(Clone, Copy)]
pub enum Factorisation {
    Cholesky(Accuracy),
    /// LU with diagonal pivots, for unsymmetric matrices whose leading submatrices are far from singular.
    Ldu(Accuracy),
    /// LU with partial pivoting, for any matrix.
    Lu,
}

/// The direct solver, on one rank or distributed over the tree of separators.
pub struct Multifrontal {
    comm: Communicator,
    distribution: Arc<Distribution>,
    shape: SystemShape,
    /// The factors of this rank's front on each level of the tree, if it has one there.
    eliminations: Vec<Option<Box<dyn FactorisedFront>>>,
}

impl Multifrontal {
    /// Factorises the matrix. `submatrix` gives its rows and columns at some nodes, and
    /// `wavenumbers` are those of all modes. Collective over a mode group.
    pub fn new(
        comm: &Communicator,
        distribution: &Arc<Distribution>,
        submatrix: &dyn Fn(&[u32]) -> ModeMatrix,
        wavenumbers: &[f64],
        shape: SystemShape,
        factorisation: Factorisation,
    ) -> Result<Self> {
        let wavenumbers = &wavenumbers[distribution.modes.clone()];
        let mut eliminations = Vec::new();
        let mut outcome = Ok(());
        let mut child_updates: Vec<ChildUpdate> = Vec::new();
        for level in &distribution.levels {
            let mut elimination = None;
            let mut update = Vec::new();
            if let Some(front) = &level.front {
                let assembly = FrontAssembly {
                    front,
                    unknowns: shape.unknowns,
                    child_updates: &child_updates,
                };
                update = assembly.on_border(wavenumbers.len());
                if front.eliminated > 0 {
                    // The parent's rank waits for this update, so a failure must not end the loop.
                    match assembly.eliminate(
                        &submatrix(&front.nodes),
                        wavenumbers,
                        shape,
                        factorisation,
                    ) {
                        Ok((factors, own_updates)) => {
                            update
                                .iter_mut()
                                .zip(own_updates.iter().flatten())
                                .for_each(|(sum, part)| *sum += part);
                            elimination = Some(factors);
                        }
                        Err(error) => outcome = Err(error),
                    }
                }
            }
            let parent = level.to_parent.sends.first();
            let children = &level.to_parent.receives;
            let received = comm.send_receive(
                update,
                parent.map(|message| message.rank),
                children.iter().map(|message| message.rank),
            );
            child_updates = children
                .iter()
                .zip(received)
                .map(|(message, matrices)| ChildUpdate {
                    nodes: &message.nodes,
                    matrices,
                })
                .collect();
            eliminations.push(elimination);
        }
        outcome.map(|()| Self {
            comm: comm.clone(),
            distribution: distribution.clone(),
            shape,
            eliminations,
        })
    }
}

/// The update matrices that a child front sends to its parent.
struct ChildUpdate<'a> {
    /// The positions of the child's border nodes in the solvers' vectors.
    nodes: &'a [u32],
    /// A dense matrix over those nodes for each mode in turn.
    matrices: Vec<f64>,
}

/// A front with its children's update matrices, which are assembled into it (extend-add).
struct FrontAssembly<'a> {
    front: &'a LocalFront,
    unknowns: usize,
    child_updates: &'a [ChildUpdate<'a>],
}

impl FrontAssembly<'_> {
    /// The sum of the children's updates for one mode, dense, over the front's rows and columns
    /// from `first` on.
    fn dense(&self, mode: usize, first: usize) -> Vec<f64> {
        let size = self.front.nodes.len() * self.unknowns - first;
        let mut sum = vec![0.0; size * size];
        for ChildUpdate { nodes, matrices } in self.child_updates {
            let starts = nodes
                .iter()
                .map(|&node| (node as usize - self.front.offset) * self.unknowns);
            let rows: Vec<_> = starts
                .flat_map(|start| start..start + self.unknowns)
                .map(|row| row.checked_sub(first))
                .collect();
            let update = matrices.chunks(rows.len()).skip(mode * rows.len());
            for (row, values) in rows.iter().zip(update) {
                for (column, value) in rows.iter().zip(values) {
                    if let (Some(row), Some(column)) = (row, column) {
                        sum[row * size + column] += value;
                    }
                }
            }
        }
        sum
    }

    /// The children's updates on this front's border, which pass straight on to the parent.
    fn on_border(&self, modes: usize) -> Vec<f64> {
        (0..modes)
            .flat_map(|mode| self.dense(mode, self.front.eliminated * self.unknowns))
            .collect()
    }

    /// Adds the children's updates to the front's own entries in `matrix`, and factorises the sum.
    fn eliminate(
        &self,
        matrix: &ModeMatrix,
        wavenumbers: &[f64],
        shape: SystemShape,
        factorisation: Factorisation,
    ) -> Result<(Box<dyn FactorisedFront>, Vec<UpdateMatrix>)> {
        let size = matrix.pattern.rows();
        let is_separator = !self.child_updates.is_empty();
        let full = is_separator.then(|| SparsityPattern::dense(size));
        let values = |mode: usize| {
            let sparse = matrix.values(wavenumbers[mode]);
            if !is_separator {
                return sparse;
            }
            let mut dense = self.dense(mode, 0);
            for row in 0..size {
                matrix
                    .pattern
                    .entries(row)
                    .for_each(|(at, column)| dense[row * size + column] += sparse[at]);
            }
            dense
        };
        let multiples = match matrix.common_factor {
            Some(terms) if !is_separator => {
                let multiple =
                    |&k: &f64| polynomial(&terms, k) / polynomial(&terms, wavenumbers[0]);
                Some(wavenumbers.iter().map(multiple).collect())
            }
            _ => None,
        };
        let front = FrontMatrix {
            pattern: full.as_ref().unwrap_or(&matrix.pattern),
            values: &values,
            is_symmetric: matches!(factorisation, Factorisation::Cholesky(_)),
            multiples,
            eliminated: self.front.eliminated * self.unknowns,
            offset: self.front.offset,
        };
        Ok(match factorisation {
            Factorisation::Cholesky(accuracy) | Factorisation::Ldu(accuracy) => {
                // The dropping rule reads row sums, which mean nothing once updates are added.
                let accuracy = if is_separator {
                    Accuracy::Exact
                } else {
                    accuracy
                };
                let (factors, updates) =
                    PackedFront::new(&front, &self.front.subtrees, shape, accuracy)?;
                (Box::new(factors), updates)
            }
            Factorisation::Lu => {
                let (factors, updates) = Lu::new(&front, shape)?;
                (Box::new(factors), updates)
            }
        })
    }
}

impl ModeSolver for Multifrontal {
    fn solve(&mut self, mut vectors: SolveVectors) -> Result<(), Unconverged> {
        let levels = &self.distribution.levels;
        let layout = self.shape.layout;
        let count = self.shape.vectors;
        let Some((top, below)) = self.eliminations.split_last_mut() else {
            return Ok(());
        };
        // Forward substitution accumulates each front's contribution to its parent on the border.
        let fronts = levels.iter().flat_map(|level| &level.front);
        for border in fronts
            .map(LocalFront::border)
            .filter(|border| !border.is_empty())
        {
            for slab in vectors.iter_mut().flat_map(|vector| {
                vector.chunks_mut(self.distribution.solver_nodes * layout.node_stride())
            }) {
                slab[border.start * layout.node_stride()..border.end * layout.node_stride()]
                    .fill(0.0);
            }
        }
        let sweep = |elimination: &mut Option<Box<dyn FactorisedFront>>,
                     sweeps,
                     vectors: &mut SolveVectors| {
            if let Some(elimination) = elimination {
                elimination.sweep(sweeps, reborrow(vectors));
            }
        };
        for (level, elimination) in levels.iter().zip(&mut *below) {
            sweep(elimination, Sweeps::Forward, &mut vectors);
            level.to_parent.scatter(
                &self.comm,
                ScatterMode::Add,
                ScatterVectors {
                    vectors: &mut vectors,
                    count,
                    layout,
                },
            );
        }
        sweep(top, Sweeps::Both, &mut vectors);
        for (level, elimination) in levels.iter().zip(below).rev() {
            level.to_parent.scatter(
                &self.comm,
                ScatterMode::Reverse,
                ScatterVectors {
                    vectors: &mut vectors,
                    count,
                    layout,
                },
            );
            sweep(elimination, Sweeps::Backward, &mut vectors);
        }
        Ok(())
    }

    fn factor_storage(&self, mode: usize) -> Option<(FactorStorage, usize)> {
        let fronts = self
            .eliminations
            .iter()
            .flatten()
            .filter_map(|front| front.factor_storage(mode));
        // The storage format reported is that of the subdomain's interior, which comes first.
        fronts.reduce(|(storage, sum), (_, entries)| (storage, sum + entries))
    }

    fn bytes(&self) -> usize {
        self.eliminations
            .iter()
            .flatten()
            .map(|elimination| elimination.bytes())
            .sum()
    }
}
