//! Which monitors a case switches on, and where they look.

use super::series::Tables;
use super::surface::Surface;
use super::{Monitor, Output, Probe};
use super::{
    budget, bulk, energy, forces, phases, probes, scalar_means, scalars, snapshots, spanwise,
    statistics, wall,
};
use crate::case::Case;
use crate::error::{Error, Result, place};
use crate::fem::Locator;
use crate::flow::{Flow, Problem};
use crate::store::Folder;

/// The places that a case asks about, found on the mesh before any file is written.
pub struct Plan {
    bodies: Vec<Surface>,
    probes: Vec<Probe>,
}

impl Plan {
    pub fn new(case: &Case, problem: &Problem) -> Result<Self> {
        let (settings, mesh) = (&case.settings, &problem.space.mesh);
        let mut bodies: Vec<Surface> = Vec::new();
        for name in &settings.forces.on {
            let error = |problem| case.error(&["forces", "on"], problem);
            if bodies.iter().any(|body| body.name == name.0) {
                return Err(error(format!("`{}` is listed twice; list it once", name.0)));
            }
            bodies.push(Surface::new(problem, &name.0).map_err(error)?);
        }
        let locator = Locator::new(&mesh.points, &mesh.triangles);
        let probe = |(index, point): (usize, [f64; 3])| -> Result<Probe> {
            let key = ["probes", "points", &index.to_string()];
            Probe::new(problem, &locator, point)
                .map_err(|cause| case.error(&key, format!("probe p{index}: {cause}")))
        };
        let points = settings.probes.points.iter().map(|point| point.0);
        let probes = points
            .enumerate()
            .map(probe)
            .collect::<Result<_, Error>>()?;
        for (name, profile) in settings.statistics.iter().flat_map(|table| &table.profiles) {
            let (from, to) = (profile.from.numbers(), profile.to.numbers());
            if crate::mesh::line(from, to, profile.points)
                .all(|point| locator.locate(point).is_none())
            {
                let problem = format!(
                    "the line from {} to {} misses the mesh; move it",
                    place(&from),
                    place(&to)
                );
                return Err(case.error(&["statistics", "profiles", name], problem));
            }
            if profile.along_x && !problem.conditions.are_periodic_along_x(mesh) {
                return Err(case.error(
                    &["statistics", "profiles", name, "along_x"],
                    "no sides are periodic along x; leave this out",
                ));
            }
            if let Some(wall) = profile
                .wall_units
                .as_ref()
                .filter(|wall| !settings.forces.on.contains(wall))
            {
                return Err(case.error(
                    &["statistics", "profiles", name, "wall_units"],
                    format!("add `{}` to forces.on, which finds its friction", wall.0),
                ));
            }
        }
        Ok(Self { bodies, probes })
    }

    /// Only the monitors that the case switches on. What the folder holds from after the flow's time is removed.
    pub fn start(self, case: &Case, flow: &Flow, folder: &Folder) -> Result<Vec<Box<dyn Monitor>>> {
        let (settings, problem) = (&case.settings, &flow.problem);
        let tables = Tables {
            folder,
            flow,
            every: settings.output.table_every.get(),
        };
        let window = settings.window();
        let mut monitors: Vec<Box<dyn Monitor>> =
            vec![Box::new(energy::Energy::new(problem, tables)?)];
        if let Some(wall) = wall::Wall::new(case, problem, folder, window) {
            monitors.push(Box::new(wall));
        }
        if let Some(bulk) = bulk::Bulk::new(settings, tables)? {
            monitors.push(Box::new(bulk));
        }
        if let Some((table, window)) = settings.statistics.as_ref().zip(window) {
            let output = Output {
                folder: folder.clone(),
                window,
            };
            if let Some(body) = self.bodies.first().filter(|_| table.phases > 0) {
                monitors.push(Box::new(phases::Phases::new(
                    problem,
                    (body.clone(), &settings.forces),
                    table.phases,
                    output.clone(),
                )));
            }
            if table.budget {
                monitors.push(Box::new(budget::Budget::new(problem, output.clone())));
            }
            if !self.probes.is_empty() && !problem.span.is_2d() {
                monitors.push(Box::new(spanwise::Spanwise::new(
                    self.probes.clone(),
                    problem.span.layout.modes,
                    output.clone(),
                )));
            }
            for index in 0..problem.scalars.len() {
                monitors.push(Box::new(scalar_means::ScalarMeans::new(
                    flow,
                    index,
                    output.clone(),
                )));
            }
            monitors.push(Box::new(statistics::Statistics::new(flow, output)));
        }
        if !self.bodies.is_empty() {
            monitors.push(Box::new(forces::Forces::new(
                self.bodies,
                &settings.forces,
                tables,
            )?));
        }
        if !problem.scalars.is_empty() {
            monitors.push(Box::new(scalars::Scalars::new(
                self.probes.clone(),
                settings.forces.length.0,
                tables,
            )?));
        }
        if !self.probes.is_empty() {
            monitors.push(Box::new(probes::Probes::new(self.probes, tables)?));
        }
        // Even when they are off, since this removes those from after the flow's time.
        let snapshots = snapshots::Snapshots::new(&settings.output, flow, folder)?;
        if settings.output.snapshots {
            monitors.push(Box::new(snapshots));
        }
        Ok(monitors)
    }
}
