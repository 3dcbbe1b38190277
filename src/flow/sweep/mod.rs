//! One tile's sweep: modes to planes, the element kernel, planes to modes, and the linear terms.

mod close;
mod open;

use super::loads::Loads;
use super::schedule::{Stop, Tile};
use super::state::Whole;
use super::survey::Survey;
use super::{Problem, Stage, State, planar, subgrid};
use crate::fem::convection::{Constants, add_terms, slot};
use crate::fourier::{BatchTransform, ModeAccess, SpanKernel};
use crate::mesh::Point;
use crate::parallel::DisjointSlice;
use crate::simd::{Aligned, Doubles, Real, Singles, as_vectors_mut, outlined, prefetch};
use pulp::Simd;

/// How far ahead of the front the modes are loaded.
const STOPS_AHEAD: usize = 4;
const VISITS_AHEAD: usize = 16;

/// Modes above 0 with less than this share of the energy would drown in single precision's round-off.
const FAINTEST_IN_SINGLE: f64 = 1e-10;

pub struct Work {
    /// For each slot and each vector of planes, one record.
    pub records: Aligned,
    /// One node's modes, on their way to or from its records.
    pub modes: Aligned,
    /// One component of the force, plane by plane, and then zeros.
    pub force: Vec<f64>,
    pub transform: BatchTransform,
    pub eddies: subgrid::Work,
}

impl Work {
    pub fn new(problem: &Problem, slots: usize, has_subgrid: bool) -> Self {
        let (span, planes) = (&problem.span, problem.span.padded_planes());
        Self {
            records: Aligned::zeros(
                slots * planes * slot::count(problem.force.is_some(), span.is_cylindrical),
            ),
            modes: Aligned::zeros(slot::SUMS * span.layout.line()),
            force: vec![0.0; planes],
            transform: BatchTransform::new(span),
            eddies: subgrid::Work::new(span, if has_subgrid { slots } else { 0 }),
        }
    }
}

pub struct Sweep<'a> {
    pub problem: &'a Problem,
    pub state: &'a State,
    pub stage: Stage,
    pub tile: &'a Tile,
    pub single: bool,
    pub outflow_normals: &'a [Point],
    pub terms: &'a [DisjointSlice<'a>; 4],
    pub subgrid: Option<&'a subgrid::Stresses<'a>>,
    pub loads: Option<&'a Loads<'a>>,
    pub work: &'a mut Work,
}

impl SpanKernel for Sweep<'_> {
    type Output = Survey;

    #[inline(always)]
    fn run<S: Simd, const SPAN: bool>(self, simd: S) -> Survey {
        let single = SPAN && !S::IS_SCALAR && self.single && self.work.transform.has_singles();
        match (
            self.problem.force.is_some(),
            self.problem.span.is_cylindrical,
            single,
        ) {
            (_, true, true) => self.sweep_apart::<S, Singles<S>, SPAN, true, true>(simd),
            (true, _, true) => self.sweep_apart::<S, Singles<S>, SPAN, true, false>(simd),
            (false, _, true) => self.sweep_apart::<S, Singles<S>, SPAN, false, false>(simd),
            (_, true, false) => self.sweep_apart::<S, Doubles<S>, SPAN, true, true>(simd),
            (true, _, false) => self.sweep_apart::<S, Doubles<S>, SPAN, true, false>(simd),
            (false, _, false) => self.sweep_apart::<S, Doubles<S>, SPAN, false, false>(simd),
        }
    }
}

/// Where a node's records are, counted in vectors.
#[derive(Clone, Copy)]
struct Records {
    start: usize,
    /// One for each vector of planes.
    count: usize,
    len: usize,
}

impl Records {
    #[inline(always)]
    fn of<S: Simd>(self, all: &mut [f64]) -> std::slice::ChunksExactMut<'_, S::f64s> {
        as_vectors_mut::<S>(all)[self.start..][..self.count * self.len].chunks_exact_mut(self.len)
    }
}

impl Sweep<'_> {
    #[inline(always)]
    fn sweep_apart<
        S: Simd,
        V: Real<S>,
        const SPAN: bool,
        const FORCED: bool,
        const CYLINDRICAL: bool,
    >(
        self,
        simd: S,
    ) -> Survey {
        outlined(
            simd,
            #[inline(always)]
            move || self.sweep::<S, V, SPAN, FORCED, CYLINDRICAL>(simd),
        )
    }

    #[inline(always)]
    fn sweep<S: Simd, V: Real<S>, const SPAN: bool, const FORCED: bool, const CYLINDRICAL: bool>(
        mut self,
        simd: S,
    ) -> Survey {
        let span = &self.problem.span;
        let (count, len) = (
            self.work.transform.vectors::<S, V, SPAN>(),
            slot::count(FORCED, CYLINDRICAL),
        );
        let constants = Constants {
            lead: self.stage.lead,
            spanwise_rate: match (SPAN, CYLINDRICAL) {
                // The shortest wave then turns by half a radian a step at the limit.
                (true, _) => 2.0 / span.spacing(),
                // And so does the swirl's oscillation, at `2 w / r`.
                (false, true) => 1.3,
                (false, false) => 0.0,
            },
        };
        let (state, mut survey) = (self.state.whole::<S>(), Survey::default());
        // The squares of the velocity's first pack, summed over the nodes.
        let mut squares = Doubles::splat(simd, 0.0);
        let records = |stop: Stop| Records {
            start: stop.slot as usize * count * len,
            count,
            len,
        };
        let Tile { opens, closes, .. } = self.tile;
        for leg in self.tile.legs() {
            for index in leg.opens.clone() {
                if SPAN && let Some(upcoming) = opens.get(index + STOPS_AHEAD) {
                    self.prefetch_state(state, upcoming.node as usize);
                }
                let node = opens[index].node as usize;
                self.open::<S, V, SPAN, FORCED, CYLINDRICAL>(
                    simd,
                    state,
                    node,
                    records(opens[index]),
                );
                if SPAN {
                    let [u, v, w, _] =
                        ModeAccess::<S, SPAN>::new(simd, span).load_all(state.values, node);
                    squares = squares + u.dot(u) + v.dot(v) + w.dot(w);
                }
            }
            if !SPAN {
                planar::add_all_terms::<FORCED, CYLINDRICAL>(
                    leg.visits,
                    constants,
                    &mut self.work.records,
                    &mut survey,
                );
            }
            for visit in leg.visits.iter().take_while(|_| SPAN) {
                prefetch(visit, VISITS_AHEAD, 1);
                let ([a, b, c], size) = (visit.slots, count * len);
                let starts = [a as usize * size, b as usize * size, c as usize * size];
                let (element, mut rate) = (visit.element.in_all_lanes(simd), V::splat(simd, 0.0));
                for planes in 0..count {
                    let records = &mut as_vectors_mut::<S>(&mut self.work.records)[planes * len..];
                    rate = rate.max(add_terms::<S, V, SPAN, FORCED, CYLINDRICAL>(
                        simd, &element, constants, records, starts,
                    ));
                }
                survey.see(rate.reduce_max(), visit);
            }
            if let Some(subgrid) = self.subgrid {
                subgrid.add::<S, V>(
                    simd,
                    (self.tile, &leg),
                    (constants, [count, len]),
                    self.work,
                    &mut survey,
                );
            }
            for index in leg.closes {
                if let Some(upcoming) =
                    closes.get(index + if SPAN { STOPS_AHEAD } else { 4 * STOPS_AHEAD })
                {
                    self.prefetch_row::<S, SPAN>(upcoming.node as usize);
                }
                self.close::<S, V, SPAN, CYLINDRICAL>(
                    simd,
                    state,
                    closes[index],
                    records(closes[index]),
                );
            }
        }
        let mean = bytemuck::cast_slice::<_, f64>(&[squares.raw])[0];
        survey.is_three_dimensional = squares.reduce_sum() - mean > FAINTEST_IN_SINGLE * mean;
        survey
    }

    #[inline(always)]
    fn prefetch_state<S: Simd>(&self, state: Whole<S>, node: usize) {
        for pack in 0..self.problem.span.layout.packs() {
            let cell = pack * self.problem.space.local.nodes() + node;
            for c in 0..4 {
                prefetch(state.values[c].as_ptr(), 2 * cell, 2);
                match self.problem.single {
                    true => prefetch(state.change[c].as_ptr(), cell, 1),
                    false => prefetch(state.change[c].as_ptr(), 2 * cell, 2),
                }
            }
        }
    }

    #[inline(always)]
    fn prefetch_row<S: Simd, const SPAN: bool>(&self, node: usize) {
        self.problem.space.operators.prefetch_row(node);
        prefetch(self.outflow_normals.as_ptr(), node, 1);
        for pack in 0..if SPAN {
            self.problem.span.layout.packs()
        } else {
            0
        } {
            let cell = pack * self.problem.space.local.nodes() + node;
            for terms in self.terms {
                match self.problem.single {
                    true => terms.prefetch(S::F64_LANES * cell, S::F64_LANES),
                    false => terms.prefetch(2 * S::F64_LANES * cell, 2 * S::F64_LANES),
                }
            }
        }
    }
}
