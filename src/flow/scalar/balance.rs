//! Imposes a scalar's boundary conditions on its right-hand side, and keeps its fluxes through the boundary.

use crate::fem::Side;
use crate::flow::boundary::{Lifting, ScalarConditions};
use crate::flow::explicit::StageData;
use crate::flow::setup::{Discretisation, Sampler};
use crate::fourier::Field;
use crate::simd::Aligned;

/// One scalar's fluxes, averaged along z, in the middle of the last stage. At a Dirichlet node the flux is
/// the residual of the scalar's equation (the consistent flux).
pub struct ScalarBalance {
    /// The flux into the fluid at each owned node, per unit of the boundary's area.
    pub wall_flux: Vec<f64>,
    /// This rank's contribution to the flow into the fluid through each of the scalar's boundaries.
    pub inflows: Vec<f64>,
    /// Three components for each owned node. Empty without a subgrid model.
    pub subgrid_flux: Aligned,
    /// The owned and ghost Dirichlet nodes, ascending.
    dirichlet_nodes: Vec<usize>,
    /// For each of `dirichlet_nodes`, the integral of its basis function over the Dirichlet boundary.
    dirichlet_areas: Vec<f64>,
    /// It has no nodes unless a Dirichlet value varies in time.
    lifting: Lifting<1>,
}

impl ScalarBalance {
    pub(super) fn new(
        discretisation: &Discretisation,
        sides: &[Side],
        conditions: &ScalarConditions,
        has_subgrid_model: bool,
    ) -> Self {
        let local = &discretisation.space.local;
        let dirichlet_nodes: Vec<usize> = (0..local.nodes())
            .filter(|&node| conditions.is_dirichlet(local.vertices[node]))
            .collect();
        let mut dirichlet_areas = vec![0.0; dirichlet_nodes.len()];
        for (side, _) in conditions.dirichlet_sides(sides) {
            for (node, integral) in side.nodes.into_iter().zip(side.basis_integrals()) {
                if let Ok(index) = dirichlet_nodes.binary_search(&node) {
                    dirichlet_areas[index] += integral;
                }
            }
        }
        let varies = conditions
            .boundaries
            .iter()
            .any(|boundary| boundary.is_dirichlet && boundary.formula.varies_in_time());
        Self {
            wall_flux: vec![0.0; local.owned],
            inflows: vec![0.0; conditions.boundaries.len()],
            subgrid_flux: Aligned::zeros(if has_subgrid_model {
                3 * local.owned
            } else {
                0
            }),
            lifting: Lifting::new(
                discretisation,
                if varies {
                    dirichlet_nodes.clone()
                } else {
                    Vec::new()
                },
            ),
            dirichlet_nodes,
            dirichlet_areas,
        }
    }

    /// Adds the prescribed fluxes of the scalar with this index to its right-hand side.
    pub(super) fn add_neumann_fluxes(
        &mut self,
        data: StageData,
        scalar: usize,
        sampler: &mut Sampler,
        rhs: &mut Field,
    ) -> Result<(), String> {
        let Discretisation { space, span, .. } = data.discretisation;
        let conditions = &data.boundaries.scalars[scalar];
        self.inflows.fill(0.0);
        for (side, index) in conditions.sides(&data.boundaries.sides) {
            let boundary = &conditions.boundaries[index];
            if boundary.is_dirichlet {
                continue;
            }
            for (end, point) in space.mesh.ends(side.edge).into_iter().enumerate() {
                let modes = sampler.modes(&boundary.formula, span, point, data.stage.middle())?;
                let mass_column =
                    side.load_vector([0, 1].map(|other| f64::from(other == end).into()));
                for (node, mass) in side.nodes.into_iter().zip(mass_column) {
                    if node < space.local.owned {
                        for (mode, flux) in modes.iter().enumerate() {
                            rhs.add_to_mode(node, mode, data.stage.dt_fraction * mass * flux);
                        }
                        self.inflows[index] += mass.re * modes[0].re;
                    }
                }
                if let Some(flux) = self.wall_flux.get_mut(side.nodes[end]) {
                    *flux = modes[0].re;
                }
            }
        }
        Ok(())
    }

    /// Lifts the Dirichlet values into the right-hand side, and zeroes the Dirichlet rows. What those rows
    /// held is kept as the first part of the flux.
    pub(super) fn impose_dirichlet_values(
        &mut self,
        data: StageData,
        scalar: usize,
        sampler: &mut Sampler,
        value: &Field,
        rhs: &mut Field,
    ) -> Result<(), String> {
        let StageData {
            discretisation,
            boundaries,
            equations,
            stage,
            ..
        } = data;
        for &node in &self.dirichlet_nodes {
            if let Some(flux) = self.wall_flux.get_mut(node) {
                *flux = -rhs.mean(node) / stage.dt_fraction;
            }
        }
        let outcome = self.lifting.update([value], |node, [increments], index| {
            boundaries.scalars[scalar].add_value(
                discretisation,
                sampler,
                node,
                stage.end(),
                increments,
                index,
            )
        });
        self.lifting.terms(&discretisation.span).for_each(|term| {
            let entry =
                equations.scalars[scalar].entry(&discretisation.space.operators, term.position);
            rhs.add_to_mode(
                term.row,
                term.mode,
                -entry.apply(term.wavenumber, term.increment[0]),
            );
        });
        for &node in &self.dirichlet_nodes {
            rhs.clear_node(node);
        }
        outcome.map_err(|error| error.cause)
    }

    /// Stores the known increments at the Dirichlet nodes, and completes the fluxes there.
    pub(super) fn finish(&mut self, data: StageData, scalar: usize, increment: &mut Field) {
        let space = &data.discretisation.space;
        for &node in &self.dirichlet_nodes {
            increment.clear_node(node);
        }
        self.lifting
            .store_increments(std::slice::from_mut(increment));
        let helmholtz = data.equations.scalars[scalar];
        for (&node, area) in self.dirichlet_nodes.iter().zip(&self.dirichlet_areas) {
            if let Some(flux) = self.wall_flux.get_mut(node) {
                let term = |(position, column)| {
                    helmholtz
                        .entry(&space.operators, position)
                        .apply(0.0, increment.mode(column, 0))
                        .re
                };
                let implicit: f64 = space.operators.pattern.entries(node).map(term).sum();
                *flux = (*flux + implicit / data.stage.dt_fraction) / area;
            }
        }
        for (side, index) in data.boundaries.scalars[scalar].dirichlet_sides(&data.boundaries.sides)
        {
            let ends = side.owned_basis_integrals(space.local.owned);
            self.inflows[index] += ends
                .map(|(node, integral)| integral * self.wall_flux[node])
                .sum::<f64>();
        }
    }
}
