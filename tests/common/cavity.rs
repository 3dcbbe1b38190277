//! The lid-driven cavity at Re 1000, against Botella and Peyret, Comput. Fluids 27 (1998).

use super::reference::{MissingData, published_table};
use super::{Run, max_abs};

/// The extreme values in the published centreline tables: the component, the point and the velocity.
const EXTREMA: [(&str, [f64; 2], f64); 3] = [
    ("u", [0.5, 0.1719], -0.388_569_0),
    ("v", [0.1563, 0.5], 0.376_918_9),
    ("v", [0.9063, 0.5], -0.526_439_2),
];

fn mean_velocity(run: &Run, component: &str, point: [f64; 2]) -> f64 {
    run.sample(point, point, 1).last(component)
}

/// The largest error of the velocity at the three extrema, which needs no file.
pub fn error_at_extrema(run: &Run) -> f64 {
    max_abs(
        EXTREMA
            .map(|(component, point, published)| mean_velocity(run, component, point) - published),
    )
}

/// The largest error of the velocity over the whole tables of both centrelines.
pub fn error_on_centrelines(run: &Run) -> Result<f64, MissingData> {
    let mut errors = Vec::new();
    for row in published_table("botella_peyret1998_re1000_u")? {
        errors.push(mean_velocity(run, "u", [0.5, row[0]]) - row[1]);
    }
    for row in published_table("botella_peyret1998_re1000_v")? {
        errors.push(mean_velocity(run, "v", [row[0], 0.5]) - row[1]);
    }
    Ok(max_abs(errors))
}
