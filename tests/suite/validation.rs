//! The machinery of the long validations: their verdicts, and the folders in which they keep runs.

use crate::common::Scratch;
use crate::common::check::{Check, Verdict, tally};
use crate::common::reference::published_table;
use crate::common::run_key::run_key;
use std::fs;

#[test]
fn a_kept_run_is_keyed_to_the_program_the_case_the_overrides_and_the_mesh() {
    const CASE: &str = "mesh.file = 'a.msh'\nflow.reynolds = 100";
    // Each key comes from a new folder, in which one file may differ.
    let key = |changed: &[(&str, &str)], overrides: &[&str]| {
        let scratch = Scratch::new(CASE);
        let folder = scratch.folder.path();
        let usual = [("program", "one"), ("a.msh", "nodes"), ("b.msh", "nodes")];
        for (name, text) in usual.iter().chain(changed) {
            fs::write(folder.join(name), text).unwrap();
        }
        run_key(&folder.join("program"), &scratch.case, overrides)
    };
    let original = key(&[], &[]);
    assert_eq!(key(&[], &[]), original);
    assert_eq!(key(&[("b.msh", "unused")], &[]), original);

    let keys = [
        original,
        key(&[("program", "two")], &[]),
        key(&[("case.toml", &CASE.replace("100", "200"))], &[]),
        key(&[("case.toml", "mesh.rectangle.cells = [2, 2]")], &[]),
        key(&[("a.msh", "moved")], &[]),
        key(&[], &["time.end=1"]),
        key(&[], &["time.end=2"]),
        key(&[], &["mesh.file=b.msh"]),
        key(&[("b.msh", "moved")], &["mesh.file=b.msh"]),
    ];
    for (index, key) in keys.iter().enumerate() {
        assert!(!keys[..index].contains(key), "key {index} is not new");
    }
}

#[test]
fn a_comparison_without_its_data_counts_as_skipped() {
    let missing = published_table("absent").unwrap_err();
    let checks = [
        Check::skipped("profile", missing),
        Check::below("error", 1.0, 2.0),
        Check::below("error", 3.0, 2.0),
        Check::below("error", f64::NAN, 2.0),
    ];
    assert!(
        checks[0]
            .to_string()
            .ends_with("skipped: needs ../shared/reference/absent.dat")
    );
    assert_eq!(tally(&checks), "1 passed, 2 failed, 1 skipped");
}

#[test]
fn a_documented_figure_holds_to_its_last_digit_and_the_target_still_applies() {
    let drag = |value| Check::within("Cd", value, 1.461, 1.0);
    let error = |value| Check::below("error", value, 1e-3);
    for (check, verdict) in [
        (drag(1.46078).documented_as("1.4607"), Verdict::Passed),
        (drag(1.46082).documented_as("1.4607"), Verdict::Failed),
        (drag(1.5).documented_as("1.5000"), Verdict::Failed),
        (drag(1.4566).documented_as("-0.30 %"), Verdict::Passed),
        (drag(1.4566).documented_as("+0.30 %"), Verdict::Failed),
        (drag(1.4566).documented_at_most("0.2 %"), Verdict::Failed),
        (error(8.6e-9).documented_as("9e-9"), Verdict::Passed),
        (error(1.1e-8).documented_as("9e-9"), Verdict::Failed),
        (error(2e-5).documented_at_most("3e-5"), Verdict::Passed),
        (error(4e-5).documented_at_most("3e-5"), Verdict::Failed),
    ] {
        assert_eq!(check.verdict, verdict, "{check}");
    }
}
