//! The forces in each plane of the span.

use crate::common::cases::CHANNEL;
use crate::common::restart::resume;
use crate::common::{Scratch, assert_near, max_abs};
use std::f64::consts::{SQRT_2, TAU};

/// `u = cos z sinh y / sinh 1` and `p = sin z` solve the steady equations with this lid and force.
const WAVY_LID: &str = "mesh.rectangle = { x = [0, 2], y = [0, 1], cells = [3, 40] }
    span = { length = 6.283185307179586, planes = 8 }
    flow = { viscosity = 0.1, force = [0, 0, 'cos(z)'] }
    time = { end = 1, step = 0.02 }
    initial.velocity = ['cos(z) * sinh(y) / sinh(1)', 0]
    boundary.left = { type = 'periodic', with = 'right' }
    boundary.bottom.type = 'wall'
    boundary.top = { type = 'velocity', value = ['cos(z)', 0] }
    forces = { on = ['bottom'], sectional = true }
    statistics.start = 0.5";

#[test]
fn sectional_forces_and_their_statistics_are_those_of_an_exact_solution() {
    let run = Scratch::new(WAVY_LID).run(&[]);
    let table = run.table("sectional_forces.csv");
    let drag = 4.0 * 0.1 / 1_f64.sinh();
    for plane in 0..8 {
        let z = TAU * f64::from(plane) / 8.0;
        assert_near(
            table.last(&format!("bottom_cd_{plane}")),
            drag * z.cos(),
            1e-4,
        );
        assert_near(
            table.last(&format!("bottom_cl_{plane}")),
            -4.0 * z.sin(),
            1e-4,
        );
    }
    assert_near(
        run.force_statistic("bottom", "cd_rms_sectional"),
        drag / SQRT_2,
        1e-4,
    );
    assert_near(
        run.force_statistic("bottom", "cl_rms_sectional"),
        4.0 / SQRT_2,
        1e-4,
    );
    assert_near(run.table("wall.csv")["cp_rms"][0], 2.0 / SQRT_2, 1e-4);
    let correlations = run.table("sectional_correlations.csv");
    for (separation, correlation) in correlations["separation"]
        .iter()
        .zip(&correlations["bottom_cl"])
    {
        assert_near(*correlation, separation.cos(), 1e-4);
    }
}

#[test]
fn sectional_forces_average_to_the_total_and_survive_a_restart_on_any_ranks() {
    let scratch = Scratch::new(CHANNEL);
    let settings = [
        "forces.sectional=true",
        "statistics.budget=true",
        "--solver=lu",
    ];
    let unbroken = scratch.run(&settings);
    let sectional = unbroken.table("sectional_forces.csv");
    for name in ["top_cd", "bottom_cl"] {
        let totals = &unbroken.table("forces.csv")[name];
        let mean = |row: usize| {
            (0..8)
                .map(|plane| sectional[&*format!("{name}_{plane}")][row] / 8.0)
                .sum::<f64>()
        };
        assert!(
            max_abs(
                totals
                    .iter()
                    .enumerate()
                    .map(|(row, total)| total - mean(row))
            ) < 1e-10
        );
    }
    let first = scratch.run(&[&settings[..], &["time.end=0.5"]].concat());
    let resumed = resume(
        &scratch,
        &first.out,
        if cfg!(feature = "mpi") { 3 } else { 1 },
        &settings,
    );
    for table in [
        "sectional_forces.csv",
        "dissipation.csv",
        "profiles/line.csv",
    ] {
        assert!(
            resumed.table(table).max_difference(&unbroken.table(table)) < 1e-9,
            "{table}"
        );
    }
}

#[test]
fn a_two_dimensional_run_has_one_section_and_a_cylindrical_one_is_refused() {
    let run = Scratch::new(CHANNEL).run(&["forces.sectional=true", "span.planes=1"]);
    assert_near(
        run.force_statistic("top", "cl_rms_sectional"),
        run.force_statistic("top", "cl_rms"),
        1e-12,
    );
    Scratch::from_config("sphere")
        .try_run(&["forces.sectional=true"])
        .outcome
        .expect(2, &["forces.sectional", "planar"]);
    Scratch::new(CHANNEL)
        .try_run(&["forces={sectional=true}"])
        .outcome
        .expect(2, &["forces.on"]);
}
