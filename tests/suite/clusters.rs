//! What batch systems and MPI launchers do to a run: their variables, their signals and their modules.

use crate::common::cases::{CHANNEL, SMALL_WAKE};
use crate::common::restart::{signal, start, wait_until};
use crate::common::{Outcome, PROGRAM, Scratch, program, project_path, run_command};
use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

#[cfg(feature = "mpi")]
#[test]
fn ranks_with_different_arguments_refuse_to_start() {
    let scratch = Scratch::new(CHANNEL);
    let [out, other] =
        ["a", "b"].map(|name| scratch.folder.path().join(name).display().to_string());
    let case = scratch.case.display().to_string();
    for (second, words) in [
        (
            &["run", &case, "--out", &out, "--set=flow.viscosity=1"][..],
            "their cases",
        ),
        (&["run", &case, "--out", &other], "their output folders"),
        (&["run", &case, "--out", &out, "--resume"], "--resume"),
        (&["run", &case], "--out"),
        (&["check", &case], "their commands"),
        (&["run", "--nonsense"], "their commands"),
    ] {
        let mut command = crate::common::mpirun(1);
        command
            .args(["run", &case, "--out", &out, ":", "-n", "1", PROGRAM])
            .args(second);
        Outcome::of(command.current_dir(scratch.folder.path()))
            .expect(2, &["the ranks differ", words]);
        assert_eq!(
            crate::common::restart::files_in(scratch.folder.path()),
            ["case.toml"]
        );
    }
}

#[test]
fn an_interactive_slurm_shell_is_one_copy() {
    let in_step = [("SLURM_STEP_NUM_TASKS", "4"), ("SLURM_PROCID", "0")];
    assert!(
        Outcome::of(program().arg("--version").envs(in_step))
            .expect(0, &[])
            .stdout
            .contains("spanwise")
    );
    let scratch = Scratch::new(CHANNEL);
    Outcome::of(program().arg("check").arg(&scratch.case).envs(in_step)).expect(0, &[]);
    let (mut command, _) = scratch.command(&["time.end=0.1"]);
    Outcome::of(command.envs(in_step).env("SLURM_PTY_PORT", "4711")).expect(0, &[]);
}

/// Whether the process has a handler for this signal.
fn catches(process: u32, signal: i32) -> bool {
    let status = fs::read_to_string(format!("/proc/{process}/status")).unwrap_or_default();
    let mask = status
        .lines()
        .find_map(|line| u64::from_str_radix(line.strip_prefix("SigCgt:")?.trim(), 16).ok());
    mask.is_some_and(|mask| mask & (1 << (signal - 1)) != 0)
}

/// METIS catches SIGABRT while it runs, and nothing else does, which shows when to send the signals.
#[test]
fn termination_signals_during_and_after_the_ordering_stop_the_run_with_a_checkpoint() {
    let scratch = Scratch::from_config("cavity");
    let (command, out) = scratch.command(&[
        "mesh.rectangle.cells=[250, 250]",
        "time={end=1e3, step=1e-4}",
    ]);
    let mut run = start(command, scratch.folder.path());
    wait_until(|| catches(run.id(), libc::SIGABRT));
    signal(run.id(), libc::SIGTERM);
    wait_until(|| out.exists() || !catches(run.id(), libc::SIGTERM));
    for _ in 0..3 {
        signal(run.id(), libc::SIGTERM);
        std::thread::sleep(std::time::Duration::from_millis(2));
    }
    assert!(run.succeeds());
    assert_eq!(
        scratch.attach_run(Outcome::default(), out).summary()["status"],
        "stopped"
    );
}

#[test]
fn a_hangup_stops_a_run_unless_it_is_under_nohup() {
    let scratch = Scratch::new(SMALL_WAKE);
    for (wrapper, stops_at_hangup) in [("env", true), ("nohup", false)] {
        let mut command = Command::new(wrapper);
        command
            .args(stops_at_hangup.then_some("--default-signal=HUP"))
            .arg(PROGRAM);
        let out = scratch.folder.path().join(wrapper);
        let mut run = start(
            run_command(command, &scratch.case, &out, &["time.end=1e6"]),
            &out.join("summary.json"),
        );
        assert_eq!(catches(run.id(), libc::SIGHUP), stops_at_hangup);
        signal(
            run.id(),
            if stops_at_hangup {
                libc::SIGHUP
            } else {
                libc::SIGUSR2
            },
        );
        assert!(run.succeeds());
    }
}

#[test]
fn the_install_script_keeps_a_sites_own_mpi() {
    let folder = tempfile::tempdir().unwrap();
    let script = |name: &str, body: &str| {
        let path = folder.path().join(name);
        fs::write(&path, format!("#!/bin/sh\n{body}\n")).unwrap();
        fs::set_permissions(&path, fs::Permissions::from_mode(0o755)).unwrap();
        path
    };
    // The script finds nothing but these mocks, so it cannot install anything.
    script("apt-get", "echo installing >&2; exit 9");
    let install = |wrapper: Option<&std::path::Path>| {
        let mut command = Command::new("/bin/sh");
        command
            .arg(project_path("scripts/install-packages.sh"))
            .arg("mpi");
        command
            .env_clear()
            .env("PATH", folder.path())
            .env("HOME", folder.path());
        Outcome::of(command.envs(wrapper.map(|path| ("MPICC", path))))
    };
    assert_eq!(
        install(Some(&script("mpiicx", "exit 0")))
            .expect(0, &[])
            .stderr,
        ""
    );
    install(Some(&script("broken", "exit 1"))).expect(1, &["correct MPICC"]);
    script("mpicc", "exit 0");
    assert_eq!(install(None).expect(0, &[]).stderr, "");
}

#[test]
fn the_memory_estimate_is_an_upper_bound() {
    let scratch = Scratch::from_config("cylinder");
    for solver in ["--solver=auto", "--solver=lu", "--solver=smoothed"] {
        let checked = Outcome::of(program().arg("check").arg(&scratch.case).arg(solver));
        let estimate: f64 = checked
            .stdout
            .split("up to ")
            .nth(1)
            .unwrap()
            .split(' ')
            .next()
            .unwrap()
            .parse()
            .unwrap();
        let (command, out) = scratch.command(&[solver, "statistics.start=0"]);
        let run = start(command, &out.join("mean.vtkhdf"));
        let status = fs::read_to_string(format!("/proc/{}/status", run.id())).unwrap();
        let peak_kib: f64 = status
            .split("VmHWM:")
            .nth(1)
            .unwrap()
            .split_whitespace()
            .next()
            .unwrap()
            .parse()
            .unwrap();
        assert!(
            (1.0..4.0).contains(&(estimate * 1024.0 / peak_kib)),
            "{solver}: {estimate} MiB for {peak_kib} KiB"
        );
    }
}
