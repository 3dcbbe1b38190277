//! The discretisation in space: finite elements on this rank's part of the mesh, Fourier modes along z,
//! and the distribution of both over the ranks.

use super::SolverChoice;
use crate::case::Case;
use crate::error::{Result, format_point};
use crate::fem::Space;
use crate::fourier::{Field, Span};
use crate::linalg::{
    Distribution, Layout, PartitionFor, ScatterMode, ScatterPlan, ScatterVectors, SolveVectors,
    SparsityPattern,
};
use crate::mesh::{LocalMesh, Mesh, PeriodicMap};
use crate::parallel::{Communicator, Partition, ProcessGrid};
use crate::simd::Precision;
use std::sync::Arc;

pub struct Discretisation {
    pub comm: Communicator,
    /// Which rank owns each node, and which rank solves for each mode.
    pub distribution: Arc<Distribution>,
    pub space: Space,
    pub span: Span,
    /// The precision of right-hand sides and increments. The fields are always in double precision.
    pub increment_precision: Precision,
    halo: ScatterPlan,
}

impl Discretisation {
    /// Partitions the mesh and assembles this rank's operators. Makes no collective call, so it may
    /// fail on some ranks alone. `case` serves to name the place of an error.
    pub fn new(
        case: &Case,
        mesh: Mesh,
        periodic: &PeriodicMap,
        span: Span,
        comm: &Communicator,
        partition: Option<Partition>,
        solver: &SolverChoice,
    ) -> Result<Self> {
        let masters = periodic.masters();
        check_mesh(&mesh, periodic, masters.len(), comm.size)
            .map_err(|cause| case.error(&["mesh"], cause))?;
        let graph = periodic.graph(&mesh);
        let grid = ProcessGrid::new(partition, comm.size, masters.len(), span.layout.modes);
        let strength = |a, b| connection_strength(&mesh, &graph, a, b);
        let purpose = if solver.is_iterative() {
            PartitionFor::Iterative(&strength)
        } else {
            PartitionFor::Direct
        };
        let distribution =
            Distribution::new(&graph, masters, grid, comm.rank, span.layout, purpose)?;
        let local = LocalMesh::new(&mesh, periodic, distribution.owned.clone());
        Ok(Self {
            comm: comm.clone(),
            halo: local.halo_plan(&graph, &distribution.owner, span.layout.modes),
            distribution: Arc::new(distribution),
            space: Space::new(mesh, local),
            span,
            increment_precision: Precision::Double,
        })
    }

    /// Stores increments in single precision, if every mode group has SIMD vectors of two lanes or more.
    pub fn prefer_single_precision(&mut self) {
        let mut mode_ranges = self.distribution.mode_partition.windows(2);
        if mode_ranges.all(|ends| Layout::new(ends[1] - ends[0], 2).width > 1) {
            self.increment_precision = Precision::Single;
        }
    }

    /// The halo exchange: copies the owners' values of up to four fields to the ghost nodes. Collective.
    pub fn update_ghosts(&self, fields: &mut [Field]) {
        let vectors = ScatterVectors {
            count: fields.len(),
            layout: fields[0].layout,
            vectors: &mut as_unknowns(fields),
        };
        self.halo.scatter(&self.comm, ScatterMode::Insert, vectors);
    }

    /// A field of zeros at the owned and the ghost nodes.
    pub fn new_field(&self) -> Field {
        Field::zeros(self.space.local.nodes(), self.span.layout)
    }

    /// Zeros for u, v, w and p.
    pub fn new_fields(&self) -> [Field; 4] {
        std::array::from_fn(|_| self.new_field())
    }

    /// A right-hand side or an increment of zeros.
    pub fn new_increment(&self) -> Field {
        Field::zeros(self.space.local.nodes(), self.increment_layout())
    }

    /// Right-hand sides or increments of zeros for u, v, w and p.
    pub fn new_increments(&self) -> [Field; 4] {
        std::array::from_fn(|_| self.new_increment())
    }

    pub fn increment_layout(&self) -> Layout {
        self.span.layout.with_precision(self.increment_precision)
    }

    /// The layout of the linear solvers' vectors, which hold the modes of this rank's mode group alone.
    pub fn solver_layout(&self) -> Layout {
        self.distribution
            .layout
            .with_precision(self.increment_precision)
    }

    /// The mean of each field over the volume. Collective.
    pub fn volume_means<const N: usize>(&self, fields: [&Field; N]) -> [f64; N] {
        let integral = |field: &Field| {
            let masses = self.space.operators.lumped_mass.iter().enumerate();
            masses.map(|(node, mass)| mass * field.mean(node)).sum()
        };
        self.comm
            .sum(fields.map(integral))
            .map(|integral| integral / self.space.area)
    }
}

/// Refuses a mesh that is in pieces, or has too few nodes once its periodic sides are joined.
fn check_mesh(
    mesh: &Mesh,
    periodic: &PeriodicMap,
    nodes: usize,
    ranks: usize,
) -> Result<(), String> {
    if let Some(point) = periodic.disconnected_point(mesh) {
        return Err(format!(
            "the piece of the mesh at {} is not joined to the rest; remove it, or merge its \
             nodes with their doubles (Coherence in Gmsh)",
            format_point(&point)
        ));
    }
    if nodes == 1 {
        return Err("the periodic sides join all nodes into one; give more cells".into());
    }
    if nodes < ranks {
        return Err(format!(
            "{nodes} nodes cannot be shared by {ranks} ranks; use fewer"
        ));
    }
    Ok(())
}

/// How strongly a Laplacian couples vertex `a` to its neighbour `b`, estimated from the inverse
/// squares of the edge lengths. It approaches 1 across stretched cells, where two edges dominate.
fn connection_strength(mesh: &Mesh, graph: &SparsityPattern, a: u32, b: u32) -> f64 {
    let weight = |other: u32| {
        let [from, to] = [a, other].map(|vertex| mesh.points[vertex as usize]);
        1.0 / ((to[0] - from[0]).powi(2) + (to[1] - from[1]).powi(2))
    };
    let neighbours = graph.neighbours(a).iter().filter(|&&other| other != a);
    2.0 * weight(b) / neighbours.copied().map(weight).sum::<f64>()
}

/// Up to four fields, as a linear solver or a scatter plan takes them.
pub fn as_unknowns<'a>(fields: impl IntoIterator<Item = &'a mut Field>) -> SolveVectors<'a> {
    let mut fields = fields.into_iter();
    std::array::from_fn(|_| fields.next().map_or(&mut [][..], |field| &mut field.values))
}
