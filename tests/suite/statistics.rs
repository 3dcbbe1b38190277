//! The statistics that a paper needs, on flows whose values are known.

use crate::common::{Scratch, Table, assert_near, max_abs};
use std::f64::consts::{PI, TAU};

const BOX: &str = "mesh.rectangle = { x = [0, 6.283185307179586], y = [0, 6.283185307179586], cells = [48, 48] }
    span = { length = 6.283185307179586, planes = 8 }
    flow.viscosity = 1e-12
    time = { end = 0.01, step = 0.001 }
    probes.points = [[1, 2, 3]]
    statistics.budget = true
    boundary = { left = { type = 'periodic', with = 'right' }, top = { type = 'periodic', with = 'bottom' } }";

#[test]
fn spanwise_spectra_and_correlations_are_those_of_the_waves() {
    let run = Scratch::new(BOX).run(&[
        "initial.velocity=['1000 + 0.4*cos(z) + 0.2*sin(3*z)', 0]",
        "time={end=1e-4, step=1e-5}",
    ]);
    let spectra = run.table("spanwise_spectra.csv");
    let correlations = run.table("correlations.csv");
    assert_near(
        max_abs(
            spectra["p0_u"]
                .iter()
                .zip([0.0, 0.08, 0.0, 0.02])
                .map(|(a, b)| a - b),
        ),
        0.0,
        1e-9,
    );
    for (z, found) in correlations["separation"].iter().zip(&correlations["p0_u"]) {
        assert_near(*found, 0.8 * z.cos() + 0.2 * (3.0 * z).cos(), 1e-8);
    }
    assert_near(correlations.last("separation"), PI, 1e-12);
}

#[test]
fn a_mean_along_x_counts_its_variation_as_stress() {
    let run = Scratch::new(BOX).run(&["initial.velocity=[0, '2 + 0.6*sin(x)', 'sin(x)']"]);
    let line = Table::parse(
        &run.subcommand("sample", "--from 0,1 --to 0,2 --along-x")
            .expect(0, &[])
            .stdout,
    );
    for (column, exact) in [
        ("v", 2.0),
        ("vv", 0.18),
        ("vw", 0.3),
        ("ww", 0.5),
        ("uu", 0.0),
    ] {
        assert_near(line.last(column), exact, 2e-3);
    }
}

/// The budget is sampled at one step only, so its terms must add up to the rate at which k changes.
#[test]
fn the_budget_adds_up_to_the_change_of_the_energy() {
    let cartesian = [
        "initial.velocity=['sin(y) + cos(y)*cos(z) + 0.5*cos(2*z + y)', '0.5*sin(x) + sin(x)*cos(z) + cos(y)*cos(2*z)', '0.5*sin(y)*sin(2*z) + cos(x + y)*0.3']",
    ];
    let cylindrical = [
        "flow.geometry=cylindrical",
        "mesh.rectangle.y=[2, 5]",
        "boundary={left={type='periodic', with='right'}, top.type='wall', bottom.type='wall'}",
        "probes={}",
        "initial.velocity=['sin(pi*(y - 2)/3)^2 * (1 + cos(z) + sin(x + 2*z))', 'sin(pi*(y - 2)/3)^2 * cos(z + 0.5)', 'sin(pi*(y - 2)/3)^2 * (1 + cos(z))']",
    ];
    for geometry in [&cartesian[..], &cylindrical] {
        let budget = |[start, end]: [f64; 2]| {
            let times = [
                format!("statistics.start={start}"),
                format!("time={{end={end}, step=0.002}}"),
            ];
            let run = Scratch::new(BOX).run(
                &[
                    geometry,
                    &[
                        "flow.viscosity=0.05",
                        "span.planes=16",
                        &times[0],
                        &times[1],
                    ],
                ]
                .concat(),
            );
            Table::parse(
                &run.subcommand("sample", "--from 0.7,2.4 --to 5,4.6 --points 9 --budget")
                    .expect(0, &[])
                    .stdout,
            )
        };
        let [before, now, after] = [[0.07, 0.08], [0.09, 0.1], [0.11, 0.12]].map(budget);
        let size = max_abs(&now["residual"]);
        for term in [
            "production",
            "dissipation",
            "turbulent_transport",
            "pressure_transport",
            "viscous_diffusion",
            "convection",
        ] {
            assert!(max_abs(&now[term]) > 1e-3, "{term}");
        }
        for point in 0..9 {
            assert_near(
                now["residual"][point],
                (after["k"][point] - before["k"][point]) / 0.04,
                0.03 * size,
            );
        }
    }
}

#[test]
fn wall_units_make_the_sublayer_linear() {
    let laminar = [
        "mesh.rectangle.cells=[4, 40]",
        "span.planes=1",
        "flow.reynolds=20",
        "time={end=3, step=0.01}",
        "statistics.start=2",
        "initial={velocity=['1.5*(1 - y^2)', 0]}",
    ];
    let run = Scratch::from_config("channel-180").run(&laminar);
    let friction_velocity = (3.0 / 20_f64).sqrt();
    assert_near(
        run.force_statistic("top", "friction_velocity"),
        friction_velocity,
        1e-3,
    );
    assert!(run.summary()["forces"]["top"]["separation_angle"].is_null());
    let profile = run.table("profiles/across.csv");
    for (y, u) in profile["y_plus"].iter().zip(&profile["u_plus"]) {
        assert_near(*u, y - y * y / (40.0 * friction_velocity), 0.02);
    }
}

#[test]
fn a_flow_rate_is_reached_from_rest() {
    let run = Scratch::from_config("channel-180").run(&[
        "mesh.rectangle.cells=[96, 20]",
        "span.planes=8",
        "initial={noise=0.001}",
        "time.end=0.5",
        "les.model=smagorinsky",
    ]);
    assert_near(run.table("bulk.csv").last("bulk_velocity"), 1.0, 1e-5);
}

/// A force across a closed channel is borne by the pressure alone, and one along z swings the flow.
#[test]
fn phases_follow_the_lift() {
    let run = Scratch::new(
        "mesh.rectangle = { x = [0, 1], y = [0, 1], cells = [2, 4] }
        flow = { viscosity = 1e-9, force = [0, '3 + sin(2*pi*t + 1)', '2*pi * cos(2*pi*t + 1)'] }
        time = { end = 16, step = 0.004 }
        initial.velocity = [0, 0, 'sin(1)']
        forces.on = ['top']
        statistics = { start = 0.3, phases = 8 }
        boundary = { left = { type = 'periodic', with = 'right' }, top.type = 'slip', bottom.type = 'slip' }",
    )
    .run(&[]);
    for phase in 0..8 {
        let averages = Table::parse(
            &run.subcommand(
                "sample",
                &format!("--from 0.5,0.5 --to 0.5,0.5 --points 1 --phase {phase}"),
            )
            .expect(0, &[])
            .stdout,
        );
        // Averaging over a phase bin lowers the amplitude by a sinc factor.
        assert_near(
            averages.last("w"),
            (TAU * f64::from(phase) / 8.0).sin() * (PI / 8.0).sin() / (PI / 8.0),
            0.02,
        );
    }
    run.subcommand("sample", "--from 0,0 --to 1,1 --phase 8")
        .expect(2, &["no such phase"]);
    // All cycles are alike, so the confidence interval is just the shift of the mean by the last 0.7 of a cycle.
    let error = (run.force_statistic("top", "cl_mean") - 3.0).abs();
    assert_near(run.force_statistic("top", "cl_confidence"), error, 1e-3);
}

/// Fornberg (1988) has Cd 1.085 and a wake of 0.87 diameters.
#[test]
fn the_steady_wake_of_a_sphere_has_its_published_figures() {
    let run = Scratch::from_config("sphere").run(&[
        "span.planes=1",
        "flow.reynolds=100",
        "initial.velocity=[1, 0]",
        "time.end=40",
        "statistics.start=39",
    ]);
    let figure = |key: &str| run.force_statistic("sphere", key);
    assert_near(figure("cd_mean") / 1.085, 1.0, 0.015);
    assert_near(figure("recirculation_length"), 0.87, 0.02);
    let wall = run.table("wall.csv");
    let reversed = wall["cf_mean"]
        .iter()
        .skip(1)
        .position(|&friction| friction < 0.0)
        .unwrap();
    assert!(
        (wall["angle"][reversed]..wall["angle"][reversed + 1])
            .contains(&figure("separation_angle"))
    );
    assert_eq!(
        (figure("base_pressure"), wall.last("angle")),
        (wall.last("cp_mean"), 180.0)
    );
}
