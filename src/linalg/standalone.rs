//! Solves one system that every rank holds in full, as read from a file.

use super::direct::{Accuracy, Factorisation, Multifrontal};
use super::distributed::{Dissection, Subdomain};
use super::iterative::{ConvergenceTest, IterativeOptions, IterativeSolver, LevelSizes, System};
use super::{
    CsrMatrix, Distribution, Layout, MatrixProperties, ModeMatrix, ModeSolver, PartitionFor,
    SparsityPattern, SystemShape,
};
use crate::error::Result;
use crate::parallel::{Communicator, Partition, ProcessGrid, Reduction};
use std::sync::Arc;

/// A solver that takes and returns whole vectors on every rank.
pub struct StandaloneSolver {
    solver: Box<dyn ModeSolver>,
    comm: Communicator,
    unknowns: usize,
    /// The node at each position of the solver's vectors, or `None` where another rank solves for
    /// it.
    solver_nodes: Vec<Option<u32>>,
    pub level_sizes: LevelSizes,
}

/// The whole matrix, with one term an entry, from which a solver is set up.
pub struct ReplicatedMatrix<'a> {
    pub matrix: &'a CsrMatrix,
    pub properties: &'a MatrixProperties,
    pub unknowns: usize,
}

impl ReplicatedMatrix<'_> {
    fn nodes(&self) -> Vec<u32> {
        (0..(self.matrix.rows() / self.unknowns) as u32).collect()
    }

    /// The symmetrised adjacency graph of the nodes.
    fn graph(&self) -> SparsityPattern {
        let pattern = &self.matrix.pattern;
        let node = |row| (row / self.unknowns) as u32;
        let edges = (0..pattern.rows()).flat_map(|row| {
            let both = move |(_, column)| [(node(row), node(column)), (node(column), node(row))];
            pattern.entries(row).flat_map(both)
        });
        SparsityPattern::from_entries(pattern.rows() / self.unknowns, edges.collect())
    }

    /// The submatrix of the rows and columns of `nodes`.
    fn submatrix(&self, nodes: &[u32]) -> CsrMatrix {
        let rows = || {
            nodes
                .iter()
                .flat_map(|&node| (node as usize * self.unknowns..).take(self.unknowns))
        };
        let mut solver_nodes = vec![None; self.matrix.rows()];
        rows()
            .zip(0_u32..)
            .for_each(|(row, position)| solver_nodes[row] = Some(position));
        let mut part = CsrMatrix::empty(1);
        for row in rows() {
            let entries = self.matrix.row(row);
            part.push_row(
                entries.filter_map(|(column, value)| Some((solver_nodes[column]? as usize, value))),
            );
        }
        part.sorted()
    }

    /// The strength of the coupling of two nodes in the primary matrix, that of each node's last
    /// unknown. It is 1 along a line of strong couplings, where each is half of the diagonal.
    fn strength(&self, a: u32, b: u32) -> f64 {
        let [a, b] = [a, b].map(|node| (node as usize + 1) * self.unknowns - 1);
        let entry = |column| {
            self.matrix
                .row(a)
                .find(|entry| entry.0 == column)
                .map_or(0.0, |entry| entry.1)
        };
        2.0 * (entry(b) / entry(a)).abs()
    }

    fn shape(&self) -> SystemShape {
        SystemShape {
            layout: Layout::new(1, 1),
            unknowns: self.unknowns,
            vectors: self.unknowns,
        }
    }

    fn grid(&self, comm: &Communicator) -> ProcessGrid {
        ProcessGrid::new(Some(Partition::Physical), comm.size, self.matrix.rows(), 1)
    }

    /// Sets up an iterative solver. There must be at least as many nodes as ranks. Collective, as
    /// is each solve.
    pub fn iterative(
        &self,
        comm: &Communicator,
        options: &IterativeOptions,
        tolerance: f64,
    ) -> Result<StandaloneSolver> {
        // Rows keep the file's order, which smoothers and aggregates follow.
        let (subdomain, matrix) = if comm.size == 1 {
            (Subdomain::whole(self.nodes()), self.matrix.clone())
        } else {
            let graph = self.graph();
            let grid = self.grid(comm);
            let purpose = PartitionFor::Iterative(&|a, b| self.strength(a, b));
            let owner = comm
                .propagate_error(Dissection::new(&graph, self.nodes(), grid, purpose))?
                .owner;
            let mut owned = self.nodes();
            owned.retain(|&node| owner[node as usize] as usize == comm.rank);
            let subdomain = Subdomain::new(&graph, &owned, |node| owner[node as usize] as usize);
            let mut matrix = self.submatrix(&subdomain.nodes);
            matrix.truncate(owned.len() * self.unknowns);
            (subdomain, matrix)
        };
        let system = System {
            matrix,
            wavenumbers: &[0.0],
            shape: self.shape(),
            symmetric: self.properties.symmetric,
            has_null_space: false,
        };
        let solver = IterativeSolver::new(
            comm,
            &subdomain,
            system,
            options,
            ConvergenceTest::Unscaled(tolerance),
        );
        Ok(StandaloneSolver {
            level_sizes: solver.sizes().clone(),
            solver: Box::new(solver),
            comm: comm.clone(),
            unknowns: self.unknowns,
            solver_nodes: subdomain.nodes[..subdomain.owned]
                .iter()
                .copied()
                .map(Some)
                .collect(),
        })
    }

    /// Factorises the matrix. Collective, as is each solve.
    pub fn direct(
        &self,
        comm: &Communicator,
        factorisation: Factorisation,
    ) -> Result<StandaloneSolver> {
        let shape = self.shape();
        let grid = self.grid(comm);
        let distribution = Distribution::new(
            &self.graph(),
            self.nodes(),
            grid,
            comm.rank,
            shape.layout,
            PartitionFor::Direct,
        );
        let distribution = Arc::new(comm.propagate_error(distribution)?);
        let submatrix = |nodes: &[u32]| {
            let CsrMatrix {
                pattern, values, ..
            } = self.submatrix(nodes);
            let first = nodes.iter().position(|&node| node == 0);
            let pinned_row = match first {
                Some(node) if self.properties.has_null_space => {
                    Some((node + 1) * self.unknowns - 1)
                }
                _ => None,
            };
            ModeMatrix {
                pattern,
                coefficients: values.into_iter().map(|value| [value, 0.0, 0.0]).collect(),
                common_factor: None,
                pinned_row,
            }
        };
        let solver = comm.propagate_error(Multifrontal::new(
            comm,
            &distribution,
            &submatrix,
            &[0.0],
            shape,
            factorisation,
        ))?;
        let fronts = distribution.levels.iter().flat_map(|level| &level.front);
        let solver_nodes = fronts.flat_map(|front| {
            front
                .nodes
                .iter()
                .enumerate()
                .map(|(position, &node)| (position < front.eliminated).then_some(node))
        });
        Ok(StandaloneSolver {
            solver: Box::new(solver),
            comm: comm.clone(),
            unknowns: self.unknowns,
            solver_nodes: solver_nodes.collect(),
            level_sizes: LevelSizes(vec![[self.matrix.rows(), self.matrix.entries()]]),
        })
    }

    /// The factorisations to try in turn: Cholesky if the matrix looks definite, and then LU.
    pub fn factorisations(&self) -> impl Iterator<Item = Factorisation> {
        let MatrixProperties {
            symmetric,
            zero_diagonal,
            opposite_diagonal,
            ..
        } = self.properties;
        let definite = *symmetric && zero_diagonal.or(*opposite_diagonal).is_none();
        // Larger blocks of unknowns are left to LU.
        let cholesky =
            (definite && self.unknowns <= 2).then_some(Factorisation::Cholesky(Accuracy::Exact));
        cholesky.into_iter().chain([Factorisation::Lu])
    }
}

impl StandaloneSolver {
    /// Returns the whole solution, converged or not, and the number of iterations.
    pub fn solve(&mut self, rhs: &[f64]) -> (Vec<f64>, usize) {
        let row = |node: u32, unknown: usize| node as usize * self.unknowns + unknown;
        let mut vectors: [Vec<f64>; 4] = Default::default();
        for (unknown, vector) in vectors[..self.unknowns].iter_mut().enumerate() {
            let value =
                |position: &Option<u32>| position.map_or(0.0, |node| rhs[row(node, unknown)]);
            vector.extend(self.solver_nodes.iter().map(value));
        }
        // The caller judges by the true residual.
        let _ = self
            .solver
            .solve(vectors.each_mut().map(|vector| &mut vector[..]));
        let mut solution = vec![0.0; rhs.len()];
        for (unknown, vector) in vectors.iter().enumerate() {
            for (position, &value) in self.solver_nodes.iter().zip(vector) {
                if let Some(node) = *position {
                    solution[row(node, unknown)] = value;
                }
            }
        }
        self.comm.all_reduce(Reduction::Sum, &mut solution);
        (
            solution,
            self.solver.iterations().first().copied().unwrap_or(0),
        )
    }

    /// The solver's memory, summed over all ranks. Collective.
    pub fn bytes(&self) -> usize {
        self.comm.sum([self.solver.bytes() as f64])[0] as usize
    }
}
