//! The subgrid models. An eddy viscosity is a scale for each triangle times an invariant of the
//! velocity's gradient, and its stress is explicit, so the matrices stay constant.

mod damping;
mod dynamic;
mod stresses;

pub use stresses::{Stresses, Work};

use super::reaction::Reaction;
use super::{Problem, State};
use crate::case::Case;
use crate::case::settings::{LesModel, LesTable};
use crate::fem::Triangle;
use crate::fem::eddy::{Eddy, Invariant, REPORTED};
use crate::fourier::{Field, Span};
use crate::simd::Aligned;
use damping::Damping;
use dynamic::Dynamic;

pub struct Subgrid {
    pub invariant: Invariant,
    /// For each triangle of the mesh that this rank has: a constant times the width's square.
    full_scales: Vec<f64>,
    /// Those as they apply now.
    scales: Vec<f64>,
    damping: Option<Damping>,
    dynamic: Option<Dynamic>,
    /// For each owned node, the means along z of what the last stage reported.
    reported: Aligned,
}

/// The cube root of the volume that a node stands for, or in 2D the root of its area.
fn width(problem: &Problem, triangle: &Triangle) -> f64 {
    let span = &problem.span;
    let spacing = match span.is_cylindrical {
        true => (span.spacing() * triangle.mean_weight()).max(triangle.size()),
        false => span.spacing(),
    };
    if span.is_2d() {
        (2.0 * triangle.area).sqrt()
    } else {
        (2.0 * triangle.area * spacing).cbrt()
    }
}

impl Subgrid {
    pub fn of(case: &Case, problem: &Problem) -> Option<Self> {
        Some(Self::new(case.settings.les.as_ref()?, problem))
    }

    fn new(table: &LesTable, problem: &Problem) -> Self {
        let constant = |published: f64| table.constant.map_or(published, f64::from);
        let (invariant, factor) = match table.model {
            LesModel::Smagorinsky => (Invariant::Strain, constant(0.17).powi(2)),
            LesModel::Wale => (Invariant::Wale, constant(0.5).powi(2)),
            LesModel::Vreman => (Invariant::Vreman, constant(0.07)),
            LesModel::Dynamic => (Invariant::Strain, dynamic::LARGEST_CONSTANT.powi(2)),
        };
        let (mesh, part) = (&problem.space.mesh, &problem.space.local);
        let mut full_scales = vec![0.0; mesh.triangles.len()];
        for &index in &part.triangles {
            full_scales[index as usize] =
                factor * width(problem, &Triangle::of(mesh, index)).powi(2);
        }
        Self {
            damping: table.wall_damping.then(|| Damping::new(problem)).flatten(),
            dynamic: (table.model == LesModel::Dynamic).then(|| Dynamic::new(problem)),
            reported: Aligned::zeros(REPORTED * part.owned),
            scales: full_scales.clone(),
            full_scales,
            invariant,
        }
    }

    /// Before a step. Collective.
    pub(super) fn update(&mut self, problem: &Problem, state: &State, reaction: &Reaction) {
        if let Some(damping) = &mut self.damping {
            for (triangle, factor) in damping.factors(problem, reaction) {
                self.scales[triangle] = self.full_scales[triangle] * factor * factor;
            }
        }
        if let Some(dynamic) = &mut self.dynamic {
            dynamic.update(problem, state);
            let (mesh, part) = (&problem.space.mesh, &problem.space.local);
            for triangle in part.triangles.iter().map(|&triangle| triangle as usize) {
                let sum: f64 = part
                    .nodes_of(mesh.triangles[triangle])
                    .iter()
                    .map(|&node| dynamic.scales.mean(node))
                    .sum();
                self.scales[triangle] = self.full_scales[triangle].min(sum / 3.0);
            }
        }
    }

    /// On a triangle with this mean weight.
    #[inline(always)]
    pub fn eddy(&self, span: &Span, triangle: u32, weight: f64) -> Eddy {
        Eddy {
            invariant: self.invariant,
            scale: self.scales[triangle as usize],
            radius: span.is_cylindrical.then_some(weight),
            highest_wavenumber: span.wavenumbers()[span.layout.modes - 1],
        }
    }

    /// At an owned node, in the middle of the last step. See [`REPORTED`].
    pub fn reported(&self, node: usize) -> [f64; REPORTED] {
        self.reported.as_chunks().0[node]
    }

    /// For each owned node, the mean of its triangles' scales.
    pub fn scales_at_nodes(&self, problem: &Problem) -> Vec<f64> {
        let space = &problem.space;
        let mut scales = vec![0.0; space.local.owned];
        for &index in &space.local.triangles {
            let corners = space
                .local
                .nodes_of(space.mesh.triangles[index as usize])
                .into_iter()
                .zip(Triangle::of(&space.mesh, index).shares());
            for (node, share) in corners.filter(|(node, _)| *node < space.local.owned) {
                scales[node] +=
                    self.scales[index as usize] * share / space.operators.lumped_mass[node];
            }
        }
        scales
    }

    /// The dynamic model's scales, in mode 0. They outlast a step, so a checkpoint holds them.
    pub fn memory(&self) -> Option<&Field> {
        self.dynamic.as_ref().map(|dynamic| &dynamic.scales)
    }

    pub fn memory_mut(&mut self) -> Option<&mut Field> {
        self.dynamic.as_mut().map(|dynamic| &mut dynamic.scales)
    }
}
