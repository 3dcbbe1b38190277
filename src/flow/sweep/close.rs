//! A node leaves a sweep: its sums go back to modes, and get the linear terms.

use super::{Records, Sweep, Work};
use crate::fem::convection::slot;
use crate::flow::schedule::Stop;
use crate::flow::state::Whole;
use crate::flow::volume::{self, write_side};
use crate::fourier::{ModeAccess, cells_mut};
use crate::simd::{Real, as_vectors};
use pulp::Simd;

impl Sweep<'_> {
    /// Turns a node's finished sums into its right-hand sides.
    #[inline(always)]
    pub(super) fn close<S: Simd, V: Real<S>, const SPAN: bool, const CYLINDRICAL: bool>(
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
                let inflow = (x * u).add_product(y, v).max(V::splat(simd, 0.0));
                for c in 0..3 {
                    let (sum, velocity) = (
                        V::from_raw(simd, record[slot::SUMS + c]),
                        V::from_raw(simd, record[slot::VELOCITY + c]),
                    );
                    record[slot::SUMS + c] = sum.add_product(inflow, velocity).into_raw();
                }
            }
        }
        let sums = &as_vectors::<S>(all)[records.start + slot::SUMS..];
        let modes = &mut cells_mut::<S, 4>(modes)[..if SPAN { span.layout.packs() } else { 1 }];
        if SPAN {
            transform.planes_to_modes::<S, V, 4>(simd, sums, records.len, modes);
        }
        if let Some(subgrid) = self.subgrid {
            subgrid.close::<S, V>(simd, (stop, records.count), eddies, transform);
        }
        let waves = ModeAccess::<S, SPAN>::new(simd, span);
        for (pack, cells) in modes.iter().enumerate() {
            let given = if SPAN { cells.as_flattened() } else { sums };
            let mut explicit = [
                waves.load(given, 0),
                waves.load(given, 1),
                waves.load(given, 2),
                waves.load(given, 3),
            ];
            if self.subgrid.is_some() {
                eddies.add_divergence::<S, SPAN, CYLINDRICAL>(waves, pack, &mut explicit);
            }
            let sides = volume::right_hand_sides::<S, SPAN, CYLINDRICAL>(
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
