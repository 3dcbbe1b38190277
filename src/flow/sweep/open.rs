//! A node enters a sweep: its modes go to the planes.

use super::{Records, Sweep, Work};
use crate::case::Vector;
use crate::fem::convection::slot;
use crate::flow::state::Whole;
use crate::flow::{PRESSURE, formula};
use crate::fourier::{ModeAccess, cells_mut};
use crate::simd::{Real, as_vectors_mut};
use pulp::Simd;

/// How many values are transformed together: their sums fill the registers.
const BATCH: usize = slot::SUMS / 2;

impl Sweep<'_> {
    /// Fills a node's records from its modes.
    #[inline(always)]
    pub(super) fn open<
        S: Simd,
        V: Real<S>,
        const SPAN: bool,
        const FORCED: bool,
        const CYLINDRICAL: bool,
    >(
        &mut self,
        simd: S,
        state: Whole<S>,
        node: usize,
        records: Records,
    ) {
        let problem = self.problem;
        self.gather_modes::<S, SPAN, CYLINDRICAL>(simd, state, node, records);
        let Work {
            records: all,
            modes,
            transform,
            ..
        } = self.work;
        let modes = cells_mut::<S, BATCH>(modes);
        if SPAN {
            for (batch, modes) in modes.chunks_exact(modes.len() / 2).enumerate() {
                let planes = &mut as_vectors_mut::<S>(all)[records.start + batch * BATCH..];
                transform.modes_to_planes::<S, V, SPAN, BATCH>(simd, modes, planes, records.len);
            }
        }
        for record in records.of::<S>(all) {
            record[slot::SUMS..][..4].fill(simd.splat_f64s(0.0));
            if CYLINDRICAL {
                record[slot::RADIUS] = V::splat(simd, problem.space.weight(node)).into_raw();
            }
        }
        if FORCED && let Some(formulas) = &problem.force {
            self.fill_force::<S, V>(simd, formulas, node, records);
        }
        if FORCED && let Some(loads) = self.loads {
            let own = records.start..records.start + records.count * records.len;
            loads.add::<S, V, SPAN>(simd, node, (own, records.len), self.work);
        }
    }

    /// With the formulas' values, and the force that holds the flow rate.
    #[inline(always)]
    fn fill_force<S: Simd, V: Real<S>>(
        &mut self,
        simd: S,
        formulas: &Vector,
        node: usize,
        records: Records,
    ) {
        let Self { problem, stage, .. } = *self;
        let Work {
            records: all,
            force,
            transform,
            ..
        } = self.work;
        let span = &problem.span;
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
                let lanes = bytemuck::cast_slice_mut(&mut record[slot::FORCE + component..][..1]);
                for (lane, value) in lanes.iter_mut().enumerate() {
                    *value = transform.lane::<S, V>(force, vector, lane);
                }
            }
        }
    }

    /// In 2D the one mode is the one plane, and goes straight to the record.
    #[inline(always)]
    fn gather_modes<S: Simd, const SPAN: bool, const CYLINDRICAL: bool>(
        &mut self,
        simd: S,
        state: Whole<S>,
        node: usize,
        records: Records,
    ) {
        let waves = ModeAccess::<S, SPAN>::new(simd, &self.problem.span);
        let Whole { values, change } = state;
        for pack in 0..waves.packs() {
            let (k, cell) = (
                waves.wavenumber(pack),
                pack * self.problem.space.local.nodes() + node,
            );
            // The mean of the last two pressures. The last alone would cut the stable step by a fifth.
            let pressure = waves.load(values[PRESSURE], cell).add_product(
                waves.splat(-self.stage.extrapolation()),
                waves.load_increment(change[PRESSURE], cell, self.problem.single),
            );
            let (mut cells, mut velocities) = ([pressure.cell(); slot::SUMS], [pressure; 3]);
            for c in 0..3 {
                let change = waves.load_increment(change[c], cell, self.problem.single);
                let rate = change.times(waves.splat(self.stage.inverse_previous));
                let velocity = waves
                    .load(values[c], cell)
                    .add_product(waves.splat(self.stage.lead), rate);
                (cells[slot::VELOCITY + c], velocities[c]) = (velocity.cell(), velocity);
                cells[slot::ALONG_Z + c] = waves.zero().add_i_product(k, velocity).cell();
                cells[slot::RATE + c] = if SPAN && c == 2 {
                    let radius = if CYLINDRICAL {
                        self.problem.space.weight(node)
                    } else {
                        1.0
                    };
                    rate.add_i_product(
                        k * waves.splat(if radius > 0.0 { 1.0 / radius } else { 0.0 }),
                        pressure,
                    )
                    .cell()
                } else {
                    rate.cell()
                };
            }
            if CYLINDRICAL {
                let [_, v, w] = velocities;
                cells[slot::ALONG_Z + 1] = w.times(waves.splat(-1.0)).add_i_product(k, v).cell();
                cells[slot::ALONG_Z + 2] = v.add_i_product(k, w).cell();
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
}
