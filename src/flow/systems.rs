//! The constant matrices of the modes, each behind a [`ModeSolver`].

use super::constraints::{FREE, Projection};
use super::{PRESSURE, Problem, continuity, momentum};
use crate::case::settings::Blocks;
use crate::error::Result;
use crate::fourier::{Field, SHARE};
use crate::linalg::direct::{Cholesky, Lu, Shape};
use crate::linalg::{ModeMatrix, ModeSolver, Unknowns};
use rayon::prelude::*;

/// The entries that link u, v, `i w` and p at two nodes, by powers of k.
type Coupling = [[[f64; 3]; 4]; 4];

/// Fields that are solved for together: as the unknowns of one system, or one matrix's several
/// right-hand sides.
struct Block {
    /// Ascending.
    fields: Vec<usize>,
    solver: Box<dyn ModeSolver>,
}

/// Either the pressure's block and then the velocity's, or one for all four fields.
pub struct Systems {
    blocks: Vec<Block>,
}

impl Systems {
    pub fn new(problem: &Problem) -> Result<Self> {
        let (wavenumbers, layout) = (problem.span.wavenumbers(), problem.span.layout);
        let block = |(fields, unknowns): (Vec<usize>, usize)| {
            let matrix = assemble(problem, &fields[..unknowns]);
            let solver: Box<dyn ModeSolver> = match problem.blocks {
                Blocks::Split => Box::new(Cholesky::new(
                    &matrix,
                    &problem.space.part.domains,
                    wavenumbers,
                    Shape {
                        layout,
                        unknowns,
                        vectors: fields.len(),
                    },
                    problem.accuracy,
                )?),
                Blocks::Coupled => Box::new(Lu::new(&matrix, wavenumbers, layout)?),
            };
            Ok(Block { fields, solver })
        };
        Ok(Self {
            blocks: plan(problem)
                .into_iter()
                .map(block)
                .collect::<Result<_>>()?,
        })
    }

    pub fn are_split(&self) -> bool {
        self.blocks.len() > 1
    }

    pub fn solve_pressure(&mut self, rhs: &mut [Field; 4], change: &mut [Field; 4]) -> Result<()> {
        self.blocks[0].solve(rhs, change)
    }

    pub fn solve_velocity(&mut self, rhs: &mut [Field; 4], change: &mut [Field; 4]) -> Result<()> {
        self.blocks[1..]
            .iter_mut()
            .try_for_each(|block| block.solve(rhs, change))
    }

    pub fn solve_coupled(
        &mut self,
        problem: &Problem,
        rhs: &mut [Field; 4],
        change: &mut [Field; 4],
    ) -> Result<()> {
        rhs[PRESSURE]
            .values
            .iter_mut()
            .for_each(|value| *value *= problem.step);
        multiply_by_i(problem, &mut rhs[2], 1.0);
        self.blocks[0].solve(rhs, change)?;
        multiply_by_i(problem, &mut change[2], -1.0);
        Ok(())
    }

    pub fn bytes(&self) -> usize {
        self.blocks.iter().map(|block| block.solver.bytes()).sum()
    }
}

impl Block {
    /// The solution takes the place of the last change, whose storage becomes scratch in `rhs`.
    fn solve(&mut self, rhs: &mut [Field; 4], change: &mut [Field; 4]) -> Result<()> {
        let mut vectors = Unknowns::default();
        let own = rhs
            .iter_mut()
            .zip(change)
            .enumerate()
            .filter(|(field, _)| self.fields.contains(field));
        for (vector, (_, (rhs, change))) in vectors.iter_mut().zip(own) {
            std::mem::swap(rhs, change);
            *vector = &mut change.values;
        }
        self.solver.solve(vectors)
    }
}

/// Each block's fields, and how many of them are unknowns of one system.
fn plan(problem: &Problem) -> Vec<(Vec<usize>, usize)> {
    if problem.blocks == Blocks::Coupled {
        return vec![(vec![0, 1, 2, PRESSURE], 4)];
    }
    let mut blocks = vec![(vec![PRESSURE], 1)];
    if problem.constraints.couple_u_and_v() {
        blocks.extend([(vec![0, 1], 2), (vec![2], 1)]);
        return blocks;
    }
    for component in 0..3 {
        let alike = |(fields, _): &&mut (Vec<usize>, usize)| {
            problem.constraints.are_alike(fields[0], component)
        };
        match blocks[1..].iter_mut().find(alike) {
            Some((fields, _)) => fields.push(component),
            None => blocks.push((vec![component], 1)),
        }
    }
    blocks
}

/// With `i w` as the unknown, the coupled matrix is real.
fn multiply_by_i(problem: &Problem, field: &mut Field, sign: f64) {
    let (span, layout) = (&problem.span, problem.span.layout);
    if !span.is_planar() {
        field
            .values
            .par_chunks_mut(layout.cell())
            .with_min_len(SHARE)
            .for_each(|cell| {
                let (re, im) = cell.split_at_mut(layout.width);
                for (re, im) in re.iter_mut().zip(im) {
                    (*re, *im) = (-sign * *im, sign * *re);
                }
            });
    }
}

fn coupling(problem: &Problem, position: usize) -> Coupling {
    let entry = &problem.space.operators.entries[position];
    let mut coupling = Coupling::default();
    for (c, row) in coupling[..PRESSURE].iter_mut().enumerate() {
        row[c] = momentum::matrix_entry(problem, entry);
        row[PRESSURE] = if c < 2 {
            [entry.gradient[c], 0.0, 0.0]
        } else {
            [0.0, -entry.mass, 0.0]
        };
    }
    // Times dt, divergence and gradient are of one size, which keeps the pivots on the diagonal.
    let scale = if problem.blocks == Blocks::Coupled {
        problem.step
    } else {
        1.0
    };
    coupling[PRESSURE] =
        continuity::matrix_entries(problem, position).map(|entry| entry.map(|a| scale * a));
    coupling
}

/// The matrix for the unknowns `fields`, with the constraints imposed.
fn assemble(problem: &Problem, fields: &[usize]) -> ModeMatrix {
    let (pattern, part) = (&problem.space.operators.pattern, &problem.space.part);
    let projection = |node: usize| problem.constraints.at_vertex(part.vertices[node]);
    let mut matrix = ModeMatrix::new(fields.len());
    let mut couplings = Vec::new();
    for node in 0..part.owned {
        couplings.clear();
        couplings.extend(pattern.entries(node).map(|(position, other)| {
            (
                other,
                constrain(
                    coupling(problem, position),
                    projection(node),
                    projection(other),
                    node == other,
                ),
            )
        }));
        for &row in fields {
            matrix.push_row(couplings.iter().flat_map(|(other, coupling)| {
                (other * fields.len()..).zip(fields.iter().map(|&column| coupling[row][column]))
            }));
        }
    }
    if problem.conditions.are_closed() {
        matrix.pinned = fields.iter().position(|&field| field == PRESSURE);
    }
    matrix
}

/// `P_i A P_j`, plus `(I - P_i) diag A` where the two nodes are one.
fn constrain(a: Coupling, left: &Projection, right: &Projection, diagonal: bool) -> Coupling {
    if (left, right) == (&FREE, &FREE) {
        return a;
    }
    let entry = |row: usize, column: usize, power: usize| {
        let terms = (0..4)
            .flat_map(|i| (0..4).map(move |j| left[row][i] * a[i][j][power] * right[j][column]));
        let fixed = if diagonal {
            FREE[row][column] - left[row][column]
        } else {
            0.0
        };
        terms.sum::<f64>() + fixed * a[row][row][power]
    };
    [0, 1, 2, 3]
        .map(|row| [0, 1, 2, 3].map(|column| [0, 1, 2].map(|power| entry(row, column, power))))
}
