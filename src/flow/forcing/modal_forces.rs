//! Boussinesq buoyancy, and the inertial forces of a moving frame. Both are linear in the fields, so they
//! are formed mode by mode. None is absorbed in the pressure, which so stays the true one.
//!
//! ```text
//! f = sum b (c - reference) - a - 2 Omega x u - dOmega/dt x r - Omega x (Omega x r)
//! ```

use crate::flow::setup::{Discretisation, Frame, Physics, cross};
use crate::flow::state::State;
use crate::flow::time::Stage;
use crate::fourier::{ModeAccess, packed_modes_mut};
use crate::simd::Real;
use pulp::Simd;

/// The forces in the middle of one stage.
pub struct ModalForces<'a> {
    discretisation: &'a Discretisation,
    physics: &'a Physics,
    state: &'a State,
    stage: Stage,
    motion: FrameMotion,
}

/// The frame's motion in the middle of a stage, along the mesh's axes.
#[derive(Default)]
struct FrameMotion {
    acceleration: [f64; 3],
    angular_velocity: [f64; 3],
    angular_acceleration: [f64; 3],
    /// The angular velocity in the centrifugal force. It is zero where that force fits no periodic domain,
    /// and is left in the pressure.
    centrifugal_angular_velocity: [f64; 3],
}

impl FrameMotion {
    fn new(frame: &Frame, stage: Stage, is_cylindrical: bool, has_periodic_sides: bool) -> Self {
        // Differences of the velocities that the far field gets, so that a fluid at rest stays exactly so.
        let time_derivative = |vector: &dyn Fn(f64) -> [f64; 3]| {
            let [before, after] = [stage.start, stage.end()].map(vector);
            [0, 1, 2].map(|c| (after[c] - before[c]) / stage.length)
        };
        let angular_velocity = frame.angular_velocity(stage.middle(), stage.dt);
        let has_centrifugal_force =
            is_cylindrical || (angular_velocity[..2] == [0.0; 2] && !has_periodic_sides);
        Self {
            acceleration: frame.in_mesh_axes(
                time_derivative(&|time| frame.velocity(time, stage.dt)),
                stage.middle(),
            ),
            angular_velocity,
            angular_acceleration: time_derivative(&|time| frame.angular_velocity(time, stage.dt)),
            centrifugal_angular_velocity: if has_centrifugal_force {
                angular_velocity
            } else {
                [0.0; 3]
            },
        }
    }
}

impl<'a> ModalForces<'a> {
    /// `None` without buoyancy or a moving frame. The scalars in `state` must have taken the stage already.
    pub fn new(
        discretisation: &'a Discretisation,
        physics: &'a Physics,
        has_periodic_sides: bool,
        state: &'a State,
        stage: Stage,
    ) -> Option<Self> {
        let motion = match &physics.frame {
            Some(frame) => FrameMotion::new(
                frame,
                stage,
                discretisation.span.is_cylindrical,
                has_periodic_sides,
            ),
            None if physics.has_buoyancy() => FrameMotion::default(),
            None => return None,
        };
        Some(Self {
            discretisation,
            physics,
            state,
            stage,
            motion,
        })
    }

    /// Writes the force's modes at a node to `force`, as packs of three components. `I` is the increments' precision.
    #[inline(always)]
    pub fn at_node<S: Simd, I: Real<S>, const SPAN: bool>(
        &self,
        simd: S,
        node: usize,
        force: &mut [f64],
    ) {
        let state = self.state;
        let omega = self.motion.angular_velocity;
        let modes = ModeAccess::<S, SPAN>::new(simd, &self.discretisation.span);
        for (pack, packs) in packed_modes_mut::<S, 3>(force)[..modes.packs()]
            .iter_mut()
            .enumerate()
        {
            let mut sum = [modes.zero(); 3];
            if omega != [0.0; 3] {
                // The Coriolis force.
                for c in 0..3 {
                    let value = modes.load(state.values[c].slab::<S>(pack), node);
                    let increment = modes.load_as::<I>(state.increments[c].slab::<S>(pack), node);
                    let velocity = self.stage.extrapolate(value, increment);
                    let next = (c + 1) % 3;
                    let last = (c + 2) % 3;
                    sum[next] = sum[next].add_scaled(-2.0 * omega[last], velocity);
                    sum[last] = sum[last].add_scaled(2.0 * omega[next], velocity);
                }
            }
            for (properties, scalar) in self.physics.scalars.iter().zip(&state.scalars) {
                let increment = modes.load_as::<I>(scalar.increment.slab::<S>(pack), node);
                let middle = modes
                    .load(scalar.value.slab::<S>(pack), node)
                    .add_scaled(-0.5, increment);
                for (sum, buoyancy) in sum.iter_mut().zip(properties.buoyancy) {
                    *sum = sum.add_scaled(buoyancy, middle);
                }
            }
            *packs = [sum[0].parts(), sum[1].parts(), sum[2].parts()];
        }
        self.add_field_independent_part(node, force);
    }

    /// Adds the buoyancy of the reference values, and the frame's acceleration, Euler and centrifugal forces.
    #[inline(never)]
    fn add_field_independent_part(&self, node: usize, force: &mut [f64]) {
        let Discretisation { space, span, .. } = self.discretisation;
        let width = span.layout.width;
        for scalar in &self.physics.scalars {
            for (c, buoyancy) in scalar.buoyancy.into_iter().enumerate() {
                force[2 * c * width] -= buoyancy * scalar.reference;
            }
        }
        let Some(frame) = &self.physics.frame else {
            return;
        };
        let arm = frame.lever_arm(space.point(node));
        let omega = self.motion.centrifugal_angular_velocity;
        let euler = cross(self.motion.angular_acceleration, arm);
        let centripetal = cross(omega, cross(omega, arm));
        let acceleration = frame.modes(
            self.motion.acceleration,
            [0, 1, 2].map(|c| euler[c] + centripetal[c]),
        );
        for (mode, vector) in acceleration.into_iter().enumerate().take(span.layout.modes) {
            for (c, value) in vector.into_iter().enumerate() {
                let at = 2 * (3 * (mode / width) + c) * width + mode % width;
                force[at] -= value.re;
                force[at + width] -= value.im;
            }
        }
    }
}
