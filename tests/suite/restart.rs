//! A run that is resumed equals an unbroken one.

use crate::common::cases::CHANNEL;
use crate::common::restart::{
    TABLES, command_in, copy_of_fixture, files_in, have_same_tables, resume, snapshots,
};
use crate::common::{Outcome, Run, Scratch, Table};
use spanwise::{Case, Options, Simulation};
use std::fs;
use std::path::PathBuf;

/// Writes a checkpoint after `saved` steps, and abandons the run after `taken` steps, as a kill would.
fn interrupted(scratch: &Scratch, settings: &[&str], [saved, taken]: [u64; 2]) -> PathBuf {
    let (_, out) = scratch.command(settings);
    let mut options = Options::new(&out);
    options.threads = Some(1);
    let mut simulation =
        Simulation::new(&Case::load(&scratch.case, settings).unwrap(), &options).unwrap();
    simulation.advance(saved).unwrap();
    simulation.checkpoint().unwrap();
    simulation.advance(taken - saved).unwrap();
    out
}

#[track_caller]
fn assert_equal(resumed: &Run, unbroken: &Run) {
    resumed.outcome.expect(0, &[]);
    assert!(
        have_same_tables(resumed, unbroken),
        "{}",
        resumed.outcome.stderr
    );
    for key in [
        "status",
        "steps",
        "step",
        "step_changes",
        "cfl_max",
        "forces",
    ] {
        assert_eq!(resumed.summary()[key], unbroken.summary()[key], "{key}");
    }
}

#[test]
fn stopping_at_any_step_changes_no_bit() {
    let scratch = Scratch::new(CHANNEL);
    for variant in [
        &["solver.kind=lu"][..],
        &["time.step=auto"],
        &["span.planes=1", "output.table_every=7"],
        &["solver.pspg=local", "time.step=auto"],
        // Large enough for incomplete factors and mixed precision.
        &[
            "span.planes=32",
            "mesh.rectangle.cells=[52, 50]",
            "time={end=0.3, step=0.005}",
        ],
    ] {
        let settings = [&["time.end=2", "output.snapshot_every=0.25"], variant].concat();
        let unbroken = scratch.run(&settings);
        for steps in [0, 1, 2, 3, 50] {
            let resumed = resume(
                &scratch,
                &interrupted(&scratch, &settings, [steps; 2]),
                1,
                &settings,
            );
            assert_equal(&resumed, &unbroken);
            assert!(
                snapshots(&resumed) == snapshots(&unbroken),
                "{variant:?} at {steps}"
            );
        }
    }
}

#[test]
fn a_lock_that_another_process_holds_is_not_taken_for_damage() {
    let scratch = Scratch::new(CHANNEL);
    let settings = ["time.end=0.4"];
    let out = interrupted(&scratch, &settings, [3; 2]);
    let held = fs::File::open(out.join("checkpoints/checkpoint_000000003.h5")).unwrap();
    held.lock().unwrap();
    assert_equal(
        &resume(&scratch, &out, 1, &settings),
        &scratch.run(&settings),
    );
}

#[test]
fn a_finished_run_goes_further_and_its_averages_add_up() {
    let scratch = Scratch::new(CHANNEL);
    for every in ["output.table_every=1", "output.table_every=10"] {
        let settings = |end| ["statistics.start=0", every, end];
        let unbroken = scratch.run(&settings("time.end=4"));
        let first = scratch.run(&settings("time.end=1.46"));
        assert_eq!(first.summary()["steps"], 73);
        assert_equal(
            &resume(&scratch, &first.out, 1, &settings("time.end=4")),
            &unbroken,
        );
        let again = resume(&scratch, &first.out, 1, &settings("time.end=4"));
        again.outcome.expect(0, &["at its end"]);
        assert_equal(&again, &unbroken);
        assert_eq!(
            snapshots(&again)
                .iter()
                .map(|snapshot| snapshot.0)
                .collect::<Vec<_>>(),
            [1.46, 4.0]
        );
        assert_eq!(
            files_in(&first.out.join("checkpoints")),
            ["checkpoint_000000073.h5", "checkpoint_000000200.h5"]
        );
    }
}

#[test]
fn output_written_after_the_checkpoint_is_not_duplicated() {
    let scratch = Scratch::new(CHANNEL);
    let settings = ["time.end=4", "output.snapshot_every=0.2"];
    let unbroken = scratch.run(&settings);
    let out = interrupted(&scratch, &settings, [100, 130]);
    // Leave the files as a kill does: a table that ends in the middle of a row, and half a checkpoint.
    let rows = fs::read_to_string(unbroken.out.join("forces.csv")).unwrap();
    fs::write(
        out.join("forces.csv"),
        &rows[..rows.find("\n2.6,").unwrap() + 9],
    )
    .unwrap();
    fs::write(out.join("checkpoints/checkpoint_000000130.h5.part"), "half").unwrap();
    assert!(out.join("snapshots/snapshot_00012.vtkhdf").exists());
    // A user has also deleted a snapshot to make room.
    fs::remove_file(out.join("snapshots/snapshot_00000.vtkhdf")).unwrap();

    let resumed = resume(&scratch, &out, 1, &settings);
    resumed
        .outcome
        .expect(0, &["resuming from time 2 (step 100)"]);
    assert_equal(&resumed, &unbroken);
    assert!(snapshots(&resumed) == snapshots(&unbroken)[1..]);
    assert_eq!(files_in(&out.join("checkpoints")).len(), 2);
}

#[test]
fn a_damaged_checkpoint_is_never_trusted() {
    let scratch = Scratch::new(CHANNEL);
    let settings = ["output.checkpoint_every=0.5"];
    let unbroken = scratch.run(&settings);
    let run = scratch.run(&settings);
    let [earlier, last] = [25, 50].map(|steps| {
        run.out
            .join(format!("checkpoints/checkpoint_{steps:09}.h5"))
    });
    let whole = fs::read(&last).unwrap();
    let middle_of = |name: &str| {
        let values: Vec<f64> = hdf5_metno::File::open(&last)
            .unwrap()
            .dataset(name)
            .unwrap()
            .read_raw()
            .unwrap();
        let bytes: &[u8] = bytemuck::cast_slice(&values[values.len() / 2..][..64]);
        let mut windows = whole.windows(bytes.len());
        Some(windows.position(|window| window == bytes).expect(name))
    };
    // The checkpoint is truncated, or has one bit flipped in its HDF5 structure or in an array.
    for place in [None, Some(60)]
        .into_iter()
        .chain(["values", "change", "moments", "points"].map(middle_of))
    {
        let mut bytes = whole.clone();
        match place {
            None => bytes.truncate(whole.len() - 1),
            Some(place) => bytes[place] ^= 1,
        }
        fs::write(&last, bytes).unwrap();
        let resumed = resume(&scratch, &run.out, 1, &settings);
        resumed
            .outcome
            .expect(0, &["050.h5 is truncated or damaged", "(step 25)"]);
        assert_equal(&resumed, &unbroken);
    }
    for file in [&earlier, &last] {
        fs::write(file, &whole[..whole.len() / 2]).unwrap();
    }
    resume(&scratch, &run.out, 1, &settings)
        .outcome
        .expect(2, &["050.h5: this checkpoint is truncated or damaged"]);
    assert!(have_same_tables(&run, &unbroken));

    fs::write(&last, whole).unwrap();
    let file = hdf5_metno::File::open_rw(&last).unwrap();
    file.attr("spanwise_format_version")
        .unwrap()
        .write_scalar(&2)
        .unwrap();
    file.close().unwrap();
    resume(&scratch, &run.out, 1, &settings)
        .outcome
        .expect(2, &["later release"]);
}

#[test]
fn a_change_that_would_spoil_the_run_is_refused() {
    let scratch = Scratch::new(CHANNEL);
    let run = scratch.run(&[]);
    let twin = scratch.run(&[]);
    for (setting, words) in [
        ("mesh.rectangle.stretch=[0, 2]", "not the mesh of the run"),
        ("span.planes=16", "span.planes: this differs"),
        ("flow.reynolds=10", "--from"),
        ("forces.length=2", "forces.length: this differs"),
        (
            "probes.points=[[1, 0], [2, 0], [3, 0]]",
            "probes.points: this differs",
        ),
        ("time.end=0.5", "has reached time 1 already"),
        ("statistics.start=0.5", "statistics from time 0.2"),
        ("--overwrite", "cannot be used with"),
    ] {
        resume(&scratch, &run.out, 1, &[setting])
            .outcome
            .expect(2, &[words]);
    }
    assert!(have_same_tables(&run, &twin));
    resume(&scratch, &run.out.join("absent"), 1, &[])
        .outcome
        .expect(2, &["no run here to resume"]);
    let no_checkpoints = scratch.run(&["output.checkpoints=false"]);
    resume(&scratch, &no_checkpoints.out, 1, &[])
        .outcome
        .expect(2, &["has no checkpoint"]);
}

#[test]
fn the_step_the_boundaries_and_the_window_may_change() {
    let scratch = Scratch::new(CHANNEL);
    let error = |step: &str| {
        let first = scratch.run(&[]);
        let resumed = resume(&scratch, &first.out, 1, &["time.end=2", step]);
        resumed
            .outcome
            .expect(0, &["changed since then: time.step"]);
        resumed.table("probes.csv").last("p2_u")
            / scratch
                .run(&["time.end=2"])
                .table("probes.csv")
                .last("p2_u")
            - 1.0
    };
    assert!(error("time.step=0.013").abs() < 1e-3 && error("time.step=auto").abs() < 1e-3);

    let first = scratch.run(&[]);
    let lid = [
        "time.end=1.5",
        "statistics.start=1",
        "boundary.top.value=[0.7, 0, 0]",
    ];
    let resumed = resume(&scratch, &first.out, 1, &lid);
    resumed
        .outcome
        .expect(0, &["changed since then: boundary.top, statistics.start"]);
    let on_lid = resumed.sample([1.0, 1.0], [1.0, 1.0], 1);
    assert_eq!((on_lid.last("u"), on_lid.last("uu")), (0.7, 0.0));
}

#[test]
fn a_new_wall_cannot_join_averages_that_have_begun() {
    let scratch = Scratch::new(CHANNEL);
    let top_forces_only = "forces.on=['top']";
    let first = scratch.run(&[top_forces_only, "boundary.bottom.type=slip"]);
    resume(&scratch, &first.out, 1, &[top_forces_only, "time.end=1.1"])
        .outcome
        .expect(2, &["boundary.bottom", "move statistics.start"]);
}

#[test]
fn spectra_are_written_though_one_table_was_lost() {
    let scratch = Scratch::new(CHANNEL);
    let first = scratch.run(&["time.end=4"]);
    fs::remove_file(first.out.join("probes.csv")).unwrap();
    let resumed = resume(&scratch, &first.out, 1, &["time.end=5"]);
    resumed.outcome.expect(0, &["probes.csv is missing"]);
    let spectra = resumed.table("spectra.csv").0;
    assert!(spectra.contains_key("top_cl") && !spectra.contains_key("p0_u"));
}

#[test]
fn a_users_own_profiles_outlive_a_new_run() {
    let scratch = Scratch::new(CHANNEL);
    let first = scratch.run(&[]);
    let own = ["plots/profile_mine.svg", "profiles/mine.csv"].map(|name| first.out.join(name));
    own.iter().for_each(|file| fs::write(file, "mine").unwrap());
    let anew = ["--overwrite", "statistics.start=5"];
    Outcome::of(&mut command_in(&scratch, &first.out, 1, &anew)).expect(0, &[]);
    assert!(own.iter().all(|file| file.exists()));
    assert_eq!(files_in(&first.out.join("profiles")), ["mine.csv"]);
}

#[test]
fn a_tiny_step_between_two_runs_does_no_harm() {
    let scratch = Scratch::from_config("cavity");
    let settings = |end| {
        [
            "mesh.rectangle.cells=[8, 8]",
            "time.step=0.02",
            "probes.points=[[0.5, 0.8]]",
            end,
        ]
    };
    let first = scratch.run(&settings("time.end=0.5"));
    for end in ["time.end=0.5001", "time.end=1"] {
        resume(&scratch, &first.out, 1, &settings(end))
            .outcome
            .expect(0, &["changes abruptly"]);
    }
    let speed = |run: Run| run.table("probes.csv").last("p0_u");
    let [usual, shorter] = ["time.step=0.02", "time.step=0.01"]
        .map(|step| speed(scratch.run(&[&settings("time.end=1")[..], &[step]].concat())));
    // The disturbance is no larger than the time step's own truncation error.
    crate::common::assert_near(speed(first), usual, (shorter - usual).abs());
}

#[test]
fn a_resumed_run_reports_stale_or_missing_files() {
    let scratch = Scratch::new(CHANNEL);
    let first = scratch.run(&["statistics.budget=true"]);
    fs::remove_file(first.out.join("forces.csv")).unwrap();
    resume(
        &scratch,
        &first.out,
        1,
        &["time.end=1.1", "statistics.start=5"],
    )
    .outcome
    .expect(0, &["forces.csv is missing"]);
    assert!(
        [
            "mean.vtkhdf",
            "budget.vtkhdf",
            "spectra.csv",
            "profiles/line.csv"
        ]
        .iter()
        .all(|name| !first.out.join(name).exists())
    );

    // The last batch job of a chain finds the run finished, with checkpoints turned off.
    let off = ["output.checkpoints=false", "--wall-time=0"];
    let chain = scratch.run(&off);
    resume(&scratch, &chain.out, 1, &off[..1]);
    resume(&scratch, &chain.out, 1, &off)
        .outcome
        .expect(0, &["at its end"]);
    assert!(have_same_tables(&chain, &scratch.run(&[])));

    crate::grids::write_grid(&scratch, [6, 6], false, |x, y| [3.0 * x, 2.0 * y - 1.0]);
    let grid = scratch.run(&["mesh.file=grid.msh"]);
    let mesh = scratch.folder.path().join("grid.msh");
    let swapped = fs::read_to_string(&mesh)
        .unwrap()
        .replace("top", "spare")
        .replace("bottom", "top")
        .replace("spare", "bottom");
    fs::write(mesh, swapped).unwrap();
    let resumed = resume(
        &scratch,
        &grid.out,
        1,
        &["mesh.file=grid.msh", "time.end=1.1", "statistics.start=1"],
    );
    resumed
        .outcome
        .expect(0, &["which edges have which condition"]);
    assert_eq!(resumed.sample([1.0, 1.0], [1.0, 1.0], 1).last("w"), 0.0);
}

#[cfg(feature = "mpi")]
#[test]
fn written_on_four_ranks_and_read_on_others() {
    use crate::ranks::try_run;
    let scratch = Scratch::new(CHANNEL);
    let unbroken = try_run(&scratch, 4, &["time.end=2"]);
    for (ranks, partition) in [
        (4, "--partition=fourier"),
        (1, "--threads=2"),
        (3, "--partition=physical"),
    ] {
        let first = try_run(&scratch, 4, &[]);
        let resumed = resume(&scratch, &first.out, ranks, &["time.end=2", partition]);
        resumed.outcome.expect(0, &["(step 50)"]);
        assert!(ranks != 4 || have_same_tables(&resumed, &unbroken));
        for table in TABLES {
            assert!(
                resumed.table(table).max_difference(&unbroken.table(table)) < 1e-9,
                "{table} on {ranks}"
            );
        }
    }
}

/// The folder in `tests/fixtures` ran 12 of the 20 steps of its `resolved.toml`, and has its checkpoint at format version 1.
#[test]
fn a_stored_checkpoint_of_format_1_still_resumes() {
    let (scratch, out) = copy_of_fixture("stopped-1");
    let resumed = resume(&scratch, &out, 1, &[]);
    let unbroken = scratch.run(&[]);
    resumed.outcome.expect(0, &["(step 12)"]);
    // That checkpoint has no batches and no squared pressure, from which these columns come.
    let stored_columns = |run: &Run, name: &str| {
        let mut table = run.table(name);
        table
            .0
            .retain(|column, _| !column.ends_with("_error") && column != "cp_rms");
        table
    };
    for table in &TABLES[..4] {
        assert!(
            stored_columns(&resumed, table).max_difference(&stored_columns(&unbroken, table))
                < 1e-9,
            "{table}"
        );
    }
    let line = |run: &Run| -> Table { run.sample([1.0, -1.0], [1.0, 1.0], 5) };
    assert!(line(&resumed).max_difference(&line(&unbroken)) < 1e-9);
}
