//! The constant matrices of the modes, each behind a [`ModeSolver`].

use super::block::Block;
use super::problem::vectors;
use super::{FIRST_SCALAR, PRESSURE, Problem, round};
use crate::error::{Result, brief};
use crate::fourier::{CHUNK_NODES, Field};
use crate::linalg::direct::Storage;
use crate::linalg::{ModeSolver, ScatterMode, ScatterVectors, Unconverged, sharing};
use crate::parallel::{Communicator, Reduction};
use rayon::prelude::*;
use std::ops::Range;
use std::slice;
use std::sync::Arc;

/// A solve's guess, scaling and true residual cost about this many iterations.
const ITERATIONS_OF_OVERHEAD: f64 = 1.5;

pub struct Systems {
    /// See [`Block::all`].
    blocks: Vec<Block>,
    solvers: Vec<Box<dyn ModeSolver>>,
    /// The ranks that share an iterative solve with this one.
    group: Communicator,
    /// On several ranks, the fields of one solve as the solvers have them.
    staged: Vec<Field>,
    /// For each block and mode: the iterations that this rank made, and how often it was solved.
    iterations: Vec<Vec<f64>>,
    solves: Vec<f64>,
    /// Why a solve fell short, until the stage ends and all ranks can stop.
    pub failure: Option<String>,
}

impl Systems {
    /// Collective, even where it fails.
    pub fn new(problem: &Problem) -> Result<Self> {
        let (comm, grid, blocks) = (&problem.comm, problem.division.grid, Block::all(problem));
        let mut systems = Self {
            group: match problem.solver.kind.preset().is_some() && grid.subdomains > 1 {
                true => comm.split(grid.seat(comm.rank).1.unwrap_or(grid.groups)),
                false => Communicator::serial(),
            },
            iterations: vec![vec![0.0; problem.span.layout.modes]; blocks.len()],
            solves: vec![0.0; blocks.len()],
            blocks,
            solvers: Vec::new(),
            staged: Vec::new(),
            failure: None,
        };
        systems.build(problem).map(|()| systems)
    }

    fn build(&mut self, problem: &Problem) -> Result<()> {
        let division = &problem.division;
        self.solvers.clear();
        self.add_solvers(problem)?;
        let most_fields = if self.are_split() { 3 } else { 4 };
        self.staged = (0..most_fields)
            .filter(|_| division.transpose.is_some())
            .map(|_| Field::zeros(division.rows, problem.solver_layout()))
            .collect();
        Ok(())
    }

    /// Sets up anew the solvers whose matrices hold the time step. Collective.
    pub fn follow_step(&mut self, problem: &Problem) -> Result<()> {
        let first = usize::from(self.are_split());
        self.solvers.truncate(first);
        self.add_solvers(problem)
    }

    fn add_solvers(&mut self, problem: &Problem) -> Result<()> {
        for block in &self.blocks[self.solvers.len()..] {
            (self.solvers).push(problem.comm.agree(block.solver(problem, &self.group))?);
        }
        Ok(())
    }

    /// See [`ModeSolver::aim_for`].
    pub fn aim_for(&mut self, share: f64) {
        (self.solvers.iter_mut()).for_each(|solver| solver.aim_for(share));
    }

    pub fn are_split(&self) -> bool {
        self.blocks[0].fields.len() == 1
    }

    /// For whole blocks' `fields`. The solution takes the place of the last change, whose storage
    /// becomes scratch in `rhs`.
    pub fn solve(
        &mut self,
        problem: &Problem,
        fields: Range<usize>,
        rhs: &mut [Field; 4],
        change: &mut [Field; 4],
    ) {
        let turns = round::turns(problem) && fields.contains(&1);
        if turns {
            round::turn(problem, rhs, false);
        }
        self.solve_unknowns(
            problem,
            fields.clone(),
            &mut rhs[fields.clone()],
            &mut change[fields.clone()],
        );
        if turns {
            round::turn(problem, change, true);
        }
        if fields.contains(&1) {
            round::regularise_velocity(problem, change);
        }
        if fields.contains(&PRESSURE) {
            round::regularise_scalar(problem, &mut change[PRESSURE]);
        }
    }

    pub fn solve_scalar(
        &mut self,
        problem: &Problem,
        index: usize,
        rhs: &mut Field,
        change: &mut Field,
    ) {
        let field = FIRST_SCALAR + index;
        self.solve_unknowns(
            problem,
            field..field + 1,
            slice::from_mut(rhs),
            slice::from_mut(change),
        );
    }

    fn solve_unknowns(
        &mut self,
        problem: &Problem,
        fields: Range<usize>,
        rhs: &mut [Field],
        change: &mut [Field],
    ) {
        let (division, count) = (&problem.division, fields.len());
        change.swap_with_slice(rhs);
        let transpose = |way, change: &mut [Field], staged: &mut [Field]| {
            let Some(route) = &division.transpose else {
                return;
            };
            let fields = ScatterVectors {
                vectors: &mut vectors(change),
                count,
                layout: problem.span.layout.with_precision(if problem.single {
                    crate::simd::Precision::Single
                } else {
                    crate::simd::Precision::Double
                }),
            };
            let staged = ScatterVectors {
                vectors: &mut vectors(staged),
                count,
                layout: problem.solver_layout(),
            };
            match way {
                ScatterMode::Reverse => {
                    route.scatter_between(&problem.comm, way, Some(staged), fields)
                }
                _ => route.scatter_between(&problem.comm, way, Some(fields), staged),
            }
        };

        transpose(ScatterMode::Insert, change, &mut self.staged);
        let unknowns = if self.staged.is_empty() {
            &mut *change
        } else {
            &mut self.staged[..count]
        };
        for (index, (block, solver)) in self.blocks.iter().zip(&mut self.solvers).enumerate() {
            if !fields.contains(&block.fields[0]) {
                continue;
            }
            let own = fields
                .clone()
                .zip(&mut *unknowns)
                .filter(|(field, _)| block.fields.contains(field));
            if let Err(failure) = solver.solve(vectors(own.map(|(_, field)| field))) {
                (self.failure).get_or_insert_with(|| explain(problem, block, failure));
            }
            self.solves[index] += 1.0;
            let totals = self.iterations[index][division.modes.clone()].iter_mut();
            (totals.zip(solver.iterations())).for_each(|(total, &count)| *total += count as f64);
        }
        transpose(ScatterMode::Reverse, change, &mut self.staged);
        problem.fill_ghosts(change);
    }

    pub fn solve_coupled(
        &mut self,
        problem: &Problem,
        rhs: &mut [Field; 4],
        change: &mut [Field; 4],
    ) {
        rhs[PRESSURE]
            .values
            .iter_mut()
            .for_each(|value| *value *= problem.step);
        multiply_by_i(problem, &mut rhs[2], 1.0);
        self.solve(problem, 0..4, rhs, change);
        multiply_by_i(problem, &mut change[2], -1.0);
    }

    /// Each block's name, and for each mode the mean iterations of a solve. Collective.
    pub fn mean_iterations(&self, problem: &Problem) -> Vec<(String, Vec<f64>)> {
        let subdomains = problem.division.grid.subdomains as f64;
        let mean = |((block, totals), solves): ((&Block, &Vec<f64>), &f64)| {
            let mut means: Vec<f64> = totals.clone();
            problem.comm.all_reduce(Reduction::Sum, &mut means);
            (means.iter_mut()).for_each(|total| *total /= subdomains * solves.max(1.0));
            (block.name(problem), means)
        };
        let blocks = self.blocks.iter().zip(&self.iterations);
        blocks.zip(&self.solves).map(mean).collect()
    }

    /// Each block that has `L D L^T` factors: their storage, and each mode's entries a node. Collective.
    pub fn factors(&self, problem: &Problem) -> Vec<(String, Storage, Vec<f64>)> {
        const LEANEST_LAST: [Storage; 3] = [Storage::Double, Storage::Single, Storage::Shared];
        let describe = |(block, solver): (&Block, &dyn ModeSolver)| {
            let (mut entries, mut leanest) = (vec![0.0; problem.span.layout.modes], 0);
            for (mode, entries) in entries[problem.division.modes.clone()]
                .iter_mut()
                .enumerate()
            {
                if let Some((storage, count)) = solver.scalar_factor(mode) {
                    *entries = count as f64 / problem.space.mesh.points.len() as f64;
                    leanest = leanest.max(
                        LEANEST_LAST
                            .iter()
                            .take_while(|&&other| other != storage)
                            .count(),
                    );
                }
            }
            problem.comm.all_reduce(Reduction::Sum, &mut entries);
            let [leanest] = problem.comm.max([leanest as f64]);
            (entries[0] > 0.0)
                .then(|| (block.name(problem), LEANEST_LAST[leanest as usize], entries))
        };
        self.blocks
            .iter()
            .zip(self.solvers.iter().map(Box::as_ref))
            .filter_map(describe)
            .collect()
    }

    /// Gives groups fewer of the modes that have taken the most iterations. Collective.
    pub fn share_modes_by_cost(&mut self, problem: &mut Problem) -> Result<()> {
        let work = |(block, (_, means)): (&Block, (_, Vec<f64>))| {
            let rows = block.fields.len() as f64;
            (means
                .iter()
                .map(|mean| rows * (mean + ITERATIONS_OF_OVERHEAD)))
            .collect()
        };
        let blocks = self.blocks.iter().zip(self.mean_iterations(problem));
        let work: Vec<Vec<f64>> = blocks.map(work).collect();
        let shares = sharing::by_cost(&work, &problem.division.shares);
        // Only direct solvers keep a hold on the division.
        match shares.zip(Arc::get_mut(&mut problem.division)) {
            Some((shares, division)) => division.share_modes(shares, problem.comm.rank),
            None => return Ok(()),
        }
        self.build(problem)
    }

    pub fn solver_bytes(&self) -> usize {
        self.solvers.iter().map(|solver| solver.bytes()).sum()
    }

    pub fn staged(&self) -> &[Field] {
        &self.staged
    }
}

fn explain(problem: &Problem, block: &Block, failure: Unconverged) -> String {
    let mode = problem.division.modes.start + failure.mode;
    let at_limit = problem
        .recipe()
        .is_some_and(|recipe| failure.iterations >= recipe.max_iterations);
    let more = if at_limit {
        " or solver.max_iterations"
    } else {
        ""
    };
    format!(
        "the {} solve of mode {mode} (wavenumber {}) did not converge: its relative residual is {} \
         after {} iterations, and solver.tolerance is {}. Raise that{more}, or \
         pick another --solver",
        block.name(problem),
        brief(problem.span.wavenumbers()[mode]),
        brief(failure.residual),
        failure.iterations,
        brief(problem.solver.tolerance.0),
    )
}

/// With `i w` as the unknown, the coupled matrix is real.
fn multiply_by_i(problem: &Problem, field: &mut Field, sign: f64) {
    let (span, layout) = (&problem.span, problem.span.layout);
    if !span.is_2d() && !span.is_cylindrical {
        field
            .values
            .par_chunks_mut(layout.cell())
            .with_min_len(CHUNK_NODES)
            .for_each(|cell| {
                let (re, im) = cell.split_at_mut(layout.width);
                for (re, im) in re.iter_mut().zip(im) {
                    (*re, *im) = (-sign * *im, sign * *re);
                }
            });
    }
}
