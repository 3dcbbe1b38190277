//! The constant matrices of the modes, each behind a [`ModeSolver`].

use super::matrix::assemble;
use super::problem::vectors;
use super::{PRESSURE, Problem};
use crate::case::settings::Blocks;
use crate::error::Result;
use crate::fourier::{Field, SHARE};
use crate::linalg::direct::{Factorisation, Multifrontal, Shape};
use crate::linalg::{Cargo, ModeSolver, Way};
use rayon::prelude::*;
use std::ops::Range;

/// Fields that are solved for together: as the unknowns of one system, or one matrix's several
/// right-hand sides.
struct Block {
    /// Ascending.
    fields: Vec<usize>,
    solver: Box<dyn ModeSolver>,
}

pub struct Systems {
    /// Either the pressure's and then the velocity's, or one for all four fields.
    blocks: Vec<Block>,
    /// On several ranks, the fields of one solve as the solvers have them.
    staged: Vec<Field>,
}

impl Systems {
    /// Collective, even where it fails.
    pub fn new(problem: &Problem) -> Result<Self> {
        let Problem {
            team,
            division,
            span,
            ..
        } = problem;
        let (factorisation, most_fields) = match problem.blocks {
            Blocks::Split => (Factorisation::Cholesky(problem.accuracy), 3),
            Blocks::Coupled => (Factorisation::Lu, 4),
        };
        let block = |(fields, unknowns): (Vec<usize>, usize)| {
            let shape = Shape {
                layout: division.layout,
                unknowns,
                vectors: fields.len(),
            };
            let submatrix = |vertices: &[u32]| assemble(problem, &fields[..unknowns], vertices);
            let solver = team.agree(Multifrontal::new(
                (team, division),
                &submatrix,
                span.wavenumbers(),
                shape,
                factorisation,
            ))?;
            Ok(Block {
                fields,
                solver: Box::new(solver),
            })
        };
        let blocks = plan(problem)
            .into_iter()
            .map(block)
            .collect::<Result<_>>()?;
        let staged = (0..most_fields)
            .filter(|_| division.transpose.is_some())
            .map(|_| Field::zeros(division.rows, division.layout));
        Ok(Self {
            blocks,
            staged: staged.collect(),
        })
    }

    pub fn are_split(&self) -> bool {
        self.blocks.len() > 1
    }

    /// For whole blocks' `fields`. The solution takes the place of the last change, whose storage
    /// becomes scratch in `rhs`.
    pub fn solve(
        &mut self,
        problem: &Problem,
        fields: Range<usize>,
        rhs: &mut [Field; 4],
        change: &mut [Field; 4],
    ) -> Result<()> {
        let (
            Problem {
                team,
                division,
                span,
                ..
            },
            count,
        ) = (problem, fields.len());
        let change = &mut change[fields.clone()];
        change.swap_with_slice(&mut rhs[fields.clone()]);
        let transpose = |way, change: &mut [Field], staged: &mut [Field]| {
            let Some(route) = &division.transpose else {
                return;
            };
            let fields = Cargo {
                vectors: &mut vectors(change),
                count,
                layout: span.layout,
            };
            let staged = Cargo {
                vectors: &mut vectors(staged),
                count,
                layout: division.layout,
            };
            match way {
                Way::Back => route.carry_between(team, way, Some(staged), fields),
                _ => route.carry_between(team, way, Some(fields), staged),
            }
        };

        transpose(Way::There, change, &mut self.staged);
        let unknowns = if self.staged.is_empty() {
            &mut *change
        } else {
            &mut self.staged[..count]
        };
        for block in self
            .blocks
            .iter_mut()
            .filter(|block| fields.contains(&block.fields[0]))
        {
            let own = fields
                .clone()
                .zip(&mut *unknowns)
                .filter(|(field, _)| block.fields.contains(field));
            block.solver.solve(vectors(own.map(|(_, field)| field)))?;
        }
        transpose(Way::Back, change, &mut self.staged);
        problem.fill_ghosts(change);
        Ok(())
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
        self.solve(problem, 0..4, rhs, change)?;
        multiply_by_i(problem, &mut change[2], -1.0);
        Ok(())
    }

    pub fn factor_bytes(&self) -> usize {
        self.blocks.iter().map(|block| block.solver.bytes()).sum()
    }

    pub fn staged(&self) -> &[Field] {
        &self.staged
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
