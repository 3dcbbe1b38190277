//! The stabilisation parameters `tau` of SUPG (streamline-upwind Petrov-Galerkin) and PSPG
//! (pressure-stabilising Petrov-Galerkin).

use crate::case::solver::{Pspg, SolverTable};
use crate::fem::{Element, OperatorEntry, Operators, Triangle};
use crate::mesh::{LocalMesh, Mesh};

#[derive(Clone, Copy)]
pub struct Stabilisation {
    dt: f64,
    viscosity: f64,
    /// The speed U in the local `tau_pspg = (4/dt^2 + 4 U^2/h^2 + 9 (4 nu/h^2)^2)^(-1/2)`. `None` for `tau_pspg = dt`.
    local_pspg_speed: Option<f64>,
}

impl Stabilisation {
    pub fn new(table: &SolverTable, viscosity: f64, dt: f64) -> Self {
        Self {
            dt,
            viscosity,
            local_pspg_speed: table
                .reference_speed
                .filter(|_| table.pspg == Pspg::Local)
                .map(f64::from),
        }
    }

    /// `tau_pspg / dt` on a triangle.
    pub fn pspg_over_dt(self, triangle: &Triangle) -> f64 {
        let Some(speed) = self.local_pspg_speed else {
            return 1.0;
        };
        let at_rest = triangle.inverse_tau_squared_at_rest(self.dt, self.viscosity);
        1.0 / (at_rest + (2.0 * speed / triangle.size()).powi(2)).sqrt() / self.dt
    }

    /// A triangle's constants for the explicit kernels, which add the flow's part to `tau_supg`.
    pub fn element(self, triangle: &Triangle) -> Element<f64> {
        let at_rest = triangle.inverse_tau_squared_at_rest(self.dt, self.viscosity);
        Element::new(triangle, at_rest, self.pspg_over_dt(triangle))
    }

    /// The operators of a local mesh, weighted by the local `tau_pspg / dt`. `None` for `tau_pspg = dt`.
    pub fn pspg_operators(
        self,
        mesh: &Mesh,
        local: &LocalMesh,
        operators: &Operators,
    ) -> Option<Vec<OperatorEntry>> {
        let weighted = |_| {
            Operators::weighted(&operators.pattern, mesh, local, |triangle| {
                self.pspg_over_dt(triangle)
            })
        };
        self.local_pspg_speed.map(weighted)
    }
}
