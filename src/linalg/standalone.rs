//! Solves one system that every rank holds whole, as read from a file.

use super::direct::{Accuracy, Factorisation, Multifrontal};
use super::dissection::Dissection;
use super::iterative::{Iterative, Recipe, Sizes, Stop, Subdomain, System};
use super::{
    Division, Layout, ModeMatrix, ModeSolver, Pattern, Properties, Purpose, Shape, Sparse,
};
use crate::error::Result;
use crate::parallel::{Communicator, Partition, ProcessGrid, Reduction};
use std::sync::Arc;

/// The solver, with the rows that it works on.
pub struct Standalone {
    solver: Box<dyn ModeSolver>,
    comm: Communicator,
    unknowns: usize,
    /// The node at each place of the solver's vectors, unless it is another rank's.
    places: Vec<Option<u32>>,
    pub sizes: Sizes,
}

/// A matrix with one term.
pub struct Given<'a> {
    pub matrix: &'a Sparse,
    pub properties: &'a Properties,
    pub unknowns: usize,
}

impl Given<'_> {
    fn nodes(&self) -> Vec<u32> {
        (0..(self.matrix.rows() / self.unknowns) as u32).collect()
    }

    /// Links both ways between the nodes.
    fn graph(&self) -> Pattern {
        let (pattern, node) = (&self.matrix.pattern, |row| (row / self.unknowns) as u32);
        let links = (0..pattern.rows()).flat_map(|row| {
            let both = move |(_, column)| [(node(row), node(column)), (node(column), node(row))];
            pattern.entries(row).flat_map(both)
        });
        Pattern::from_entries(pattern.rows() / self.unknowns, links.collect())
    }

    /// The rows and columns of some nodes.
    fn among(&self, nodes: &[u32]) -> Sparse {
        let rows = || {
            (nodes.iter()).flat_map(|&node| (node as usize * self.unknowns..).take(self.unknowns))
        };
        let mut places = vec![None; self.matrix.rows()];
        (rows().zip(0_u32..)).for_each(|(row, place)| places[row] = Some(place));
        let mut part = Sparse::empty(1);
        for row in rows() {
            let entries = self.matrix.row(row);
            part.push_row(
                entries.filter_map(|(column, value)| Some((places[column]? as usize, value))),
            );
        }
        part.sorted()
    }

    /// In the primary matrix. On a line of strong links, each is half of the diagonal.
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

    fn shape(&self) -> Shape {
        Shape {
            layout: Layout::new(1, 1),
            unknowns: self.unknowns,
            vectors: self.unknowns,
        }
    }

    fn grid(&self, comm: &Communicator) -> ProcessGrid {
        ProcessGrid::new(Some(Partition::Physical), comm.size, self.matrix.rows(), 1)
    }

    /// There are at least as many nodes as ranks. Collective, as is a solve.
    pub fn iterative(
        &self,
        comm: &Communicator,
        recipe: &Recipe,
        tolerance: f64,
    ) -> Result<Standalone> {
        // Rows keep the file's order, which smoothers and aggregates follow.
        let (subdomain, matrix) = if comm.size == 1 {
            (Subdomain::whole(self.nodes()), self.matrix.clone())
        } else {
            let (graph, grid) = (self.graph(), self.grid(comm));
            let purpose = Purpose::Iteration(&|a, b| self.strength(a, b));
            let owner = comm
                .agree(Dissection::new(&graph, self.nodes(), grid, purpose))?
                .owner;
            let mut own = self.nodes();
            own.retain(|&node| owner[node as usize] as usize == comm.rank);
            let subdomain = Subdomain::new(&graph, &own, |node| owner[node as usize] as usize);
            let mut matrix = self.among(&subdomain.nodes);
            matrix.truncate(own.len() * self.unknowns);
            (subdomain, matrix)
        };
        let system = System {
            matrix,
            wavenumbers: &[0.0],
            shape: self.shape(),
            symmetric: self.properties.symmetric,
            floating: false,
        };
        let solver = Iterative::new((comm, &subdomain), system, recipe, Stop::Plain(tolerance));
        Ok(Standalone {
            sizes: solver.sizes().clone(),
            solver: Box::new(solver),
            comm: comm.clone(),
            unknowns: self.unknowns,
            places: subdomain.nodes[..subdomain.own]
                .iter()
                .copied()
                .map(Some)
                .collect(),
        })
    }

    pub fn direct(&self, comm: &Communicator, factorisation: Factorisation) -> Result<Standalone> {
        let (shape, grid) = (self.shape(), self.grid(comm));
        let division = Division::new(
            &self.graph(),
            self.nodes(),
            (grid, comm.rank),
            shape.layout,
            Purpose::Elimination,
        );
        let division = Arc::new(comm.agree(division)?);
        let submatrix = |nodes: &[u32]| {
            let Sparse {
                pattern, values, ..
            } = self.among(nodes);
            let first = nodes.iter().position(|&node| node == 0);
            ModeMatrix {
                pattern,
                coefficients: values.into_iter().map(|value| [value, 0.0, 0.0]).collect(),
                common: None,
                pinned: first
                    .filter(|_| self.properties.floating)
                    .map(|node| (node + 1) * self.unknowns - 1),
            }
        };
        let solver = comm.agree(Multifrontal::new(
            (comm, &division),
            &submatrix,
            &[0.0],
            shape,
            factorisation,
        ))?;
        let fronts = division.levels.iter().flat_map(|level| &level.front);
        let places = fronts.flat_map(|front| {
            (front.nodes.iter().enumerate())
                .map(|(place, &node)| (place < front.own).then_some(node))
        });
        Ok(Standalone {
            solver: Box::new(solver),
            comm: comm.clone(),
            unknowns: self.unknowns,
            places: places.collect(),
            sizes: Sizes(vec![[self.matrix.rows(), self.matrix.entries()]]),
        })
    }

    /// Those to try in turn: the first has no pivoting, if the matrix looks definite.
    pub fn factorisations(&self) -> impl Iterator<Item = Factorisation> {
        let Properties {
            symmetric,
            zero_diagonal,
            other_sign,
            ..
        } = self.properties;
        let definite = *symmetric && zero_diagonal.or(*other_sign).is_none();
        // Cholesky has scalar kernels for up to two unknowns a node.
        let cholesky =
            (definite && self.unknowns <= 2).then_some(Factorisation::Cholesky(Accuracy::Exact));
        cholesky.into_iter().chain([Factorisation::Lu])
    }
}

impl Standalone {
    /// The whole solution, converged or not, and the iterations.
    pub fn solve(&mut self, rhs: &[f64]) -> (Vec<f64>, usize) {
        let row = |node: u32, unknown: usize| node as usize * self.unknowns + unknown;
        let mut vectors: [Vec<f64>; 4] = Default::default();
        for (unknown, vector) in vectors[..self.unknowns].iter_mut().enumerate() {
            let value = |place: &Option<u32>| place.map_or(0.0, |node| rhs[row(node, unknown)]);
            vector.extend(self.places.iter().map(value));
        }
        // The caller judges by the true residual.
        let _ = self
            .solver
            .solve(vectors.each_mut().map(|vector| &mut vector[..]));
        let mut solution = vec![0.0; rhs.len()];
        for (unknown, vector) in vectors.iter().enumerate() {
            for (place, &value) in self.places.iter().zip(vector) {
                if let Some(node) = *place {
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

    /// Of all ranks.
    pub fn bytes(&self) -> usize {
        self.comm.sum([self.solver.bytes() as f64])[0] as usize
    }
}
