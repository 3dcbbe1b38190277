//! Solves with one pack's factors in place. Threads share out its domains.

use super::factors::Factors;
use super::front::Sweeps;
use super::kernel::{Direction, Rows};
use super::panels::{Panels, Storage};
use crate::linalg::{Shape, Unknowns, reborrow};
use crate::parallel::{
    Aligned, Lanes, Real, Singles, Vectors, as_vectors, as_vectors_mut, for_each_piece, pair,
    split_all,
};
use pulp::{Simd, WithSimd};
use std::sync::Arc;

/// Factors as they are stored.
pub struct Triangular {
    domains: Vec<Arc<Panels>>,
    /// The own nodes after the domains.
    top: Panels,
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
            Arc::new(Panels::new(
                factors,
                end - nodes * shape.unknowns..end,
                top,
                storage,
            ))
        };
        Self {
            domains: domains.iter().map(domain).collect(),
            top: Panels::new(factors, top..own, own, storage),
            top_nodes: (factors.size - top) / shape.unknowns,
        }
    }
}

pub struct Pack {
    factors: Arc<Triangular>,
    domains: Vec<Domain>,
    /// For each lane, what turns the solution with shared factors into its own, in single precision.
    scales: Aligned,
}

struct Domain {
    panels: Arc<Panels>,
    /// Its own copy of the top rows of each vector: what it adds to them, and later their solution.
    top: Aligned,
}

impl Pack {
    pub fn new(factors: Arc<Triangular>, shape: Shape, scales: impl Iterator<Item = f64>) -> Self {
        let domain = |panels: &Arc<Panels>| Domain {
            panels: panels.clone(),
            top: Aligned::zeros(factors.top_nodes * shape.layout.cell() * shape.vectors),
        };
        Self {
            domains: factors.domains.iter().map(domain).collect(),
            scales: Aligned::copy_of(&scales.map(|scale| pair([scale; 2])).collect::<Vec<_>>()),
            factors,
        }
    }

    /// And how many entries a lane has.
    pub fn storage(&self) -> (Storage, usize) {
        let (top, domains) = (&self.factors.top, self.domains.iter());
        (
            top.storage,
            top.entries + domains.map(|domain| domain.panels.entries).sum::<usize>(),
        )
    }

    /// Its share, if others hold the same factors.
    pub fn bytes(&self) -> usize {
        let domains = self.domains.iter().map(|domain| domain.panels.bytes());
        (self.factors.top.bytes() + domains.sum::<usize>()) / Arc::strong_count(&self.factors)
    }

    pub fn sweep(&mut self, shape: Shape, sweeps: Sweeps, slabs: Unknowns) {
        let len = |domain: &Domain| domain.panels.columns() / shape.unknowns * shape.layout.cell();
        let [mut lower, mut top] = split_all(slabs, self.domains.iter().map(len).sum());
        let top_len = top[0].len().max(1);
        let sweep_top = |direction, top: &mut Unknowns| {
            Sweep {
                panels: &self.factors.top,
                scales: &self.scales,
                shape,
                direction,
                own: reborrow(top),
                later: Default::default(),
            }
            .run();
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
            panels: &self.panels,
            scales,
            shape,
            direction,
            own: reborrow(&mut own),
            later,
        }
        .run();
    }
}

struct Sweep<'a> {
    panels: &'a Panels,
    scales: &'a [f64],
    shape: Shape,
    direction: Direction,
    own: Unknowns<'a>,
    later: Unknowns<'a>,
}

impl Sweep<'_> {
    fn run(self) {
        Vectors::at_most(self.shape.layout.width).run(self);
    }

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
        let cells = |vector| as_vectors_mut::<S>(vector).as_chunks_mut::<PARTS>().0;
        let x = InPlace::<_, UNKNOWNS, PARTS> {
            own: self.own.map(cells),
            later: self.later.map(cells),
        };
        self.panels
            .sweep::<S, V, R>(simd, self.direction, as_vectors::<S>(self.scales)[0], x);
    }
}

impl WithSimd for Sweep<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        match (
            self.shape.unknowns,
            self.shape.layout.parts,
            self.shape.vectors,
        ) {
            (1, 2, 1) => self.with_shape::<S, Lanes<S>, 1, 2, 2>(simd),
            (1, 2, 2) => self.with_shape::<S, Lanes<S>, 1, 2, 4>(simd),
            (1, 2, 3) => self.with_shape::<S, Lanes<S>, 1, 2, 6>(simd),
            (2, 2, 2) => self.with_shape::<S, Lanes<S>, 2, 2, 2>(simd),
            (3, 2, 3) => self.with_shape::<S, Lanes<S>, 3, 2, 2>(simd),
            (1, 1, 1) if S::IS_SCALAR => self.with_shape::<S, Lanes<S>, 1, 1, 1>(simd),
            (1, 1, 2) if S::IS_SCALAR => self.with_shape::<S, Lanes<S>, 1, 1, 2>(simd),
            (1, 1, 3) if S::IS_SCALAR => self.with_shape::<S, Lanes<S>, 1, 1, 3>(simd),
            (2, 1, 2) if S::IS_SCALAR => self.with_shape::<S, Lanes<S>, 2, 1, 1>(simd),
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
            crate::parallel::prefetch(vector.as_ptr(), row / UNKNOWNS, rows);
        }
    }
}
