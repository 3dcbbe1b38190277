//! The values of the prescribed velocity at the Dirichlet nodes.

use super::conditions::PrescribedVelocity;
use super::{EdgeConditions, Lifting};
use crate::flow::setup::{Discretisation, Frame, Physics, Sampler};
use crate::flow::state::State;
use crate::flow::time::Stage;
use crate::fourier::Field;
use std::collections::BTreeMap;

/// A formula that is not finite, in the condition `boundary.KEY`.
pub struct BoundaryValueError {
    pub key: String,
    pub cause: String,
}

/// Evaluates the prescribed velocities. A node takes the mean of the different conditions that meet
/// there, and a wall overrules them all.
pub struct DirichletVelocity {
    /// For each owned and ghost node with a prescribed velocity, one edge of each condition there.
    edges_of_node: BTreeMap<usize, Vec<usize>>,
    sampler: Sampler,
}

/// What the prescribed velocities depend on besides the time.
#[derive(Clone, Copy)]
pub struct BoundaryData<'a> {
    pub discretisation: &'a Discretisation,
    pub conditions: &'a EdgeConditions,
    pub frame: Option<&'a Frame>,
}

impl<'a> BoundaryData<'a> {
    pub fn new(
        discretisation: &'a Discretisation,
        conditions: &'a EdgeConditions,
        physics: &'a Physics,
    ) -> Self {
        Self {
            discretisation,
            conditions,
            frame: physics.frame.as_ref(),
        }
    }
}

impl DirichletVelocity {
    pub fn new(discretisation: &Discretisation, conditions: &EdgeConditions) -> Self {
        let space = &discretisation.space;
        let nodes = |edge: usize| {
            space.mesh.boundary[edge]
                .ends
                .into_iter()
                .filter_map(|vertex| space.local.node(vertex))
        };
        let key = |edge: usize| {
            conditions
                .on_edge(edge)
                .velocity()
                .map(|velocity| &velocity.key)
        };
        let mut edges_of_node: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
        for edge in conditions.edges(|condition| condition.velocity().is_some()) {
            for node in nodes(edge) {
                let edges = edges_of_node.entry(node).or_default();
                if edges.iter().all(|&other| key(other) != key(edge)) {
                    edges.push(edge);
                }
            }
        }
        for node in conditions
            .edges(|condition| condition.is_wall())
            .flat_map(nodes)
        {
            edges_of_node.remove(&node);
        }
        Self {
            edges_of_node,
            sampler: Sampler::new(&discretisation.span),
        }
    }

    /// The lifting for the nodes whose velocity varies in time, by a formula or by the frame's motion.
    pub fn lifting(&self, data: BoundaryData) -> Lifting<3> {
        let varies = |velocity: &PrescribedVelocity| {
            velocity.value.varies_in_time() || (velocity.is_far_field && data.frame.is_some())
        };
        let varying = self
            .edges_of_node
            .iter()
            .filter(|(_, edges)| velocities(data.conditions, edges).any(varies));
        Lifting::new(
            data.discretisation,
            varying.map(|(&node, _)| node).collect(),
        )
    }

    /// Gives `lifting` the increments of the prescribed velocity over a stage.
    pub fn update_lifting(
        &mut self,
        lifting: &mut Lifting<3>,
        data: BoundaryData,
        state: &State,
        stage: Stage,
    ) -> Result<(), String> {
        let [u, v, w, _] = &state.values;
        let updated = lifting.update([u, v, w], |node, fields, index| {
            let edges = &self.edges_of_node[&node];
            add_value(
                &mut self.sampler,
                data,
                edges,
                node,
                [stage.end(), stage.dt],
                fields,
                index,
            )
        });
        updated.map_err(|error| format!("in boundary.{}, {}", error.key, error.cause))
    }

    /// Adds the prescribed velocity at `time` to `values` at the owned nodes.
    pub fn add_values(
        &mut self,
        data: BoundaryData,
        time: f64,
        dt: f64,
        values: &mut [Field; 4],
    ) -> Result<(), BoundaryValueError> {
        for (&node, edges) in self
            .edges_of_node
            .range(..data.discretisation.space.local.owned)
        {
            add_value(
                &mut self.sampler,
                data,
                edges,
                node,
                [time, dt],
                values,
                node,
            )?;
        }
        Ok(())
    }
}

fn velocities<'a>(
    conditions: &'a EdgeConditions,
    edges: &'a [usize],
) -> impl Iterator<Item = &'a PrescribedVelocity> {
    edges
        .iter()
        .filter_map(|&edge| conditions.on_edge(edge).velocity())
}

/// Adds the mean of the velocities that `edges` prescribe at `node` to the first three `fields`, at `index`.
fn add_value(
    sampler: &mut Sampler,
    data: BoundaryData,
    edges: &[usize],
    node: usize,
    [time, dt]: [f64; 2],
    fields: &mut [Field],
    index: usize,
) -> Result<(), BoundaryValueError> {
    let Discretisation { space, span, .. } = data.discretisation;
    let point = space.point(node);
    let count = edges.len() as f64;
    for velocity in velocities(data.conditions, edges) {
        // Only a far field is given in the laboratory, and must be made relative to the frame.
        let frame = if velocity.is_far_field {
            data.frame
        } else {
            None
        };
        for (component, formula) in velocity.value.0.iter().enumerate() {
            let modes =
                sampler
                    .modes(formula, span, point, time)
                    .map_err(|cause| BoundaryValueError {
                        key: velocity.key.clone(),
                        cause,
                    })?;
            let unit = [0, 1, 2].map(|c| f64::from(c == component));
            let direction = match frame {
                Some(frame) if !span.is_cylindrical => frame.in_mesh_axes(unit, time),
                _ => unit,
            };
            for (field, cosine) in fields
                .iter_mut()
                .zip(direction)
                .filter(|(_, cosine)| *cosine != 0.0)
            {
                for (mode, value) in modes.iter().enumerate() {
                    field.add_to_mode(index, mode, value * cosine / count);
                }
            }
        }
        if let Some(frame) = frame {
            let mesh_velocity = frame.mesh_velocity(point, time, dt);
            for (mode, vector) in mesh_velocity
                .into_iter()
                .enumerate()
                .take(span.layout.modes)
            {
                for (field, value) in fields.iter_mut().zip(vector) {
                    field.add_to_mode(index, mode, -value / count);
                }
            }
        }
    }
    Ok(())
}
