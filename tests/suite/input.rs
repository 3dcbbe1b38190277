//! Case files and names as people write them, and `spanwise check`.

use crate::common::cases::CHANNEL;
use crate::common::{Outcome, Scratch, program, project_path};
use crate::grids::write_annulus;
use std::fs;
use std::path::Path;

fn check(case: &Path, settings: &[&str]) -> Outcome {
    Outcome::of(
        program()
            .arg("check")
            .arg(case)
            .args(settings.iter().flat_map(|setting| ["--set", setting])),
    )
}

#[test]
fn a_case_runs_alike_however_it_was_saved() {
    let text = "# Écoulement à 20 °C\nmesh.file = 'maillage é/grid 1.msh'\nflow.reynolds = 40\ntime = { end = 0.1, step = 0.02 }
forces.on = ['left']\n[boundary]\nleft.type = 'wall'\nright = { type = 'farfield', value = [1, 0] }\n";
    let scratch = Scratch::new(text);
    write_annulus(&scratch, [8, 16], [0.5, 5.0]);
    let folder = scratch.folder.path();
    fs::create_dir(folder.join("maillage é")).unwrap();
    fs::rename(
        folder.join("grid.msh"),
        folder.join("maillage é/grid 1.msh"),
    )
    .unwrap();
    let clean = scratch.run(&[]).table("forces.csv");

    let latin1 = |text: &str| text.chars().map(|letter| letter as u8).collect::<Vec<_>>();
    let utf16 = |text: String, order: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(order).collect::<Vec<_>>()
    };
    let (comment, rest) = text.split_at(text.find("mesh").unwrap());
    let saved = |text: &str| {
        let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        [
            marked.clone().into_bytes(),
            text.replace('\n', "\r").into_bytes(),
            utf16(marked.clone(), u16::to_le_bytes),
            utf16(marked, u16::to_be_bytes),
            utf16(text.into(), u16::to_le_bytes),
            latin1(text),
        ]
    };
    for bytes in saved(text)
        .into_iter()
        .chain([[latin1(comment), rest.into()].concat()])
    {
        fs::write(&scratch.case, bytes).unwrap();
        assert_eq!(
            scratch.run(&[]).table("forces.csv").max_difference(&clean),
            0.0
        );
    }
    for bytes in saved(&text.replace("reynolds", "reynods")) {
        fs::write(&scratch.case, bytes).unwrap();
        check(&scratch.case, &[]).expect(2, &["case.toml:3: flow.reynods"]);
    }
    for (from, to, hint) in [
        (
            "'maillage é/grid 1.msh'",
            "\"C:\\meshes\"",
            "write a path with /",
        ),
        ("'wall'", "“wall”", "curly"),
    ] {
        fs::write(&scratch.case, text.replace(from, to)).unwrap();
        check(&scratch.case, &[]).expect(2, &[hint]);
    }
}

#[test]
fn a_misspelt_key_in_any_table_is_refused_with_the_nearest() {
    let scratch = Scratch::new(CHANNEL);
    for key in [
        "mesh.region",
        "mesh.rectangle.cells",
        "span.planes",
        "flow.force",
        "time.max_step",
        "initial.noise",
        "boundary.top.value",
        "forces.length",
        "probes.points",
        "statistics.start",
        "statistics.profiles.line.points",
        "solver.tolerance",
        "output.checkpoint_every",
    ] {
        let meant = format!("Did you mean `{}`?", key.rsplit('.').next().unwrap());
        check(&scratch.case, &[&format!("{}=1", &key[..key.len() - 1])]).expect(2, &[&meant]);
    }
}

#[test]
fn check_reports_sizes_and_warnings_and_writes_nothing() {
    let case = project_path("configs/cylinder.toml");
    let empty = tempfile::tempdir().unwrap();
    let valid = Outcome::of(program().arg("check").arg(&case).current_dir(&empty));
    for words in [
        "nodes      4930",
        "planes     32",
        "MiB",
        "0.01, 20000 steps",
        "for 20000 steps, threads: ",
    ] {
        assert!(
            valid.expect(0, &[]).stdout.contains(words),
            "{}",
            valid.stdout
        );
    }
    assert_eq!(
        (&*valid.stderr, fs::read_dir(&empty).unwrap().count()),
        ("", 0)
    );
    assert!(
        check(&case, &["time.step=auto"])
            .stdout
            .contains("automatic, from 0.00")
    );
    check(&case, &["span={length=4, planes=30, dealias=1}"])
        .expect(0, &["span.planes = 32 is faster"]);
    check(&case, &["span.planes=30"]).expect(0, &["span.planes = 32 takes no longer"]);
    assert!(
        check(&case, &["solver.blocks=coupled"])
            .stdout
            .contains("not predicted for the coupled forms")
    );
    check(&case, &["boundary.outlet.type=wall"]).expect(0, &["net inflow of 20,"]);
    check(&case, &["time.step=0.1"]).expect(0, &["the CFL number starts at"]);
    check(&case, &["probes.points=[[0, 0]]"]).expect(2, &["probe p0"]);
    check(&case, &["initial.velocity=['1/y', 0]"]).expect(2, &["initial.velocity"]);

    let large = |ranks: &[&str]| {
        Outcome::of(
            program()
                .arg("check")
                .arg(&case)
                .arg("--set=span.planes=16384")
                .args(ranks)
                .env("SPANWISE_MEMORY_GIB", "1"),
        )
    };
    large(&[]).expect(2, &["GiB of memory"]);
    assert!(
        large(&["--ranks=16"])
            .expect(0, &[])
            .stdout
            .contains("on each rank")
    );
}

/// The program gets 400 MB of address space. The huge inputs are sparse files, which take no room on the disk.
#[test]
fn input_past_the_limits_is_refused_in_little_memory() {
    let scratch = Scratch::new(&format!("a = {}", "[".repeat(100_000)));
    check(&scratch.case, &[]).expect(2, &["case.toml:1: "]);
    for (command, head, gibibytes, words) in [
        ("check", "", 1, "at most 8 MiB"),
        ("mesh info", "", 1, "not a Gmsh mesh"),
        (
            "mesh info",
            "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Nodes\n1 1000000000 1 1000000000\n",
            1,
            "claims 1000000000 nodes",
        ),
        (
            "mesh info",
            "1000000000 2 3\n",
            1,
            "claims 1000000000 nodes",
        ),
        (
            "mesh info",
            "NDIME= 2\nNELEM= 9\n",
            17,
            "the limit for a mesh file is 16 GiB",
        ),
    ] {
        fs::write(&scratch.case, head).unwrap();
        fs::File::options()
            .write(true)
            .open(&scratch.case)
            .unwrap()
            .set_len(gibibytes << 30)
            .unwrap();
        let mut shell = std::process::Command::new("sh");
        shell.args([
            "-c",
            &format!("ulimit -v 400000; exec \"$0\" {command} \"$1\""),
            env!("CARGO_BIN_EXE_spanwise"),
        ]);
        Outcome::of(shell.arg(&scratch.case)).expect(2, &[words]);
    }
}

#[test]
fn awkward_group_names_stay_plain_text() {
    let names = ["=SUM(A1), 2", "<b>&\"x\"\u{1}"];
    let scratch = Scratch::new(
        r#"mesh.file = 'grid.msh'
        flow.reynolds = 40
        time = { end = 1, step = 0.02 }
        statistics.start = 0
        forces.on = ["=SUM(A1), 2", "<b>&\"x\"\u0001"]
        boundary."=SUM(A1), 2".type = 'wall'
        boundary."<b>&\"x\"\u0001" = { type = 'velocity', value = [1, 0] }"#,
    );
    write_annulus(&scratch, [8, 16], [0.5, 5.0]);
    let mesh = scratch.folder.path().join("grid.msh");
    fs::write(
        &mesh,
        fs::read_to_string(&mesh)
            .unwrap()
            .replace("left", names[0])
            .replace("right", names[1]),
    )
    .unwrap();
    let run = scratch.run(&[]);
    for (name, column) in names
        .into_iter()
        .zip([format!("'{}_cd", names[0]), format!("{}_cd", names[1])])
    {
        assert!(
            run.table("forces.csv").last(&column).is_finite()
                && run.table("spectra.csv").0.contains_key(&column)
        );
        assert!(run.strouhal_drag_lift(name)[1].is_finite());
        Outcome::of(
            program()
                .arg("spectrum")
                .arg(&run.out)
                .arg(format!("--signal={name}_cd")),
        )
        .expect(0, &[]);
    }
    assert!(
        fs::read_to_string(run.out.join("wall.csv"))
            .unwrap()
            .contains("\n\"'=SUM(A1), 2\",")
    );
    for plot in [
        "plots/forces.svg",
        "plots/wall.svg",
        "plots/spectra.svg",
        "report.html",
    ] {
        let svg = fs::read_to_string(run.out.join(plot)).unwrap();
        assert!(
            svg.contains("&lt;b&gt;&amp;") && !svg.contains("<b>") && !svg.contains('\u{1}'),
            "{plot}"
        );
    }
    crate::common::restart::resume(&scratch, &run.out, 1, &["time.end=1.1"])
        .outcome
        .expect(0, &[]);
}
