//! Makes a new mesh, and its case, from the means and fluctuations of a run.

use super::error_weights::error_weights;
use super::optimal_metric::MetricProblem;
use super::planes;
use super::shape::Shape;
use crate::analysis::StoredRun;
use crate::analysis::interpolation_error::Smoothness;
use crate::case::Case;
use crate::case::values::TimeStep;
use crate::error::{Error, Result};
use crate::mesh::adapt::MetricField;
use crate::mesh::{Group, Mesh, length};

/// The number of nodes may miss the wanted one by this fraction.
const NODE_TOLERANCE: f64 = 0.02;
const MAX_ATTEMPTS: usize = 5;
/// A boundary group keeps at least this fraction of its length, as a hexagon does of its circle's.
const MIN_LENGTH_FRACTION: f64 = 0.95;

pub struct Adaptation {
    pub mesh: Mesh,
    /// The run's case with an automatic time step. Its mesh is still the old one.
    pub case: Case,
    pub notices: Vec<String>,
}

/// A mesh with about this many nodes for the flow of `run`. Beyond `wake_length` behind the bodies, it coarsens.
pub fn adapt(run: &StoredRun, nodes: usize, wake_length: Option<f64>) -> Result<Adaptation> {
    let refuse = |problem: &str| Error::in_file(run.folder.path(), problem);
    let smoothness = Smoothness::of(run)?.ok_or_else(|| refuse("there is no velocity to adapt to: the fluid is at rest, or the run has stored neither means nor a checkpoint"))?;
    let old = run.case.mesh()?;
    if old.points != smoothness.points {
        return Err(refuse(
            "its case no longer gives the mesh that it ran on; restore the mesh file",
        ));
    }
    let shape = Shape::new(&run.case, &old)?;
    let background = MetricField::of_mesh(&old.points, &old.triangles);
    let problem = MetricProblem::new(
        &smoothness,
        &background,
        error_weights(run, &smoothness.points, wake_length),
        background.limits_of_shape(&shape.domain),
        nodes as f64,
    );
    let mut field = problem
        .solve()
        .ok_or_else(|| refuse("the shape of its domain alone needs more nodes; raise --nodes"))?;

    let keeps_symmetry = run.case.settings.mesh.symmetric.unwrap_or(true);
    let miss = |mesh: &Mesh| (mesh.points.len() as f64 / nodes as f64 - 1.0).abs();
    field = field.scaled((field.expected_nodes() / nodes as f64).sqrt());
    let mut mesh = shape.mesh_for(&field, keeps_symmetry)?;
    for _ in 1..MAX_ATTEMPTS {
        if miss(&mesh) > NODE_TOLERANCE {
            field = field.scaled((mesh.points.len() as f64 / nodes as f64).sqrt());
            mesh = shape.mesh_for(&field, keeps_symmetry)?;
        }
    }

    if let Some(name) = coarsened_group(&old, &mesh) {
        return Err(refuse(&format!(
            "{nodes} nodes are too few for the shape of the boundary {name}; raise --nodes"
        )));
    }

    let mut case = run.case.clone();
    let had_fixed_step = std::mem::replace(&mut case.settings.time.step, TimeStep(None))
        .0
        .is_some();
    let notices = [
        run.mean.is_none().then(|| "the run has no means, so the mesh is adapted to its last field alone, which suits a steady flow only".into()),
        had_fixed_step.then(|| "the new case has an automatic time step, since the fixed one was chosen for the old mesh".into()),
        planes::advice(&run.modal_energies(), run.case.span().planes),
    ];
    Ok(Adaptation {
        mesh,
        case,
        notices: notices.into_iter().flatten().collect(),
    })
}

/// The name of a boundary group whose curves the new mesh cuts short.
fn coarsened_group<'a>(old: &'a Mesh, new: &Mesh) -> Option<&'a str> {
    let length_in = |mesh: &Mesh, group: &Group| {
        group
            .edges
            .iter()
            .map(|&edge| length(mesh.normal(edge)))
            .sum::<f64>()
    };
    let is_coarsened = |group: &&Group| {
        let counterpart = new.groups.iter().find(|other| other.name == group.name);
        counterpart.map_or(0.0, |other| length_in(new, other))
            < MIN_LENGTH_FRACTION * length_in(old, group)
    };
    old.groups
        .iter()
        .find(is_coarsened)
        .map(|group| &*group.name)
}
