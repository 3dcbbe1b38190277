//! All that stays the same through a run.

use super::conditions::Conditions;
use super::constraints::Constraints;
use crate::case::settings::{Blocks, ConditionKind, Pspg, SolverKind};
use crate::case::{Case, Vector};
use crate::error::{Result, place};
use crate::fem::{Entry, Operators, Side, Space, Triangle};
use crate::fourier::{Field, Span};
use crate::linalg::direct::Accuracy;
use crate::mesh::Part;

pub struct Problem {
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
    pub(super) blocks: Blocks,
    pub accuracy: Accuracy,
    /// `None` where `tau_pspg = dt`.
    pub(super) local: Option<LocalPspg>,
}

pub(super) struct LocalPspg {
    reference_speed: f64,
    /// The operators weighted by `tau_pspg / dt`.
    pub entries: Vec<Entry>,
}

impl Problem {
    pub fn new(case: &Case) -> Result<Self> {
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
        // Threads share out the packs of modes, and each pack's domains too where that comes out uneven.
        let (threads, packs) = (rayon::current_num_threads(), span.layout.packs());
        let even = packs.is_multiple_of(threads) || packs >= 4 * threads;
        let domains = if even {
            1
        } else {
            threads.div_ceil(packs).next_power_of_two().max(2)
        };
        let part = Part::new(&mesh, &conditions.joined, |_| true, domains)?;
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
            blocks: case.settings.solver.blocks(),
            local: None,
            step,
            steps,
            space,
            conditions,
        };
        if case.settings.solver.pspg == Pspg::Local {
            let reference_speed = case.settings.solver.reference_speed.0;
            let Space {
                mesh,
                part,
                operators,
                ..
            } = &problem.space;
            let weight = |triangle: &Triangle| problem.local_pspg(triangle, reference_speed);
            let entries = Operators::weighted(&operators.pattern, mesh, part, weight);
            problem.local = Some(LocalPspg {
                reference_speed,
                entries,
            });
        }
        Ok(problem)
    }

    /// `tau_pspg / dt`
    pub(super) fn pspg(&self, triangle: &Triangle) -> f64 {
        let local = self.local.as_ref();
        local.map_or(1.0, |local| {
            self.local_pspg(triangle, local.reference_speed)
        })
    }

    fn local_pspg(&self, triangle: &Triangle, speed: f64) -> f64 {
        let at_rest = triangle.inverse_tau_squared_at_rest(self.step, self.viscosity);
        1.0 / (at_rest + (2.0 * speed / triangle.size()).powi(2)).sqrt() / self.step
    }

    pub(super) fn fields(&self) -> [Field; 4] {
        std::array::from_fn(|_| Field::zeros(self.space.part.nodes(), self.span.layout))
    }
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
