//! A case on this rank's part of the mesh: its operators, its conditions and the choice of solver.

use super::choice::choose;
use super::conditions::Conditions;
use super::constraints::Constraints;
use super::frame::Frame;
use super::scalar::Scalar;
use super::{PRESSURE, round};
use crate::case::settings::ConditionKind;
use crate::case::solver::{Blocks, Pspg, SolverTable};
use crate::case::{Case, Vector};
use crate::error::{Error, Result, place};
use crate::fem::{Azimuthal, Entry, Operators, Side, Space, Triangle};
use crate::fourier::{Field, Span};
use crate::linalg::direct::Accuracy;
use crate::linalg::iterative::Recipe;
use crate::linalg::{
    Division, Layout, Pattern, Purpose, ScatterMode, ScatterPlan, ScatterVectors, Unknowns,
};
use crate::mesh::{LocalMesh, Mesh, bounds};
use crate::parallel::{Communicator, Partition, ProcessGrid, digest};
use std::sync::Arc;

pub struct Problem {
    pub comm: Communicator,
    pub division: Arc<Division>,
    halo: ScatterPlan,
    pub space: Space,
    pub span: Span,
    pub viscosity: f64,
    pub step: f64,
    /// The steps that were taken and the time, when the step last changed.
    pub(super) origin: (u64, f64),
    /// At the end, if the step changes no more.
    pub steps: u64,
    pub end: f64,
    pub conditions: Conditions,
    /// Those that touch an owned node, periodic ones aside.
    pub sides: Vec<Side>,
    pub(super) constraints: Constraints,
    pub(super) force: Option<Vector>,
    pub frame: Option<Frame>,
    pub scalars: Vec<Scalar>,
    pub(super) solver: SolverTable,
    pub accuracy: Accuracy,
    /// Whether right-hand sides and increments are in single precision.
    pub(super) single: bool,
    /// Whether memory decided what `auto` chose.
    pub is_short_of_memory: bool,
    /// The operators weighted by the local `tau_pspg / dt`, with `pspg = "local"`.
    pub(super) local: Option<Vec<Entry>>,
    /// Empty in planar geometry.
    pub(super) round: Vec<Azimuthal>,
    /// The nodes near an axis, each with the first mode that it lacks.
    pub(super) cuts: Vec<(usize, usize)>,
}

impl Problem {
    /// `memory` is this rank's, in bytes. Makes no collective call, so it may fail on some ranks alone.
    pub fn new(
        case: &Case,
        comm: &Communicator,
        partition: Option<Partition>,
        memory: f64,
    ) -> Result<Self> {
        if let Some(nodes) = case.expected_nodes()? {
            choose(case, nodes, comm.size, memory)?;
        }
        Self::on_mesh(case, case.mesh()?, comm, partition, memory)
    }

    /// For one who has the case's mesh already.
    pub(super) fn on_mesh(
        case: &Case,
        mesh: Mesh,
        comm: &Communicator,
        partition: Option<Partition>,
        memory: f64,
    ) -> Result<Self> {
        let choice = choose(case, mesh.points.len(), comm.size, memory)?;
        let conditions = Conditions::new(case, &mesh)?;
        if let Some(point) = conditions.periodic.detached_point(&mesh) {
            let problem = format!(
                "the piece of the mesh at {} is not joined to the rest; remove it, or merge its \
                 nodes with their doubles (Coherence in Gmsh)",
                place(&point)
            );
            return Err(case.error(&["mesh"], problem));
        }
        let span = case.span();
        let (graph, nodes) = (
            conditions.periodic.graph(&mesh),
            conditions.periodic.masters(),
        );
        if nodes.len() == 1 {
            return Err(case.error(
                &["mesh"],
                "the periodic sides join all nodes into one; give more cells",
            ));
        }
        if nodes.len() < comm.size {
            return Err(case.error(
                &["mesh"],
                format!(
                    "{} nodes cannot be shared by {} ranks; use fewer",
                    nodes.len(),
                    comm.size
                ),
            ));
        }
        let grid = ProcessGrid::new(partition, comm.size, nodes.len(), span.layout.modes);
        let strength = |a, b| link_strength(&mesh, &graph, a, b);
        let purpose = match choice.solver.kind.preset() {
            Some(_) => Purpose::Iteration(&strength),
            None => Purpose::Elimination,
        };
        let division = Arc::new(Division::new(
            &graph,
            nodes,
            (grid, comm.rank),
            span.layout,
            purpose,
        )?);
        let part = LocalMesh::new(&mesh, &conditions.periodic, division.owned.clone());
        let halo = part.halo(&graph, &division.owner, span.layout.modes);
        let space = Space::new(mesh, part);
        let open =
            conditions.edges(|kind| !matches!(kind, ConditionKind::Periodic | ConditionKind::Axis));
        let flow = &case.settings.flow;

        let mut problem = Self {
            scalars: Scalar::all(case, &space.mesh, &conditions)?,
            frame: Frame::of(case),
            sides: open.filter_map(|edge| Side::new(&space, edge)).collect(),
            constraints: Constraints::new(&space, &conditions),
            accuracy: choice.accuracy,
            is_short_of_memory: choice.is_second_best,
            span,
            viscosity: case.viscosity(),
            end: case.settings.time.end.0,
            force: flow.force.clone(),
            solver: choice.solver,
            local: None,
            round: Vec::new(),
            cuts: Vec::new(),
            single: false,
            comm: comm.clone(),
            division,
            halo,
            step: 0.0,
            origin: (0, 0.0),
            steps: 0,
            space,
            conditions,
        };
        if flow.bulk_velocity.is_some() || case.is_cylindrical() || problem.has_loads() {
            problem.force.get_or_insert_default();
        }
        problem.set_step(
            0,
            case.settings
                .time
                .step
                .0
                .unwrap_or_else(|| problem.longest_step(case)),
        );
        problem.round = problem.round_entries(&problem.space.local, &problem.space.operators);
        problem.cuts = round::cuts(&problem);
        // A vector of one lane has no room for a pair.
        let mut shares = problem.division.shares.windows(2);
        problem.single = problem.allows_single_precision()
            && shares.all(|ends| Layout::new(ends[1] - ends[0], 2).width > 1);
        Ok(problem)
    }

    /// Whether there are forces of buoyancy or of a frame.
    pub(super) fn has_loads(&self) -> bool {
        self.frame.is_some()
            || self
                .scalars
                .iter()
                .any(|scalar| scalar.buoyancy != [0.0; 3])
    }

    /// That of the body, or the narrower side of the domain.
    pub fn size(&self, case: &Case) -> f64 {
        let ([low, high], forces) = (
            bounds(self.space.mesh.points.iter().copied()),
            &case.settings.forces,
        );
        let body = if forces.on.is_empty() {
            f64::MAX
        } else {
            forces.length.0
        };
        body.min(high[0] - low[0]).min(high[1] - low[1])
    }

    /// `size^2 / viscosity`
    pub fn viscous_time(&self, case: &Case) -> f64 {
        self.size(case).powi(2) / self.viscosity
    }

    /// Of the viscosity and the scalars'.
    pub fn largest_diffusivity(&self) -> f64 {
        self.scalars
            .iter()
            .map(|scalar| scalar.diffusivity)
            .fold(self.viscosity, f64::max)
    }

    /// Whether `auto` may form products in single precision, which needs moderate units.
    pub(super) fn allows_single_precision(&self) -> bool {
        let moderate = |size: f64| (1e-7..1e7).contains(&size);
        let mesh = &self.space.mesh;
        let sizes = (0..mesh.triangles.len() as u32).map(|index| Triangle::of(mesh, index).size());
        self.accuracy != Accuracy::Exact
            && sizes.chain([self.step]).all(moderate)
            && self.viscosity < 1e7
    }

    /// Each rank read the files and divided the mesh by itself. Had they come to different results,
    /// they would wait for each other forever.
    pub fn check_ranks_agree(&self) -> Result<()> {
        let facts = (
            &self.division.owner,
            self.steps,
            self.span.planes,
            self.single,
            rayon::current_num_threads(),
        );
        let digest = digest(facts);
        let [highest, lowest] = self.comm.max([digest, -digest]);
        if highest == -lowest {
            return Ok(());
        }
        Err(Error::Input("the ranks differ in their case, mesh or threads; give all the same files and arguments".into()))
    }

    /// `None` for the direct solvers.
    pub fn recipe(&self) -> Option<Recipe> {
        self.solver.recipe(self.solver.blocks() == Blocks::Split)
    }

    /// Whether the solves leave only round-off.
    pub fn is_exact(&self) -> bool {
        self.accuracy == Accuracy::Exact && self.recipe().is_none()
    }

    /// `tau_pspg / dt`
    pub(super) fn pspg(&self, triangle: &Triangle) -> f64 {
        if self.solver.pspg == Pspg::Timestep {
            return 1.0;
        }
        let at_rest = triangle.inverse_tau_squared_at_rest(self.step, self.viscosity);
        1.0 / (at_rest + (2.0 * self.solver.reference_speed.0 / triangle.size()).powi(2)).sqrt()
            / self.step
    }

    /// A part's operators weighted by the local `tau_pspg / dt`, with `pspg = "local"`.
    pub(super) fn pspg_entries(
        &self,
        part: &LocalMesh,
        operators: &Operators,
    ) -> Option<Vec<Entry>> {
        (self.solver.pspg == Pspg::Local).then(|| {
            Operators::weighted(&operators.pattern, &self.space.mesh, part, |triangle| {
                self.pspg(triangle)
            })
        })
    }

    pub(super) fn round_entries(&self, part: &LocalMesh, operators: &Operators) -> Vec<Azimuthal> {
        match self.span.is_cylindrical {
            true => Azimuthal::assemble(&operators.pattern, &self.space.mesh, part),
            false => Vec::new(),
        }
    }

    /// At a position in the operators, in either geometry.
    pub fn azimuthal(&self, position: usize) -> Azimuthal {
        self.round
            .get(position)
            .copied()
            .unwrap_or_else(|| Azimuthal::planar(&self.space.operators.entries[position]))
    }

    /// Regular on the axis, and zero where the conditions give the velocity.
    pub fn make_admissible(&self, values: &mut [Field; 4]) {
        round::regularise_velocity(self, values);
        round::regularise_scalar(self, &mut values[PRESSURE]);
        self.constraints.project_velocity(values);
    }

    /// Copies the owners' values to the ghosts.
    pub(super) fn fill_ghosts(&self, fields: &mut [Field]) {
        let (count, layout) = (fields.len(), fields[0].layout);
        self.halo.scatter(
            &self.comm,
            ScatterMode::Insert,
            ScatterVectors {
                vectors: &mut vectors(fields),
                count,
                layout,
            },
        );
    }

    /// Room for a right-hand side, or for what it is solved for.
    pub fn increment(&self) -> Field {
        Field::zeros(
            self.space.local.nodes(),
            self.span.layout.with_precision(if self.single {
                crate::simd::Precision::Single
            } else {
                crate::simd::Precision::Double
            }),
        )
    }

    pub fn increments(&self) -> [Field; 4] {
        std::array::from_fn(|_| self.increment())
    }

    /// That of the solvers' vectors.
    pub(super) fn solver_layout(&self) -> Layout {
        self.division.layout.with_precision(if self.single {
            crate::simd::Precision::Single
        } else {
            crate::simd::Precision::Double
        })
    }

    pub fn field(&self) -> Field {
        Field::zeros(self.space.local.nodes(), self.span.layout)
    }

    pub fn fields(&self) -> [Field; 4] {
        std::array::from_fn(|_| self.field())
    }
}

/// A Laplacian's links go with their inverse square length. On a line of strong ones, each is half of all.
fn link_strength(mesh: &Mesh, graph: &Pattern, a: u32, b: u32) -> f64 {
    let weight = |other: u32| {
        let [from, to] = [a, other].map(|vertex| mesh.points[vertex as usize]);
        1.0 / ((to[0] - from[0]).powi(2) + (to[1] - from[1]).powi(2))
    };
    let others = graph.neighbours(a).iter().filter(|&&other| other != a);
    2.0 * weight(b) / others.copied().map(weight).sum::<f64>()
}

/// Up to four fields, as a solver or a route takes them.
pub(super) fn vectors<'a>(fields: impl IntoIterator<Item = &'a mut Field>) -> Unknowns<'a> {
    let mut fields = fields.into_iter();
    std::array::from_fn(|_| fields.next().map_or(&mut [][..], |field| &mut field.values))
}
