//! The subgrid models of large-eddy simulation (LES): Smagorinsky, dynamic Smagorinsky, WALE, Vreman and sigma.
//!
//! The eddy viscosity is a coefficient for each triangle times a differential operator of the velocity
//! gradient, whose formula is in [`ModelOperator`]. Its stress is explicit, so the matrices stay constant.

mod dynamic;
mod van_driest;

use super::boundary::Boundaries;
use super::forces::BoundaryResidual;
use super::setup::Discretisation;
use super::state::State;
use super::time::Clock;
use crate::case::settings::{LesModel, LesTable};
use crate::fem::eddy_viscosity::{EddyViscosity, SUBGRID_STATISTICS, low_reynolds_correction};
use crate::fem::model_operator::ModelOperator;
use crate::fem::{Space, Triangle};
use crate::fourier::Field;
use crate::simd::{Aligned, prefetch};
use dynamic::DynamicProcedure;
use van_driest::VanDriestDamping;

pub struct SubgridModel {
    pub viscosity: EddyViscosityField,
    /// For each owned node, the [`SUBGRID_STATISTICS`] of the last stage, averaged along z.
    pub(super) statistics: Aligned,
    /// For each triangle, the model's coefficient before wall damping. The dynamic model has this as its upper limit.
    nominal_coefficients: Vec<f64>,
    damping: Option<VanDriestDamping>,
    dynamic: Option<DynamicProcedure>,
}

/// The eddy viscosity as a function of the velocity gradient, on each triangle of this rank.
pub struct EddyViscosityField {
    pub operator: ModelOperator,
    /// The coefficient `(C width)^2`, or Vreman's `C width^2`, as it applies now, by the triangle's index in the whole mesh.
    coefficients: Vec<f64>,
    /// The molecular viscosity, if the low-Reynolds-number correction applies.
    molecular_viscosity: Option<f64>,
    /// The time step, by which the velocity gradient is made dimensionless.
    time_scale: f64,
    is_cylindrical: bool,
    highest_wavenumber: f64,
}

impl EddyViscosityField {
    /// The eddy viscosity at a point, from the model's coefficient and the velocity gradient there.
    pub fn at(&self, coefficient: f64, gradient: [[f64; 3]; 3]) -> f64 {
        let uncorrected = coefficient * self.operator.at(gradient);
        self.molecular_viscosity.map_or(uncorrected, |viscosity| {
            low_reynolds_correction(uncorrected, viscosity)
        })
    }

    /// Starts loading a triangle's coefficient into the cache.
    #[inline(always)]
    pub fn prefetch(&self, triangle: u32) {
        prefetch(self.coefficients.as_ptr(), triangle as usize, 1);
    }

    /// The model on one triangle. `mean_radius` counts in cylindrical geometry alone.
    #[inline(always)]
    pub fn on_triangle(&self, triangle: u32, mean_radius: f64) -> EddyViscosity {
        EddyViscosity {
            operator: self.operator,
            coefficient: self.coefficients[triangle as usize],
            molecular_viscosity: self.molecular_viscosity,
            time_scale: self.time_scale,
            radius: self.is_cylindrical.then_some(mean_radius),
            inverse_radius: if self.is_cylindrical {
                mean_radius.recip()
            } else {
                1.0
            },
            highest_wavenumber: self.highest_wavenumber,
        }
    }
}

impl SubgridModel {
    pub fn new(
        table: &LesTable,
        discretisation: &Discretisation,
        boundaries: &Boundaries,
        viscosity: f64,
    ) -> Self {
        let Discretisation { space, span, .. } = discretisation;
        let constant = |published: f64| table.constant.map_or(published, f64::from);
        let (operator, factor) = match table.model {
            LesModel::Smagorinsky => (ModelOperator::Strain, constant(0.17).powi(2)),
            LesModel::Wale => (ModelOperator::Wale, constant(0.5).powi(2)),
            LesModel::Vreman => (ModelOperator::Vreman, constant(0.07)),
            LesModel::Sigma => (ModelOperator::Sigma, constant(1.35).powi(2)),
            LesModel::Dynamic => (ModelOperator::Strain, dynamic::MAX_CONSTANT.powi(2)),
        };
        let mut coefficients = vec![0.0; space.mesh.triangles.len()];
        for &index in &space.local.triangles {
            let triangle = Triangle::of(&space.mesh, index);
            coefficients[index as usize] = factor
                * table
                    .filter_width()
                    .of(span, &triangle, triangle.mean_weight())
                    .powi(2);
        }
        Self {
            damping: if table.wall_damping {
                VanDriestDamping::new(space, boundaries, viscosity)
            } else {
                None
            },
            dynamic: (table.model == LesModel::Dynamic)
                .then(|| DynamicProcedure::new(discretisation)),
            statistics: Aligned::zeros(SUBGRID_STATISTICS * space.local.owned),
            nominal_coefficients: coefficients.clone(),
            viscosity: EddyViscosityField {
                operator,
                coefficients,
                molecular_viscosity: table.corrects_for_low_reynolds().then_some(viscosity),
                time_scale: 1.0,
                is_cylindrical: span.is_cylindrical,
                highest_wavenumber: span.highest_wavenumber(),
            },
        }
    }

    /// Renews the coefficients that depend on the flow, before the next step. Collective.
    pub(super) fn update(
        &mut self,
        discretisation: &Discretisation,
        state: &State,
        residual: &BoundaryResidual,
        clock: &Clock,
    ) {
        self.viscosity.time_scale = clock.dt();
        let Space { mesh, local, .. } = &discretisation.space;
        let coefficients = &mut self.viscosity.coefficients;
        let triangles = local.triangles.iter().map(|&triangle| triangle as usize);
        if let Some(damping) = &mut self.damping {
            for (triangle, factor) in triangles
                .clone()
                .zip(damping.factors(&discretisation.comm, residual))
            {
                coefficients[triangle] = self.nominal_coefficients[triangle] * factor * factor;
            }
        }
        if let Some(dynamic) = &mut self.dynamic {
            dynamic.update(discretisation, state, clock.steps());
            for triangle in triangles {
                let nodes = local.nodes_of(mesh.triangles[triangle]);
                let sum: f64 = nodes
                    .iter()
                    .map(|&node| dynamic.coefficients.mean(node))
                    .sum();
                coefficients[triangle] = self.nominal_coefficients[triangle].min(sum / 3.0);
            }
        }
    }

    /// The [`SUBGRID_STATISTICS`] at an owned node in the middle of the last step, averaged along z.
    pub fn statistics(&self, node: usize) -> [f64; SUBGRID_STATISTICS] {
        self.statistics.as_chunks().0[node]
    }

    /// The model's coefficient at each owned node, by lumped L2 projection from the triangles.
    pub fn nodal_coefficients(&self, space: &Space) -> Vec<f64> {
        let mut nodal = vec![0.0; space.local.owned];
        for &index in &space.local.triangles {
            let nodes = space.local.nodes_of(space.mesh.triangles[index as usize]);
            for (node, integral) in nodes
                .into_iter()
                .zip(Triangle::of(&space.mesh, index).basis_integrals())
            {
                if let Some(value) = nodal.get_mut(node) {
                    *value += self.viscosity.coefficients[index as usize] * integral
                        / space.operators.lumped_mass[node];
                }
            }
        }
        nodal
    }

    /// The dynamic model's `(C width)^2` at the nodes, in mode 0. It outlasts a step, so a checkpoint holds it.
    pub fn dynamic_coefficients(&self) -> Option<&Field> {
        self.dynamic.as_ref().map(|dynamic| &dynamic.coefficients)
    }

    pub fn dynamic_coefficients_mut(&mut self) -> Option<&mut Field> {
        self.dynamic
            .as_mut()
            .map(|dynamic| &mut dynamic.coefficients)
    }
}
