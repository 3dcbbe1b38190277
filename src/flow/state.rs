//! All that the next step needs: the fields and their last change.

use super::formula::{Sampler, check_force};
use super::noise::add_noise;
use super::prescribed::Driven;
use super::scalar::Carried;
use super::{NODES_AHEAD, PRESSURE, Problem, Stage};
use crate::case::Case;
use crate::error::Result;
use crate::fourier::{CHUNK_NODES, Complex, Field, ModeAccess, Span, SpanKernel};
use crate::parallel::Reduction;
use crate::simd::{as_vectors, as_vectors_mut};
use pulp::Simd;
use rayon::prelude::*;

/// Beyond this, a square would overflow.
const LARGEST_FINITE: f64 = 1e100;

pub struct State {
    /// The velocity at the end of the last stage, and the pressure in its middle.
    pub values: [Field; 4],
    pub change: [Field; 4],
    pub scalars: Vec<Carried>,
    pub steps: u64,
}

/// All packs of a state's fields, where a pack's cells start at `pack * nodes`.
#[derive(Clone, Copy)]
pub(super) struct Whole<'a, S: Simd> {
    pub values: [&'a [S::f64s]; 4],
    pub change: [&'a [S::f64s]; 4],
}

impl State {
    /// The case's initial velocity and noise, with the boundary conditions imposed.
    pub fn initial(case: &Case, problem: &Problem) -> Result<Self> {
        let initial = &case.settings.initial;
        let (mut values, mut sampler) = (problem.fields(), Sampler::new(&problem.span));
        for (field, formula) in values.iter_mut().zip(&initial.velocity.0) {
            sampler
                .fill(problem, formula, 0.0, field)
                .map_err(|cause| case.error(&["initial", "velocity"], cause))?;
        }
        add_noise(
            problem,
            (initial.noise.0, initial.seed),
            &mut values,
            |_| true,
        );
        Self::constrained(case, problem, values, Vec::new())
    }

    /// At time 0, from another run's fields. If their first mode above 0 is empty, so that they
    /// would never vary along the whole span, all empty modes get the case's noise. A scalar that the other
    /// run lacks starts as the case says. Collective.
    pub fn borrowed(
        case: &Case,
        problem: &Problem,
        mut values: [Field; 4],
        scalars: Vec<Option<Field>>,
    ) -> Result<Self> {
        let empty = empty_modes(problem, &values);
        if empty.get(1) == Some(&true) {
            let initial = &case.settings.initial;
            add_noise(
                problem,
                (initial.noise.0, initial.seed),
                &mut values,
                |mode| empty[mode],
            );
        }
        problem.constraints.project_pressure(&mut values[PRESSURE]);
        level(problem, &mut values[PRESSURE]);
        problem
            .comm
            .agree(Self::constrained(case, problem, values, scalars))
    }

    /// With all fields zero.
    pub fn empty(problem: &Problem, steps: u64) -> Self {
        let scalars = problem.scalars.iter().map(|_| Carried {
            value: problem.field(),
            change: problem.increment(),
        });
        Self {
            values: problem.fields(),
            change: problem.increments(),
            scalars: scalars.collect(),
            steps,
        }
    }

    /// The mean of u over the volume, and its last change. Collective.
    pub fn bulk(&self, Problem { space, comm, .. }: &Problem) -> [f64; 2] {
        let integral = |field: &Field| {
            space
                .operators
                .lumped_mass
                .iter()
                .enumerate()
                .map(|(node, mass)| mass * field.mean(node))
                .sum()
        };
        comm.sum([&self.values[0], &self.change[0]].map(integral))
            .map(|integral| integral / space.area)
    }

    /// Adds what is missing wherever u is free, so that the first step is sized for it. Collective.
    pub(super) fn shift_to_bulk_velocity(&mut self, problem: &Problem, wanted: f64) {
        let (missing, part) = (wanted - self.bulk(problem)[0], &problem.space.local);
        for node in (0..part.owned)
            .filter(|&node| problem.constraints.at_vertex(part.vertices[node])[0][0] == 1.0)
        {
            self.values[0].add_to_mode(node, 0, missing.into());
        }
    }

    /// Whether all modes above 0 are exactly zero. Collective.
    pub fn is_2d(&self, problem: &Problem) -> bool {
        empty_modes(problem, &self.values)[1..]
            .iter()
            .all(|&empty| empty)
    }

    /// With the boundary conditions imposed at time 0.
    fn constrained(
        case: &Case,
        problem: &Problem,
        mut values: [Field; 4],
        scalars: Vec<Option<Field>>,
    ) -> Result<Self> {
        check_force(problem, problem.step / 4.0)
            .map_err(|cause| case.error(&["flow", "force"], cause))?;
        impose(case, problem, 0.0, &mut values)?;
        let mut borrowed = scalars.into_iter();
        let scalars = problem
            .scalars
            .iter()
            .map(|scalar| scalar.at_start(case, problem, borrowed.next().flatten()));
        Ok(Self {
            scalars: scalars.collect::<Result<_>>()?,
            values,
            change: problem.increments(),
            steps: 0,
        })
    }

    /// Gives the nodes with a velocity or a wall the values that a changed case has at `time`.
    pub fn impose_conditions(&mut self, case: &Case, problem: &Problem, time: f64) -> Result<()> {
        let imposed = problem
            .comm
            .agree(impose(case, problem, time, &mut self.values));
        problem
            .constraints
            .project_pressure(&mut self.values[PRESSURE]);
        level(problem, &mut self.values[PRESSURE]);
        problem.fill_ghosts(&mut self.values);
        imposed
    }

    /// u, v, w, p and the scalars, each with its last change.
    pub fn fields(&self) -> impl Iterator<Item = [&Field; 2]> {
        let scalars = self
            .scalars
            .iter()
            .map(|Carried { value, change }| [value, change]);
        self.values
            .iter()
            .zip(&self.change)
            .map(<[_; 2]>::from)
            .chain(scalars)
    }

    /// All of those but the pressure, which follows from them, with their places among them.
    pub fn evolving(&self) -> impl Iterator<Item = (usize, [&Field; 2])> {
        self.fields()
            .enumerate()
            .filter(|(index, _)| *index != PRESSURE)
    }

    pub fn fields_mut(&mut self) -> impl Iterator<Item = [&mut Field; 2]> {
        let scalars = self
            .scalars
            .iter_mut()
            .map(|Carried { value, change }| [value, change]);
        self.values
            .iter_mut()
            .zip(&mut self.change)
            .map(<[_; 2]>::from)
            .chain(scalars)
    }

    /// One pack of u, v, w and p.
    #[inline(always)]
    pub fn slabs<S: Simd>(&self, pack: usize) -> [&[S::f64s]; 4] {
        let [u, v, w, p] = &self.values;
        [
            u.slab::<S>(pack),
            v.slab::<S>(pack),
            w.slab::<S>(pack),
            p.slab::<S>(pack),
        ]
    }

    #[inline(always)]
    pub(super) fn whole<S: Simd>(&self) -> Whole<'_, S> {
        // With one length, one check of an index serves all fields.
        let mut whole = [[&[][..]; 4]; 2];
        for (vectors, fields) in whole.iter_mut().zip([&self.values, &self.change]) {
            let len = as_vectors::<S>(&fields[0].values).len();
            for (vectors, field) in vectors.iter_mut().zip(fields) {
                *vectors = &as_vectors::<S>(&field.values)[..len];
            }
        }
        Whole {
            values: whole[0],
            change: whole[1],
        }
    }

    /// The solved change is that of `stage.share * p`.
    pub(super) fn advance_pressure(&mut self, problem: &Problem, stage: Stage) {
        let change = &mut self.change[PRESSURE];
        level(problem, change);
        add(
            &problem.span,
            &mut self.values[PRESSURE],
            1.0 / stage.share,
            change,
        );
    }

    /// Returns whether the new velocity is finite.
    pub(super) fn advance_velocity(&mut self, span: &Span) -> bool {
        let components = self.values[..PRESSURE].iter_mut().zip(&self.change);
        components.fold(true, |finite, (field, change)| {
            finite & add(span, field, 1.0, change)
        })
    }
}

fn impose(case: &Case, problem: &Problem, time: f64, values: &mut [Field; 4]) -> Result<()> {
    let (space, mut sampler) = (&problem.space, Sampler::new(&problem.span));
    problem.make_admissible(values);
    for driven in Driven::all(problem)
        .iter()
        .filter(|driven| driven.node < space.local.owned)
    {
        driven
            .add_to(problem, &mut sampler, time, (values, driven.node))
            .map_err(|(key, cause)| case.error(&["boundary", key, "value"], cause))?;
    }
    Ok(())
}

/// Takes the mean out of a closed domain's pressure. Collective.
fn level(problem: &Problem, pressure: &mut Field) {
    if problem.conditions.are_closed() {
        let masses = problem.space.operators.lumped_mass.iter().enumerate();
        let [integral] = problem
            .comm
            .sum([masses.map(|(node, mass)| mass * pressure.mean(node)).sum()]);
        for node in 0..problem.space.local.nodes() {
            pressure.add_to_mode(node, 0, (-integral / problem.space.area).into());
        }
    }
}

/// For each mode, whether its velocity is zero everywhere. Collective.
fn empty_modes(problem: &Problem, values: &[Field; 4]) -> Vec<bool> {
    let is_filled = |mode| {
        let mut nodes = 0..problem.space.local.owned;
        f64::from(nodes.any(|node| {
            values[..PRESSURE]
                .iter()
                .any(|field| field.mode(node, mode) != Complex::ZERO)
        }))
    };
    let mut filled: Vec<f64> = (0..problem.span.layout.modes).map(is_filled).collect();
    problem.comm.all_reduce(Reduction::Max, &mut filled);
    filled.into_iter().map(|filled| filled == 0.0).collect()
}

/// `field += factor * change`, and whether the sum is finite.
pub(super) fn add(span: &Span, field: &mut Field, factor: f64, change: &Field) -> bool {
    let cells = if span.is_2d() {
        16 * CHUNK_NODES
    } else {
        CHUNK_NODES
    };
    let (values, changes) = (
        field.values.par_chunks_mut(cells * span.layout.cell()),
        change.values.par_chunks(cells * change.layout.cell()),
    );
    let single = change.layout.precision == crate::simd::Precision::Single;
    let finite = values.zip(changes).map(|(values, changes)| {
        span.dispatch(Addition {
            span,
            values,
            factor,
            changes,
            single,
        })
    });
    finite.reduce(|| true, |a, b| a && b)
}

struct Addition<'a> {
    span: &'a Span,
    values: &'a mut [f64],
    factor: f64,
    changes: &'a [f64],
    single: bool,
}

impl SpanKernel for Addition<'_> {
    type Output = bool;

    #[inline(always)]
    fn run<S: Simd, const SPAN: bool>(self, simd: S) -> bool {
        let (waves, cells) = (
            ModeAccess::<S, SPAN>::new(simd, self.span),
            self.values.len() / self.span.layout.cell(),
        );
        let (values, changes) = (
            as_vectors_mut::<S>(self.values),
            as_vectors::<S>(self.changes),
        );
        let mut squares = waves.splat(0.0);
        for cell in 0..cells {
            waves.prefetch(values, cell + NODES_AHEAD);
            let sum = waves.load(values, cell).add_product(
                waves.splat(self.factor),
                waves.load_increment(changes, cell, self.single),
            );
            waves.store(values, cell, sum);
            squares = squares + sum.dot(sum);
        }
        squares.reduce_sum() < LARGEST_FINITE.powi(2)
    }
}
