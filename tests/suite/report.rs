//! The HTML report of a run, checked as text.

use crate::common::{Outcome, Run, Scratch, assert_near, program, project_path};
use std::fs;
use std::path::Path;

/// A channel that is driven from rest to `u = 1 - y^2` and a wall friction of 2.
const CHANNEL: &str = r#"
mesh.rectangle = { x = [0, 1], y = [-1, 1], cells = [2, 4] }
flow = { viscosity = 1, force = [2, 0] }
time = { end = 10, step = 0.01 }
boundary.left = { type = "periodic", with = "right" }
boundary.top = { type = "wall" }
boundary.bottom = { type = "wall" }
statistics.start = 9
"#;

fn page(run: &Run) -> String {
    fs::read_to_string(run.out.join("report.html")).unwrap()
}

fn report(folders: &[&Path]) -> String {
    let scratch = tempfile::tempdir().unwrap();
    let file = scratch.path().join("page.html");
    Outcome::of(
        program()
            .arg("report")
            .args(folders)
            .arg("--out")
            .arg(&file),
    )
    .expect(0, &[]);
    fs::read_to_string(file).unwrap()
}

fn row<'a>(page: &'a str, title: &str) -> Vec<&'a str> {
    let line = page
        .lines()
        .find(|line| line.starts_with(&format!("<tr><td>{title}<")))
        .unwrap();
    line.trim_end_matches("</td></tr>")
        .split("</td><td>")
        .skip(1)
        .collect()
}

#[test]
fn a_wakes_report_has_every_part_and_needs_no_other_file() {
    let small = [
        "mesh.resolution=0.3",
        "flow.reynolds=100",
        "span.planes=4",
        "time.end=50",
        "statistics={start=25}",
    ];
    let run = Scratch::from_template("cylinder").run(&small);
    let page = page(&run);
    let [strouhal, _, lift] = run.strouhal_drag_lift("cylinder");
    let parts = [
        "Re = 100",
        "Spanwise vorticity",
        "Streamwise vorticity",
        "u'v'",
        "Reynolds stresses: centreline",
        "Drag",
        "Energy by mode",
        "Wall pressure",
        ">Mesh<",
        "pressure solve",
    ];
    for part in parts.into_iter().chain([
        &*format!("St = {strouhal:.4}"),
        "have not settled",
        "cycles of cylinder",
    ]) {
        assert!(page.contains(part), "{part}");
    }
    assert_near(row(&page, "cylinder")[3].parse().unwrap(), lift, 1e-4);
    assert_eq!(
        page.matches("src=").count(),
        page.matches("src='data:").count()
    );
    assert_eq!(
        page.matches("href=").count(),
        page.matches("href='#").count()
    );
    // Leave out the pictures, whose base64 text may spell anything.
    let is_base64 = |c: char| c.is_ascii_alphanumeric() || "+/=".contains(c);
    let text: String = page
        .split("base64,")
        .map(|part| part.trim_start_matches(is_base64))
        .collect();
    assert!(!text.contains("<script") && !text.contains("url(") && !text.contains("NaN"));

    // The command gives the same page from the files, but for the time that the first took to write.
    let again = report(&[&run.out]);
    assert!(again.split("<p>").take(3).eq(page.split("<p>").take(3)));
    assert_eq!(
        again.matches("<figure").count(),
        page.matches("<figure").count()
    );
}

#[test]
fn warnings_come_only_where_they_are_due() {
    let scratch = Scratch::new(CHANNEL);
    let settled = scratch.run(&["forces.on=['top']"]);
    assert!(!page(&settled).contains("Warning"));
    let early = scratch.run(&["forces.on=['top']", "time.end=1", "statistics.start=0"]);
    early.outcome.expect(
        0,
        &[
            "warning: the averages have not settled",
            "mean Cd of top",
            "kinetic energy",
        ],
    );
    assert_eq!(early.summary()["warnings"].as_array().unwrap().len(), 1);
    for (wave, is_due) in [("sin(2*z)", false), ("sin(3*z)", true)] {
        let force = format!("flow.force=['2 + sin(z) + {wave}', 0]");
        let run = scratch.run(&["span={length=6.283185307179586, planes=8}", &force]);
        assert_eq!(page(&run).contains("raise span.planes"), is_due);
    }
}

/// The energy of `u = 1 - y^2` is 4/15.
#[test]
fn three_meshes_give_second_order_and_the_exact_value() {
    let scratch = Scratch::new(CHANNEL);
    let runs = [8, 16, 12]
        .map(|cells| scratch.run(&[&format!("mesh.rectangle.cells=[{}, {cells}]", cells / 2)]));
    let page = report(&runs.each_ref().map(|run| &*run.out));
    let cells = row(&page, "Kinetic energy");
    assert_near(cells[3].parse().unwrap(), 2.0, 0.05);
    assert_near(cells[4].parse().unwrap(), 4.0 / 15.0, 2e-5);
    assert!(page.contains("Mean velocity: x = 0.500 (u)"));

    let other = scratch.run(&["flow.viscosity=2"]);
    assert!(report(&[&runs[0].out, &runs[1].out, &other.out]).contains("differ in flow.viscosity"));
    let turning = scratch.run(&["frame.rotation=[0, 0, 0.1]"]);
    assert!(report(&[&runs[0].out, &runs[1].out, &turning.out]).contains("differ in frame"));
}

#[test]
fn unfinished_and_earlier_runs_have_reports() {
    assert!(report(&[&project_path("tests/fixtures/run-1")]).contains("Reynolds stresses: across"));
    let diverged = Scratch::new(CHANNEL).try_run(&["flow.force=['sqrt(0.1 - t)', 0]"]);
    assert!(report(&[&diverged.out]).contains("has not finished"));
    assert!(report(&[&project_path("tests/fixtures/generated-1")]).contains("POD mode 0"));
    // Without means, the mesh comes from the snapshots.
    for span in ["span={planes=1, length=1}", "span={planes=4, length=1}"] {
        let run = Scratch::new(CHANNEL).run(&["time.end=0.1", span]);
        let pictures = |page: &str| {
            page.split("src='")
                .skip(1)
                .map(|rest| rest.split('\'').next().unwrap().to_owned())
                .collect::<Vec<_>>()
        };
        assert!(
            pictures(&page(&run)).len() >= 2
                && pictures(&report(&[&run.out])) == pictures(&page(&run))
        );
    }
}

#[test]
fn only_a_report_is_overwritten() {
    let run = Scratch::new(CHANNEL).run(&["time.end=0.1"]);
    let subcommand =
        |name: &str| run.subcommand("report", &format!("--out={}", run.out.join(name).display()));
    subcommand("report.html").expect(0, &[]);
    subcommand("energy.csv").expect(2, &["would be overwritten"]);
    fs::write(run.out.join("notes.html"), "mine").unwrap();
    subcommand("notes.html").expect(2, &["--overwrite"]);
    fs::write(run.out.join("summary.json"), "[]").unwrap();
    subcommand("report.html").expect(2, &["summary.json", "restore"]);
}
