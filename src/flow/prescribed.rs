//! The velocity that the boundary conditions give, and its change over a stage.

use super::formula::Sampler;
use super::frame::Frame;
use super::{Problem, Stage, State};
use crate::case::settings::ConditionKind::{Velocity, Wall};
use crate::fem::Entry;
use crate::fourier::{Complex, Field, Span};
use std::collections::BTreeMap;

/// A node on a velocity boundary. It takes the mean of its edges' values; a wall overrules them.
pub struct Driven {
    pub node: usize,
    /// One for each different condition.
    edges: Vec<usize>,
}

impl Driven {
    pub fn all(problem: &Problem) -> Vec<Self> {
        let Problem {
            space, conditions, ..
        } = problem;
        let nodes = |edge: usize| {
            space.mesh.boundary[edge]
                .ends
                .into_iter()
                .filter_map(|v| space.local.node(v))
        };
        let mut edges_of: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
        for edge in conditions.edges(|kind| kind == Velocity) {
            for node in nodes(edge) {
                let edges = edges_of.entry(node).or_default();
                if edges
                    .iter()
                    .all(|&other| conditions.velocity(other) != conditions.velocity(edge))
                {
                    edges.push(edge);
                }
            }
        }
        for node in conditions.edges(|kind| kind == Wall).flat_map(nodes) {
            edges_of.remove(&node);
        }
        edges_of
            .into_iter()
            .map(|(node, edges)| Self { node, edges })
            .collect()
    }

    fn varies_in_time(&self, problem: &Problem) -> bool {
        self.edges.iter().any(|&edge| {
            let given = problem.conditions.velocity(edge);
            laboratory(problem, edge).is_some()
                || given.is_some_and(|(_, value)| value.varies_in_time())
        })
    }

    /// Adds the given velocity to `fields` at `index`. An error comes with the condition's key.
    pub fn add_to<'a>(
        &self,
        problem: &'a Problem,
        sampler: &mut Sampler,
        time: f64,
        (fields, index): (&mut [Field], usize),
    ) -> Result<(), (&'a str, String)> {
        let (point, count) = (problem.space.point(self.node), self.edges.len() as f64);
        for &edge in &self.edges {
            let (Some((key, value)), frame) =
                (problem.conditions.velocity(edge), laboratory(problem, edge))
            else {
                continue;
            };
            for (component, formula) in value.0.iter().enumerate() {
                let modes = sampler
                    .modes(formula, &problem.span, point, time)
                    .map_err(|cause| (key, cause))?;
                let unit = [0, 1, 2].map(|c| f64::from(c == component));
                let direction = frame
                    .filter(|_| !problem.span.is_cylindrical)
                    .map_or(unit, |frame| frame.as_seen(unit, time));
                for (field, share) in fields
                    .iter_mut()
                    .zip(direction)
                    .filter(|(_, share)| *share != 0.0)
                {
                    for (mode, value) in modes.iter().enumerate() {
                        field.add_to_mode(index, mode, value * share / count);
                    }
                }
            }
            let carrying = frame
                .into_iter()
                .flat_map(|frame| frame.carrying(point, time, problem.step));
            for (mode, vector) in carrying.enumerate().take(problem.span.layout.modes) {
                for (field, value) in fields.iter_mut().zip(vector) {
                    field.add_to_mode(index, mode, -value / count);
                }
            }
        }
        Ok(())
    }
}

/// The frame, where an edge's velocity is given in the laboratory.
fn laboratory(problem: &Problem, edge: usize) -> Option<&Frame> {
    problem
        .frame
        .as_ref()
        .filter(|_| problem.conditions.is_far_field(edge))
}

/// The nodes whose given velocity changes in time. With none, this costs nothing.
pub struct Prescribed {
    /// By ascending node.
    moving: Vec<Driven>,
    /// At each of `moving`.
    change: [Field; 3],
    /// The operators' entries in the columns of moving nodes: (row, position, index in `moving`).
    links: Vec<(usize, usize, usize)>,
    sampler: Sampler,
}

/// A known change in one mode at a moving node, and an entry that passes it on to `row`.
pub struct Link<'a> {
    pub row: usize,
    pub position: usize,
    pub entry: &'a Entry,
    pub mode: usize,
    pub k: f64,
    pub change: [Complex; 3],
}

impl Prescribed {
    pub fn new(problem: &Problem) -> Self {
        let mut moving = Driven::all(problem);
        moving.retain(|driven| driven.varies_in_time(problem));
        let mut prescribed = Self {
            change: std::array::from_fn(|_| Field::zeros(moving.len(), problem.span.layout)),
            sampler: Sampler::new(&problem.span),
            links: Vec::new(),
            moving,
        };
        let pattern = &problem.space.operators.pattern;
        for row in 0..pattern.rows() {
            for (position, column) in pattern.entries(row) {
                if let Some(index) = prescribed.index_of(column) {
                    prescribed.links.push((row, position, index));
                }
            }
        }
        prescribed
    }

    pub fn index_of(&self, node: usize) -> Option<usize> {
        self.moving
            .binary_search_by_key(&node, |driven| driven.node)
            .ok()
    }

    pub fn change(&self, index: usize, mode: usize) -> [Complex; 3] {
        self.change.each_ref().map(|field| field.mode(index, mode))
    }

    /// Finds the change up to the end of the stage.
    pub fn look_ahead(
        &mut self,
        problem: &Problem,
        state: &State,
        stage: Stage,
    ) -> Result<(), String> {
        for (index, driven) in self.moving.iter().enumerate() {
            for (change, now) in self.change.iter_mut().zip(&state.values) {
                for mode in 0..problem.span.layout.modes {
                    change.set_mode(index, mode, -now.mode(driven.node, mode));
                }
            }
            driven
                .add_to(
                    problem,
                    &mut self.sampler,
                    stage.start + stage.length,
                    (&mut self.change, index),
                )
                .map_err(|(key, cause)| format!("in boundary.{key}, {cause}"))?;
        }
        Ok(())
    }

    /// Visits what the known changes put on the right-hand sides.
    pub fn for_each_link(&self, entries: &[Entry], span: &Span, mut visit: impl FnMut(Link)) {
        for &(row, position, index) in &self.links {
            for (mode, &k) in span.wavenumbers().iter().enumerate() {
                let change = self.change(index, mode);
                visit(Link {
                    row,
                    position,
                    entry: &entries[position],
                    mode,
                    k,
                    change,
                });
            }
        }
    }

    /// Completes the solved changes, which are zero at the moving nodes.
    pub fn set_changes(&self, span: &Span, solved: &mut [Field; 4]) {
        for (index, driven) in self.moving.iter().enumerate() {
            for (solved, change) in solved.iter_mut().zip(&self.change) {
                for mode in 0..span.layout.modes {
                    solved.set_mode(driven.node, mode, change.mode(index, mode));
                }
            }
        }
    }
}
