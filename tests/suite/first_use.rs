//! What a new user meets first: templates, help, completions and logs.

use crate::common::{Outcome, Scratch, max_abs, program};
use std::fs;

fn stdout(arguments: &[&str]) -> String {
    Outcome::of(program().args(arguments))
        .expect(0, &[])
        .stdout
        .clone()
}

#[test]
fn every_template_runs_as_it_is_written() {
    let list = stdout(&["init"]);
    let names: Vec<&str> = list
        .lines()
        .filter_map(|line| line.split(' ').next())
        .collect();
    assert_eq!(
        names,
        [
            "cylinder",
            "cylinder-les",
            "square",
            "tandem",
            "airfoil",
            "step",
            "hill",
            "channel",
            "pipe",
            "sphere",
            "cavity"
        ]
    );
    for name in names {
        let run = Scratch::from_template(name).run(&[
            "time.end=0.05",
            "statistics.start=0",
            "output.snapshots=false",
        ]);
        let energy = run.table("energy.csv");
        assert_eq!(energy.last("time"), 0.05, "{name}");
        assert!((1e-4..1.0).contains(&max_abs(&energy["e0"])), "{name}");
        assert!(run.out.join("report.html").exists(), "{name}");
    }
}

#[test]
fn the_cylinder_template_is_short_and_never_overwrites() {
    let scratch = Scratch::from_template("cylinder");
    let text = || fs::read_to_string(&scratch.case).unwrap();
    assert!(text().lines().filter(|line| !line.starts_with('#')).count() <= 25);
    let init = |arguments: &[&str]| {
        Outcome::of(
            program()
                .arg("init")
                .args(arguments)
                .current_dir(scratch.folder.path()),
        )
    };
    init(&["cavity"]).expect(2, &["case.toml", "--overwrite"]);
    init(&["cylindre"]).expect(2, &["Did you mean `cylinder`"]);
    assert!(text().contains("circle"));
    init(&["cavity", "--overwrite"]).expect(0, &[]);
    assert!(text().contains("cavity"));
}

#[test]
fn the_program_describes_itself() {
    let version = stdout(&["--version"]);
    assert!(version.contains("vector width") && version.contains("mpi") == cfg!(feature = "mpi"));
    let scripts = ["bash", "zsh", "fish"].map(|shell| stdout(&["completions", shell]));
    for command in [
        "init",
        "check",
        "run",
        "report",
        "spectrum",
        "sample",
        "stability",
        "modes",
        "mesh",
        "solve",
        "export",
        "completions",
    ] {
        assert!(
            stdout(&[command, "--help"]).contains("\nExample"),
            "{command}"
        );
        assert!(scripts.iter().all(|script| script.contains(command)));
    }
}

#[test]
fn logs_are_plain_and_no_color_wins() {
    let log = Scratch::from_template("cavity")
        .run(&["time.end=0.01"])
        .outcome
        .stderr;
    assert!(log.contains("100%") && !log.contains(['\x1b', '\r']));
    let is_coloured = |no_color| {
        Outcome::of(
            program()
                .arg("--help")
                .env("CLICOLOR_FORCE", "1")
                .env("NO_COLOR", no_color),
        )
        .stdout
        .contains('\x1b')
    };
    assert!(is_coloured("") && !is_coloured("1"));
}
