//! The advection-diffusion equation of each transported scalar c, by the same scheme as the velocity:
//!
//! ```text
//! (M/dt + kappa/2 L) dc = -(explicit terms + kappa L c - M source - boundary flux)
//! ```

mod balance;
mod kernel;

pub use balance::ScalarBalance;

use super::explicit::{CflPeak, ExplicitTerms, RhsWriter, Schedule, StageData, sweep};
use super::les::SubgridModel;
use super::setup::{Discretisation, Physics, Sampler};
use super::solve::LinearSystems;
use super::state::{FieldSlices, ScalarState, State, add_increment};
use crate::flow::boundary::Boundaries;
use crate::flow::equations::VolumeTerms;
use crate::fourier::Field;
use crate::parallel::{DisjointSlice, PerThread};
use kernel::{ScalarKernel, Workspace};
use rayon::prelude::*;

/// The work space that advances all scalars, and their fluxes.
pub struct ScalarTransport {
    /// One for each scalar.
    pub balances: Vec<ScalarBalance>,
    /// The source of each scalar that has one.
    sources: Vec<Option<Source>>,
    rhs: Field,
    sampler: Sampler,
    workspaces: PerThread<Workspace>,
}

/// A scalar's source in the middle of the stage.
struct Source {
    field: Field,
    /// Whether `field` holds for all later stages too.
    is_final: bool,
}

impl ScalarTransport {
    /// `None` without scalars.
    pub fn new(
        discretisation: &Discretisation,
        physics: &Physics,
        boundaries: &Boundaries,
        schedule: &Schedule,
        has_subgrid_model: bool,
    ) -> Option<Self> {
        if physics.scalars.is_empty() {
            return None;
        }
        let balance = |conditions| {
            ScalarBalance::new(
                discretisation,
                &boundaries.sides,
                conditions,
                has_subgrid_model,
            )
        };
        let source = || Source {
            field: discretisation.new_field(),
            is_final: false,
        };
        Some(Self {
            balances: boundaries.scalars.iter().map(balance).collect(),
            sources: physics
                .scalars
                .iter()
                .map(|scalar| scalar.source.is_some().then(source))
                .collect(),
            rhs: discretisation.new_increment(),
            sampler: Sampler::new(&discretisation.span),
            workspaces: PerThread::new(|| Workspace::new(&discretisation.span, schedule.slots())),
        })
    }

    /// Takes all scalars through a stage, and returns the CFL number of their buoyancy and subgrid flux. It
    /// goes on after a scalar has failed, as the other ranks do, and returns the first failure. Collective.
    pub(super) fn advance(
        &mut self,
        data: StageData,
        explicit: &ExplicitTerms,
        subgrid: Option<&SubgridModel>,
        systems: &mut LinearSystems,
        state: &mut State,
    ) -> (CflPeak, Result<(), String>) {
        let StageData {
            discretisation,
            physics,
            boundaries,
            ..
        } = data;
        let mut peak = CflPeak::default();
        let mut outcome = Ok(());
        for (scalar, properties) in physics.scalars.iter().enumerate() {
            let source = self.sample_source(data, scalar);
            peak = peak.max(self.form_volume_terms(data, scalar, explicit, subgrid, state));
            let balance = &mut self.balances[scalar];
            let ScalarState { value, increment } = &mut state.scalars[scalar];
            let neumann =
                balance.add_neumann_fluxes(data, scalar, &mut self.sampler, &mut self.rhs);
            let dirichlet = balance.impose_dirichlet_values(
                data,
                scalar,
                &mut self.sampler,
                value,
                &mut self.rhs,
            );
            systems.solve_scalar(
                discretisation,
                &boundaries.axis,
                scalar,
                &mut self.rhs,
                increment,
            );
            balance.finish(data, scalar, increment);
            let finite = if add_increment(&discretisation.span, value, 1.0, increment) {
                Ok(())
            } else {
                Err(
                    "the values are no longer finite. Shorten the step, or improve the mesh there"
                        .into(),
                )
            };
            let of_scalar = source.and(neumann).and(dirichlet).and(finite);
            outcome = outcome
                .and(of_scalar.map_err(|cause| format!("in scalars.{}, {cause}", properties.name)));
        }
        (peak, outcome)
    }

    fn sample_source(&mut self, data: StageData, scalar: usize) -> Result<(), String> {
        match (
            &mut self.sources[scalar],
            &data.physics.scalars[scalar].source,
        ) {
            (Some(source), Some(formula)) if !source.is_final => {
                source.is_final = !formula.varies_in_time();
                self.sampler.fill(
                    data.discretisation,
                    formula,
                    data.stage.middle(),
                    &mut source.field,
                )
            }
            _ => Ok(()),
        }
    }

    /// Sweeps the tiles for the volume terms of one scalar's right-hand side.
    pub(super) fn form_volume_terms(
        &mut self,
        data: StageData,
        scalar: usize,
        explicit: &ExplicitTerms,
        subgrid: Option<&SubgridModel>,
        state: &State,
    ) -> CflPeak {
        let StageData {
            discretisation,
            physics,
            equations,
            stage,
            ..
        } = data;
        let rhs = [RhsWriter::new(&mut self.rhs)];
        let [u, v, w, _] = &state.values;
        let [du, dv, dw, _] = &state.increments;
        let ScalarState { value, increment } = &state.scalars[scalar];
        let subgrid_flux = DisjointSlice::new(&mut self.balances[scalar].subgrid_flux);
        let peaks = explicit
            .schedule
            .tiles
            .par_iter()
            .with_max_len(1)
            .map(|tile| {
                let kernel = ScalarKernel {
                    discretisation,
                    stage,
                    properties: &physics.scalars[scalar],
                    viscosity: physics.viscosity,
                    values: FieldSlices::of([u, v, w, value]),
                    increments: FieldSlices::of([du, dv, dw, increment]),
                    scalar: value,
                    source: self.sources[scalar].as_ref().map(|source| &source.field),
                    eddy_viscosity: subgrid.map(|model| &model.viscosity),
                    volume_terms: VolumeTerms::new(&discretisation.space, equations, stage),
                    rhs: &rhs,
                    subgrid_flux: &subgrid_flux,
                    workspace: &mut self.workspaces.local(),
                };
                sweep(discretisation, tile, explicit.products, kernel)
            });
        peaks.reduce(CflPeak::default, CflPeak::max)
    }
}
