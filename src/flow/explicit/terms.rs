//! The volume terms of the flow's right-hand sides, formed by threads that each sweep some tiles.

use super::momentum::{MomentumKernel, RecordKind, Workspace};
use super::subgrid_stress::SubgridStress;
use super::{CflPeak, RhsWriter, Schedule, sweep};
use crate::fem::convection::StageConstants;
use crate::flow::boundary::Boundaries;
use crate::flow::equations::{Equations, VolumeTerms};
use crate::flow::forcing::BodyForce;
use crate::flow::les::SubgridModel;
use crate::flow::setup::{Discretisation, Physics};
use crate::flow::state::{FieldSlices, State};
use crate::flow::time::Stage;
use crate::fourier::{Field, Span};
use crate::mesh::Point;
use crate::parallel::PerThread;
use crate::simd::Precision;
use rayon::prelude::*;

/// What the sweeps of one stage read besides the fields.
#[derive(Clone, Copy)]
pub struct StageData<'a> {
    pub discretisation: &'a Discretisation,
    pub physics: &'a Physics,
    pub boundaries: &'a Boundaries,
    pub equations: &'a Equations,
    pub stage: Stage,
}

/// Whether a sweep forms the SUPG term.
#[derive(Clone, Copy, PartialEq)]
pub enum Supg {
    Included,
    Omitted,
}

pub struct ExplicitTerms {
    pub schedule: Schedule,
    /// The precision that the next sweep is to form its products in, where the transform supports it.
    pub products: Precision,
    record_kind: RecordKind,
    /// For each node, the integral of `phi n` over the sides with backflow stabilisation.
    outflow_normals: Vec<Point>,
    workspaces: PerThread<Workspace>,
}

/// What a sweep has measured of the flow on this rank.
#[derive(Clone, Copy, Default)]
pub struct SweepDiagnostics {
    pub cfl: CflPeak,
    /// Whether the modes above 0 are strong enough to stand out from single-precision round-off.
    pub is_three_dimensional: bool,
}

impl ExplicitTerms {
    pub fn new(
        discretisation: &Discretisation,
        physics: &Physics,
        boundaries: &Boundaries,
        equations: &Equations,
        has_subgrid_model: bool,
    ) -> Self {
        let Discretisation { space, span, .. } = discretisation;
        let schedule = Schedule::new(discretisation, equations.stabilisation);
        let mut outflow_normals = vec![[0.0; 2]; space.local.nodes()];
        for (side, condition) in boundaries.sides_with_conditions() {
            if condition.needs_backflow_stabilisation() {
                for (node, integral) in side.nodes.into_iter().zip(side.basis_integrals()) {
                    outflow_normals[node] =
                        [0, 1].map(|c| outflow_normals[node][c] + side.normal[c] * integral);
                }
            }
        }
        let record_kind = if span.is_cylindrical {
            RecordKind::Cylindrical
        } else if physics.is_forced() {
            RecordKind::Forced
        } else {
            RecordKind::Unforced
        };
        Self {
            workspaces: PerThread::new(|| {
                Workspace::new(span, schedule.slots(), record_kind, has_subgrid_model)
            }),
            schedule,
            products: Precision::Double,
            record_kind,
            outflow_normals,
        }
    }

    /// Overwrites `rhs` at the owned nodes with the volume terms of the right-hand sides of u, v, w and p.
    pub fn evaluate(
        &self,
        data: StageData,
        supg: Supg,
        state: &State,
        flow_rate_force: f64,
        subgrid: Option<&mut SubgridModel>,
        rhs: &mut [Field; 4],
    ) -> SweepDiagnostics {
        let StageData {
            discretisation,
            physics,
            boundaries,
            equations,
            stage,
        } = data;
        let Discretisation { space, span, .. } = discretisation;
        let rhs = rhs.each_mut().map(RhsWriter::new);
        let subgrid = subgrid.map(|model| SubgridStress::new(discretisation, model));
        let force = BodyForce::new(
            discretisation,
            physics,
            boundaries,
            state,
            stage,
            flow_rate_force,
        );
        let diagnostics = self.schedule.tiles.par_iter().with_max_len(1).map(|tile| {
            let workspace = &mut *self.workspaces.local();
            workspace.reset_energy();
            let kernel = MomentumKernel {
                discretisation,
                stage,
                constants: StageConstants {
                    extrapolation_time: stage.extrapolation_time,
                    spanwise_cfl_rate: spanwise_cfl_rate(span),
                    supg_factor: f64::from(supg == Supg::Included),
                },
                record_kind: self.record_kind,
                values: FieldSlices::new(&state.values),
                increments: FieldSlices::new(&state.increments),
                force: &force,
                subgrid: subgrid.as_ref(),
                outflow_normals: &self.outflow_normals,
                volume_terms: VolumeTerms::new(space, equations, stage),
                rhs: &rhs,
                workspace,
            };
            SweepDiagnostics {
                cfl: sweep(discretisation, tile, self.products, kernel),
                is_three_dimensional: workspace.has_seen_3d_flow(),
            }
        });
        diagnostics.reduce(SweepDiagnostics::default, |a, b| SweepDiagnostics {
            cfl: a.cfl.max(b.cfl),
            is_three_dimensional: a.is_three_dimensional || b.is_three_dimensional,
        })
    }
}

/// The factor of `|w|`, or in cylindrical geometry of `|w| / r`, in the CFL number over dt.
fn spanwise_cfl_rate(span: &Span) -> f64 {
    if !span.is_2d() {
        // At the CFL limit, the phase of the shortest spanwise wave then advances by half a radian a step.
        2.0 / span.spacing()
    } else if span.is_cylindrical {
        // The same holds for the inertial oscillation of a swirling flow, whose angular frequency is `2 w / r`.
        1.3
    } else {
        0.0
    }
}
