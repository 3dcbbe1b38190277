//! An iterative solve from start to end: scale the system, make the initial guess, iterate, and
//! check the true residual.

use super::batch::{Batch, Vector, ratio};
use super::halo::Halo;
use super::hierarchy::{Hierarchy, LevelSizes};
use super::initial_guess::SolutionHistory;
use super::krylov::{Iteration, KrylovMethod, LaneState, method};
use super::operator::Operator;
use super::options::IterativeOptions;
use crate::linalg::distributed::Subdomain;
use crate::linalg::{CsrMatrix, ModeSolver, SolveVectors, SystemShape, Unconverged};
use crate::parallel::Communicator;

/// A solve has stagnated, and ends, after this many restarts in a row without progress.
const MAX_IDLE_RESTARTS: usize = 3;
/// A restart makes progress if it cuts the least residual so far to this fraction.
const MIN_GAIN: f64 = 0.999;
/// In a coupled system, the last unknown's rows are a Laplacian's. A residual there means a far
/// larger error than one in the other rows, so it is weighted by this factor.
const CONSTRAINT_WEIGHT: f64 = 30.0;
/// The lowest residual that a solve aims for, unless its tolerance is lower still.
const NEAR_ROUND_OFF: f64 = 1e-12;

/// A subdomain's part of the system to solve.
pub struct System<'a> {
    /// The owned rows, with columns in the order of the subdomain's nodes.
    pub matrix: CsrMatrix,
    pub wavenumbers: &'a [f64],
    pub shape: SystemShape,
    pub symmetric: bool,
    /// Whether the matrix at k = 0 has a null space: a constant in the last unknown of every node.
    pub has_null_space: bool,
}

/// The convergence test, with its relative tolerance.
#[derive(Clone, Copy, Debug)]
pub enum ConvergenceTest {
    /// For a single solve: `|b - A x| <= tolerance |b|`.
    Unscaled(f64),
    /// For a sequence of solves, each of which starts from the previous solutions. Rows are first
    /// divided by the square root of their diagonal, so that small cells count, and units do not.
    Scaled(f64),
}

/// A preconditioned Krylov solver for all of this rank's modes.
pub struct IterativeSolver {
    iteration: Iteration,
    tolerance: f64,
    method: Box<dyn KrylovMethod>,
    history: Option<SolutionHistory>,
    /// The diagonal scaling of each owned row.
    scales: Vec<f64>,
    /// The unit vector that spans the null space. It is zero in the lanes that have none.
    null_space: Option<Vector>,
    b: Vector,
    x: Vector,
    /// `A x`
    product: Vector,
    r: Vector,
    /// The squared norms of the right-hand sides.
    rhs_squared_norms: Vec<[f64; 1]>,
    sums: Vec<[f64; 1]>,
    progress: Vec<Progress>,
    iterations: Vec<usize>,
}

/// One lane's progress over the restarts of a solve, by which stagnation is detected.
#[derive(Clone, Copy)]
struct Progress {
    /// The least true residual so far.
    best: f64,
    /// The number of restarts since the last that made progress.
    idle_restarts: usize,
}

impl Progress {
    const START: Self = Self {
        best: f64::INFINITY,
        idle_restarts: 0,
    };
}

impl IterativeSolver {
    /// Sets up the solver. Collective over `comm`, whose ranks have a subdomain each, as is each
    /// solve.
    pub fn new(
        comm: &Communicator,
        subdomain: &Subdomain,
        system: System,
        options: &IterativeOptions,
        stop: ConvergenceTest,
    ) -> Self {
        let SystemShape {
            layout,
            unknowns,
            vectors,
        } = system.shape;
        let batch = Batch::new(comm, layout, system.wavenumbers, vectors / unknowns);
        let halo = Halo::of_subdomain(comm, subdomain);
        let finest = Operator::new(system.matrix, halo, unknowns);
        let (ConvergenceTest::Unscaled(tolerance) | ConvergenceTest::Scaled(tolerance)) = stop;
        let scaled = matches!(stop, ConvergenceTest::Scaled(_));
        let rows = finest.matrix.rows();
        let scales = scaled.then(|| {
            let scale = |(row, &at): (usize, &u32)| {
                let is_constraint = !system.symmetric && row % unknowns == unknowns - 1;
                let weight = if is_constraint {
                    CONSTRAINT_WEIGHT
                } else {
                    1.0
                };
                weight / finest.matrix.terms_at(at as usize)[0].abs().sqrt()
            };
            finest.with_ghost_values(
                &batch.comm,
                finest.diagonal.iter().enumerate().map(scale).collect(),
            )
        });
        let hierarchy =
            Hierarchy::new(&batch, finest, scales.as_deref(), options, system.symmetric);
        let scales = scales.map_or_else(|| vec![1.0; rows], |scales| scales[..rows].to_vec());
        let lanes = batch.lanes();
        let vector = || hierarchy.finest().vector(&batch);
        let has_null_space = system.has_null_space && system.wavenumbers[0] == 0.0;
        Self {
            method: method(options, &batch, hierarchy.finest()),
            history: scaled.then(|| SolutionHistory::new(lanes, vector)),
            null_space: has_null_space.then(|| null_vector(&batch, vector(), &scales, unknowns)),
            b: vector(),
            x: vector(),
            product: vector(),
            r: vector(),
            rhs_squared_norms: vec![[0.0]; lanes],
            sums: vec![[0.0]; lanes],
            progress: vec![Progress::START; lanes],
            iterations: vec![0; layout.modes],
            scales,
            tolerance,
            iteration: Iteration::new(batch, hierarchy, tolerance),
        }
    }

    pub fn sizes(&self) -> &LevelSizes {
        &self.iteration.hierarchy.sizes
    }

    /// Scales the caller's vectors, one for each unknown, and interleaves them into `b`.
    fn load_rhs(&mut self, vectors: &SolveVectors) {
        let batch = &self.iteration.batch;
        let unknowns = self.iteration.hierarchy.finest().unknowns;
        let stride = batch.layout.node_stride();
        let packs = batch.layout.packs();
        let len = vectors[0].len() / packs;
        let scales = &self.scales;
        let scales_of = |unknown| scales.iter().enumerate().skip(unknown).step_by(unknowns);
        batch.for_each_slab(&mut self.b, &|slab, b| {
            for unknown in 0..unknowns {
                let given = &vectors[slab / packs * unknowns + unknown][slab % packs * len..];
                for (given, (row, scale)) in given.chunks(stride).zip(scales_of(unknown)) {
                    for (b, given) in b[row * stride..].iter_mut().zip(given) {
                        *b = scale * given;
                    }
                }
            }
        });
    }

    /// Copies `x` to the caller's vectors, and undoes the scaling and the normalisation of `b`.
    fn store_solution(&self, vectors: &mut SolveVectors) {
        let layout = self.iteration.batch.layout;
        let unknowns = self.iteration.hierarchy.finest().unknowns;
        let stride = layout.node_stride();
        let packs = layout.packs();
        let len = vectors[0].len() / packs;
        let scales = &self.scales;
        let scales_of = |unknown| scales.iter().enumerate().skip(unknown).step_by(unknowns);
        for (index, vector) in vectors.iter_mut().enumerate() {
            for (pack, solution) in vector.chunks_mut(len.max(1)).enumerate() {
                let slab = index / unknowns * packs + pack;
                let mut norms = [0.0; 16];
                for (at, norm) in norms[..stride].iter_mut().enumerate() {
                    *norm =
                        self.rhs_squared_norms[slab * layout.width + at % layout.width][0].sqrt();
                }
                let x = self.x.slab(slab);
                let rows = solution.chunks_mut(stride).zip(scales_of(index % unknowns));
                for (solution, (row, scale)) in rows {
                    for ((solution, x), norm) in
                        solution.iter_mut().zip(&x[row * stride..]).zip(norms)
                    {
                        *solution = scale * norm * x;
                    }
                }
            }
        }
    }

    /// Runs and restarts the Krylov method until the true residuals are small enough, or stagnate.
    fn iterate(&mut self) {
        let it = &mut self.iteration;
        it.record_residual(&self.r);
        self.progress.fill(Progress::START);
        let mut unfinished = it.test_convergence();
        loop {
            if unfinished {
                self.method.iterate(it, &mut self.x, &mut self.r);
            }
            for (lane, [square]) in it.lanes.iter_mut().zip(&self.rhs_squared_norms) {
                lane.iterating = *square > 0.0;
            }
            it.activate(|lane| lane.iterating);
            remove_null_space(
                self.null_space.as_ref(),
                &it.batch,
                &mut self.x,
                &mut self.sums,
            );
            it.apply(&mut self.x, &mut self.product);
            it.batch.copy(&mut self.r, &self.b);
            it.batch.axpy(&mut self.r, &self.product, |_| -1.0);
            it.record_residual(&self.r);
            for (lane, progress) in it.lanes.iter_mut().zip(&mut self.progress) {
                if lane.residual < MIN_GAIN * progress.best {
                    progress.idle_restarts = 0;
                } else {
                    progress.idle_restarts += 1;
                }
                progress.best = progress.best.min(lane.residual);
                lane.iterating &= progress.idle_restarts < MAX_IDLE_RESTARTS;
            }
            unfinished = it.test_convergence();
            if !unfinished {
                return;
            }
        }
    }
}

/// Projects the null space, if there is one, out of the vector `from`.
fn remove_null_space(
    null_space: Option<&Vector>,
    batch: &Batch,
    from: &mut Vector,
    sums: &mut [[f64; 1]],
) {
    if let Some(null_space) = null_space {
        batch.dots([(null_space, from)], sums);
        batch.axpy(from, null_space, |lane| -sums[lane][0]);
    }
}

/// The unit null vector of the scaled system: a constant in the last unknown of mode 0.
fn null_vector(batch: &Batch, mut vector: Vector, scales: &[f64], unknowns: usize) -> Vector {
    let rows = || {
        scales
            .iter()
            .enumerate()
            .skip(unknowns - 1)
            .step_by(unknowns)
    };
    let [square] = batch
        .comm
        .sum([rows().map(|(_, scale)| scale.powi(-2)).sum()]);
    for (row, scale) in rows() {
        vector.slab_mut(0)[row * batch.layout.node_stride()] = 1.0 / (scale * square.sqrt());
    }
    vector
}

impl ModeSolver for IterativeSolver {
    fn solve(&mut self, mut vectors: SolveVectors) -> Result<(), Unconverged> {
        self.iteration.activate(|_| true);
        self.load_rhs(&vectors);
        let it = &mut self.iteration;
        remove_null_space(
            self.null_space.as_ref(),
            &it.batch,
            &mut self.b,
            &mut self.sums,
        );
        it.batch
            .dots([(&self.b, &self.b)], &mut self.rhs_squared_norms);
        if self
            .rhs_squared_norms
            .iter()
            .any(|[square]| !square.is_finite())
        {
            // The right-hand side is not finite. It is left in place, so that the caller sees that.
            return Ok(());
        }
        // Normalising the right-hand sides keeps the inner products of decaying modes from
        // underflowing.
        it.batch.scale(&mut self.b, |lane| {
            ratio(1.0, self.rhs_squared_norms[lane][0].sqrt())
        });
        for (lane, [square]) in it.lanes.iter_mut().zip(&self.rhs_squared_norms) {
            *lane = LaneState {
                iterating: *square > 0.0,
                ..LaneState::default()
            };
        }
        it.batch.clear(&mut self.x);
        it.batch.clear(&mut self.product);
        it.activate(|lane| lane.iterating);
        it.batch.copy(&mut self.r, &self.b);
        if let Some(history) = &mut self.history {
            history.guess(&it.batch, &mut self.x, &mut self.r);
        }
        self.iterate();
        self.store_solution(&mut vectors);

        let it = &mut self.iteration;
        if let Some(history) = &mut self.history {
            it.activate(|lane| lane.iterations > 0 || lane.residual > 0.0);
            history.push(&it.batch, &mut self.x, &mut self.product);
        }
        let systems = it.lanes.chunks(it.batch.layout.padded_modes());
        self.iterations.fill(0);
        let mut worst: Option<Unconverged> = None;
        for lanes in systems {
            for (mode, (lane, most)) in lanes.iter().zip(&mut self.iterations).enumerate() {
                *most = lane.iterations.max(*most);
                let limit = worst
                    .as_ref()
                    .map_or(self.tolerance, |worst| worst.residual);
                if lane.residual > limit || lane.residual.is_nan() {
                    worst = Some(Unconverged {
                        mode,
                        residual: lane.residual,
                        iterations: lane.iterations,
                    });
                }
            }
        }
        worst.map_or(Ok(()), Err)
    }

    fn tighten_tolerance(&mut self, fraction: f64) {
        self.iteration.target_residual =
            (fraction * self.tolerance).max(NEAR_ROUND_OFF.min(self.tolerance));
    }

    fn bytes(&self) -> usize {
        let history = self
            .history
            .as_ref()
            .map_or(0, |_| SolutionHistory::VECTORS);
        let vectors = 4 + usize::from(self.null_space.is_some()) + history + self.method.vectors();
        self.iteration.hierarchy.bytes() + vectors * self.b.bytes() + size_of_val(&*self.scales)
    }

    fn iterations(&self) -> &[usize] {
        &self.iterations
    }
}
