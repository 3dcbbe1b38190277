//! The volume terms of the right-hand sides, with the convection formed pseudo-spectrally. Threads
//! share out the tiles.

use super::loads::Loads;
use super::schedule::{self, Tile};
use super::subgrid::Subgrid;
use super::survey::Survey;
use super::sweep::{Sweep, Work};
use super::{Problem, Stage, State};
use crate::case::settings::ConditionKind;
use crate::fourier::Field;
use crate::mesh::Point;
use crate::parallel::{DisjointSlice, PerThread};
use rayon::prelude::*;

pub struct Convection {
    /// Whether the next sweep may form its products in single precision.
    pub single: bool,
    pub tiles: Vec<Tile>,
    /// The integral of `phi n` over the outflow, for each owned node.
    outflow_normals: Vec<Point>,
    work: PerThread<Work>,
}

impl Convection {
    pub fn new(problem: &Problem, has_subgrid: bool) -> Self {
        let tiles = schedule::tiles(problem);
        let mut outflow_normals = vec![[0.0; 2]; problem.space.local.nodes()];
        for side in &problem.sides {
            if problem.conditions.kind(side.edge) == ConditionKind::Outflow {
                for (node, share) in side.nodes.into_iter().zip(side.shares()) {
                    let sum = outflow_normals[node];
                    outflow_normals[node] = [0, 1].map(|c| sum[c] + side.normal[c] * share);
                }
            }
        }
        let slots = schedule::most_slots(&tiles);
        let work = PerThread::new(|| Work::new(problem, slots, has_subgrid));
        Self {
            single: false,
            tiles,
            outflow_normals,
            work,
        }
    }

    pub fn follow_step(&mut self, problem: &Problem) {
        for visit in self.tiles.iter_mut().flat_map(|tile| &mut tile.visits) {
            visit.element = schedule::element(problem, visit.triangle);
        }
    }

    /// Overwrites `terms` at the owned nodes with the volume terms of the right-hand sides.
    pub fn evaluate(
        &self,
        problem: &Problem,
        state: &State,
        stage: Stage,
        subgrid: Option<&mut Subgrid>,
        terms: &mut [Field; 4],
    ) -> Survey {
        let terms = terms
            .each_mut()
            .map(|field| DisjointSlice::new(&mut field.values));
        let subgrid = subgrid.map(|subgrid| subgrid.stresses(problem));
        let loads = Loads::new(problem, state, stage);
        let largest = self.tiles.par_iter().with_max_len(1).map(|tile| {
            problem.span.dispatch(Sweep {
                problem,
                state,
                stage,
                tile,
                single: self.single,
                outflow_normals: &self.outflow_normals,
                terms: &terms,
                subgrid: subgrid.as_ref(),
                loads: loads.as_ref(),
                work: &mut self.work.local(),
            })
        });
        largest.reduce(Survey::default, Survey::and)
    }
}
