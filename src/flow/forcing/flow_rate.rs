//! The uniform force along x, or mean pressure gradient, that holds a constant flow rate.

use crate::flow::setup::Discretisation;
use crate::flow::state::State;
use crate::flow::time::Stage;

pub struct FlowRateControl {
    /// The mean of u over the volume that is to be held. `None` leaves the force at zero.
    target: Option<f64>,
    /// The force per mass of the last stage.
    pub force: f64,
}

impl FlowRateControl {
    pub fn new(target: Option<f64>) -> Self {
        Self { target, force: 0.0 }
    }

    /// Sets the force of a stage: what the last stage lost to friction, and what is missing from the
    /// bulk velocity now. Collective.
    pub fn update(&mut self, discretisation: &Discretisation, state: &State, stage: Stage) {
        if let Some(target) = self.target {
            let [bulk, increment] = state.bulk_velocity(discretisation);
            self.force +=
                (target - bulk) / stage.length - increment * stage.inverse_previous_length();
        }
    }
}
