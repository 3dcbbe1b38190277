//! The explicit terms, pseudo-spectrally: modes to planes, the element kernel, planes to modes.

use super::schedule::{self, Tile, Visit};
use super::{PRESSURE, Problem, Stage, State, formula};
use crate::case::settings::ConditionKind;
use crate::fem::convection::{Constants, add_terms, slot};
use crate::fourier::{BatchTransform, Field, SpanKernel, WaveAccess, cells_mut};
use crate::mesh::Point;
use crate::parallel::{Aligned, Disjoint, Lanes, PerThread, as_vectors, as_vectors_mut, prefetch};
use pulp::Simd;
use rayon::prelude::*;

/// How many values are transformed together: their sums fill the registers.
const BATCH: usize = slot::SUMS / 2;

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
    /// One node's modes, on their way to or from its records.
    modes: Aligned,
    /// One component of the force, plane by plane, and then zeros.
    force: Vec<f64>,
    transform: BatchTransform,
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
        let planes = span.product_planes.next_multiple_of(span.layout.width);
        let work = PerThread::new(|| Work {
            records: Aligned::zeros(slots * planes * slot::count(problem.force.is_some())),
            modes: Aligned::zeros(slot::SUMS * span.layout.line()),
            force: vec![0.0; planes],
            transform: BatchTransform::new(span),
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
        let terms = terms
            .each_mut()
            .map(|field| Disjoint::new(&mut field.values));
        let largest = self.tiles.par_iter().with_max_len(1).map(|tile| {
            problem.span.dispatch(Sweep {
                problem,
                state,
                stage,
                tile,
                outflow_normals: &self.outflow_normals,
                terms: &terms,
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
    terms: &'a [Disjoint<'a>; 4],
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
                self.work.transform.vectors()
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
                self.prefetch::<S>(upcoming);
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
    fn prefetch<S: Simd>(&self, visit: &Visit) {
        let (State { values, change, .. }, cell) = (self.state, 2 * S::F64_LANES);
        for corner in 0..3 {
            let first = visit.nodes[corner] as usize * cell;
            let cells =
                (first..values[0].values.len()).step_by(self.problem.space.part.nodes() * cell);
            if visit.opens[corner] {
                for at in cells.clone() {
                    for field in values {
                        prefetch(field.values.as_ptr(), at, cell);
                    }
                    for field in change {
                        prefetch(field.values.as_ptr(), at, cell);
                    }
                }
            }
            if visit.closes[corner] {
                for at in cells {
                    for terms in self.terms {
                        terms.prefetch(at, cell);
                    }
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
        self.gather_modes::<S, SPAN>(simd, node, records);
        let Work {
            records: all,
            modes,
            force,
            transform,
        } = self.work;
        let modes = cells_mut::<S, BATCH>(modes);
        if SPAN {
            for (batch, modes) in modes.chunks_exact(modes.len() / 2).enumerate() {
                let planes = &mut as_vectors_mut::<S>(all)[records.start + batch * BATCH..];
                transform.modes_to_planes(simd, modes, planes, records.len);
            }
        }
        for record in records.of::<S>(all) {
            record[slot::SUMS..][..4].fill(simd.splat_f64s(0.0));
        }
        if FORCED && let Some(formulas) = &problem.force {
            let (point, time) = (problem.space.point(node), stage.start + stage.length / 2.0);
            for (component, formula) in formulas.0.iter().enumerate() {
                formula::on_planes(
                    formula,
                    span,
                    point,
                    time,
                    &mut force[..span.product_planes],
                );
                for (vector, record) in records.of::<S>(all).enumerate() {
                    let lanes =
                        bytemuck::cast_slice_mut(&mut record[slot::FORCE + component..][..1]);
                    for (lane, value) in lanes.iter_mut().enumerate() {
                        *value = force[transform.plane(vector, lane)];
                    }
                }
            }
        }
    }

    /// In 2D the one mode is the one plane, and goes straight to the record.
    #[inline(always)]
    fn gather_modes<S: Simd, const SPAN: bool>(&mut self, simd: S, node: usize, records: Records) {
        let waves = WaveAccess::<S, SPAN>::new(simd, &self.problem.span);
        let State { values, change, .. } = self.state;
        for pack in 0..waves.packs() {
            let k = waves.wavenumber(pack);
            // The mean of the last two pressures. The last alone would cut the stable step by a fifth.
            let pressure = waves.load(values[PRESSURE].slab::<S>(pack), node).plus(
                waves.splat(-self.stage.extrapolation()),
                waves.load(change[PRESSURE].slab::<S>(pack), node),
            );
            let mut cells = [pressure.cell(); slot::SUMS];
            for c in 0..3 {
                let change = waves.load(change[c].slab::<S>(pack), node);
                let rate = change.times(waves.splat(self.stage.inverse_previous));
                let velocity = waves
                    .load(values[c].slab::<S>(pack), node)
                    .plus(waves.splat(self.stage.lead), rate);
                cells[slot::VELOCITY + c] = velocity.cell();
                cells[slot::ALONG_Z + c] = waves.zero().plus_i(k, velocity).cell();
                cells[slot::RATE + c] = if SPAN && c == 2 {
                    rate.plus_i(k, pressure).cell()
                } else {
                    rate.cell()
                };
            }
            if SPAN {
                let modes = cells_mut::<S, BATCH>(&mut self.work.modes);
                for (batch, cells) in cells.as_chunks().0.iter().enumerate() {
                    modes[batch * waves.packs() + pack] = *cells;
                }
            } else {
                let record =
                    &mut as_vectors_mut::<S>(&mut self.work.records)[records.start..][..slot::SUMS];
                for (value, [mean, _]) in record.iter_mut().zip(cells) {
                    *value = mean;
                }
            }
        }
    }

    /// Turns a node's finished sums into modes.
    #[inline(always)]
    fn close<S: Simd, const SPAN: bool>(&mut self, simd: S, node: usize, records: Records) {
        let span = &self.problem.span;
        let Work {
            records: all,
            modes,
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
        let sums = &as_vectors::<S>(all)[records.start + slot::SUMS..];
        let modes = &mut cells_mut::<S, 4>(modes)[..if SPAN { span.layout.packs() } else { 1 }];
        if SPAN {
            transform.planes_to_modes(simd, sums, records.len, modes);
        }
        for (pack, cells) in modes.iter().enumerate() {
            for (c, terms) in self.terms.iter().enumerate() {
                let cell: &[f64] =
                    bytemuck::cast_slice(if SPAN { &cells[c] } else { &sums[c..=c] });
                let at = (pack * self.problem.space.part.nodes() + node) * cell.len();
                // SAFETY: a node is closed by the one tile that owns it.
                unsafe { terms.write(at, cell) };
            }
        }
    }
}
