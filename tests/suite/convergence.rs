//! The scheme against an exact solution, and against itself.

use crate::common::beltrami::{Beltrami, FORMS};
use crate::common::{Run, Scratch, assert_near};
use spanwise::{Case, Options, Simulation};

#[test]
fn every_form_is_second_order_with_dirichlet_boundaries() {
    for (name, form) in FORMS {
        let [velocity, pressure] = Beltrami::new(false).orders(10, form);
        assert!(
            velocity > 1.9 && pressure > 1.8,
            "{name}: orders {velocity} and {pressure}"
        );
    }
}

#[test]
fn every_form_is_second_order_in_a_periodic_box() {
    for (name, form) in FORMS {
        let [velocity, pressure] = Beltrami::new(true).orders(15, form);
        assert!(
            velocity > 1.9 && pressure > 1.8,
            "{name}: orders {velocity} and {pressure}"
        );
    }
}

#[test]
fn split_and_coupled_agree_to_round_off() {
    let closed = Beltrami::new(false);
    let wake = Scratch::from_config("cylinder");
    let [split, coupled] = [FORMS[0].1, FORMS[1].1].map(|form| {
        let wake = wake.run(&[
            form,
            "span.planes=4",
            "time.end=0.3",
            "output.snapshots=false",
        ]);
        [
            closed.run(12, &[form]).table("probes.csv"),
            wake.table("forces.csv"),
            wake.table("probes.csv"),
        ]
    });
    for (split, coupled) in split.iter().zip(&coupled) {
        assert_near(split.max_difference(coupled), 0.0, 1e-9);
    }
}

#[test]
fn incomplete_factors_give_the_forces_of_exact_ones() {
    let wake = Scratch::from_config("cylinder");
    let [incomplete, exact] = ["--solver=auto", "--solver=lu"].map(|solver| {
        wake.run(&[
            solver,
            "span.planes=64",
            "time.end=1",
            "output.snapshots=false",
        ])
    });
    assert_eq!(
        [&incomplete, &exact].map(|run| run.summary()["solver"]["exact"] == true),
        [false, true]
    );
    let bytes = |run: &Run| run.summary()["solver"]["bytes"].as_u64().unwrap();
    assert!(2 * bytes(&incomplete) < bytes(&exact));
    for column in ["cylinder_cd", "cylinder_cl"] {
        assert_near(
            incomplete.table("forces.csv").last(column),
            exact.table("forces.csv").last(column),
            3e-5,
        );
    }
}

/// At this size, `auto` solves the coupled system in single precision. Its 30 product planes become 32.
#[test]
fn incomplete_coupled_factors_give_the_forces_of_exact_ones() {
    let wake = Scratch::from_config("cylinder");
    let [incomplete, exact] = ["--solver=auto", "--solver=lu"].map(|solver| {
        wake.run(&[
            "solver={pspg='local', reference_speed=1}",
            solver,
            "span.planes=20",
            "time.end=0.3",
            "output.snapshots=false",
        ])
    });
    let bytes = |run: &Run| run.summary()["solver"]["bytes"].as_u64().unwrap();
    assert!(2 * bytes(&incomplete) < bytes(&exact));
    for column in ["cylinder_cd", "cylinder_cl"] {
        let [ours, exact] = [&incomplete, &exact].map(|run| run.table("forces.csv").last(column));
        assert_near(ours, exact, 3e-5);
    }
    let [ours, exact] = [&incomplete, &exact].map(|run| run.table("energy.csv").last("e3"));
    assert_near(ours / exact, 1.0, 1e-3);
}

#[test]
fn the_thread_count_changes_only_round_off() {
    let wake = Scratch::from_config("cylinder");
    // At this size, `auto` forms the 3D run's increments in single precision.
    for (planes, solver, round_off) in [
        ("span.planes=1", "--solver=auto", 1e-10),
        ("span.planes=20", "--solver=lu", 1e-10),
        (
            "span.planes=20",
            "--solver=auto",
            1e3 * f64::from(f32::EPSILON),
        ),
    ] {
        let run = |threads| {
            wake.run(&[
                threads,
                planes,
                solver,
                "time.end=0.3",
                "statistics.start=0.1",
                "output.snapshots=false",
            ])
        };
        let one = run("--threads=1");
        for other in ["--threads=2", "--threads=7"].map(run) {
            for table in [
                "forces.csv",
                "probes.csv",
                "energy.csv",
                "wall.csv",
                "profiles/x2.csv",
            ] {
                assert_near(
                    one.table(table).max_difference(&other.table(table)),
                    0.0,
                    round_off,
                );
            }
        }
    }
}

/// The plane counts cover each vector width, padded packs and both kinds of transform.
#[test]
fn planes_beyond_those_that_the_flow_needs_change_little() {
    let flow = Beltrami::new(false);
    let run = |planes: usize, dealias: f64| {
        let span = [
            format!("span.planes={planes}"),
            format!("span.dealias={dealias}"),
        ];
        flow.run(10, &[&span[0], &span[1]]).table("probes.csv")
    };
    let many = run(64, 1.5);
    for (planes, dealias, tolerance) in [
        (6, 1.5, 1e-2),
        (14, 1.5, 1e-4),
        (16, 1.0, 1e-4),
        (18, 2.0, 1e-4),
        (40, 1.0, 1e-4),
    ] {
        assert_near(run(planes, dealias).max_difference(&many), 0.0, tolerance);
    }
}

/// With w = cos 3z on 8 planes, the product's mode 6 aliases onto mode 2 unless it is dealiased.
#[test]
fn dealiasing_keeps_products_out_of_the_resolved_modes() {
    let scratch = Scratch::new(
        "mesh.rectangle = { x = [0, 1], y = [0, 1], cells = [2, 2] }
        span = { length = 6.283185307179586, planes = 8 }
        flow.viscosity = 0.01
        time = { end = 0.01, step = 0.01 }
        initial.velocity = ['sin(3*z)', 0, 'cos(3*z)']
        boundary.left = { type = 'periodic', with = 'right' }
        boundary.top = { type = 'periodic', with = 'bottom' }",
    );
    let aliased_energy = |dealias| scratch.run(&[dealias]).table("energy.csv").last("e2");
    assert!(aliased_energy("span.dealias=1") > 1e-7);
    assert!(aliased_energy("span.dealias=1.5") < 1e-28);
}

#[test]
fn the_library_steps_as_the_program_does() {
    let flow = Beltrami::new(true);
    let table = flow
        .scratch
        .run(&["probes.points=[[1, 2, 3]]"])
        .table("probes.csv");
    let case = Case::load(&flow.scratch.case, &[]).unwrap();
    let mut simulation = Simulation::new(
        &case,
        &Options::new(flow.scratch.folder.path().join("library")),
    )
    .unwrap();
    simulation.advance(7).unwrap();
    assert_eq!(simulation.time(), table["time"][6]);
    assert_near(
        simulation.probe([1.0, 2.0, 3.0]).unwrap()[3],
        table["p0_p"][6],
        1e-12,
    );
    assert_eq!(
        simulation
            .probe([-1.0, 2.0, 3.0])
            .unwrap_err()
            .exit_status(),
        2
    );
    assert_eq!(simulation.finish().unwrap().steps, 50);
}

/// Round-off in single precision would leave modes above 0 about 1e-17 of the energy.
#[test]
fn low_energy_modes_keep_double_precision_under_auto() {
    let scratch = Scratch::from_config("cylinder");
    for noise in ["initial.noise=1e-12", "initial.noise=1e-2"] {
        let [auto, exact] = ["--solver=auto", "--solver=lu"].map(|solver| {
            let settings = [
                solver,
                noise,
                "span.planes=64",
                "time.end=0.08",
                "output.snapshots=false",
                "flow.force=[0.1, 0]",
            ];
            scratch.run(&settings).table("energy.csv")
        });
        for mode in ["e0", "e1", "e9", "e31"] {
            assert_near(auto.last(mode) / exact.last(mode), 1.0, 1e-3);
        }
    }
}
