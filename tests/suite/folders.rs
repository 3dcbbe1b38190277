//! A run keeps to its own folder and its own files, and checks those that it resumes from.

use crate::common::cases::SMALL_WAKE;
use crate::common::restart::{command_in, files_in, resume, start};
use crate::common::{Outcome, Scratch, Table, program};
use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

fn write_own(file: &Path) {
    fs::create_dir_all(file.parent().unwrap()).unwrap();
    fs::write(file, "mine").unwrap();
}

#[test]
fn a_run_whose_folder_is_moved_stops_and_leaves_the_next_run_alone() {
    let scratch = Scratch::new(SMALL_WAKE);
    let (command, out) = scratch.command(&["time.end=1e6", "output.checkpoint_every=20"]);
    let mut first = start(command, &out.join("mean.vtkhdf"));
    let moved = out.with_file_name("moved");
    fs::rename(&out, &moved).unwrap();
    let second = scratch.attach_run(Outcome::of(&mut command_in(&scratch, &out, 1, &[])), out);
    assert!(!first.succeeds());
    second.outcome.expect(0, &[]);
    assert_eq!(second.summary()["time"], 2.0);
    assert_eq!(
        second.summary()["forces"],
        scratch.run(&[]).summary()["forces"]
    );
    resume(&scratch, &moved, 1, &["time.end=1e6", "--wall-time=0"])
        .outcome
        .expect(0, &["resuming"]);
}

#[test]
fn a_file_that_no_run_wrote_is_never_replaced() {
    let scratch = Scratch::new(SMALL_WAKE);
    for name in [
        "generated.msh",
        "profiles/x2.csv",
        "plots/profile_x2.svg",
        "report.html",
        "resolved.toml",
        "probes.csv",
    ] {
        let (_, out) = scratch.command(&["time.end=2"]);
        write_own(&out.join(name));
        for flags in [&[][..], &["--overwrite"], &["--resume"]] {
            Outcome::of(&mut command_in(&scratch, &out, 1, flags)).expect(2, &[]);
            assert_eq!(fs::read(out.join(name)).unwrap(), b"mine");
        }
    }
    let run = scratch.run(&[]);
    let own = run.out.join("profiles/x5.csv");
    write_own(&own);
    for flag in ["--overwrite", "--resume"] {
        let settings = [flag, "statistics.profiles.x5={from=[5,-3], to=[5,3]}"];
        Outcome::of(&mut command_in(&scratch, &run.out, 1, &settings))
            .expect(2, &["x5.csv", "no run wrote"]);
    }
    Outcome::of(&mut command_in(&scratch, &run.out, 1, &["--overwrite"])).expect(0, &[]);
    assert_eq!(fs::read(own).unwrap(), b"mine");
}

#[test]
fn no_command_replaces_its_input() {
    let scratch = Scratch::new(SMALL_WAKE);
    let link = scratch.case.with_file_name("link.msh");
    std::os::unix::fs::symlink(&scratch.case, &link).unwrap();
    for target in [&scratch.case, &link] {
        Outcome::of(
            program()
                .args(["mesh", "write", "--overwrite"])
                .args([&scratch.case, target]),
        )
        .expect(2, &["would be overwritten"]);
    }
    let run = scratch.run(&[]);
    let forces = run.out.join("forces.csv");
    run.subcommand("report", &format!("--overwrite --out {}", forces.display()))
        .expect(2, &["would be overwritten"]);
    let mesh = run.out.join("generated.msh");
    let from_file = format!("mesh={{file='{}'}}", mesh.display());
    Outcome::of(&mut command_in(
        &scratch,
        &run.out,
        1,
        &["--overwrite", &from_file],
    ))
    .expect(0, &[]);
    assert!(mesh.exists());
    assert_eq!(fs::read_to_string(&scratch.case).unwrap(), SMALL_WAKE);
}

#[test]
fn a_report_with_the_ending_csv_is_a_table() {
    let scratch = Scratch::new(SMALL_WAKE);
    let runs = [scratch.run(&[]), scratch.run(&["flow.reynolds=100"])];
    let path = scratch.case.with_file_name("t.csv");
    Outcome::of(
        program()
            .arg("report")
            .args([&runs[0].out, &runs[1].out])
            .arg("--out")
            .arg(&path),
    )
    .expect(0, &[]);
    let table = Table::parse(&fs::read_to_string(path).unwrap());
    assert_eq!(table["reynolds"], [200.0, 100.0]);
    assert_eq!(
        table["cd_mean"],
        runs.map(|run| run.force_statistic("cyl", "cd_mean"))
    );
}

#[test]
fn a_table_that_lacks_rows_is_refused_or_its_figures_say_what_they_cover() {
    let scratch = Scratch::new(SMALL_WAKE);
    let run = scratch.run(&[]);
    let path = run.out.join("forces.csv");
    let whole = fs::read_to_string(&path).unwrap();
    let lines: Vec<&str> = whole.split_inclusive('\n').collect();
    let count = lines.len();
    let garbled = [&lines[..9], &["x\n"], &lines[9..]].concat().concat();
    for damaged in ["", lines[0], &whole[..whole.len() / 2], &garbled] {
        fs::write(&path, damaged).unwrap();
        resume(&scratch, &run.out, 1, &["time.end=3"])
            .outcome
            .expect(2, &["forces.csv", "Without this file"]);
        assert_eq!(fs::read_to_string(&path).unwrap(), damaged);
    }

    fs::write(
        &path,
        [&lines[..count - 20], &lines[count - 5..]]
            .concat()
            .concat(),
    )
    .unwrap();
    let with_gap = resume(&scratch, &run.out, 1, &["time.end=3"]);
    with_gap.outcome.expect(0, &["forces.csv lacks rows"]);
    let start: f64 = lines[count - 5].split(',').next().unwrap().parse().unwrap();
    assert_eq!(with_gap.force_statistic("cyl", "start"), start);

    fs::remove_file(&path).unwrap();
    let restarted = resume(&scratch, &run.out, 1, &["time.end=4"]);
    restarted
        .outcome
        .expect(0, &["cover only the time from 3.0"]);
    assert!(
        restarted
            .outcome
            .stdout
            .contains("Statistics from time 3.0")
    );
}

#[test]
fn resuming_rebuilds_what_the_checkpoint_and_the_case_determine() {
    let scratch = Scratch::new(SMALL_WAKE);
    let run = scratch.run(&[]);
    let [mesh, grid, case] =
        ["generated.msh", "snapshots/grid.h5", "resolved.toml"].map(|name| run.out.join(name));
    let stored = fs::read(&mesh).unwrap();
    fs::write(&mesh, &stored[..stored.len() / 2]).unwrap();
    fs::write(&grid, "").unwrap();
    fs::remove_file(&case).unwrap();
    let settings = [
        "time.end=3",
        "statistics.profiles={x3={from=[3,-3], to=[3,3]}}",
    ];
    let resumed = resume(&scratch, &run.out, 1, &settings);
    resumed.outcome.expect(0, &["generated again"]);
    assert_eq!(fs::read(&mesh).unwrap(), stored);
    assert!(!resumed.first_snapshot_field("Points").is_empty());
    assert_eq!(files_in(&run.out.join("profiles")), ["x3.csv"]);
    assert!(!run.out.join("plots/profile_x2.svg").exists());
}

#[test]
fn runs_that_start_together_get_their_own_folders_and_a_refused_one_leaves_none() {
    let scratch = Scratch::new(SMALL_WAKE);
    let folder = scratch.folder.path();
    let command = |setting: &str| {
        let mut command = program();
        command
            .current_dir(folder)
            .args(["run", "case.toml", "--threads=1", "--set", setting]);
        command
    };
    Outcome::of(&mut command("probes.points=[[0, 0]]")).expect(2, &["probe p0"]);
    assert_eq!(files_in(folder), ["case.toml"]);
    let mut runs = [(); 4].map(|()| start(command("time.end=0.1"), folder));
    assert!(runs.iter_mut().all(|run| run.succeeds()));
    assert_eq!(
        files_in(&folder.join("runs")),
        ["case", "case-2", "case-3", "case-4"]
    );
}

#[test]
fn a_folder_name_that_hdf5_cannot_take_is_bad_input() {
    let scratch = Scratch::new(SMALL_WAKE);
    let out = scratch
        .folder
        .path()
        .join(OsStr::from_bytes(b"r\xe9sultats"));
    Outcome::of(&mut command_in(&scratch, &out, 1, &[])).expect(2, &["not valid UTF-8"]);
    assert!(!out.exists());
}

#[test]
fn a_curved_slip_wall_around_an_axis_resumes_to_the_bit() {
    let scratch = Scratch::new(SMALL_WAKE);
    let settings = |end| {
        [
            end,
            "--solver=lu",
            "mesh.box.y=[0, 4]",
            "mesh.bodies.ring={shape='ellipse', size=[0.8, 0.4], at=[2, 1.5], angle=20}",
            "flow.geometry=cylindrical",
            "span={planes=8}",
            "boundary.bottom.type=axis",
            "boundary.ring.type=slip",
            "time.step=0.005",
        ]
    };
    let first = scratch.run(&settings("time.end=0.1"));
    let resumed = resume(&scratch, &first.out, 1, &settings("time.end=0.2"));
    let unbroken = scratch.run(&settings("time.end=0.2"));
    assert_eq!(
        resumed
            .table("forces.csv")
            .max_difference(&unbroken.table("forces.csv")),
        0.0
    );
}
