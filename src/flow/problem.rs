//! All that stays the same through a run.

use super::conditions::Conditions;
use super::constraints::Constraints;
use crate::case::settings::{Blocks, ConditionKind, Pspg};
use crate::case::solver::{SolverKind, SolverTable};
use crate::case::{Case, Vector};
use crate::error::{Error, Result, place};
use crate::fem::{Entry, Operators, Side, Space, Triangle};
use crate::fourier::{Field, Span};
use crate::linalg::direct::Accuracy;
use crate::linalg::iterative::Recipe;
use crate::linalg::{Cargo, Division, Pattern, Purpose, Route, Unknowns, Way};
use crate::mesh::{Mesh, Part};
use crate::parallel::{Grid, Partition, Team};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::Arc;

pub struct Problem {
    pub team: Team,
    pub division: Arc<Division>,
    halo: Route,
    pub space: Space,
    pub span: Span,
    pub viscosity: f64,
    pub step: f64,
    pub steps: u64,
    pub end: f64,
    pub conditions: Conditions,
    /// Those that touch an owned node, periodic ones aside.
    pub sides: Vec<Side>,
    pub(super) constraints: Constraints,
    pub(super) force: Option<Vector>,
    pub(super) solver: SolverTable,
    pub accuracy: Accuracy,
    /// The operators weighted by the local `tau_pspg / dt`, in that form.
    pub(super) local: Option<Vec<Entry>>,
}

impl Problem {
    /// Makes no collective call, so it may fail on some ranks alone.
    pub fn new(case: &Case, team: &Team, partition: Option<Partition>) -> Result<Self> {
        let mesh = case.mesh()?;
        let conditions = Conditions::new(case, &mesh)?;
        if let Some(point) = conditions.joined.detached_point(&mesh) {
            let problem = format!(
                "the piece of the mesh at {} is not joined to the rest; remove it, or merge its \
                 nodes with their doubles (Coherence in Gmsh)",
                place(&point)
            );
            return Err(case.error(&["mesh"], problem));
        }
        let span = case.span();
        let (graph, nodes) = (conditions.joined.graph(&mesh), conditions.joined.leaders());
        if nodes.len() == 1 {
            return Err(case.error(
                &["mesh"],
                "the periodic sides join all nodes into one; give more cells",
            ));
        }
        if nodes.len() < team.size {
            return Err(case.error(
                &["mesh"],
                format!(
                    "{} nodes cannot be shared by {} ranks; use fewer",
                    nodes.len(),
                    team.size
                ),
            ));
        }
        let grid = Grid::new(partition, team.size, nodes.len(), span.layout.modes);
        let strength = |a, b| link_strength(&mesh, &graph, a, b);
        let purpose = match case.settings.solver.kind.preset() {
            Some(_) => Purpose::Iteration(&strength),
            None => Purpose::Elimination,
        };
        let division = Arc::new(Division::new(
            &graph,
            nodes,
            (grid, team.rank),
            span.layout,
            purpose,
        )?);
        let part = Part::new(&mesh, &conditions.joined, division.owned.clone());
        let halo = part.halo(&graph, &division.owner, span.layout.modes);
        let space = Space::new(mesh, part);
        let open = conditions.edges(|kind| kind != ConditionKind::Periodic);
        let (steps, step) = case.steps();
        let mut problem = Self {
            sides: open.filter_map(|edge| Side::new(&space, edge)).collect(),
            constraints: Constraints::new(&space, &conditions),
            accuracy: accuracy(case, &space, &span),
            span,
            viscosity: case.viscosity(),
            end: case.settings.time.end.0,
            force: case.settings.flow.force.clone(),
            solver: case.settings.solver.clone(),
            local: None,
            team: team.clone(),
            division,
            halo,
            step,
            steps,
            space,
            conditions,
        };
        problem.local = problem.pspg_entries(&problem.space.part, &problem.space.operators);
        Ok(problem)
    }

    /// Each rank read the files and divided the mesh by itself. Had they come to different results,
    /// they would wait for each other forever.
    pub fn check_ranks_agree(&self) -> Result<()> {
        let facts = (
            &self.division.owner,
            self.steps,
            self.span.planes,
            rayon::current_num_threads(),
        );
        let digest =
            f64::from(BuildHasherDefault::<DefaultHasher>::default().hash_one(facts) as u32);
        let [highest, lowest] = self.team.largest([digest, -digest]);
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

    /// A part's operators weighted by the local `tau_pspg / dt`, in that form.
    pub(super) fn pspg_entries(&self, part: &Part, operators: &Operators) -> Option<Vec<Entry>> {
        (self.solver.pspg == Pspg::Local).then(|| {
            Operators::weighted(&operators.pattern, &self.space.mesh, part, |triangle| {
                self.pspg(triangle)
            })
        })
    }

    /// Copies the owners' values to the ghosts.
    pub(super) fn fill_ghosts(&self, fields: &mut [Field]) {
        let (count, layout) = (fields.len(), self.span.layout);
        self.halo.carry(
            &self.team,
            Way::There,
            Cargo {
                vectors: &mut vectors(fields),
                count,
                layout,
            },
        );
    }

    pub(super) fn fields(&self) -> [Field; 4] {
        std::array::from_fn(|_| Field::zeros(self.space.part.nodes(), self.span.layout))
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

/// `auto` keeps exact factors in a small case, where memory traffic matters little.
fn accuracy(case: &Case, space: &Space, span: &Span) -> Accuracy {
    const MOST_EXACT_UNKNOWNS: usize = 120_000;
    const SINGLE_PRECISION: f64 = 1e-5;
    let solver = &case.settings.solver;
    let large = space.mesh.points.len() * span.layout.modes > MOST_EXACT_UNKNOWNS;
    match (solver.kind, solver.blocks()) {
        (SolverKind::Auto, Blocks::Split) if large && solver.tolerance.0 >= SINGLE_PRECISION => {
            Accuracy::Within(solver.tolerance.0)
        }
        _ => Accuracy::Exact,
    }
}

/// Up to four fields, as a solver or a route takes them.
pub(super) fn vectors<'a>(fields: impl IntoIterator<Item = &'a mut Field>) -> Unknowns<'a> {
    let mut fields = fields.into_iter();
    std::array::from_fn(|_| fields.next().map_or(&mut [][..], |field| &mut field.values))
}
