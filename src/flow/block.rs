//! Which fields are solved for together, and by which solver.

use super::matrix::{assemble, assemble_scalar};
use super::scalar::Scalar;
use super::{FIRST_SCALAR, PRESSURE, Problem, round};
use crate::case::solver::Blocks;
use crate::error::Result;
use crate::linalg::direct::{Accuracy, Factorisation, Multifrontal};
use crate::linalg::iterative::{Iterative, Stop, System};
use crate::linalg::{ModeMatrix, ModeSolver, Shape};
use crate::parallel::Communicator;

/// Streaming a factor for each wavenumber bounds a linearised step. Thinned ones are applied in double precision, so
/// the step stays exactly linear, and its increments change by no more than the factors' rounding.
const LINEARISED: Accuracy = Accuracy::Within(1e-6);

/// Fields that are the unknowns of one system, or one matrix's several right-hand sides.
pub struct Block {
    /// Ascending.
    pub fields: Vec<usize>,
    pub unknowns: usize,
}

impl Block {
    /// Either the pressure's and then the velocity's, or one for all four fields. Then each scalar's.
    pub fn all(problem: &Problem) -> Vec<Self> {
        let scalars = (FIRST_SCALAR..)
            .take(problem.scalars.len())
            .map(|field| Self {
                fields: vec![field],
                unknowns: 1,
            });
        Self::of_flow(problem).into_iter().chain(scalars).collect()
    }

    fn scalar<'a>(&self, problem: &'a Problem) -> Option<&'a Scalar> {
        problem
            .scalars
            .get(self.fields[0].checked_sub(FIRST_SCALAR)?)
    }

    fn of_flow(problem: &Problem) -> Vec<Self> {
        let block = |fields: &[usize]| Self {
            fields: fields.to_vec(),
            unknowns: fields.len(),
        };
        if problem.solver.blocks() == Blocks::Coupled {
            return vec![block(&[0, 1, 2, PRESSURE])];
        }
        let mut blocks = vec![block(&[PRESSURE])];
        let constraints = &problem.constraints;
        let groups: &[&[usize]] = match (round::turns(problem), constraints.couple_u_and_v()) {
            (true, true) => &[&[0, 1, 2]],
            (false, true) => &[&[0, 1], &[2]],
            (true, false) if !constraints.are_alike(1, 2) => &[&[0], &[1, 2]],
            _ if problem.span.is_cylindrical => &[&[0], &[1], &[2]],
            _ => &[],
        };
        if !groups.is_empty() {
            blocks.extend(groups.iter().copied().map(block));
            return blocks;
        }
        for component in 0..3 {
            let alike =
                |other: &&mut Self| problem.constraints.are_alike(other.fields[0], component);
            match blocks[1..].iter_mut().find(alike) {
                Some(other) => other.fields.push(component),
                None => blocks.push(block(&[component])),
            }
        }
        blocks
    }

    pub fn name(&self, problem: &Problem) -> String {
        let name = match self.fields[..] {
            [PRESSURE] => "pressure",
            [0] => "u",
            [1] => "v",
            [2] => "w",
            [0, 1] => "uv",
            [0, 2] => "uw",
            [1, 2] => "vw",
            [0, 1, 2] => "uvw",
            _ => "coupled",
        };
        self.scalar(problem)
            .map_or(name.into(), |scalar| format!("scalar_{}", scalar.name))
    }

    /// The rows and columns of the nodes with these leading vertices.
    pub fn matrix(&self, problem: &Problem, vertices: &[u32]) -> ModeMatrix {
        match self.scalar(problem) {
            Some(scalar) => assemble_scalar(problem, scalar, vertices),
            None => assemble(problem, &self.fields[..self.unknowns], vertices),
        }
    }

    /// Whether its matrix is singular at k = 0, by a constant pressure.
    pub fn floats(&self, problem: &Problem) -> bool {
        self.fields.contains(&PRESSURE) && problem.conditions.are_closed()
    }

    /// `group` has the ranks that share an iterative solve. Collective.
    pub(super) fn solver(
        &self,
        problem: &Problem,
        group: &Communicator,
    ) -> Result<Box<dyn ModeSolver>> {
        let (division, wavenumbers) = (&problem.division, problem.span.wavenumbers());
        let shape = Shape {
            layout: problem.solver_layout(),
            unknowns: self.unknowns,
            vectors: self.fields.len(),
        };
        let symmetric = problem.solver.blocks() == Blocks::Split || self.scalar(problem).is_some();
        // A rank that sits the solves out has no subdomain, and a direct solver without fronts.
        let Some((recipe, subdomain)) = problem
            .solver
            .recipe(symmetric)
            .zip(division.subdomain.as_ref())
        else {
            let factorisation = match symmetric {
                true if problem.span.is_linearised => Factorisation::Cholesky(LINEARISED),
                true => Factorisation::Cholesky(problem.accuracy),
                false => Factorisation::Lu,
            };
            let (ranks, submatrix) = ((&problem.comm, division), |nodes: &[u32]| {
                self.matrix(problem, nodes)
            });
            return Ok(Box::new(Multifrontal::new(
                ranks,
                &submatrix,
                wavenumbers,
                shape,
                factorisation,
            )?));
        };
        let wavenumbers = &wavenumbers[division.modes.clone()];
        let mut matrix = self.matrix(problem, &subdomain.nodes).unpinned(wavenumbers);
        matrix.truncate(subdomain.own * self.unknowns);
        let system = System {
            matrix,
            wavenumbers,
            shape,
            symmetric,
            floating: self.floats(problem),
        };
        let stop = Stop::Scaled(problem.solver.tolerance.0);
        Ok(Box::new(Iterative::new(
            (group, subdomain),
            system,
            &recipe,
            stop,
        )))
    }
}
