//! How well a run resolves its flow: the wall cells in wall units, the resolved share of the turbulent
//! kinetic energy, and how much of the dissipation is due to the subgrid model and the stabilisation.

use super::stored_run::StoredRun;
use crate::error::format_point;
use crate::fem::Triangle;
use crate::mesh::{Point, distance};
use crate::store::mean::MeanFlow;
use std::collections::HashMap;

/// The constant of `nu_t = C width sqrt(k_sgs)` in an inertial range (Lilly 1967).
const ENERGY_CONSTANT: f64 = 0.094;
/// The resolved energy is given this fraction of its peak more, so that its share is 1 in a free stream.
const ENERGY_FLOOR: f64 = 1e-3;
/// An LES should resolve this share of the turbulent kinetic energy (Pope 2000).
const MIN_RESOLVED_SHARE: f64 = 0.8;
/// The limit on the share of the subgrid dissipation that occurs where less than that is resolved.
const MAX_UNRESOLVED_DISSIPATION: f64 = 0.5;
/// The flow counts as laminar where w'w' is below this fraction of its peak.
const LAMINAR_FRACTION: f64 = 0.01;
/// The limit on the share of the subgrid dissipation that occurs where the flow is laminar and the eddy
/// viscosity exceeds the molecular one.
const MAX_LAMINAR_DISSIPATION: f64 = 0.01;
/// The edge of the viscous sublayer, in wall units.
const MAX_Y_PLUS: f64 = 5.0;

/// The mean activity of the subgrid model at one vertex.
pub struct SubgridActivity {
    point: Point,
    /// The eddy viscosity over the molecular viscosity.
    pub viscosity_ratio: f64,
    /// `k / (k + k_sgs)`.
    pub resolved_share: f64,
    is_laminar: bool,
    /// The subgrid dissipation in the vertex's share of the volume.
    dissipation: f64,
}

fn triangle_of(mean: &MeanFlow, vertices: [u32; 3]) -> Triangle {
    Triangle::new(vertices.map(|vertex| mean.points[vertex as usize]))
}

/// For each vertex. `None` unless the run is an LES with means.
pub fn subgrid_activity(run: &StoredRun) -> Option<Vec<SubgridActivity>> {
    let mean = run.mean.as_ref()?;
    let eddy_viscosity = mean.column("eddy_viscosity")?;
    let dissipation = mean.column("sgs_dissipation")?;
    let [uu, vv, ww] = [mean.column("uu")?, mean.column("vv")?, mean.column("ww")?];
    let span = run.case.span();
    let filter_width = run.case.settings.les.as_ref()?.filter_width();
    // For each vertex: its volume, and the integral of the filter width over that.
    let mut integrals = vec![[0.0; 2]; mean.points.len()];
    for &vertices in &mean.triangles {
        let triangle = triangle_of(mean, vertices);
        let radius = vertices
            .iter()
            .map(|&vertex| mean.points[vertex as usize][1] / 3.0)
            .sum();
        let volume = triangle.area / 3.0 * if span.is_cylindrical { radius } else { 1.0 };
        for vertex in vertices {
            integrals[vertex as usize][0] += volume;
            integrals[vertex as usize][1] += volume * filter_width.of(&span, &triangle, radius);
        }
    }
    let energy = |vertex: usize| (uu[vertex] + vv[vertex] + ww[vertex]) / 2.0;
    let floor = ENERGY_FLOOR * (0..uu.len()).map(energy).fold(f64::MIN_POSITIVE, f64::max);
    let peak_ww = ww.iter().copied().fold(0.0, f64::max);
    let at_vertex = |(vertex, [volume, width_integral]): (usize, [f64; 2])| {
        let resolved = energy(vertex) + floor;
        let modelled =
            (eddy_viscosity[vertex] * volume / (ENERGY_CONSTANT * width_integral)).powi(2);
        SubgridActivity {
            point: mean.points[vertex],
            viscosity_ratio: eddy_viscosity[vertex] / run.case.viscosity(),
            resolved_share: resolved / (resolved + modelled),
            is_laminar: ww[vertex] <= LAMINAR_FRACTION * peak_ww,
            dissipation: volume * dissipation[vertex],
        }
    };
    Some(integrals.into_iter().enumerate().map(at_vertex).collect())
}

/// For each row of the run's wall table, the height of the wall cell in wall units of the mean shear
/// stress. `None` without means.
pub fn wall_cell_heights(run: &StoredRun) -> Option<Vec<f64>> {
    let mean = run.mean.as_ref()?;
    let key = |point: Point| point.map(f64::to_bits);
    let mut heights: HashMap<_, f64> = run
        .wall
        .iter()
        .map(|row| (key([row.x, row.y]), f64::NAN))
        .collect();
    for &vertices in &mean.triangles {
        let corners = vertices.map(|vertex| mean.points[vertex as usize]);
        let on_wall: Vec<Point> = corners
            .into_iter()
            .filter(|&corner| heights.contains_key(&key(corner)))
            .collect();
        if let [a, b] = on_wall[..] {
            let height = 2.0 * triangle_of(mean, vertices).area / distance(a, b);
            for end in [a, b] {
                heights
                    .entry(key(end))
                    .and_modify(|largest| *largest = largest.max(height));
            }
        }
    }
    let velocity = run.case.settings.forces.velocity.0;
    let in_wall_units = run.wall.iter().map(|row| {
        let friction_velocity = velocity * (0.5 * row.cf_mean?.abs()).sqrt();
        Some(heights[&key([row.x, row.y])] * friction_velocity / run.case.viscosity())
    });
    in_wall_units.collect()
}

/// The means of the viscous, subgrid, SUPG and PSPG dissipation over the statistics window, or without one
/// over the whole run. `None` if the run has not measured them.
pub fn mean_dissipation(run: &StoredRun) -> Option<[f64; 4]> {
    let table = &run.dissipation;
    let first = run.window.map_or(Some(0), |window| {
        table.time.iter().position(|&time| window.contains(time))
    })?;
    let mean = |name| {
        let rows = &table.column(name)?[first..];
        (!rows.is_empty()).then(|| rows.iter().sum::<f64>() / rows.len() as f64)
    };
    Some([
        mean("viscous")?,
        mean("subgrid")?,
        mean("supg")?,
        mean("pspg")?,
    ])
}

/// The warnings about the resolution in the plane, as text for the user.
pub fn warnings(run: &StoredRun) -> Vec<String> {
    let activity = subgrid_activity(run).unwrap_or_default();
    let laminar = dissipation_where(&activity, |at| at.is_laminar && at.viscosity_ratio > 1.0)
        .filter(|&(share, _)| share > MAX_LAMINAR_DISSIPATION)
        .map(|(share, peak)| format!(
            "the subgrid model acts on laminar flow, which delays transition: {:.0} % of its dissipation occurs there, with an eddy viscosity of {:.1} times the molecular one at {}; refine the mesh there, or use a model that vanishes in laminar flow, such as sigma",
            100.0 * share, peak.viscosity_ratio, format_point(&peak.point)
        ));
    let unresolved = dissipation_where(&activity, |at| !at.is_laminar && at.resolved_share < MIN_RESOLVED_SHARE)
        .filter(|&(share, _)| share > MAX_UNRESOLVED_DISSIPATION)
        .map(|(share, peak)| format!(
            "{:.0} % of the subgrid dissipation occurs where under {} % of the turbulent kinetic energy is resolved, as at {}; refine the mesh there, or raise span.planes",
            100.0 * share, 100.0 * MIN_RESOLVED_SHARE, format_point(&peak.point)
        ));
    [
        laminar,
        unresolved,
        dominant_stabilisation(run),
        coarse_wall_cells(run),
    ]
    .into_iter()
    .flatten()
    .collect()
}

/// The share of the subgrid dissipation at the vertices that are `selected`, and the one with most of it.
fn dissipation_where(
    activity: &[SubgridActivity],
    selected: impl Fn(&SubgridActivity) -> bool,
) -> Option<(f64, &SubgridActivity)> {
    let total: f64 = activity.iter().map(|at| at.dissipation).sum();
    let vertices = || activity.iter().filter(|at| selected(at));
    let peak = vertices().max_by(|a, b| a.dissipation.total_cmp(&b.dissipation))?;
    Some((
        vertices().map(|at| at.dissipation).sum::<f64>() / total,
        peak,
    ))
}

fn dominant_stabilisation(run: &StoredRun) -> Option<String> {
    let [viscous, subgrid, supg, pspg] = mean_dissipation(run)?;
    let share = (supg + pspg) / (viscous + subgrid + supg + pspg);
    (supg + pspg > viscous + subgrid && viscous > 0.0).then(|| {
        format!("the SUPG and PSPG stabilisation cause {:.0} % of the dissipation, so the numerics act as the main subgrid model; refine the mesh, and check that the results stay", 100.0 * share)
    })
}

fn coarse_wall_cells(run: &StoredRun) -> Option<String> {
    run.case.settings.les.as_ref()?;
    let rows = wall_cell_heights(run)?
        .into_iter()
        .zip(&run.wall)
        .filter(|(y_plus, _)| *y_plus > MAX_Y_PLUS);
    let (y_plus, row) = rows.max_by(|a, b| a.0.total_cmp(&b.0))?;
    Some(format!(
        "the first cells on {} reach y+ = {y_plus:.1} at {}, beyond the viscous sublayer, and there is no wall model; refine them to y+ = 1 or 2",
        row.group,
        format_point(&[row.x, row.y])
    ))
}
