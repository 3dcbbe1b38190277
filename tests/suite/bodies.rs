//! Meshes that the program generates from the bodies in a case file.

use crate::common::restart::{copy_of_fixture, resume};
use crate::common::{Outcome, Scratch, assert_near, program};
use std::fs;

const SHORT_RUN: [&str; 3] = ["mesh.resolution=0.4", "time.step=0.02", "time.end=0.4"];

/// Runs `spanwise mesh write` into the scratch folder.
pub fn write(scratch: &Scratch, name: &str, settings: &[&str]) -> Outcome {
    let mut command = program();
    command
        .args(["mesh", "write"])
        .arg(&scratch.case)
        .arg(scratch.folder.path().join(name));
    Outcome::of(command.args(settings.iter().flat_map(|setting| ["--set", setting])))
}

#[test]
fn a_written_mesh_is_the_runs_own_and_gives_the_same_flow() {
    let scratch = Scratch::from_template("tandem");
    let run = scratch.run(&[&SHORT_RUN[..], &["--threads=2"]].concat());
    write(&scratch, "tandem.msh", &SHORT_RUN).expect(0, &[]);
    write(&scratch, "tandem.msh", &[]).expect(2, &["--overwrite"]);
    assert!(
        fs::read(run.out.join("generated.msh")).unwrap()
            == fs::read(scratch.folder.path().join("tandem.msh")).unwrap()
    );
    let from_file = scratch.run(&[
        "mesh.file=tandem.msh",
        SHORT_RUN[1],
        SHORT_RUN[2],
        "--threads=2",
    ]);
    assert_eq!(
        run.table("forces.csv")
            .max_difference(&from_file.table("forces.csv")),
        0.0
    );
}

#[test]
fn a_resumed_run_equals_an_unbroken_one() {
    let scratch = Scratch::from_template("square");
    let first = scratch.run(&[SHORT_RUN[0], SHORT_RUN[1], "time.end=0.2"]);
    let resumed = resume(&scratch, &first.out, 1, &SHORT_RUN);
    resumed.outcome.expect(0, &[]);
    assert_near(
        resumed
            .table("forces.csv")
            .max_difference(&scratch.run(&SHORT_RUN).table("forces.csv")),
        0.0,
        1e-12,
    );
    resume(
        &scratch,
        &first.out,
        1,
        &["mesh.resolution=0.5", SHORT_RUN[1]],
    )
    .outcome
    .expect(2, &["mesh"]);
}

/// Another release may mesh the case otherwise, so the stored mesh is the one that counts.
#[test]
fn a_stored_run_of_format_1_resumes_with_its_own_mesh() {
    let (scratch, out) = copy_of_fixture("generated-1");
    resume(&scratch, &out, 1, &["time.end=0.3"])
        .outcome
        .expect(0, &["resuming from time 0.2"]);
    fs::write(out.join("generated.msh"), "").unwrap();
    resume(&scratch, &out, 1, &["time.end=0.4"])
        .outcome
        .expect(2, &["generated.msh"]);
}

#[cfg(feature = "mpi")]
#[test]
fn ranks_make_the_same_mesh() {
    let scratch = Scratch::from_template("airfoil");
    let settings = ["mesh.resolution=0.4", "time.end=0.05", "--solver=lu"];
    let forces = crate::ranks::try_run(&scratch, 3, &settings).table("forces.csv");
    assert_near(
        forces.max_difference(&scratch.run(&settings).table("forces.csv")),
        0.0,
        1e-6,
    );
}

#[test]
fn a_coordinate_file_gives_the_mesh_of_the_same_shape() {
    let scratch = Scratch::from_template("square");
    let file = |name: &str| scratch.folder.path().join(name);
    fs::write(
        file("square.dat"),
        "A square\r\n-1, -1\r\n-1, 1\r\n1, 1\r\n1, -1\r\n",
    )
    .unwrap();
    write(&scratch, "shape.msh", &SHORT_RUN).expect(0, &[]);
    write(
        &scratch,
        "file.msh",
        &[
            SHORT_RUN[0],
            "mesh.bodies.square={shape='file', file='square.dat', scale=0.5}",
        ],
    )
    .expect(0, &[]);
    assert!(fs::read(file("shape.msh")).unwrap() == fs::read(file("file.msh")).unwrap());

    // A run stores its mesh, so it resumes without the body's coordinate file.
    let body = format!(
        "mesh.bodies.square={{shape='file', file='{}', scale=0.5}}",
        file("square.dat").display()
    );
    let settings = |end| {
        [
            SHORT_RUN[0],
            &body,
            "span={planes=1, length=1}",
            "statistics={start=1}",
            end,
        ]
    };
    let first = scratch.run(&settings("time={end=0.01, step=0.005}"));
    fs::remove_file(file("square.dat")).unwrap();
    crate::common::restart::resume(
        &scratch,
        &first.out,
        1,
        &settings("time={end=0.02, step=0.005}"),
    )
    .outcome
    .expect(0, &["(step 2)"]);
}

#[test]
fn input_errors_name_their_key_and_a_remedy() {
    let scratch = Scratch::from_template("tandem");
    fs::write(scratch.folder.path().join("bad.dat"), "0 0\n1 O\n1 1\n").unwrap();
    for (setting, words) in [
        (
            "mesh.bodies.rear.at=[0.5, 0]",
            &["mesh.bodies.", "touches another"][..],
        ),
        (
            "mesh.bodies.rear.at=[34.499, 0]",
            &["mesh.bodies.rear", "reaches a side"],
        ),
        ("mesh.bodies.rear.shape=cirle", &["`circle`"]),
        ("mesh.bodies.rear.chord=1", &["takes only: diameter"]),
        (
            "mesh.bodies.rear={shape='naca', digits=12}",
            &["digits", "in quotes"],
        ),
        (
            "mesh.bodies.rear={shape='file', file='bad.dat'}",
            &["bad.dat", "line 2"],
        ),
        (
            "mesh.bodies.top={shape='circle', at=[9, 9]}",
            &["none of the box's"],
        ),
        ("mesh.box.x=[5, -5]", &["lower end first"]),
        ("mesh.resolution=100", &["lower this"]),
        ("flow.geometry=cylindrical", &["radius"]),
    ] {
        write(&scratch, "never.msh", &[setting]).expect(2, words);
    }
    let cut = [
        "mesh.box.y=[0, 10]",
        "boundary={left.type='wall', right.type='wall', bottom={type='periodic', with='top'}}",
    ];
    write(&scratch, "never.msh", &cut).expect(2, &["mesh.bodies.", "that side is periodic"]);
}
