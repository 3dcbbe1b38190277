//! The scalars that the flow carries. Each takes a stage before the flow does:
//!
//! ```text
//! (M/dt + kappa/2 (K + k^2 M)) dc = -(explicit terms + kappa (K + k^2 M) c - M source - boundary flux)
//! ```

mod equation;
mod sweep;

pub use equation::{Boundary, Scalar};

use super::formula::Sampler;
use super::schedule::Tile;
use super::state::add;
use super::subgrid::Subgrid;
use super::sweep::Survey;
use super::systems::Systems;
use super::{Problem, Stage, State, round};
use crate::fem::Side;
use crate::fourier::Field;
use crate::parallel::{Aligned, Disjoint, PerThread};
use rayon::prelude::*;
use sweep::{Sweep, Work};

/// One scalar's part of the state.
pub struct Carried {
    pub value: Field,
    pub change: Field,
}

pub struct Transport {
    /// For each scalar.
    pub ledgers: Vec<Ledger>,
    rhs: Field,
    sampler: Sampler,
    work: PerThread<Work>,
}

/// What enters a scalar's equation. The fluxes are means along z, in the middle of the last stage.
pub struct Ledger {
    /// Into the fluid at each owned node, for each unit of the boundary's area.
    pub wall_flux: Vec<f64>,
    /// Through each of the scalar's boundaries, as far as the owned nodes contribute.
    pub inflows: Vec<f64>,
    /// Three components for each owned node. Empty without a model.
    pub subgrid_flux: Aligned,
    source: Option<Field>,
    has_sampled_source: bool,
    /// The nodes with a given value, ghosts too, each with its share of the area that has one.
    fixed: Vec<(usize, f64)>,
    /// Their change over the stage, if any varies in time.
    known: Option<Field>,
    /// The operators' entries in the columns of those nodes: (row, position, index in `fixed`).
    links: Vec<(usize, usize, usize)>,
}

impl Transport {
    pub fn new(problem: &Problem, tiles: &[Tile], has_subgrid: bool) -> Option<Self> {
        let slots = tiles.iter().map(|tile| tile.slots).max().unwrap_or(0);
        (!problem.scalars.is_empty()).then(|| Self {
            ledgers: problem
                .scalars
                .iter()
                .map(|scalar| Ledger::new(problem, scalar, has_subgrid))
                .collect(),
            rhs: problem.increment(),
            sampler: Sampler::new(&problem.span),
            work: PerThread::new(|| Work::new(&problem.span, slots)),
        })
    }

    /// Collective. It goes through all scalars even if one fails, as the other ranks do.
    pub(super) fn advance(
        &mut self,
        (problem, stage): (&Problem, Stage),
        (tiles, subgrid): (&[Tile], Option<&Subgrid>),
        systems: &mut Systems,
        state: &mut State,
    ) -> (Survey, Result<(), String>) {
        let (mut survey, mut outcome) = (Survey::default(), Ok(()));
        for (index, (scalar, ledger)) in problem.scalars.iter().zip(&mut self.ledgers).enumerate() {
            let (rhs, sampler) = (&mut self.rhs, &mut self.sampler);
            let source = ledger.sample_source((problem, scalar), sampler, stage);
            let (terms, reported) = (
                Disjoint::new(&mut rhs.values),
                Disjoint::new(&mut ledger.subgrid_flux),
            );
            let surveys = tiles.par_iter().with_max_len(1).map(|tile| {
                problem.span.dispatch(Sweep {
                    problem,
                    state,
                    index,
                    stage,
                    tile,
                    source: ledger.source.as_ref(),
                    subgrid,
                    terms: &terms,
                    reported: &reported,
                    work: &mut self.work.mine(),
                })
            });
            survey = survey.and(surveys.reduce(Survey::default, Survey::and));

            let Carried { value, change } = &mut state.scalars[index];
            let fluxes = ledger.add_fluxes((problem, scalar), sampler, stage, rhs);
            let values = ledger.fix_values((problem, scalar), sampler, stage, (value, rhs));
            systems.solve_scalar(problem, index, rhs, change);
            round::cut_short_waves(problem, change);
            round::regularise_scalar(problem, change);
            ledger.complete((problem, scalar), stage, change);
            let finite = match add(&problem.span, value, 1.0, change) {
                true => Ok(()),
                false => Err(
                    "the values are no longer finite. Shorten the step, or mend the mesh there"
                        .into(),
                ),
            };
            let own = source.and(fluxes).and(values).and(finite);
            outcome =
                outcome.and(own.map_err(|cause| format!("in scalars.{}, {cause}", scalar.name)));
        }
        (survey, outcome)
    }
}

impl Ledger {
    fn new(problem: &Problem, scalar: &Scalar, has_subgrid: bool) -> Self {
        let (part, pattern) = (&problem.space.part, &problem.space.operators.pattern);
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

    fn sample_source(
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

    fn add_fluxes(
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
                    .filter(|(node, _)| *node < space.part.owned)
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
    fn fix_values(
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
    fn complete(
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
            problem.space.part.owned,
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
            self.inflows[index] += owned_shares(side, owned)
                .map(|(node, share)| share * self.wall_flux[node])
                .sum::<f64>();
        }
    }
}

/// A side's ends among the first `owned` nodes, with their shares of its area.
pub fn owned_shares(side: &Side, owned: usize) -> impl Iterator<Item = (usize, f64)> {
    side.nodes
        .into_iter()
        .zip(side.shares())
        .filter(move |(node, _)| *node < owned)
}
