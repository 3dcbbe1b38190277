//! A body's figures from the mean flow: where it separates, and how far its wake flows back.

use super::sample::Profile;
use crate::case::Case;
use crate::mesh::bounds;
use crate::store::mean::MeanFlow;
use crate::store::summary::Wake;
use crate::store::wall::WallRow;

/// The centreline is searched over this many lengths, at this many points.
const REACH: f64 = 20.0;
const POINTS: usize = 20_001;

/// Where a sequence of (place, value) first rises through zero.
fn first_rise(samples: impl Iterator<Item = (f64, f64)>) -> Option<f64> {
    let samples: Vec<_> = samples.collect();
    let pair = samples
        .windows(2)
        .find(|pair| pair[0].1 < 0.0 && pair[1].1 >= 0.0)?;
    Some(pair[0].0 + (pair[1].0 - pair[0].0) * pair[0].1 / (pair[0].1 - pair[1].1))
}

/// `across` is the mean of `cz` or, around an axis, of `cmx`, which gives the friction along z.
pub fn figures(wall: &[&WallRow], across: f64, mean: &MeanFlow, case: &Case) -> Wake {
    let (scales, round) = (&case.settings.forces, case.is_cylindrical());
    let (length, friction) = (scales.length.0, |row: &WallRow| {
        row.cf_mean.unwrap_or(f64::NAN)
    });
    let integral = |value: &dyn Fn(&WallRow) -> f64| -> f64 {
        wall.windows(2)
            .map(|pair| value(pair[0]).midpoint(value(pair[1])) * (pair[1].s - pair[0].s))
            .sum()
    };
    let arc = integral(&|_| 1.0);
    let along_z = across * length
        / if round {
            8.0 * integral(&|row| (row.y / length).powi(2))
        } else {
            arc
        };
    let magnitude = along_z.hypot(integral(&|row| friction(row).abs()) / arc);
    let mut wake = Wake {
        friction_velocity: (arc > 0.0).then(|| scales.velocity.0 * (0.5 * magnitude).sqrt()),
        ..Wake::default()
    };

    // A body's outline is closed, or ends on the axis.
    let is_body = |[first, last]: [&WallRow; 2]| {
        if round {
            first.y + last.y == 0.0
        } else {
            (first.x - last.x).hypot(first.y - last.y) < 0.25 * arc
        }
    };
    if !matches!(wall, [first, .., last] if is_body([first, last])) {
        return wake;
    }
    let [low, high] = bounds(wall.iter().map(|row| [row.x, row.y]));
    let middle = [
        low[0].midpoint(high[0]),
        if round { 0.0 } else { low[1].midpoint(high[1]) },
    ];
    let angle = |row: &WallRow| (row.y - middle[1]).atan2(middle[0] - row.x).to_degrees();
    let Some(base) = wall
        .iter()
        .max_by(|a, b| angle(a).abs().total_cmp(&angle(b).abs()))
    else {
        return wake;
    };
    let centreline = Profile::new(
        mean,
        [[base.x, middle[1]], [base.x + REACH * length, middle[1]]],
        POINTS,
        false,
    );
    let velocities = centreline
        .points
        .iter()
        .zip(&centreline.columns[0].1)
        .skip(1);
    wake.recirculation_length =
        first_rise(velocities.map(|(point, &u)| ((point[0] - base.x) / length, u)));
    wake.base_pressure = base.cp_mean;
    // The friction at a stagnation point is round-off.
    let upper = wall.iter().filter(|row| (5.0..179.0).contains(&angle(row)));
    wake.separation_angle = first_rise(upper.map(|row| (angle(row), -friction(row))));
    wake
}
