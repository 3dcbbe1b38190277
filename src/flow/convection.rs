//! The explicit terms, pseudo-spectrally: modes to planes, the element kernel, planes to modes.

use super::schedule::{self, Tile, Visit};
use super::{PRESSURE, Problem, Stage, State, formula};
use crate::case::settings::ConditionKind;
use crate::fem::convection::{Constants, add_terms, slot};
use crate::fourier::{Field, SpanKernel, Transform, WaveAccess};
use crate::mesh::Point;
use crate::parallel::{Aligned, Lanes, PerThread, as_vectors, as_vectors_mut, prefetch};
use pulp::Simd;
use rayon::prelude::*;

/// How far ahead of the front the modes are loaded.
const VISITS_AHEAD: usize = 3;

pub struct Convection {
    tiles: Vec<Tile>,
    /// The integral of `phi n` over the outflow, for each owned node.
    outflow_normals: Vec<Point>,
    work: PerThread<Work>,
}

struct Work {
    /// For each slot and each vector of planes, one record.
    records: Aligned,
    /// One node's modes of each value in a record, up to the sums.
    lines: Aligned,
    /// One value on all planes, padded with zeros to whole vectors.
    planes: Aligned,
    transform: Transform,
}

/// The largest `CFL / dt`, and where it is.
#[derive(Clone, Copy, Default)]
pub struct Courant {
    pub rate: f64,
    pub triangle: u32,
}

impl Convection {
    pub fn new(problem: &Problem) -> Self {
        let span = &problem.span;
        let tiles = schedule::tiles(problem);
        let mut outflow_normals = vec![[0.0; 2]; problem.space.part.nodes()];
        for side in &problem.sides {
            if problem.conditions.kind(side.edge) == ConditionKind::Outflow {
                for node in side.nodes {
                    let sum = outflow_normals[node];
                    outflow_normals[node] =
                        [0, 1].map(|c| sum[c] + side.normal[c] * side.length / 2.0);
                }
            }
        }
        let slots = tiles.iter().map(|tile| tile.slots).max().unwrap_or(0);
        let planes = span.product_planes.next_multiple_of(span.lanes());
        let work = PerThread::new(|| Work {
            records: Aligned::zeros(slots * planes * slot::count(problem.force.is_some())),
            lines: Aligned::zeros(slot::SUMS * span.layout.line()),
            planes: Aligned::zeros(planes),
            transform: Transform::new(span.layout, span.product_planes),
        });
        Self {
            tiles,
            outflow_normals,
            work,
        }
    }

    /// Overwrites `terms` at the owned nodes with the three momentum terms and the continuity term.
    pub fn evaluate(
        &self,
        problem: &Problem,
        state: &State,
        stage: Stage,
        terms: &mut [Field; 4],
    ) -> Courant {
        let tile_len = problem.space.part.tile_len * problem.span.layout.line();
        let [u, v, w, p] = terms
            .each_mut()
            .map(|field| field.values[..problem.owned_len()].par_chunks_mut(tile_len));
        let tiles = (&self.tiles, u, v, w, p).into_par_iter().with_max_len(1);
        let largest = tiles.map(|(tile, u, v, w, p)| {
            problem.span.dispatch(Sweep {
                problem,
                state,
                stage,
                tile,
                outflow_normals: &self.outflow_normals,
                terms: [u, v, w, p],
                work: &mut self.work.mine(),
            })
        });
        largest.reduce(Courant::default, |a, b| if b.rate > a.rate { b } else { a })
    }
}

struct Sweep<'a> {
    problem: &'a Problem,
    state: &'a State,
    stage: Stage,
    tile: &'a Tile,
    outflow_normals: &'a [Point],
    /// The lines of the tile's nodes.
    terms: [&'a mut [f64]; 4],
    work: &'a mut Work,
}

impl SpanKernel for Sweep<'_> {
    type Output = Courant;

    #[inline(always)]
    fn run<S: Simd, const SPAN: bool>(self, simd: S) -> Courant {
        match self.problem.force {
            Some(_) => self.sweep::<S, SPAN, true>(simd),
            None => self.sweep::<S, SPAN, false>(simd),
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
    fn sweep<S: Simd, const SPAN: bool, const FORCED: bool>(mut self, simd: S) -> Courant {
        let span = &self.problem.span;
        let (count, len) = (
            if SPAN {
                self.work.planes.len() / S::F64_LANES
            } else {
                1
            },
            slot::count(FORCED),
        );
        let constants = Constants {
            lead: self.stage.lead,
            inverse_plane_spacing: if SPAN {
                span.planes as f64 / span.length
            } else {
                0.0
            },
        };
        let mut courant = Courant::default();
        for (index, visit) in self.tile.visits.iter().enumerate() {
            if SPAN && let Some(upcoming) = self.tile.visits.get(index + VISITS_AHEAD) {
                self.prefetch(upcoming);
            }
            let [a, b, c] = visit.slots;
            let starts = [
                a as usize * count * len,
                b as usize * count * len,
                c as usize * count * len,
            ];
            for (corner, &start) in starts.iter().enumerate() {
                if visit.opens[corner] {
                    self.open::<S, SPAN, FORCED>(
                        simd,
                        visit.nodes[corner] as usize,
                        Records { start, count, len },
                    );
                }
            }
            let mut rate = Lanes::splat(simd, 0.0);
            for planes in 0..count {
                let records = &mut as_vectors_mut::<S>(&mut self.work.records)[planes * len..];
                rate = rate.max(add_terms::<S, SPAN, FORCED>(
                    simd,
                    &visit.element,
                    constants,
                    records,
                    starts,
                ));
            }
            if rate.largest() > courant.rate {
                courant = Courant {
                    rate: rate.largest(),
                    triangle: visit.triangle,
                };
            }
            for (corner, &start) in starts.iter().enumerate() {
                if visit.closes[corner] {
                    self.close::<S, SPAN>(
                        simd,
                        visit.nodes[corner] as usize,
                        Records { start, count, len },
                    );
                }
            }
        }
        courant
    }

    #[inline(always)]
    fn prefetch(&self, visit: &Visit) {
        let line = self.problem.span.layout.line();
        for (corner, node) in visit.nodes.into_iter().enumerate() {
            if visit.opens[corner] {
                self.state.prefetch(node as usize);
                for change in &self.state.change[..PRESSURE] {
                    change.prefetch(node as usize);
                }
            }
            if visit.closes[corner] {
                for terms in &self.terms {
                    prefetch(terms, (node as usize - self.tile.nodes.start) * line, line);
                }
            }
        }
    }

    /// Fills a node's records from its modes.
    #[inline(always)]
    fn open<S: Simd, const SPAN: bool, const FORCED: bool>(
        &mut self,
        simd: S,
        node: usize,
        records: Records,
    ) {
        let Self { problem, stage, .. } = *self;
        let span = &problem.span;
        self.gather_modes::<S, SPAN>(simd, node);
        let Work {
            records: all,
            lines,
            planes,
            transform,
        } = self.work;
        for record in records.of::<S>(all) {
            record[slot::SUMS..][..4].fill(simd.splat_f64s(0.0));
            if !SPAN {
                record[..slot::SUMS].copy_from_slice(&as_vectors::<S>(lines)[..slot::SUMS]);
            }
        }
        if SPAN {
            for (value, line) in lines.chunks_exact(span.layout.line()).enumerate() {
                transform.modes_to_planes(line, &mut planes[..span.product_planes]);
                for (record, &vector) in records.of::<S>(all).zip(as_vectors::<S>(planes)) {
                    record[value] = vector;
                }
            }
        }
        if FORCED && let Some(force) = &problem.force {
            let (point, time) = (problem.space.point(node), stage.start + stage.length / 2.0);
            for (component, formula) in force.0.iter().enumerate() {
                formula::on_planes(
                    formula,
                    span,
                    point,
                    time,
                    &mut planes[..span.product_planes],
                );
                for (record, &vector) in records.of::<S>(all).zip(as_vectors::<S>(planes)) {
                    record[slot::FORCE + component] = vector;
                }
            }
        }
    }

    #[inline(always)]
    fn gather_modes<S: Simd, const SPAN: bool>(&mut self, simd: S, node: usize) {
        let waves = WaveAccess::<S, SPAN>::new(simd, &self.problem.span);
        let State { values, change, .. } = self.state;
        let lines = as_vectors_mut::<S>(&mut self.work.lines);
        for pack in 0..waves.packs() {
            let k = waves.wavenumber(pack);
            let pressure = waves.load(as_vectors::<S>(&values[PRESSURE].values), node, pack);
            waves.store(lines, slot::PRESSURE, pack, pressure);
            for c in 0..3 {
                let change = waves.load(as_vectors::<S>(&change[c].values), node, pack);
                let rate = change.times(waves.splat(self.stage.inverse_previous));
                let now = waves.load(as_vectors::<S>(&values[c].values), node, pack);
                let velocity = now.plus(waves.splat(self.stage.lead), rate);
                waves.store(lines, slot::VELOCITY + c, pack, velocity);
                waves.store(
                    lines,
                    slot::ALONG_Z + c,
                    pack,
                    waves.zero().plus_i(k, velocity),
                );
                waves.store(
                    lines,
                    slot::RATE + c,
                    pack,
                    if c == 2 {
                        rate.plus_i(k, pressure)
                    } else {
                        rate
                    },
                );
            }
        }
    }

    /// Turns a node's finished sums into modes.
    #[inline(always)]
    fn close<S: Simd, const SPAN: bool>(&mut self, simd: S, node: usize, records: Records) {
        let span = &self.problem.span;
        let Work {
            records: all,
            planes,
            transform,
            ..
        } = self.work;
        let [x, y] = self.outflow_normals[node];
        if [x, y] != [0.0; 2] {
            // -min(u.n, 0) u / 2 cancels the energy that backflow would bring in.
            let (x, y) = (Lanes::splat(simd, -0.5 * x), Lanes::splat(simd, -0.5 * y));
            for record in records.of::<S>(all) {
                let (u, v) = (
                    Lanes::new(simd, record[slot::VELOCITY]),
                    Lanes::new(simd, record[slot::VELOCITY + 1]),
                );
                let inflow = (x * u).plus(y, v).max(Lanes::splat(simd, 0.0));
                for c in 0..3 {
                    record[slot::SUMS + c] = simd.mul_add_e_f64s(
                        inflow.raw,
                        record[slot::VELOCITY + c],
                        record[slot::SUMS + c],
                    );
                }
            }
        }
        let line_len = if SPAN { span.layout.line() } else { 1 };
        for (c, terms) in self.terms.iter_mut().enumerate() {
            let line = &mut terms[(node - self.tile.nodes.start) * line_len..][..line_len];
            let target = if SPAN { &mut **planes } else { &mut *line };
            for (record, vector) in records.of::<S>(all).zip(as_vectors_mut::<S>(target)) {
                *vector = record[slot::SUMS + c];
            }
            if SPAN {
                transform.planes_to_modes(&mut planes[..span.product_planes], line);
            }
        }
    }
}
