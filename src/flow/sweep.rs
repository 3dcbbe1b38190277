//! One tile's sweep: modes to planes, the element kernel, planes to modes, and the linear terms.

use super::loads::Loads;
use super::planar;
use super::schedule::{Stop, Tile, Visit};
use super::state::Whole;
use super::{PRESSURE, Problem, Stage, State, formula, subgrid, volume};
use crate::fem::convection::{Constants, add_terms, slot};
use crate::fourier::{BatchTransform, SpanKernel, Wave, WaveAccess, cells_mut};
use crate::mesh::Point;
use crate::parallel::{
    Aligned, Disjoint, Lanes, Real, Singles, apart, as_vectors, as_vectors_mut, pair, prefetch,
};
use pulp::Simd;

/// How many values are transformed together: their sums fill the registers.
const BATCH: usize = slot::SUMS / 2;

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

/// What a sweep sees of the flow.
#[derive(Clone, Copy, Default)]
pub struct Survey {
    /// The largest `CFL / dt`, and where it is.
    pub rate: f64,
    pub triangle: u32,
    pub is_three_dimensional: bool,
}

impl Survey {
    #[inline(always)]
    pub fn see(&mut self, rate: f64, visit: &Visit) {
        if rate > self.rate {
            (self.rate, self.triangle) = (rate, visit.triangle);
        }
    }

    pub fn and(self, other: Self) -> Self {
        Self {
            is_three_dimensional: self.is_three_dimensional || other.is_three_dimensional,
            ..if other.rate > self.rate { other } else { self }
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
    pub terms: &'a [Disjoint<'a>; 4],
    pub subgrid: Option<&'a subgrid::Stresses<'a>>,
    pub loads: Option<&'a Loads<'a>>,
    pub work: &'a mut Work,
}

impl SpanKernel for Sweep<'_> {
    type Output = Survey;

    #[inline(always)]
    fn run<S: Simd, const SPAN: bool>(self, simd: S) -> Survey {
        let single = SPAN && !S::IS_SCALAR && self.single && self.work.transform.paired.is_some();
        match (
            self.problem.force.is_some(),
            self.problem.span.is_round,
            single,
        ) {
            (_, true, true) => self.sweep_apart::<S, Singles<S>, SPAN, true, true>(simd),
            (true, _, true) => self.sweep_apart::<S, Singles<S>, SPAN, true, false>(simd),
            (false, _, true) => self.sweep_apart::<S, Singles<S>, SPAN, false, false>(simd),
            (_, true, false) => self.sweep_apart::<S, Lanes<S>, SPAN, true, true>(simd),
            (true, _, false) => self.sweep_apart::<S, Lanes<S>, SPAN, true, false>(simd),
            (false, _, false) => self.sweep_apart::<S, Lanes<S>, SPAN, false, false>(simd),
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
    fn sweep_apart<S: Simd, V: Real<S>, const SPAN: bool, const FORCED: bool, const ROUND: bool>(
        self,
        simd: S,
    ) -> Survey {
        apart(
            simd,
            #[inline(always)]
            move || self.sweep::<S, V, SPAN, FORCED, ROUND>(simd),
        )
    }

    #[inline(always)]
    fn sweep<S: Simd, V: Real<S>, const SPAN: bool, const FORCED: bool, const ROUND: bool>(
        mut self,
        simd: S,
    ) -> Survey {
        let span = &self.problem.span;
        let (count, len) = (
            if SPAN {
                self.work.transform.vectors() >> usize::from(V::SINGLE)
            } else {
                1
            },
            slot::count(FORCED, ROUND),
        );
        let constants = Constants {
            lead: self.stage.lead,
            spanwise_rate: match (SPAN, ROUND) {
                // The shortest wave then turns by half a radian a step at the limit.
                (true, _) => 2.0 / span.spacing(),
                // And so does the swirl's oscillation, at `2 w / r`.
                (false, true) => 1.3,
                (false, false) => 0.0,
            },
        };
        let (state, mut survey) = (self.state.whole::<S>(), Survey::default());
        // The squares of the velocity's first pack, summed over the nodes.
        let mut squares = Lanes::splat(simd, 0.0);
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
                self.open::<S, V, SPAN, FORCED, ROUND>(simd, state, node, records(opens[index]));
                if SPAN {
                    let [u, v, w, _] =
                        WaveAccess::<S, SPAN>::new(simd, span).load_all(state.values, node);
                    squares = squares + u.dot(u) + v.dot(v) + w.dot(w);
                }
            }
            if !SPAN {
                planar::add_all_terms::<FORCED, ROUND>(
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
                    rate = rate.max(add_terms::<S, V, SPAN, FORCED, ROUND>(
                        simd, &element, constants, records, starts,
                    ));
                }
                survey.see(rate.largest(), visit);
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
                self.close::<S, V, SPAN, ROUND>(simd, state, closes[index], records(closes[index]));
            }
        }
        let mean = bytemuck::cast_slice::<_, f64>(&[squares.raw])[0];
        survey.is_three_dimensional = squares.sum() - mean > FAINTEST_IN_SINGLE * mean;
        survey
    }

    #[inline(always)]
    fn prefetch_state<S: Simd>(&self, state: Whole<S>, node: usize) {
        for pack in 0..self.problem.span.layout.packs() {
            let cell = pack * self.problem.space.part.nodes() + node;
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
            let cell = pack * self.problem.space.part.nodes() + node;
            for terms in self.terms {
                match self.problem.single {
                    true => terms.prefetch(S::F64_LANES * cell, S::F64_LANES),
                    false => terms.prefetch(2 * S::F64_LANES * cell, 2 * S::F64_LANES),
                }
            }
        }
    }

    /// Fills a node's records from its modes.
    #[inline(always)]
    fn open<S: Simd, V: Real<S>, const SPAN: bool, const FORCED: bool, const ROUND: bool>(
        &mut self,
        simd: S,
        state: Whole<S>,
        node: usize,
        records: Records,
    ) {
        let Self { problem, stage, .. } = *self;
        let span = &problem.span;
        self.gather_modes::<S, SPAN, ROUND>(simd, state, node, records);
        let Work {
            records: all,
            modes,
            force,
            transform,
            ..
        } = self.work;
        let modes = cells_mut::<S, BATCH>(modes);
        if SPAN {
            for (batch, modes) in modes.chunks_exact(modes.len() / 2).enumerate() {
                let planes = &mut as_vectors_mut::<S>(all)[records.start + batch * BATCH..];
                match &mut transform.paired {
                    Some(paired) if V::SINGLE => {
                        paired.modes_to_planes(simd, modes, planes, records.len)
                    }
                    _ => transform.modes_to_planes(simd, modes, planes, records.len),
                }
            }
        }
        for record in records.of::<S>(all) {
            record[slot::SUMS..][..4].fill(simd.splat_f64s(0.0));
            if ROUND {
                record[slot::RADIUS] = V::splat(simd, problem.space.weight(node)).into_raw();
            }
        }
        if FORCED && let Some(formulas) = &problem.force {
            let (point, time) = (problem.space.point(node), stage.middle());
            for (component, formula) in formulas.0.iter().enumerate() {
                let drive = if component == 0 { stage.drive } else { 0.0 };
                // Lanes past the last plane must stay zero.
                if !formula.varies_along_z() && force.len() == span.product_planes {
                    let value = V::splat(
                        simd,
                        formula.evaluate([point[0], point[1], 0.0, time]) + drive,
                    )
                    .into_raw();
                    for record in records.of::<S>(all) {
                        record[slot::FORCE + component] = value;
                    }
                    continue;
                }
                formula::on_planes(
                    formula,
                    span,
                    point,
                    time,
                    &mut force[..span.product_planes],
                );
                force[..span.product_planes]
                    .iter_mut()
                    .for_each(|value| *value += drive);
                for (vector, record) in records.of::<S>(all).enumerate() {
                    let lanes =
                        bytemuck::cast_slice_mut(&mut record[slot::FORCE + component..][..1]);
                    for (lane, value) in lanes.iter_mut().enumerate() {
                        *value = match &transform.paired {
                            Some(paired) if V::SINGLE => {
                                pair(paired.planes(vector, lane).map(|plane| force[plane]))
                            }
                            _ => force[transform.plane(vector, lane)],
                        };
                    }
                }
            }
        }
        if FORCED && let Some(loads) = self.loads {
            let own = records.start..records.start + records.count * records.len;
            loads.add::<S, V, SPAN>(simd, node, (own, records.len), self.work);
        }
    }

    /// In 2D the one mode is the one plane, and goes straight to the record.
    #[inline(always)]
    fn gather_modes<S: Simd, const SPAN: bool, const ROUND: bool>(
        &mut self,
        simd: S,
        state: Whole<S>,
        node: usize,
        records: Records,
    ) {
        let waves = WaveAccess::<S, SPAN>::new(simd, &self.problem.span);
        let Whole { values, change } = state;
        for pack in 0..waves.packs() {
            let (k, cell) = (
                waves.wavenumber(pack),
                pack * self.problem.space.part.nodes() + node,
            );
            // The mean of the last two pressures. The last alone would cut the stable step by a fifth.
            let pressure = waves.load(values[PRESSURE], cell).plus(
                waves.splat(-self.stage.extrapolation()),
                waves.load_increment(change[PRESSURE], cell, self.problem.single),
            );
            let (mut cells, mut velocities) = ([pressure.cell(); slot::SUMS], [pressure; 3]);
            for c in 0..3 {
                let change = waves.load_increment(change[c], cell, self.problem.single);
                let rate = change.times(waves.splat(self.stage.inverse_previous));
                let velocity = waves
                    .load(values[c], cell)
                    .plus(waves.splat(self.stage.lead), rate);
                (cells[slot::VELOCITY + c], velocities[c]) = (velocity.cell(), velocity);
                cells[slot::ALONG_Z + c] = waves.zero().plus_i(k, velocity).cell();
                cells[slot::RATE + c] = if SPAN && c == 2 {
                    let radius = if ROUND {
                        self.problem.space.weight(node)
                    } else {
                        1.0
                    };
                    rate.plus_i(
                        k * waves.splat(if radius > 0.0 { 1.0 / radius } else { 0.0 }),
                        pressure,
                    )
                    .cell()
                } else {
                    rate.cell()
                };
            }
            if ROUND {
                let [_, v, w] = velocities;
                cells[slot::ALONG_Z + 1] = w.times(waves.splat(-1.0)).plus_i(k, v).cell();
                cells[slot::ALONG_Z + 2] = v.plus_i(k, w).cell();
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

    /// Turns a node's finished sums into its right-hand sides.
    #[inline(always)]
    fn close<S: Simd, V: Real<S>, const SPAN: bool, const ROUND: bool>(
        &mut self,
        simd: S,
        state: Whole<S>,
        stop: Stop,
        records: Records,
    ) {
        let (span, node) = (&self.problem.span, stop.node as usize);
        let Work {
            records: all,
            modes,
            transform,
            eddies,
            ..
        } = self.work;
        let [x, y] = self.outflow_normals[node];
        if [x, y] != [0.0; 2] {
            // -min(u.n, 0) u / 2 cancels the energy that backflow would bring in.
            let (x, y) = (V::splat(simd, -0.5 * x), V::splat(simd, -0.5 * y));
            for record in records.of::<S>(all) {
                let (u, v) = (
                    V::from_raw(simd, record[slot::VELOCITY]),
                    V::from_raw(simd, record[slot::VELOCITY + 1]),
                );
                let inflow = (x * u).plus(y, v).max(V::splat(simd, 0.0));
                for c in 0..3 {
                    let (sum, velocity) = (
                        V::from_raw(simd, record[slot::SUMS + c]),
                        V::from_raw(simd, record[slot::VELOCITY + c]),
                    );
                    record[slot::SUMS + c] = sum.plus(inflow, velocity).into_raw();
                }
            }
        }
        let sums = &as_vectors::<S>(all)[records.start + slot::SUMS..];
        let modes = &mut cells_mut::<S, 4>(modes)[..if SPAN { span.layout.packs() } else { 1 }];
        if SPAN {
            match &mut transform.paired {
                Some(paired) if V::SINGLE => paired.planes_to_modes(simd, sums, records.len, modes),
                _ => transform.planes_to_modes(simd, sums, records.len, modes),
            }
        }
        if let Some(subgrid) = self.subgrid {
            subgrid.close::<S, V>(simd, (stop, records.count), eddies, transform);
        }
        let waves = WaveAccess::<S, SPAN>::new(simd, span);
        for (pack, cells) in modes.iter().enumerate() {
            let given = if SPAN { cells.as_flattened() } else { sums };
            let mut explicit = [
                waves.load(given, 0),
                waves.load(given, 1),
                waves.load(given, 2),
                waves.load(given, 3),
            ];
            if self.subgrid.is_some() {
                eddies.add_divergence::<S, SPAN, ROUND>(waves, pack, &mut explicit);
            }
            let sides = volume::right_hand_sides::<S, SPAN, ROUND>(
                waves,
                (self.problem, self.stage),
                state.values,
                (pack, node),
                explicit,
            );
            for (side, terms) in sides.into_iter().zip(self.terms) {
                // SAFETY: a node is closed by the one tile that owns it.
                unsafe { write_side::<S, SPAN>(simd, self.problem, terms, (pack, node), side) }
            }
        }
    }
}

/// # Safety
/// No other thread may touch this node of the right-hand side.
#[inline(always)]
pub unsafe fn write_side<S: Simd, const SPAN: bool>(
    simd: S,
    problem: &Problem,
    terms: &Disjoint,
    (pack, node): (usize, usize),
    side: Wave<S>,
) {
    let ([re, im], at) = (side.cell(), pack * problem.space.part.nodes() + node);
    let write = |cell: &[f64]| {
        // SAFETY: the caller's promise.
        unsafe { terms.write(at * cell.len(), cell) }
    };
    // Each branch writes a length that is known when compiling.
    match !S::IS_SCALAR && problem.single {
        true => write(bytemuck::cast_slice(&[Singles::interleave(simd, re, im)
            .flushed()
            .into_raw()])),
        false => write(bytemuck::cast_slice(&[re, im][..if SPAN { 2 } else { 1 }])),
    }
}
