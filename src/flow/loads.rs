//! The forces of buoyancy and of a moving frame. They are explicit, so the pressure stays the true one.
//!
//! ```text
//! f = sum b (c - reference) - a - 2 Omega x u - dOmega/dt x r - Omega x (Omega x r)
//! ```

use super::frame::cross;
use super::sweep::Work;
use super::{Problem, Stage, State};
use crate::fem::convection::slot;
use crate::fourier::{ModeAccess, cells_mut};
use crate::simd::{Real, as_vectors_mut, outlined};
use pulp::Simd;

/// In the middle of a stage.
pub struct Loads<'a> {
    problem: &'a Problem,
    state: &'a State,
    stage: Stage,
    acceleration: [f64; 3],
    spin: [f64; 3],
    spin_rate: [f64; 3],
    /// Zero where the centrifugal force fits no periodic domain, and is left in the pressure.
    centrifugal_spin: [f64; 3],
}

impl<'a> Loads<'a> {
    pub fn new(problem: &'a Problem, state: &'a State, stage: Stage) -> Option<Self> {
        let mut loads = Self {
            problem,
            state,
            stage,
            acceleration: [0.0; 3],
            spin: [0.0; 3],
            spin_rate: [0.0; 3],
            centrifugal_spin: [0.0; 3],
        };
        if let Some(frame) = &problem.frame {
            let [start, middle, end] =
                [0.0, 0.5, 1.0].map(|share| stage.start + share * stage.length);
            // As differences of what the far field gets, so that a fluid at rest stays exactly so.
            let rate = |vector: &dyn Fn(f64) -> [f64; 3]| {
                let [before, after] = [start, end].map(vector);
                [0, 1, 2].map(|c| (after[c] - before[c]) / stage.length)
            };
            loads.acceleration =
                frame.as_seen(rate(&|time| frame.velocity(time, problem.step)), middle);
            loads.spin = frame.angular_velocity(middle, problem.step);
            loads.spin_rate = rate(&|time| frame.angular_velocity(time, problem.step));
            if problem.span.is_cylindrical
                || (loads.spin[..2] == [0.0; 2] && !problem.conditions.are_periodic)
            {
                loads.centrifugal_spin = loads.spin;
            }
        }
        problem.has_loads().then_some(loads)
    }

    /// The part that does not depend on the flow.
    #[inline(never)]
    fn add_steady_part(&self, node: usize, modes: &mut [f64]) {
        let layout = self.problem.span.layout;
        for scalar in &self.problem.scalars {
            for (c, buoyancy) in scalar.buoyancy.into_iter().enumerate() {
                modes[2 * c * layout.width] -= buoyancy * scalar.table.reference.0;
            }
        }
        let Some(frame) = &self.problem.frame else {
            return;
        };
        let arm = frame.arm(self.problem.space.point(node));
        let (euler, centripetal) = (
            cross(self.spin_rate, arm),
            cross(self.centrifugal_spin, cross(self.centrifugal_spin, arm)),
        );
        let inertia = frame.modes(
            self.acceleration,
            [0, 1, 2].map(|c| euler[c] + centripetal[c]),
        );
        for (mode, vector) in inertia.into_iter().enumerate().take(layout.modes) {
            let (pack, lane) = (mode / layout.width, mode % layout.width);
            for (c, value) in vector.into_iter().enumerate() {
                let at = 2 * (3 * pack + c) * layout.width + lane;
                modes[at] -= value.re;
                modes[at + layout.width] -= value.im;
            }
        }
    }

    /// Adds to the force in a node's records, which are `len` apart. Their sums serve as scratch, and end as zeros.
    #[inline(always)]
    pub fn add<S: Simd, V: Real<S>, const SPAN: bool>(
        &self,
        simd: S,
        node: usize,
        (records, len): (std::ops::Range<usize>, usize),
        work: &mut Work,
    ) {
        outlined(
            simd,
            #[inline(always)]
            || {
                let Self { problem, state, .. } = *self;
                let waves = ModeAccess::<S, SPAN>::new(simd, &problem.span);
                for (pack, cells) in cells_mut::<S, 3>(&mut work.modes)[..waves.packs()]
                    .iter_mut()
                    .enumerate()
                {
                    let mut force = [waves.zero(); 3];
                    for c in (0..3).filter(|_| self.spin != [0.0; 3]) {
                        let change = waves.load_increment(
                            state.change[c].slab::<S>(pack),
                            node,
                            problem.single,
                        );
                        let velocity = waves
                            .load(state.values[c].slab::<S>(pack), node)
                            .add_product(waves.splat(self.stage.extrapolation()), change);
                        let (next, last) = ((c + 1) % 3, (c + 2) % 3);
                        force[next] =
                            force[next].add_product(waves.splat(-2.0 * self.spin[last]), velocity);
                        force[last] =
                            force[last].add_product(waves.splat(2.0 * self.spin[next]), velocity);
                    }
                    // The scalars have taken the stage already.
                    for (scalar, carried) in problem.scalars.iter().zip(&state.scalars) {
                        let change = waves.load_increment(
                            carried.change.slab::<S>(pack),
                            node,
                            problem.single,
                        );
                        let middle = waves
                            .load(carried.value.slab::<S>(pack), node)
                            .add_product(waves.splat(-0.5), change);
                        for (force, buoyancy) in force.iter_mut().zip(scalar.buoyancy) {
                            *force = force.add_product(waves.splat(buoyancy), middle);
                        }
                    }
                    *cells = [force[0].cell(), force[1].cell(), force[2].cell()];
                }
                self.add_steady_part(node, &mut work.modes);

                let modes = &cells_mut::<S, 3>(&mut work.modes)[..waves.packs()];
                let records = &mut as_vectors_mut::<S>(&mut work.records)[records];
                let planes = &mut records[slot::SUMS..];
                work.transform
                    .modes_to_planes::<S, V, SPAN, 3>(simd, modes, planes, len);
                for record in records.chunks_exact_mut(len) {
                    for c in 0..3 {
                        let load =
                            std::mem::replace(&mut record[slot::SUMS + c], simd.splat_f64s(0.0));
                        record[slot::FORCE + c] = (V::from_raw(simd, record[slot::FORCE + c])
                            + V::from_raw(simd, load))
                        .into_raw();
                    }
                }
            },
        );
    }
}
