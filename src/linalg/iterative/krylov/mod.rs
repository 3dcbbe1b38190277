//! Krylov methods. CG and GMRES are the flexible variants, since a K-cycle is a variable preconditioner.

mod bicgstab;
mod cg;
mod gmres;
mod richardson;

use super::batch::{Batch, Vector, ratio};
use super::hierarchy::Hierarchy;
use super::operator::Operator;
use super::options::{IterativeOptions, Krylov};

/// A solve has diverged once its relative residual exceeds this.
const DIVERGENCE_TOLERANCE: f64 = 1e12;

/// A Krylov method with its work vectors.
pub trait KrylovMethod: Send + Sync {
    /// Improves `x`, and overwrites its residual `r`. Returns when no lane iterates any more, or
    /// for a restart.
    fn iterate(&mut self, iteration: &mut Iteration, x: &mut Vector, r: &mut Vector);

    /// The number of work vectors.
    fn vectors(&self) -> usize;
}

/// The Krylov method that the options name.
pub fn method(
    options: &IterativeOptions,
    batch: &Batch,
    operator: &Operator,
) -> Box<dyn KrylovMethod> {
    let lanes = batch.lanes();
    let vector = || operator.vector(batch);
    match options.krylov {
        Krylov::Cg => Box::new(cg::Cg::new(lanes, vector)),
        Krylov::Bicgstab => Box::new(bicgstab::Bicgstab::new(lanes, vector)),
        Krylov::Gmres => Box::new(gmres::Gmres::new(lanes, vector, options.restart)),
        Krylov::None => Box::new(richardson::Richardson::new(vector)),
    }
}

/// The state of the solve for one mode of one right-hand side.
#[derive(Clone, Copy, Default)]
pub struct LaneState {
    /// The norm of the residual, over that of the right-hand side.
    pub residual: f64,
    pub iterations: usize,
    /// Whether the lane still iterates. If not, it changes no more, so that its solution does not
    /// depend on the other lanes.
    pub iterating: bool,
}

/// A solve in progress: what a Krylov method needs besides its work vectors.
pub struct Iteration {
    pub batch: Batch,
    pub hierarchy: Hierarchy,
    pub lanes: Vec<LaneState>,
    /// The relative residual at which a lane stops iterating.
    pub target_residual: f64,
    squares: Vec<[f64; 1]>,
}

impl Iteration {
    pub fn new(batch: Batch, hierarchy: Hierarchy, target_residual: f64) -> Self {
        Self {
            lanes: vec![LaneState::default(); batch.lanes()],
            squares: vec![[0.0]; batch.lanes()],
            batch,
            hierarchy,
            target_residual,
        }
    }

    /// `y = A x`
    pub fn apply(&self, x: &mut Vector, y: &mut Vector) {
        self.hierarchy.finest().apply(&self.batch, x, y);
    }

    fn precondition(&mut self, r: &Vector, z: &mut Vector) {
        self.hierarchy.precondition(&self.batch, r, z);
    }

    /// The step length `a / b` in a lane that iterates, and zero in any other.
    fn step_length(&self, lane: usize, a: f64, b: f64) -> f64 {
        if self.lanes[lane].iterating {
            ratio(a, b)
        } else {
            0.0
        }
    }

    fn count_iteration(&mut self) {
        self.lanes
            .iter_mut()
            .for_each(|lane| lane.iterations += usize::from(lane.iterating));
    }

    /// Records the norm of `r` as the residual of each lane that iterates.
    pub fn record_residual(&mut self, r: &Vector) {
        self.batch.dots([(r, r)], &mut self.squares);
        for (lane, [square]) in self.lanes.iter_mut().zip(&self.squares) {
            if lane.iterating {
                lane.residual = square.sqrt();
            }
        }
    }

    /// The convergence test: stops the lanes that have converged, diverged or reached the iteration
    /// limit, and returns whether any is left.
    pub fn test_convergence(&mut self) -> bool {
        let most = self.hierarchy.options.max_iterations;
        for lane in &mut self.lanes {
            // At least one iteration follows the initial guess, or its error would never be
            // corrected.
            let goal = if lane.iterations == 0 {
                0.0
            } else {
                self.target_residual
            };
            lane.iterating &= lane.residual > goal
                && lane.residual < DIVERGENCE_TOLERANCE
                && lane.iterations < most;
        }
        self.activate(|lane| lane.iterating)
    }

    /// See [`TriangleBatch::activate`].
    pub fn activate(&mut self, wanted: impl Fn(&LaneState) -> bool) -> bool {
        self.batch.activate(&self.lanes, wanted)
    }
}
