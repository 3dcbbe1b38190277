//! A cylinder that oscillates in fluid at rest, against the solution of Stokes (1851).

use super::Scratch;
use faer::c64;
use std::f64::consts::{PI, TAU};

const CASE: &str =
    "mesh = { box = { x = [-15, 15], y = [-15, 15] }, bodies.cylinder.shape = 'circle' }
    flow.viscosity = 0.01
    time.end = 25.132741228718345
    frame.displacement = [0, '0.001 * (1 - cos(t))']
    boundary.left = { type = 'farfield', value = [0, 0] }
    boundary.right = { type = 'farfield', value = [0, 0] }
    boundary.top = { type = 'farfield', value = [0, 0] }
    boundary.bottom = { type = 'farfield', value = [0, 0] }
    boundary.cylinder.type = 'wall'
    forces.on = ['cylinder']";

/// The modified Bessel function of the second kind, from its integral representation by the midpoint rule.
fn bessel(order: f64, z: c64) -> c64 {
    (0..2000)
        .map(|index| (f64::from(index) + 0.5) * 0.005)
        .map(|t| 0.005 * (-z * t.cosh()).exp() * (order * t).cosh())
        .sum()
}

/// A force coefficient of the oscillating cylinder, over the displaced mass.
pub struct Coefficient {
    pub computed: f64,
    pub exact: f64,
}

/// The added mass and the damping, from the force in the fourth cycle.
pub fn added_mass_and_damping(settings: &[&str]) -> [Coefficient; 2] {
    let forces = Scratch::new(CASE).run(settings).table("forces.csv");
    let times = forces.after(3.0 * TAU - 0.3, "time");
    let lift = forces.after(3.0 * TAU - 0.3, "cylinder_cl");
    let integral: c64 = times
        .windows(2)
        .zip(lift.windows(2))
        .map(|(times, lift)| {
            let ends = [0, 1].map(|end| lift[end] * c64::cis(-times[end]));
            (times[1] - times[0].max(3.0 * TAU)).max(0.0) * (ends[0] + ends[1]) / 2.0
        })
        .sum();
    // The acceleration is `0.001 cos t`, and the force half the coefficient.
    let found = -0.5 * integral / PI / (0.001 * PI / 4.0);
    let z = 0.5 * (c64::I / 0.01).sqrt();
    let exact = 1.0 + 4.0 * bessel(1.0, z) / (z * bessel(0.0, z));
    [
        Coefficient {
            computed: found.re,
            exact: exact.re,
        },
        Coefficient {
            computed: -found.im,
            exact: -exact.im,
        },
    ]
}
