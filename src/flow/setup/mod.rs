//! What stays constant over a run: the discretisation in space, the physics and the choice of solver.

mod discretisation;
mod frame;
mod memory_estimate;
mod physics;
mod sampler;
mod solver_choice;

pub use discretisation::{Discretisation, as_unknowns};
pub use frame::{Frame, SAMPLING_STEP, cross};
pub use physics::{Physics, ScalarProperties};
pub use sampler::{Sampler, evaluate_on_planes};
pub use solver_choice::SolverChoice;
