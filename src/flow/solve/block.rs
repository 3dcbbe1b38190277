//! Which fields are solved for together, and by which linear solver.

use crate::error::Result;
use crate::flow::boundary::Constraints;
use crate::flow::equations::{Assembler, plus_minus};
use crate::flow::setup::{Physics, SolverChoice};
use crate::flow::state::{FIRST_SCALAR, PRESSURE};
use crate::fourier::Span;
use crate::linalg::direct::{Accuracy, Factorisation, Multifrontal};
use crate::linalg::iterative::{ConvergenceTest, IterativeSolver, System};
use crate::linalg::{ModeMatrix, ModeSolver, SystemShape};
use crate::parallel::Communicator;

/// A linearised step is bound by reading a factor for each wavenumber, so it takes incomplete ones. They
/// are applied in double precision, which keeps the step exactly linear.
const LINEARISED_ACCURACY: Accuracy = Accuracy::Incomplete(1e-6);

/// Fields that are the coupled unknowns of one system, or several right-hand sides of one scalar matrix.
pub struct Block {
    /// Its name in the output, such as `pressure` or `uv`.
    pub name: String,
    /// The indices of its fields, ascending.
    pub fields: Vec<usize>,
    /// The unknowns of its matrix at each node.
    pub unknowns: usize,
    /// Whether its matrix is singular at k = 0, with a constant pressure as its null space.
    pub has_null_space: bool,
}

impl Block {
    /// The pressure's block and then the velocity's, or one for all four fields. Then one for each scalar.
    pub fn all(assembler: Assembler, physics: &Physics) -> Vec<Self> {
        let Assembler {
            discretisation,
            boundaries,
            equations,
        } = assembler;
        let block = |fields: Vec<usize>, unknowns| Self {
            name: name_of(&fields),
            has_null_space: fields.contains(&PRESSURE)
                && boundaries.conditions.pressure_has_null_space(),
            fields,
            unknowns,
        };
        let mut blocks = Vec::new();
        if !equations.is_split {
            blocks.push(block(vec![0, 1, 2, PRESSURE], 4));
        } else {
            blocks.push(block(vec![PRESSURE], 1));
            match coupled_components(&discretisation.span, &boundaries.constraints) {
                Some(groups) => blocks.extend(
                    groups
                        .iter()
                        .map(|group| block(group.to_vec(), group.len())),
                ),
                None => blocks.extend(
                    components_by_matrix(&boundaries.constraints)
                        .into_iter()
                        .map(|group| block(group, 1)),
                ),
            }
        }
        blocks.extend(
            physics
                .scalars
                .iter()
                .zip(FIRST_SCALAR..)
                .map(|(scalar, field)| Self {
                    name: format!("scalar_{}", scalar.name),
                    fields: vec![field],
                    unknowns: 1,
                    has_null_space: false,
                }),
        );
        blocks
    }

    /// The index of its scalar, if it is a scalar's block.
    fn scalar(&self) -> Option<usize> {
        self.fields[0].checked_sub(FIRST_SCALAR)
    }

    /// Its matrix on the nodes of `vertices`, which are periodic masters.
    pub fn matrix(&self, assembler: Assembler, vertices: &[u32]) -> ModeMatrix {
        match self.scalar() {
            Some(scalar) => assembler.scalar_matrix(scalar, vertices),
            None => assembler.flow_matrix(&self.fields[..self.unknowns], vertices),
        }
    }

    /// Factorises its matrices, or sets up their preconditioner. `mode_group` has the ranks that take part
    /// in this rank's iterative solves. Collective.
    pub(super) fn solver(
        &self,
        assembler: Assembler,
        choice: &SolverChoice,
        mode_group: &Communicator,
    ) -> Result<Box<dyn ModeSolver>> {
        let discretisation = assembler.discretisation;
        let distribution = &discretisation.distribution;
        let wavenumbers = discretisation.span.wavenumbers();
        let shape = SystemShape {
            layout: discretisation.solver_layout(),
            unknowns: self.unknowns,
            vectors: self.fields.len(),
        };
        let symmetric = choice.is_split() || self.scalar().is_some();
        // A rank that takes no part in the solves has no subdomain, and gets a direct solver without fronts.
        let (Some(method), Some(subdomain)) = (
            choice.table.iterative_options(symmetric),
            &distribution.subdomain,
        ) else {
            let accuracy = if discretisation.span.is_linearised {
                LINEARISED_ACCURACY
            } else {
                choice.accuracy
            };
            // The coupled matrix needs no pivoting, since PSPG makes its pressure block definite.
            let factorisation = if symmetric {
                Factorisation::Cholesky(accuracy)
            } else {
                Factorisation::Ldu(accuracy)
            };
            let submatrix = |vertices: &[u32]| self.matrix(assembler, vertices);

            return Ok(Box::new(Multifrontal::new(
                &discretisation.comm,
                distribution,
                &submatrix,
                wavenumbers,
                shape,
                factorisation,
            )?));
        };
        let wavenumbers = &wavenumbers[distribution.modes.clone()];
        let mut matrix = self
            .matrix(assembler, &subdomain.nodes)
            .into_csr(wavenumbers);
        matrix.truncate(subdomain.owned * self.unknowns);
        let system = System {
            matrix,
            wavenumbers,
            shape,
            symmetric,
            has_null_space: self.has_null_space,
        };
        let stop = ConvergenceTest::Scaled(choice.table.tolerance.0);
        Ok(Box::new(IterativeSolver::new(
            mode_group, subdomain, system, &method, stop,
        )))
    }
}

fn name_of(fields: &[usize]) -> String {
    match fields {
        [PRESSURE] => "pressure".into(),
        [.., PRESSURE] => "coupled".into(),
        components => components.iter().map(|&c| ['u', 'v', 'w'][c]).collect(),
    }
}

/// The groups of velocity components that each are the unknowns of one matrix. An oblique slip wall
/// couples u and v, and in cylindrical geometry any slip wall couples u+ and u-. `None` if all components
/// have the same scalar operator.
fn coupled_components(
    span: &Span,
    constraints: &Constraints,
) -> Option<&'static [&'static [usize]]> {
    Some(
        match (plus_minus::is_used(span), constraints.couple_u_and_v()) {
            (true, true) => &[&[0, 1, 2]],
            (false, true) => &[&[0, 1], &[2]],
            (true, false) if !constraints.are_equal_for(1, 2) => &[&[0], &[1, 2]],
            _ if span.is_cylindrical => &[&[0], &[1], &[2]],
            _ => return None,
        },
    )
}

/// Groups the uncoupled velocity components that have the same constraints, and so the same matrix.
fn components_by_matrix(constraints: &Constraints) -> Vec<Vec<usize>> {
    let mut groups: Vec<Vec<usize>> = Vec::new();
    for component in 0..3 {
        match groups
            .iter_mut()
            .find(|group| constraints.are_equal_for(group[0], component))
        {
            Some(group) => group.push(component),
            None => groups.push(vec![component]),
        }
    }
    groups
}
