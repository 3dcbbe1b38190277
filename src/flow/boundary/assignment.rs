//! Gives each boundary edge of the mesh exactly one of the case's conditions.

use super::conditions::{
    self, BoundaryCondition, Outflow, Periodic, PrescribedVelocity, far_field,
};
use crate::case::Case;
use crate::error::{Result, format_point};
use crate::flow::setup::Frame;
use crate::mesh::{Group, HOW_TO_NAME_EDGES, HOW_TO_PICK_EDGES, Mesh, PeriodicMap, length};

pub struct EdgeConditions {
    pub periodic: PeriodicMap,
    /// What the user should be told about the assignment.
    pub notices: Vec<String>,
    /// The case's conditions in the order of their keys, and then any that the mesh file implies.
    conditions: Vec<Box<dyn BoundaryCondition>>,
    edges: Vec<EdgeAssignment>,
    has_dirichlet_pressure: bool,
    has_periodic_sides: bool,
}

#[derive(Clone, Copy)]
struct EdgeAssignment {
    /// An index into `conditions`.
    condition: usize,
    /// Whether that condition is a far field that has become an outflow on this edge.
    is_far_field_outflow: bool,
}

impl EdgeConditions {
    pub fn new(case: &Case, mesh: &Mesh, frame: Option<&Frame>) -> Result<Self> {
        let given = case.settings.boundary.iter();
        let mut assigned = Self {
            periodic: PeriodicMap::identity(mesh),
            notices: Vec::new(),
            conditions: given
                .map(|(key, condition)| conditions::from_case(key, condition))
                .collect(),
            edges: Vec::new(),
            has_dirichlet_pressure: false,
            has_periodic_sides: false,
        };
        let mut of_edge = assign_groups(case, mesh, &mut assigned.periodic)?;
        assigned.assign_periodic_sides_of_file(mesh, &mut of_edge);
        if let Some(edge) = of_edge.iter().position(Option::is_none) {
            return Err(case.error(&["boundary"], describe_missing(mesh, &of_edge, edge)));
        }
        let assignment = |condition| EdgeAssignment {
            condition,
            is_far_field_outflow: false,
        };
        assigned.edges = of_edge.into_iter().flatten().map(assignment).collect();
        let end = case.settings.time.end.0;
        assigned.divide_far_fields(
            mesh,
            frame,
            frame.map_or(end, |frame| frame.sampling_horizon(end)),
        );
        assigned.has_dirichlet_pressure = assigned.any(|condition| condition.fixes_pressure());
        assigned.has_periodic_sides = assigned.any(|condition| condition.is_periodic());
        if mesh.is_cylindrical {
            assigned.check_axis(case, mesh)?;
        }
        assigned.check_periodicity(case, mesh)?;
        Ok(assigned)
    }

    /// Makes the edges without a condition periodic, where the mesh file pairs them.
    fn assign_periodic_sides_of_file(&mut self, mesh: &Mesh, of_edge: &mut [Option<usize>]) {
        let unassigned: Vec<usize> = (0..of_edge.len())
            .filter(|&edge| of_edge[edge].is_none())
            .collect();
        let index = Some(self.conditions.len());
        for edge in self.periodic.pair_by_file_translations(mesh, &unassigned) {
            of_edge[edge] = index;
        }
        let count = of_edge.iter().filter(|&&other| other == index).count();
        if count > 0 {
            self.notices.push(format!(
                "{count} edges without a condition are periodic, as the mesh file says"
            ));
            self.conditions.push(Box::new(Periodic));
        }
    }

    /// Decides for each edge of a far field whether it is an outflow.
    fn divide_far_fields(&mut self, mesh: &Mesh, frame: Option<&Frame>, end: f64) {
        for (index, condition) in self.conditions.iter().enumerate() {
            let Some(PrescribedVelocity {
                key,
                value,
                is_far_field: true,
            }) = condition.velocity()
            else {
                continue;
            };
            let mut inflows = 0;
            let mut outflows = 0;
            for (edge, assignment) in self.edges.iter_mut().enumerate() {
                if assignment.condition == index {
                    assignment.is_far_field_outflow =
                        far_field::is_outflow(mesh, edge, value, frame, end);
                    outflows += usize::from(assignment.is_far_field_outflow);
                    inflows += usize::from(!assignment.is_far_field_outflow);
                }
            }
            self.notices.push(format!(
                "the far field `{key}` gives the velocity on {inflows} edges, and is an outflow on {outflows}"
            ));
        }
    }

    /// In cylindrical geometry, the edges on y = 0 and no others are the axis, and periodicity is along x.
    fn check_axis(&self, case: &Case, mesh: &Mesh) -> Result<()> {
        for (edge, assignment) in self.edges.iter().enumerate() {
            let ends = mesh.boundary[edge].ends;
            let lies_on_axis = ends.map(|end| mesh.weight(end)) == [0.0; 2];
            let has_master_at_other_radius = |&end: &u32| {
                (mesh.weight(self.periodic.master(end)) - mesh.weight(end)).abs()
                    > 1e-3 * length(mesh.normal(edge))
            };
            let problem = match (lies_on_axis, self.on_edge(edge).is_axis()) {
                (true, false) => "is on the axis; give it a group of its own, with type = \"axis\"",
                (false, true) => "is not on y = 0, where the axis is; give it another condition",
                _ if ends.iter().any(has_master_at_other_radius) => {
                    "is paired with one at another radius; sides can be periodic along x alone"
                }
                _ => continue,
            };
            let key = case.settings.boundary.keys().nth(assignment.condition);
            return Err(case.error(
                &["boundary", key.map_or("", String::as_str)],
                format!("the edge {} {problem}", describe_edge(mesh, edge)),
            ));
        }
        Ok(())
    }

    /// Refuses the forces that need periodic sides and lack them, or that periodic sides rule out.
    fn check_periodicity(&self, case: &Case, mesh: &Mesh) -> Result<()> {
        if case.settings.flow.bulk_velocity.is_some() && !self.are_periodic_along_x(mesh) {
            return Err(case.error(
                &["flow", "bulk_velocity"],
                "this needs sides that are periodic along x; add them, or give the flow rate as an inflow",
            ));
        }
        let has_angle = case
            .settings
            .frame
            .as_ref()
            .is_some_and(|frame| frame.angle.is_some());
        if has_angle && self.has_periodic_sides && !mesh.is_cylindrical {
            return Err(case.error(
                &["frame", "angle"],
                "its inertial forces are not periodic, and so do not fit the periodic sides; give a steady `rotation`",
            ));
        }
        Ok(())
    }

    /// The condition on a boundary edge.
    pub fn on_edge(&self, edge: usize) -> &dyn BoundaryCondition {
        let assignment = self.edges[edge];
        if assignment.is_far_field_outflow {
            &Outflow
        } else {
            &*self.conditions[assignment.condition]
        }
    }

    /// The boundary edges whose condition is `wanted`, in ascending order.
    pub fn edges(
        &self,
        wanted: impl Fn(&dyn BoundaryCondition) -> bool,
    ) -> impl Iterator<Item = usize> {
        (0..self.edges.len()).filter(move |&edge| wanted(self.on_edge(edge)))
    }

    fn any(&self, wanted: impl Fn(&dyn BoundaryCondition) -> bool) -> bool {
        self.edges(wanted).next().is_some()
    }

    /// Whether no edge fixes the pressure, which is then defined up to a constant.
    pub fn pressure_has_null_space(&self) -> bool {
        !self.has_dirichlet_pressure
    }

    pub fn has_periodic_sides(&self) -> bool {
        self.has_periodic_sides
    }

    pub fn are_periodic_along_x(&self, mesh: &Mesh) -> bool {
        self.edges(|condition| condition.is_periodic())
            .any(|edge| mesh.normal(edge)[0].abs() > 0.1 * length(mesh.normal(edge)))
    }

    /// What a checkpoint stores of each boundary edge, to notice a changed assignment: whether the edge
    /// is an outflow, and the index of its condition among the sorted keys.
    pub fn fingerprint(&self) -> Vec<[f64; 2]> {
        let row = |(edge, assignment): (usize, &EdgeAssignment)| {
            [
                self.on_edge(edge).fixes_pressure().into(),
                assignment.condition as f64,
            ]
        };
        self.edges.iter().enumerate().map(row).collect()
    }
}

/// For each boundary edge, the index of the case's condition whose group holds it. Joins periodic groups.
fn assign_groups(
    case: &Case,
    mesh: &Mesh,
    periodic: &mut PeriodicMap,
) -> Result<Vec<Option<usize>>> {
    let given: Vec<_> = case.settings.boundary.iter().collect();
    let mut of_edge = vec![None; mesh.boundary.len()];
    for (index, &(key, condition)) in given.iter().enumerate() {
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
            let (other_key, other) = given[*of_edge[edge].get_or_insert(index)];
            if other.kind != condition.kind || other.value != condition.value {
                return Err(error(format!(
                    "boundary.{other_key} puts another condition on the edge {}; keep one of them",
                    describe_edge(mesh, edge)
                )));
            }
        }
    }
    Ok(of_edge)
}

fn describe_edge(mesh: &Mesh, edge: usize) -> String {
    let [from, to] = mesh.ends(edge).map(|end| format_point(&end));
    format!("from {from} to {to}")
}

/// The message for a mesh on which `edge`, and perhaps others, have no condition.
fn describe_missing(mesh: &Mesh, of_edge: &[Option<usize>], edge: usize) -> String {
    let names = |wanted: &dyn Fn(&Group) -> bool| {
        let groups = mesh.groups.iter().filter(|group| wanted(group));
        groups
            .map(|group| &*group.name)
            .collect::<Vec<_>>()
            .join(", ")
    };
    let unassigned = names(&|group| group.edges.iter().any(|&edge| of_edge[edge].is_none()));
    if unassigned.is_empty() {
        let count = of_edge
            .iter()
            .filter(|condition| condition.is_none())
            .count();
        let example = describe_edge(mesh, edge);
        return format!(
            "{count} boundary edges are in no group, such as the one {example}. {HOW_TO_NAME_EDGES}. {HOW_TO_PICK_EDGES}"
        );
    }
    format!(
        "no condition for: {unassigned}. Add a line such as NAME = {{ type = \"wall\" }} for each. \
         The mesh's groups are: {}",
        names(&|_| true)
    )
}
