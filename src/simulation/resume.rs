//! Going on with a run: what it goes on from, and what in its case may have changed.

use super::checkpoint::{CONDITIONS, Checkpoint};
use crate::case::Case;
use crate::case::settings::ConditionKind;
use crate::error::{Result, brief};
use crate::flow::{Moment, Problem, State};

/// The tables' columns and the fields' meaning depend on these. An empty key stands for all.
const FIXED: [[&str; 2]; 10] = [
    ["scalars", ""],
    ["les", "model"],
    ["flow", "geometry"],
    ["flow", "bulk_velocity"],
    ["span", "length"],
    ["span", "planes"],
    ["flow", "reynolds"],
    ["flow", "viscosity"],
    ["forces", ""],
    ["probes", ""],
];
/// These decide what is averaged.
const GATHERED: [[&str; 2]; 2] = [["statistics", "budget"], ["statistics", "phases"]];
/// These have no bearing on the rest of a run, or are checked otherwise.
const UNREMARKED: [[&str; 2]; 3] = [["mesh", ""], ["initial", ""], ["time", "end"]];

const REMEDY: &str = "give the case and the --set of the first run, or its resolved.toml. To change it, start a new run with --from";

fn is_among(list: &[[&str; 2]], [table, key]: &[String; 2]) -> bool {
    list.iter()
        .any(|[of, name]| of == table && (name.is_empty() || name == key))
}

/// Whether the case averages steps that were taken before the checkpoint.
pub fn averages_go_on(case: &Case, checkpoint: &Checkpoint) -> bool {
    case.settings
        .window()
        .is_some_and(|window| window.holds(checkpoint.record.moment.time))
}

/// Collective.
pub fn resume(
    case: &Case,
    checkpoint: &Checkpoint,
    problem: &mut Problem,
    notices: &mut Vec<String>,
) -> Result<(State, Moment)> {
    let (time, path) = (checkpoint.record.moment.time, checkpoint.archive.path());
    let (mut changed, archive) = (
        check_changes(case, checkpoint, problem)?,
        &checkpoint.archive,
    );
    // The mesh's groups may differ, or a far field's mean over a longer run.
    if archive.has(CONDITIONS) && archive.array(CONDITIONS)? != problem.conditions.assignment() {
        changed.push("boundary: which edges have which condition".into());
    }
    let mut state = checkpoint.state(problem)?;
    if changed
        .iter()
        .any(|key| key.starts_with("boundary") || key.starts_with("frame"))
    {
        state.impose_conditions(case, problem, time)?;
    }
    let moment = checkpoint.record.moment.clone().fit(case, problem);
    notices.push(match problem.steps > state.steps {
        true => format!(
            "going on from time {} (step {}) in {}",
            brief(time),
            state.steps,
            path.display()
        ),
        false => format!(
            "the run is at its end, time {}; --set time.end takes it further",
            brief(time)
        ),
    });
    if case
        .differences(&checkpoint.case)
        .iter()
        .any(|[table, _]| table == "initial")
    {
        notices.push("[initial] has changed, but has no effect on a run that goes on".into());
    }
    if moment.starts_anew() {
        notices.push(format!("the step changes abruptly, to {}, which disturbs the pressure and the forces for a few steps", brief(problem.step)));
    }
    if !changed.is_empty() {
        notices.push(format!("changed since then: {}", changed.join(", ")));
    }
    Ok((state, moment))
}

/// Returns the keys that have changed and may.
fn check_changes(case: &Case, checkpoint: &Checkpoint, problem: &Problem) -> Result<Vec<String>> {
    let (time, differences) = (
        checkpoint.record.moment.time,
        case.differences(&checkpoint.case),
    );
    if !checkpoint.is_on(&problem.space.mesh) {
        return Err(case.error(
            &["mesh"],
            format!("this is not the mesh of the run that is to go on; {REMEDY}"),
        ));
    }
    if let Some([table, key]) = differences.iter().find(|key| is_among(&FIXED, key)) {
        return Err(case.error(
            &[table, key],
            format!("this differs from the run that is to go on; {REMEDY}"),
        ));
    }
    if problem.end < time {
        return Err(case.error(
            &["time", "end"],
            format!(
                "the run has reached time {} already; give a later end",
                brief(time)
            ),
        ));
    }
    let (window, earlier) = (case.settings.window(), checkpoint.case.settings.window());
    let would_be_lost = window.is_none() && averages_go_on(&checkpoint.case, checkpoint);
    if would_be_lost || (averages_go_on(case, checkpoint) && window != earlier) {
        let before = earlier.map_or("has no statistics".into(), |window| {
            format!("has its statistics from time {}", brief(window.0))
        });
        return Err(case.error(
            &["statistics", "start"],
            format!("the run {before}, and has reached {time}; keep that, or start them anew from {time} or later"),
        ));
    }
    if let Some([table, key]) = differences
        .iter()
        .find(|key| averages_go_on(case, checkpoint) && is_among(&GATHERED, key))
    {
        return Err(case.error(&[table, key], format!("the averages have begun with another value; keep that, or move statistics.start to {time} or later")));
    }
    if let Some(group) =
        new_wall(case, &checkpoint.case).filter(|_| averages_go_on(case, checkpoint))
    {
        return Err(case.error(&["boundary", group], format!("the averages have begun without this wall; move statistics.start to {time} or later")));
    }
    Ok(differences
        .iter()
        .filter(|key| !is_among(&UNREMARKED, key))
        .map(|key| key.join("."))
        .collect())
}

/// One whose pressure and friction were not averaged so far.
fn new_wall<'a>(case: &'a Case, earlier: &Case) -> Option<&'a String> {
    let is_watched = |case: &Case, group: &String| {
        let kind = case.settings.boundary.get(group).map(|given| given.kind);
        kind == Some(ConditionKind::Wall)
            || case.settings.forces.on.iter().any(|name| name.0 == *group)
    };
    let mut groups = case.settings.boundary.keys();
    groups.find(|group| {
        is_watched(case, group)
            && earlier.settings.boundary.contains_key(*group)
            && !is_watched(earlier, group)
    })
}
