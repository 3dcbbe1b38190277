//! Solves with one pack's factors in place. Threads share out its domains.

use super::factors::Factors;
use super::front::Sweeps;
use super::kernel::{Direction, Rows};
use super::panels::{Panels, Storage};
use super::stream::Stream;
use crate::linalg::{Shape, Unknowns, reborrow};
use crate::parallel::{for_each_piece, split_all};
use crate::simd::{
    Aligned, Doubles, InstructionSet, Real, Singles, as_vectors, as_vectors_mut, pair,
};
use pulp::{Simd, WithSimd};
use std::ops::Range;
use std::sync::Arc;

/// Exact factors of more rows than this are not worth the threefold memory of a stream.
pub const MAX_EXACT_STREAMED: usize = 20_000;

/// A run of a factor's columns.
enum Run {
    Panels(Panels),
    Stream(Stream),
}

impl Run {
    fn new(
        factors: &Factors,
        (columns, later): (Range<usize>, usize),
        shape: Shape,
        storage: Storage,
    ) -> Self {
        let is_scalar = shape.layout.cell() == 1 && shape.unknowns == 1;
        if is_scalar && (storage == Storage::Single || factors.size <= MAX_EXACT_STREAMED) {
            Self::Stream(Stream::new(factors, columns, later, storage))
        } else {
            Self::Panels(Panels::new(factors, columns, later, storage))
        }
    }

    fn columns(&self) -> usize {
        match self {
            Self::Panels(panels) => panels.columns(),
            Self::Stream(stream) => stream.columns(),
        }
    }

    fn storage(&self) -> (Storage, usize) {
        match self {
            Self::Panels(panels) => (panels.storage, panels.entries),
            Self::Stream(stream) => (stream.storage, stream.entries),
        }
    }

    fn bytes(&self) -> usize {
        match self {
            Self::Panels(panels) => panels.bytes(),
            Self::Stream(stream) => stream.bytes(),
        }
    }

    /// What a sweep over this many nodes needs.
    fn work(&self, nodes: usize, shape: Shape) -> Vec<f64> {
        match self {
            Self::Panels(_) => Vec::new(),
            Self::Stream(_) => vec![0.0; nodes * shape.vectors],
        }
    }
}

/// Factors as they are stored.
pub struct Triangular {
    domains: Vec<Arc<Run>>,
    /// The own nodes after the domains.
    top: Run,
    /// Those, and the border.
    top_nodes: usize,
}

impl Triangular {
    /// Of the `own` first columns. `domains` are counted in nodes.
    pub fn new(
        factors: &Factors,
        own: usize,
        domains: &[usize],
        shape: Shape,
        storage: Storage,
    ) -> Self {
        let (top, mut end) = (domains.iter().sum::<usize>() * shape.unknowns, 0);
        let domain = |&nodes: &usize| {
            end += nodes * shape.unknowns;
            let columns = end - nodes * shape.unknowns..end;
            Arc::new(Run::new(factors, (columns, top), shape, storage))
        };
        Self {
            domains: domains.iter().map(domain).collect(),
            top: Run::new(factors, (top..own, own), shape, storage),
            top_nodes: (factors.size - top) / shape.unknowns,
        }
    }
}

pub struct Pack {
    factors: Arc<Triangular>,
    domains: Vec<Domain>,
    /// For each lane, what turns the solution with shared factors into its own, in single precision.
    scales: Aligned,
    work: Vec<f64>,
}

struct Domain {
    run: Arc<Run>,
    /// Its own copy of the top rows of each vector: what it adds to them, and later their solution.
    top: Aligned,
    work: Vec<f64>,
}

impl Pack {
    pub fn new(factors: Arc<Triangular>, shape: Shape, scales: impl Iterator<Item = f64>) -> Self {
        let domain = |run: &Arc<Run>| Domain {
            run: run.clone(),
            work: run.work(run.columns() + factors.top_nodes, shape),
            top: Aligned::zeros(factors.top_nodes * shape.layout.cell() * shape.vectors),
        };
        Self {
            domains: factors.domains.iter().map(domain).collect(),
            scales: Aligned::copy_of(&scales.map(|scale| pair([scale; 2])).collect::<Vec<_>>()),
            work: factors.top.work(factors.top_nodes, shape),
            factors,
        }
    }

    /// And how many entries a lane has.
    pub fn storage(&self) -> (Storage, usize) {
        let (storage, top) = self.factors.top.storage();
        let domains = self.domains.iter().map(|domain| domain.run.storage().1);
        (storage, top + domains.sum::<usize>())
    }

    /// Its share, if others hold the same factors.
    pub fn bytes(&self) -> usize {
        let domains = self.domains.iter().map(|domain| domain.run.bytes());
        (self.factors.top.bytes() + domains.sum::<usize>()) / Arc::strong_count(&self.factors)
    }

    pub fn sweep(&mut self, shape: Shape, sweeps: Sweeps, slabs: Unknowns) {
        let len = |domain: &Domain| domain.run.columns() / shape.unknowns * shape.layout.cell();
        let [mut lower, mut top] = split_all(slabs, self.domains.iter().map(len).sum());
        let top_len = top[0].len().max(1);
        let mut sweep_top = |direction, top: &mut Unknowns| {
            Sweep {
                scales: &self.scales,
                shape,
                direction,
                own: reborrow(top),
                later: Default::default(),
            }
            .over(&self.factors.top, &mut self.work);
        };
        if sweeps != Sweeps::Backward {
            for_each_piece(
                &mut self.domains,
                reborrow(&mut lower),
                &len,
                &|domain, own| {
                    domain.top.fill(0.0);
                    domain.sweep(shape, &self.scales, Direction::Forward, own);
                },
            );
            for domain in &self.domains {
                for (sums, parts) in top.iter_mut().zip(domain.top.chunks(top_len)) {
                    shape.layout.add(sums, parts);
                }
            }
            sweep_top(Direction::Forward, &mut top);
        }
        if sweeps != Sweeps::Forward {
            sweep_top(Direction::Backward, &mut top);
            for_each_piece(&mut self.domains, lower, &len, &|domain, own| {
                for (copy, solved) in domain.top.chunks_mut(top_len).zip(&top) {
                    copy.copy_from_slice(solved);
                }
                domain.sweep(shape, &self.scales, Direction::Backward, own);
            });
        }
    }
}

impl Domain {
    fn sweep(&mut self, shape: Shape, scales: &[f64], direction: Direction, mut own: Unknowns) {
        let top_len = self.top.len() / shape.vectors;
        let mut copies = self.top.chunks_mut(top_len.max(1));
        let later = std::array::from_fn(|_| copies.next().unwrap_or_default());
        Sweep {
            scales,
            shape,
            direction,
            own: reborrow(&mut own),
            later,
        }
        .over(&self.run, &mut self.work);
    }
}

struct Sweep<'a> {
    scales: &'a [f64],
    shape: Shape,
    direction: Direction,
    own: Unknowns<'a>,
    later: Unknowns<'a>,
}

impl Sweep<'_> {
    fn over(self, run: &Run, work: &mut [f64]) {
        match run {
            Run::Panels(panels) => {
                InstructionSet::at_most(self.shape.layout.width).run(ByPanels(self, panels))
            }
            Run::Stream(stream) => {
                let sweep = [Stream::sweep::<1>, Stream::sweep::<2>, Stream::sweep::<3>];
                sweep[self.shape.vectors - 1](stream, self.direction, [self.own, self.later], work)
            }
        }
    }
}

struct ByPanels<'a>(Sweep<'a>, &'a Panels);

impl ByPanels<'_> {
    #[inline(always)]
    fn with_shape<
        S: Simd,
        V: Real<S>,
        const UNKNOWNS: usize,
        const PARTS: usize,
        const R: usize,
    >(
        self,
        simd: S,
    ) {
        let Self(sweep, panels) = self;
        let cells = |vector| as_vectors_mut::<S>(vector).as_chunks_mut::<PARTS>().0;
        let x = InPlace::<_, UNKNOWNS, PARTS> {
            own: sweep.own.map(cells),
            later: sweep.later.map(cells),
        };
        panels.sweep::<S, V, R>(simd, sweep.direction, as_vectors::<S>(sweep.scales)[0], x);
    }
}

impl WithSimd for ByPanels<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let shape = self.0.shape;
        match (shape.unknowns, shape.layout.parts, shape.vectors) {
            (1, 2, 1) => self.with_shape::<S, Doubles<S>, 1, 2, 2>(simd),
            (1, 2, 2) => self.with_shape::<S, Doubles<S>, 1, 2, 4>(simd),
            (1, 2, 3) => self.with_shape::<S, Doubles<S>, 1, 2, 6>(simd),
            (2, 2, 2) => self.with_shape::<S, Doubles<S>, 2, 2, 2>(simd),
            (3, 2, 3) => self.with_shape::<S, Doubles<S>, 3, 2, 2>(simd),
            (1, 1, 1) if S::IS_SCALAR => self.with_shape::<S, Doubles<S>, 1, 1, 1>(simd),
            (1, 1, 2) if S::IS_SCALAR => self.with_shape::<S, Doubles<S>, 1, 1, 2>(simd),
            (1, 1, 3) if S::IS_SCALAR => self.with_shape::<S, Doubles<S>, 1, 1, 3>(simd),
            (2, 1, 2) if S::IS_SCALAR => self.with_shape::<S, Doubles<S>, 2, 1, 1>(simd),
            (1, 1, 1) if !S::IS_SCALAR => self.with_shape::<S, Singles<S>, 1, 1, 1>(simd),
            (1, 1, 2) if !S::IS_SCALAR => self.with_shape::<S, Singles<S>, 1, 1, 2>(simd),
            (1, 1, 3) if !S::IS_SCALAR => self.with_shape::<S, Singles<S>, 1, 1, 3>(simd),
            (2, 1, 2) if !S::IS_SCALAR => self.with_shape::<S, Singles<S>, 2, 1, 1>(simd),
            (3, 1, 3) if !S::IS_SCALAR => self.with_shape::<S, Singles<S>, 3, 1, 1>(simd),
            shape => unreachable!("no kernel for {shape:?} unknowns, parts and vectors"),
        }
    }
}

/// The vectors' cells at the panels' own nodes, and at the later nodes that they reach.
struct InPlace<'a, V, const UNKNOWNS: usize, const PARTS: usize> {
    own: [&'a mut [[V; PARTS]]; 4],
    later: [&'a mut [[V; PARTS]]; 4],
}

impl<V, const UNKNOWNS: usize, const PARTS: usize> InPlace<'_, V, UNKNOWNS, PARTS> {
    #[inline(always)]
    fn value(&mut self, row: usize, r: usize) -> &mut V {
        let (vector, node) = (r / PARTS * UNKNOWNS + row % UNKNOWNS, row / UNKNOWNS);
        let own = self.own[0].len();
        let cell = if node < own {
            &mut self.own[vector][node]
        } else {
            &mut self.later[vector][node - own]
        };
        &mut cell[r % PARTS]
    }
}

impl<V: Copy, const UNKNOWNS: usize, const PARTS: usize, const R: usize> Rows<V, R>
    for InPlace<'_, V, UNKNOWNS, PARTS>
{
    #[inline(always)]
    fn get(&mut self, row: usize) -> [V; R] {
        let mut values = [*self.value(row, 0); R];
        for (r, value) in values.iter_mut().enumerate() {
            *value = *self.value(row, r);
        }
        values
    }

    #[inline(always)]
    fn set(&mut self, row: usize, values: [V; R]) {
        for (r, value) in values.into_iter().enumerate() {
            *self.value(row, r) = value;
        }
    }

    /// With one length, one check of a row serves all vectors.
    #[inline(always)]
    fn prepare(&mut self) {
        for part in [&mut self.own, &mut self.later] {
            let len = part[0].len();
            for vector in &mut part[..R / PARTS * UNKNOWNS] {
                *vector = &mut std::mem::take(vector)[..len];
            }
        }
    }

    #[inline(always)]
    fn prefetch(&self, row: usize, rows: usize) {
        for vector in &self.own[..R / PARTS * UNKNOWNS] {
            crate::simd::prefetch(vector.as_ptr(), row / UNKNOWNS, rows);
        }
    }
}
