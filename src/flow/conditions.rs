//! Gives each boundary edge of the mesh exactly one of the case's conditions.

use super::frame::Frame;
use crate::case::frame::scattered_times;
use crate::case::settings::{Condition, ConditionKind};
use crate::case::{Case, Vector};
use crate::error::{Result, place};
use crate::mesh::{Group, HOW_TO_NAME_EDGES, HOW_TO_PICK_EDGES, Mesh, PeriodicMap, centre, length};

/// A far field is an outflow where its velocity leaves at more than this sine, about 6 degrees.
const LEAVING: f64 = 0.1;

pub struct Conditions {
    pub periodic: PeriodicMap,
    /// With their keys in the case.
    listed: Vec<(String, Condition)>,
    /// An index into `listed` for each boundary edge.
    of_edge: Vec<usize>,
    /// For each boundary edge, with far fields resolved.
    kinds: Vec<ConditionKind>,
    /// Whether any sides are.
    pub are_periodic: bool,
    pub notices: Vec<String>,
}

impl Conditions {
    pub fn new(case: &Case, mesh: &Mesh) -> Result<Self> {
        let mut listed: Vec<_> = case.settings.boundary.clone().into_iter().collect();
        let mut periodic = PeriodicMap::identity(mesh);
        let mut of_edge: Vec<Option<usize>> = vec![None; mesh.boundary.len()];
        for (index, (key, condition)) in listed.iter().enumerate() {
            let error = |problem| case.error(&["boundary", key], problem);
            let mut groups = vec![mesh.boundary_group(key).map_err(error)?];
            if let Some(partner) = &condition.with {
                groups.push(mesh.boundary_group(&partner.0).map_err(error)?);
                let remedy = match case.settings.mesh.file {
                    Some(_) => "mesh both sides alike (Periodic Curve in Gmsh)",
                    None => "pair left with right, or bottom with top",
                };
                periodic
                    .pair(mesh, [groups[0], groups[1]], remedy)
                    .map_err(error)?;
            }
            for &edge in groups.iter().flat_map(|group| &group.edges) {
                let (other_key, other) = &listed[*of_edge[edge].get_or_insert(index)];
                if (other.kind, &other.value) != (condition.kind, &condition.value) {
                    return Err(error(format!(
                        "boundary.{other_key} puts another condition on the edge {}; keep one of them",
                        edge_place(mesh, edge)
                    )));
                }
            }
        }
        let bare: Vec<usize> = (0..of_edge.len())
            .filter(|&edge| of_edge[edge].is_none())
            .collect();
        let (paired, mut notices) = (periodic.pair_as_in_file(mesh, &bare), Vec::new());
        if !paired.is_empty() {
            paired
                .iter()
                .for_each(|&edge| of_edge[edge] = Some(listed.len()));
            let count = of_edge
                .iter()
                .filter(|&&index| index == Some(listed.len()))
                .count();
            notices.push(format!(
                "{count} edges without a condition are periodic, as the mesh file says"
            ));
            listed.push((
                String::new(),
                Condition {
                    kind: ConditionKind::Periodic,
                    value: None,
                    with: None,
                },
            ));
        }
        if let Some(edge) = of_edge.iter().position(Option::is_none) {
            return Err(case.error(&["boundary"], what_is_missing(mesh, &of_edge, edge)));
        }
        let of_edge: Vec<usize> = of_edge.into_iter().flatten().collect();
        let frame = Frame::of(case);
        let resolve = |(edge, &index): (usize, &usize)| match &listed[index].1 {
            Condition {
                kind: ConditionKind::Farfield,
                value: Some(value),
                ..
            } => far_field(
                mesh,
                edge,
                (value, frame.as_ref()),
                case.settings.time.end.0,
            ),
            other => other.kind,
        };
        let kinds: Vec<_> = of_edge.iter().enumerate().map(resolve).collect();
        for (index, (key, _)) in listed
            .iter()
            .enumerate()
            .filter(|(_, (_, condition))| condition.kind == ConditionKind::Farfield)
        {
            let count = |wanted| {
                of_edge
                    .iter()
                    .zip(&kinds)
                    .filter(|&(&of, &kind)| of == index && kind == wanted)
                    .count()
            };
            notices.push(format!(
                "the far field `{key}` gives the velocity on {} edges, and is an outflow on {}",
                count(ConditionKind::Velocity),
                count(ConditionKind::Outflow)
            ));
        }
        let conditions = Self {
            periodic,
            listed,
            of_edge,
            are_periodic: kinds.contains(&ConditionKind::Periodic),
            kinds,
            notices,
        };
        conditions
            .check_against_case(case, mesh)
            .map(|()| conditions)
    }

    fn check_against_case(&self, case: &Case, mesh: &Mesh) -> Result<()> {
        for edge in (0..self.kinds.len()).filter(|_| mesh.is_cylindrical) {
            let (ends, kind) = (mesh.boundary[edge].ends, self.kind(edge));
            let has_partner_elsewhere = |&end: &u32| {
                (mesh.weight(self.periodic.master(end)) - mesh.weight(end)).abs()
                    > 1e-3 * length(mesh.normal(edge))
            };
            let problem = match (
                ends.map(|end| mesh.weight(end)) == [0.0; 2],
                kind == ConditionKind::Axis,
            ) {
                (true, false) => "is on the axis; give it a group of its own, with type = \"axis\"",
                (false, true) => "is not on y = 0, where the axis is; give it another condition",
                _ if ends.iter().any(has_partner_elsewhere) => {
                    "is paired with one at another radius; sides can be periodic along x alone"
                }
                _ => continue,
            };
            return Err(case.error(
                &["boundary", &self.listed[self.of_edge[edge]].0],
                format!("the edge {} {problem}", edge_place(mesh, edge)),
            ));
        }
        if case.settings.flow.bulk_velocity.is_some() && !self.are_periodic_along_x(mesh) {
            return Err(case.error(&["flow", "bulk_velocity"], "this needs sides that are periodic along x; add them, or give the flow rate as an inflow"));
        }
        if self.are_periodic
            && !mesh.is_cylindrical
            && case
                .settings
                .frame
                .as_ref()
                .is_some_and(|frame| frame.angle.is_some())
        {
            return Err(case.error(
                &["frame", "angle"],
                "its forces are not periodic, as the sides are; give a steady `rotation`",
            ));
        }
        Ok(())
    }

    pub fn is_far_field(&self, edge: usize) -> bool {
        self.listed[self.of_edge[edge]].1.kind == ConditionKind::Farfield
    }

    pub fn are_periodic_along_x(&self, mesh: &Mesh) -> bool {
        self.edges(|kind| kind == ConditionKind::Periodic)
            .any(|edge| mesh.normal(edge)[0].abs() > 0.1 * length(mesh.normal(edge)))
    }

    /// For each boundary edge: whether it is an outflow, and its condition's place among the sorted keys.
    pub fn assignment(&self) -> Vec<[f64; 2]> {
        self.kinds
            .iter()
            .zip(&self.of_edge)
            .map(|(&kind, &index)| [(kind == ConditionKind::Outflow).into(), index as f64])
            .collect()
    }

    /// Never a far field.
    pub fn kind(&self, edge: usize) -> ConditionKind {
        self.kinds[edge]
    }

    /// The boundary edges whose kind of condition is `wanted`.
    pub fn edges(&self, wanted: impl Fn(ConditionKind) -> bool) -> impl Iterator<Item = usize> {
        (0..self.of_edge.len()).filter(move |&edge| wanted(self.kind(edge)))
    }

    /// The key and the value of an edge's velocity condition.
    pub fn velocity(&self, edge: usize) -> Option<(&str, &Vector)> {
        let (key, condition) = &self.listed[self.of_edge[edge]];
        Some((
            key,
            condition
                .value
                .as_ref()
                .filter(|_| self.kinds[edge] == ConditionKind::Velocity)?,
        ))
    }

    /// Whether no outflow sets the level of the pressure.
    pub fn are_closed(&self) -> bool {
        self.edges(|kind| kind == ConditionKind::Outflow)
            .next()
            .is_none()
    }
}

/// The matrices are constant, so an edge keeps its kind. The mean over the run decides it.
fn far_field(
    mesh: &Mesh,
    edge: usize,
    (value, frame): (&Vector, Option<&Frame>),
    end: f64,
) -> ConditionKind {
    let (point @ [x, y], normal) = (centre(&mesh.ends(edge)), mesh.normal(edge));
    let velocities = scattered_times(end, 97).map(|time| {
        let given = value
            .0
            .each_ref()
            .map(|formula| formula.evaluate([x, y, 0.0, time]));
        frame.map_or([given[0], given[1]], |frame| {
            let seen = if mesh.is_cylindrical {
                given
            } else {
                frame.as_seen(given, time)
            };
            let [carrying, _] = frame.carrying(point, time, 1e-5 * end);
            [0, 1].map(|c| seen[c] - carrying[c].re)
        })
    });
    let excess = velocities
        .map(|[u, v]| (u * normal[0] + v * normal[1]) / length(normal) - LEAVING * u.hypot(v));
    if excess.sum::<f64>() > 0.0 {
        ConditionKind::Outflow
    } else {
        ConditionKind::Velocity
    }
}

fn edge_place(mesh: &Mesh, edge: usize) -> String {
    let [from, to] = mesh.ends(edge).map(|end| place(&end));
    format!("from {from} to {to}")
}

fn what_is_missing(mesh: &Mesh, of_edge: &[Option<usize>], edge: usize) -> String {
    let names = |wanted: &dyn Fn(&Group) -> bool| {
        let groups = mesh.groups.iter().filter(|group| wanted(group));
        groups
            .map(|group| &*group.name)
            .collect::<Vec<_>>()
            .join(", ")
    };
    let bare = names(&|group| group.edges.iter().any(|&edge| of_edge[edge].is_none()));
    if bare.is_empty() {
        let count = of_edge
            .iter()
            .filter(|condition| condition.is_none())
            .count();
        let example = edge_place(mesh, edge);
        return format!(
            "{count} boundary edges are in no group, such as the one {example}. {HOW_TO_NAME_EDGES}. {HOW_TO_PICK_EDGES}"
        );
    }
    format!(
        "no condition for: {bare}. Add a line such as NAME = {{ type = \"wall\" }} for each. \
         The mesh's groups are: {}",
        names(&|_| true)
    )
}
