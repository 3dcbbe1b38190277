//! The linear solvers of all blocks, and the transposes and changes of variables around a solve.

use super::Block;
use crate::error::{Result, format_number};
use crate::flow::boundary::AxisRegularity;
use crate::flow::equations::Assembler;
use crate::flow::equations::plus_minus::{self, Direction};
use crate::flow::setup::{Discretisation, Physics, SolverChoice, as_unknowns};
use crate::flow::state::{FIRST_SCALAR, PRESSURE};
use crate::fourier::{CHUNK_NODES, Field, Span};
use crate::linalg::FactorStorage;
use crate::linalg::{ModeSolver, ScatterMode, ScatterVectors, Unconverged, load_balance};
use crate::parallel::{Communicator, Reduction};
use crate::simd::Precision;
use rayon::prelude::*;
use std::ops::Range;
use std::slice;
use std::sync::Arc;

/// An iterative solve's initial guess, scaling and true residual cost about this many iterations.
const OVERHEAD_ITERATIONS: f64 = 1.5;

pub struct LinearSystems {
    pub choice: SolverChoice,
    /// In the order of [`Block::all`], as are `solvers` and `counts`.
    blocks: Vec<Block>,
    solvers: Vec<Box<dyn ModeSolver>>,
    counts: Vec<SolveCounts>,
    /// The ranks that take part in this rank's iterative solves.
    mode_group: Communicator,
    /// On several ranks, the fields of one solve in the solvers' distribution.
    transposed: Vec<Field>,
    /// Why a solve did not converge. It is kept until the stage ends, when all ranks can stop together.
    pub failure: Option<String>,
}

struct SolveCounts {
    solves: f64,
    /// For each mode, the iterations that this rank has made in all solves.
    iterations: Vec<f64>,
}

/// The size of one block's `L D L^T` factors.
pub struct BlockFactors {
    pub block: String,
    /// The most compact storage that any mode has.
    pub storage: FactorStorage,
    /// For each mode.
    pub entries_per_node: Vec<f64>,
}

impl LinearSystems {
    /// Collective, even where it fails.
    pub fn new(assembler: Assembler, physics: &Physics, choice: SolverChoice) -> Result<Self> {
        let Discretisation {
            comm,
            distribution,
            span,
            ..
        } = assembler.discretisation;
        let grid = distribution.grid;
        let blocks = Block::all(assembler, physics);
        let counts = |_| SolveCounts {
            solves: 0.0,
            iterations: vec![0.0; span.layout.modes],
        };
        let mut systems = Self {
            mode_group: if choice.is_iterative() && grid.subdomains > 1 {
                let (_, group) = grid.coordinates(comm.rank);
                comm.split(group.unwrap_or(grid.mode_groups))
            } else {
                Communicator::serial()
            },
            counts: blocks.iter().map(counts).collect(),
            blocks,
            choice,
            solvers: Vec::new(),
            transposed: Vec::new(),
            failure: None,
        };
        systems.set_up(assembler)?;
        Ok(systems)
    }

    /// Sets up all solvers anew, for the present distribution of the modes. Collective.
    pub fn set_up(&mut self, assembler: Assembler) -> Result<()> {
        self.set_up_from(0, assembler)?;
        let discretisation = assembler.discretisation;
        let distribution = &discretisation.distribution;
        if distribution.transpose.is_some() {
            let fields = if self.choice.is_split() { 3 } else { 4 };
            self.transposed = (0..fields)
                .map(|_| Field::zeros(distribution.solver_nodes, discretisation.solver_layout()))
                .collect();
        }
        Ok(())
    }

    /// Sets up anew the solvers whose matrices depend on dt: all but the split form's pressure. Collective.
    pub fn update_for_dt(&mut self, assembler: Assembler) -> Result<()> {
        self.set_up_from(usize::from(self.choice.is_split()), assembler)
    }

    fn set_up_from(&mut self, first_block: usize, assembler: Assembler) -> Result<()> {
        self.solvers.truncate(first_block);
        for block in &self.blocks[first_block..] {
            let solver = block.solver(assembler, &self.choice, &self.mode_group);
            self.solvers
                .push(assembler.discretisation.comm.propagate_error(solver)?);
        }
        Ok(())
    }

    /// From now on, the iterative solvers aim for this fraction of their tolerance.
    pub fn scale_tolerance(&mut self, fraction: f64) {
        for solver in &mut self.solvers {
            solver.tighten_tolerance(fraction);
        }
    }

    /// Solves the split form's pressure Poisson equation. In this and the other solves, the solution
    /// replaces the last increment, whose storage becomes work space in `rhs`. Collective.
    pub fn solve_pressure(
        &mut self,
        discretisation: &Discretisation,
        axis: &AxisRegularity,
        rhs: &mut [Field; 4],
        increments: &mut [Field; 4],
    ) {
        self.solve(
            discretisation,
            PRESSURE,
            &mut rhs[PRESSURE..],
            &mut increments[PRESSURE..],
        );
        axis.impose_on_pressure(&mut increments[PRESSURE]);
    }

    /// Solves the split form's Helmholtz equations for the velocity. Collective.
    pub fn solve_velocity(
        &mut self,
        discretisation: &Discretisation,
        axis: &AxisRegularity,
        rhs: &mut [Field; 4],
        increments: &mut [Field; 4],
    ) {
        self.solve_with_velocity(discretisation, PRESSURE, rhs, increments);
        axis.impose_on_velocity(increments);
    }

    /// Solves for the velocity and the pressure together. Collective.
    pub fn solve_coupled(
        &mut self,
        discretisation: &Discretisation,
        axis: &AxisRegularity,
        dt: f64,
        rhs: &mut [Field; 4],
        increments: &mut [Field; 4],
    ) {
        // The matrix has the continuity equation times dt.
        rhs[PRESSURE].scale(dt);
        multiply_by_i(&discretisation.span, &mut rhs[2], 1.0);
        self.solve_with_velocity(discretisation, PRESSURE + 1, rhs, increments);
        multiply_by_i(&discretisation.span, &mut increments[2], -1.0);
        axis.impose_on_velocity(increments);
        axis.impose_on_pressure(&mut increments[PRESSURE]);
    }

    /// Solves the Helmholtz equation of the scalar with this index. Collective.
    pub fn solve_scalar(
        &mut self,
        discretisation: &Discretisation,
        axis: &AxisRegularity,
        scalar: usize,
        rhs: &mut Field,
        increment: &mut Field,
    ) {
        self.solve(
            discretisation,
            FIRST_SCALAR + scalar,
            slice::from_mut(rhs),
            slice::from_mut(increment),
        );
        axis.impose_on_scalar(increment);
    }

    /// Solves for the first `count` fields, in cylindrical geometry through u+ and u-.
    fn solve_with_velocity(
        &mut self,
        discretisation: &Discretisation,
        count: usize,
        rhs: &mut [Field; 4],
        increments: &mut [Field; 4],
    ) {
        let transforms = plus_minus::is_used(&discretisation.span);
        if transforms {
            plus_minus::transform(discretisation, rhs, Direction::Forward);
        }
        self.solve(
            discretisation,
            0,
            &mut rhs[..count],
            &mut increments[..count],
        );
        if transforms {
            plus_minus::transform(discretisation, increments, Direction::Inverse);
            // Round-off in u+ and u- makes mode 0 complex, which a checkpoint could not reproduce.
            increments[..count]
                .iter_mut()
                .for_each(Field::make_mean_real);
        }
    }

    /// Transposes, solves, transposes back and updates the ghost nodes. `rhs` and `increments` hold the
    /// fields of whole blocks, from the index `first_field` on.
    fn solve(
        &mut self,
        discretisation: &Discretisation,
        first_field: usize,
        rhs: &mut [Field],
        increments: &mut [Field],
    ) {
        let fields: Range<usize> = first_field..first_field + rhs.len();
        let own_modes = &discretisation.distribution.modes;
        increments.swap_with_slice(rhs);
        transpose(
            discretisation,
            ScatterMode::Insert,
            increments,
            &mut self.transposed,
        );
        let unknowns = if self.transposed.is_empty() {
            &mut *increments
        } else {
            &mut self.transposed[..fields.len()]
        };
        for ((block, solver), counts) in self
            .blocks
            .iter()
            .zip(&mut self.solvers)
            .zip(&mut self.counts)
        {
            if !fields.contains(&block.fields[0]) {
                continue;
            }
            let of_block = fields
                .clone()
                .zip(&mut *unknowns)
                .filter(|(field, _)| block.fields.contains(field));
            if let Err(failure) = solver.solve(as_unknowns(of_block.map(|(_, field)| field))) {
                self.failure.get_or_insert_with(|| {
                    describe_failure(discretisation, &self.choice, block, failure)
                });
            }
            counts.solves += 1.0;
            for (total, &count) in counts.iterations[own_modes.clone()]
                .iter_mut()
                .zip(solver.iterations())
            {
                *total += count as f64;
            }
        }
        transpose(
            discretisation,
            ScatterMode::Reverse,
            increments,
            &mut self.transposed,
        );
        discretisation.update_ghosts(increments);
    }

    /// Each block's name, and for each mode the mean iterations of a solve. Collective.
    pub fn mean_iterations(&self, discretisation: &Discretisation) -> Vec<(String, Vec<f64>)> {
        let subdomains = discretisation.distribution.grid.subdomains as f64;
        let means = |(block, counts): (&Block, &SolveCounts)| {
            let mut means = counts.iterations.clone();
            discretisation.comm.all_reduce(Reduction::Sum, &mut means);
            for mean in &mut means {
                *mean /= subdomains * counts.solves.max(1.0);
            }
            (block.name.clone(), means)
        };
        self.blocks.iter().zip(&self.counts).map(means).collect()
    }

    /// The factors of each block that has `L D L^T` factors. Collective.
    pub fn factors(&self, discretisation: &Discretisation) -> Vec<BlockFactors> {
        const BY_COMPACTNESS: [FactorStorage; 3] = [
            FactorStorage::Double,
            FactorStorage::Single,
            FactorStorage::Shared,
        ];
        let Discretisation {
            comm,
            distribution,
            space,
            span,
            ..
        } = discretisation;
        let mut factors = Vec::new();
        for (block, solver) in self.blocks.iter().zip(&self.solvers) {
            let mut entries_per_node = vec![0.0; span.layout.modes];
            let mut compactness = 0;
            for (mode, entries) in entries_per_node[distribution.modes.clone()]
                .iter_mut()
                .enumerate()
            {
                if let Some((storage, count)) = solver.factor_storage(mode) {
                    *entries = count as f64 / space.mesh.points.len() as f64;
                    compactness = compactness.max(
                        BY_COMPACTNESS
                            .iter()
                            .take_while(|&&other| other != storage)
                            .count(),
                    );
                }
            }
            comm.all_reduce(Reduction::Sum, &mut entries_per_node);
            let [compactness] = comm.max([compactness as f64]);
            if entries_per_node[0] > 0.0 {
                let storage = BY_COMPACTNESS[compactness as usize];
                factors.push(BlockFactors {
                    block: block.name.clone(),
                    storage,
                    entries_per_node,
                });
            }
        }
        factors
    }

    /// Load balancing: gives each mode group fewer of the modes that have taken the most iterations.
    /// Returns whether the distribution has changed, after which [`Self::set_up`] must follow. Collective.
    pub fn rebalance_modes(&self, discretisation: &mut Discretisation) -> bool {
        let cost = |(block, (_, means)): (&Block, (String, Vec<f64>))| {
            let fields = block.fields.len() as f64;
            means
                .iter()
                .map(|mean| fields * (mean + OVERHEAD_ITERATIONS))
                .collect()
        };
        let costs: Vec<Vec<f64>> = self
            .blocks
            .iter()
            .zip(self.mean_iterations(discretisation))
            .map(cost)
            .collect();
        let mode_ranges =
            load_balance::rebalance(&costs, &discretisation.distribution.mode_partition);
        // Only direct solvers hold a reference to the distribution, and those are never rebalanced.
        let (Some(mode_ranges), Some(distribution)) =
            (mode_ranges, Arc::get_mut(&mut discretisation.distribution))
        else {
            return false;
        };
        distribution.repartition_modes(mode_ranges, discretisation.comm.rank);
        true
    }

    /// The memory of this rank's factors, preconditioners and work vectors.
    pub fn solver_bytes(&self) -> usize {
        self.solvers.iter().map(|solver| solver.bytes()).sum()
    }

    /// The buffers of the transposes, which a serial run has none of.
    pub fn transposed_fields(&self) -> &[Field] {
        &self.transposed
    }
}

/// Moves fields from the distribution by nodes to the solvers' distribution, or back with [`ScatterMode::Reverse`].
fn transpose(
    discretisation: &Discretisation,
    mode: ScatterMode,
    fields: &mut [Field],
    transposed: &mut [Field],
) {
    let Some(plan) = &discretisation.distribution.transpose else {
        return;
    };
    let count = fields.len();
    let fields = ScatterVectors {
        vectors: &mut as_unknowns(fields),
        count,
        layout: discretisation.increment_layout(),
    };
    let transposed = ScatterVectors {
        vectors: &mut as_unknowns(transposed),
        count,
        layout: discretisation.solver_layout(),
    };
    if mode == ScatterMode::Reverse {
        plan.scatter_between(&discretisation.comm, mode, Some(transposed), fields);
    } else {
        plan.scatter_between(&discretisation.comm, mode, Some(fields), transposed);
    }
}

fn describe_failure(
    discretisation: &Discretisation,
    choice: &SolverChoice,
    block: &Block,
    failure: Unconverged,
) -> String {
    let mode = discretisation.distribution.modes.start + failure.mode;
    let is_at_limit = choice
        .iterative_method()
        .is_some_and(|method| failure.iterations >= method.max_iterations);
    format!(
        "the {} solve of mode {mode} (wavenumber {}) did not converge: its relative residual is {} \
         after {} iterations, and solver.tolerance is {}. Raise that{}, or \
         pick another --solver",
        block.name,
        format_number(discretisation.span.wavenumbers()[mode]),
        format_number(failure.residual),
        failure.iterations,
        format_number(choice.table.tolerance.0),
        if is_at_limit {
            " or solver.max_iterations"
        } else {
            ""
        },
    )
}

/// Multiplies w by `sign * i`. In Cartesian geometry, the coupled matrix is real with `i w` as its unknown.
fn multiply_by_i(span: &Span, w: &mut Field, sign: f64) {
    if span.is_2d() || span.is_cylindrical {
        return;
    }
    let layout = w.layout;
    let cells = w.values.par_chunks_mut(layout.node_stride());
    cells.with_min_len(CHUNK_NODES).for_each(|cell| {
        if layout.precision == Precision::Single {
            for [re, im] in bytemuck::cast_slice_mut::<_, [f32; 2]>(cell) {
                (*re, *im) = (-sign as f32 * *im, sign as f32 * *re);
            }
            return;
        }
        let (re, im) = cell.split_at_mut(layout.width);
        for (re, im) in re.iter_mut().zip(im) {
            (*re, *im) = (-sign * *im, sign * *re);
        }
    });
}
