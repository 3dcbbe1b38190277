//! A body's figures from the mean flow: where it separates, and how far its wake flows back.

use super::sample::Profile;
use crate::case::settings::ForcesTable;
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

/// `wall` has the body's rows. It is a body only if it reaches the line along x through `forces.centre`.
pub fn figures(wall: &[&WallRow], mean: &MeanFlow, scales: &ForcesTable) -> Wake {
    let (length, [_, middle]) = (scales.length.0, scales.centre.numbers());
    let friction = |row: &WallRow| row.cf_mean.unwrap_or(f64::NAN);
    let spans = wall.windows(2).map(|pair| {
        [1.0, friction(pair[0]).midpoint(friction(pair[1]))]
            .map(|value| value * (pair[1].s - pair[0].s))
    });
    let [arc, integral] = spans.fold([0.0; 2], |[arc, integral], [more, part]| {
        [arc + more, integral + part.abs()]
    });
    let mut wake = Wake {
        friction_velocity: (arc > 0.0).then(|| scales.velocity.0 * (0.5 * integral / arc).sqrt()),
        ..Wake::default()
    };

    let [low, high] = bounds(wall.iter().map(|row| [row.x, row.y]));
    let base = wall
        .iter()
        .min_by(|a, b| (a.angle - 180.0).abs().total_cmp(&(b.angle - 180.0).abs()));
    let Some(base) = base.filter(|_| low[1] <= middle && middle < high[1]) else {
        return wake;
    };
    let centreline = Profile::new(
        mean,
        [[base.x, middle], [base.x + REACH * length, middle]],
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
    let upper = wall.iter().filter(|row| (5.0..179.0).contains(&row.angle));
    wake.separation_angle = first_rise(upper.map(|row| (row.angle, -friction(row))));
    wake
}
