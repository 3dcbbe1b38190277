//! The forces per mass in the momentum equation. All are explicit, so the matrices stay constant.

mod flow_rate;
mod modal_forces;
mod sponge;

pub use flow_rate::FlowRateControl;
pub use modal_forces::ModalForces;
pub use sponge::{SpongeExtent, SpongeLayer};

use super::boundary::Boundaries;
use super::setup::{Discretisation, Physics};
use super::state::State;
use super::time::Stage;
use crate::case::Vector;

/// The body force in the middle of one stage.
pub struct BodyForce<'a> {
    /// The formulas of `flow.force`, which are evaluated on the planes.
    pub formulas: &'a Vector,
    pub time: f64,
    /// The uniform force along x that holds the flow rate.
    pub flow_rate_force: f64,
    /// Buoyancy and the frame's inertial forces, which are formed as Fourier modes.
    pub modal: Option<ModalForces<'a>>,
}

impl<'a> BodyForce<'a> {
    /// The scalars in `state` must have taken the stage already.
    pub fn new(
        discretisation: &'a Discretisation,
        physics: &'a Physics,
        boundaries: &Boundaries,
        state: &'a State,
        stage: Stage,
        flow_rate_force: f64,
    ) -> Self {
        Self {
            formulas: &physics.body_force,
            time: stage.middle(),
            flow_rate_force,
            modal: ModalForces::new(
                discretisation,
                physics,
                boundaries.conditions.has_periodic_sides(),
                state,
                stage,
            ),
        }
    }
}
