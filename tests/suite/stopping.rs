//! Signals, limits, kills and a full disk lose no run.

use crate::common::cases::CHANNEL;
use crate::common::restart::{
    BackgroundRun, command_in, files_in, have_same_tables, kill_and_resume, resume, signal, start,
    wait_until,
};
use crate::common::{Outcome, Run, Scratch, run_command};
use std::fs;
use std::process::Command;

const ENDLESS: &str = "time.end=1e6";

/// The channel, made so viscous that its fixed time step stays stable for ever.
fn viscous_channel() -> Scratch {
    Scratch::new(&CHANNEL.replace("viscosity = 0.02", "viscosity = 0.15"))
}

/// Starts an endless run in the background, and waits until it has written its means.
fn running(scratch: &Scratch, ranks: usize) -> (BackgroundRun, Run) {
    let (_, out) = scratch.command(&[ENDLESS]);
    let child = start(
        command_in(scratch, &out, ranks, &[ENDLESS]),
        &out.join("mean.vtkhdf"),
    );
    (child, scratch.attach_run(Outcome::default(), out))
}

#[track_caller]
fn assert_resumes(scratch: &Scratch, stopped: &Run, ranks: usize) {
    let summary = stopped.summary();
    assert_eq!(summary["status"], "stopped");
    let end = format!(
        "time.end={}",
        (summary["steps"].as_f64().unwrap() + 20.0) / 50.0
    );
    let resumed = resume(scratch, &stopped.out, ranks, &[&end]);
    resumed
        .outcome
        .expect(0, &[&format!("(step {})", summary["steps"])]);
    let (_, out) = scratch.command(&[&end]);
    let unbroken = scratch.attach_run(
        Outcome::of(&mut command_in(scratch, &out, ranks, &[&end])),
        out,
    );
    assert!(have_same_tables(&resumed, &unbroken));
}

#[test]
fn signals_and_the_wall_time_stop_a_run_cleanly() {
    let scratch = viscous_channel();
    for kind in [libc::SIGINT, libc::SIGTERM, libc::SIGUSR1] {
        let (mut child, run) = running(&scratch, 1);
        signal(child.id(), kind);
        assert!(child.succeeds());
        assert_resumes(&scratch, &run, 1);
    }
    for limit in ["--wall-time=0", "--wall-time=0.3s"] {
        let run = scratch.run(&[ENDLESS, limit]);
        assert!(run.outcome.stdout.contains("--resume goes on"));
        assert_resumes(&scratch, &run, 1);
    }
}

#[cfg(feature = "mpi")]
#[test]
fn a_signal_to_mpirun_or_to_one_rank_stops_all_ranks() {
    use crate::common::restart::ranks_of;
    let scratch = viscous_channel();
    for kind in [libc::SIGUSR1, libc::SIGTERM] {
        let (mut child, run) = running(&scratch, 3);
        signal(
            if kind == libc::SIGUSR1 {
                child.id()
            } else {
                ranks_of(&child)[2]
            },
            kind,
        );
        assert!(child.succeeds());
        assert_resumes(&scratch, &run, 3);
    }
    assert_resumes(
        &scratch,
        &crate::ranks::try_run(&scratch, 3, &[ENDLESS, "--wall-time=1"]),
        3,
    );
}

#[test]
fn killed_runs_resume_to_the_unbroken_result() {
    assert_eq!(kill_and_resume(8, 1).same, 8);
    #[cfg(feature = "mpi")]
    assert_eq!(kill_and_resume(3, 3).same, 3);
}

#[test]
fn a_running_or_killed_run_can_be_read_and_not_written_to() {
    let scratch = viscous_channel();
    let (mut child, run) = running(&scratch, 1);
    wait_until(|| fs::metadata(run.out.join("probes.csv")).unwrap().len() > 20_000);
    let read = || {
        run.subcommand("spectrum", "--signal p0_u")
            .expect(0, &["from time 0.2"]);
        assert!(run.sample([1.0, 0.0], [1.0, 0.0], 1).last("u") > 0.5);
    };
    read();
    let second = ["--overwrite", "--resume"]
        .map(|flag| Outcome::of(&mut command_in(&scratch, &run.out, 1, &[flag])));
    signal(child.id(), libc::SIGKILL);
    assert!(!child.succeeds());
    for outcome in second {
        outcome.expect(2, &["another run is writing"]);
    }
    read();
}

/// A limit on the size of files stands in for a full disk. Only a checkpoint that holds means exceeds it.
#[test]
fn a_full_disk_leaves_the_last_checkpoint_whole() {
    let scratch = viscous_channel();
    let settings = ["output.checkpoint_every=0.1", "statistics.start=0.5"];
    let unbroken = scratch.run(&settings);
    let (_, out) = scratch.command(&settings);
    let early = scratch
        .run(&["time.end=0.1"])
        .out
        .join("checkpoints/checkpoint_000000005.h5");
    let blocks = fs::metadata(early).unwrap().len() / 512 + 8;
    let mut shell = Command::new("sh");
    shell.args([
        "-c",
        &format!("ulimit -f {blocks}; exec \"$0\" \"$@\""),
        env!("CARGO_BIN_EXE_spanwise"),
    ]);
    Outcome::of(&mut run_command(shell, &scratch.case, &out, &settings))
        .expect(1, &["cannot write", "030.h5", "free space"]);
    assert_eq!(
        files_in(&out.join("checkpoints")),
        ["checkpoint_000000020.h5", "checkpoint_000000025.h5"]
    );
    assert!(have_same_tables(
        &resume(&scratch, &out, 1, &settings),
        &unbroken
    ));
}

#[test]
fn a_diverged_run_resumes_from_its_last_good_checkpoint() {
    let scratch = viscous_channel();
    let run = scratch.try_run(&[
        "output.checkpoint_every=0.2",
        "flow.force=['0.3 + 0.1*sin(pi*z) + 0*sqrt(0.7 - t)', 0]",
    ]);
    run.outcome.expect(3, &["time 0.72"]);
    let resumed = resume(&scratch, &run.out, 1, &[]);
    resumed.outcome.expect(0, &["(step 30)", "flow.force"]);
    assert!(have_same_tables(&resumed, &scratch.run(&[])));
}
