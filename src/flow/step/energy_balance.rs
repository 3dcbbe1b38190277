//! The discrete balance of kinetic energy: the momentum equation, tested with the velocity in the middle
//! of the step. It shows what viscosity, the subgrid model, SUPG and PSPG each remove.

use super::Flow;
use crate::fem::eddy_viscosity::SUBGRID_STATISTICS;
use crate::flow::equations::OperatorTerms;
use crate::flow::setup::Discretisation;
use crate::flow::state::PRESSURE;
use crate::fourier::{Complex, Field};

/// The SUPG term of the momentum equation. It is the difference between the right-hand sides without and
/// with SUPG, so it costs a second sweep, and is formed only in some steps.
pub struct SupgTerm {
    /// The number of steps from one evaluation to the next.
    interval: u64,
    /// The right-hand sides without SUPG, and after [`Self::subtract`] the term itself.
    pub(super) values: [Field; 4],
    /// The number of steps at the end of the step that `values` belong to.
    step: Option<u64>,
}

impl SupgTerm {
    /// Whether the step that follows `steps` steps evaluates the term.
    pub(super) fn is_due(&self, steps: u64) -> bool {
        (steps + 1).is_multiple_of(self.interval)
    }

    /// Subtracts the right-hand sides with SUPG of the step that follows `steps` steps.
    pub(super) fn subtract(
        &mut self,
        discretisation: &Discretisation,
        rhs: &[Field; 4],
        steps: u64,
    ) {
        for (term, rhs) in self.values[..PRESSURE].iter_mut().zip(rhs) {
            for node in 0..discretisation.space.local.owned {
                for mode in 0..discretisation.span.layout.modes {
                    term.add_to_mode(node, mode, -rhs.mode(node, mode));
                }
            }
        }
        self.step = Some(steps + 1);
    }
}

/// One node's part of the balance, averaged along z. The terms are integrals against its basis function.
#[derive(Clone, Copy, Default)]
pub struct EnergyBalance {
    /// The rate of change of the kinetic energy.
    pub rate: f64,
    pub viscous: f64,
    pub subgrid: f64,
    /// The velocity times the SUPG term.
    pub supg: f64,
    /// `-p div u`. PSPG relaxes the continuity equation, so the pressure does work.
    pub pspg: f64,
    /// Mode 0 of u, v, w and p.
    pub mean_values: [f64; 4],
    /// Mode 0 of their factors in `supg` and `pspg`: the SUPG term, and `-div u`.
    pub mean_factors: [f64; 4],
}

impl Flow {
    /// From now on, every `interval`-th step has an [`EnergyBalance`].
    pub fn measure_energy_balance(&mut self, interval: u64) {
        self.supg_term = Some(SupgTerm {
            interval,
            values: self.discretisation.new_increments(),
            step: None,
        });
    }

    /// The balance at each owned node in the middle of the last step, if that step measured it.
    pub fn energy_balance(&self) -> Option<impl Fn(usize) -> EnergyBalance + Sync> {
        let term = self.supg_term.as_ref()?;
        let Self {
            discretisation,
            state,
            subgrid,
            ..
        } = self;
        let Discretisation { space, span, .. } = discretisation;
        let operators = &space.operators;
        let viscosity = self.physics.viscosity;
        let dt = self.clock.dt();
        let at_node = move |node: usize| {
            let mut balance = EnergyBalance::default();
            for (mode, &k) in span.wavenumbers()[..span.layout.modes].iter().enumerate() {
                let velocity = |node| {
                    [0, 1, 2].map(|c| {
                        state.values[c].mode(node, mode)
                            - 0.5 * state.increments[c].mode(node, mode)
                    })
                };
                let mut by_mass = [Complex::ZERO; 3];
                let mut by_laplacian = [Complex::ZERO; 3];
                let mut divergence = Complex::ZERO;
                for (position, column) in operators.pattern.entries(node) {
                    let entry = &operators.entries[position];
                    let spanwise = operators.spanwise_mass(position);
                    let neighbour @ [u, v, w] = velocity(column);
                    let laplacian = OperatorTerms::laplacian(entry, spanwise)
                        .apply_to_velocity(span, k, neighbour);
                    for c in 0..3 {
                        by_mass[c] += entry.mass * neighbour[c];
                        by_laplacian[c] += laplacian[c];
                    }
                    let hoop = if span.is_cylindrical {
                        v
                    } else {
                        Complex::ZERO
                    };
                    divergence += entry.gradient[0] * u
                        + entry.gradient[1] * v
                        + spanwise.first_derivative * (hoop + Complex::new(0.0, k) * w);
                }
                // By Parseval's theorem, each mode above 0 counts twice.
                let weight = if mode == 0 { 1.0 } else { 2.0 };
                let product = |a: [Complex; 3], b: [Complex; 3]| {
                    weight * (0..3).map(|c| (a[c].conj() * b[c]).re).sum::<f64>()
                };
                let here = velocity(node);
                let pressure = state.values[PRESSURE].mode(node, mode);
                let supg = [0, 1, 2].map(|c| term.values[c].mode(node, mode));
                balance.rate += product(
                    [0, 1, 2].map(|c| state.increments[c].mode(node, mode)),
                    by_mass,
                ) / dt;
                balance.viscous += viscosity * product(here, by_laplacian);
                balance.supg += product(here, supg);
                balance.pspg -= weight * (pressure.conj() * divergence).re;
                if mode == 0 {
                    balance.mean_values = [here[0].re, here[1].re, here[2].re, pressure.re];
                    balance.mean_factors = [supg[0].re, supg[1].re, supg[2].re, -divergence.re];
                }
            }
            if let Some(subgrid) = subgrid {
                balance.subgrid =
                    operators.lumped_mass[node] * subgrid.statistics(node)[SUBGRID_STATISTICS - 1];
            }
            balance
        };
        (term.step == Some(self.clock.steps())).then_some(at_node)
    }
}
