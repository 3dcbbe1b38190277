//! Small flows for the unit tests of the operators.

use super::{DryRun, Flow};
use crate::case::Case;
use std::path::Path;

/// The `[boundary]` of a rectangle with no-slip walls all around.
pub const WALLS: &str = "boundary = { left.type = 'wall', right.type = 'wall', top.type = 'wall', bottom.type = 'wall' }";

/// A case on a uniform mesh of [0, 2] x [1, 2], with viscosity 0.3 and dt = 0.125, and with these lines added.
pub fn case(lines: &[&str]) -> Case {
    let start = "mesh.rectangle = { x = [0, 2], y = [1, 2], cells = [6, 4] }\nflow.viscosity = 0.3\ntime = { end = 1, step = 0.125 }";
    Case::from_resolved_toml(
        Path::new("test.toml"),
        [&[start], lines].concat().join("\n"),
    )
    .unwrap()
}

pub fn dry_run(lines: &[&str]) -> DryRun {
    let case = case(lines);
    DryRun::new(&case, case.mesh().unwrap()).unwrap()
}

/// The flow of a [`case`] after this many steps.
pub fn flow_after(steps: u64, lines: &[&str]) -> Flow {
    let DryRun { setup, state, .. } = dry_run(lines);
    let mut flow = Flow::new(&case(lines), setup, state).unwrap();
    (0..steps).for_each(|_| flow.step().unwrap());
    flow
}
