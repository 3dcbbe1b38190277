//! The iterative solvers under a real mpirun.

use crate::common::Scratch;
use crate::common::cases::{CHANNEL, ITERATIVE_PRESETS};
use crate::common::matrices::System;
use crate::ranks::{PARTITIONS, try_run};
use crate::solvers::{TIGHT_TOLERANCE, assert_close};

fn compare(settings: &[&str], presets: &[&str], layouts: &[(usize, &str)]) {
    let scratch = Scratch::new(CHANNEL);
    let settings = [&["time.end=0.2", "output.snapshots=false"], settings].concat();
    let exact = scratch.run(&settings);
    for preset in presets {
        for &(ranks, partition) in layouts {
            let settings = [
                &settings[..],
                &[
                    preset,
                    partition,
                    TIGHT_TOLERANCE,
                    "solver.coarsest_size=20",
                ],
            ]
            .concat();
            assert_close(
                &exact,
                &try_run(&scratch, ranks, &settings),
                (ranks, settings),
            );
        }
    }
}

/// Four modes on five ranks leave one idle, in Fourier and in hybrid partitioning.
#[test]
fn every_preset_runs_under_every_partitioning() {
    compare(
        &[],
        &ITERATIVE_PRESETS,
        &PARTITIONS.map(|partition| (5, partition)),
    );
}

#[test]
fn the_coupled_system_runs_under_every_partitioning() {
    compare(
        &["solver.pspg=local"],
        &ITERATIVE_PRESETS[..3],
        &PARTITIONS.map(|partition| (4, partition)),
    );
}

#[test]
fn ranks_with_a_node_or_two_work() {
    compare(
        &["mesh.rectangle.cells=[4, 5]"],
        &ITERATIVE_PRESETS[1..],
        &[(7, PARTITIONS[1])],
    );
}

#[test]
fn eight_ranks_take_about_the_iterations_of_one() {
    let scratch = Scratch::from_config("cylinder");
    let mesh = "mesh.file=../meshes/cylinder-fine.msh";
    let pressure = System::exported(&scratch, &[mesh], "pressure-0.mtx");
    let coupled = System::exported(&scratch, &[mesh, "solver.pspg=local"], "coupled-0.mtx");
    for (system, presets) in [
        (&pressure, &ITERATIVE_PRESETS[1..4]),
        (&coupled, &ITERATIVE_PRESETS[1..3]),
    ] {
        for preset in presets {
            let [one, eight] = [1, 8].map(|ranks| system.iterations(ranks, &[preset]));
            assert!(eight <= 1.3 * one, "{preset}: {one}, {eight}");
        }
    }
    assert_eq!(pressure.iterations(3, &["--solver=lu"]), 1.0);
}

#[test]
fn coarse_level_strategies_with_less_communication_need_more_iterations() {
    let scratch = Scratch::from_config("cylinder");
    let pressure = System::exported(&scratch, &[], "pressure-0.mtx");
    let [a, b, c] = ["strategy=a", "strategy=b", "strategy=c"].map(|strategy| {
        pressure.iterations(
            4,
            &["--solver=smoothed", "krylov=gmres", "restart=100", strategy],
        )
    });
    assert!(a < b && b < c, "{a}, {b}, {c}");
}

#[test]
fn the_rank_with_the_slowly_converging_modes_gets_fewer_modes() {
    let scratch = Scratch::from_config("cylinder");
    // A pack costs what its slowest mode does, so each rank starts with a pack that is not full.
    let lanes = scratch
        .run(&["time.end=0.01", "output.snapshots=false"])
        .summary()["solver"]["vector_lanes"]
        .as_u64()
        .unwrap();
    let settings = [
        &format!("span={{length=1, planes={}}}", 3 * lanes),
        "time.end=0.14",
        "output.snapshots=false",
    ];
    let run = try_run(
        &scratch,
        2,
        &[
            &settings[..],
            &["--solver=ilut", TIGHT_TOLERANCE, PARTITIONS[0]],
        ]
        .concat(),
    );
    assert_close(
        &scratch.run(&[&settings[..], &["--solver=lu"]].concat()),
        &run,
        "modes distributed by cost",
    );
    let modes_per_group = &run.summary()["parallel"]["modes_of_groups"];
    assert!(
        modes_per_group[0].as_u64() < modes_per_group[1].as_u64(),
        "{modes_per_group}"
    );
}

#[test]
fn an_unconverged_solve_in_one_mode_group_ends_all_ranks() {
    let scratch = Scratch::from_config("cylinder");
    for partition in PARTITIONS {
        let settings = [
            "--solver=ilut",
            "solver.max_iterations=12",
            "span={length=0.1, planes=8}",
            partition,
        ];
        let outcome = try_run(&scratch, 4, &settings).outcome;
        assert_eq!(
            outcome
                .expect(3, &["solve of mode 0"])
                .stderr
                .matches("error:")
                .count(),
            1
        );
    }
}
