//! Quantities of a body's mean flow: friction velocity, separation angle, base pressure and recirculation length.

use super::profile::Profile;
use crate::case::Case;
use crate::mesh::bounds;
use crate::store::mean::MeanFlow;
use crate::store::summary::WakeSummary;
use crate::store::wall::WallRow;

/// How far downstream the end of the recirculation is sought, in reference lengths.
const CENTRELINE_LENGTH: f64 = 20.0;
/// The number of points at which the centreline velocity is sampled.
const CENTRELINE_POINTS: usize = 20_001;

/// A mean at one position, and the half-width of its confidence interval.
#[derive(Clone, Copy)]
struct Sample {
    position: f64,
    value: f64,
    error: Option<f64>,
}

/// The first position at which the samples cross zero upwards, by linear interpolation, and the half-width
/// of its confidence interval, which is that of the values over their slope.
fn first_upward_crossing(samples: impl Iterator<Item = Sample>) -> [Option<f64>; 2] {
    let samples: Vec<_> = samples.collect();
    let crossing = samples
        .windows(2)
        .find(|pair| pair[0].value < 0.0 && pair[1].value >= 0.0);
    let Some(&[before, after]) = crossing else {
        return [None; 2];
    };
    let rise = after.value - before.value;
    let run = after.position - before.position;
    let interpolated = |a: f64, b: f64| a - (b - a) * before.value / rise;
    let error = before
        .error
        .zip(after.error)
        .map(|(a, b)| interpolated(a, b) * (run / rise).abs());
    [Some(interpolated(before.position, after.position)), error]
}

/// Computes the wake quantities of the body with these `wall` rows. `spanwise_load` is the mean of
/// `cz` or, in cylindrical coordinates, of `cmx`, and gives the spanwise skin friction.
pub fn quantities(
    wall: &[&WallRow],
    spanwise_load: f64,
    mean: &MeanFlow,
    case: &Case,
) -> WakeSummary {
    let scales = &case.settings.forces;
    let is_cylindrical = case.is_cylindrical();
    let length = scales.length.0;
    let friction = |row: &WallRow| row.cf_mean.unwrap_or(f64::NAN);
    let integral = |value: &dyn Fn(&WallRow) -> f64| -> f64 {
        wall.windows(2)
            .map(|pair| value(pair[0]).midpoint(value(pair[1])) * (pair[1].s - pair[0].s))
            .sum()
    };
    let arc_length = integral(&|_| 1.0);
    let spanwise_friction = spanwise_load * length
        / if is_cylindrical {
            8.0 * integral(&|row| (row.y / length).powi(2))
        } else {
            arc_length
        };
    let magnitude = spanwise_friction.hypot(integral(&|row| friction(row).abs()) / arc_length);
    let mut wake = WakeSummary {
        friction_velocity: (arc_length > 0.0).then(|| scales.velocity.0 * (0.5 * magnitude).sqrt()),
        ..WakeSummary::default()
    };

    // A wall is a body if its outline is closed or, in cylindrical coordinates, ends on the axis.
    let is_body = |[first, last]: [&WallRow; 2]| {
        if is_cylindrical {
            first.y + last.y == 0.0
        } else {
            (first.x - last.x).hypot(first.y - last.y) < 0.25 * arc_length
        }
    };
    if !matches!(wall, [first, .., last] if is_body([first, last])) {
        return wake;
    }
    let stream = case.settings.stream_axes();
    // A wall point's coordinates along and across the stream.
    let position = |row: &WallRow| stream.components([row.x, row.y]);
    let [low, high] = bounds(wall.iter().map(|row| position(row)));
    let centre = [
        low[0].midpoint(high[0]),
        if is_cylindrical {
            0.0
        } else {
            low[1].midpoint(high[1])
        },
    ];
    let angle = |row: &WallRow| {
        let [along, across] = position(row);
        (across - centre[1]).atan2(centre[0] - along).to_degrees()
    };
    let Some(base) = wall
        .iter()
        .max_by(|a, b| angle(a).abs().total_cmp(&angle(b).abs()))
    else {
        return wake;
    };
    let [start, _] = position(base);
    let ends =
        [start, start + CENTRELINE_LENGTH * length].map(|along| stream.vector([along, centre[1]]));
    let centreline = Profile::new(mean, ends, CENTRELINE_POINTS, false);
    let [cos, sin] = stream.direction;
    let errors = centreline.errors_of("u").zip(centreline.errors_of("v"));
    let sample = |index: usize| Sample {
        position: (stream.components(centreline.points[index])[0] - start) / length,
        value: stream.components([0, 1].map(|c| centreline.columns[c].1[index]))[0],
        // An upper bound, whatever the correlation of u and v.
        error: errors.map(|(u, v)| cos.abs() * u[index] + sin.abs() * v[index]),
    };
    [
        wake.recirculation_length,
        wake.recirculation_length_confidence,
    ] = first_upward_crossing((1..CENTRELINE_POINTS).map(sample));
    wake.base_pressure = base.cp_mean;
    wake.base_pressure_confidence = base.cp_mean_error;
    // Exclude the stagnation points, where the sign of the skin friction is round-off.
    let mut upper = wall.to_vec();
    upper.retain(|row| (5.0..179.0).contains(&angle(row)));
    // The rows go clockwise, and may start anywhere on the upper side of an inclined stream.
    let front = (0..upper.len()).min_by(|&a, &b| angle(upper[a]).total_cmp(&angle(upper[b])));
    upper.rotate_left(front.unwrap_or(0));
    [wake.separation_angle, wake.separation_angle_confidence] =
        first_upward_crossing(upper.iter().map(|row| Sample {
            position: angle(row),
            value: -friction(row),
            error: row.cf_mean_error,
        }));
    wake
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_error_of_a_crossing_is_that_of_the_values_over_the_slope() {
        let sample = |(position, value, error)| Sample {
            position,
            value,
            error: Some(error),
        };
        let samples = [(0.0, 1.0, 0.0), (1.0, -1.0, 0.2), (3.0, 3.0, 0.6)].map(sample);
        let [position, error] = first_upward_crossing(samples.into_iter()).map(Option::unwrap);
        assert!((position - 1.5).abs() < 1e-15 && (error - 0.15).abs() < 1e-15);
    }
}
