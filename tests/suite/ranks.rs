//! Runs under a real mpirun, against runs of one process.

use crate::common::beltrami::Beltrami;
use crate::common::cases::CHANNEL;
use crate::common::{Outcome, Run, Scratch, assert_near, mpirun, run_command};
use crate::grids::write_annulus;
use std::fs;

pub const PARTITIONS: [&str; 3] = [
    "--partition=fourier",
    "--partition=physical",
    "--partition=hybrid",
];

/// Runs the case under mpirun, even on one rank. The run may fail.
pub fn try_run(scratch: &Scratch, ranks: usize, settings: &[&str]) -> Run {
    let (mut command, out) = scratch.command_on(ranks, settings);
    scratch.attach_run(Outcome::of(&mut command), out)
}

#[track_caller]
fn assert_same(one: &Run, many: &Run, what: &str) {
    many.outcome.expect(0, &[]);
    for table in crate::common::restart::TABLES {
        let max_difference = one.table(table).max_difference(&many.table(table));
        assert!(
            max_difference < 1e-9,
            "{what}: {table} differs by {max_difference}"
        );
    }
    assert_eq!(many.outcome.stdout.matches("Reached time").count(), 1);
}

fn compare(scratch: &Scratch, settings: &[&str], counts: &[usize]) {
    let one = scratch.run(settings);
    assert_eq!(one.summary()["steps"], 50);
    for &ranks in counts {
        for partition in PARTITIONS {
            let many = try_run(scratch, ranks, &[settings, &[partition]].concat());
            assert_same(
                &one,
                &many,
                &format!("{ranks} ranks, {partition}, {settings:?}"),
            );
            assert_eq!(many.summary()["ranks"], ranks);
        }
    }
}

const WAKE: [&str; 4] = [
    "span.planes=10",
    "time.end=0.5",
    "statistics={start=0.1, profiles.line={from=[-2, 0.3], to=[6, -1]}}",
    "probes.points=[[5, 0, 0], [0.5, 0, 1], [1, 0.3, 0.2], [15, 10, 3]]",
];

/// With five modes, the rank counts cover uneven distributions and more ranks than modes. Most ranks have no wall.
#[test]
fn a_wake_is_the_same_on_any_ranks() {
    compare(&Scratch::from_config("cylinder"), &WAKE, &[1, 2, 3, 4, 7]);
}

#[test]
fn a_2d_wake_is_the_same_on_any_ranks() {
    compare(
        &Scratch::from_config("cylinder"),
        &[&WAKE[..], &["span.planes=1"]].concat(),
        &[3, 4],
    );
}

#[test]
fn a_periodic_channel_is_the_same_on_any_ranks() {
    compare(&Scratch::new(CHANNEL), &[], &[2, 3, 4, 7]);
}

#[test]
fn the_coupled_forms_are_the_same_on_any_ranks() {
    compare(&Scratch::new(CHANNEL), &["solver.blocks=coupled"], &[4]);
    compare(&Scratch::new(CHANNEL), &["solver.pspg=local"], &[2, 3, 7]);
}

#[test]
fn the_automatic_step_is_the_same_on_any_ranks() {
    let scratch = Scratch::new(CHANNEL);
    let settings = ["time.step=auto"];
    let one = scratch.run(&settings);
    assert!(one.summary()["step_changes"].as_u64() > Some(1));
    assert_same(
        &one,
        &try_run(&scratch, 4, &[settings[0], PARTITIONS[2]]),
        "hybrid",
    );
}

#[test]
fn curved_slip_walls_and_threads_work_across_ranks() {
    let scratch = Scratch::new(CHANNEL);
    write_annulus(&scratch, [20, 90], [1.0, 3.5]);
    let ring = [
        "mesh.file=grid.msh",
        "boundary={left.type='slip', right.type='wall'}",
        "forces.on=['left', 'right']",
        "probes.points=[[1, 0, 0]]",
        "initial.velocity=['-0.2*y', '0.2*x']",
        "--threads=2",
    ];
    compare(&scratch, &ring, &[3]);
}

/// With so few nodes, the separators leave some subdomains without interior nodes.
#[test]
fn a_mesh_with_barely_more_nodes_than_ranks_works() {
    let scratch = Scratch::new(CHANNEL);
    compare(&scratch, &["mesh.rectangle.cells=[2, 3]"], &[7]);
    try_run(&scratch, 7, &["mesh.rectangle.cells=[2, 2]"])
        .outcome
        .expect(2, &["6 nodes cannot be shared by 7 ranks"]);
}

#[test]
fn snapshots_do_not_depend_on_the_rank_count() {
    let flow = Beltrami::new(true);
    // The fields are larger than one block of the gather to the root.
    let settings = [
        "mesh.rectangle.cells=[90, 90]",
        "time.end=0.03",
        "output={snapshot_precision='double'}",
    ];
    let [one, many] = [
        flow.scratch.run(&settings),
        try_run(&flow.scratch, 4, &settings),
    ]
    .map(|run| {
        let read = |name| run.first_snapshot_field(&format!("PointData/{name}"));
        ["velocity", "pressure", "vorticity", "Q"]
            .map(read)
            .concat()
    });
    assert_eq!(one.len(), many.len());
    assert_near(
        crate::common::max_abs(one.iter().zip(many).map(|(a, b)| a - b)),
        0.0,
        1e-9,
    );
}

#[test]
fn an_error_on_any_rank_ends_all_with_one_message() {
    let scratch = Scratch::from_config("cylinder");
    for partition in PARTITIONS {
        for (setting, status, words) in [
            ("mesh.file=absent.msh", 2, &["cannot read the mesh"][..]),
            ("probes.points=[[0, 0, 0]]", 2, &["probe p0"]),
            // Each of the next two formulas is NaN in one corner, which a single rank owns.
            (
                "initial.velocity=['sqrt(24.9 - x - y)', 0]",
                2,
                &["NaN at (15, 10, 0)"],
            ),
            (
                "boundary.inlet.value=['1 + 0*sqrt(10.025 - y - t)', 0]",
                3,
                &["time 0.03", "NaN at (-5, 10, 0)"],
            ),
            ("time.step=0.1", 3, &["CFL number"]),
            ("--no-such-flag", 2, &["--no-such-flag"]),
        ] {
            let outcome = try_run(&scratch, 4, &[partition, "span.planes=4", setting]).outcome;
            assert_eq!(
                outcome
                    .expect(status, words)
                    .stderr
                    .matches("error:")
                    .count(),
                1,
                "{}",
                outcome.stderr
            );
        }
    }
}

#[test]
fn a_failure_to_write_on_the_root_ends_all_ranks() {
    let scratch = Scratch::new(CHANNEL);
    // A file where a folder must go stops the run at its start, in its middle, and at its end.
    for (obstacle, out) in [("file", "file/run"), ("snapshots", ""), ("plots", "")] {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join(obstacle), "").unwrap();
        let mut command = run_command(
            mpirun(4),
            &scratch.case,
            &folder.path().join(out),
            &["output.snapshot_every=0.2"],
        );
        assert_eq!(
            Outcome::of(&mut command)
                .expect(1, &["cannot write"])
                .stderr
                .matches("error:")
                .count(),
            1
        );
    }
}

#[test]
fn ranks_that_were_given_different_cases_say_so() {
    let scratch = Scratch::new(CHANNEL);
    let (mut command, out) = scratch.command_on(1, &["time.end=2"]);
    command
        .args([":", "-n", "1", env!("CARGO_BIN_EXE_spanwise"), "run"])
        .arg(&scratch.case)
        .arg("--out")
        .arg(out);
    Outcome::of(&mut command).expect(2, &["the ranks differ"]);
}

#[test]
fn the_summary_counts_the_traffic_and_cores_are_not_oversubscribed() {
    let scratch = Scratch::new(CHANNEL);
    let (mut command, out) = scratch.command_on(2, &["output.snapshots=false"]);
    let run = scratch.attach_run(Outcome::of(command.env_remove("RAYON_NUM_THREADS")), out);
    run.outcome
        .expect(0, &["2 ranks, chose --partition fourier"]);
    let summary = run.summary();
    let cores = std::thread::available_parallelism().unwrap().get() as u64;
    assert_eq!(summary["threads"], (cores / 2).max(1));

    let figure = |key: &str| summary["parallel"][key].as_f64().unwrap();
    // 52 stages in 50 steps. In each, a rank sends two transposes and a halo for each of two solves.
    assert_near(figure("messages_per_step"), 2.0 * 6.0 * 52.0 / 50.0, 1e-12);
    // Half of 4 fields of 4 complex modes crosses each way, and the ghosts get all of theirs.
    let nodes = 18.0 * 15.0;
    assert_near(
        figure("bytes_per_step"),
        nodes * (1.0 + figure("halo_ratio")) * 4.0 * 4.0 * 16.0 * 52.0 / 50.0,
        1e-6,
    );
    let times = [
        "compute_seconds",
        "communication_seconds",
        "waiting_seconds",
    ]
    .map(figure);
    assert!(times.iter().all(|&seconds| seconds > 0.0) && figure("imbalance") >= 1.0);
}

#[test]
fn eight_ranks_each_hold_about_an_eighth() {
    let scratch = Scratch::from_config("cylinder");
    let bytes = |ranks, partition, solver| {
        let settings = [
            "mesh.file=../meshes/cylinder-fine.msh",
            "time={end=0.002, step=0.002}",
            "output.snapshots=false",
            partition,
            solver,
        ];
        try_run(&scratch, ranks, &settings).summary()["parallel"]["largest_rank_bytes"]
            .as_f64()
            .unwrap()
    };
    let solvers = ["--solver=lu", "--solver=auto"];
    let whole = solvers.map(|solver| bytes(1, PARTITIONS[0], solver));
    for partition in PARTITIONS {
        let [exact, incomplete] = solvers.map(|solver| bytes(8, partition, solver));
        assert!(
            8.0 * exact <= 1.6 * whole[0] && incomplete < exact,
            "{partition}: {exact}, {incomplete} of {whole:?}"
        );
        // Each mode group holds the velocity factors that all modes share, so eight groups exceed the bound of 1.6.
        assert!(
            partition == PARTITIONS[0] || 8.0 * incomplete <= 1.6 * whole[1],
            "{partition}: {incomplete} of {whole:?}"
        );
    }
}
