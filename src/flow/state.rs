//! All that the next step needs: the fields and their last change.

use super::formula::{Sampler, check_force};
use super::prescribed::Driven;
use super::{NODES_AHEAD, PRESSURE, Problem, Stage};
use crate::case::Case;
use crate::error::Result;
use crate::fourier::{Complex, Field, SHARE, Span, SpanKernel, WaveAccess};
use crate::mesh::Point;
use crate::parallel::{as_vectors, as_vectors_mut};
use pulp::Simd;
use rayon::prelude::*;

/// Beyond this, a square would overflow.
const LARGEST_FINITE: f64 = 1e100;

pub struct State {
    /// The velocity at the end of the last stage, and the pressure in its middle.
    pub values: [Field; 4],
    pub change: [Field; 4],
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
        let Problem { space, span, .. } = problem;
        let initial = &case.settings.initial;
        let mut values = problem.fields();
        let mut sampler = Sampler::new(span);
        for node in 0..space.part.owned {
            let point = space.point(node);
            for (field, formula) in values.iter_mut().zip(&initial.velocity.0) {
                let modes = sampler.modes(formula, span, point, 0.0);
                let modes = modes.map_err(|cause| case.error(&["initial", "velocity"], cause))?;
                for (mode, &value) in modes.iter().enumerate() {
                    field.set_mode(node, mode, value);
                }
            }
        }
        check_force(problem, problem.step / 4.0)
            .map_err(|cause| case.error(&["flow", "force"], cause))?;
        if initial.noise.0 > 0.0 {
            add_noise(problem, initial.noise.0, initial.seed, &mut values);
        }
        problem.constraints.project_velocity(&mut values);
        for driven in Driven::all(problem)
            .iter()
            .filter(|driven| driven.node < space.part.owned)
        {
            driven
                .add_to(problem, &mut sampler, 0.0, (&mut values, driven.node))
                .map_err(|(key, cause)| case.error(&["boundary", key, "value"], cause))?;
        }
        Ok(Self {
            values,
            change: problem.increments(),
            steps: 0,
        })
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
        if problem.conditions.are_closed() {
            let masses = problem.space.operators.lumped_mass.iter().enumerate();
            let [integral] = problem
                .team
                .sum([masses.map(|(node, mass)| mass * change.mean(node)).sum()]);
            for node in 0..problem.space.part.nodes() {
                change.add_to_mode(node, 0, (-integral / problem.space.area).into());
            }
        }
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

/// `field += factor * change`, and whether the sum is finite.
fn add(span: &Span, field: &mut Field, factor: f64, change: &Field) -> bool {
    let cells = if span.is_planar() { 16 * SHARE } else { SHARE };
    let (values, changes) = (
        field.values.par_chunks_mut(cells * span.layout.cell()),
        change.values.par_chunks(cells * change.layout.cell()),
    );
    let single = change.layout.single;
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
            WaveAccess::<S, SPAN>::new(simd, self.span),
            self.values.len() / self.span.layout.cell(),
        );
        let (values, changes) = (
            as_vectors_mut::<S>(self.values),
            as_vectors::<S>(self.changes),
        );
        let mut squares = waves.splat(0.0);
        for cell in 0..cells {
            waves.prefetch(values, cell + NODES_AHEAD);
            let sum = waves.load(values, cell).plus(
                waves.splat(self.factor),
                waves.load_increment(changes, cell, self.single),
            );
            waves.store(values, cell, sum);
            squares = squares + sum.dot(sum);
        }
        squares.sum() < LARGEST_FINITE.powi(2)
    }
}

/// White noise of rms `amplitude` in each component. The mean of w gets none: it would never decay
/// in a periodic box, and would make a 2D run flow along z.
fn add_noise(problem: &Problem, amplitude: f64, seed: u64, values: &mut [Field; 4]) {
    let modes = problem.span.layout.modes;
    for (component, field) in values[..PRESSURE].iter_mut().enumerate() {
        let first = usize::from(component == 2);
        let mean_square = (4 * (modes - 1) + 1 - first) as f64 / 3.0;
        for node in 0..problem.space.part.owned {
            for mode in first..modes {
                let stream = 2 * (3 * mode + component) as u64;
                let [re, im] =
                    [0, 1].map(|part| uniform(seed, problem.space.point(node), stream + part));
                field.add_to_mode(
                    node,
                    mode,
                    Complex::new(re, im) * (amplitude / mean_square.sqrt()),
                );
            }
        }
    }
}

/// In [-1, 1), from the place alone, so that numbering and partitioning change nothing. The mixing
/// constants are those of SplitMix64 (Steele, Lea and Flood 2014).
fn uniform(seed: u64, point: Point, stream: u64) -> f64 {
    let mix = |state: u64, word: u64| {
        let state = (state ^ word).wrapping_add(0x9E37_79B9_7F4A_7C15);
        let state = (state ^ (state >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let state = (state ^ (state >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
        state ^ (state >> 31)
    };
    // Single precision ignores the last digits, which differ between a text and a binary mesh.
    let [x, y] = point.map(|coordinate| u64::from((coordinate as f32 + 0.0).to_bits()));
    let bits = [seed, x, y, stream].into_iter().fold(0, mix);
    (bits >> 11) as f64 / (1_u64 << 52) as f64 - 1.0
}
