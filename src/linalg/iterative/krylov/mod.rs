//! Krylov methods. All are flexible, since a K-cycle is no fixed matrix.

mod bicgstab;
mod cg;
mod gmres;
mod richardson;

use super::batch::{Batch, Vector, ratio};
use super::hierarchy::Hierarchy;
use super::operator::Operator;
use super::recipe::{Krylov, Recipe};

/// A relative residual beyond this will not come back.
const HOPELESS: f64 = 1e12;

pub trait Method: Send + Sync {
    /// Adds to `x`, whose residual `r` is used up. Returns when no lane is open, or for a restart.
    fn improve(&mut self, iteration: &mut Iteration, x: &mut Vector, r: &mut Vector);

    /// How many it holds.
    fn vectors(&self) -> usize;
}

pub fn method(recipe: &Recipe, batch: &Batch, operator: &Operator) -> Box<dyn Method> {
    let (lanes, vector) = (batch.lanes(), || operator.vector(batch));
    match recipe.krylov {
        Krylov::Cg => Box::new(cg::Cg::new(lanes, vector)),
        Krylov::Bicgstab => Box::new(bicgstab::Bicgstab::new(lanes, vector)),
        Krylov::Gmres => Box::new(gmres::Gmres::new(lanes, vector, recipe.restart)),
        Krylov::None => Box::new(richardson::Richardson::new(vector)),
    }
}

/// How one mode's solve stands.
#[derive(Clone, Copy, Default)]
pub struct Lane {
    /// The norm of the residual, over that of the right-hand side.
    pub residual: f64,
    pub iterations: usize,
    /// A closed lane changes no more, so its answer does not depend on those beside it.
    pub open: bool,
}

/// A solve in progress, as a method sees it.
pub struct Iteration {
    pub batch: Batch,
    pub hierarchy: Hierarchy,
    pub lanes: Vec<Lane>,
    /// The residual at which a lane closes.
    pub goal: f64,
    squares: Vec<[f64; 1]>,
}

impl Iteration {
    pub fn new(batch: Batch, hierarchy: Hierarchy, goal: f64) -> Self {
        Self {
            lanes: vec![Lane::default(); batch.lanes()],
            squares: vec![[0.0]; batch.lanes()],
            batch,
            hierarchy,
            goal,
        }
    }

    /// `y = A x`
    pub fn apply(&self, x: &mut Vector, y: &mut Vector) {
        self.hierarchy.finest().apply(&self.batch, x, y);
    }

    fn precondition(&mut self, r: &Vector, z: &mut Vector) {
        self.hierarchy.precondition(&self.batch, r, z);
    }

    /// `a / b` in an open lane, and zero in a closed one.
    fn step(&self, lane: usize, a: f64, b: f64) -> f64 {
        if self.lanes[lane].open {
            ratio(a, b)
        } else {
            0.0
        }
    }

    fn count(&mut self) {
        (self.lanes.iter_mut()).for_each(|lane| lane.iterations += usize::from(lane.open));
    }

    /// Notes the norms of `r` in the open lanes.
    pub fn measure(&mut self, r: &Vector) {
        self.batch.dots([(r, r)], &mut self.squares);
        for (lane, [square]) in self.lanes.iter_mut().zip(&self.squares) {
            if lane.open {
                lane.residual = square.sqrt();
            }
        }
    }

    /// Closes the lanes that have converged or never will, and returns whether any is left.
    pub fn goes_on(&mut self) -> bool {
        let most = self.hierarchy.rules.recipe.max_iterations;
        for lane in &mut self.lanes {
            // A first iteration always follows the guess, or its error would stay for good.
            let goal = if lane.iterations == 0 { 0.0 } else { self.goal };
            lane.open &= lane.residual > goal && lane.residual < HOPELESS && lane.iterations < most;
        }
        self.activate(|lane| lane.open)
    }

    /// See [`Batch::activate`].
    pub fn activate(&mut self, wanted: impl Fn(&Lane) -> bool) -> bool {
        self.batch.activate(&self.lanes, wanted)
    }
}
