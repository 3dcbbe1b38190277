//! One tile's sweep for one scalar, in the order of the flow's own.

use crate::fem::Tallies;
use crate::fem::transport::{Carrier, slot};
use crate::flow::schedule::{Stop, Tile, Visit};
use crate::flow::subgrid::Subgrid;
use crate::flow::survey::Survey;
use crate::flow::volume::write_side;
use crate::flow::{Problem, Stage, State};
use crate::fourier::{BatchTransform, Field, ModeAccess, Span, SpanKernel, cells_mut};
use crate::parallel::DisjointSlice;
use crate::simd::{Aligned, Doubles, as_vectors, as_vectors_mut};
use pulp::Simd;

/// How many values are transformed together.
const BATCH: usize = 3;
/// What the buoyancy frequency counts for in `CFL / dt`. Its cycle then has about 40 steps at the limit.
const BUOYANT_RATE: f64 = 2.0;

pub struct Work {
    /// For each slot and each vector of planes, one record.
    records: Aligned,
    /// One node's modes, on their way to or from its records.
    modes: Aligned,
    transform: BatchTransform,
    /// Of the subgrid flux.
    tallies: Tallies<3>,
}

impl Work {
    pub fn new(span: &Span, slots: usize) -> Self {
        Self {
            records: Aligned::zeros(slots * slot::COUNT * span.padded_planes()),
            modes: Aligned::zeros(2 * slot::SUM * span.layout.padded()),
            transform: BatchTransform::new(span),
            tallies: Tallies::new(slots),
        }
    }
}

pub struct Sweep<'a> {
    pub problem: &'a Problem,
    pub state: &'a State,
    /// Of the scalar.
    pub index: usize,
    pub stage: Stage,
    pub tile: &'a Tile,
    pub source: Option<&'a Field>,
    pub subgrid: Option<&'a Subgrid>,
    pub terms: &'a DisjointSlice<'a>,
    pub reported: &'a DisjointSlice<'a>,
    pub work: &'a mut Work,
}

impl SpanKernel for Sweep<'_> {
    type Output = Survey;

    #[inline(always)]
    fn run<S: Simd, const SPAN: bool>(mut self, simd: S) -> Survey {
        let (mut survey, tile) = (Survey::default(), self.tile);
        let count = self.work.transform.vectors::<S, Doubles<S>, SPAN>();
        for leg in tile.legs() {
            for &stop in &tile.opens[leg.opens] {
                self.open::<S, SPAN>(simd, stop, count);
            }
            for visit in leg.visits {
                survey.see(self.visit::<S, SPAN>(simd, visit, count), visit);
            }
            for &stop in &tile.closes[leg.closes] {
                self.close::<S, SPAN>(simd, stop, count);
            }
        }
        survey
    }
}

impl Sweep<'_> {
    /// Fills a node's `count` records from its modes.
    #[inline(always)]
    fn open<S: Simd, const SPAN: bool>(&mut self, simd: S, stop: Stop, count: usize) {
        let Self {
            problem,
            state,
            stage,
            ..
        } = *self;
        let (waves, node, carried) = (
            ModeAccess::<S, SPAN>::new(simd, &problem.span),
            stop.node as usize,
            &state.scalars[self.index],
        );
        let modes = cells_mut::<S, BATCH>(&mut self.work.modes);
        for pack in 0..waves.packs() {
            let (k, mut middle, mut rate) =
                (waves.wavenumber(pack), [waves.zero(); 4], waves.zero());
            for (c, middle) in middle.iter_mut().enumerate() {
                let (value, change) = if c < 3 {
                    (&state.values[c], &state.change[c])
                } else {
                    (&carried.value, &carried.change)
                };
                rate = waves
                    .load_increment(change.slab::<S>(pack), node, problem.single)
                    .times(waves.splat(stage.inverse_previous));
                *middle = waves
                    .load(value.slab::<S>(pack), node)
                    .add_product(waves.splat(stage.lead), rate);
            }
            if let Some(source) = self.source {
                rate =
                    rate.add_product(waves.splat(-1.0), waves.load(source.slab::<S>(pack), node));
            }
            let ([u, v, w, value], zero, turn) =
                (middle, waves.zero(), f64::from(problem.span.is_cylindrical));
            modes[pack] = [u.cell(), v.cell(), w.cell()];
            modes[waves.packs() + pack] = [
                value.cell(),
                zero.add_i_product(k, value).cell(),
                rate.cell(),
            ];
            modes[2 * waves.packs() + pack] = [
                zero.add_i_product(k, u).cell(),
                w.times(waves.splat(-turn)).add_i_product(k, v).cell(),
                v.times(waves.splat(turn)).add_i_product(k, w).cell(),
            ];
        }
        let records = &mut as_vectors_mut::<S>(&mut self.work.records)
            [stop.slot as usize * count * slot::COUNT..][..count * slot::COUNT];
        for (batch, modes) in modes
            .chunks_exact(waves.packs())
            .enumerate()
            .take(2 + usize::from(self.subgrid.is_some()))
        {
            let planes = &mut records[batch * BATCH..];
            self.work
                .transform
                .modes_to_planes::<S, Doubles<S>, SPAN, _>(simd, modes, planes, slot::COUNT);
        }
        for record in records.chunks_exact_mut(slot::COUNT) {
            record[slot::SUM..].fill(simd.splat_f64s(0.0));
        }
        self.work
            .tallies
            .open(stop.slot as usize, problem.space.weight(node));
    }

    /// Returns the `CFL / dt` of buoyancy and of the subgrid flux.
    #[inline(always)]
    fn visit<S: Simd, const SPAN: bool>(&mut self, simd: S, visit: &Visit, count: usize) -> f64 {
        let (
            problem,
            scalar,
            Work {
                records, tallies, ..
            },
        ) = (
            self.problem,
            &self.problem.scalars[self.index],
            &mut *self.work,
        );
        let (records, [a, b, c]) = (
            as_vectors_mut::<S>(records),
            [
                visit.slots[0] as usize,
                visit.slots[1] as usize,
                visit.slots[2] as usize,
            ],
        );
        let weights = tallies.weights([a, b, c]);
        let carrier = Carrier::new(
            simd,
            (&visit.element, weights),
            problem.viscosity / scalar.diffusivity,
            (problem.step, self.stage.lead),
        );
        let corners = |planes| {
            [
                (a * count + planes) * slot::COUNT,
                (b * count + planes) * slot::COUNT,
                (c * count + planes) * slot::COUNT,
            ]
        };
        let (zero, mut rate) = (Doubles::splat(simd, 0.0), 0.0);
        let mut steepest = zero;
        for planes in 0..count {
            steepest = steepest.max(carrier.add_convection::<SPAN>(simd, records, corners(planes)));
        }
        if scalar.buoyancy != [0.0; 3] {
            let [x, y, z] = scalar.buoyancy;
            rate = BUOYANT_RATE
                * ((x * x + y * y + z * z) * steepest.reduce_max())
                    .sqrt()
                    .sqrt();
        }
        if let Some(subgrid) = self.subgrid {
            let mut eddy = subgrid.eddy(
                &problem.span,
                visit.triangle,
                tallies.mean_weight([a, b, c]),
            );
            eddy.scale /= scalar.table.turbulent_prandtl.0;
            let (mut totals, mut fastest) = ([zero; 3], zero);
            for planes in 0..count {
                let (flux, rate) = carrier.add_eddies(simd, eddy, records, corners(planes));
                (totals, fastest) = (
                    [
                        totals[0] + flux[0],
                        totals[1] + flux[1],
                        totals[2] + flux[2],
                    ],
                    fastest.max(rate),
                );
            }
            rate += fastest.reduce_max();
            let totals = [
                totals[0].reduce_sum(),
                totals[1].reduce_sum(),
                totals[2].reduce_sum(),
            ];
            tallies.add(&visit.element, [a, b, c], totals);
        }
        rate
    }

    /// Turns a node's finished sums into its right-hand side.
    #[inline(always)]
    fn close<S: Simd, const SPAN: bool>(&mut self, simd: S, stop: Stop, count: usize) {
        let (problem, node) = (self.problem, stop.node as usize);
        let (waves, operators) = (
            ModeAccess::<S, SPAN>::new(simd, &problem.span),
            &problem.space.operators,
        );
        let sums = &as_vectors::<S>(&self.work.records)
            [stop.slot as usize * count * slot::COUNT + slot::SUM..];
        let modes = &mut cells_mut::<S, 2>(&mut self.work.modes)[..waves.packs()];
        if SPAN {
            self.work
                .transform
                .planes_to_modes::<S, Doubles<S>, _>(simd, sums, slot::COUNT, modes);
        }
        let (value, diffusivity) = (
            &self.state.scalars[self.index].value,
            waves.splat(problem.scalars[self.index].diffusivity),
        );
        for (pack, cells) in modes.iter().enumerate() {
            let (k, given, value) = (
                waves.wavenumber(pack),
                if SPAN { cells.as_flattened() } else { sums },
                value.slab::<S>(pack),
            );
            let mut terms = waves.load(given, 0).add_i_product(k, waves.load(given, 1));
            for (position, column) in operators.pattern.entries(node) {
                let entry = &operators.entries[position];
                let diffusion = waves
                    .splat(entry.stiffness)
                    .add_product(k * k, waves.splat(problem.azimuthal(position).inverse));
                terms = terms.add_product(diffusivity * diffusion, waves.load(value, column));
                if let Some(source) = self.source {
                    terms = terms.add_product(
                        waves.splat(-entry.mass),
                        waves.load(source.slab::<S>(pack), column),
                    );
                }
            }
            let side = terms.times(waves.splat(-self.stage.share));
            // SAFETY: a node is closed by the one tile that owns it.
            unsafe { write_side::<S, SPAN>(simd, problem, self.terms, (pack, node), side) }
        }
        if self.subgrid.is_some() {
            let volume = operators.lumped_mass[node] * problem.span.product_planes as f64;
            let means = self.work.tallies.means(stop.slot as usize, volume);
            // SAFETY: likewise.
            unsafe { self.reported.write(3 * node, &means) }
        }
    }
}
