//! Time: the clock of a run, the stages of a time step, and the automatic choice of its length dt.

mod clock;
mod controller;
mod stage;
mod time_state;

pub use clock::{Adaptation, Clock};
pub use stage::Stage;
pub use time_state::TimeState;
