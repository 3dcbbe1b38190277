//! Creates the monitors that a case asks for.

use super::Monitor;
use super::averaging::Averaging;
use super::bulk::BulkSeries;
use super::dissipation::{self, DissipationSeries};
use super::forces::Forces;
use super::mean_flow::MeanFlowStatistics;
use super::modal_energy::ModalEnergy;
use super::phase_averages::PhaseAverages;
use super::probes::{Probe, Probes};
use super::scalar_statistics::ScalarStatistics;
use super::scalars::ScalarSeries;
use super::sectional_forces::SectionalForces;
use super::snapshots::Snapshots;
use super::spanwise_spectra::SpanwiseSpectra;
use super::time_series::SeriesContext;
use super::tke_budget::{self, TkeBudget};
use super::wall::WallDistributions;
use crate::case::Case;
use crate::error::{Result, format_point};
use crate::fem::Locator;
use crate::flow::{Boundaries, Discretisation, Flow, Surface};
use crate::store::Folder;

/// The case's bodies and probes, located on the mesh before any file is written.
pub struct MonitorPlan {
    bodies: Vec<Surface>,
    probes: Vec<Probe>,
}

impl MonitorPlan {
    /// Locates the bodies and probes, and checks the profiles of `[statistics]`.
    pub fn new(
        case: &Case,
        discretisation: &Discretisation,
        boundaries: &Boundaries,
    ) -> Result<Self> {
        let settings = &case.settings;
        let mesh = &discretisation.space.mesh;
        let mut bodies: Vec<Surface> = Vec::new();
        for name in &settings.forces.on {
            let error = |message| case.error(&["forces", "on"], message);
            if bodies.iter().any(|body| body.name == name.0) {
                return Err(error(format!("`{}` is listed twice; list it once", name.0)));
            }
            bodies.push(Surface::new(&discretisation.space, boundaries, &name.0).map_err(error)?);
        }
        let locator = Locator::new(&mesh.points, &mesh.triangles);
        let mut probes = Vec::new();
        for (index, point) in settings.probes.points.iter().enumerate() {
            let key = ["probes", "points", &index.to_string()];
            let probe = Probe::new(discretisation, &locator, point.0)
                .map_err(|cause| case.error(&key, format!("probe p{index}: {cause}")))?;
            probes.push(probe);
        }
        check_profiles(
            case,
            boundaries.conditions.are_periodic_along_x(mesh),
            &locator,
        )?;
        Ok(Self { bodies, probes })
    }

    /// Lets the flow compute what only the case's monitors need.
    pub fn prepare_flow(case: &Case, flow: &mut Flow) {
        let settings = &case.settings;
        if settings.forces.sectional {
            flow.residual.keep_all_modes(&flow.discretisation.span);
        }
        if settings.energy_balance_is_measured() {
            flow.measure_energy_balance(if settings.has_budget() {
                tke_budget::SAMPLE_INTERVAL
            } else {
                dissipation::SAMPLE_INTERVAL
            });
        }
    }

    /// The averaging of the case's statistics, whose cycles are those of the first body's lift.
    pub fn averaging(&self, case: &Case) -> Averaging {
        let settings = &case.settings;
        let body = settings.statistics.as_ref().and(self.bodies.first());
        Averaging::new(settings, body.cloned())
    }

    /// Creates the monitors that the case enables, and removes from `folder` any rows and snapshots
    /// later than the flow's time.
    pub fn create_monitors(
        self,
        case: &Case,
        flow: &Flow,
        folder: &Folder,
    ) -> Result<Vec<Box<dyn Monitor>>> {
        let settings = &case.settings;
        let discretisation = &flow.discretisation;
        let context = SeriesContext {
            folder,
            flow,
            every: settings.output.table_every.get(),
        };
        let mut monitors: Vec<Box<dyn Monitor>> =
            vec![Box::new(ModalEnergy::new(discretisation, context)?)];
        if let Some(wall) = WallDistributions::new(case, flow, folder) {
            monitors.push(Box::new(wall));
        }
        if let Some(bulk) = BulkSeries::new(settings, context)? {
            monitors.push(Box::new(bulk));
        }
        if settings.energy_balance_is_measured() {
            monitors.push(Box::new(DissipationSeries::new(context)?));
        }
        if let Some(table) = &settings.statistics {
            if table.phases > 0 {
                monitors.push(Box::new(PhaseAverages::new(
                    discretisation,
                    table.phases,
                    folder,
                )));
            }
            if table.budget {
                monitors.push(Box::new(TkeBudget::new(discretisation, folder)));
            }
            if !self.probes.is_empty() && !discretisation.span.is_2d() {
                monitors.push(Box::new(SpanwiseSpectra::new(
                    self.probes.clone(),
                    discretisation.span.layout.modes,
                    folder,
                )));
            }
            for index in 0..flow.physics.scalars.len() {
                monitors.push(Box::new(ScalarStatistics::new(flow, index, folder)));
            }
            monitors.push(Box::new(MeanFlowStatistics::new(flow, folder)));
        }
        if settings.forces.sectional {
            monitors.push(Box::new(SectionalForces::new(
                self.bodies.clone(),
                &settings.forces,
                context,
            )?));
        }
        if !self.bodies.is_empty() {
            monitors.push(Box::new(Forces::new(
                self.bodies,
                &settings.forces,
                context,
            )?));
        }
        if !flow.physics.scalars.is_empty() {
            monitors.push(Box::new(ScalarSeries::new(
                self.probes.clone(),
                settings.forces.length.0,
                context,
            )?));
        }
        if !self.probes.is_empty() {
            monitors.push(Box::new(Probes::new(self.probes, context)?));
        }
        // Created even if snapshots are off, since this removes any that are later than the flow's
        // time.
        let snapshots = Snapshots::new(&settings.output, flow, folder)?;
        if settings.output.snapshots {
            monitors.push(Box::new(snapshots));
        }
        Ok(monitors)
    }
}

/// Checks that each line of `statistics.profiles` meets the mesh, and has what its options need.
fn check_profiles(case: &Case, is_periodic_along_x: bool, locator: &Locator) -> Result<()> {
    let settings = &case.settings;
    for (name, profile) in settings.statistics.iter().flat_map(|table| &table.profiles) {
        let from = profile.from.numbers();
        let to = profile.to.numbers();
        if crate::mesh::points_on_segment(from, to, profile.points)
            .all(|point| locator.locate(point).is_none())
        {
            let message = format!(
                "the line from {} to {} misses the mesh; move it",
                format_point(&from),
                format_point(&to)
            );
            return Err(case.error(&["statistics", "profiles", name], message));
        }
        if profile.along_x && !is_periodic_along_x {
            return Err(case.error(
                &["statistics", "profiles", name, "along_x"],
                "no sides are periodic along x; leave this out",
            ));
        }
        if let Some(wall) = &profile.wall_units
            && !settings.forces.on.contains(wall)
        {
            return Err(case.error(
                &["statistics", "profiles", name, "wall_units"],
                format!(
                    "wall units need the wall shear stress of `{}`; add it to forces.on",
                    wall.0
                ),
            ));
        }
    }
    Ok(())
}
