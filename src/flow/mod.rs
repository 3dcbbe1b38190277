//! The incompressible Navier-Stokes equations and their time step. docs/method.md derives them.
//!
//! [`step`] is the algorithm. Each of the other parts uses only those listed before it:
//!
//! | Part | What it holds |
//! |---|---|
//! | `setup` | What is constant over a run: the discretisation, the physics and the choice of solver |
//! | `time` | The clock, the stages of a step, and the automatic time step |
//! | `state` | The fields and their last increments |
//! | `boundary` | A file for each boundary condition, the constraints at the nodes, Dirichlet lifting |
//! | `equations` | The linear operators, as matrices and as right-hand sides |
//! | `solve` | The blocks of unknowns, and their linear solvers |
//! | `forces` | The force of the fluid on a boundary |
//! | `forcing` | Body forces: a constant flow rate, buoyancy, a moving frame, the sponge layer |
//! | `les` | The subgrid models |
//! | `explicit` | The pseudo-spectral sweep that forms convection, SUPG and the subgrid stress |
//! | `scalar` | The transport of scalars |
//! | `start` | The set-up of a case, and its initial condition |
//! | `step` | [`Flow`] and its time step |

mod boundary;
mod equations;
mod explicit;
mod forces;
mod forcing;
mod les;
mod scalar;
mod setup;
mod solve;
mod start;
mod state;
mod step;
#[cfg(test)]
mod testing;
mod time;

pub use boundary::{Boundaries, ScalarBoundary};
pub use equations::{Assembler, curl, spanwise_curvature, velocity_gradient};
pub use forces::{BoundaryForce, Surface};
pub use forcing::{SpongeExtent, SpongeLayer};
pub use setup::{Discretisation, SolverChoice};
pub use solve::{Block, BlockFactors};
pub use start::{DryRun, Setup, add_noise, length_scale};
pub use state::{FIRST_SCALAR, PRESSURE, State};
pub use step::{Flow, Phase};
pub use time::{Clock, TimeState};
