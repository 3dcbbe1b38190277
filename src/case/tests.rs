//! Tests of reading a case: error messages, overrides, and the round trip through its resolved text.

use super::{Case, Source};
use crate::error::Result;
use crate::testing::seeded;
use proptest::prelude::*;

const CASE: &str = r#"[mesh]
rectangle = { x = [0, 2], y = [0, 1], cells = [4, 2] }
[span]
length = 4
planes = 8
[flow]
reynolds = 100
[time]
end = 1
step = 0.1
[boundary]
left = { type = "velocity", value = ["4*y*(1-y)", 0] }
right = { type = "outflow" }
[probes]
points = [
  [1, 0.5, 0],
  [1, 0.25],
]
"#;

fn parse(text: &str, overrides: &[&str]) -> Result<Case> {
    Case::from_source(Source::new("case.toml".as_ref(), text.into()), overrides)
}

#[test]
fn errors_name_the_line_the_key_and_the_remedy() {
    for (from, to, expected) in [
        (
            "reynolds",
            "renolds",
            "case.toml:7: flow.renolds: unknown key `renolds`. Did you mean `reynolds`?",
        ),
        (
            "[probes]",
            "[probe]",
            "case.toml:14: probe: unknown key `probe`. Did you mean `probes`?",
        ),
        (
            "cells",
            "cels",
            "case.toml:2: mesh.rectangle.cels: unknown key `cels`. Did you mean `cells`?",
        ),
        (
            "\"outflow\"",
            "\"outlet\"",
            ":13: boundary.right.type: `outlet` is not available. Did you mean `outflow`?",
        ),
        ("step = 0.1", "step = 'automatic'", "or \"auto\""),
        (
            "step = 0.1",
            "step = -0.1",
            ":10: time.step: found -0.1; give a positive number",
        ),
        ("step = 0.1", "step = nan", ":10: time.step: found NaN"),
        ("step = 0.1", "step = 0,1", "case.toml:10: "),
        (
            "planes = 8",
            "planes = 7",
            ":5: span.planes: give an even number",
        ),
        ("planes = 8", "planes = 8.5", "expected a whole number"),
        (
            "[1, 0.25]",
            "[1]",
            ":17: probes.points.1: found 1 values; give 3",
        ),
        (
            "[4, 2]",
            "[4, 2, 2]",
            "mesh.rectangle.cells: found 3 values; give 2",
        ),
        (
            "[4, 2]",
            "[4000000000, 4000000000]",
            "at most 20000000 nodes",
        ),
        (
            "4*y",
            "4y",
            ":12: boundary.left.value.0: in \"4y*(1-y)\" at character 2",
        ),
        (
            "\"velocity\"",
            "\"wall\"",
            "boundary.left.value: only type = \"velocity\" or \"farfield\" takes this",
        ),
        (
            "\"outflow\"",
            "\"periodic\"",
            ":13: boundary.right.with: this is missing",
        ),
        (
            "reynolds = 100",
            "reynolds = 100\nviscosity = 1",
            "either `reynolds` or `viscosity`",
        ),
    ] {
        let message = parse(&CASE.replace(from, to), &[]).unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn overrides_replace_add_and_are_blamed() {
    let overrides = [
        "time.end=.25",
        "flow.viscosity=2",
        "solver.pspg=local",
        "boundary.\"a.b\".type='wall'",
    ];
    let case = parse(CASE, &overrides).unwrap();
    assert_eq!((case.settings.time.end.0, case.viscosity()), (0.25, 2.0));
    assert!(case.settings.boundary.contains_key("a.b"));

    for (argument, expected) in [
        (
            "time.ende=1",
            "case.toml:8 with --set time.ende=1: time.ende: unknown key",
        ),
        (
            "tme.end=1",
            "case.toml with --set tme.end=1: tme: unknown key",
        ),
        ("time.end", "write KEY=VALUE"),
        ("time.end.x=1", "`end` is not a table"),
        ("probes.points=[[1,", "the value is TOML"),
    ] {
        let message = parse(CASE, &[argument]).unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn a_damaged_case_is_refused_by_name_or_resolves_to_itself(
        at in 0..CASE.len(),
        typed in "[-0-9e.,=\"\\[\\]{} \nxé]{0,2}",
    ) {
        match parse(&format!("{}{typed}{}", &CASE[..at], &CASE[at + 1..]), &[]) {
            Err(error) => prop_assert!(error.to_string().starts_with("case.toml")),
            Ok(case) => {
                let resolved = case.resolved_toml().unwrap();
                prop_assert_eq!(parse(&resolved, &[]).unwrap().resolved_toml().unwrap(), resolved);
            }
        }
    }
}
