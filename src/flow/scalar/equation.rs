//! One scalar's constants, its conditions on the mesh, its matrix and its first field.

use super::Carried;
use crate::case::frame::scattered_times;
use crate::case::scalars::ScalarTable;
use crate::case::settings::ConditionKind::{Axis, Periodic};
use crate::case::{Case, Expression};
use crate::error::Result;
use crate::fem::{Azimuthal, Entry, Side};
use crate::flow::conditions::Conditions;
use crate::flow::formula::Sampler;
use crate::flow::{Problem, round};
use crate::fourier::Field;
use crate::mesh::Mesh;
use std::collections::BTreeMap;

pub struct Scalar {
    pub name: String,
    pub table: ScalarTable,
    pub diffusivity: f64,
    pub buoyancy: [f64; 3],
    pub boundaries: Vec<Boundary>,
    /// That of the given values, over the boundary and over time. Zero if they are all one.
    pub range: f64,
    /// For each boundary edge, an index into `boundaries`. The others have no flux.
    of_edge: Vec<Option<usize>>,
    /// For the leading vertices with a given value, the boundaries that give it. They take the mean.
    fixed: BTreeMap<u32, Vec<usize>>,
}

pub struct Boundary {
    pub group: String,
    /// Whether the formula is the value, and not the flux.
    pub is_fixed: bool,
    pub formula: Expression,
}

impl Scalar {
    pub fn all(case: &Case, mesh: &Mesh, conditions: &Conditions) -> Result<Vec<Self>> {
        case.settings
            .scalars
            .keys()
            .map(|name| Self::new(case, name, mesh, conditions))
            .collect()
    }

    fn new(case: &Case, name: &str, mesh: &Mesh, conditions: &Conditions) -> Result<Self> {
        let table = &case.settings.scalars[name];
        let mut scalar = Self {
            name: name.to_owned(),
            table: table.clone(),
            diffusivity: table.diffusivity(case.viscosity()),
            buoyancy: table.buoyancy.map_or([0.0; 3], |vector| vector.0),
            boundaries: Vec::new(),
            range: 0.0,
            of_edge: vec![None; mesh.boundary.len()],
            fixed: BTreeMap::new(),
        };
        for (index, (group, condition)) in table.boundary.iter().enumerate() {
            let error =
                |problem: String| case.error(&["scalars", name, "boundary", group], problem);
            for &edge in &mesh.boundary_group(group).map_err(error)?.edges {
                if matches!(conditions.kind(edge), Periodic | Axis) {
                    return Err(error(
                        "this is periodic or the axis, for scalars too; leave it out".into(),
                    ));
                }
                if let Some(other) = scalar.of_edge[edge].replace(index) {
                    return Err(error(format!(
                        "this shares edges with `{}`; keep one of them",
                        scalar.boundaries[other].group
                    )));
                }
                for vertex in mesh.boundary[edge]
                    .ends
                    .into_iter()
                    .filter(|_| condition.value.is_some())
                {
                    let givers = scalar
                        .fixed
                        .entry(conditions.periodic.master(vertex))
                        .or_default();
                    givers.push(index);
                    givers.dedup();
                }
            }
            scalar.boundaries.push(Boundary {
                group: group.clone(),
                is_fixed: condition.value.is_some(),
                formula: condition
                    .value
                    .clone()
                    .or(condition.flux.clone())
                    .unwrap_or(Expression::number(0.0)),
            });
        }
        scalar.range = scalar.range_of_values(case, mesh);
        Ok(scalar)
    }

    fn range_of_values(&self, case: &Case, mesh: &Mesh) -> f64 {
        const SAMPLES: u32 = 1024;
        // Not the run's end, which may move when it is resumed. Early times are sampled closest.
        let horizon = 1000.0 * case.settings.forces.time();
        let (mut low, mut high, span) = (f64::MAX, f64::MIN, case.span());
        for (&vertex, givers) in &self.fixed {
            let [x, y] = mesh.points[vertex as usize];
            for formula in givers.iter().map(|&giver| &self.boundaries[giver].formula) {
                let count = if formula.varies_in_time() || formula.varies_along_z() {
                    SAMPLES
                } else {
                    1
                };
                for (share, sample) in scattered_times(1.0, count).zip(0..count) {
                    let z = if span.is_2d() {
                        0.0
                    } else {
                        span.length * f64::from(sample) / f64::from(count)
                    };
                    let value = formula.evaluate([x, y, z, horizon * share.powi(4)]);
                    if value.is_finite() {
                        (low, high) = (low.min(value), high.max(value));
                    }
                }
            }
        }
        Some(high - low)
            .filter(|&range| range > 1e-12 * high.abs())
            .unwrap_or(0.0)
    }

    pub fn is_fixed(&self, master: u32) -> bool {
        self.fixed.contains_key(&master)
    }

    pub fn has_condition(&self, edge: usize) -> bool {
        self.of_edge[edge].is_some()
    }

    /// Those with a condition, and its index.
    pub fn sides<'a>(&self, problem: &'a Problem) -> impl Iterator<Item = (&'a Side, usize)> {
        problem
            .sides
            .iter()
            .filter_map(|side| Some((side, self.of_edge[side.edge]?)))
    }

    /// By powers of k.
    pub fn matrix_entry(&self, problem: &Problem, entry: &Entry, along: Azimuthal) -> [f64; 3] {
        let half = self.diffusivity / 2.0;
        [
            entry.mass / problem.step + half * entry.stiffness,
            0.0,
            half * along.inverse,
        ]
    }

    /// Adds a node's given value at a time to `field` at `index`. An error comes with the group.
    pub(super) fn add_value(
        &self,
        problem: &Problem,
        sampler: &mut Sampler,
        (node, time): (usize, f64),
        (field, index): (&mut Field, usize),
    ) -> Result<(), (&str, String)> {
        let givers = &self.fixed[&problem.space.local.vertices[node]];
        for Boundary { group, formula, .. } in givers.iter().map(|&giver| &self.boundaries[giver]) {
            let modes = sampler.modes(formula, &problem.span, problem.space.point(node), time);
            for (mode, value) in modes.map_err(|cause| (&**group, cause))?.iter().enumerate() {
                field.add_to_mode(index, mode, value / givers.len() as f64);
            }
        }
        Ok(())
    }

    /// From another run's field or else `initial`, with the conditions imposed. It also tries the other formulas.
    pub fn at_start(
        &self,
        case: &Case,
        problem: &Problem,
        borrowed: Option<Field>,
    ) -> Result<Carried> {
        let (mut sampler, mut value) = (Sampler::new(&problem.span), problem.field());
        let error =
            |key: &[&str], cause| case.error(&[&["scalars", &self.name], key].concat(), cause);
        let (reference, soon) = (
            Expression::number(self.table.reference.0),
            problem.step / 4.0,
        );
        for (key, formula, time) in [
            ("source", &self.table.source, soon),
            ("initial", &self.table.initial, 0.0),
        ] {
            value.values.fill(0.0);
            sampler
                .fill(
                    problem,
                    formula.as_ref().unwrap_or(&reference),
                    time,
                    &mut value,
                )
                .map_err(|cause| error(&[key], cause))?;
        }
        for (side, index) in self.sides(problem) {
            let Boundary { group, formula, .. } = &self.boundaries[index];
            for point in problem.space.mesh.ends(side.edge) {
                sampler
                    .modes(formula, &problem.span, point, soon)
                    .map_err(|cause| error(&["boundary", group], cause))?;
            }
        }
        let mut value = borrowed.unwrap_or(value);
        round::make_regular(problem, &mut value);
        for node in self
            .fixed
            .keys()
            .filter_map(|&vertex| problem.space.local.owned_node(vertex))
        {
            value.cells_mut(node).for_each(|cell| cell.fill(0.0));
            self.add_value(problem, &mut sampler, (node, 0.0), (&mut value, node))
                .map_err(|(group, cause)| error(&["boundary", group], cause))?;
        }
        Ok(Carried {
            value,
            change: problem.increment(),
        })
    }
}
