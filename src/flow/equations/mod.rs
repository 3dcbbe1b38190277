//! The linear part of the discrete equations: the matrices of the modes, and the same operators on the
//! right-hand sides. The unknowns of a stage are the increments du and dp.
//!
//! ```text
//! momentum     (M/dt + nu/2 L) du + G dp = -(explicit terms + nu L u + G p)
//! continuity   (q, div u^(n+1)) + (tau_pspg grad q, R) = 0
//! ```
//!
//! `M` is the mass matrix, `L` the weak negative Laplacian, `G` the gradient, `q` the pressure's test
//! function, and `R` the momentum residual. In a backward-Euler half step, the right-hand sides are halved.

mod assembly;
pub mod continuity;
mod helmholtz;
pub mod momentum;
pub mod plus_minus;
mod pressure_gradient;
mod stabilisation;
#[cfg(test)]
mod tests;
mod velocity_gradient;
mod volume_terms;

pub use assembly::Assembler;
pub use helmholtz::{Helmholtz, OperatorTerms, spanwise_curvature};
pub use pressure_gradient::PressureGradient;
pub use stabilisation::Stabilisation;
pub use velocity_gradient::{curl, velocity_gradient};
pub use volume_terms::{ScalarSlabs, VolumeTerms};

use super::setup::{Discretisation, Physics, SolverChoice};
use crate::fem::OperatorEntry;
use crate::linalg::direct::Accuracy;
use crate::simd::Precision;

/// The coefficients of the discrete equations at one value of dt. They are made anew when dt changes.
pub struct Equations {
    pub dt: f64,
    pub viscosity: f64,
    /// Whether the pressure and the velocity are solved for in turn, and not as one coupled system.
    pub is_split: bool,
    pub stabilisation: Stabilisation,
    /// The matrix of each velocity component.
    pub momentum: Helmholtz,
    /// The matrix of each scalar.
    pub scalars: Vec<Helmholtz>,
    /// With a local `tau_pspg`, this rank's operators weighted by `tau_pspg / dt`.
    pub pspg_operators: Option<Vec<OperatorEntry>>,
}

impl Equations {
    pub fn new(
        discretisation: &Discretisation,
        physics: &Physics,
        solver: &SolverChoice,
        dt: f64,
    ) -> Self {
        let Discretisation { space, span, .. } = discretisation;
        let stabilisation = Stabilisation::new(&solver.table, physics.viscosity, dt);
        let helmholtz = |diffusivity, is_symmetric: bool| {
            let exact = Helmholtz::crank_nicolson(diffusivity, dt);
            let may_share_factor = is_symmetric
                && discretisation.increment_precision == Precision::Single
                && !span.is_cylindrical;
            match solver.accuracy {
                Accuracy::Incomplete(tolerance) if may_share_factor => {
                    exact.factored_within(tolerance, span.highest_wavenumber())
                }
                _ => exact,
            }
        };
        Self {
            dt,
            viscosity: physics.viscosity,
            is_split: solver.is_split(),
            momentum: helmholtz(physics.viscosity, solver.is_split()),
            scalars: physics
                .scalars
                .iter()
                .map(|scalar| helmholtz(scalar.diffusivity, true))
                .collect(),
            pspg_operators: stabilisation.pspg_operators(
                &space.mesh,
                &space.local,
                &space.operators,
            ),
            stabilisation,
        }
    }
}
