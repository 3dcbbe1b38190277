//! Flows under the iterative solvers, against the direct one.

use crate::common::cases::{CHANNEL, ITERATIVE_PRESETS};
use crate::common::matrices::System;
use crate::common::{Run, Scratch, max_abs};
use crate::grids::write_annulus;

pub const TIGHT_TOLERANCE: &str = "solver.tolerance=1e-8";
pub const TWENTY_STEPS_OF_WAKE: [&str; 4] = [
    "span.planes=10",
    "time.end=0.2",
    "output.snapshots=false",
    "probes.points=[[5, 0, 0], [0.5, 0, 1], [1, 0.3, 0.2]]",
];

#[track_caller]
pub fn assert_close(exact: &Run, run: &Run, what: impl std::fmt::Debug) {
    run.outcome.expect(0, &[]);
    for table in ["probes.csv", "forces.csv"] {
        let max_difference = exact.table(table).max_difference(&run.table(table));
        assert!(
            max_difference < 1e-6,
            "{what:?}: {table} differs by {max_difference}"
        );
    }
}

fn compare(scratch: &Scratch, settings: &[&str], presets: &[&str]) {
    let exact = scratch.run(&[settings, &["--solver=lu"]].concat());
    for preset in presets {
        let settings = [settings, &[preset, TIGHT_TOLERANCE]].concat();
        assert_close(&exact, &scratch.try_run(&settings), settings);
    }
}

#[test]
fn every_preset_gives_the_direct_solvers_wake() {
    let scratch = Scratch::from_config("cylinder");
    compare(&scratch, &TWENTY_STEPS_OF_WAKE, &ITERATIVE_PRESETS);
    for form in ["solver.blocks=coupled", "solver.pspg=local"] {
        compare(
            &scratch,
            &[&TWENTY_STEPS_OF_WAKE[..], &["span.planes=4", form]].concat(),
            &ITERATIVE_PRESETS[..4],
        );
    }
}

#[test]
fn every_preset_handles_the_pressure_null_space_of_a_closed_domain() {
    let scratch = Scratch::new(CHANNEL);
    // The smallest mesh has one multigrid level, and its ILUT is an exact factor of the singular matrix.
    for size in [
        "mesh.rectangle.cells=[3, 2]",
        "span.planes=1",
        "span.planes=36",
    ] {
        compare(&scratch, &[size, "--threads=2"], &ITERATIVE_PRESETS);
        compare(
            &scratch,
            &[size, "solver.pspg=local"],
            &ITERATIVE_PRESETS[..3],
        );
    }
}

#[test]
fn a_curved_slip_wall_couples_u_and_v_in_every_preset() {
    let scratch = Scratch::new(CHANNEL);
    write_annulus(&scratch, [12, 60], [1.0, 3.5]);
    let ring = [
        "mesh.file=grid.msh",
        "boundary={left.type='slip', right.type='wall'}",
        "forces.on=['left']",
        "probes.points=[[1, 0, 0]]",
        "statistics={}",
        "initial.velocity=['-0.2*y', '0.2*x']",
    ];
    compare(&scratch, &ring, &ITERATIVE_PRESETS);
}

#[test]
fn an_unconverged_solve_stops_the_run() {
    let settings = [
        "--solver=ilut",
        TIGHT_TOLERANCE,
        "solver.max_iterations=3",
        "span.planes=4",
    ];
    let run = Scratch::from_config("cylinder").try_run(&settings);
    run.outcome.expect(
        3,
        &[
            "step 1",
            "pressure solve of mode 0",
            "relative residual is 0.",
            "after 3 iterations",
        ],
    );
    assert_eq!(run.summary()["status"], "diverged");
    let unstable =
        Scratch::from_config("cylinder-2d").try_run(&["--solver=smoothed", "time.step=0.1"]);
    unstable.outcome.expect(3, &["CFL number"]);
}

#[test]
fn multigrid_options_reach_the_solver_and_need_an_iterative_one() {
    let scratch = Scratch::new(CHANNEL);
    let run = scratch.run(&[
        "--solver=kcycle",
        "solver.coarsening=plain",
        "solver.aggregate_size=6",
    ]);
    assert_eq!(run.summary()["solver"]["parts"]["aggregate_size"], 6);
    let again =
        Scratch::new(&std::fs::read_to_string(run.out.join("resolved.toml")).unwrap()).run(&[]);
    assert_eq!(run.summary()["solver"], again.summary()["solver"]);
    scratch
        .try_run(&["solver.cycle=w"])
        .outcome
        .expect(2, &["solver.cycle", "only the iterative solvers"]);
}

#[test]
fn the_initial_guess_from_past_increments_saves_iterations() {
    let run = Scratch::from_config("cylinder-2d").run(&["--solver=smoothed", "time.end=5"]);
    let mean = run.summary()["solver"]["iterations"]["pressure"][0]
        .as_f64()
        .unwrap();
    // From a zero initial guess, a residual of 1e-3 takes six iterations or more.
    assert!((1.0..3.0).contains(&mean), "{mean}");
}

/// The finer mesh has eight times the nodes. The stretched one has layers at the wall that are 100 times as long as they are thick.
#[test]
fn multigrid_iterations_hardly_grow_with_the_mesh_or_its_stretching() {
    let scratch = Scratch::new(CHANNEL);
    let pressure = |mesh: &str| {
        let open = "boundary={left.type='outflow', right.type='outflow', top.type='wall', bottom.type='wall'}";
        System::exported(
            &scratch,
            &[
                &format!("mesh.rectangle={{x=[0, 2], y=[-1, 1], {mesh}}}"),
                open,
            ],
            "pressure-0.mtx",
        )
    };
    let meshes = [
        "cells=[100, 100]",
        "cells=[280, 280]",
        "cells=[100, 100], stretch=[0, 3.7]",
    ]
    .map(pressure);
    for preset in &ITERATIVE_PRESETS[1..4] {
        let [coarse, fine, layers] = meshes
            .each_ref()
            .map(|system| system.iterations(1, &[preset]));
        assert!(
            max_abs([fine, layers]) <= 1.4 * coarse && coarse < 25.0,
            "{preset}: {coarse}, {fine}, {layers}"
        );
    }
}
