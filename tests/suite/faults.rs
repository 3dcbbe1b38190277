//! Bad input is refused before anything is written, and a blow-up is stopped and explained.

use crate::common::{Outcome, Scratch, program};

#[test]
fn a_case_that_does_not_fit_its_mesh_is_refused() {
    let scratch = Scratch::from_config("cylinder-2d");
    for (setting, words) in [
        (
            "boundary.cilinder.type=wall",
            &["Did you mean `cylinder`?", "inlet, outlet, sides, cylinder"][..],
        ),
        (
            "boundary={inlet.type='wall'}",
            &["no condition for: outlet, sides, cylinder"],
        ),
        (
            "boundary.4.type=slip",
            &["puts another condition on the edge from ("],
        ),
        (
            "boundary.inlet={type='periodic', with='cylinder'}",
            &["has no partner"],
        ),
        (
            "boundary.inlet={type='periodic', with='inlet'}",
            &["start at the same place"],
        ),
        (
            "boundary.inlet.value=['sqrt(y)', 0]",
            &["boundary.inlet.value", "gives NaN at (-5, -"],
        ),
        (
            "initial.velocity=['1/y', 0]",
            &["initial.velocity", "inf at ("],
        ),
        ("flow.force=['log(x)', 0]", &["flow.force"]),
        ("forces.on=['body']", &["forces.on", "no group `body`"]),
        ("forces.on=['sides', 'sides']", &["listed twice"]),
        (
            "probes.points=[[5, 0], [0.2, 0]]",
            &["probe p1", "inside a body"],
        ),
        ("probes.points=[[15.1, 0]]", &["probe p0", "(15.1, 0, 0)"]),
        (
            "statistics.profiles.far={from=[20, 0], to=[30, 0]}",
            &["misses the mesh"],
        ),
        (
            "mesh.file=absent.msh",
            &["absent.msh: cannot read the mesh"],
        ),
        (
            "mesh.file=../meshes/cylinder.geo",
            &["cylinder.geo: this is not a Gmsh mesh"],
        ),
        ("--solver=magic", &["auto, lu"]),
        ("--threads=0", &["0 threads"]),
    ] {
        let run = scratch.try_run(&[setting]);
        run.outcome.expect(2, words);
        assert!(
            !run.out.exists() && run.outcome.stdout.is_empty(),
            "{setting}"
        );
    }
}

#[test]
fn missing_files_and_folders_are_named() {
    Outcome::of(program().args(["run", "absent.toml"]))
        .expect(2, &["absent.toml: cannot read the case"]);
    Outcome::of(program().args(["spectrum", "absent", "--signal", "e0"]))
        .expect(2, &["absent: there is no run here"]);
    let scratch = Scratch::from_config("channel");
    let below_a_file = scratch.case.join("run");
    Outcome::of(
        program()
            .arg("run")
            .arg(&scratch.case)
            .arg("--out")
            .arg(below_a_file),
    )
    .expect(1, &["cannot write"]);
}

#[test]
fn too_long_a_step_stops_within_a_few_steps() {
    let scratch = Scratch::from_config("cylinder-2d");
    let run = scratch.try_run(&["time.step=0.1"]);
    run.outcome.expect(
        3,
        &["diverged at time 0.", "CFL number", " at (", "time.step"],
    );
    assert_eq!(run.summary()["status"], "diverged");
    assert!(run.summary()["steps"].as_u64().unwrap() < 8);
}

#[test]
fn a_formula_that_turns_nan_stops_the_run_and_keeps_its_tables() {
    let scratch = Scratch::from_config("cylinder-2d");
    for (setting, words) in [
        (
            "boundary.inlet.value=['1 + 0*sqrt(0.103 - t)', 0]",
            ["time 0.11", "CFL number", "boundary.inlet", "NaN at (-5, "],
        ),
        (
            "flow.force=['0*sqrt(0.103 - t)', 0]",
            ["time 0.11", "CFL number", "flow.force", "NaN at ("],
        ),
    ] {
        let run = scratch.try_run(&[setting]);
        run.outcome.expect(3, &words);
        let drag = &run.table("forces.csv")["cylinder_cd"];
        assert!(drag.len() == 10 && drag.iter().all(|cd| cd.is_finite()));
    }
}

#[cfg(not(feature = "mpi"))]
#[test]
fn a_build_without_mpi_refuses_several_copies() {
    let scratch = Scratch::from_config("channel");
    let (mut command, out) = scratch.command(&["time.end=1"]);
    Outcome::of(command.env("PMI_SIZE", "3")).expect(2, &["3 copies", "built without MPI"]);
    assert!(!out.exists());
    // A batch script that has not launched anything is one copy.
    Outcome::of(command.env_remove("PMI_SIZE").env("SLURM_NTASKS", "3")).expect(0, &[]);
}

#[test]
fn questionable_settings_give_a_warning() {
    let scratch = Scratch::from_config("cylinder-2d");
    for (settings, words) in [
        (&["boundary.outlet.type=wall"][..], "net inflow of 20,"),
        (&["time={end=0.04, step=0.02}"], "the CFL number reached"),
        (
            &["statistics.start=0", "output.table_every=100"],
            "rows are 1 apart",
        ),
        (&["forces.length=2"], "the Reynolds number is 200"),
    ] {
        scratch
            .run(&[&["time.end=0.02"], settings].concat())
            .outcome
            .expect(0, &[words]);
    }
    let cavity = Scratch::from_config("cavity").run(&["time.end=0.01", "statistics.start=0"]);
    assert!(
        !cavity.outcome.stderr.contains("note:"),
        "{}",
        cavity.outcome.stderr
    );
}
