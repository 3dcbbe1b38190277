//! Gives each boundary edge of the mesh exactly one of the case's conditions.

use crate::case::settings::{Condition, ConditionKind};
use crate::case::{Case, Vector};
use crate::error::{Result, place};
use crate::mesh::{Group, HOW_TO_NAME_EDGES, Identification, Mesh};

pub struct Conditions {
    pub joined: Identification,
    /// With their keys in the case.
    listed: Vec<(String, Condition)>,
    /// An index into `listed` for each boundary edge.
    of_edge: Vec<usize>,
}

impl Conditions {
    pub fn new(case: &Case, mesh: &Mesh) -> Result<Self> {
        let listed: Vec<_> = case.settings.boundary.clone().into_iter().collect();
        let mut joined = Identification::none(mesh);
        let mut of_edge: Vec<Option<usize>> = vec![None; mesh.boundary.len()];
        for (index, (key, condition)) in listed.iter().enumerate() {
            let error = |problem| case.error(&["boundary", key], problem);
            let mut groups = vec![mesh.boundary_group(key).map_err(error)?];
            if let Some(partner) = &condition.with {
                groups.push(mesh.boundary_group(&partner.0).map_err(error)?);
                joined.pair(mesh, groups[0], groups[1]).map_err(error)?;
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
        if let Some(edge) = of_edge.iter().position(Option::is_none) {
            return Err(case.error(&["boundary"], what_is_missing(mesh, &of_edge, edge)));
        }
        let of_edge = of_edge.into_iter().flatten().collect();
        Ok(Self {
            joined,
            listed,
            of_edge,
        })
    }

    pub fn kind(&self, edge: usize) -> ConditionKind {
        self.listed[self.of_edge[edge]].1.kind
    }

    /// The boundary edges whose kind of condition is `wanted`.
    pub fn edges(&self, wanted: impl Fn(ConditionKind) -> bool) -> impl Iterator<Item = usize> {
        (0..self.of_edge.len()).filter(move |&edge| wanted(self.kind(edge)))
    }

    /// The key and the value of an edge's velocity condition.
    pub fn velocity(&self, edge: usize) -> Option<(&str, &Vector)> {
        let (key, condition) = &self.listed[self.of_edge[edge]];
        Some((key, condition.value.as_ref()?))
    }

    /// Whether no outflow sets the level of the pressure.
    pub fn are_closed(&self) -> bool {
        self.edges(|kind| kind == ConditionKind::Outflow)
            .next()
            .is_none()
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
            "{count} boundary edges are in no group, such as the one {example}. {HOW_TO_NAME_EDGES}"
        );
    }
    format!(
        "no condition for: {bare}. Add a line such as NAME = {{ type = \"wall\" }} for each. \
         The mesh's groups are: {}",
        names(&|_| true)
    )
}
