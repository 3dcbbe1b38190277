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

/// The first position at which (position, value) samples cross zero upwards, by linear interpolation.
fn first_upward_crossing(samples: impl Iterator<Item = (f64, f64)>) -> Option<f64> {
    let samples: Vec<_> = samples.collect();
    let pair = samples
        .windows(2)
        .find(|pair| pair[0].1 < 0.0 && pair[1].1 >= 0.0)?;
    Some(pair[0].0 + (pair[1].0 - pair[0].0) * pair[0].1 / (pair[0].1 - pair[1].1))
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
    let [low, high] = bounds(wall.iter().map(|row| [row.x, row.y]));
    let centre = [
        low[0].midpoint(high[0]),
        if is_cylindrical {
            0.0
        } else {
            low[1].midpoint(high[1])
        },
    ];
    let angle = |row: &WallRow| (row.y - centre[1]).atan2(centre[0] - row.x).to_degrees();
    let Some(base) = wall
        .iter()
        .max_by(|a, b| angle(a).abs().total_cmp(&angle(b).abs()))
    else {
        return wake;
    };
    let centreline = Profile::new(
        mean,
        [
            [base.x, centre[1]],
            [base.x + CENTRELINE_LENGTH * length, centre[1]],
        ],
        CENTRELINE_POINTS,
        false,
    );
    let velocities = centreline
        .points
        .iter()
        .zip(&centreline.columns[0].1)
        .skip(1);
    wake.recirculation_length =
        first_upward_crossing(velocities.map(|(point, &u)| ((point[0] - base.x) / length, u)));
    wake.base_pressure = base.cp_mean;
    // Exclude the stagnation points, where the sign of the skin friction is round-off.
    let upper = wall.iter().filter(|row| (5.0..179.0).contains(&angle(row)));
    wake.separation_angle = first_upward_crossing(upper.map(|row| (angle(row), -friction(row))));
    wake
}
