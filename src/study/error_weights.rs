//! How much the interpolation error at each vertex counts when a mesh is adapted.

use crate::analysis::StoredRun;
use crate::mesh::{Point, distance_to_segment};

/// How far behind the bodies the error has its full weight, in reference lengths, unless the case asks for more.
const DEFAULT_WAKE_LENGTH: f64 = 10.0;
/// The full weight reaches this many reference lengths past the last profile or probe, since vortices that enter
/// coarser cells send short waves upstream.
const MARGIN: f64 = 1.5;
/// Beyond the wake's length, the weight falls by a factor of e over this fraction of that length.
const DECAY_FRACTION: f64 = 0.2;
const MIN_WEIGHT: f64 = 1e-3;
/// The weight on a profile, where much of the error comes from the cells that the line itself crosses.
const PROFILE_WEIGHT: f64 = 5.0;
/// The half-width of the Gaussian band around a profile that has more weight, in reference lengths.
const PROFILE_BAND: f64 = 0.5;

/// The coordinate along the stream of the bodies' rear. `None` without bodies, or if the wake comes round again.
fn rear_of_bodies(run: &StoredRun) -> Option<f64> {
    let settings = &run.case.settings;
    let is_open = settings
        .boundary
        .values()
        .all(|condition| !condition.kind.is_periodic());
    let rows = run
        .wall
        .iter()
        .filter(|row| is_open && run.body_names().any(|body| body == row.group));
    rows.map(|row| settings.stream_axes().components([row.x, row.y])[0])
        .reduce(f64::max)
}

/// The weight at each of the `points`. Errors travel downstream, so they hardly matter behind the last profile, the
/// last probe, and the `wake_length`.
pub fn error_weights(run: &StoredRun, points: &[Point], wake_length: Option<f64>) -> Vec<f64> {
    let settings = &run.case.settings;
    let scale = settings.forces.length.0;
    let along = |point| settings.stream_axes().components(point)[0];
    let profiles = settings
        .statistics
        .iter()
        .flat_map(|table| table.profiles.values());
    let lines: Vec<[Point; 2]> = profiles
        .map(|line| [line.from.numbers(), line.to.numbers()])
        .collect();
    // The end of the wake along the stream, and its length.
    let wake = rear_of_bodies(run).map(|rear| {
        let probes = settings
            .probes
            .points
            .iter()
            .map(|point| [point.0[0], point.0[1]]);
        let of_case = settings
            .mesh
            .wake
            .as_ref()
            .and_then(|wake| wake.length)
            .map_or(DEFAULT_WAKE_LENGTH * scale, f64::from);
        let reaches = lines
            .iter()
            .flatten()
            .copied()
            .chain(probes)
            .map(|point| along(point) - rear + MARGIN * scale);
        let length = wake_length.unwrap_or(reaches.fold(of_case, f64::max));
        (rear + length, length.max(scale))
    });
    let weight = |&point: &Point| {
        let decay = wake.map_or(1.0, |(end, length)| {
            ((end - along(point)) / (DECAY_FRACTION * length))
                .exp()
                .clamp(MIN_WEIGHT, 1.0)
        });
        let to_profile = lines
            .iter()
            .map(|&line| distance_to_segment(point, line))
            .fold(f64::INFINITY, f64::min);
        decay
            * (1.0
                + (PROFILE_WEIGHT - 1.0) * (-(to_profile / (PROFILE_BAND * scale)).powi(2)).exp())
    };
    points.iter().map(weight).collect()
}
