//! The scalars that the flow carries. Each takes a stage before the flow does:
//!
//! ```text
//! (M/dt + kappa/2 (K + k^2 M)) dc = -(explicit terms + kappa (K + k^2 M) c - M source - boundary flux)
//! ```

mod equation;
mod ledger;
mod sweep;

pub use equation::{Boundary, Scalar};

use super::formula::Sampler;
use super::schedule::{Tile, most_slots};
use super::state::add;
use super::subgrid::Subgrid;
use super::survey::Survey;
use super::systems::Systems;
use super::{Problem, Stage, State, round};
use crate::fourier::Field;
use crate::parallel::{DisjointSlice, PerThread};
use ledger::Ledger;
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

impl Transport {
    pub fn new(problem: &Problem, tiles: &[Tile], has_subgrid: bool) -> Option<Self> {
        let slots = most_slots(tiles);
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

    /// Forms one scalar's volume terms.
    pub(super) fn sweep(
        &mut self,
        index: usize,
        (problem, stage): (&Problem, Stage),
        (tiles, subgrid): (&[Tile], Option<&Subgrid>),
        state: &State,
    ) -> Survey {
        let ledger = &mut self.ledgers[index];
        let (terms, reported) = (
            DisjointSlice::new(&mut self.rhs.values),
            DisjointSlice::new(&mut ledger.subgrid_flux),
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
                work: &mut self.work.local(),
            })
        });
        surveys.reduce(Survey::default, Survey::and)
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
        for (index, scalar) in problem.scalars.iter().enumerate() {
            let source =
                self.ledgers[index].sample_source((problem, scalar), &mut self.sampler, stage);
            survey = survey.and(self.sweep(index, (problem, stage), (tiles, subgrid), state));
            let (ledger, rhs, sampler) =
                (&mut self.ledgers[index], &mut self.rhs, &mut self.sampler);
            let Carried { value, change } = &mut state.scalars[index];
            let fluxes = ledger.add_fluxes((problem, scalar), sampler, stage, rhs);
            let values = ledger.fix_values((problem, scalar), sampler, stage, (value, rhs));
            systems.solve_scalar(problem, index, rhs, change);
            round::make_regular(problem, change);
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
