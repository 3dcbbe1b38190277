//! The Dirichlet and Neumann conditions of one transported scalar. An edge without either has no flux.

use super::EdgeConditions;
use super::dirichlet_velocity::BoundaryValueError;
use crate::case::frame::quasi_random_times;
use crate::case::{Case, Expression};
use crate::error::Result;
use crate::fem::Side;
use crate::flow::setup::{Discretisation, Sampler};
use crate::fourier::{Field, Span};
use crate::mesh::Mesh;
use std::collections::BTreeMap;

pub struct ScalarConditions {
    pub boundaries: Vec<ScalarBoundary>,
    /// The range of the Dirichlet values over the boundary and over time, or zero if they are all equal.
    pub dirichlet_range: f64,
    /// For each boundary edge that has a condition, its index in `boundaries`.
    of_edge: Vec<Option<usize>>,
    /// For each Dirichlet vertex, by its periodic master, the `boundaries` whose mean value it takes.
    dirichlet_vertices: BTreeMap<u32, Vec<usize>>,
}

/// A scalar's condition on one group of edges.
pub struct ScalarBoundary {
    pub group: String,
    /// Whether the formula is the scalar's value. Otherwise it is the flux into the fluid.
    pub is_dirichlet: bool,
    pub formula: Expression,
}

impl ScalarConditions {
    pub fn new(
        case: &Case,
        name: &str,
        mesh: &Mesh,
        span: &Span,
        flow: &EdgeConditions,
    ) -> Result<Self> {
        let mut conditions = Self {
            boundaries: Vec::new(),
            dirichlet_range: 0.0,
            of_edge: vec![None; mesh.boundary.len()],
            dirichlet_vertices: BTreeMap::new(),
        };
        for (index, (group, condition)) in case.settings.scalars[name].boundary.iter().enumerate() {
            let error =
                |problem: String| case.error(&["scalars", name, "boundary", group], problem);
            let is_dirichlet = condition.value.is_some();
            for &edge in &mesh.boundary_group(group).map_err(error)?.edges {
                if !flow.on_edge(edge).is_physical() {
                    return Err(error(
                        "this is periodic or the axis, for scalars too; leave it out".into(),
                    ));
                }
                if let Some(other) = conditions.of_edge[edge].replace(index) {
                    let other = &conditions.boundaries[other].group;
                    return Err(error(format!(
                        "this shares edges with `{other}`; keep one of them"
                    )));
                }
                if is_dirichlet {
                    for vertex in mesh.boundary[edge].ends {
                        let boundaries = conditions
                            .dirichlet_vertices
                            .entry(flow.periodic.master(vertex))
                            .or_default();
                        boundaries.push(index);
                        boundaries.dedup();
                    }
                }
            }
            let formula = condition.value.clone().or(condition.flux.clone());
            conditions.boundaries.push(ScalarBoundary {
                group: group.clone(),
                is_dirichlet,
                formula: formula.unwrap_or(Expression::number(0.0)),
            });
        }
        // The run's end may move when it is resumed, so the range is taken over a fixed time.
        conditions.dirichlet_range =
            conditions.sample_range(mesh, span, 1000.0 * case.settings.forces.time_scale());
        Ok(conditions)
    }

    /// The range of the Dirichlet values up to the time `horizon`. Early times are sampled closest.
    fn sample_range(&self, mesh: &Mesh, span: &Span, horizon: f64) -> f64 {
        const SAMPLES: u32 = 1024;
        let mut low = f64::MAX;
        let mut high = f64::MIN;
        for (&vertex, boundaries) in &self.dirichlet_vertices {
            let [x, y] = mesh.points[vertex as usize];
            for formula in boundaries
                .iter()
                .map(|&index| &self.boundaries[index].formula)
            {
                let count = if formula.varies_in_time() || formula.varies_along_z() {
                    SAMPLES
                } else {
                    1
                };
                for (fraction, sample) in quasi_random_times(1.0, count).zip(0..count) {
                    let z = if span.is_2d() {
                        0.0
                    } else {
                        span.length * f64::from(sample) / f64::from(count)
                    };
                    let value = formula.evaluate([x, y, z, horizon * fraction.powi(4)]);
                    if value.is_finite() {
                        low = low.min(value);
                        high = high.max(value);
                    }
                }
            }
        }
        if high - low > 1e-12 * high.abs() {
            high - low
        } else {
            0.0
        }
    }

    /// Whether the scalar's value is given at a vertex that is its own periodic master.
    pub fn is_dirichlet(&self, master: u32) -> bool {
        self.dirichlet_vertices.contains_key(&master)
    }

    pub fn has_condition(&self, edge: usize) -> bool {
        self.of_edge[edge].is_some()
    }

    /// The `sides` on which the scalar has a condition, each with its index in `boundaries`.
    pub fn sides<'a>(&self, sides: &'a [Side]) -> impl Iterator<Item = (&'a Side, usize)> {
        sides
            .iter()
            .filter_map(|side| Some((side, self.of_edge[side.edge]?)))
    }

    /// The `sides` on which the scalar's value is given, each with its index in `boundaries`.
    pub fn dirichlet_sides<'a>(
        &self,
        sides: &'a [Side],
    ) -> impl Iterator<Item = (&'a Side, usize)> {
        self.sides(sides)
            .filter(|&(_, index)| self.boundaries[index].is_dirichlet)
    }

    /// Adds the value of a Dirichlet `node` at `time` to `field`, at `index`.
    pub fn add_value(
        &self,
        discretisation: &Discretisation,
        sampler: &mut Sampler,
        node: usize,
        time: f64,
        field: &mut Field,
        index: usize,
    ) -> Result<(), BoundaryValueError> {
        let Discretisation { space, span, .. } = discretisation;
        let boundaries = &self.dirichlet_vertices[&space.local.vertices[node]];
        for boundary in boundaries.iter().map(|&index| &self.boundaries[index]) {
            let modes = sampler
                .modes(&boundary.formula, span, space.point(node), time)
                .map_err(|cause| BoundaryValueError {
                    key: boundary.group.clone(),
                    cause,
                })?;
            for (mode, value) in modes.iter().enumerate() {
                field.add_to_mode(index, mode, value / boundaries.len() as f64);
            }
        }
        Ok(())
    }
}
