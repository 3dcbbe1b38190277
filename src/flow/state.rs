//! The fields of a flow and their last increments, which are all the history that a time step needs.

use super::setup::Discretisation;
use crate::fourier::{
    CHUNK_NODES, Complex, Field, ModeAccess, PREFETCH_NODES, PrecisionKernel, Span,
};
use crate::parallel::Reduction;
use crate::simd::{Real, as_vectors, as_vectors_mut, prefetch};
use pulp::Simd;
use rayon::prelude::*;

/// The index of the pressure among the fields, which are u, v, w, p and then the scalars.
pub const PRESSURE: usize = 3;
/// The index of the first scalar among the fields.
pub const FIRST_SCALAR: usize = 4;

/// A value beyond this counts as not finite, since products of it would soon overflow.
const MAX_FINITE: f64 = 1e100;

pub struct State {
    /// The velocity at the end of the last stage, and the pressure in its middle.
    pub values: [Field; 4],
    /// The changes of u, v, w and p over the last stage.
    pub increments: [Field; 4],
    pub scalars: Vec<ScalarState>,
}

/// One scalar at the end of the last stage, and its change over that stage.
pub struct ScalarState {
    pub value: Field,
    pub increment: Field,
}

/// The values of u, v, w and p, or their increments, with all packs in one slice. Pack `a` of node `i`
/// is at `a * nodes + i`.
#[derive(Clone, Copy)]
pub struct FieldSlices<'a>([&'a [f64]; 4]);

impl<'a> FieldSlices<'a> {
    pub fn new(fields: &'a [Field; 4]) -> Self {
        Self::of(fields.each_ref())
    }

    /// Any four fields with one layout, such as the velocity and a scalar.
    pub fn of(fields: [&'a Field; 4]) -> Self {
        Self(fields.map(|field| &*field.values))
    }

    /// Starts loading each field's pack of modes at `index`, which takes `len` doubles, into the cache.
    #[inline(always)]
    pub fn prefetch(&self, index: usize, len: usize) {
        for slice in &self.0 {
            prefetch(slice.as_ptr(), index * len, len);
        }
    }

    /// The slices as SIMD vectors. They get one length, so that one bounds check serves all four.
    #[inline(always)]
    pub fn vectors<S: Simd>(self) -> [&'a [S::f64s]; 4] {
        let [u, v, w, p] = self.0;
        let len = u.len();
        [
            as_vectors::<S>(u),
            as_vectors::<S>(&v[..len]),
            as_vectors::<S>(&w[..len]),
            as_vectors::<S>(&p[..len]),
        ]
    }
}

impl State {
    /// A fluid at rest, with this many scalars.
    pub fn zeros(discretisation: &Discretisation, scalars: usize) -> Self {
        let scalar = |_| ScalarState {
            value: discretisation.new_field(),
            increment: discretisation.new_increment(),
        };
        Self {
            values: discretisation.new_fields(),
            increments: discretisation.new_increments(),
            scalars: (0..scalars).map(scalar).collect(),
        }
    }

    /// The mean of u over the volume, and its last increment. Collective.
    pub fn bulk_velocity(&self, discretisation: &Discretisation) -> [f64; 2] {
        discretisation.volume_means([&self.values[0], &self.increments[0]])
    }

    /// Whether the velocity is exactly zero in all modes above 0. Collective.
    pub fn is_2d(&self, discretisation: &Discretisation) -> bool {
        empty_modes(discretisation, &self.values)[1..]
            .iter()
            .all(|&empty| empty)
    }

    /// u, v, w, p and the scalars, each with its last increment.
    pub fn fields(&self) -> impl Iterator<Item = [&Field; 2]> {
        let scalars = self
            .scalars
            .iter()
            .map(|scalar| [&scalar.value, &scalar.increment]);
        self.values
            .iter()
            .zip(&self.increments)
            .map(<[_; 2]>::from)
            .chain(scalars)
    }

    pub fn fields_mut(&mut self) -> impl Iterator<Item = [&mut Field; 2]> {
        let scalars = self
            .scalars
            .iter_mut()
            .map(|scalar| [&mut scalar.value, &mut scalar.increment]);
        self.values
            .iter_mut()
            .zip(&mut self.increments)
            .map(<[_; 2]>::from)
            .chain(scalars)
    }

    /// The [fields](Self::fields) that have a time derivative, which are all but the pressure, with their indices.
    pub fn prognostic_fields(&self) -> impl Iterator<Item = (usize, [&Field; 2])> {
        self.fields()
            .enumerate()
            .filter(|(index, _)| *index != PRESSURE)
    }

    /// One pack of u, v, w and p at all nodes.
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
}

/// Subtracts a field's mean over the volume. Collective.
pub fn remove_mean(discretisation: &Discretisation, field: &mut Field) {
    let [mean] = discretisation.volume_means([field]);
    for node in 0..discretisation.space.local.nodes() {
        field.add_to_mode(node, 0, (-mean).into());
    }
}

/// For each mode, whether its velocity is zero everywhere. Collective.
pub fn empty_modes(discretisation: &Discretisation, values: &[Field; 4]) -> Vec<bool> {
    let is_nonzero = |mode| {
        let mut nodes = 0..discretisation.space.local.owned;
        nodes.any(|node| {
            values[..PRESSURE]
                .iter()
                .any(|field| field.mode(node, mode) != Complex::ZERO)
        })
    };
    let modes = 0..discretisation.span.layout.modes;
    let mut nonzero: Vec<f64> = modes.map(|mode| is_nonzero(mode).into()).collect();
    discretisation.comm.all_reduce(Reduction::Max, &mut nonzero);
    nonzero.into_iter().map(|nonzero| nonzero == 0.0).collect()
}

/// `field += factor * increment`. Returns whether the result is finite.
pub fn add_increment(span: &Span, field: &mut Field, factor: f64, increment: &Field) -> bool {
    let nodes = if span.is_2d() {
        16 * CHUNK_NODES
    } else {
        CHUNK_NODES
    };
    let values = field
        .values
        .par_chunks_mut(nodes * span.layout.node_stride());
    let increments = increment
        .values
        .par_chunks(nodes * increment.layout.node_stride());
    let finite = values.zip(increments).map(|(values, increments)| {
        span.dispatch_in(
            increment.layout.precision,
            AddIncrement {
                span,
                values,
                factor,
                increments,
            },
        )
    });
    finite.reduce(|| true, |a, b| a && b)
}

struct AddIncrement<'a> {
    span: &'a Span,
    values: &'a mut [f64],
    factor: f64,
    increments: &'a [f64],
}

impl PrecisionKernel for AddIncrement<'_> {
    type Output = bool;

    #[inline(always)]
    fn run<S: Simd, I: Real<S>, const SPAN: bool>(self, simd: S) -> bool {
        let modes = ModeAccess::<S, SPAN>::new(simd, self.span);
        let nodes = self.values.len() / self.span.layout.node_stride();
        let values = as_vectors_mut::<S>(self.values);
        let increments = as_vectors::<S>(self.increments);
        let mut squares = modes.splat(0.0);
        for node in 0..nodes {
            modes.prefetch(values, node + PREFETCH_NODES);
            let sum = modes
                .load(values, node)
                .add_scaled(self.factor, modes.load_as::<I>(increments, node));
            modes.store(values, node, sum);
            squares = squares + sum.dot(sum);
        }
        squares.reduce_sum() < MAX_FINITE.powi(2)
    }
}
