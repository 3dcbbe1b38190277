//! A whole solve: scale, guess, iterate, and check the true residual.

use super::batch::{Batch, Vector, ratio};
use super::hierarchy::{Hierarchy, Sizes};
use super::history::History;
use super::krylov::{Iteration, Lane, Method, method};
use super::operator::Operator;
use super::recipe::Recipe;
use super::subdomain::Subdomain;
use crate::linalg::{ModeSolver, Shape, Sparse, Unconverged, Unknowns};
use crate::parallel::Communicator;

/// A solve ends after this many restarts in a row that did not help.
const MAX_IDLE_RESTARTS: usize = 3;
const MIN_GAIN: f64 = 0.999;
/// In a coupled system, the last unknown's rows are a Laplacian's. A residual there means a far
/// larger error than one in the others, so it counts this many times.
const CONSTRAINT_WEIGHT: f64 = 30.0;
/// No solve aims lower than this unasked.
const NEAR_ROUND_OFF: f64 = 1e-12;

/// What is to be solved on a subdomain.
pub struct System<'a> {
    /// The own rows, with columns in the order of the subdomain's nodes.
    pub matrix: Sparse,
    pub wavenumbers: &'a [f64],
    pub shape: Shape,
    pub symmetric: bool,
    /// Whether, at k = 0, the last unknown of the nodes is fixed only up to a constant.
    pub floating: bool,
}

#[derive(Clone, Copy, Debug)]
pub enum Stop {
    /// For one solve: `|b - A x| <= tolerance |b|`.
    Plain(f64),
    /// For a sequence, where each starts from the last solutions. Rows are divided by the root of
    /// their diagonal first, so that small cells count, and units do not.
    Scaled(f64),
}

pub struct Iterative {
    iteration: Iteration,
    tolerance: f64,
    method: Box<dyn Method>,
    history: Option<History>,
    /// Of each own row.
    scales: Vec<f64>,
    /// A unit vector that the matrix takes to zero, or zero in the lanes that have none.
    null: Option<Vector>,
    b: Vector,
    x: Vector,
    image: Vector,
    r: Vector,
    /// The squared norms of the right-hand sides.
    squares: Vec<[f64; 1]>,
    sums: Vec<[f64; 1]>,
    /// Each lane's least true residual in this solve, and the restarts since.
    best: Vec<(f64, usize)>,
    iterations: Vec<usize>,
}

impl Iterative {
    /// Collective over the team, whose ranks have a subdomain each. So is a solve.
    pub fn new(
        (comm, subdomain): (&Communicator, &Subdomain),
        system: System,
        recipe: &Recipe,
        stop: Stop,
    ) -> Self {
        let Shape {
            layout,
            unknowns,
            vectors,
        } = system.shape;
        let batch = Batch::new(comm, layout, system.wavenumbers, vectors / unknowns);
        let finest = Operator::new(system.matrix, subdomain.halo(comm), unknowns);
        let (Stop::Plain(tolerance) | Stop::Scaled(tolerance)) = stop;
        let (scaled, rows) = (matches!(stop, Stop::Scaled(_)), finest.matrix.rows());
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
            finest.with_ghosts(
                &batch.comm,
                finest.diagonal.iter().enumerate().map(scale).collect(),
            )
        });
        let hierarchy = Hierarchy::new(&batch, finest, scales.as_deref(), recipe, system.symmetric);
        let scales = scales.map_or_else(|| vec![1.0; rows], |scales| scales[..rows].to_vec());
        let (lanes, vector) = (batch.lanes(), || hierarchy.finest().vector(&batch));
        let floating = system.floating && system.wavenumbers[0] == 0.0;
        Self {
            method: method(recipe, &batch, hierarchy.finest()),
            history: scaled.then(|| History::new(lanes, vector)),
            null: floating.then(|| constant(&batch, vector(), &scales, unknowns)),
            b: vector(),
            x: vector(),
            image: vector(),
            r: vector(),
            squares: vec![[0.0]; lanes],
            sums: vec![[0.0]; lanes],
            best: vec![(0.0, 0); lanes],
            iterations: vec![0; layout.modes],

            scales,
            tolerance,
            iteration: Iteration::new(batch, hierarchy, tolerance),
        }
    }

    pub fn sizes(&self) -> &Sizes {
        &self.iteration.hierarchy.sizes
    }

    /// Between the caller's vectors, one for each unknown, and `b` or `x`, which interleave them.
    fn transfer(&mut self, vectors: &mut Unknowns, inwards: bool) {
        let (batch, unknowns) = (
            &self.iteration.batch,
            self.iteration.hierarchy.finest().unknowns,
        );
        let (layout, scales) = (batch.layout, &self.scales);
        let (cell, packs, len) = (
            layout.cell(),
            layout.packs(),
            vectors[0].len() / layout.packs(),
        );
        let scales_of = |unknown| scales.iter().enumerate().skip(unknown).step_by(unknowns);
        if inwards {
            return batch.for_each(&mut self.b, &|slab, b| {
                for unknown in 0..unknowns {
                    let given = &vectors[slab / packs * unknowns + unknown][slab % packs * len..];
                    for (given, (row, scale)) in given.chunks(cell).zip(scales_of(unknown)) {
                        (b[row * cell..].iter_mut().zip(given))
                            .for_each(|(b, given)| *b = scale * given);
                    }
                }
            });
        }
        for (index, vector) in vectors.iter_mut().enumerate() {
            for (pack, found) in vector.chunks_mut(len.max(1)).enumerate() {
                let slab = index / unknowns * packs + pack;
                let mut norms = [0.0; 16];
                for (at, norm) in norms[..cell].iter_mut().enumerate() {
                    *norm = self.squares[slab * layout.width + at % layout.width][0].sqrt();
                }
                let x = self.x.slab(slab);
                for (found, (row, scale)) in found.chunks_mut(cell).zip(scales_of(index % unknowns))
                {
                    for ((found, x), norm) in found.iter_mut().zip(&x[row * cell..]).zip(norms) {
                        *found = scale * norm * x;
                    }
                }
            }
        }
    }

    /// Runs the method until the true residuals are small enough, or fall no further.
    fn iterate(&mut self) {
        let it = &mut self.iteration;
        it.measure(&self.r);
        self.best.fill((f64::INFINITY, 0));
        let mut unfinished = it.goes_on();
        loop {
            if unfinished {
                self.method.improve(it, &mut self.x, &mut self.r);
            }
            for (lane, [square]) in it.lanes.iter_mut().zip(&self.squares) {
                lane.open = *square > 0.0;
            }
            it.activate(|lane| lane.open);
            remove(self.null.as_ref(), &it.batch, &mut self.x, &mut self.sums);
            it.apply(&mut self.x, &mut self.image);
            it.batch.copy(&mut self.r, &self.b);
            it.batch.add(&mut self.r, &self.image, |_| -1.0);
            it.measure(&self.r);
            for (lane, (best, idle)) in it.lanes.iter_mut().zip(&mut self.best) {
                *idle = if lane.residual < MIN_GAIN * *best {
                    0
                } else {
                    *idle + 1
                };
                *best = best.min(lane.residual);
                lane.open &= *idle < MAX_IDLE_RESTARTS;
            }
            unfinished = it.goes_on();
            if !unfinished {
                return;
            }
        }
    }
}

fn remove(null: Option<&Vector>, batch: &Batch, from: &mut Vector, sums: &mut [[f64; 1]]) {
    if let Some(null) = null {
        batch.dots([(null, from)], sums);
        batch.add(from, null, |lane| -sums[lane][0]);
    }
}

/// The constant in the last unknown of mode 0, as the scaled system has it.
fn constant(batch: &Batch, mut vector: Vector, scales: &[f64], unknowns: usize) -> Vector {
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
        vector.slab_mut(0)[row * batch.layout.cell()] = 1.0 / (scale * square.sqrt());
    }
    vector
}

impl ModeSolver for Iterative {
    fn solve(&mut self, mut vectors: Unknowns) -> Result<(), Unconverged> {
        self.iteration.activate(|_| true);
        self.transfer(&mut vectors, true);
        let it = &mut self.iteration;
        remove(self.null.as_ref(), &it.batch, &mut self.b, &mut self.sums);
        it.batch.dots([(&self.b, &self.b)], &mut self.squares);
        if self.squares.iter().any(|[square]| !square.is_finite()) {
            // What gave this right-hand side has blown up, which the caller sees in the answer.
            return Ok(());
        }
        // Unit right-hand sides keep the inner products of dying modes from underflowing.
        (it.batch).scale(&mut self.b, |lane| ratio(1.0, self.squares[lane][0].sqrt()));
        for (lane, [square]) in it.lanes.iter_mut().zip(&self.squares) {
            *lane = Lane {
                open: *square > 0.0,
                ..Lane::default()
            };
        }
        it.batch.clear(&mut self.x);
        it.batch.clear(&mut self.image);
        it.activate(|lane| lane.open);
        it.batch.copy(&mut self.r, &self.b);
        if let Some(history) = &mut self.history {
            history.guess(&it.batch, &mut self.x, &mut self.r);
        }
        self.iterate();
        self.transfer(&mut vectors, false);

        let it = &mut self.iteration;
        if let Some(history) = &mut self.history {
            it.activate(|lane| lane.iterations > 0 || lane.residual > 0.0);
            history.keep(&it.batch, &mut self.x, &mut self.image);
        }
        let systems = it.lanes.chunks(it.batch.layout.padded());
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

    fn aim_for(&mut self, share: f64) {
        self.iteration.goal = (share * self.tolerance).max(NEAR_ROUND_OFF.min(self.tolerance));
    }

    fn bytes(&self) -> usize {
        let history = self.history.as_ref().map_or(0, |_| History::VECTORS);
        let vectors = 4 + usize::from(self.null.is_some()) + history + self.method.vectors();
        self.iteration.hierarchy.bytes() + vectors * self.b.bytes() + size_of_val(&*self.scales)
    }

    fn iterations(&self) -> &[usize] {
        &self.iterations
    }
}
