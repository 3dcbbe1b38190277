//! A scalar's sources, given values and boundary fluxes.

use super::Scalar;
use crate::flow::formula::Sampler;
use crate::flow::{Problem, Stage};
use crate::fourier::Field;
use crate::simd::Aligned;

/// What enters a scalar's equation. The fluxes are means along z, in the middle of the last stage.
pub struct Ledger {
    /// Into the fluid at each owned node, for each unit of the boundary's area.
    pub wall_flux: Vec<f64>,
    /// Through each of the scalar's boundaries, as far as the owned nodes contribute.
    pub inflows: Vec<f64>,
    /// Three components for each owned node. Empty without a model.
    pub subgrid_flux: Aligned,
    pub(super) source: Option<Field>,
    has_sampled_source: bool,
    /// The nodes with a given value, ghosts too, each with its share of the area that has one.
    fixed: Vec<(usize, f64)>,
    /// Their change over the stage, if any varies in time.
    known: Option<Field>,
    /// The operators' entries in the columns of those nodes: (row, position, index in `fixed`).
    links: Vec<(usize, usize, usize)>,
}

impl Ledger {
    pub(super) fn new(problem: &Problem, scalar: &Scalar, has_subgrid: bool) -> Self {
        let (part, pattern) = (&problem.space.local, &problem.space.operators.pattern);
        let mut fixed: Vec<_> = (0..part.nodes())
            .filter(|&node| scalar.is_fixed(part.vertices[node]))
            .map(|node| (node, 0.0))
            .collect();
        let index_of =
            |fixed: &[(usize, f64)], node| fixed.binary_search_by_key(&node, |entry| entry.0).ok();
        for (side, _) in scalar
            .sides(problem)
            .filter(|&(_, index)| scalar.boundaries[index].is_fixed)
        {
            for (node, share) in side.nodes.into_iter().zip(side.shares()) {
                if let Some(index) = index_of(&fixed, node) {
                    fixed[index].1 += share;
                }
            }
        }
        let varies = scalar
            .boundaries
            .iter()
            .any(|boundary| boundary.is_fixed && boundary.formula.varies_in_time());
        let entries = (0..part.owned)
            .filter(|_| varies)
            .flat_map(|row| pattern.entries(row).map(move |entry| (row, entry)));
        Self {
            wall_flux: vec![0.0; part.owned],
            inflows: vec![0.0; scalar.boundaries.len()],
            subgrid_flux: Aligned::zeros(if has_subgrid { 3 * part.owned } else { 0 }),
            source: scalar.table.source.as_ref().map(|_| problem.field()),
            has_sampled_source: false,
            known: varies.then(|| Field::zeros(fixed.len(), problem.span.layout)),
            links: entries
                .filter_map(|(row, (position, column))| {
                    Some((row, position, index_of(&fixed, column)?))
                })
                .collect(),
            fixed,
        }
    }

    pub(super) fn sample_source(
        &mut self,
        (problem, scalar): (&Problem, &Scalar),
        sampler: &mut Sampler,
        stage: Stage,
    ) -> Result<(), String> {
        match self.source.as_mut().zip(scalar.table.source.as_ref()) {
            Some((field, formula)) if formula.varies_in_time() || !self.has_sampled_source => {
                self.has_sampled_source = true;
                sampler.fill(problem, formula, stage.middle(), field)
            }
            _ => Ok(()),
        }
    }

    pub(super) fn add_fluxes(
        &mut self,
        (problem, scalar): (&Problem, &Scalar),
        sampler: &mut Sampler,
        stage: Stage,
        rhs: &mut Field,
    ) -> Result<(), String> {
        let space = &problem.space;
        self.inflows.fill(0.0);
        for (side, index) in scalar
            .sides(problem)
            .filter(|&(_, index)| !scalar.boundaries[index].is_fixed)
        {
            for (end, point) in space.mesh.ends(side.edge).into_iter().enumerate() {
                let modes = sampler.modes(
                    &scalar.boundaries[index].formula,
                    &problem.span,
                    point,
                    stage.middle(),
                )?;
                let moments = side.moments([0, 1].map(|other| f64::from(other == end).into()));
                for (node, moment) in side
                    .nodes
                    .into_iter()
                    .zip(moments)
                    .filter(|(node, _)| *node < space.local.owned)
                {
                    for (mode, flux) in modes.iter().enumerate() {
                        rhs.add_to_mode(node, mode, stage.share * moment * flux);
                    }
                    self.inflows[index] += moment.re * modes[0].re;
                }
                if let Some(flux) = self.wall_flux.get_mut(side.nodes[end]) {
                    *flux = modes[0].re;
                }
            }
        }
        Ok(())
    }

    /// Keeps the rows of the given values, whose residual is the flux, and takes them out of the system.
    pub(super) fn fix_values(
        &mut self,
        (problem, scalar): (&Problem, &Scalar),
        sampler: &mut Sampler,
        stage: Stage,
        (value, rhs): (&Field, &mut Field),
    ) -> Result<(), String> {
        let mut outcome = Ok(());
        for &(node, _) in &self.fixed {
            if let Some(flux) = self.wall_flux.get_mut(node) {
                *flux = -rhs.mean(node) / stage.share;
            }
        }
        if let Some(known) = &mut self.known {
            for (index, &(node, _)) in self.fixed.iter().enumerate() {
                (0..problem.span.layout.modes)
                    .for_each(|mode| known.set_mode(index, mode, -value.mode(node, mode)));
                let given = scalar.add_value(
                    problem,
                    sampler,
                    (node, stage.start + stage.length),
                    (known, index),
                );
                outcome = outcome.and(given.map_err(|(_, cause)| cause));
            }
            for &(row, position, index) in &self.links {
                let [constant, _, quadratic] = scalar.matrix_entry(
                    problem,
                    &problem.space.operators.entries[position],
                    problem.azimuthal(position),
                );
                for (mode, k) in problem.span.wavenumbers().iter().enumerate() {
                    rhs.add_to_mode(
                        row,
                        mode,
                        -(constant + k * k * quadratic) * known.mode(index, mode),
                    );
                }
            }
        }
        for &(node, _) in &self.fixed {
            rhs.cells_mut(node).for_each(|cell| cell.fill(0.0));
        }
        outcome
    }

    /// Adds the known changes to the solved ones, and finishes the fluxes.
    pub(super) fn complete(
        &mut self,
        (problem, scalar): (&Problem, &Scalar),
        stage: Stage,
        change: &mut Field,
    ) {
        for (index, &(node, _)) in self.fixed.iter().enumerate() {
            for mode in 0..problem.span.layout.modes {
                change.set_mode(
                    node,
                    mode,
                    self.known
                        .as_ref()
                        .map_or(Default::default(), |known| known.mode(index, mode)),
                );
            }
        }
        let (owned, diffusivity) = (
            problem.space.local.owned,
            0.5 / stage.share * scalar.diffusivity,
        );
        for &(node, area) in self.fixed.iter().filter(|(node, _)| *node < owned) {
            let row = problem.space.operators.row(node);
            let of_change: f64 = row
                .map(|(&column, entry)| {
                    (entry.mass / stage.length + diffusivity * entry.stiffness)
                        * change.mean(column as usize)
                })
                .sum();
            self.wall_flux[node] = (self.wall_flux[node] + of_change) / area;
        }
        for (side, index) in scalar
            .sides(problem)
            .filter(|&(_, index)| scalar.boundaries[index].is_fixed)
        {
            self.inflows[index] += side
                .owned_shares(owned)
                .map(|(node, share)| share * self.wall_flux[node])
                .sum::<f64>();
        }
    }
}
