//! The choice of units changes no non-dimensional result.

use crate::common::cases::SMALL_WAKE;
use crate::common::{Outcome, Scratch, assert_near, program};

/// Mean Cd and Nu of a heated wake whose length, speed and temperature have these sizes. Little memory makes
/// the default solver use mixed precision.
fn drag_and_nusselt(
    scratch: &Scratch,
    [length, speed, temperature]: [f64; 3],
    setting: &str,
) -> [f64; 2] {
    let time = length / speed;
    let wave = format!("exp(-(x/{length:e})^2/4) * sin(pi/2 * z/{length:e} + y/{length:e})");
    let settings = [
        format!("mesh={{file='wake.msh', scale={length:e}}}"),
        format!("span={{length={:e}, planes=8, dealias=2}}", 4.0 * length),
        format!("flow={{viscosity={:e}}}", length * speed / 300.0),
        format!("time.end={:e}", 0.5 * time),
        format!("statistics={{start={:e}}}", 0.2 * time),
        format!(
            "initial={{velocity=[{speed:e}, '{speed:e} * 0.4 * {wave}', '{speed:e} * 0.2 * {wave}']}}"
        ),
        format!("boundary.left.value=[{speed:e}, 0]"),
        format!("forces={{on=['cyl'], length={length:e}, velocity={speed:e}}}"),
        format!(
            "scalars.T={{prandtl=0.7, buoyancy=[0, {:e}], boundary={{cyl.value={temperature:e}, left.value=0}}}}",
            0.1 * speed / time / temperature
        ),
        setting.into(),
    ];
    let (mut command, out) = scratch.command(&settings);
    if setting.starts_with("les") {
        command.env("SPANWISE_MEMORY_GIB", "0.0015");
    }
    let run = scratch.attach_run(Outcome::of(&mut command), out);
    run.outcome.expect(0, &[]);
    let summary = run.summary();
    assert!(!setting.starts_with("les") || summary["solver"]["exact"] == false);
    [
        run.force_statistic("cyl", "cd_mean"),
        summary["scalars"]["T"]["nusselt"]["cyl"].as_f64().unwrap(),
    ]
}

#[test]
fn coefficients_are_the_same_in_any_units() {
    let scratch = Scratch::new(SMALL_WAKE);
    let mesh = scratch.case.with_file_name("wake.msh");
    Outcome::of(
        program()
            .args(["mesh", "write"])
            .args([&scratch.case, &mesh]),
    )
    .expect(0, &[]);
    for (setting, tolerance) in [
        ("--solver=lu", 1e-11),
        ("solver.pspg=local", 1e-11),
        ("--solver=smoothed", 1e-8),
        ("les.model=wale", 1e-5),
        ("les.model=vreman", 1e-5),
        ("les.model=sigma", 1e-5),
    ] {
        let expected = drag_and_nusselt(&scratch, [1.0; 3], setting);
        for units in [[1e4, 1e-3, 1e-8], [1e-3, 1e2, 1e6], [1e-12, 1e9, 1.0]] {
            for (found, expected) in drag_and_nusselt(&scratch, units, setting)
                .into_iter()
                .zip(expected)
            {
                assert_near(found / expected, 1.0, tolerance);
            }
        }
    }
}
